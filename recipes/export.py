"""A trained network as a shipped model: normalisations folded in, and weights in eight bits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from kernels.arrays import Floats
from models.acoustic import IMPOSSIBLE, Decoding, Layer, Neighbours, PhoneModel, Units, quantised
from models.frontend import FrontEnd
from models.phones import LANGUAGE_PHONES, PHONES
from recipes.corpus import Recording
from recipes.criterion import Statistics
from recipes.examples import LOOKAHEAD_STEPS, STACK
from recipes.network import (
    DELTA_SCALE,
    STATIC_MEAN,
    STATIC_SCALE,
    Mixer,
    Network,
    neighbour_columns,
    state_columns,
)

PRIOR_SCALE = 0.5  # less than in training, as that inserts fewer words for held-out speakers
# Calibration fills in the confidence.
DECODING = Decoding(
    beam=45.0,
    word_score=0.0,
    duration_weight=1.0,
    loop_score=-3.0,
    jump_score=IMPOSSIBLE,
    confidence={},
)


def export(
    network: Network,
    language: str,
    settings: FrontEnd,
    statistics: Statistics,
    recordings: Sequence[Recording],
    with_neighbours: bool = False,
) -> PhoneModel:
    columns, names = state_columns(language), LANGUAGE_PHONES[language]
    transitions = statistics.transitions[columns]
    units = Units(
        names,
        (1,) + (2,) * (len(names) - 1),
        np.where(transitions > -20, transitions, np.float32(IMPOSSIBLE)),
        _durations(language, recordings),
    )
    with torch.no_grad():
        layers = _trunk(network)
        head = network.heads[language]
        layers.append(_dense(head.weight[columns], head.bias[columns]))
    log_priors = statistics.log_priors[columns]
    return PhoneModel(
        language,
        settings,
        units,
        DECODING,
        tuple(layers),
        STACK,
        LOOKAHEAD_STEPS,
        log_priors,
        PRIOR_SCALE,
        _neighbours(network, language, statistics) if with_neighbours else None,
    )


def _neighbours(network: Network, language: str, statistics: Statistics) -> Neighbours:
    columns, head = neighbour_columns(language), network.neighbours
    phones = columns[: len(columns) // 2]
    priors = np.ascontiguousarray(statistics.neighbour_priors[phones][:, :, phones])
    return Neighbours(_dense(head.weight[columns], head.bias[columns]), priors)


def _durations(language: str, recordings: Sequence[Recording]) -> Floats:
    own = [r.segments for r in recordings if r.source.language == language and not r.source.tongues]
    phones, _, starts, ends = np.concatenate(own).T
    steps = (ends - starts) / STACK
    rows = []
    for phone in map(PHONES.index, LANGUAGE_PHONES[language]):
        lengths = steps[phones == phone] if (phones == phone).sum() > 10 else steps[phones > 0]
        rows.append((np.log(lengths.mean()), max(np.log(lengths).std(), 0.1)))
    return np.array(rows, np.float32)


def _trunk(network: Network) -> list[Layer]:
    spread = torch.tensor([STATIC_SCALE, DELTA_SCALE] * STACK)[:, None, None]
    centre = torch.tensor([STATIC_MEAN, 0.0] * STACK)[:, None, None]
    weights, biases = _folded(network.first.weight / spread, network.first_norm)
    biases = biases - (weights * centre).sum(dim=(1, 2, 3))
    layers = [
        _convolution(weights, biases),
        _convolution(*_folded(network.second.weight, network.second_norm)),
    ]
    merge = network.merge.weight.view(-1, 1, 8, network.second.out_channels)
    layers.append(quantised(merge.detach().numpy(), network.merge.bias.detach().numpy()))
    for block in network.blocks:
        shortcut = len(layers), block.lookahead
        layers.append(_filter(block.mixer))
        layers.append(_dense(block.expand.weight, block.expand.bias, rectify=True))
        layers.append(_dense(block.project.weight, torch.zeros(len(merge)), shortcut=shortcut))
    return [*layers, _filter(network.last)]


def _folded(weights: Tensor, norm: nn.BatchNorm1d | nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    gain = norm.weight / (norm.running_var + norm.eps).sqrt()
    return weights * gain[:, None, None, None], norm.bias - gain * norm.running_mean


def _convolution(weights: Tensor, biases: Tensor) -> Layer:
    return quantised(weights.permute(0, 2, 3, 1).numpy(), biases.numpy(), stride=2, rectify=True)


def _dense(
    weights: Tensor, biases: Tensor, rectify: bool = False, shortcut: tuple[int, int] | None = None
) -> Layer:
    return quantised(
        weights.detach()[:, None, None].numpy(), biases.detach().numpy(), 1, rectify, shortcut
    )


def _filter(mixer: Mixer) -> Layer:
    weights, biases = _folded(mixer.filter.weight, mixer.norm)
    return Layer(weights[:, 0, 0].T.contiguous().numpy(), biases.numpy(), dilation=mixer.dilation)
