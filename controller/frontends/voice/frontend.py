"""The voice front end: what the listener hears goes to a dialogue, and the answer to the ear."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Self

from controller.audio.microphone import Microphone
from controller.audio.speaker import Speaker
from controller.dialogue.dialogue import Dialogue
from controller.dialogue.events import Verdict
from controller.dialogue.station import Station
from controller.frontends.voice.announcer import Announcer
from controller.frontends.voice.precedence import StopPrecedence
from controller.frontends.voice.setup import Setup
from controller.listening.listener import Halt, Listener, Notice, Pressed
from controller.listening.segmenter import Heard


class VoiceFrontEnd:
    """A context manager that holds the microphone, the buttons and the speaker."""

    def __init__(
        self,
        setup: Setup,
        station: Station,
        dialogue: Dialogue,
        tell: Callable[[Notice], None],
        microphone: Microphone | None = None,
    ) -> None:
        self._station, self._dialogue, self._tell = station, dialogue, tell
        setup.recognizer.handicap = dialogue.handicap
        rig, settings = setup.rig, setup.rig.listening
        if shutil.which("espeak-ng"):  # answers and alarms are spoken even with no other replies
            settings = replace(settings, replies="all")
        self._speaker = Speaker(settings, rig.language, lambda text: tell(Notice(text)))
        self.announcer = Announcer(self._speaker, rig, setup.recognizer.graph)
        self.listener = Listener(
            setup.recognizer, rig.listening, setup.hands_free, self._speaker, microphone=microphone
        )
        self._precedence = StopPrecedence(
            station.machine, setup.recognizer, self.listener.segmenter, self._act
        )

    def __enter__(self) -> Self:
        with ExitStack() as parts:
            parts.enter_context(self._speaker)
            parts.enter_context(self.listener)
            parts.callback(self._station.subscribe(self.announcer.event))
            self._parts = parts.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._parts.close()

    def turn(self, may_start: Callable[[], bool]) -> None:
        """Listens for a fraction of a second, and acts on what came of it."""
        machine = self._station.machine
        for event in self.listener.turn(self._precedence.is_busy):
            if isinstance(event, Notice):
                if event.is_fault:
                    self.announcer.fault(event.message)
                self._tell(event)
            elif isinstance(event, Pressed):
                machine.end_jogs()
            elif isinstance(event, Halt):
                if event.by_operator or machine.state.moving:
                    self._dialogue.stop()
            elif may_start():
                self._watch_stop_button()
                self._precedence.take(event)
        self._watch_stop_button()
        self._precedence.note_stops()

    def _watch_stop_button(self) -> None:
        obstacle = self.listener.obstacle
        is_button = obstacle != self.listener.microphone.fault
        self._station.machine.inhibit("stop button", obstacle if is_button else None)

    def _act(self, heard: Heard) -> Verdict:
        recognition, fault = heard.recognition, self.listener.microphone.fault
        if fault and recognition.accepted and not recognition.is_stop:
            recognition = replace(recognition, accepted=False, reason=fault)
        verdict = self._dialogue.hear(recognition)
        self.announcer.verdict(verdict, heard)
        return verdict
