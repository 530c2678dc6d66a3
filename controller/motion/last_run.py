"""What a machine that counts its steps needs to know of the program before this one."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from controller.motion.reports import Problem, Report, Trouble
from controller.rig.state import state_file_to_read, state_file_to_write
from firmware_bridge.driver import Channel, Goal, Kind, Reading
from models.atomic import write_atomically

VERSION = 1
MAX_BYTES = 64 * 1024

_writing = threading.Lock()  # the links of a rig share the file


@dataclass(frozen=True)
class LastRun:
    ended_well: bool = True
    positions: dict[str, float] = field(default_factory=dict)  # by axis, in machine mm


class _File(TypedDict):
    version: int
    links: dict[str, LastRun]


class RunKeeper:
    """Keeps one link's entry. With no rig's path, as in a simulated run, it touches no file."""

    def __init__(self, rig: Path | None, link: str, report: Callable[[Report], None]) -> None:
        self._rig, self._link, self._report = rig, link, report
        self.last = read_last_run(rig, link) if rig else LastRun()
        self._positions = dict(self.last.positions)
        self._written: LastRun | None = None

    def last_seen(self, channels: Iterable[Channel]) -> dict[Channel, float]:
        return {c: self._positions[str(c.id)] for c in channels if str(c.id) in self._positions}

    def see(self, readings: Mapping[Channel, Reading]) -> None:
        if self._rig:
            axes = [channel for channel in readings if channel.kind is Kind.POSITION]
            self._positions.update({str(axis.id): readings[axis].position for axis in axes})

    def begin(self) -> None:
        self._write(LastRun(False, dict(self._positions)))

    def head_for(self, goals: Iterable[Goal]) -> None:
        """The next program needs only to know that it has left its origin."""
        if self._written and not any(self._written.positions.values()):
            self._write(LastRun(False, {str(goal.channel.id): goal.position for goal in goals}))

    def end(self) -> None:
        if self._written:
            self._write(LastRun(True, self._positions))

    def _write(self, run: LastRun) -> None:
        if self._rig is None or run == self._written:
            return
        try:
            write_last_run(self._rig, self._link, run)
            self._written = run
        except OSError as error:
            facts = {"path": str(path_for(self._rig)), "cause": error.strerror or str(error)}
            self._report(Trouble(Problem("forgetful", facts), self._link, is_fault=False))
            self._rig = None


def path_for(rig: Path) -> Path:
    return rig.with_suffix(".last-run.json")


def read_last_run(rig: Path, link: str) -> LastRun:
    """A file that cannot be understood counts as a crash, after which nothing homes unasked."""
    links = _read(state_file_to_read(path_for(rig)))
    return LastRun(ended_well=False) if links is None else links.get(link, LastRun())


def write_last_run(rig: Path, link: str, run: LastRun) -> None:
    """Raises OSError."""
    import msgspec

    with _writing:
        links = {**(_read(state_file_to_read(path_for(rig))) or {}), link: run}
        data = msgspec.json.encode(_File(version=VERSION, links=links)) + b"\n"
        write_atomically(state_file_to_write(path_for(rig)), data)


def _read(path: Path) -> dict[str, LastRun] | None:
    if not os.path.lexists(path):
        return {}
    import msgspec

    try:
        if not path.is_file() or path.stat().st_size > MAX_BYTES:
            return None
        file = msgspec.json.decode(path.read_bytes(), type=_File)
    except (OSError, ValueError, RecursionError):
        return None
    return file["links"] if file["version"] == VERSION else None
