"""Lets real words compete with a sentence's, over the same sound.

A free loop of phones fits anything, so it cannot tell an accent from another word. A loop of
words can: it overtakes the sentence where something else was said, and agrees with it elsewhere.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import compress, groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.errors import ConfigError
from controller.speech.search import Hypothesis
from controller.speech.spelling import Spelling, Spellings, spell
from controller.textfile import read_bytes
from kernels.arrays import Floats
from kernels.word_loop import WordLoop
from models.acoustic import PhoneModel, Units
from models.container import MAX_BYTES, ModelError
from models.phones import PHONES
from models.rivals import NUMBER, RivalWords, shipped_rivals

PRIOR_SCALE = 0.7  # of a rival's log probability, since the network's scores are too sure
BEAM, CROWD = 11.0, 300
NAMED_SCORE = -1.0
MAX_LEAD = 100.0


class Contest(NamedTuple):
    """How a word or a pause of the sentence fared."""

    lead: float  # of the rivals' best path, over its steps
    changes: int  # of one phone each, that turn that path into the word
    absence: float  # how far its least audible phone stayed behind the best, at its own best step
    is_decisive: bool = False  # the rivals have another number, unit, sign or negation there


class Path(NamedTuple):
    units: list[int]  # of each step
    totals: list[float]  # its score before each step, and after the last
    words: list[tuple[int, int]]  # each one's row in the spellings, and its middle step


class Rivals:
    """`spellings` are rows of units, filled up with -1. `senses` is as in RivalWords, and needs the
    `names` of the rows. Threads may share one of these.
    """

    def __init__(
        self,
        units: Units,
        spellings: NDArray[np.int8],
        scores: Floats,
        names: Sequence[str] = (),
        senses: Mapping[str, str] | None = None,
    ) -> None:
        self._names, self._senses = names, senses or {}
        pause = np.full((1, spellings.shape[1]), -1, np.int8)
        pause[0, 0] = 0
        rows = np.concatenate([spellings, pause])
        self._loop = WordLoop(rows, np.append(scores, 0), units.starts, units.moves)
        self._firsts = units.starts[:-1]
        self._unit_of = units.of_states

    def best_path(self, scores: Floats) -> Path:
        states, totals, ends = self._loop.best_path(scores, BEAM, CROWD)
        words, start = [], 0
        for step, row in enumerate(ends.tolist()):
            if row >= 0:
                words.append((row, (start + step) // 2))
                start = step + 1
        return Path(self._unit_of[states].tolist(), [0.0, *totals.tolist()], words)

    def contests(self, best: Hypothesis, spellings: Spellings, scores: Floats) -> list[Contest]:
        """One for each of its stretches."""
        units, totals, words = self.best_path(scores)
        named = [(self._names[row], at) for row, at in words if row < len(self._names)]
        decisive = [(name, at) for name, at in named if name in self._senses]
        behind = scores - scores.max(axis=1, keepdims=True)
        peaks = np.maximum.reduceat(behind, [stretch.start for stretch in best.stretches])
        peaks = np.maximum.reduceat(peaks, self._firsts, axis=1).tolist()
        contests = []
        for stretch, peak in zip(best.stretches, peaks, strict=True):
            heard = tuple([unit for unit, _ in groupby(units[stretch.start : stretch.end]) if unit])
            lead = totals[stretch.end] - totals[stretch.start] - stretch.score
            lead = max(-MAX_LEAD, min(lead, MAX_LEAD))
            others = [name for name, at in decisive if stretch.start <= at < stretch.end]
            if arc := stretch.ending.arc:
                ways = spellings[arc.word]
                changes = 0 if heard in ways else min(distance(heard, way) for way in ways)
                absence = -max(min(map(peak.__getitem__, way)) for way in ways)
                differs = any(self._differ(arc.word, other) for other in others)
                contests.append(Contest(lead, changes, absence, changes > 0 and differs))
            else:
                contests.append(Contest(lead, len(heard), 0.0, bool(others)))
        return contests

    def _differ(self, word: str, rival: str) -> bool:
        sense = self._senses[rival]
        return word != rival and (sense == NUMBER or self._senses.get(word) != sense)


def common_rivals(model: PhoneModel) -> Rivals:
    """The language's common words, as far as the model has their phones."""
    words, lacking = common_words(model.language), -2
    places = {name: unit for unit, name in enumerate(model.units.names[:127])}
    units = np.array([*(places.get(phone, lacking) for phone in PHONES), -1], np.int8)
    spellings = units[words.phones]
    known = spellings.min(axis=1) > lacking
    names = list(compress(words.words, known.tolist()))
    scores = words.log_probabilities[known] * PRIOR_SCALE
    return Rivals(model.units, spellings[known], scores, names, words.senses)


def rivals_named(words: Iterable[str], model: PhoneModel) -> Rivals:
    """Those of the words that can be said in the model's phones, all equally likely."""
    ways: set[Spelling] = set()
    for word in words:
        with suppress(ConfigError):
            ways.update(spell([word], model)[word])
    spellings = np.full((len(ways), max(map(len, ways), default=1)), -1, np.int8)
    for row, way in zip(spellings, sorted(ways), strict=True):
        row[: len(way)] = way
    return Rivals(model.units, spellings, np.full(len(ways), NAMED_SCORE, np.float32))


@cache
def common_words(language: str) -> RivalWords:
    path = shipped_rivals(language)
    try:
        return RivalWords.from_bytes(read_bytes(path, "list of words", MAX_BYTES))
    except ModelError as error:
        raise ConfigError(f"{path}: {error}. Install servoz again.") from None


def distance(one: Sequence[int], other: Sequence[int]) -> int:
    """Levenshtein's."""
    row = list(range(len(other) + 1))
    for i, unit in enumerate(one, 1):
        diagonal, row[0] = row[0], i
        for j, own in enumerate(other):
            cost = diagonal if unit == own else 1 + min(diagonal, row[j], row[j + 1])
            diagonal, row[j + 1] = row[j + 1], cost
    return row[-1]
