"""Keeps on disk what is slow to work out at each start. A file that is not right is only a miss.

A file has three lines: MAGIC with the CRC-32 of the other two, the whole question, and the answer.
Both are JSON. The question includes a checksum of the code and the data that gave the answer.
"""

from __future__ import annotations

import json
import os
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from controller.memory import start_collecting_afresh

MAGIC = b"servoz cache 1"
VARIABLE = "SERVOZ_CACHE"
MAX_FILES = 32
MAX_BYTES = 16 * 2**20

_LOADED_AT = time.time()

T = TypeVar("T")


def cached(
    sources: tuple[Path, ...],
    question: object,
    work: Callable[[], object],
    read: Callable[[Any], T],
) -> T:
    """`read` of the JSON value that `work` gives, which may hang only on the `question`, and on
    the files and folders of `sources`.
    """
    path, key = None, b""
    with suppress(OSError):
        if folder := cache_folder():
            key = _line([sys.version, sys.byteorder, *map(_checksum, sources), question])
            path = folder / f"{zlib.crc32(key):08x}.cache"
    with suppress(OSError, ValueError, TypeError, LookupError, RecursionError):
        if path:
            return read(json.loads(stored_answer(path, key)))
    # Even a fresh answer is read from its text, so that a hit and a miss cannot differ.
    answer = _line(work())
    start_collecting_afresh()
    with suppress(OSError):
        if path and len(key + answer) < MAX_BYTES and not any(map(_has_changed, sources)):
            _store(path, key + answer)
    return read(json.loads(answer))


def cache_folder() -> Path | None:
    """None if VARIABLE is set and empty, or there is no home."""
    if (chosen := os.environ.get(VARIABLE)) is not None:
        return Path(chosen) if chosen else None
    if of_unit := os.environ.get("CACHE_DIRECTORY", "").split(":")[0]:
        return Path(of_unit)
    homes = os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")  # noqa: PTH111
    return next((Path(home, "servoz") for home in homes if Path(home).is_absolute()), None)


def stored_answer(path: Path, key: bytes) -> bytes:
    """Raises OSError or ValueError, unless it is this user's whole answer to this question."""
    status = path.stat()
    if not path.is_file() or status.st_uid != os.geteuid() or status.st_size > MAX_BYTES:
        raise ValueError
    head, _, body = path.read_bytes().partition(b"\n")
    if head != _head(body) or not body.startswith(key):
        raise ValueError
    return body[len(key) :]


def _store(path: Path, body: bytes) -> None:
    from models.atomic import write_atomically

    # Under sudo, root would leave a folder in the user's home that the user cannot write.
    owner = next(filter(Path.exists, path.absolute().parents)).stat().st_uid
    if os.geteuid() == 0 and owner != 0:
        return
    path.parent.mkdir(0o700, parents=True, exist_ok=True)
    if not path.is_symlink():
        write_atomically(path, b"\n".join([_head(body), body]))
    ours = path.parent.glob("[0-9a-f]" * 8 + ".cache")
    for old in sorted(ours, key=lambda file: file.lstat().st_mtime)[:-MAX_FILES]:
        old.unlink()


def _head(body: bytes) -> bytes:
    return b"%s %08x" % (MAGIC, zlib.crc32(body))


def _line(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":"), check_circular=False).encode() + b"\n"


def _has_changed(source: Path) -> bool:
    """After an upgrade, a running process would file the old code's answer as the new code's."""
    return any(path.stat().st_ctime > _LOADED_AT for path in _files(source))


def _files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    return list(filter(Path.is_file, (source / name for name in sorted(os.listdir(source)))))  # noqa: PTH208


@cache
def _checksum(source: Path) -> int:
    """Of contents, since an image may give all files one date. Once, as the code is loaded once."""
    crc = 0
    for path in _files(source):
        with path.open("rb", buffering=0) as file:
            while part := file.read(1 << 16):
                crc = zlib.crc32(part, crc)
    return crc
