"""Gathers the evidence on the search's best sentence, and weighs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from controller.speech.acoustics import Sound
from controller.speech.confidence import Case, Judgement, case_for, judge, wants_rivals
from controller.speech.context import Contexts
from controller.speech.rivals import Rivals, common_rivals
from controller.speech.search import Hypothesis
from controller.speech.spelling import Spellings
from models.acoustic import Model, PhoneModel


@dataclass(frozen=True)
class Finding:
    best: Hypothesis
    runner_up: Hypothesis | None
    judgement: Judgement


class Examiner:
    """It keeps nothing of an utterance, so threads may share one."""

    def __init__(self, model: Model) -> None:
        self._weights = model.decoding.confidence
        self._rivals: Rivals | None = None
        if isinstance(model, PhoneModel) and wants_rivals(self._weights):
            self._rivals = common_rivals(model)
        self._contexts: Contexts | None = None
        if isinstance(model, PhoneModel) and model.neighbours:
            self._contexts = Contexts(model.units, model.neighbours.log_priors)

    def case(self, paths: Sequence[Hypothesis], spellings: Spellings, sound: Sound) -> Case:
        """For the first of the paths, which has a word or more. The second is its runner-up."""
        best = paths[0]
        contests = self._rivals.contests(best, spellings, sound.scores) if self._rivals else ()
        contexts = self._contexts.gains(best, spellings, sound) if self._contexts else ()
        margin = best.score - paths[1].score if paths[1:] else None
        return case_for(best, margin, contests, contexts)

    def examine(self, paths: Sequence[Hypothesis], spellings: Spellings, sound: Sound) -> Finding:
        judgement = judge(self.case(paths, spellings, sound), self._weights)
        return Finding(paths[0], paths[1] if paths[1:] else None, judgement)
