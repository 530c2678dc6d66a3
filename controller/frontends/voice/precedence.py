"""Between a segmenter and its dialogue: no stop waits for a spoken command, or is undone by one."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from controller.dialogue.events import Verdict
from controller.listening.judge import is_stop
from controller.listening.segmenter import Heard, Segmenter
from controller.motion.machine import Machine
from controller.motion.reports import Refused
from controller.replies.remote import OVERTAKEN
from controller.replies.speech import DOUBTS
from controller.speech.recognizer import Recognizer

if TYPE_CHECKING:
    from concurrent.futures import Future, ThreadPoolExecutor


class StopPrecedence:
    """For the thread that feeds the segmenter. `act` may be called on another.

    A command is refused if any stop has come since its first word. While anything moves, the
    second opinion is asked on a thread of its own, so that the listening goes on.
    """

    def __init__(
        self,
        machine: Machine,
        recognizer: Recognizer,
        segmenter: Segmenter,
        act: Callable[[Heard], Verdict],
    ) -> None:
        self._machine, self._recognizer, self._segmenter = machine, recognizer, segmenter
        self._act = act
        self._stops, self._stopped_s = machine.stops, -math.inf
        self._last_waiting: Future[None] | None = None
        segmenter.defers_opinion = True

    @property
    def is_busy(self) -> bool:
        """Something moves, or soon may."""
        return self._has_waiting or bool(self._machine.moving)

    def note_stops(self) -> None:
        """Call it after each block, so that a stop gets its place in the stream."""
        if (stops := self._machine.stops) != self._stops:
            self._stops, self._stopped_s = stops, self._segmenter.now_s

    def take(self, heard: Heard) -> None:
        self.note_stops()
        words = heard.recognition.words
        if heard.start_s + (words[0].end if words else 0.0) < self._stopped_s:
            heard = self._overtaken(heard)
        if is_stop(heard.recognition) or (heard.unchecked is None and not self._has_waiting):
            self._obey(heard, self._stops)
        else:
            self._last_waiting = self._worker.submit(self._check, heard, self._stops)
        self.note_stops()

    def wait(self, timeout_s: float | None = None) -> None:
        """Until every command has been acted on."""
        if self._last_waiting:
            with suppress(TimeoutError):
                self._last_waiting.result(timeout_s)

    @property
    def _has_waiting(self) -> bool:
        return bool(self._last_waiting and not self._last_waiting.done())

    @cached_property
    def _worker(self) -> ThreadPoolExecutor:
        from concurrent.futures import ThreadPoolExecutor

        return ThreadPoolExecutor(1, "spoken commands")

    @cached_property
    def _twin(self) -> Recognizer:
        twin = self._recognizer.twin()
        twin.handicap, twin.on_scores = self._recognizer.handicap, lambda scores: None
        return twin

    def _check(self, heard: Heard, stops: int) -> None:
        if heard.unchecked is not None and self._machine.stops == stops:
            self._twin.accept(heard.unchecked)
            second = self._twin.finish()
            # The stop spotter has seen only the first reading, so no other command may replace it.
            if second.slots != heard.recognition.slots and second.accepted and not second.is_stop:
                reason = DOUBTS["unclear"](self._recognizer.language)
                second = replace(second, accepted=False, reason=reason)
            heard = replace(heard, recognition=second)
        self._obey(heard, stops)

    def _obey(self, heard: Heard, stops: int) -> None:
        machine = self._machine
        verdict = self._act(heard if machine.stops == stops else self._overtaken(heard))
        is_command = verdict.accepted and not heard.recognition.is_stop
        if is_command and verdict.device and machine.stops != stops:
            with suppress(Refused):  # a stop came while it was interpreted, and may have missed it
                machine.stop(None, verdict.device.split(", "), cut_power=False)

    def _overtaken(self, heard: Heard) -> Heard:
        if not heard.recognition.accepted or heard.recognition.is_stop:
            return heard
        reason = OVERTAKEN(self._recognizer.language)
        refused = replace(heard.recognition, accepted=False, reason=reason)
        return replace(heard, recognition=refused, unchecked=None)
