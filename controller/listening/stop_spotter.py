"""Finds a stop anywhere in an utterance, from the model's scores and apart from the grammar.

A hit must pass two checks: that it is no part of a command, and that it is no part of other
people's talk. Each is a logistic function of the evidence, whose weights recipes/stops.py fits.
"""

from __future__ import annotations

import math

import numpy as np

from controller.listening.stop_evidence import APART, Evidence, Reading, StopWitness
from controller.listening.stop_search import Hit
from controller.speech.recognition import Recognition, Word
from controller.speech.recognizer import STOP_THRESHOLD, Recognizer
from controller.speech.weights import read_weights
from models.storage import shipped_model

WEIGHTS = shipped_model("en").with_name("stops.json")
# In log odds, of which a hit needs 0 at the default `stop_threshold`.
SUSPECT = -2.0  # too faint to be a stop, and still no time to start a move
_PRESSED = 4.0  # then it is hardly other people's talk
_MOVING = 1.5  # then a stop is likelier, and worse to miss
_NO_HURRY = -3.0  # while nothing moves: the whole command will be a better rival
_NAME_S = 1.2  # "stop motor two": the time that the grammar gets for the rest


class StopSpotter:
    """Hears what its recogniser hears. Call `begin` whenever that begins."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._recognizer, self._step_s = recognizer, recognizer.model.step_s
        self._witness = StopWitness(recognizer)
        self._search = self._witness.search
        self._weights = read_weights(WEIGHTS, "command", "talk")
        self.begin()

    def begin(self, again: bool = False) -> None:
        """`again`: the same utterance is heard from its start, so the same hits will come."""
        self._search.reset()
        if not again:
            self._due: dict[Hit, int] = {}  # the step from which each may be told of once more
        self._seen: set[Hit] = set()
        self.has_suspicion = False  # the last look turned down what may still have been a stop

    @property
    def ends_in_sound(self) -> bool:
        """Whether the last moment may be the beginning of another word."""
        return self._search.ends_in_sound

    def so_far(
        self, reading: Reading, is_pressed: bool, is_moving: bool, is_quiet: bool
    ) -> Recognition | None:
        """A stop that need not wait for the end. `is_quiet` is about the audio not yet scored."""
        steps = self._search.steps
        ripe = [
            hit
            for hit in self._search.hits
            if hit not in self._seen
            and steps >= self._due.get(hit, 0)
            and self._search.is_ripe(hit, is_quiet)
            and not self._may_get_name(hit, reading)
        ]
        self._seen.update(ripe)
        if reading.can_wait:
            ripe = [hit for hit in ripe if self._search.pause_after(hit) >= APART]
        if stop := self._best(ripe, reading, is_pressed, is_moving):
            # Each costs a verdict and a second hearing, which would leave a slow board behind.
            self._due |= {hit: steps + (steps - hit.end) // 2 for hit in ripe}
        return stop

    def at_end(self, reading: Reading, is_pressed: bool, is_moving: bool) -> Recognition | None:
        return self._best(self._search.hits, reading, is_pressed, is_moving)

    def _may_get_name(self, hit: Hit, reading: Reading) -> bool:
        goes_on = hit.phrase[-1] in reading.words and self._search.pause_after(hit) < APART
        return goes_on and (self._search.steps - hit.end) * self._step_s < _NAME_S

    def _best(
        self, hits: list[Hit], reading: Reading, is_pressed: bool, is_moving: bool
    ) -> Recognition | None:
        self.has_suspicion = False
        for hit in likeliest(hits):
            if not (evidence := self._witness.evidence(hit, reading)):
                continue
            no_command = self._check("command", evidence) + _NO_HURRY * reading.can_wait
            no_talk = self._check("talk", evidence) + _PRESSED * is_pressed
            confidence = _confidence(min(no_command, no_talk) + _MOVING * is_moving)
            if confidence >= self._recognizer.stop_threshold:
                return self._as_recognition(hit, confidence)
            self.has_suspicion |= no_command > SUSPECT
        return None

    def _check(self, name: str, evidence: Evidence) -> float:
        return sum(weight * evidence[key] for key, weight in self._weights[name].items())

    def _as_recognition(self, hit: Hit, confidence: float) -> Recognition:
        edges = (np.linspace(hit.start, hit.end, len(hit.phrase) + 1) * self._step_s).tolist()
        words = tuple(
            Word(word, start, end, confidence)
            for word, start, end in zip(hit.phrase, edges, edges[1:], strict=False)
        )
        return Recognition(True, confidence, None, words, {"verb": "stop"})


def likeliest(hits: list[Hit]) -> list[Hit]:
    """The two that fit best, and the last, since most stops end their utterance."""
    return list(dict.fromkeys([*sorted(hits, key=lambda hit: -hit.rank)[:2], *hits[-1:]]))


def _confidence(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh((log_odds + math.log(STOP_THRESHOLD / (1 - STOP_THRESHOLD))) / 2)
