"""Fits the phones' transitions and durations to a speaker's pace."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kernels.arrays import Indices
from models.acoustic import IMPOSSIBLE, Units

PRIOR_COUNT = 5  # the original figures weigh as much as this many occurrences in the takes


def with_timing(units: Units, paths: Sequence[Indices]) -> Units:
    """Maximum a posteriori estimates from aligned states. Silence keeps its own figures."""
    unit_of = units.of_states
    moves = np.zeros(units.transitions.shape)
    occurrences, steps = np.zeros((2, len(units.sizes)))
    for states in paths:
        now, then = states[:-1], states[1:]
        leaves = (unit_of[now] != unit_of[then]) | (then < now)
        # Leaving a unit is landing just past it.
        distances = np.where(leaves, units.starts[unit_of[now] + 1], then) - now
        np.add.at(moves, (now, distances), 1)
        np.add.at(occurrences, unit_of[states[np.r_[True, leaves]]], 1)
        np.add.at(steps, unit_of[states], 1)

    possible = units.transitions > IMPOSSIBLE
    moves[unit_of == 0] = 0
    moves = moves * possible + PRIOR_COUNT * np.exp(units.transitions.astype(np.float64))
    log_odds = np.log(moves / moves.sum(axis=1, keepdims=True) + 1e-30)
    transitions = np.where(possible, log_odds, IMPOSSIBLE).astype(np.float32)

    # A phone that was seldom said takes the pace of all the others.
    usual, counts, lengths = np.exp(units.durations[1:, 0]), occurrences[1:], steps[1:]
    slack = PRIOR_COUNT * usual.mean()
    expected = usual * (lengths.sum() + slack) / (counts @ usual + slack)
    durations = units.durations.copy()
    durations[1:, 0] = np.log((lengths + PRIOR_COUNT * expected) / (counts + PRIOR_COUNT))
    return replace(units, transitions=transitions, durations=durations)
