import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from controller.errors import ConfigError
from controller.speech.acoustics import Scorer, load_model
from models.acoustic import PhoneModel
from models.container import MAX_BYTES, ModelError, pack, unpack
from models.phones import LANGUAGE_PHONES
from models.storage import model_from_bytes, model_to_bytes, save_model
from tests.kernels.signals import babble
from tests.models.hostile import NASTY, edited, is_usable, places, seal, unseal
from tests.models.tiny import (
    model_with_neighbours,
    phone_model,
    random_filter,
    random_units,
    word_model,
)

STORED = Path(__file__).parents[1] / "stored" / "phones-v1.model"


@pytest.fixture(params=[word_model, phone_model, model_with_neighbours])
def model(request):
    return request.param()


@pytest.fixture
def data(model):
    return model_to_bytes(model)


def test_a_saved_model_scores_as_it_did_and_saves_to_the_same_bytes(model, data, tmp_path):
    save_model(model, tmp_path / "m")
    loaded = load_model(tmp_path / "m")
    assert_array_equal(Scorer(loaded).scores_of(babble(0.3)), Scorer(model).scores_of(babble(0.3)))
    version = 2 if getattr(model, "neighbours", None) else 1
    assert model_to_bytes(loaded) == data == seal(*unseal(data), version)


def test_a_phone_model_of_format_1_still_gives_its_scores():
    model = load_model(STORED)
    t = np.arange(4000) / 16_000
    scores = Scorer(model).scores_of(np.float32(0.3 * np.sin(2 * np.pi * 8000 * t * t)))
    assert (model.language, model.units.names) == ("en", ("sil", "n", "g", "o", "w"))
    assert scores.shape == (12, 9)
    by_plain_numpy = [0.29, 4.34, -5.18, 9.4, -3.11, -6.38, -3.26, -4.82, 0.83]
    assert_allclose(scores.mean(axis=0), by_plain_numpy, atol=0.05)
    assert is_usable(STORED.read_bytes())


def test_a_phone_model_of_format_2_still_gives_its_scores_and_guesses():
    model, samples = load_model(STORED.with_name("phones-v2.model")), babble(0.3)
    guessing = replace(
        model,
        layers=(*model.layers[:-1], model.neighbours.layer),
        units=random_units("abcde", (2,) * 5),
        log_priors=np.zeros(10, np.float32),
        neighbours=None,
    )
    sound = Scorer(model).sound_of(samples)
    assert_array_equal(sound.scores, Scorer(load_model(STORED)).scores_of(samples))
    assert_array_equal(sound.guesses, Scorer(guessing).scores_of(samples))
    assert model.neighbours.log_priors.shape == (5, 2, 5)


@pytest.mark.parametrize("language", LANGUAGE_PHONES)
def test_a_shipped_model_has_every_phone_of_its_language(language):
    model = load_model(None, language)
    assert isinstance(model, PhoneModel)
    assert (model.language, model.units.names) == (language, LANGUAGE_PHONES[language])


def test_a_file_that_is_cut_or_changed_at_any_byte_is_refused(data):
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]):
            with pytest.raises(ModelError):
                model_from_bytes(damaged)


def test_any_value_in_any_field_is_refused_or_harmless(data):
    outcomes = set()
    for path in places(json.loads(unseal(data)[0])):
        for value in NASTY:
            try:
                outcomes.add(is_usable(edited(data, path, value)))
            except Exception as error:
                raise AssertionError(f"{path} = {value!r:.40}") from error
    assert outcomes == {False, True}


@pytest.mark.parametrize("fault", [np.nan, np.inf, -np.inf, 3e38])
def test_an_absurd_number_in_any_array_is_refused(data, fault):
    header, arrays = unpack(data)
    for name, array in arrays.items():
        spoiled = array.copy()
        spoiled.flat[-1] = -128 if array.dtype == np.int8 else fault
        with pytest.raises(ModelError):
            model_from_bytes(pack(header, {**arrays, name: spoiled}))


def test_any_array_of_another_shape_or_type_is_refused(data):
    header, arrays = unpack(data)
    for name, array in arrays.items():
        retyped = np.ones(array.shape, np.float32 if array.dtype == np.int8 else np.int8)
        for wrong in (array[..., 1:], array[None], array.flat[0], retyped):
            with pytest.raises(ModelError):
                model_from_bytes(pack(header, {**arrays, name: wrong}))


@pytest.mark.parametrize("filters", range(7, 12))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_network_whose_sums_overflow_gives_a_verdict_in_valid_json(filters, sign):
    model = phone_model()
    loud = replace(random_filter(1, 16), weights=np.full((1, 16), 1e4, np.float32))
    # Only the phone "g" overflows, which the free loop has and the grammar lacks.
    scales = np.float32([1e-36] * 3 + [100] * 2 + [1e-36] * 4)
    last = replace(model.layers[-1], weights=np.full((9, 1, 1, 16), sign, np.int8), scales=scales)
    layers = (*model.layers[:-1], *[loud] * filters, last)
    assert is_usable(model_to_bytes(replace(model, layers=layers)))


@pytest.mark.parametrize(
    "header",
    [b"", b"[]", b"\xff\xfe\x00", b"[" * 100_000, b"9" * 100_000, b'{"model": {}, "arrays": 7}'],
    ids=lambda header: repr(header[:12]),
)
def test_a_header_that_is_no_header_is_refused(header):
    with pytest.raises(ModelError, match="header"):
        model_from_bytes(seal(header, b""))


def test_one_array_cannot_serve_many_layers():
    data = model_to_bytes(phone_model())
    layers = unpack(data)[0]["layers"]
    with pytest.raises(ModelError):
        model_from_bytes(edited(data, ("model", "layers"), layers[:3] + layers[2:]))


def test_a_later_format_asks_for_a_later_servoz(data):
    with pytest.raises(ModelError, match="version 3, which needs a later servoz"):
        model_from_bytes(seal(*unseal(data), version=3))


def test_a_pickle_is_never_run(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "m").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ConfigError, match=r"not a servoz model.*servoz train"):
        load_model(tmp_path / "m")
    assert not (tmp_path / "ran").exists()


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "m").open("wb") as file:
        file.truncate(100 * MAX_BYTES)  # sparse, and more than could be read
    with pytest.raises(ConfigError, match="at most"):
        load_model(tmp_path / "m")


HOSTILE_BEAM = """
import resource
from dataclasses import replace
import numpy as np
from controller.language.jsgf import parse_grammar
from controller.speech.recognizer import Recognizer
from models.storage import model_from_bytes, model_to_bytes
from tests.kernels.signals import babble
from tests.models.tiny import word_model

model = word_model()
model = model_from_bytes(model_to_bytes(replace(model, decoding=replace(model.decoding, beam=1e9))))
recognizer = Recognizer(None, parse_grammar("public <s> =" + " (b | c)" * 5000 + ";"), model)
samples = np.tile(babble(1), 100)
with open("/proc/self/statm") as status:
    limit = int(status.read().split()[0]) * resource.getpagesize() + (400 << 20)
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
assert not recognizer.recognize(samples, 16_000).accepted
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_a_beam_that_prunes_nothing_stays_within_a_memory_cap():
    subprocess.run([sys.executable, "-c", HOSTILE_BEAM], cwd=Path(__file__).parents[2], check=True)
