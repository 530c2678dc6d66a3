from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise, product

import numpy as np
import pytest
from click.testing import CliRunner

from controller.cli import servoz
from controller.speech.acoustics import load_model, open_network
from controller.speech.frontend import features_of, open_front_end
from controller.speech.recognizer import Recognizer
from controller.training.adapt import adaptation
from controller.training.adapt.alignment import Transcript
from controller.training.adapt.lessons import Take
from controller.training.adapt.network import FloatNetwork
from controller.training.adapt.timing import PRIOR_COUNT, with_timing
from controller.training.lists import Recording, write_list
from models.acoustic import IMPOSSIBLE, Units
from models.storage import shipped_model
from tests.operator.voices import RATE, grammar_file, hiss, needs_espeak, said, saved

ENROLLED = ("one", "two", "five", "eight", "nine")
UNENROLLED = ("stop", "seven", "forward", "motor", "left")
# Silence, a phone of two states that may skip its second, and a phone of one.
ODDS = [[0.5, 0.5, 0], [0.4, 0.4, 0.2], [0.5, 0.5, 0], [0.3, 0.7, 0]]
UNITS = Units(
    ("sil", "a", "b"),
    (1, 2, 1),
    np.array([[np.log(p) if p else IMPOSSIBLE for p in row] for row in ODDS], np.float32),
    np.array([[np.log(3), 0.3]] * 3, np.float32),
)


@pytest.fixture(scope="module")
def shipped():
    return load_model(None, "en")


def run(*arguments):
    return CliRunner().invoke(servoz, ["adapt", *map(str, arguments)], catch_exceptions=False)


def listed(folder, takes):
    rows = [
        Recording(saved(folder / f"{n}.wav", sound), text) for n, (sound, text) in enumerate(takes)
    ]
    write_list(folder / "takes.tsv", rows)
    return folder / "takes.tsv"


@needs_espeak
def test_the_float_network_gives_what_the_kernel_does(shipped):
    front_end, kernel = open_front_end(shipped.front_end), open_network(shipped, guesses=True)
    batch = [features_of(front_end, said(text)) for text in ("stop", "turn left")]
    logits = FloatNetwork(shipped).logits(batch)
    logits[..., : len(shipped.log_priors)] -= shipped.prior_scale * shipped.log_priors
    for ours, features in zip(logits, batch, strict=True):
        theirs = np.concatenate([kernel.accept(features), kernel.finish()])
        assert np.std(ours[: len(theirs)] - theirs) < 0.05 * theirs.std()  # it rounds to 8 bits


def test_every_gradient_matches_a_finite_difference(shipped):
    rng, network = np.random.default_rng(0), FloatNetwork(shipped)
    network.matrices = {index: matrix.astype(float) for index, matrix in network.matrices.items()}
    batch = [rng.normal(-2, 2, (frames, shipped.front_end.width)) for frames in (20, 13)]
    slope = rng.standard_normal(network.logits(batch).shape)
    gradients = network.gradients(slope)
    assert gradients.keys() == network.matrices.keys()
    for index, matrix in network.matrices.items():
        nudge = 1e-8 * matrix.std() * rng.standard_normal(matrix.shape)
        before = network.logits(batch)
        matrix += nudge
        change = ((network.logits(batch) - before) * slope).sum()
        assert change == pytest.approx((gradients[index] * nudge).sum(), rel=1e-3)


def test_an_untouched_network_returns_to_the_same_weights(shipped):
    for old, new in zip(shipped.layers, FloatNetwork(shipped).model().layers, strict=True):
        assert np.array_equal(old.weights, new.weights)


def test_a_transcript_sums_the_paths_that_spell_its_words():
    scores = np.random.default_rng(1).normal(size=(5, 4)).astype(np.float32)
    expected, paths = np.zeros((5, 4)), {}
    for states in product(range(4), repeat=5):
        spelling = "".join("-aAb"[state] for state, _ in groupby(states))
        if spelling.strip("-") in ("ab", "aAb", "a-b", "aA-b"):
            moves = [
                0 if now == then else 2 if now == 1 and then != 2 else 1
                for now, then in pairwise(states)
            ]
            odds = np.prod([ODDS[state][move] for state, move in zip(states, moves, strict=False)])
            paths[states] = odds * np.exp(scores[range(5), states].sum())
            expected[range(5), states] += paths[states]
    transcript = Transcript(("x", "y"), {"x": ((1,),), "y": ((2,),)}, UNITS)
    assert transcript.occupancies(scores) == pytest.approx(expected / sum(paths.values()), abs=1e-5)
    assert tuple(transcript.align(scores).states) == max(paths, key=paths.get)
    assert transcript.align(scores[:1]) is None


def test_timing_follows_a_slow_speaker():
    slow = with_timing(UNITS, [np.array([0, *[1] * 5, *[2] * 4, 0])] * 20)
    counts = np.array([80, 20, 0]) + PRIOR_COUNT * np.array(ODDS[1])
    assert np.exp(slow.transitions[1]) == pytest.approx(counts / counts.sum())
    assert np.array_equal(slow.moves[[0, 3]] > -np.inf, UNITS.moves[[0, 3]] > -np.inf)
    silence, heard, unheard = np.exp(slow.durations[:, 0])
    assert silence == pytest.approx(3)
    assert 7 < unheard < heard < 9


def test_no_word_is_lost_to_the_takes_that_are_kept_aside():
    takes = [Take(hiss(0), ("go", word)) for word in "aabbccddefghijklmnopqrst"]
    aside = adaptation._set_aside(takes, takes)
    assert len(aside) == 3
    assert {t.words for t in takes if t not in aside} == {t.words for t in takes}


def foreign(word, number):
    """English words, read by the rules of Portuguese."""
    return said(word, "pt-br", 140 + 9 * number, 35 + 5 * number)


@pytest.fixture(scope="module")
def adapted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapted")
    takes = [(foreign(word, n), word) for word in ENROLLED for n in (0, 2, 4, 6)]
    listing = listed(folder, [*takes, (hiss(1), ""), (hiss(2), "")])
    result = run(listing, "--language", "en", "--out", folder / "own.model")
    assert result.exit_code == 0, result.output
    return folder / "own.model", result


def heard(model, words, sounds, folder):
    recognizer = Recognizer("en", grammar_file(folder, " | ".join(words)), model)
    return [recognizer.recognize(sound, RATE) for sound in sounds]


@needs_espeak
def test_an_accent_is_learnt(adapted, tmp_path):
    truth = [word for word in ENROLLED for _ in range(3)]
    sounds = [foreign(word, n) for word in ENROLLED for n in (1, 3, 5)]

    def failures(model):
        results = heard(model, ENROLLED + UNENROLLED, sounds, tmp_path)
        return sum(not r.accepted or r.text != w for r, w in zip(results, truth, strict=True))

    before, after = failures(None), failures(adapted[0])
    assert before >= 4
    assert after <= before / 2
    assert "Learnt from 19 takes, and tested on 3 more." in adapted[1].stdout
    assert "Warning" not in adapted[1].stderr


@needs_espeak
def test_other_words_are_still_known_and_still_refused(adapted, tmp_path):
    sounds = [said(word) for word in UNENROLLED]
    known = heard(adapted[0], ENROLLED + UNENROLLED, sounds, tmp_path)
    assert tuple(result.text for result in known) == UNENROLLED
    before, after = (heard(m, ENROLLED, [*sounds, hiss(1)], tmp_path) for m in (None, adapted[0]))
    assert sum(r.accepted for r in after) <= sum(r.accepted for r in before) + 1
    assert not after[-1].accepted


@pytest.fixture
def fitted_on(monkeypatch):
    """Spares the fitting: the result is a model that hears nothing but silence."""
    texts = Counter()

    def spoil(model, takes, *_):
        texts.update(" ".join(take.words) for take in takes)
        last = model.layers[-1]
        deaf = replace(
            last, biases=last.biases + np.float32(500) * (np.arange(len(last.biases)) == 0)
        )
        return replace(model, layers=(*model.layers[:-1], deaf))

    monkeypatch.setattr(adaptation, "fit", spoil)
    return texts


def commands():
    return [
        (said(text, pace=p), text)
        for text in ("turn left", "move up")
        for p in (140, 150, 160, 170)
    ]


@needs_espeak
def test_a_worse_model_comes_with_a_warning(tmp_path, fitted_on):
    result = run(listed(tmp_path, commands()), "--language", "en", "--out", tmp_path / "m")
    assert "did worse" in result.stderr
    assert fitted_on.total() == 6


@needs_espeak
def test_bad_takes_are_named_and_left_out(tmp_path, fitted_on):
    wrong = said("she sells sea shells on the shore"), "go back"
    listing = listed(tmp_path, [wrong, (hiss(1), "open"), (0 * hiss(1), "stop"), *commands()])
    (tmp_path / "1.wav").unlink()
    result = run(listing, "--language", "en", "--out", tmp_path / "m")
    assert result.exit_code == 1
    assert set(fitted_on) == {"turn left", "move up"}
    for complaint in ('0.wav does not sound like "go back"', "1.wav cannot be read", "is silent"):
        assert complaint in result.stderr
    assert (tmp_path / "m").exists()


@needs_espeak
@pytest.mark.parametrize(
    ("arguments", "status", "complaint"),
    [
        ("takes.tsv --out m", 2, "--language"),
        ("takes.tsv --language en --out takes.tsv", 2, "one of the inputs"),
        ("takes.tsv --language en --out 3.wav", 2, "one of the inputs"),
        ("takes.tsv --language en --out nowhere/m", 2, "folder"),
        ("takes.tsv --language pt-BR --model en.model --out m", 2, "The model is for en"),
        ("takes.tsv --language en --grammar grammar.jsgf --out m", 2, "No text of the list"),
        ("few.tsv --language en --out m", 1, "Record more"),
        ("none.tsv --language en --out m", 1, "cannot read"),
    ],
)
def test_mistakes_change_nothing(tmp_path, monkeypatch, arguments, status, complaint):
    monkeypatch.chdir(tmp_path)
    lines = listed(tmp_path, commands()).read_text().splitlines()
    (tmp_path / "few.tsv").write_text("\n".join(lines[:4]))
    (tmp_path / "en.model").symlink_to(shipped_model("en"))
    grammar_file(tmp_path, "yes | no")
    files = {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()}
    result = run(*arguments.split())
    assert (result.exit_code, complaint in result.stderr) == (status, True), result.output
    assert {path: path.stat().st_mtime_ns for path in tmp_path.iterdir()} == files
