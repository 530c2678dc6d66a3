"""From any number of channels to one."""

from __future__ import annotations

import math
from itertools import zip_longest

import numpy as np

from controller.audio.resample import Samples

_MEMORY_S = 1.0
_SWITCH_RATIO = 2.0  # equal channels must not take turns: each switch may click


class LiveChannel:
    """Follows the channel that carries the sound.

    An average would halve the voice beside a dead channel, and cancel it beside an inverted one.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._energies: list[float] = []
        self._chosen = 0

    def accept(self, frames: Samples) -> Samples:
        """`frames` is (time, channel)."""
        if frames.shape[1] > 1 and len(frames):
            self._choose(frames)
        return np.ascontiguousarray(frames[:, self._chosen])

    def _choose(self, frames: Samples) -> None:
        data = frames.tobytes("F")
        if data == data[: len(data) // frames.shape[1]] * frames.shape[1]:
            self._energies = []  # copies, as most headsets and sound servers give: any will do
            return
        kept = math.exp(-len(frames) / (_MEMORY_S * self._rate))
        rows = frames.T.astype(np.float64, order="C")
        fresh = [float(row.dot(row) - row.sum() ** 2 / len(row)) for row in rows]
        both = zip_longest(self._energies, fresh, fillvalue=0.0)
        self._energies = energies = [kept * earlier + max(own, 0.0) for earlier, own in both]
        if max(energies) > _SWITCH_RATIO * energies[self._chosen]:
            self._chosen = energies.index(max(energies))
