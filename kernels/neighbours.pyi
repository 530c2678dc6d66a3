from collections.abc import Sequence

from numpy.typing import ArrayLike

from kernels.arrays import Floats

class NeighbourFit:
    def __init__(
        self, priors: Floats, starts: ArrayLike, transitions: Floats, weight: float
    ) -> None: ...
    def of(
        self, scores: Floats, guesses: Floats, start: int, end: int, phones: Sequence[int]
    ) -> tuple[float, float] | None: ...
