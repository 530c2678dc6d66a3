import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose, assert_array_equal

from controller.speech.acoustics import Scorer, load_model, open_network
from kernels.network import Convolution, Depthwise, Network
from tests.kernels.signals import babble, random_blocks, streamed
from tests.models.tiny import phone_model

pytestmark = pytest.mark.usefixtures("each_instruction_set")


def in_seven_bits(patches):
    low = np.minimum(patches.min(axis=-1, keepdims=True), 0)
    step = (np.maximum(patches.max(axis=-1, keepdims=True), 1e-20) - low) / 127
    return low + step * np.floor((patches - low) / step + 0.5)


def delayed(x, steps):
    return np.concatenate([np.zeros((steps, *x.shape[1:])), x])[: len(x)]


def plain_layer(layer, x, rounded):
    """x: [steps, positions, channels]."""
    taps = np.stack([delayed(x, d) for d in range(layer.history, -1, -layer.dilation)], axis=2)
    if layer.scales is None:
        return (taps * layer.weights).sum(axis=2) + layer.biases
    windows = sliding_window_view(taps, layer.weights.shape[2], axis=1)[:, :: layer.stride]
    patches = windows.swapaxes(3, 4).reshape(*windows.shape[:2], -1)
    weights = layer.weights.reshape(len(layer.scales), -1) * layer.scales[:, None]
    y = rounded(patches) @ np.float64(weights.T) + layer.biases
    return np.maximum(y, 0) if layer.rectify else y


def plain_network(model, frames, rounded=in_seven_bits):
    padding = -len(frames) % model.stack + model.lookahead_steps * model.stack
    frames = np.pad(np.float64(frames), ((0, padding), (0, 0)), mode="edge")
    inputs = [frames.reshape(len(frames) // model.stack, -1, model.front_end.bands).swapaxes(1, 2)]
    for layer in model.layers:
        y = plain_layer(layer, inputs[-1], rounded)
        if layer.shortcut:
            y += delayed(inputs[layer.shortcut[0]], layer.shortcut[1])
        inputs.append(y)
    return inputs[-1][model.lookahead_steps :, 0] - model.prior_scale * model.log_priors


def random_frames(model, count):
    return np.float32(np.random.default_rng(count).normal(-1, 2, (count, model.front_end.width)))


@pytest.mark.parametrize(("stack", "lookahead"), [(1, 0), (2, 3), (3, 20)])
@pytest.mark.parametrize("count", [1, 2, 7, 48, 101])
def test_a_network_matches_plain_numpy(stack, lookahead, count):
    model = phone_model(stack, lookahead)
    frames = random_frames(model, count)
    rows = streamed(open_network(model), [frames])
    assert_allclose(rows, plain_network(model, frames), atol=1e-4)


@pytest.mark.parametrize("language", ["en", "pt-BR"])
def test_a_shipped_network_loses_little_to_its_seven_bit_activations(language):
    model = load_model(None, language)
    frames = random_frames(model, 60)
    exact = plain_network(model, frames, rounded=lambda patches: patches)
    error = streamed(open_network(model), [frames]) - exact
    assert np.sqrt(np.mean(error**2)) < 0.1 * exact.std()


@pytest.mark.parametrize("weight", [127, -127])
def test_the_largest_products_do_not_saturate(weight):
    inputs = 16_384
    weights = np.full((16, 1, 1, inputs), weight, np.int8)
    layer = Convolution(weights, np.ones(16), np.zeros(16), 1, 1, False)
    rows = Network([layer], 1, inputs, 1, 0).accept(np.full((5, inputs), 127, np.float32))
    assert_allclose(rows, np.full((5, 16), 127 * weight * inputs), rtol=1e-6)


@pytest.mark.parametrize("values", [range(-127, 128), (127, 2, 3, 0, -2, -3, -127), (64, 65, -65)])
def test_sums_are_exact_on_both_sides_of_what_16_bits_hold(values):
    rng = np.random.default_rng(0)
    weights = rng.choice(values, (48, 1, 1, 208)).astype(np.int8)
    codes = rng.choice([0, 126, 127, 127], (23, 208))
    layer = Convolution(weights, np.ones(48), np.zeros(48), 1, 1, False)
    rows = Network([layer], 1, 208, 1, 0).accept(np.float32(codes))
    assert_array_equal(rows, codes @ weights[:, 0, 0].T)


@pytest.mark.parametrize("longest", [1, 5, 70])
def test_any_blocks_give_the_batch_result_each_time(longest):
    model = phone_model(stack=3)
    network, frames = open_network(model), random_frames(model, 200)
    batch = streamed(network, [frames])
    assert_array_equal(streamed(network, random_blocks(frames, longest)), batch)
    network.accept(frames[:50])
    network.reset()
    assert_array_equal(streamed(network, [frames]), batch)


def test_a_row_comes_as_soon_as_its_lookahead_is_there():
    model = phone_model(stack=2, lookahead_steps=3)
    network = open_network(model)
    counts = [len(network.accept(frame[None])) for frame in random_frames(model, 12)]
    assert counts == [0, 0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 1]


@pytest.mark.parametrize("fault", [np.nan, np.inf, 3e38])
def test_an_absurd_frame_is_forgotten_with_the_history(fault):
    model = phone_model()
    frames = random_frames(model, 60)
    clean = streamed(open_network(model), [frames])
    frames[4, :3] = fault, -fault, fault
    assert_array_equal(streamed(open_network(model), [frames])[10:], clean[10:])


def dense(outputs=16, inputs=16, weight=1, positions=1, stride=1, window=1):
    weights = np.full((outputs, 1, window, inputs), weight, np.int8)
    return Convolution(weights, np.ones(outputs), np.zeros(outputs), positions, stride, False)


MISFITS = {
    "a weight of -128": lambda: dense(weight=-128),
    "a window wider than the input": lambda: dense(window=2),
    "no stride": lambda: dense(stride=0),
    "sums beyond 32 bits": lambda: dense(inputs=70_000),
    "channels that fill no vector": lambda: Depthwise(np.ones((2, 15)), np.ones(15), 1),
    "a vast dilation": lambda: Depthwise(np.ones((2, 16)), np.ones(16), 2**30),
    "a shortcut of another width": lambda: dense().add_input_of(dense(inputs=8), 0),
    "a shortcut beyond the history": lambda: dense().add_input_of(dense(), 1),
    "layers of other widths": lambda: Network([dense(outputs=8), dense()], 1, 16, 1, 0),
    "a layer after itself": lambda: Network([dense()] * 2, 1, 16, 1, 0),
    "frames of another width": lambda: open_network(phone_model()).accept(np.ones((1, 3), "f")),
}


@pytest.mark.parametrize("misfit", MISFITS)
def test_what_would_overrun_a_buffer_is_refused(misfit):
    with pytest.raises(ValueError):
        MISFITS[misfit]()


@pytest.mark.parametrize("longest", [1, 7, 70])
def test_a_shipped_model_gives_its_scores_and_guesses_in_any_blocks(longest):
    scorer, samples = Scorer(load_model(None, "pt-BR")), babble(1)
    batch = scorer.sound_of(samples)
    scorer.reset()
    assert_array_equal(streamed(scorer, random_blocks(samples, 80 * longest)), batch.scores)
    assert_array_equal(scorer.sound().guesses, batch.guesses)
