"""Runs Level Building beside a free loop, and reads their paths back as words."""

from __future__ import annotations

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from controller.language.graph import Tag, WordGraph
from controller.speech.meaning import Step
from controller.speech.network import Ending, compile_network
from controller.speech.priors import word_cost
from controller.speech.spelling import Spellings
from kernels.arrays import Floats
from kernels.clarity import running_clarity
from kernels.free_loop import FreeLoop
from kernels.level_building import LevelBuilding
from models.acoustic import Model, PhoneModel

# States alive at once, beyond which the beam narrows. A whole word has many more than its phones.
CROWD, WORD_CROWD = 600, 3000


class Stretch(NamedTuple):
    """A word or a pause. `gain` is its score less the free loop's over the same steps; `voice` and
    `blur` are the sums over them that kernels.clarity defines; `score` is its own. `choices` is
    the number of words that the grammar offered in its place.
    """

    ending: Ending
    start: int
    end: int
    gain: float
    voice: float = 0.0
    blur: float = 0.0
    score: float = 0.0
    choices: int = 1


@dataclass(frozen=True)
class Hypothesis:
    score: float
    stretches: list[Stretch]
    tags: list[Tag]

    @property
    def spoken(self) -> list[Stretch]:
        return [stretch for stretch in self.stretches if stretch.ending.arc]

    @property
    def words(self) -> tuple[str, ...]:
        # From a list: tuples grown from generators pile up, by megabytes, in CPython's free lists.
        return tuple([s.ending.arc.word for s in self.stretches if s.ending.arc])


class Search:
    def __init__(
        self, graph: WordGraph, spellings: Spellings, meanings: Sequence[Step], model: Model
    ) -> None:
        self._word_cost = word_cost(len(spellings), model)
        decoding = replace(model.decoding, word_score=model.decoding.word_score - self._word_cost)
        priced = replace(model, decoding=decoding)
        network, self._endings = compile_network(graph, spellings, meanings, priced)
        self._finals, self._spellings, self._model = graph.finals, spellings, model
        self._choices = _choices(graph)
        self._silent_states = model.units.sizes[0]
        self._pauses = network.states["output"] < self._silent_states
        self._levels = LevelBuilding(
            network, decoding.beam, CROWD if isinstance(model, PhoneModel) else WORD_CROWD
        )
        firsts = np.zeros(model.units.starts[-1], bool)
        firsts[model.units.starts[:-1]] = True
        self._loop = FreeLoop(model.units.moves, firsts, decoding.loop_score, decoding.jump_score)
        self._loop_scores = array("d", [0.0])
        # Voice and blur so far, after each step. Gaussians are always sure, so theirs say nothing.
        self._clarity = array("d", [0.0, 0.0])
        self._hears_clarity = isinstance(model, PhoneModel)

    @property
    def steps(self) -> int:
        return self._levels.frames

    def reset(self, meanings: int = 2) -> None:
        self._levels.reset(meanings)
        self._loop.reset()
        del self._loop_scores[1:], self._clarity[2:]

    def advance(self, scores: Floats) -> None:
        self._levels.advance(scores)
        self._loop_scores.frombytes(self._loop.advance(scores).tobytes())
        sums = np.zeros((len(scores), 2))
        if self._hears_clarity:
            sums = running_clarity(scores, self._silent_states, self._clarity[-2:])
        self._clarity.frombytes(sums.tobytes())

    def best(self) -> list[Hypothesis]:
        """The best sentence of each of the best meanings, where the beam kept them."""
        return [self._read(score, words) for score, words in self._levels.best()]

    def paths_through(self, scores: Floats, meanings: int = 2) -> list[Hypothesis]:
        """As `best`, for a whole utterance; none if the best has no word."""
        self.reset(meanings)
        self.advance(scores)
        paths = self.best()
        return paths if paths and paths[0].words else []

    def along(self, sentence: Hypothesis, scores: Floats) -> list[Hypothesis]:
        """One of its sentences over other scores, however badly it fits; none if it cannot."""
        endings = [word.ending for word in sentence.spoken]
        own = [ending.arc for ending in endings if ending.arc]
        arcs = tuple(arc._replace(source=at, target=at + 1) for at, arc in enumerate(own))
        graph = WordGraph(len(arcs) + 1, arcs, {len(arcs): self._finals[own[-1].target]})
        unpruned = replace(self._model, decoding=replace(self._model.decoding, beam=1e9))
        meanings = [ending.meaning for ending in endings]
        search = Search(graph, self._spellings, meanings, unpruned)
        search._choices = Counter({at: word.choices for at, word in enumerate(sentence.spoken)})
        return search.paths_through(scores)

    def leading(self) -> tuple[Hypothesis, bool]:
        """The finished words of the best path so far, and whether it is now in a pause."""
        state, words = self._levels.leading()
        return self._read(0.0, words), state < 0 or bool(self._pauses[state])

    def _read(self, total: float, words: list[tuple[int, int, float]]) -> Hypothesis:
        stretches, start, lead, level = [], 0, 0.0, 0
        tags: list[Tag] = []
        for index, end, score in words:
            ending, lead_now = self._endings[index], score - self._loop_scores[end]
            # The grammar's weights say what is likely, not what was heard.
            gain = lead_now - lead - (ending.arc.log_weight - self._word_cost if ending.arc else 0)
            voice = self._clarity[2 * end] - self._clarity[2 * start]
            blur = self._clarity[2 * end + 1] - self._clarity[2 * start + 1]
            own = gain + self._loop_scores[end] - self._loop_scores[start]
            stretches.append(
                Stretch(ending, start, end, gain, voice, blur, own, self._choices[level])
            )
            tags += ending.arc.tags if ending.arc else ()
            start, lead, level = end, lead_now, ending.level
        if level in self._finals:
            tags += self._finals[level].tags
        return Hypothesis(total, stretches, tags)


def _choices(graph: WordGraph) -> Counter[int]:
    """How many words leave each node."""
    source = attrgetter("source")
    nodes = groupby(sorted(graph.arcs, key=source), source)
    return Counter({node: len({arc.word for arc in arcs}) for node, arcs in nodes})
