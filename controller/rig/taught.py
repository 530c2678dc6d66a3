"""Poses that were taught. They have a file of their own, since the rig file is never rewritten."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import isfinite
from pathlib import Path
from typing import Any

from controller.errors import ConfigError
from controller.rig.names import DeviceId, name_key
from controller.rig.parts import MAX_POSES, Device, Pose
from controller.rig.state import state_file_to_read, state_file_to_write
from controller.textfile import read_text
from models.atomic import write_atomically

VERSION = 1
MAX_BYTES = 256 * 1024

Taught = dict[str, dict[str, dict[str, float]]]  # by device, pose and joint


def poses_path(rig: Path) -> Path:
    return rig.with_suffix(".poses.json")


def parse_poses(text: str) -> Taught:
    """Raises ValueError."""
    import msgspec

    layout = msgspec.defstruct("File", [("version", int), ("poses", msgspec.Raw, b"{}")])
    try:
        file: Any = msgspec.json.decode(text, type=layout)
        if file.version != VERSION:
            raise ValueError(f"it is of version {file.version}, so upgrade servoz")
        taught = msgspec.json.decode(file.poses, type=Taught)
    except RecursionError:
        raise ValueError("it is nested too deep") from None
    for poses in taught.values():
        if len(poses) > MAX_POSES:
            raise ValueError(f"a device may have {MAX_POSES} poses")
        if not all(isfinite(at) for pose in poses.values() for at in pose.values()):
            raise ValueError("a position is not a finite number")
    return taught


class TaughtPoses:
    """Without `keep`, as in a simulated run, what is taught lasts only as long as the program."""

    def __init__(self, rig: Path, keep: bool = True) -> None:
        self._beside_rig, self._keep = poses_path(rig), keep
        self._taught = self._read()

    def of(self, device: Device) -> dict[str, Pose]:
        """The rig file's poses, with the taught ones in their place."""
        spelled = {name_key(name): name for name in device.poses}
        own = self._own(self._taught, device).items()
        return {**device.poses, **{spelled.get(name_key(n), n): pose for n, pose in own}}

    def is_taught(self, device: Device, name: str) -> bool:
        return name_key(name) in map(name_key, self._own(self._taught, device))

    def change(self, device: Device, remove: str, name: str = "", pose: Pose | None = None) -> None:
        """Drop one pose and set another, in one write. Raises OSError or ConfigError."""
        path = state_file_to_write(self._beside_rig)
        with _locked(path.parent):
            taught = self._read() if self._keep else dict(self._taught)  # others may have taught
            gone = (name_key(remove), name_key(name))
            poses = {n: p for n, p in self._own(taught, device).items() if name_key(n) not in gone}
            poses |= {name: dict(pose)} if pose else {}
            id = DeviceId.of(device.name)
            taught = {n: p for n, p in taught.items() if DeviceId.of(n) != id} | {
                device.name: poses
            }
            text = json.dumps({"version": VERSION, "poses": taught}, ensure_ascii=False, indent=1)
            if len(poses) > MAX_POSES or len(text.encode()) >= MAX_BYTES:
                raise OSError(0, "it is full")
            if self._keep:
                write_atomically(path, f"{text}\n".encode())
            self._taught = taught

    def _own(self, taught: Taught, device: Device) -> dict[str, dict[str, float]]:
        id = DeviceId.of(device.name)
        return next((poses for name, poses in taught.items() if DeviceId.of(name) == id), {})

    def _read(self) -> Taught:
        path = state_file_to_read(self._beside_rig)
        if not os.path.lexists(path):
            return {}
        try:
            return parse_poses(read_text(path, "file of taught poses", MAX_BYTES))
        except ValueError as error:
            raise ConfigError(
                f"{path}: these taught poses cannot be read ({error}). Mend the file, or move it "
                "away and teach them again."
            ) from None


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    descriptor = None
    with suppress(OSError, ImportError):
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)
