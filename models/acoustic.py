"""Acoustic models as plain values. Each checks itself when it is made, so that whatever its file
held, a kernel only ever sees shapes that fit and numbers that are finite.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.container import ModelError
from models.frontend import FrontEnd

Floats = NDArray[np.float32]

IMPOSSIBLE = -1e4  # stands for the logarithm of zero, which a file cannot hold
MAX_STATES = 100_000
MAX_NEIGHBOURS = 128
MAX_LAYERS = 128
MAX_LAYER_VALUES = 16_384  # in one step
MAX_PRODUCTS = 50_000_000  # in one step; the shipped networks need about 2 million


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ModelError(complaint)


def _require_array(
    array: NDArray[Any], shape: tuple[int, ...], name: str, top: float = 1e6
) -> None:
    fits = array.dtype == np.float32 and array.shape == shape
    require(
        fits and array.size and np.abs(array).max() <= top, f"its {name} are out of shape or range"
    )


@dataclass(frozen=True, eq=False)
class Units:
    """One left-to-right HMM for each word or phone. The first is silence."""

    names: tuple[str, ...]
    sizes: tuple[int, ...]  # in states
    # [states, 3]: the log odds to stay, to step and to skip. Landing just past a unit leaves it.
    transitions: Floats
    durations: Floats  # [units, 2]: the mean and the deviation of the log of its length in steps

    def __post_init__(self) -> None:
        require(
            1 < len(set(self.names)) == len(self.names) == len(self.sizes), "its units disagree"
        )
        require(min(self.sizes) > 0 and sum(self.sizes) <= MAX_STATES, "it has too many states")
        _require_array(self.transitions, (sum(self.sizes), 3), "transitions")
        _require_array(self.durations, (len(self.names), 2), "durations", top=20)
        require(self.transitions.max() <= 1e-3, "its transitions are no log probabilities")
        require(self.durations[:, 1].min() >= 1e-3, "its durations have no spread")

    @cached_property
    def starts(self) -> NDArray[np.intp]:
        """Each unit's first state, and then the number of states."""
        return np.cumsum((0, *self.sizes))

    @cached_property
    def of_states(self) -> NDArray[np.intp]:
        """The unit that each state belongs to."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def moves(self) -> Floats:
        """[states, 4]: to stay, to step and to skip within the unit, and to leave it; or -inf."""
        moves = np.full((len(self.transitions), 4), -np.inf, np.float32)
        moves[:, :3] = np.where(self.transitions > IMPOSSIBLE, self.transitions, -np.inf)
        last = self.starts[1:] - 1
        before_last = last[np.array(self.sizes) > 1] - 1
        moves[last, 3], moves[before_last, 3] = moves[last, 1], moves[before_last, 2]
        moves[last, 1:3] = moves[before_last, 2] = -np.inf
        return moves


@dataclass(frozen=True)
class Decoding:
    """How the search weighs this model's scores, and how its evidence becomes a confidence."""

    beam: float
    word_score: float  # added for each word; negative values discourage insertions
    duration_weight: float
    # The free loop, against which a sentence is judged, pays these for each unit, and for a jump
    # from any state to any other.
    loop_score: float
    jump_score: float
    # Weights of the log odds that a sentence is right; see controller.speech.confidence.
    confidence: Mapping[str, float]
    # A word must last more steps than this many times its states.
    min_steps_per_state: float = 0.0

    def __post_init__(self) -> None:
        scores = self.beam, self.word_score, self.loop_score, self.jump_score
        require(
            all(abs(x) <= 1e9 for x in (*scores, *self.confidence.values())), "a weight is absurd"
        )
        require(
            self.beam > 0 and 0 <= self.duration_weight <= 1e4, "its search settings are absurd"
        )
        require(0 <= self.min_steps_per_state <= 100, "its shortest duration is absurd")


@dataclass(frozen=True, eq=False)
class WordModel:
    """Whole-word HMMs with diagonal Gaussian mixtures. A weight of 0 leaves a component out."""

    language: str
    front_end: FrontEnd
    units: Units
    decoding: Decoding
    weights: Floats  # [states, mixtures]
    means: Floats  # [states, mixtures, features]
    variances: Floats

    def __post_init__(self) -> None:
        shape = (len(self.units.transitions), *self.weights.shape[1:2], self.front_end.width)
        require(len(shape) == 3, "its mixture weights are out of shape")
        _require_array(self.weights, shape[:2], "mixture weights", top=1.001)
        _require_array(self.means, shape, "means", top=1e4)
        _require_array(self.variances, shape, "variances", top=1e12)
        require(self.weights.min() >= 0 and self.weights.max(axis=1).min() > 0, "a state is empty")
        require(self.variances.min() >= 1e-10, "a variance is not positive")

    @property
    def step_s(self) -> float:
        return self.front_end.frame_s


@dataclass(frozen=True, eq=False)
class Layer:
    """One causal layer over [positions, channels], with the oldest tap first.

    int8 weights [outputs, taps, window, channels], times `scales`, slide over the positions by
    `stride`. Without scales, float weights [taps, channels] filter each channel on its own, their
    taps `dilation` steps apart. A `shortcut` (layer, delay) adds that layer's delayed input.
    """

    weights: NDArray[Any]
    biases: Floats
    scales: Floats | None = None
    stride: int = 1
    dilation: int = 1
    rectify: bool = False
    shortcut: tuple[int, int] | None = None

    def __post_init__(self) -> None:
        require(0 < self.stride <= 64 and 0 < self.dilation <= 64, "a stride or dilation is absurd")
        if self.scales is None:
            require(self.weights.ndim == 2 and not self.rectify, "a filter is out of shape")
            _require_array(self.weights, self.weights.shape, "filters", top=1e4)
            _require_array(self.biases, self.weights.shape[1:], "biases", top=1e4)
            require(len(self.biases) % 16 == 0, "a filter's channels are no multiple of 16")
        else:
            is_int8 = self.weights.dtype == np.int8 and self.weights.ndim == 4
            require(is_int8 and self.weights.min() >= -127, "its weights are out of shape or range")
            require(self.dilation == 1, "only filters can be dilated")
            _require_array(self.scales, self.weights.shape[:1], "scales", top=1e2)
            _require_array(self.biases, self.weights.shape[:1], "biases", top=1e4)
        require(self.history <= 64, "a layer looks back too far")

    @property
    def history(self) -> int:
        return int(self.weights.shape[0 if self.scales is None else 1] - 1) * self.dilation


def quantised(
    weights: Floats,
    biases: Floats,
    stride: int = 1,
    rectify: bool = False,
    shortcut: tuple[int, int] | None = None,
) -> Layer:
    """The layer nearest to float weights [outputs, taps, window, channels]."""
    scales = (np.abs(weights).max(axis=(1, 2, 3)) / 127 + 1e-20).astype(np.float32)
    codes = np.rint(weights / scales[:, None, None, None]).astype(np.int8, order="C")
    return Layer(codes, biases.astype(np.float32), scales, stride, 1, rectify, shortcut)


@dataclass(frozen=True, eq=False)
class Neighbours:
    """A second last layer, which guesses the unit before the present one, and then the one after.

    Its outputs are log odds, to be added to `log_priors`: [present unit, 2, units].
    """

    layer: Layer
    log_priors: Floats


@dataclass(frozen=True, eq=False)
class PhoneModel:
    """A network whose outputs, less `prior_scale` times the log priors, score phones' states."""

    language: str
    front_end: FrontEnd
    units: Units
    decoding: Decoding
    layers: tuple[Layer, ...]
    stack: int  # frames in a step
    lookahead_steps: int
    log_priors: Floats
    prior_scale: float
    neighbours: Neighbours | None = None

    def __post_init__(self) -> None:
        require(
            0 < len(self.layers) <= MAX_LAYERS and not self.front_end.cepstra, "it has no network"
        )
        require(0 < self.stack <= 16 and 0 <= self.lookahead_steps <= 64, "its steps are absurd")
        require(0 <= self.prior_scale <= 10, "its prior scale is absurd")
        _require_array(self.log_priors, self.units.transitions.shape[:1], "priors", top=100)
        require(self.shapes[-1] == (1, len(self.log_priors)), "its outputs are not its states")
        require(self.layers[-1].scales is not None, "its last layer is a filter")
        if self.neighbours:
            units, last, layer = len(self.units.names), self.layers[-1], self.neighbours.layer
            _require_array(self.neighbours.log_priors, (units, 2, units), "neighbours", top=80)
            fits = layer.weights.shape == (2 * units, *last.weights.shape[1:])
            is_plain = not (last.shortcut or last.rectify) and layer.scales is not None
            require(fits and is_plain and units <= MAX_NEIGHBOURS, "its neighbours do not fit")

    @property
    def step_s(self) -> float:
        return self.front_end.frame_s * self.stack

    def with_guesses(self) -> tuple[Layer, ...]:
        """The layers, of which the last also gives the neighbours' outputs, after its own."""
        if not self.neighbours:
            return self.layers
        own, other = self.layers[-1], self.neighbours.layer
        assert own.scales is not None and other.scales is not None
        pairs = (own.weights, other.weights), (own.biases, other.biases), (own.scales, other.scales)
        weights, biases, scales = map(np.concatenate, pairs)
        return (*self.layers[:-1], Layer(weights, biases, scales, own.stride))

    @cached_property
    def shapes(self) -> list[tuple[int, int]]:
        """The positions and channels that each layer takes, and then those that the last gives."""
        shapes = [(self.front_end.bands, self.stack * (self.front_end.deltas + 1))]
        products = 0
        for index, layer in enumerate(self.layers):
            positions, channels = shapes[-1]
            require(layer.weights.shape[-1] == channels, "a layer does not fit the one before it")
            if layer.scales is None:
                require(positions == 1, "a filter is given more than one position")
            else:
                channels, _, window, _ = layer.weights.shape
                require(window <= positions, "a layer's window is wider than its input")
                require(layer.weights[0].size <= MAX_LAYER_VALUES, "a layer is too large")
                positions = (positions - window) // layer.stride + 1
            products += positions * layer.weights.size
            require(
                positions * channels <= MAX_LAYER_VALUES and products <= MAX_PRODUCTS,
                "it is too large",
            )
            if layer.shortcut:
                origin, delay = layer.shortcut
                fits = 0 <= origin <= index and shapes[origin] == (positions, channels)
                require(
                    fits and 0 <= delay <= self.layers[origin].history, "a shortcut does not fit"
                )
            shapes.append((positions, channels))
        return shapes


Model = WordModel | PhoneModel
