"""The stop spotter with the shipped models, on synthetic speech."""

import numpy as np
import pytest

from controller.audio.files import read_audio
from controller.cli.demo import CLIP
from controller.errors import ConfigError
from controller.language.jsgf import parse_grammar
from controller.listening import stop_spotter
from controller.listening.judge import Judge
from controller.listening.listener import listen
from controller.listening.segmenter import Segmenter
from controller.listening.sequels import Sequels
from controller.listening.stop_evidence import StopWitness
from controller.listening.stop_phrases import shares_of, stop_phrases
from controller.listening.stop_search import StopSearch
from controller.listening.stop_spotter import StopSpotter
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Recognizer
from tests.operator.voices import RATE, VOICES, hiss, needs_espeak, said

STOP = {"verb": "stop"}
RULES = {
    "en": """move forward {verb=move} (two {amount=2} | ten {amount=10}) (step | steps)
        | go {verb=go} until i say stop | wait {verb=wait} two seconds
        | (stop | wait | hold it | cancel) {verb=stop}""",
    "pt-BR": """[gire] para a (direita | esquerda) {verb=turn} [zero quatro passos]
        | (pare | para | pode parar) {verb=stop}""",
}


def graph_of(rule):
    return parse_grammar(f"#JSGF V1.0 UTF-8;\ngrammar test;\npublic <all> = {rule};\n")


def obeyed(language, *parts, hands_free=True, rule=None):
    """Texts are spoken, and numbers are pauses."""
    sounds = [
        said(part, VOICES[language], margin_s=0) if isinstance(part, str) else hiss(part)
        for part in parts
    ]
    segmenter = Segmenter(Recognizer(language, graph_of(rule or RULES[language])), hands_free)
    heard = list(segmenter.hear(hiss(1)))
    if not hands_free:
        segmenter.press()
    heard += segmenter.hear(np.concatenate(sounds))
    segmenter.release()
    heard += segmenter.hear(hiss(2))
    return [one.recognition.slots for one in heard if one.recognition.accepted]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("go", []),
        ("[please] (halt | hold it) {verb=stop} [now]", ["halt", "hold it"]),
        ("[no no] stop everything {verb=stop}", ["stop"]),
        ("motor one {number=1} (go | stand still {verb=stop})", ["stand still"]),
        ("[then {clause=then}] hold {a=b} tight | hold on {verb=stop}", ["hold on"]),
        ("halt [there] {verb=stop}", ["halt", "halt there"]),
        ("wait {verb=stop} | wait {verb=wait} two seconds", ["wait"]),
        ("please* whoa+ {verb=stop}", ["whoa"]),
        ("keep going | (stop | quit) {verb=stop} going {verb=stop}", ["stop", "quit"]),
    ],
)
def test_stop_phrases_come_from_the_tags(rule, expected):
    assert [" ".join(phrase) for phrase in stop_phrases(graph_of(rule))] == expected


def test_no_number_of_other_phrases_crowds_out_the_plain_stop():
    others = " | ".join(f"halt{number}" for number in range(100))
    assert ("stop",) in stop_phrases(graph_of(f"({others} | stop) {{verb=stop}}"))


@pytest.mark.parametrize(
    "text", [None, "", '{"command": {"bias": 1}}', '{"command": 1, "talk": 1}']
)
def test_lost_or_damaged_weights_are_told_at_the_start(tmp_path, monkeypatch, text):
    monkeypatch.setattr(stop_spotter, "WEIGHTS", path := tmp_path / "stops.json")
    if text is not None:
        path.write_text(text)
    with pytest.raises(ConfigError, match=r"stops\.json.*Install servoz again"):
        StopSpotter(Recognizer("en", graph_of(RULES["en"])))


def test_a_recogniser_that_has_listened_no_longer_feeds_the_spotter(monkeypatch):
    recognizer, fed = Recognizer("pt-BR", graph_of(RULES["pt-BR"])), []
    monkeypatch.setattr(StopSearch, "advance", lambda _, scores: fed.extend(scores))
    list(listen(recognizer, CLIP))
    steps = len(fed)
    recognizer.recognize(*read_audio(CLIP, RATE))
    assert len(fed) == steps > 0


@needs_espeak
def test_a_stop_that_the_whole_sentence_denies_is_asked_again_ever_more_seldom(monkeypatch):
    recognizer, verdicts = Recognizer("en", graph_of(RULES["en"])), []
    monkeypatch.setattr(StopWitness, "evidence", lambda *_: {"bias": 1.0})
    monkeypatch.setattr(StopSpotter, "_check", lambda *_: 10)
    monkeypatch.setattr(Judge, "_vetted", lambda *_: verdicts.append(1) or Recognition(False))
    segmenter = Segmenter(recognizer, hands_free=False)
    segmenter.press()
    assert not list(segmenter.hear(np.r_[said("stop"), hiss(3)]))
    assert 5 < len(verdicts) < 25


def test_a_stops_last_sound_is_not_taken_for_more_speech():
    recognizer = Recognizer("pt-BR", graph_of("pare {verb=stop}"))
    starts = recognizer.model.units.starts
    states = [
        s for unit in recognizer.spellings["pare"][0] for s in range(*starts[unit : unit + 2])
    ]
    path = [0] * 5 + states + states[-1:] * 6 + [0] * 10
    scores = np.full((len(path), starts[-1]), -20, np.float32)
    scores[np.arange(len(path)), path] = 0
    search = StopSearch(recognizer.model, recognizer.spellings, {("pare",): 1})
    search.advance(scores)
    (hit,) = search.hits
    assert (hit.end, search.pause_after(hit)) == (len(path) - 10, 1)


def test_the_plain_stop_is_expected_as_often_as_all_others():
    shares = shares_of([("chega",), ("stop",), ("pare",)])
    assert shares == pytest.approx({("pare",): 0.5, ("chega",): 0.25, ("stop",): 0.25})
    assert shares_of([("halt",)]) == {("halt",): 1}
    shares = shares_of([("halt",), ("hold", "it")])
    assert shares["halt",] > 2 * shares["hold", "it"]


@needs_espeak
@pytest.mark.parametrize("hands_free", [True, False])
@pytest.mark.parametrize(
    ("language", "command", "stop"),
    [
        ("en", "move forward two", "stop"),
        ("en", "move forward ten steps", "stop"),
        ("en", "move forward", "cancel"),
        ("pt-BR", "gire para a direita zero quatro", "pare"),
        ("pt-BR", "gire para a esquerda", "para"),
    ],
)
def test_a_stop_right_after_other_words_vetoes_them(language, command, stop, hands_free):
    assert obeyed(language, command, 0.05, stop, hands_free=hands_free) == [STOP]


@needs_espeak
@pytest.mark.parametrize(
    ("language", "parts", "verb"),
    [
        ("en", ["move forward two step"], "move"),
        ("en", ["wait two seconds"], "wait"),
        ("en", ["wait"], "stop"),
        ("en", ["go until i say stop"], "go"),
        ("pt-BR", ["para a direita"], "turn"),
        ("pt-BR", ["gire para", 0.4, "a esquerda"], "turn"),
        ("pt-BR", ["para"], "stop"),
    ],
)
def test_the_words_around_a_stop_word_decide_its_sense(language, parts, verb):
    assert [slots["verb"] for slots in obeyed(language, *parts)] == [verb]


@needs_espeak
@pytest.mark.parametrize(("pause_s", "slots"), [(0.3, {"number": 2, **STOP}), (8, STOP)])
def test_a_name_long_before_a_stop_does_not_narrow_it(pause_s, slots):
    rule = "[motor dois {number=2}] (pare {verb=stop} | abra {verb=open})"
    assert obeyed("pt-BR", "motor dois", pause_s, "pare", hands_free=False, rule=rule) == [slots]


@needs_espeak
def test_a_name_right_after_a_stop_narrows_it():
    rule = "stop {verb=stop} [motor two {number=2}]"
    assert obeyed("en", "stop motor two", rule=rule) == [{"number": 2, **STOP}]


def test_a_command_is_settled_once_it_leaves_nothing_to_a_default():
    command = "turn {verb=turn} [left {direction=left}] [ten {amount=10} degrees {unit=degree}]"
    sequels = Sequels(graph_of(f"{command} [then {{clause=then}} {command}] [please]"))
    whole = ("turn", "left", "ten", "degrees")
    assert sequels.is_settled(whole)
    assert not sequels.is_settled(whole[:2])
    assert not sequels.is_settled((*whole, "then", "turn"))
    assert not Sequels(graph_of(f"{command} [please]")).is_settled(whole)


@needs_espeak
@pytest.mark.parametrize(("log_odds", "moves"), [(-5, 1), (-1, 0)])
def test_a_stop_too_faint_to_obey_still_bars_the_move(monkeypatch, log_odds, moves):
    monkeypatch.setattr(StopWitness, "evidence", lambda *_: {"bias": 1.0})
    monkeypatch.setattr(StopSpotter, "_check", lambda *_: log_odds)
    heard = obeyed(
        "en", "move forward two stop", rule="move forward {verb=move} two stop | stop {verb=stop}"
    )
    assert [slots["verb"] for slots in heard] == ["move"] * moves
