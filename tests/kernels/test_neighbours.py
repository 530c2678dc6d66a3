from itertools import product

import numpy as np
import pytest

from kernels.neighbours import NeighbourFit
from tests.models.tiny import random_units

UNITS = random_units("sabc", (1, 2, 3, 1))
WEIGHT = 0.4


def drawn(seed, steps=9):
    rng = np.random.default_rng(seed)
    priors = np.log(rng.dirichlet(np.ones(4), (4, 2)))
    return map(np.float32, (priors, rng.normal(0, 2, (steps, 7)), rng.normal(0, 2, (steps, 8))))


def every_path(priors, scores, guesses, phones):
    """Each one's score and its neighbours' log likelihood ratio."""
    odds = priors + guesses.reshape(-1, 1, 2, 4)
    ratios = odds - np.log(np.exp(odds).sum(axis=3, keepdims=True)) - priors
    states = [
        (state, *phones[at : at + 3])
        for at, unit in enumerate(phones[1:-1])
        for state in range(*UNITS.starts[unit : unit + 2])
    ]
    for moves in product(range(3), repeat=len(scores)):
        places = np.cumsum([0, *moves])
        if places[-1] == len(states) > places[-2]:
            own, before, unit, after = np.array(states)[places[:-1]].T
            t = np.arange(len(scores))
            context = (ratios[t, unit, 0, before] + ratios[t, unit, 1, after]).sum()
            total = (scores[t, own] + UNITS.transitions[own, moves]).sum()
            yield total + WEIGHT * context, context


@pytest.mark.parametrize("phones", [(0, 1, 0), (2, 3, 1), (3, 1, 2, 0), (0, 2, 1, 1, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_the_best_of_all_paths(phones, seed):
    priors, scores, guesses = drawn(seed)
    fit = NeighbourFit(priors, UNITS.starts, UNITS.transitions, WEIGHT)
    best = max(every_path(priors, scores[2:8], guesses[2:8], phones))
    assert fit.of(scores, guesses, 2, 8, phones) == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("phones", [(0, 2, 2, 2, 0), (0, 0), (1,) * 200])
def test_a_word_that_cannot_fit_has_no_path(phones):
    priors, scores, guesses = drawn(0)
    fit = NeighbourFit(priors, UNITS.starts, UNITS.transitions, WEIGHT)
    assert fit.of(scores, guesses, 0, 3, phones) is None


@pytest.mark.parametrize(
    ("start", "end", "phones"), [(-1, 3, (0, 1, 0)), (3, 10, (0, 1, 0)), (0, 3, (0, 4, 0))]
)
def test_what_would_overrun_a_buffer_is_refused(start, end, phones):
    priors, scores, guesses = drawn(0)
    fit = NeighbourFit(priors, UNITS.starts, UNITS.transitions, WEIGHT)
    with pytest.raises(ValueError):
        fit.of(scores, guesses, start, end, phones)
