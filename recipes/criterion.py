"""What training minimises: frame cross-entropy, and lattice-free MMI (Povey et al., 2016)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from kernels.alignment import SentenceHmm
from kernels.arrays import Floats, Indices
from models.phones import LANGUAGE_PHONES, PHONES
from recipes.examples import Example, Examples
from recipes.network import STATES, Network, state_columns

PRIOR_SCALE = 0.8
ACOUSTIC_SCALE = 0.8
FRAME_WEIGHT, NEIGHBOUR_WEIGHT, BORROWED_WEIGHT = 0.5, 0.15, 0.35

# English frames also teach the Portuguese outputs. Where the languages differ, any of these
# phones is a right answer, and Portuguese speech decides among them.
PORTUGUESE_FOR = {
    "aa": "a oh", "ae": "a eh", "ah": "ah ax a", "ax": "ax ah i u e", "er": "r ah", "ih": "e i",
    "uh": "o u", "oh": "oh o", "o": "o oh ah", "th": "f t s", "dh": "d v", "b": "b p", "d": "d t",
    "g": "g k", "jh": "jh ch", "l": "l w u", "z": "z s", "t": "t ch", "j": "j i", "w": "w u",
}  # fmt: skip


@dataclass(frozen=True)
class Statistics:
    """What the labels of one language show, smoothed."""

    log_priors: Floats  # [STATES]
    transitions: Floats  # [STATES, 3]: the log odds to stay, to step on, and to skip a state
    bigram: Floats  # [phones, phones]
    neighbour_priors: Floats  # [phones, 2, phones]: log odds of the phone before, and the one after

    @staticmethod
    def of(examples: Examples) -> dict[str, Statistics]:
        sample = [example for _ in range(2500) for example in examples.draw()]
        return {
            language: Statistics.count([e for e in sample if e.language == language])
            for language in LANGUAGE_PHONES
        }

    @staticmethod
    def count(examples: Sequence[Example]) -> Statistics:
        moves, pairs = np.ones((STATES, 3)), np.full((len(PHONES),) * 2, 2.0)
        around = np.full((len(PHONES), 2, len(PHONES)), 2.0)
        for example in examples:
            for side, neighbours in enumerate(example.neighbours.T):
                np.add.at(around[:, side], (example.states // 2, neighbours), 1)
            now, then = example.states[:-1], example.states[1:]
            skips = (now % 2 == 0) & (now > 0) & (then != now) & (then != now + 1)
            np.add.at(moves, (now, (then != now).astype(int) + skips), 1)
            np.add.at(pairs, (example.chain[:-1], example.chain[1:]), 1)
        moves[1::2, 2] = moves[0, 2] = pairs[0, 0] = 1e-20
        visits = moves.sum(axis=1, keepdims=True)
        return Statistics(
            np.log(visits[:, 0] / visits.sum()).astype(np.float32),
            np.log(moves / visits).astype(np.float32),
            (pairs / pairs.sum(axis=1, keepdims=True)).astype(np.float32),
            np.log(around / around.sum(axis=2, keepdims=True)).astype(np.float32),
        )

    def any_phones(self) -> Floats:
        """The transition matrix of all phone sequences."""
        stay, step, skip = np.exp(self.transitions.T)
        first = np.arange(2, STATES, 2)
        leave = step.copy()
        leave[first] = skip[first]
        matrix = np.diag(stay)
        matrix[:, 0::2] += leave[:, None] * np.repeat(self.bigram, 2, axis=0)
        matrix[first, first + 1] = step[first]
        return matrix

    def occupancies(self, chain: Indices, scores: Floats) -> Floats | None:
        """Each state's posterior in each frame, given the phones that were said."""
        outputs = np.c_[2 * chain, 2 * chain + 1].ravel()
        outputs = outputs[outputs != 1]
        at, moves = np.arange(len(outputs)), self.transitions[outputs]
        entries, exits = np.full((2, len(at)), -np.inf)
        entries[0] = exits[-1] = exits[-2 if chain[-1] else -1] = 0
        edges = np.r_[at, at[:-1], at[:-2]], np.r_[at, at[1:], at[2:]]
        edge_scores = np.r_[moves[:, 0], moves[:-1, 1], moves[:-2, 2]]
        total, found, _ = SentenceHmm(outputs, *edges, edge_scores, entries, exits).posteriors(
            scores
        )
        return found @ np.eye(STATES, dtype=np.float32)[outputs] if total > -np.inf else None


def loop_occupancies(matrix: Floats, scores: Floats, valid: NDArray[np.bool_]) -> Floats:
    """Scaled forward-backward for a whole batch: [batch, steps, states]."""
    likelihoods = np.exp(np.maximum(scores - scores.max(axis=2, keepdims=True), -30))
    likelihoods[~valid] = 1
    forward, state = np.empty_like(likelihoods), np.ones_like(likelihoods[:, 0])
    for t in range(scores.shape[1]):
        state *= likelihoods[:, t]
        forward[:, t] = state / state.sum(axis=1, keepdims=True) + 1e-12
        state = forward[:, t] @ matrix
    state = np.ones_like(state)
    for t in reversed(range(scores.shape[1])):
        forward[:, t] *= state
        state = (state * likelihoods[:, t]) @ matrix.T
        state = state / state.sum(axis=1, keepdims=True) + 1e-12
    return np.asarray(forward / forward.sum(axis=2, keepdims=True))


class Criterion:
    """With a `context_weight`, the neighbours are guessed given the phone, and so can be shipped.
    Without one, they are only a side task.
    """

    def __init__(self, statistics: dict[str, Statistics], context_weight: float = 0.0) -> None:
        self.statistics, self.context_weight = statistics, context_weight
        self.matrices = {language: s.any_phones() for language, s in statistics.items()}
        self.masks = {language: torch.full((STATES,), -60.0) for language in LANGUAGE_PHONES}
        for language, mask in self.masks.items():
            mask[state_columns(language)] = 0
        self.borrowed = torch.zeros(STATES, STATES)
        for index, phone in enumerate(PHONES):
            for other in map(PHONES.index, PORTUGUESE_FOR.get(phone, phone).split()):
                self.borrowed[2 * index : 2 * index + 2, 2 * other : 2 * other + 2] = torch.eye(2)

    def logits(self, network: Network, hidden: Tensor, language: str) -> Tensor:
        return network.heads[language](hidden) + self.masks[language]

    def loss(
        self, network: Network, hidden: Tensor, batch: Sequence[Example], sequence_weight: float
    ) -> tuple[Tensor, dict[str, float]]:
        """The loss for each frame, and its cross-entropies, for the log."""
        states = np.full(hidden.shape[:2], -100)
        neighbours = np.full((*hidden.shape[:2], 2), -100)
        for row, example in enumerate(batch):
            states[row, : len(example.states)] = example.states
            neighbours[row, : len(example.states)] = example.neighbours
        guesses = network.neighbours(hidden).view(*neighbours.shape, len(PHONES))
        if self.context_weight:
            priors = [self.statistics[example.language].neighbour_priors for example in batch]
            each = np.arange(len(batch))[:, None]
            guesses = guesses + torch.from_numpy(np.stack(priors)[each, states.clip(0) // 2])
        side = functional.cross_entropy(
            guesses.view(-1, len(PHONES)), torch.from_numpy(neighbours).view(-1), reduction="sum"
        )
        total = (self.context_weight or NEIGHBOUR_WEIGHT) * side
        report = {"neighbours": side.item() / int((neighbours >= 0).sum())}
        for language in LANGUAGE_PHONES:
            rows = [row for row, example in enumerate(batch) if example.language == language]
            if not rows:
                continue
            own, labels = hidden[rows], torch.from_numpy(states[rows])
            logits, valid = self.logits(network, own, language), labels >= 0
            frame = functional.cross_entropy(
                logits.view(-1, STATES), labels.view(-1), reduction="sum"
            )
            report[language] = frame.item() / int(valid.sum())
            total = total + FRAME_WEIGHT * frame
            if sequence_weight:
                chosen = [batch[row] for row in rows]
                slope = self._sequence_slope(logits.detach().numpy(), chosen, valid.numpy())
                total = total + sequence_weight * (logits * torch.from_numpy(slope)).sum()
            if language == "en":
                posteriors = self.logits(network, own, "pt-BR").softmax(dim=2)
                right = (posteriors * self.borrowed[labels.clamp(min=0)]).sum(dim=2)
                total = total - BORROWED_WEIGHT * ((right + 1e-6).log() * valid).sum()
        return total / int((states >= 0).sum()), report

    def _sequence_slope(
        self, logits: Floats, batch: Sequence[Example], valid: NDArray[np.bool_]
    ) -> Floats:
        """MMI's gradient: the occupancies over all phone sequences, less the right one's."""
        language = batch[0].language
        statistics = self.statistics[language]
        scores = np.float32(ACOUSTIC_SCALE) * (
            logits - np.float32(PRIOR_SCALE) * statistics.log_priors
        )
        slope = loop_occupancies(self.matrices[language], scores, valid)
        for row, example in enumerate(batch):
            steps = len(example.states)
            right = statistics.occupancies(example.chain, scores[row, :steps])
            slope[row, :steps] = 0 if right is None else slope[row, :steps] - right
            slope[row, steps:] = 0
        return slope
