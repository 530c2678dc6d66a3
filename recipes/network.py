"""The network as it is trained: one trunk, and one output layer for each language."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from models.frontend import SPECTRUM
from models.phones import LANGUAGE_PHONES, PHONES
from recipes.examples import LOOKAHEAD_STEPS, STACK
from recipes.products import HAS_BFLOAT16, Dense

WIDTH = 256
STATES = 2 * len(PHONES)
# Taps, dilation and steps of look-ahead. With the second convolution's step, they make four.
BLOCKS = ((3, 1, 1), (5, 1, 1), (5, 1, 1), (5, 1, 0), (3, 2, 0), (3, 3, 0))
STATIC_MEAN, STATIC_SCALE, DELTA_SCALE = -3.0, 3.0, 2.0


def state_columns(language: str) -> list[int]:
    """The outputs that a language uses. Silence has one state, and every other phone two."""
    phones = [PHONES.index(phone) for phone in LANGUAGE_PHONES[language]]
    return [2 * phone + half for phone in phones for half in range(2 if phone else 1)]


def neighbour_columns(language: str) -> list[int]:
    phones = [PHONES.index(phone) for phone in LANGUAGE_PHONES[language]]
    return [side * len(PHONES) + phone for side in range(2) for phone in phones]


class Mixer(nn.Module):
    """A causal filter for each channel, normalised: [batch, steps, width] -> [rows, width]."""

    def __init__(self, width: int, taps: int, dilation: int) -> None:
        super().__init__()
        self.taps, self.dilation = taps, dilation
        self.filter = nn.Conv2d(width, width, (1, taps), 1, 0, (1, dilation), width, bias=False)
        self.norm = nn.BatchNorm1d(width)

    def forward(self, x: Tensor) -> Tensor:
        padded = functional.pad(x, (0, 0, (self.taps - 1) * self.dilation, 0))
        mixed = self.filter(padded[:, None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        return self.norm(mixed.flatten(0, 2))


class Block(nn.Module):
    def __init__(self, width: int, taps: int, dilation: int, lookahead: int) -> None:
        super().__init__()
        self.lookahead = lookahead
        self.mixer = Mixer(width, taps, dilation)
        self.expand = Dense(width, 2 * width)
        self.project = Dense(2 * width, width, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        change = self.project(self.expand(self.mixer(x)).relu_()).view(x.shape)
        return change + (
            functional.pad(x, (0, 0, self.lookahead, -self.lookahead)) if self.lookahead else x
        )


class Network(nn.Module):
    def __init__(self, width: int = WIDTH) -> None:
        super().__init__()
        # Convolving along frequency lets one voice's lesson serve a longer or shorter vocal tract.
        self.first = nn.Conv2d(2 * STACK, 32, (1, 5), (1, 2), bias=False)
        self.second = nn.Conv2d(32, 48, (3, 4), (1, 2), (2, 0), bias=False)
        self.first_norm, self.second_norm = nn.BatchNorm2d(32), nn.BatchNorm2d(48)
        self.merge = Dense(8 * 48, width)
        self.blocks = nn.Sequential(*(Block(width, *shape) for shape in BLOCKS))
        self.last = Mixer(width, 2, 1)
        self.heads = nn.ModuleDict({name: Dense(width, STATES) for name in LANGUAGE_PHONES})
        self.neighbours = Dense(width, 2 * len(PHONES))  # the phone before, and the one after

    def forward(self, features: Tensor) -> Tensor:
        """[batch, STACK * (steps + LOOKAHEAD_STEPS), features] -> [batch, steps, width]."""
        statics, deltas = features.chunk(2, dim=2)
        x = torch.stack([(statics - STATIC_MEAN) / STATIC_SCALE, deltas / DELTA_SCALE], dim=2)
        x = x.view(len(x), -1, 2 * STACK, SPECTRUM.bands).permute(0, 2, 1, 3)
        with torch.autocast("cpu", torch.bfloat16, enabled=HAS_BFLOAT16):
            x = self.first_norm(self.first(x.contiguous(memory_format=torch.channels_last))).relu_()
            x = self.second(x)[:, :, :-2].contiguous(memory_format=torch.channels_last)
            x = self.second_norm(x).relu_()
            x = self.merge(x.permute(0, 2, 3, 1).flatten(2))
            return self.last(self.blocks(x)).view(x.shape)[:, LOOKAHEAD_STEPS:].float()
