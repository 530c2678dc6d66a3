"""The model file's envelope: a JSON header and raw arrays. Nothing in it is ever run.

8 bytes   "SERVOZ\\r\\n"
2 x u32   the format's version and the header's length, little-endian
header    UTF-8 JSON: {"model": ..., "arrays": [[name, type, shape], ...]}
arrays    in that order, little-endian, each padded to a multiple of 4 bytes, as the header is
u32       the CRC-32 of all the above
"""

from __future__ import annotations

import json
import math
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAGIC = b"SERVOZ\r\n"
VERSION = 2  # the latest that can be read; only a model with `neighbours` needs it
MAX_BYTES = 256 * 2**20
MAX_HEADER_BYTES = 4 * 2**20

_PREFIX = struct.Struct("<8sII")
_TYPES = {"float32": "<f4", "int8": "i1"}


class ModelError(ValueError):
    """A model that cannot be used; the message says why."""


def pack(header: object, arrays: Mapping[str, NDArray[Any]], version: int = 1) -> bytes:
    listing = [[name, array.dtype.name, array.shape] for name, array in arrays.items()]
    text = json.dumps({"model": header, "arrays": listing}, allow_nan=False).encode()
    text += b" " * (-len(text) % 4)
    data = bytearray(_PREFIX.pack(MAGIC, version, len(text)) + text)
    for array in arrays.values():
        data += array.astype(_TYPES[array.dtype.name]).tobytes() + bytes(-array.nbytes % 4)
    return bytes(data + struct.pack("<I", zlib.crc32(data)))


def unpack(data: bytes) -> tuple[Any, dict[str, NDArray[Any]]]:
    """The header, unchecked, and read-only views of the arrays."""
    if len(data) < _PREFIX.size + 4 or not data.startswith(MAGIC):
        raise ModelError("it is not a servoz model")
    _, version, header_bytes = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise ModelError(f"it has format version {version}, which needs a later servoz")
    body = memoryview(data)[:-4]
    if struct.pack("<I", zlib.crc32(body)) != data[-4:] or header_bytes > MAX_HEADER_BYTES:
        raise ModelError("it is damaged or cut short")
    at = _PREFIX.size + header_bytes
    arrays: dict[str, NDArray[Any]] = {}
    try:
        contents = json.loads(data[_PREFIX.size : at])
        for name, kind, shape in contents["arrays"]:
            if len(shape) > 4 or not all(type(n) is int and 0 < n < MAX_BYTES for n in shape):
                raise ValueError
            arrays[name] = np.frombuffer(body, _TYPES[kind], math.prod(shape), at).reshape(shape)
            at += arrays[name].nbytes + -arrays[name].nbytes % 4
        return contents["model"], arrays
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise ModelError("its header does not describe its contents") from None
