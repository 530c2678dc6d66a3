"""Shipped models as a network that can go on training: the reverse of `export`."""

from __future__ import annotations

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from models.acoustic import Layer, PhoneModel
from recipes.examples import STACK
from recipes.network import (
    DELTA_SCALE,
    STATIC_MEAN,
    STATIC_SCALE,
    Mixer,
    Network,
    neighbour_columns,
    state_columns,
)


def restored(models: Mapping[str, PhoneModel], features: Tensor) -> Network:
    """The models share their trunk. `features` is a batch, from which the norms get their scale."""
    network: Network = Network().eval()
    first, second, merge, *blocks, last, _ = next(iter(models.values())).layers
    with torch.no_grad():
        spread = torch.tensor([STATIC_SCALE, DELTA_SCALE] * STACK)[:, None, None]
        centre = torch.tensor([STATIC_MEAN, 0.0] * STACK)[:, None, None]
        weights = _weights(first).permute(0, 3, 1, 2)
        network.first.weight.copy_(weights * spread)
        network.first_norm.bias.copy_(_biases(first) + (weights * centre).sum(dim=(1, 2, 3)))
        network.second.weight.copy_(_weights(second).permute(0, 3, 1, 2))
        network.second_norm.bias.copy_(_biases(second))
        _set_dense(network.merge, merge)
        for index, block in enumerate(network.blocks):
            mixer, expand, project = blocks[3 * index : 3 * index + 3]
            _set_mixer(block.mixer, mixer)
            _set_dense(block.expand, expand)
            block.project.weight.copy_(_weights(project).flatten(1))
        _set_mixer(network.last, last)
        network.neighbours.weight.zero_()
        for language, model in models.items():
            _set_rows(network.heads[language], state_columns(language), model.layers[-1])
            if model.neighbours:
                _set_rows(network.neighbours, neighbour_columns(language), model.neighbours.layer)
        _unfold_norms(network, features)
    return network


def _weights(layer: Layer) -> Tensor:
    assert layer.scales is not None
    return torch.tensor(layer.weights * layer.scales[:, None, None, None])


def _biases(layer: Layer) -> Tensor:
    return torch.tensor(layer.biases)


def _set_dense(linear: nn.Linear, layer: Layer) -> None:
    linear.weight.copy_(_weights(layer).flatten(1))
    linear.bias.copy_(_biases(layer))


def _set_rows(linear: nn.Linear, rows: list[int], layer: Layer) -> None:
    linear.weight[rows] = _weights(layer).flatten(1)
    linear.bias[rows] = _biases(layer)


def _set_mixer(mixer: Mixer, layer: Layer) -> None:
    mixer.filter.weight[:, 0, 0] = torch.tensor(layer.weights).T
    mixer.norm.bias.copy_(_biases(layer))


def _unfold_norms(network: Network, features: Tensor) -> None:
    """Each norm only adds its bias so far. Give it its input's statistics, and their undoing."""

    def unfold(norm: nn.BatchNorm1d | nn.BatchNorm2d, inputs: tuple[Tensor]) -> None:
        variance, mean = torch.var_mean(inputs[0].float().transpose(0, 1).flatten(1), dim=1)
        norm.running_mean.copy_(mean)
        norm.running_var.copy_(variance)
        norm.weight.copy_((variance + norm.eps).sqrt())
        norm.bias.add_(mean)

    norms = [m for m in network.modules() if isinstance(m, nn.BatchNorm1d | nn.BatchNorm2d)]
    hooks = [norm.register_forward_pre_hook(unfold) for norm in norms]
    network(features)
    for hook in hooks:
        hook.remove()
