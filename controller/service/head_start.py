"""Opens the microphone while the rest of the program loads, since its first block is slow to come.

So this file imports nothing of the dialogue or the Machine.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Self

from controller.listening.contacts import require_support
from controller.listening.listener import is_hands_free, microphone_for
from controller.rig.load import load_rig
from controller.rig.settings import Rig, SecondOpinionMode
from controller.speech.acoustics import load_model


def live_rig(config: Path, second_opinion: SecondOpinionMode | None, hands_free: bool) -> Rig:
    """The rig file as the flags change it."""
    rig = load_rig(config)
    rig = replace(rig, second_opinion=second_opinion or rig.second_opinion)
    if hands_free:
        rig = replace(rig, listening=replace(rig.listening, button=None, hands_free=True))
    for button in (rig.listening.button, rig.listening.stop_button):
        if button:
            require_support(button)
    return rig


class HeadStart:
    """A context manager that holds the microphone of a rig."""

    def __init__(self, rig: Rig, has_terminal: bool) -> None:
        self.rig, self.hands_free = rig, is_hands_free(rig.listening, has_terminal)
        self.model = load_model(rig.model, rig.language)
        rate = self.model.front_end.rate_hz
        self.microphone = microphone_for(rig.listening, self.hands_free, rate, rig.language)

    def __enter__(self) -> Self:
        self.microphone.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.microphone.__exit__()
