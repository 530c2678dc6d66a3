from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kernels.arrays import Floats

class Layer:
    @property
    def inputs(self) -> int: ...
    @property
    def outputs(self) -> int: ...
    def add_input_of(self, earlier: Layer, delay: int) -> None: ...

class Convolution(Layer):
    def __init__(
        self,
        weights: NDArray[np.int8],
        scales: Floats,
        biases: Floats,
        positions: int,
        stride: int,
        rectify: bool,
    ) -> None: ...

class Depthwise(Layer):
    def __init__(self, weights: Floats, biases: Floats, dilation: int) -> None: ...

class Network:
    def __init__(
        self, layers: Sequence[Layer], stack: int, planes: int, bands: int, lookahead: int
    ) -> None: ...
    def reset(self) -> None: ...
    def accept(self, features: Floats) -> Floats: ...
    def finish(self) -> Floats: ...
