"""Walk the frames of Ogg, MP3 and AMR files.

Decoders take these formats' first recording for all of it, guess its length, and pass over holes.
EOFError means that a file is damaged or cut short.
"""

from __future__ import annotations

import re
import struct
import zlib
from collections.abc import Iterator
from mmap import mmap
from typing import NamedTuple

_OGG_FIRST, _OGG_LAST = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_MP3_RATES = {3: (44_100, 48_000, 32_000), 2: (22_050, 24_000, 16_000), 0: (11_025, 12_000, 8_000)}
# For the bit-rate indices 1 to 14, in MPEG-1 and in the later versions. Layer III alone.
_MP3_KBITS = (
    (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
)
_MP3_SYNC = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb]|ID3[\x02-\x04]\0")
_MP3_TRAILERS = (b"TAG", b"APETAGEX", b"LYRICS")
_MAX_MP3_PADDING = 4096
_MP3_RESERVOIR = 511  # bytes that can be handed on; a larger frame may be filled anywhere
_MP3_FILLING = re.compile(rb"(?:\x55{4}|\xaa{4}|LAME[0-9.]{0,6}[\x55\xaa]*)\Z")
_FILLED_ONLY_AT_END = re.compile(rb"\x01*\0{20,}\x01{1,5}")
# A frame's bytes for each type (RFC 4867). The types from 8 on, or 9 in wide band, are pauses.
_AMR_BYTES = {
    b"#!AMR\n": (13, 14, 16, 18, 20, 21, 27, 32, 6, 1, 1, 1, 1, 1, 1, 1),
    b"#!AMR-WB\n": (18, 24, 33, 37, 41, 47, 51, 59, 61, 6, 1, 1, 1, 1, 1, 1),
}


class Part(NamedTuple):
    """One of the recordings that a file holds end to end."""

    start: int
    end: int
    open_ended: bool  # nothing in it shows that it was finished
    prefix: bytes = b""  # for the decoder to read first
    suffix: bytes = b""  # and last


def parts_of(data: mmap) -> Iterator[Part]:
    """Nothing for other formats."""
    if data[:5] == b"OggS\0":
        yield from _ogg_parts(data)
    elif data[:5] == b"#!AMR":
        yield from _amr_parts(data)
    else:
        start = _past_id3(data, 0)
        first = _next_mp3_run(data, start, start + _MAX_MP3_PADDING)
        if first is not None and not data[start:first].strip(b"\0"):
            yield from _mp3_parts(data, first)


def _ogg_parts(data: mmap) -> Iterator[Part]:
    """RFC 3533, section 6."""
    at = start = 0
    last = b""
    next_pages: dict[int, int] = {}
    while data[at : at + 4] == b"OggS":
        if len(header := data[at : at + 27]) < 27:
            raise EOFError
        if header[5] & _OGG_FIRST and last and not last[5] & _OGG_FIRST:
            yield _ogg_part(start, at, last)
            start, next_pages = at, {}
        serial, number = struct.unpack_from("<II", header, 14)
        # Stream rippers number the first page of sound as the server did.
        if next_pages.get(serial, number) != number and next_pages[serial] > 2:
            raise EOFError
        next_pages[serial] = number + 1
        last = data[at : at + 27 + header[26] + sum(data[at + 27 : at + 27 + header[26]])]
        if last != _with_ogg_checksum(last):
            raise EOFError
        at += len(last)
    if (at < len(data) and not last[5] & _OGG_LAST) or data.find(b"OggS\0", at) >= 0:
        raise EOFError
    yield _ogg_part(start, at, last)


def _ogg_part(start: int, end: int, last: bytes) -> Part:
    """Many phones never flag the last page, and libsndfile then fails on it."""
    if last[5] & _OGG_LAST:
        return Part(start, end, open_ended=False)
    if last[27 : 27 + last[26]].endswith(b"\xff"):  # its packet goes on in another page
        raise EOFError
    flagged = _with_ogg_checksum(last[:5] + bytes([last[5] | _OGG_LAST]) + last[6:])
    return Part(start, end - len(last), open_ended=True, suffix=flagged)


def _with_ogg_checksum(page: bytes) -> bytes:
    """Ogg's CRC is zlib's with the bits in reverse, and with no inversions."""
    blank = (page[:22] + bytes(4) + page[26:]).translate(_REVERSED_BITS)
    crc = zlib.crc32(blank, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return page[:22] + crc.to_bytes(4).translate(_REVERSED_BITS) + page[26:]


def _amr_parts(data: mmap) -> Iterator[Part]:
    for mark, sizes in _AMR_BYTES.items():
        if data[: len(mark)] == mark:
            at, size = len(mark), 0
            while at < len(data):
                size = sizes[data[at] >> 3 & 15]
                at += size
            if at > len(data):
                raise EOFError
            yield Part(0, at, open_ended=size > 6)


class _Frame(NamedTuple):
    size: int
    layout: tuple[int, bool]  # the rate, and whether it is mono
    side_end: int  # where a Xing header would start


def _mp3_frame(header: bytes) -> _Frame | None:
    if len(header) < 4 or header[0] != 0xFF or header[1] & 0xE6 != 0xE2:
        return None
    version, kbits, rate = header[1] >> 3 & 3, header[2] >> 4, header[2] >> 2 & 3
    if version == 1 or kbits in (0, 15) or rate == 3:
        return None
    rate, later, mono = _MP3_RATES[version][rate], version != 3, header[3] >> 6 == 3
    size = (72_000 if later else 144_000) * _MP3_KBITS[later][kbits - 1] // rate
    return _Frame(size + (header[2] >> 1 & 1), (rate, mono), 4 + ((32, 17), (17, 9))[later][mono])


def _mp3_parts(data: mmap, at: int) -> Iterator[Part]:
    while first := _mp3_frame(data[at : at + 4]):
        start, promised = at, _promised_frames(data, at, first)
        at = sound = at if promised is None else at + first.size
        count, filled = 0, bytearray()
        while (frame := _mp3_frame(data[at : at + 4])) and frame.layout == first.layout:
            if _promised_frames(data, at, frame) is not None:
                break
            at, count = at + frame.size, count + 1
            may_mark_end = not promised and frame.size <= _MP3_RESERVOIR
            filled.append(may_mark_end and bool(_MP3_FILLING.search(data[at - 16 : at])))
        # Some encoders count the header's own frame.
        if at > len(data) or count + 1 < (promised or 0):
            raise EOFError
        if count == promised and data[start + 36 : start + 40] != b"VBRI":
            yield Part(start, at, open_ended=False)
        elif count:
            # A frame ends with the next one's sound. LAME fills that room when none is to come,
            # which marks the end, unless its bit rate left room to spare earlier too.
            open_ended = count > (promised or 0) and not _FILLED_ONLY_AT_END.fullmatch(filled)
            yield Part(sound, at, open_ended, _xing_frame(data[sound : sound + 4], count))
        if not _mp3_frame(data[at : at + 4]):
            gap, following = data[at : at + 8], _next_mp3_run(data, at, len(data))
            is_tag = gap.startswith((b"ID3", *_MP3_TRAILERS))
            if gap.startswith(b"\xff") or not (following is None or is_tag):
                raise EOFError
            at = following or len(data)


def _promised_frames(data: mmap, at: int, frame: _Frame) -> int | None:
    """What a Xing or VBRI header in this frame says, with 0 for a count that is left out."""
    xing = data[at + frame.side_end : at + frame.side_end + 12]
    if xing.startswith((b"Xing", b"Info")):
        return int.from_bytes(xing[8:]) if int.from_bytes(xing[4:8]) & 1 else 0
    return int.from_bytes(data[at + 50 : at + 54]) if data[at + 36 : at + 40] == b"VBRI" else None


def _xing_frame(like: bytes, count: int) -> bytes:
    """Without one, libsndfile stops where the first frame's bit rate makes it expect the end."""
    header = bytes([like[0], like[1] | 1, 0x90 | like[2] & 0x0C, like[3]])
    frame = _mp3_frame(header)
    assert frame
    xing = b"Xing" + struct.pack(">II", 1, count)
    return (header.ljust(frame.side_end, b"\0") + xing).ljust(frame.size, b"\0")


def _next_mp3_run(data: mmap, at: int, end: int) -> int | None:
    """Where three frames follow each other, which the bytes of a tag or a picture do not mimic."""
    while at < end and (found := _MP3_SYNC.search(data, at, end)):
        at = ahead = found.start()
        for _ in range(3):
            if not (frame := _mp3_frame(data[ahead : ahead + 4])):
                break
            ahead += frame.size
        else:
            return at
        at = max(_past_id3(data, at), at + 1)
    return None


def _past_id3(data: mmap, at: int) -> int:
    while len(header := data[at : at + 10]) == 10 and header.startswith(b"ID3"):
        at += 10 + sum((byte & 127) << 7 * place for place, byte in enumerate(header[:5:-1]))
        at += 10 * bool(header[5] & 16)  # a footer
    return at
