"""Uncompressed WAV, read front to back: quick to start, and a pipe serves as well as a file."""

from __future__ import annotations

import os
import re
import struct
from collections.abc import Iterator
from io import BufferedIOBase, BufferedReader
from typing import NamedTuple

import numpy as np

from controller.audio.resample import Samples

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {
    (_PCM, 1): "u1", (_PCM, 2): "<i2", (_PCM, 3): "<i4", (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4", (_FLOAT, 8): "<f8",
}  # fmt: skip
_MAX_CHUNKS = 256
_MAX_CHUNK_BYTES = 1 << 24
# A writer that cannot seek back leaves a size of zero, or one just under 2 or 4 GiB.
_PLACEHOLDERS = (range(1), range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 1 << 32))
_MAX_TRAILER_BYTES = 4096  # of no known kind
_TRAILER = re.compile(rb"\0?(?:[\w ]{4}...\0|ID3|APETAGEX).*|\0*", re.S)


class Header(NamedTuple):
    rate: int
    channels: int
    width: int  # bytes in a sample
    dtype: str
    data_bytes: int | None  # None: until the end of the stream
    own_bytes: int  # before the first sample


def read_header(file: BufferedIOBase) -> Header | None:
    """Leaves `file` at the first sample. None for other formats; EOFError if it ends too soon."""
    riff = file.read(12)
    if riff[:4] != b"RIFF" or riff[8:] != b"WAVE":
        return None
    layout, at = b"", 12
    for _ in range(_MAX_CHUNKS):
        name, size = struct.unpack("<4sI", _exactly(file, 8))
        if name == b"data":
            return _header(layout, size, at + 8)
        if size > _MAX_CHUNK_BYTES:
            break
        body = _exactly(file, size + size % 2)  # chunks are padded to an even length
        at += 8 + len(body)
        if name == b"fmt ":
            layout = body
    return None


def read_frames(file: BufferedReader, header: Header, block_frames: int) -> Iterator[Samples]:
    """Blocks of (time, channel). EOFError if there is less than the header promised."""
    frame_bytes = header.width * header.channels
    left = header.data_bytes
    while left is None or left >= frame_bytes:
        wanted = block_frames * frame_bytes
        wanted = wanted if left is None else min(wanted, left)
        data = file.read(wanted)
        if left is not None:
            left -= len(data)
            # Some phones give the size of the file, or of its RIFF chunk, as that of the samples.
            if len(data) < wanted and left not in (header.own_bytes, header.own_bytes - 8):
                raise EOFError
        if len(data) < frame_bytes:
            return
        whole = data[: len(data) - len(data) % frame_bytes]
        yield decode(whole, header).reshape(-1, header.channels)


def has_sound_past_its_end(file: BufferedReader, header: Header) -> bool:
    """As when a recorder died before it mended the header. Chunks and tags may follow samples."""
    if header.data_bytes is None or not file.seekable():
        return False
    rest = os.pread(file.fileno(), 1 << 18, header.own_bytes + header.data_bytes)
    return len(rest) > _MAX_TRAILER_BYTES and not _TRAILER.fullmatch(rest)


def is_placeholder(size: int) -> bool:
    return any(size in sizes for sizes in _PLACEHOLDERS)


def _exactly(file: BufferedIOBase, size: int) -> bytes:
    data = file.read(size)
    if len(data) < size:
        raise EOFError
    return data


def _header(layout: bytes, size: int, own_bytes: int) -> Header | None:
    if len(layout) < 16:
        return None
    kind, channels, rate, _, frame_bytes, _ = struct.unpack_from("<HHIIHH", layout)
    if kind == _EXTENSIBLE:  # the real kind opens the sub-format's GUID
        kind = int.from_bytes(layout[24:26], "little")
    if not channels or frame_bytes % channels or (kind, frame_bytes // channels) not in _TYPES:
        return None
    width = frame_bytes // channels
    data_bytes = None if is_placeholder(size) else size
    return Header(rate, channels, width, _TYPES[kind, width], data_bytes, own_bytes)


def decode(data: bytes | memoryview, header: Header) -> Samples:
    if header.width == 3:  # NumPy has no 24-bit type: give each sample a low byte of zero
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        wide[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        data = wide.tobytes()
    values = np.frombuffer(data, header.dtype)
    if values.dtype.kind == "f":
        with np.errstate(over="ignore", invalid="ignore"):  # the caller refuses what is not finite
            return values.astype(np.float32)
    samples = values.astype(np.float32)
    if header.width == 1:  # 8-bit WAV alone is unsigned
        samples -= 128
    samples *= 2.0 ** (1 - 8 * values.itemsize)
    return samples
