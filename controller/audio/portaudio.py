"""PortAudio's devices, found by name. Any call into it may hang along with a device."""

from __future__ import annotations

import atexit
import ctypes
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Literal

from controller.errors import InputError
from controller.replies import service as replies

_CARD_NUMBER = re.compile(r"\s*\(hw:\d+,\d+\)")  # ALSA's suffix, which changes at boot
_PATIENCE_S = 2.0
_turn = threading.Lock()
_users: set[object] = set()  # threads inside PortAudio, and streams that are open


@dataclass(frozen=True)
class Device:
    index: int
    name: str
    channels: int
    rate: int
    is_default: bool

    @property
    def lasting_name(self) -> str:
        return _CARD_NUMBER.sub("", self.name)


def load(language: str = "en") -> Any:
    """The sounddevice module, whose first import scans the devices."""
    if "sounddevice" not in sys.modules:
        _hide_dolby_encoder()
    try:
        import sounddevice
    except Exception as error:  # OSError without the library; its own error if the scan fails
        raise InputError(replies.NO_PORTAUDIO(language, cause=error)) from None
    # Its exit handler closes every stream, and would wait for ever on a frozen one.
    atexit.unregister(sounddevice._exit_handler)
    return sounddevice


@contextmanager
def loading_meanwhile() -> Iterator[None]:
    """Scans the devices on another core, which shortens the start-up."""

    def try_to_load() -> None:
        with turn(), suppress(InputError):  # whoever needs a device will try again, and report it
            load()

    loader = threading.Thread(target=try_to_load, name="portaudio", daemon=True)
    loader.start()
    try:
        yield
    finally:  # a process must not end in the midst of a scan
        loader.join(_PATIENCE_S)


@contextmanager
def turn() -> Iterator[None]:
    """PortAudio is not thread-safe, so threads take turns, unless the last seems to hang in it."""
    locked = _turn.acquire(timeout=_PATIENCE_S)
    try:
        with in_use():
            yield
    finally:
        if locked:
            _turn.release()


@contextmanager
def in_use() -> Iterator[None]:
    """Holds off `rescan`, which would free every stream under its user."""
    _users.add(user := object())
    try:
        yield
    finally:
        _users.remove(user)


def rescan() -> None:
    """PortAudio sees new devices only when it starts. Call this within a `turn`."""
    if len(_users) > 1:
        return
    sounddevice = load()
    if sounddevice._initialized:
        sounddevice._terminate()
    _hide_dolby_encoder()
    sounddevice._initialize()


def _hide_dolby_encoder() -> None:
    """The scan opens each ALSA plug-in, and "a52" would load FFmpeg: a quarter of our memory."""
    with suppress(OSError):  # a system without ALSA
        alsa, node = ctypes.CDLL("libasound.so.2"), ctypes.c_void_p()
        if alsa.snd_config_update() >= 0:
            settings = ctypes.c_void_p.in_dll(alsa, "snd_config")  # this process's copy
            if alsa.snd_config_search(settings, b"pcm.a52", ctypes.byref(node)) == 0:
                alsa.snd_config_delete(node)


def devices(kind: Literal["input", "output"], name: str | None = None) -> list[Device]:
    """Those that match `name` best; without one, all of them, with the default first."""
    sounddevice = load()
    default = sounddevice.default.device[kind]
    found = [
        Device(index, info["name"], channels, round(info["default_samplerate"]), index == default)
        for index, info in enumerate(sounddevice.query_devices())
        if (channels := info[f"max_{kind}_channels"]) > 0
    ]
    if name is None:
        return sorted(found, key=lambda device: not device.is_default)
    whole, lasting = name.casefold(), _CARD_NUMBER.sub("", name).casefold()
    return (
        [device for device in found if device.name.casefold() == whole]
        or [device for device in found if device.lasting_name.casefold() == lasting]
        or [device for device in found if lasting in device.name.casefold()]
    )
