"""Where each stop phrase fits the sound, and where the sound pauses."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, islice, product
from typing import NamedTuple

import numpy as np

from controller.listening.stop_phrases import Phrase
from controller.speech.spelling import Spellings
from kernels.arrays import Floats
from kernels.free_loop import FreeLoop
from kernels.keywords import KeywordSearch
from models.acoustic import Model, WordModel

_MAX_VARIANTS = 16  # of one phrase's pronunciation
_LEAST_RANK = -8.0  # no stop is believed below this, so the dearer evidence is not gathered
_FADE_S, _PAUSE_S = 0.03, 0.18  # a word's last sound, and then the pause that sets it apart
_LAST_MOMENT_S = 0.12
_DRAWN_OUT = 1.0  # a hit's last sound goes on while it costs no more than this


class Hit(NamedTuple):
    phrase: Phrase
    start: int  # in steps
    end: int
    gain: float  # its score less the free loop's
    fit: float  # the gain, on one scale for all models
    rank: float  # the fit, and the log of the phrase's share

    def overlaps(self, start: int, end: int) -> bool:
        """By half of the shorter."""
        shared = min(end, self.end) - max(start, self.start)
        return 2 * shared >= min(end - start, self.end - self.start)


class StopSearch:
    """Keeps in `hits` the likeliest phrase of each place where one fits at all."""

    def __init__(self, model: Model, spellings: Spellings, shares: Mapping[Phrase, float]) -> None:
        units, decoding = model.units, model.decoding
        self._model, self._phrases, chains = model, list[Phrase](), []
        for phrase in shares:
            for variant in islice(product(*(spellings[word] for word in phrase)), _MAX_VARIANTS):
                spans = (range(*units.starts[unit : unit + 2]) for unit in chain(*variant))
                self._phrases.append(phrase)
                chains.append(list(chain(*spans)))
        self._priors = np.log([shares[phrase] for phrase in self._phrases])
        self._keywords = KeywordSearch(chains, units.transitions)
        firsts = np.isin(np.arange(units.starts[-1]), units.starts)
        self._loop = FreeLoop(units.moves, firsts, decoding.loop_score, decoding.jump_score)
        # Gaussians overstate every difference, the more so the more features they have.
        self.scale = 4 / model.front_end.width if isinstance(model, WordModel) else 1.0
        self._fade, self._pause, self._last_moment = (
            max(round(seconds / model.step_s), 1) for seconds in (_FADE_S, _PAUSE_S, _LAST_MOMENT_S)
        )
        self.reset()

    def reset(self) -> None:
        self._keywords.reset()
        self._loop.reset()
        self.hits: list[Hit] = []
        self._scores: list[Floats] = []
        self._sound: list[float] = []  # for each step: 0 if nothing fits better than silence, to 1

    def advance(self, scores: Floats) -> None:
        if not len(scores):
            return
        first_end = self.steps + 1
        gains, starts = self._keywords.advance(scores, self._loop.advance(scores))
        fits = gains
        if isinstance(self._model, WordModel):  # its training has learnt how well a word should fit
            weights, steps = self._model.decoding.confidence, first_end - starts
            steps += np.arange(len(scores))[:, None]
            slope = weights.get("word.gain", self.scale)
            fits = weights.get("word", 0.0) + slope * gains / np.sqrt(steps)
        ranks = fits + self._priors
        for row in np.flatnonzero(ranks.max(axis=1, initial=-np.inf) > _LEAST_RANK).tolist():
            column = int(ranks[row].argmax())
            start, end = int(starts[row, column]), first_end + row
            gain, fit, rank = (float(table[row, column]) for table in (gains, fits, ranks))
            self._keep(Hit(self._phrases[column], start, end, gain, fit, rank))
        silence = scores[:, : self._model.units.sizes[0]].max(axis=1)
        self._sound += (-np.expm1((silence - scores.max(axis=1)) * (self.scale / 2))).tolist()
        self._scores.append(scores)

    def _keep(self, hit: Hit) -> None:
        if not (self.hits and self.hits[-1].overlaps(hit.start, hit.end)):
            self.hits.append(hit)
        elif hit.rank > self.hits[-1].rank:
            self.hits[-1] = hit
        elif hit.rank > self.hits[-1].rank - _DRAWN_OUT:
            self.hits[-1] = hit._replace(rank=self.hits[-1].rank)

    @property
    def steps(self) -> int:
        return self._keywords.frames

    @property
    def scores(self) -> Floats:
        self._scores = [np.concatenate(self._scores)]
        return self._scores[0]

    @property
    def ends_in_sound(self) -> bool:
        return sum(self._sound[-self._last_moment :]) > self._last_moment / 3

    def is_ripe(self, hit: Hit, is_quiet: bool) -> bool:
        """Whether `pause_after` is known. `is_quiet` vouches for the steps that have not come."""
        return hit.end + self._fade + self._pause // (2 if is_quiet else 1) <= self.steps

    def pause_after(self, hit: Hit) -> float:
        """From 0 to 1. Steps that have not come count as silence."""
        first = hit.end + self._fade
        return 1 - sum(self._sound[first : first + self._pause]) / self._pause
