"""Keeps a model's guesses at each phone's neighbours true while its trunk is fitted to a voice.

Left alone they would drift, and count against the very words that were enrolled.
"""

from __future__ import annotations

import numpy as np

from controller.training.adapt.network import softmax
from kernels.arrays import Floats, Indices

WEIGHT = 0.3  # beside the states


def said_neighbours(units: Indices, count: int) -> Floats:
    """From the unit of each step: [steps, 2, count], with a 1 for the unit before and after it."""
    is_first = np.diff(units, prepend=-1) != 0
    chain, places = np.r_[0, units[is_first], 0], np.cumsum(is_first)
    return np.eye(count, dtype=np.float32)[np.c_[chain[places - 1], chain[places + 1]]]


def guessed_neighbours(guesses: Floats, units: Indices, log_priors: Floats) -> Floats:
    """The same shape, with the probabilities that a network gives."""
    return softmax(guesses.reshape(len(units), 2, -1) + log_priors[units])
