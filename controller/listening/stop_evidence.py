"""What speaks for a hit of the stop search, and what for the grammar's reading of its sound."""

from __future__ import annotations

import math
import weakref
from dataclasses import dataclass

from controller.language.graph import Arc, Final, WordGraph
from controller.listening.stop_phrases import PLAIN_STOPS, Phrase, shares_of, stop_phrases
from controller.listening.stop_search import Hit, StopSearch
from controller.speech.meaning import NOTHING
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Recognizer
from controller.speech.search import Search, Stretch
from kernels.arrays import Floats

Evidence = dict[str, float]

APART = 0.5  # this much of a pause sets a phrase apart from what follows
_RIVAL_S = 0.2  # a rival word may end this much later
_MAX_LEAD = 20.0  # in log likelihood
_SAME_SOUND = 2.0  # a smaller lead does not tell "pare" from "para"


@dataclass(frozen=True)
class Reading:
    """What the grammar makes of the utterance so far."""

    words: tuple[str, ...]
    is_command: bool  # a whole sentence, and no stop
    as_stop: float  # its confidence if it is a stop, and else 0
    can_wait: bool = False  # more may follow, and nothing moves meanwhile

    @classmethod
    def of(cls, heard: Recognition) -> Reading:
        words = tuple(word.word for word in heard.words)
        return cls(words, heard.accepted and not heard.is_stop, heard.confidence * heard.is_stop)


class StopWitness:
    """Its `search` hears what the recogniser hears, and must be reset whenever that begins."""

    def __init__(self, recognizer: Recognizer) -> None:
        self._model, self._spellings = recognizer.model, recognizer.spellings
        self._shares = shares_of(stop_phrases(recognizer.graph))
        self.search = StopSearch(self._model, self._spellings, self._shares)
        search = weakref.ref(self.search)

        def share(scores: Floats) -> None:
            """The recogniser may outlive us, and then nobody would empty the search."""
            if living := search():
                living.advance(scores)

        recognizer.on_scores = share

    def evidence(self, hit: Hit, reading: Reading) -> Evidence | None:
        """None where the words around it give it another sense: "gire para a direita"."""
        search = self.search
        head, rival = self._paths(hit, reading.words)
        lead = search.scale * (_gain(head) + hit.gain - _gain(rival))
        lead = max(-_MAX_LEAD, min(lead, _MAX_LEAD))
        units = sum(stretch.ending.units for stretch in head if stretch.ending.arc)
        # Even a perfect fit gains only what the free loop pays for its units.
        head_misfit = -search.scale * (_gain(head) + units * self._model.decoding.loop_score)
        rarity, pause = -math.log(self._shares[hit.phrase]), search.pause_after(hit)
        read_as, follows = self._phrase_at(hit, rival) or ((), units > 0)
        if read_as and lead < _SAME_SOUND and not reading.as_stop:
            is_apart = read_as[0] in PLAIN_STOPS or pause >= APART
            if reading.is_command or (reading.can_wait and follows) or not is_apart:
                return None
        if read_as:  # then the reading can be ahead only by its other words
            lead = max(lead, 0)
        return {
            "bias": 1.0,
            "fit": hit.fit,
            "length": math.log((hit.end - hit.start) * self._model.step_s),
            "rarity": rarity,
            "pause": pause,
            "run_on": rarity * (1 - pause),  # only the usual stop is said in the midst of words
            "ahead": max(lead, 0),
            "behind": math.log1p(max(-lead, 0)),
            "command": reading.is_command,
            "overruled": max(-lead, 0) * reading.is_command,
            "read": reading.as_stop * bool(read_as),
            "follows": follows,
            # What comes before it: much that fits the grammar is a command, and not talk.
            "head.units": math.log1p(units),
            "head.misfit": math.log1p(max(head_misfit, 0)),
        }

    def _paths(self, hit: Hit, words: tuple[str, ...]) -> tuple[list[Stretch], list[Stretch]]:
        """The reading's first words: those that fit best up to the hit, and those across it."""
        arcs = tuple(Arc(place, place + 1, word) for place, word in enumerate(words))
        graph = WordGraph(len(words) + 1, arcs, dict.fromkeys(range(len(words) + 1), Final()))
        spellings = {word: self._spellings[word] for word in words}
        search = Search(graph, spellings, [NOTHING] * len(words), self._model)
        scores = self.search.scores[: hit.end + round(_RIVAL_S / self._model.step_s)]

        def path_until(step: int) -> list[Stretch]:
            search.advance(scores[search.steps : step])
            return [stretch for path in search.best()[:1] for stretch in path.stretches]

        head = path_until(hit.start)
        rivals = filter(None, map(path_until, range(hit.end, len(scores) + 1)))
        return head, max(rivals, key=_gain, default=[])

    def _phrase_at(self, hit: Hit, path: list[Stretch]) -> tuple[Phrase, bool] | None:
        """The stop phrase that the path has in the hit's place, and whether it follows a word."""
        words: Phrase = ()
        for stretch in path:
            if arc := stretch.ending.arc:
                words += (arc.word,)
                for phrase in self._shares if hit.overlaps(stretch.start, stretch.end) else ():
                    if words[-len(phrase) :] == phrase:
                        return phrase, len(words) > len(phrase)
        return None


def _gain(path: list[Stretch]) -> float:
    return sum(stretch.gain for stretch in path)
