"""What an operator with no screen hears of each verdict and fault."""

from __future__ import annotations

import math
import re
import time

from controller.audio.speaker import Speaker, Tone
from controller.dialogue.events import Event, Fault, Outcome, Verdict
from controller.language.graph import WordGraph
from controller.language.words import fold
from controller.listening.segmenter import Heard
from controller.replies import dialogue as say
from controller.replies import service as replies
from controller.rig.settings import Rig

_AFTERMATH_S = 1.0  # one fault fails several commands, and one tone tells of them all
_FAULT_REPEAT_S = 30.0  # a fault's own tone can make a mute microphone seem to come and go


class Announcer:
    def __init__(self, speaker: Speaker, rig: Rig, graph: WordGraph) -> None:
        self._speaker, self._language = speaker, rig.language
        self._replies = rig.listening.replies
        self._stops: set[int] = set()  # those that are yet to be confirmed
        # A stop is obeyed even while we speak, so we must never say one.
        self._unspeakable = {
            fold(arc.word)
            for arc in graph.arcs
            if arc.tags and (arc.source == 0 or arc.target in graph.finals)
            if any(tag[:2] == ("verb", "stop") for tag in arc.tags)
        }
        self._fault, self._fault_at = "", -math.inf

    def verdict(self, verdict: Verdict, heard: Heard) -> None:
        if verdict.status == "refused":
            if heard.recognition.accepted:
                self._say(Tone.REFUSED, self._if_wanted(verdict.reason or ""))
            elif heard.addressed:
                self._say(Tone.REFUSED, self._if_wanted(replies.NOT_UNDERSTOOD(self._language)))
        elif verdict.slots.get("verb") in ("where", "help"):
            self._say(Tone.ACCEPTED, verdict.message, whole=True)
        elif verdict.slots.get("verb") != "stop":  # whose tone waits until it is confirmed
            spoken = self._replies == "all" or verdict.status == "pending"
            self._say(Tone.ACCEPTED, self._if_wanted(verdict.message) if spoken else "")

    def event(self, event: Event) -> None:
        if isinstance(event, Verdict) and event.accepted and event.slots.get("verb") == "stop":
            self._stops.add(event.number)
            self._speaker.hush()  # on this thread, lest it come after the warning and cut that off
        elif isinstance(event, Outcome) and event.number in self._stops:
            self._stops.remove(event.number)
            if event.status == "done":
                self._say(Tone.ACCEPTED, "")
            else:
                self._speaker.hush()
                self._fault_at = time.monotonic()
                self._say(Tone.FAULT, say.STOP_UNCONFIRMED(self._language), whole=True)
        elif isinstance(event, Fault) or (isinstance(event, Outcome) and event.status == "failed"):
            self.fault(event.message)

    def fault(self, message: str) -> None:
        now = time.monotonic()
        if now - self._fault_at > (_FAULT_REPEAT_S if message == self._fault else _AFTERMATH_S):
            self._fault, self._fault_at = message, now
            self._say(Tone.FAULT, self._if_wanted(message))

    def _if_wanted(self, text: str) -> str:
        return "" if self._replies == "none" else text

    def _say(self, tone: Tone, text: str, whole: bool = False) -> None:
        # The first sentence gives the cause; lists and remedies are for the eye.
        gist = text if whole else re.split(r"(?<=\.)\s", text, maxsplit=1)[0]
        words = [word for word in gist.split() if fold(word) not in self._unspeakable]
        self._speaker.answer(tone, " ".join(words))
