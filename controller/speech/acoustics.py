"""Loads a model, and turns its numbers into a stream of state scores."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controller.errors import ConfigError
from controller.language.builtin import builtin_grammar
from controller.speech.frontend import open_front_end
from controller.textfile import read_bytes
from kernels import network
from kernels.arrays import Floats
from kernels.gaussian import GaussianMixtures
from kernels.vector import instruction_set
from models.acoustic import Model, PhoneModel
from models.container import MAX_BYTES, ModelError
from models.storage import model_from_bytes, shipped_model


def load_model(path: str | Path | None, language: str = "pt-BR") -> Model:
    """The model in a file, or for None the one that is shipped for the language."""
    if path is None:
        builtin_grammar(language)  # names the languages, if this is none of them
        path = shipped_model(language)
    try:
        return model_from_bytes(read_bytes(Path(path), "model", MAX_BYTES))
    except ModelError as error:
        raise ConfigError(
            f"{path}: cannot use this model: {error}. "
            "Copy it again, or make one with `servoz train` or `servoz adapt`."
        ) from None


class Sound(NamedTuple):
    """What a model made of an utterance, with a row for each step."""

    scores: Floats  # of the states
    guesses: Floats  # of the neighbours, with no columns if the model makes none


def open_network(model: PhoneModel, guesses: bool = False) -> network.Network:
    """Feature frames in, scaled log likelihoods out (up to a constant for each step). With
    `guesses`, those of the neighbours follow them.
    """
    *trunk, last = model.with_guesses() if guesses else model.layers
    priors = np.pad(model.log_priors, (0, len(last.biases) - len(model.log_priors)))
    last = replace(last, biases=last.biases - np.float32(model.prior_scale) * priors)
    layers: list[network.Layer] = []
    for layer, (positions, _) in zip((*trunk, last), model.shapes, strict=False):
        layers.append(
            network.Depthwise(layer.weights, layer.biases, layer.dilation)
            if layer.scales is None
            else network.Convolution(
                layer.weights, layer.scales, layer.biases, positions, layer.stride, layer.rectify
            )
        )
        if layer.shortcut:
            layers[-1].add_input_of(layers[layer.shortcut[0]], layer.shortcut[1])
    settings = model.front_end
    return network.Network(
        layers, model.stack, settings.deltas + 1, settings.bands, model.lookahead_steps
    )


class Scorer:
    """Samples at the model's rate in; [steps, states] out, as soon as they are known."""

    def __init__(self, model: Model) -> None:
        try:
            instruction_set()
        except ValueError as error:
            raise ConfigError(str(error)) from None
        self._front_end = open_front_end(model.front_end)
        self._states, self._network = len(model.units.transitions), None
        self._rows: list[Floats] = []
        if isinstance(model, PhoneModel):
            self._network = open_network(model, guesses=True)
            self._score = self._network.accept
        else:
            self._score = GaussianMixtures(model.weights, model.means, model.variances).scores

    def reset(self) -> None:
        self._front_end.reset()
        self._rows = []
        if self._network:
            self._network.reset()

    def accept(self, samples: Floats) -> Floats:
        return self._kept(self._score(self._front_end.accept(samples)))

    def finish(self) -> Floats:
        rows = self._score(self._front_end.finish())
        return self._kept(np.concatenate([rows, self._network.finish()]) if self._network else rows)

    def sound(self) -> Sound:
        """All that was scored since the last reset. Call `finish` first."""
        rows = np.concatenate(self._rows)
        return Sound(
            np.ascontiguousarray(rows[:, : self._states]),
            np.ascontiguousarray(rows[:, self._states :]),
        )

    def sound_of(self, samples: Floats) -> Sound:
        """One whole recording."""
        self.reset()
        self.accept(samples)
        self.finish()
        return self.sound()

    def scores_of(self, samples: Floats) -> Floats:
        return self.sound_of(samples).scores

    def _kept(self, rows: Floats) -> Floats:
        self._rows.append(rows)
        return np.ascontiguousarray(rows[:, : self._states])
