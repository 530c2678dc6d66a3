"""Small models with random numbers in them."""

from dataclasses import replace

import numpy as np

from models.acoustic import Decoding, Layer, Neighbours, PhoneModel, Units, WordModel, quantised
from models.frontend import PRESETS, SPECTRUM

DECODING = Decoding(1e9, -0.5, 0.0, -3.0, -1e4, {"word": 1.0, "rival.margin": 0.5})


def random_units(names, sizes, seed=0):
    rng = np.random.default_rng(seed)
    transitions = np.log(rng.dirichlet([3, 3, 1], sum(sizes)))
    durations = np.column_stack([np.log(sizes) + 0.5, rng.uniform(0.3, 0.6, len(sizes))])
    return Units(tuple(names), tuple(sizes), np.float32(transitions), np.float32(durations))


def word_model(sizes=(1, 2, 3, 2), seed=0, **decoding):
    """It knows the words "b", "c", "d" and so on: one for each size but that of the silence."""
    rng = np.random.default_rng(seed)
    units = random_units(("sil", *"bcdefgh"[: len(sizes) - 1]), sizes, seed)
    weights = np.float32(rng.dirichlet([1, 1], sum(sizes)))
    means, variances = np.float32(rng.uniform(0.5, 2, (2, sum(sizes), 2, 18)))
    decoding = replace(DECODING, **decoding)
    return WordModel("en", PRESETS["thesis"], units, decoding, weights, means - 1, variances)


def random_layer(shape, seed=0, **options):
    rng = np.random.default_rng(seed)
    weights = np.float32(rng.normal(0, 1.4 / np.prod(shape[1:]) ** 0.5, shape))
    return quantised(weights, rng.normal(0, 0.3, shape[0]), **options)


def random_filter(taps, channels, **options):
    values = np.float32(np.random.default_rng(taps).normal(0, 0.5, (taps + 1, channels)))
    return Layer(values[1:], values[0], **options)


def phone_model(stack=2, lookahead_steps=3):
    """It has every kind of layer, in sizes that fill no vector, and the phones of "no" and "go"."""
    layers = (
        random_layer((5, 2, 3, 2 * stack), stride=2, rectify=True),
        random_layer((16, 1, 3, 5)),
        random_filter(3, 16, dilation=2),
        random_layer((24, 1, 1, 16), rectify=True),
        random_layer((16, 1, 1, 24), shortcut=(2, 1)),
        random_layer((9, 1, 1, 16)),
    )
    front_end = replace(SPECTRUM, bands=8, channel_prior=(-1.0,) * 8)
    units = random_units(("sil", "n", "g", "o", "w"), (1, 2, 2, 2, 2))
    log_priors = np.float32(np.log(np.arange(1, 10) / 45))
    return PhoneModel(
        "en", front_end, units, DECODING, layers, stack, lookahead_steps, log_priors, 0.7
    )


def model_with_neighbours():
    priors = np.float32(np.log(np.random.default_rng(0).dirichlet(np.ones(5), (5, 2))))
    neighbours = Neighbours(random_layer((10, 1, 1, 16), seed=1), priors)
    return replace(phone_model(), neighbours=neighbours)
