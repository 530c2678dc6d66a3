"""Fits a phone model's network to one voice, by gradient steps that stay near the original.

Each step's target is the transcript's state, mixed with the original network's posterior. States
that the takes never visit keep more of that posterior, so that sounds which were not enrolled are
not unlearnt. A second term pushes each sentence away from its nearest rival, as the search with
its durations finds it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from controller.speech.acoustics import open_network
from controller.speech.meaning import step_of
from controller.speech.network import SILENCE
from controller.speech.search import Search
from controller.speech.spelling import Spellings
from controller.training.adapt.alignment import Transcript
from controller.training.adapt.lessons import Example, Lessons, Take, any_order
from controller.training.adapt.neighbours import WEIGHT, guessed_neighbours, said_neighbours
from controller.training.adapt.network import FloatNetwork, softmax
from controller.training.adapt.timing import with_timing
from kernels.arrays import Floats
from models.acoustic import PhoneModel

RATE = 0.008  # the size of a step, as a share of the size of the weights
STRANGE_MISFIT = 0.7  # a voice that fits better than this needs less change, and gets smaller steps
ORIGINAL_SHARE = 0.15  # of each target
UNHEARD_SHARE = 0.35  # at most, or a strong accent would be recognised and then refused
HANDICAP = 2.0  # the lead in each step that the right words must have over their rivals
KEPT_CHANGE = 0.7  # going part of the way back costs the operator little, and restores other words
# A fitted network is surer of everything, stray speech too. These log odds take that back.
CAUTION = 0.7
UPDATES_PER_ROOT_S = 16  # four times the speech gets twice the work
_LEAST_NEED = 0.25
_MIN_VISITS = 3
_WARM_UP_UPDATES = 5
_MOMENTUM, _POWER_MEMORY = 0.8, 0.95

Progress = Callable[[float], object]


def fit(
    model: PhoneModel,
    takes: Sequence[Take],
    spellings: Spellings,
    on_progress: Progress = lambda share: None,
) -> PhoneModel:
    """The same takes always give the same model."""
    rng = np.random.default_rng(0)
    network, teacher = FloatNetwork(model), _Teacher(model, takes, spellings)
    steppers = {index: _Adam(matrix) for index, matrix in network.matrices.items()}
    lessons = Lessons(model, takes, spellings, rng)
    batches = lessons.batches()
    updates = math.ceil(UPDATES_PER_ROOT_S * math.sqrt(lessons.speech_s))
    need = min(max(lessons.misfit / STRANGE_MISFIT, _LEAST_NEED), 1)
    for update in range(updates):
        if update == updates // 3:  # by now the words of a strange voice are found more exactly
            lessons = Lessons(network.model(), takes, spellings, rng)
            batches = lessons.batches()
        batch = next(batches)
        logits = network.logits([example.masked for example in batch])
        slope = teacher.slope(logits, batch, lessons.visits < _MIN_VISITS)
        rate = RATE * need * min((update + 1) / _WARM_UP_UPDATES, 1, (1 - update / updates) / 0.7)
        for index, gradient in network.gradients(slope).items():
            steppers[index].step(gradient, rate)
        on_progress((update + 1) / updates)
    for index, original in FloatNetwork(model).matrices.items():
        network.matrices[index] += (1 - KEPT_CHANGE) * (original - network.matrices[index])
    weights = dict(model.decoding.confidence)
    for check in ("word", "sentence"):
        weights[check] = weights.get(check, 0.0) - CAUTION * need
    decoding = replace(model.decoding, confidence=weights)
    return replace(
        network.model(), units=with_timing(model.units, lessons.paths), decoding=decoding
    )


class _Teacher:
    def __init__(self, model: PhoneModel, takes: Sequence[Take], spellings: Spellings) -> None:
        self._units, self._spellings = model.units, spellings
        graph = any_order(takes)
        self._search = Search(graph, spellings, [step_of([a.word]) for a in graph.arcs], model)
        self._network = open_network(model, guesses=True)
        self._neighbours = model.neighbours
        self._priors = model.prior_scale * model.log_priors

    def slope(self, logits: Floats, batch: Sequence[Example], unheard: NDArray[np.bool_]) -> Floats:
        """The slope of the loss at the logits."""
        whole, states = np.zeros_like(logits), len(self._priors)
        slope = whole[..., :states]
        for row, example in enumerate(batch):
            rows = np.concatenate([self._network.accept(example.features), self._network.finish()])
            scores, original = np.hsplit(rows, [states])
            own, guesses = np.hsplit(logits[row, : len(rows)], [states])
            target = softmax(scores + self._priors)
            if transcript := example.transcript:
                said = transcript.occupancies(own - self._priors)
                if not said.any():  # at this pace, the words no longer fit
                    continue
                slope[row, : len(own)] = self._against_rival(own - self._priors, transcript, said)
                kept = target * unheard
                kept /= np.maximum(1, kept.sum(axis=1, keepdims=True) / UNHEARD_SHARE)
                said = kept + said * (1 - kept.sum(axis=1, keepdims=True))
                target = ORIGINAL_SHARE * target + (1 - ORIGINAL_SHARE) * said
            slope[row, : len(own)] += softmax(own) - target
            if self._neighbours:
                units = self._units.of_states[target.argmax(axis=1)]
                priors = self._neighbours.log_priors
                wanted = guessed_neighbours(original, units, priors)
                if transcript:
                    wanted += (1 - ORIGINAL_SHARE) * (said_neighbours(units, len(priors)) - wanted)
                error = guessed_neighbours(guesses, units, priors) - wanted
                error[units == SILENCE] = 0
                whole[row, : len(own), states:] = WEIGHT * error.reshape(guesses.shape)
        return whole

    def _against_rival(self, scores: Floats, transcript: Transcript, said: Floats) -> Floats:
        """Pushes away the enrolled words that would win if the right states had a handicap."""
        scores = scores - HANDICAP * said
        self._search.reset()
        self._search.advance(scores)
        paths = self._search.best()
        if not paths or paths[0].words == transcript.words:
            return np.zeros_like(said)
        rival = Transcript(paths[0].words, self._spellings, self._units)
        return rival.occupancies(scores) - said


class _Adam:
    """Adam with one second moment for each output, in steps relative to that output's weights.

    Normalisations are folded into the matrices, so their rows differ widely in scale.
    """

    def __init__(self, matrix: Floats) -> None:
        self._matrix, self._sizes = matrix, np.sqrt(_mean_squares(matrix))
        self._velocity, self._power = np.zeros_like(matrix), np.zeros_like(self._sizes)
        self._steps = 0

    def step(self, gradient: Floats, rate: float) -> None:
        self._steps += 1
        self._velocity *= _MOMENTUM
        self._velocity += gradient
        self._power += (1 - _POWER_MEMORY) * (_mean_squares(gradient) - self._power)
        spread = np.sqrt(self._power / (1 - _POWER_MEMORY**self._steps)) + 1e-8
        self._matrix -= self._velocity * (rate * (1 - _MOMENTUM) * self._sizes / spread)


def _mean_squares(matrix: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", matrix, matrix)[:, None] / matrix.shape[1])
