"""Hears each word's phones in their context, which the search's states know nothing of.

The sound of a phone tells of the ones beside it. A word that is forced on another's sound may find
each of its phones somewhere, and still not in that company.
"""

from __future__ import annotations

from controller.speech.acoustics import Sound
from controller.speech.network import SILENCE
from controller.speech.search import Hypothesis
from controller.speech.spelling import Spellings
from kernels.arrays import Floats
from kernels.neighbours import NeighbourFit
from models.acoustic import Units

WEIGHT = 0.2  # beside the states' scores, which have heard much of the same


class Contexts:
    """Threads may share one."""

    def __init__(self, units: Units, priors: Floats) -> None:
        self._fit = NeighbourFit(priors, units.starts, units.transitions, WEIGHT)

    def gains(self, best: Hypothesis, spellings: Spellings, sound: Sound) -> list[float]:
        """For each word, the log likelihood ratio of its phones' neighbours."""
        arcs = [stretch.ending.arc for stretch in best.stretches]
        usual = [spellings[arc.word][0] if arc else (SILENCE,) for arc in (None, *arcs, None)]
        gains = []
        for at, (stretch, arc) in enumerate(zip(best.stretches, arcs, strict=True)):
            if arc:
                before, after = usual[at][-1], usual[at + 2][0]
                fits = [
                    self._fit.of(*sound, stretch.start, stretch.end, (before, *way, after))
                    for way in spellings[arc.word]
                ]
                gains.append(max(filter(None, fits), default=(0.0, 0.0))[1])
        return gains
