"""Weighs Whisper's hearing together with the small network's.

Whisper's transcript steers a second search of the grammar, so every candidate is one of its
sentences. Whisper then rates the candidates, and its own words become the winner's rivals.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Protocol

import numpy as np

from controller.speech.acoustics import Sound
from controller.speech.confidence import Case, freedom_of
from controller.speech.examiner import Examiner
from controller.speech.meaning import NOTHING, step_of
from controller.speech.rivals import Contest, Rivals, rivals_named
from controller.speech.search import Hypothesis, Search
from controller.speech.second_opinion.transcript import Transcript
from controller.speech.spelling import Spellings
from kernels.arrays import Floats
from models.acoustic import Model, PhoneModel
from models.lexicon.numerals import number_words

STEERING = 3.0  # added in each step to the phone that the transcript has there
WHISPER_WEIGHT = 3.0  # of its log probabilities, beside the network's, in choosing a sentence
OUT_OF_REACH = 30.0  # a candidate this far behind is not worth Whisper's time
SURE = 8.0  # log odds beyond which the first opinion counts for no more
QUOTABLE = -0.8  # the least mean log probability of a transcript's words


class Witness(Protocol):
    def transcript(self) -> str: ...

    def rate(self, words: Sequence[str]) -> list[float]: ...


class Testimony:
    """All that Whisper has to say of one utterance, whatever the grammar."""

    def __init__(self, witness: Witness, language: str, model: Model, sound: Sound) -> None:
        self.sound, self.scores, self._witness, self._model = sound, sound.scores, witness, model
        self.transcript = Transcript(witness.transcript(), language)
        self._numerals = {number_words(n, language)[0]: str(n) for n in range(21)}
        self._ratings: dict[tuple[str, ...], list[float]] = {}
        self.rivals: Rivals | None = None
        if isinstance(model, PhoneModel):
            self.rivals = rivals_named(self.transcript.words, model)

    def rate(self, words: tuple[str, ...]) -> list[float]:
        """Each word's log probability, in the spelling that Whisper likes best."""
        if words not in self._ratings:
            forms = [[words[0].capitalize(), *words[1:]]]
            if len(words) == 1:  # a longer text soon shows Whisper its style
                forms += [[form] for form in (words[0], self._numerals.get(words[0])) if form]
            self._ratings[words] = max(map(self._witness.rate, forms), key=sum)
        return self._ratings[words]

    @cached_property
    def own_rating(self) -> list[float]:
        words = self.transcript.text.split()
        return self._witness.rate(words) if words else [0.0]

    @cached_property
    def units(self) -> list[int]:
        """The unit of each step, where the network finds the transcript's words."""
        return self.rivals.best_path(self.scores).units if self.rivals else []

    def steered_scores(self) -> Floats:
        unit_of = self._model.units.of_states
        chosen = np.array(self.units)[:, None]
        return np.asarray(self.scores + STEERING * ((unit_of == chosen) & (chosen > 0)), np.float32)

    def quotation(self) -> str:
        """The transcript, if it was probably said: Whisper invents text for noise."""
        text = self.transcript.text
        phones = sum(unit > 0 for unit, _ in groupby(self.units))
        is_audible = not self.rivals or 3 * phones >= sum(map(str.isalpha, text))
        is_sure = self.transcript.words and np.mean(self.own_rating) >= QUOTABLE
        return text.strip(" .") if is_audible and is_sure else ""


@dataclass(frozen=True)
class Review:
    """For one grammar. `search` is its own, since another may be hearing the next utterance."""

    search: Search
    spellings: Spellings
    examiner: Examiner

    def ranked(self, paths: Sequence[Hypothesis], testimony: Testimony) -> list[Hypothesis]:
        """The best sentence by both opinions, and its runner-up."""
        candidates = {_meaning(path): path for path in paths if path.words}
        if testimony.rivals and not _is_confirmed(paths[0], testimony.transcript):
            for steered in self.search.paths_through(testimony.steered_scores())[:1]:
                if _meaning(steered) not in candidates:
                    for path in self.search.along(steered, testimony.scores):
                        candidates[_meaning(steered)] = path
        near = [p for p in candidates.values() if p.score > paths[0].score - OUT_OF_REACH]
        if near[1:]:
            near.sort(key=lambda p: -p.score - WHISPER_WEIGHT * sum(testimony.rate(p.words)))
        return near[:2]

    def case(self, paths: Sequence[Hypothesis], testimony: Testimony) -> Case:
        best, transcript, scores = paths[0], testimony.transcript, testimony.scores
        finding = self.examiner.examine(paths[:1], self.spellings, testimony.sound)
        first = {
            check: np.clip(rows, -SURE, SURE).tolist()
            for check, rows in finding.judgement.log_odds.items()
        }
        contests = [Contest(0.0, 0, 0.0)] * len(best.stretches)
        if testimony.rivals:
            contests = testimony.rivals.contests(best, self.spellings, scores)
        pairs = list(zip(best.stretches, contests, strict=True))
        spoken = [pair for pair in pairs if pair[0].ending.arc]
        written = list(map(transcript.holds, best.words))
        ratings, shortfall = [0.0] * len(written), 0.0
        if not all(written):
            ratings = testimony.rate(best.words)
            shortfall = max(sum(testimony.own_rating) - sum(ratings), 0)

        words = [
            {
                "word": 1.0,
                "word.first": odds,
                "word.written": is_written,
                "word.surprise": 0.0 if is_written else math.log1p(-rating),
                "word.filler": word.ending.meaning == NOTHING,
                "word.lead": math.log1p(max(contest.lead, 0)),
                "word.behind": 0.0 if is_written else math.log1p(max(-contest.lead, 0)),
                "word.changes": math.log1p(contest.changes),
            }
            for (word, contest), odds, is_written, rating in zip(
                spoken, first["word"], written, ratings, strict=True
            )
        ]
        sentence = {
            "sentence": 1.0,
            "sentence.first": first["sentence"][0],
            "sentence.written": sum(written) / len(written),
            "sentence.shortfall": math.log1p(shortfall / len(written)),
        }
        in_pauses = sum(max(contest.lead, 0) for own, contest in pairs if not own.ending.arc)
        unmatched = transcript.pieces_beyond(best.words) - written.count(False)
        rest = {
            "rest": 1.0,
            "rest.first": first["rest"][0],
            "rest.lead": math.log1p(in_pauses),
            "rest.words": math.log1p(max(unmatched, 0)),
        }
        margin, preference = OUT_OF_REACH, 0.0
        for other in paths[1:]:
            margin = best.score - other.score
            preference = sum(testimony.rate(best.words)) - sum(testimony.rate(other.words))
        rival = {"rival": 1.0, "rival.margin": margin, "rival.whisper": preference}
        rival["rival.freedom"] = freedom_of(best)
        return {"word": words, "sentence": [sentence], "rest": [rest], "rival": [rival]}


def _is_confirmed(best: Hypothesis, transcript: Transcript) -> bool:
    return all(map(transcript.holds, best.words)) and not transcript.pieces_beyond(best.words)


def _meaning(path: Hypothesis) -> object:
    return (
        step_of(path.tags)
        if path.tags
        else tuple(word.ending.meaning for word in path.spoken if word.ending.meaning != NOTHING)
    )
