"""The voice front end, with scripted hearing and a speaker that only takes notes."""

from types import SimpleNamespace

import pytest

from benchmarks.simulated_rig import wait_until
from controller.audio.speaker import Tone
from controller.dialogue.dialogue import Dialogue
from controller.frontends.voice import frontend
from controller.frontends.voice.setup import prepare
from controller.listening.listener import Halt, Pressed
from controller.listening.segmenter import Heard
from controller.speech.recognition import Recognition
from tests.motion.bench import SLOW, running

TURN = {"device": "motor", "number": 1, "verb": "turn"}


class Ears:
    """Stands in for both the listener and the speaker."""

    def __init__(self):
        self.obstacle, self.microphone = None, SimpleNamespace(fault=None)
        self.coming, self.played, self.segmenter = [], [], SimpleNamespace(now_s=0.0)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass

    def turn(self, moving):
        coming, self.coming = self.coming, []
        return coming

    def answer(self, tone, text=""):
        self.played.append((tone, text))

    def hush(self):
        self.played.clear()


@pytest.fixture
def voiced(tmp_path, monkeypatch):
    ears = Ears()
    for part in ("Listener", "Speaker"):
        monkeypatch.setattr(frontend, part, lambda *_, **__: ears)
    with running(tmp_path, SLOW, speedup=1) as bench:
        station = bench.controller._station
        setup, dialogue = prepare(bench.rig, False), Dialogue(station, "voice")
        with frontend.VoiceFrontEnd(setup, station, dialogue, print) as voice:

            def happen(event):
                heard = isinstance(event, dict) and Heard(
                    Recognition(True, 0.9, slots=event), 0, 1, True
                )
                ears.coming = [heard or event]
                voice.turn(may_start=lambda: True)

            yield bench, ears, happen


def test_a_stop_button_that_is_down_bars_every_move(voiced):
    bench, ears, happen = voiced
    ears.obstacle = "the stop button is down"
    happen(Halt(by_operator=True))
    happen(TURN)
    assert bench.controller.submit(TURN).reason == ears.obstacle
    bench.wait()
    assert not bench.goals()
    ears.obstacle = None
    happen(TURN)
    bench.under_way(1, beyond=0.1)


@pytest.mark.parametrize("fails", [False, True])
def test_a_stops_tone_waits_for_the_device_and_a_failure_is_spoken(voiced, fails, monkeypatch):
    (bench, ears, happen), hear = voiced, Dialogue.hear
    happen(TURN)
    bench.under_way(1, beyond=0.1)
    ears.played.clear()
    bench.simulator.hang(fails)
    monkeypatch.setattr(Dialogue, "hear", lambda *given: (hear(*given), bench.wait())[0])
    happen({"verb": "stop"})  # the listening loop is held up until the stop has ended
    if fails:
        assert Tone.ACCEPTED not in dict(ears.played)
        assert any(tone is Tone.FAULT and "Cut the power" in text for tone, text in ears.played)
    else:
        assert ears.played == [(Tone.ACCEPTED, "")]


def test_a_question_is_answered_aloud_though_replies_are_off(voiced):
    _, ears, happen = voiced
    happen({"verb": "where"})
    assert "motor 2 is at: 0° right" in ears.played[0][1]


def test_the_next_press_ends_a_jog(voiced):
    bench, _, happen = voiced
    happen(TURN | {"direction": "up", "aim": "keep"})
    bench.under_way(2, beyond=0.5)
    happen(Pressed())
    wait_until(lambda: not bench.controller.moving)
    assert bench.at(2) < 59
