"""A microphone that gives mono audio at one rate, and comes back after any fault."""

from __future__ import annotations

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from controller.audio import portaudio
from controller.audio.channels import LiveChannel
from controller.audio.resample import Resampler, Samples
from controller.audio.ring import Ring
from controller.errors import InputError
from controller.replies import service as replies

_RING_S = 4
_GAP_S = 0.3  # callbacks this far apart: a sound server may have dropped audio unannounced
_FROZEN_S = 1.2
_MUTE_S = 1.4
_MUTE_REOPEN_S = 15.0  # seldom, since a muted headset usually returns on the same stream
_SETTLE_S = 1.0  # a reopened device must work this long before its fault is over
_RETRY_S = 0.5
_CLOSE_S = 0.5
_HUNG_S = 6.0  # in one call to PortAudio; a Bluetooth headset may take a few seconds to open
_MAX_REAL_CHANNELS = 8  # a sound server offers dozens, and fills them with copies
_HIGH_BYTE = 3 if sys.byteorder == "little" else 0  # of a float32


@dataclass(frozen=True)
class Block:
    samples: Samples
    lost: bool = False  # audio is missing just before, or somewhere inside, these samples


_NOTHING = Block(np.empty(0, np.float32))


class _Capture:
    """One opening of one device."""

    def __init__(self, device: portaudio.Device, rate: int, channels: int, to_rate: int) -> None:
        self.device, self.rate, self.channels = device, rate, channels
        self.arrived = threading.Event()
        self.ended = threading.Event()
        self.opened_at = self.called_at = time.monotonic()
        self.stream: Any = None
        self._ring = Ring(_RING_S * rate, channels)
        self._channel = LiveChannel(rate)
        self._resampler = Resampler(rate, to_rate)
        self._position = self._gaps = self._gaps_told = 0
        self.varies = False  # whether the last block was more than one repeated value

    def start(self, block_s: float) -> None:
        self.stream = portaudio.load().RawInputStream(
            samplerate=self.rate,
            blocksize=round(block_s * self.rate),
            device=self.device.index,
            channels=self.channels,
            dtype="float32",
            latency=max(0.1, 4 * block_s),  # four periods of one block; less means more wake-ups
            callback=self._copy,
            finished_callback=self.ended.set,
        )
        try:
            self.stream.start()
        except BaseException:
            self.stream.close()
            raise
        self.opened_at = self.called_at = time.monotonic()

    def _copy(self, data: Any, frames: int, _times: object, status: object) -> None:
        now = time.monotonic()
        if self._ring.end and (status or now - self.called_at > _GAP_S):
            self._gaps += 1
        self.called_at = now
        self._ring.write(np.ndarray((frames, self.channels), np.float32, data))
        self.arrived.set()

    def keep_only(self, seconds: float) -> None:
        self._gaps_told = self._gaps
        self._position = max(self._position, self._ring.end - round(seconds * self.rate))

    def take(self) -> Block:
        self.arrived.clear()
        end = self._ring.end
        if end == self._position:
            return _NOTHING
        gaps, frames = self._gaps, self._ring.read(self._position, end)
        lost = gaps != self._gaps_told or len(frames) < end - self._position
        self._position, self._gaps_told = end, gaps
        # No NumPy here: after a doze, each of its calls takes a tenth of a millisecond.
        exponents = frames.tobytes()[_HIGH_BYTE::4]
        if 0x7F in exponents or 0xFF in exponents:  # not a number, or beyond 1e38
            frames, lost = np.zeros_like(frames), True
        mono = self._channel.accept(frames)
        self.varies = mono.data[1:] != mono.data[:-1]
        return Block(self._resampler.accept(mono), lost)


class Microphone:
    """Use it as a context manager, and call `read` in a loop.

    A thread of its own opens and closes the device, since both can hang. While there is no sound
    to be had, `fault` says why, and that thread keeps trying. With `unannounced`, someone may be in
    mid-sentence as it starts, so what came before its first block counts as lost.
    """

    def __init__(
        self,
        name: str | None,
        rate: int,
        *,
        block_s: float = 0.02,
        language: str = "en",
        unannounced: bool = False,
    ) -> None:
        self._name, self._rate, self._block_s, self._language = name, rate, block_s, language
        self._capture: _Capture | None = None  # set by the keeper
        self._reading: _Capture | None = None  # the one that last gave a block
        self._obstacle: str | None = None  # why the keeper could not open the device
        self._opened, self._closing = threading.Event(), threading.Event()
        self._keeper = threading.Thread(target=self._keep_open, name="microphone", daemon=True)
        self._busy_since = math.inf  # while the keeper is inside PortAudio
        self._settling, self._unannounced = False, unannounced
        self.fault: str | None = None

    def __enter__(self) -> Self:
        """It may be entered early, to open meanwhile, and again when the reading begins."""
        self._entered_at = self._sound_at = time.monotonic()
        if self._keeper.ident is None:
            self._keeper.start()
        elif capture := self._capture:
            capture.keep_only(self._block_s)  # what was said before we listened is no command
        return self

    def __exit__(self, *_: object) -> None:
        if self._closing.is_set():
            return
        self._closing.set()
        if capture := self._capture:
            capture.ended.set()
        self._keeper.join(_CLOSE_S)

    @property
    def description(self) -> str | None:
        """The device and its format, once it has given audio."""
        if not (capture := self._reading):
            return None
        return f"{capture.device.name}, {capture.rate} Hz, {capture.channels} ch"

    @property
    def healthy(self) -> bool:
        """Whether the thread that reopens the device still runs. An absent device is no harm."""
        return self._keeper.is_alive() and time.monotonic() - self._busy_since < _HUNG_S

    @property
    def is_mute(self) -> bool:
        """The fault is that audio still arrives, but holds nothing."""
        return self.fault == replies.MICROPHONE_MUTE(self._language)

    def wait_until_open(self, timeout_s: float = 10.0) -> None:
        """For callers that would rather fail than wait for a device: raises InputError."""
        deadline = time.monotonic() + timeout_s
        while not ((capture := self._capture) and capture.arrived.is_set()):
            if self._obstacle or time.monotonic() > deadline:
                raise InputError(self._obstacle or replies.MICROPHONE_GONE(self._language))
            time.sleep(0.01)

    def read(self, timeout_s: float = 0.1) -> Block:
        """All audio since the last call; an empty block if none comes within `timeout_s`."""
        capture = self._capture
        if capture is None:
            self._opened.clear()
            if self._capture or self._opened.wait(min(timeout_s, self._block_s)):
                return _NOTHING
            if self._obstacle:
                self._fail(self._obstacle)
            elif self.is_mute:
                pass  # we closed it ourselves, to see whether opening it again helps
            elif self._reading or time.monotonic() - self._entered_at > _MUTE_S:
                self._fail(replies.MICROPHONE_GONE(self._language))
            return _NOTHING
        if timeout_s:
            capture.arrived.wait(timeout_s)
        block = capture.take()
        now = time.monotonic()
        if block is _NOTHING:
            if capture.ended.is_set() or now - capture.called_at > _FROZEN_S:
                self._fail(replies.MICROPHONE_GONE(self._language))
                capture.ended.set()
            return block
        if capture is not self._reading:
            if (self._reading or self._unannounced) and capture.varies:
                block = Block(block.samples, lost=True)
            self._reading, self._sound_at = capture, now
        self._watch_for_zeros(capture, now)
        return block

    def _watch_for_zeros(self, capture: _Capture, now: float) -> None:
        self._settling = self._settling and now - capture.opened_at < _SETTLE_S
        if capture.varies:
            self._sound_at = now
            if not self._settling:
                self.fault = None
        elif now - self._sound_at > _MUTE_S:
            self.fault = replies.MICROPHONE_MUTE(self._language)
            if now - self._sound_at > _MUTE_REOPEN_S:
                self._capture = None
                capture.ended.set()

    def _fail(self, fault: str) -> None:
        self.fault, self._settling = fault, True

    def _keep_open(self) -> None:
        scanned = True  # the first import scans
        while not self._closing.is_set():
            try:
                with self._turn():
                    if not scanned:
                        portaudio.rescan()
                    scanned = False
                    capture, in_use = self._open(), ExitStack()
                    in_use.enter_context(portaudio.in_use())
            except Exception as error:  # whatever the cause, the operator must hear of it
                gone = replies.MICROPHONE_GONE(self._language)
                self._obstacle = str(error) if isinstance(error, InputError) else gone
                self._closing.wait(_RETRY_S)
                continue
            self._obstacle, self._capture = None, capture
            self._opened.set()
            with in_use:
                if not self._closing.is_set():
                    capture.ended.wait()
                self._capture = None
                with self._turn(), suppress(Exception):
                    capture.stream.close()
            # A device that opens and fails at once must not make this loop spin.
            self._closing.wait(capture.opened_at + _RETRY_S - time.monotonic())

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with portaudio.turn():
            self._busy_since = time.monotonic()
            try:
                yield
            finally:
                self._busy_since = math.inf

    def _open(self) -> _Capture:
        sounddevice = portaudio.load(self._language)
        device = self._find()
        every = device.channels if device.channels <= _MAX_REAL_CHANNELS else 2
        cause = None
        for rate in dict.fromkeys((self._rate, device.rate, 48_000, 44_100, 16_000, 8_000)):
            for channels in dict.fromkeys((every, 1, device.channels)):
                try:
                    capture = _Capture(device, rate, channels, self._rate)
                    capture.start(self._block_s)
                    return capture
                except sounddevice.PortAudioError as error:
                    cause = error
        raise InputError(replies.MICROPHONE_BUSY(self._language, name=device.name, cause=cause))

    def _find(self) -> portaudio.Device:
        found = portaudio.devices("input", self._name)
        if not found:
            reply = replies.NO_SUCH_MICROPHONE if self._name else replies.NO_MICROPHONE
            raise InputError(reply(self._language, name=self._name))
        names = dict.fromkeys(device.name for device in found)
        if self._name and len(names) > 1:
            raise InputError(
                replies.SEVERAL_MICROPHONES(self._language, name=self._name, names="; ".join(names))
            )
        return found[0]
