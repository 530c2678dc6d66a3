"""Recordings in any common container, rate, depth and channel layout, as mono float32."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from io import BufferedReader, BytesIO
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from controller.audio import wav
from controller.audio.channels import LiveChannel
from controller.audio.ending import Ending
from controller.audio.resample import Resampler, Samples
from controller.errors import InputError

if TYPE_CHECKING:
    from controller.audio.framing import Part

MAX_SECONDS = 600  # for a recording that is read whole; one that is streamed has no limit
MIN_RATE, MAX_RATE = 4_000, 384_000
MAX_CHANNELS = 64
MAX_PARTS = 1000  # Ogg or MP3 recordings, joined end to end
_MAX_MAGNITUDE = 65_536  # some tools write floats on the scale of 16-bit integers
_BLOCK_SAMPLES = 1 << 15
_MAX_PLAIN_BYTES = 1 << 20
# What a recording must end in if nothing marks its end. A recorder that dies leaves whole pages of
# Ogg and loses up to a second, so there the gap between two words is not enough.
_QUIET_END_S, _OGG_QUIET_END_S = 0.05, 0.25
# How the formats start whose decoders pass over a second recording in silence.
_STARTS = (
    rb"RIFF....WAVE", rb"RF64....WAVE", rb"FORM....AIF[FC]", rb"fLaC[\0\x80]\0\0\x22",
    rb"\0\0\0.ftyp", rb"\x1a\x45\xdf\xa3.{1,8}\x42\x86", rb"0&\xb2u\x8ef\xcf\x11",
    rb"#!AMR(?:-WB)?\n", rb"caff\0\x01\0\0",
)  # fmt: skip


class _Stream(NamedTuple):
    rate: int
    channels: int
    frames: Iterator[Samples]  # blocks of (time, channel)
    may_hold_nan: bool = True
    open_ended: bool = False


class AudioFile:
    """A recording, read block by block, so that memory does not depend on its length."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = path
        self._resources = ExitStack()
        try:
            streams = self._open()
            first = next(streams)
            self.rate, self._streams = first.rate, chain([first], streams)
        except (OSError, EOFError, ValueError) as error:
            self.__exit__()
            raise self._unreadable(error) from None
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(EOFError):
            self._resources.close()

    def blocks(self, rate: int | None = None) -> Iterator[Samples]:
        """Mono blocks at `rate`, or at the file's own."""
        count = 0
        try:
            for stream in self._streams:
                for block in self._blocks_of(stream, rate or self.rate):
                    count += len(block)
                    yield block
            self._resources.close()  # FFmpeg tells of damage only as it ends
        except (OSError, EOFError) as error:
            raise self._unreadable(error) from None
        if not count:
            raise self._error("is empty: it holds no sound. Record it again")

    def _blocks_of(self, stream: _Stream, rate: int) -> Iterator[Samples]:
        channel, ending = LiveChannel(stream.rate), Ending(stream.rate)
        resampler = Resampler(stream.rate, rate)
        for frames in stream.frames:
            if stream.may_hold_nan and not np.abs(frames).max() <= _MAX_MAGNITUDE:
                raise self._error("is damaged: some samples are not numbers. Record it again")
            samples = channel.accept(frames)
            if stream.open_ended:
                ending.accept(samples)
            yield resampler.accept(samples)
        if stream.open_ended and ending.is_in_a_word(self._quiet_end_s):
            raise self._error(
                "seems cut short: it ends within a word. Record it again, with a pause"
            )
        if rate != stream.rate:
            yield resampler.accept(np.empty(0, np.float32), last=True)

    def _open(self) -> Iterator[_Stream]:
        file = self._resources.enter_context(Path(self._path).open("rb"))  # noqa: SIM115
        if not (head := file.peek(1)[:32]):
            raise self._error("is empty. Record it again")
        self._quiet_end_s = _OGG_QUIET_END_S if head.startswith(b"OggS") else _QUIET_END_S
        if header := wav.read_header(file):
            if header.data_bytes and file.seekable():
                self._require_one_recording(file, head, header.own_bytes + header.data_bytes)
            if wav.has_sound_past_its_end(file, header):
                raise self._error(
                    "is damaged: it holds more than its header says. "
                    "Mend it with `ffmpeg -ignore_length 1 -i FILE out.wav`"
                )
            streams = iter([_wav_stream(file, header)])
        elif file.seekable():
            self._require_one_recording(file, head, 1)
            streams = self._decoded(file, head)
        else:
            raise self._error("is a pipe, and only uncompressed WAV can be read from one")
        return map(self._within_limits, streams)

    def _within_limits(self, stream: _Stream) -> _Stream:
        if not MIN_RATE <= stream.rate <= MAX_RATE or stream.channels > MAX_CHANNELS:
            raise self._error(
                f"has {stream.channels} channels at {stream.rate} Hz; the limits are {MAX_CHANNELS}"
                f" channels and {MIN_RATE} to {MAX_RATE} Hz. Save it as mono at 16000 Hz"
            )
        return stream

    def _require_one_recording(self, file: BufferedReader, head: bytes, start: int) -> None:
        for at in range(start, os.fstat(file.fileno()).st_size, 1 << 20):
            for mark in (mark for mark in _STARTS if re.match(mark, head, re.S)):
                if re.search(mark, os.pread(file.fileno(), (1 << 20) + len(head), at), re.S):
                    raise self._error("holds several recordings end to end. Give each on its own")

    def _decoded(self, file: BufferedReader, head: bytes) -> Iterator[_Stream]:
        import mmap

        from controller.audio import ffmpeg
        from controller.audio.framing import Part, parts_of

        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            parts = list(islice(parts_of(data), MAX_PARTS + 1)) or [Part(0, len(data), False)]
        if len(parts) > MAX_PARTS:
            raise self._error(f"joins more than {MAX_PARTS:,} recordings. Split it")
        if ffmpeg.is_needed_for(head):
            yield self._from_ffmpeg(head, parts[-1])
            return
        from controller.audio import sndfile

        for part in parts:
            try:
                sound = sndfile.Sound(file, part)
            except sndfile.UnknownFormat:
                if part is not parts[0]:
                    raise EOFError from None
                yield self._from_ffmpeg(head, parts[-1])
                return
            frames = sound.frames(_BLOCK_SAMPLES // sound.channels)
            self._resources.enter_context(closing(sound))
            yield _Stream(sound.rate, sound.channels, frames, open_ended=sound.open_ended)
            sound.close()

    def _from_ffmpeg(self, head: bytes, last: Part) -> _Stream:
        from controller.audio import ffmpeg

        if not ffmpeg.is_installed():
            raise self._error(
                "is damaged, or is not WAV, FLAC, Ogg, MP3 or AIFF. Other formats need FFmpeg: "
                "install `ffmpeg`, or save the file as WAV"
            )
        sound = self._resources.enter_context(ffmpeg.decoded(Path(self._path), head))
        if not sound.peek(1) or not (header := wav.read_header(sound)):
            raise self._error(
                "is damaged, or is not WAV, FLAC, Ogg, MP3 or another format that `ffmpeg` reads. "
                "Copy or record it again"
            )
        open_ended = last.open_ended or ffmpeg.states_no_length(head)
        return _wav_stream(sound, header)._replace(open_ended=open_ended)

    def _unreadable(self, error: Exception) -> InputError:
        if isinstance(error, EOFError):
            return self._error("is damaged or cut short. Copy or record it again")
        cause = getattr(error, "strerror", None) or error
        return self._error(f"cannot be read: {cause}. Check the path")

    def _error(self, problem: str) -> InputError:
        return InputError(f"{os.fspath(self._path)} {problem}.")


def _wav_stream(file: BufferedReader, header: wav.Header) -> _Stream:
    size = max(1, _BLOCK_SAMPLES // header.channels)
    if not file.seekable():  # a pipe may be live, and a stop must not wait for a block to fill
        size = min(size, max(1, header.rate // 25))
    frames = wav.read_frames(file, header, size)
    return _Stream(header.rate, header.channels, frames, "f" in header.dtype)


def require_whole(path: str | os.PathLike[str]) -> None:
    """InputError for damage anywhere in a file, so that no part of it is obeyed. Skips a pipe."""
    with suppress(OSError, ValueError):  # opening it tells why
        if stat.S_IFMT(Path(path).stat().st_mode) not in (stat.S_IFREG, stat.S_IFDIR):
            return
    with AudioFile(path) as file:
        for _ in file.blocks():
            pass


def _plain_wav(path: str | os.PathLike[str]) -> tuple[Samples, int] | None:
    """A short mono WAV of integers that ends with its samples, which needs no other check."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path takes as long to make as this does to read)
        if not stat.S_ISREG(status.st_mode) or status.st_size > _MAX_PLAIN_BYTES:
            return None
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123
            data = file.read(status.st_size + 1)
        header = wav.read_header(BytesIO(data))
    except (OSError, EOFError, ValueError):
        return None
    if not header or header.channels > 1 or "f" in header.dtype:
        return None
    sound = memoryview(data)[header.own_bytes :]
    count, rest = divmod(len(sound), header.width)
    if len(sound) != header.data_bytes or rest or count > MAX_SECONDS * header.rate:
        return None
    return (wav.decode(sound, header), header.rate) if MIN_RATE <= header.rate <= MAX_RATE else None


def read_audio(path: str | os.PathLike[str], rate: int | None = None) -> tuple[Samples, int]:
    """A whole recording and its rate, which is `rate` if one is given."""
    if (plain := _plain_wav(path)) and rate in (None, plain[1]):
        return plain
    with AudioFile(path) as file:
        rate = rate or file.rate
        blocks, count = [], 0
        for block in file.blocks(rate):
            blocks.append(block)
            count += len(block)
            if count > MAX_SECONDS * rate:
                raise InputError(
                    f"{os.fspath(path)} is longer than {MAX_SECONDS // 60} minutes. "
                    "Split it, or stream it with `servoz run --input`."
                )
    return (blocks[0] if len(blocks) == 1 else np.concatenate(blocks)), rate
