"""A phone model's network in floating point, with the gradients that adaptation needs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kernels.arrays import Floats
from models.acoustic import Layer, PhoneModel, quantised


class FloatNetwork:
    """Values are [utterances, steps, positions, channels], as in kernels.network.

    `matrices` holds [outputs, inputs] for each layer with 8-bit weights; change them in place.
    """

    def __init__(self, model: PhoneModel) -> None:
        self._model, self._layers = model, model.with_guesses()
        self.matrices: dict[int, Floats] = {
            index: layer.weights.reshape(len(layer.scales), -1) * layer.scales[:, None]
            for index, layer in enumerate(self._layers)
            if layer.scales is not None
        }
        self._values: list[Floats] = []  # each layer's input, and then the last one's output
        self._patches: dict[int, Floats] = {}
        self._active: dict[int, Floats] = {}

    def logits(self, utterances: Sequence[Floats]) -> Floats:
        """Feature frames in; [utterances, steps of the longest, states and then guesses] out."""
        self._values = values = [self._stacked(utterances)]
        for index, layer in enumerate(self._layers):
            x = _padded(values[index], layer.history)
            if layer.scales is None:
                y = layer.biases + sum(
                    weights * x[:, steps] for weights, steps in _filter_taps(layer, x)
                )
            else:
                views = [x[view] for view in _patch_views(layer, x)]
                patches = views[0] if len(views) == 1 else np.concatenate(views, axis=3)
                self._patches[index] = rows = patches.reshape(-1, patches.shape[3])
                y = (rows @ self.matrices[index].T).reshape(*patches.shape[:3], -1)
                y += layer.biases
                if layer.rectify:
                    self._active[index] = np.sign(np.maximum(y, 0, out=y))
            if layer.shortcut:
                origin, delay = layer.shortcut
                y[:, delay:] += values[origin][:, : y.shape[1] - delay]
            values.append(y)
        return values[-1][:, self._model.lookahead_steps :, 0]

    def gradients(self, slope: Floats) -> dict[int, Floats]:
        """Of the matrices, given the loss's slope at the last call's logits."""
        slope = _padded(slope[:, :, None], self._model.lookahead_steps)
        gradients = {}
        shortcuts: dict[int, Floats] = {}  # the slopes that wait at each shortcut's origin
        for index, layer in reversed(list(enumerate(self._layers))):
            if layer.shortcut:
                origin, delay = layer.shortcut
                waiting = shortcuts.setdefault(origin, np.zeros_like(slope))
                waiting[:, : slope.shape[1] - delay] += slope[:, delay:]
            if layer.rectify:
                slope = slope * self._active[index]
            if index in self.matrices:
                gradients[index] = slope.reshape(-1, slope.shape[3]).T @ self._patches[index]
            if index == 0:
                break
            slope = self._slope_of_input(index, layer, slope)
            if index in shortcuts:
                slope += shortcuts.pop(index)
        return gradients

    def model(self) -> PhoneModel:
        """With the present matrices, in 8 bits again."""
        layers, neighbours = list(self._layers), self._model.neighbours
        for index, matrix in self.matrices.items():
            old = layers[index]
            weights = matrix.reshape(old.weights.shape)
            layers[index] = quantised(weights, old.biases, old.stride, old.rectify, old.shortcut)
        if neighbours:
            both, states = layers[-1], len(self._model.log_priors)
            layers[-1] = _outputs(both, slice(states))
            neighbours = replace(neighbours, layer=_outputs(both, slice(states, None)))
        return replace(self._model, layers=tuple(layers), neighbours=neighbours)

    def _slope_of_input(self, index: int, layer: Layer, slope: Floats) -> Floats:
        count, steps, positions, channels = self._values[index].shape
        if layer.scales is not None:
            rows = slope.reshape(-1, slope.shape[3]) @ self.matrices[index]
            slope = rows.reshape(*slope.shape[:3], -1)
            if slope.shape == self._values[index].shape:
                return slope
        x = np.zeros((count, layer.history + steps, positions, channels), slope.dtype)
        if layer.scales is None:
            for weights, taps in _filter_taps(layer, x):
                x[:, taps] += weights * slope
        else:
            for part, view in enumerate(_patch_views(layer, x)):
                x[view] += slope[..., part * channels : (part + 1) * channels]
        return x[:, layer.history :]

    def _stacked(self, utterances: Sequence[Floats]) -> Floats:
        """Each last frame repeats to fill the look-ahead, as it does in the kernel."""
        model = self._model
        steps = -(-max(map(len, utterances)) // model.stack) + model.lookahead_steps
        frames = np.arange(steps * model.stack)
        x = np.stack([features.take(frames, axis=0, mode="clip") for features in utterances])
        return x.reshape(len(x), steps, -1, model.front_end.bands).swapaxes(2, 3)


def softmax(logits: Floats) -> Floats:
    # The floor keeps denormal numbers, which are slow, out of the gradients.
    odds = np.exp(np.maximum(logits - logits.max(axis=-1, keepdims=True), -25))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def _outputs(layer: Layer, rows: slice) -> Layer:
    assert layer.scales is not None
    return Layer(layer.weights[rows], layer.biases[rows], layer.scales[rows], layer.stride)


def _padded(x: Floats, steps: int) -> Floats:
    return np.concatenate([np.zeros((len(x), steps, *x.shape[2:]), x.dtype), x], 1) if steps else x


def _filter_taps(layer: Layer, padded: Floats) -> Iterator[tuple[Floats, slice]]:
    steps = padded.shape[1] - layer.history
    for tap, weights in enumerate(layer.weights):
        yield weights, slice(tap * layer.dilation, tap * layer.dilation + steps)


def _patch_views(layer: Layer, padded: Floats) -> Iterator[tuple[slice, slice, slice]]:
    """Where the inputs of each tap and window position lie, in the order of the weights."""
    _, taps, window, _ = layer.weights.shape
    steps, places = padded.shape[1] - layer.history, padded.shape[2] - window + 1
    for tap, offset in np.ndindex(taps, window):
        yield slice(None), slice(tap, tap + steps), slice(offset, offset + places, layer.stride)
