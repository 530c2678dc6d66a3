import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.listening.segmenter import MAX_UTTERANCE_S, Segmenter
from tests.listening.whistles import RATE, WhistleRecognizer, sound


def play(*script, hands_free=True, recognizer=None, pause_s=1.1):
    """Arrays are heard, dicts set the segmenter's attributes, and strings call its methods."""
    segmenter, heard = Segmenter(recognizer or WhistleRecognizer(), hands_free, pause_s), []
    for step in script:
        if isinstance(step, dict):
            vars(segmenter).update(step)
        elif isinstance(step, tuple):
            heard += segmenter.hear(step[0], lost=True)
        elif isinstance(step, str):
            heard.append(getattr(segmenter, step)())
        else:
            heard += segmenter.hear(step)
    return [one for one in heard if one]


def obeyed(*script, **options):
    return [one.recognition.text for one in play(*script, **options) if one.recognition.accepted]


def with_button(*script):
    return obeyed(sound(1), *script, sound(2), hands_free=False)


@pytest.mark.parametrize("words", [("open",), ("arm", "turn", "left"), ("stop",)])
def test_a_sentence_that_cannot_go_on_is_answered_within_a_quarter_second(words):
    (heard,) = play(sound(2, *words, 3))
    assert heard.recognition.text == " ".join(words)
    assert 0 < heard.end_s - (2 + 0.4 * len(words)) < 0.25


@pytest.mark.parametrize("pause", [0.1, 0.3, 0.6, 0.9])
def test_a_pause_at_a_comma_never_splits_a_sentence(pause):
    assert obeyed(sound(2, "arm", pause, "turn", pause, "left", 2)) == ["arm turn left"]


def test_the_pause_can_be_set_for_a_slow_speaker():
    speech = sound(2, "turn", 1.8, "left", 3)
    assert obeyed(speech) == ["turn"]
    assert obeyed(speech, pause_s=2.5) == ["turn left"]


def test_commands_follow_one_another():
    assert obeyed(sound(2, "turn", 1.3, "open", 0.4, "turn", "left", 2)) == [
        *("turn", "open", "turn left")
    ]


def test_speech_may_fill_a_file_from_its_first_sample_to_its_last():
    assert obeyed(sound("open"), "finish") == ["open"]
    assert obeyed(sound("arm", "turn", "left"), "finish") == ["arm turn left"]


def test_the_recogniser_idles_in_silence():
    recognizer = WhistleRecognizer()
    assert not list(Segmenter(recognizer, hands_free=True).hear(sound(30)))
    assert recognizer.samples_heard < 2 * RATE


@settings(max_examples=10)
@given(st.lists(st.integers(0, 7 * RATE), max_size=8))
def test_any_split_gives_the_same_verdicts(cuts):
    samples = sound(1, "blah", 1.5, "arm", 0.5, "turn", 1.4, "stop", 1)
    assert play(*np.split(samples, sorted(cuts))) == play(samples)


@pytest.mark.parametrize("pause", [0.05, 0.3, 0.9])
@pytest.mark.parametrize("seconds", [0.4, 1.5, 1.7, 3.1, 3.3, MAX_UTTERANCE_S + 0.1])
def test_the_tail_of_other_talk_is_no_command(seconds, pause):
    assert obeyed(sound(2, ("blah", seconds), pause, "open", 3)) == []


def test_the_head_of_other_talk_is_no_command():
    assert obeyed(sound(2, "open", 0.1, ("blah", 3), 3)) == []


def test_a_command_after_other_talk_and_a_pause_is_obeyed():
    assert obeyed(sound(2, ("blah", 3), 1.3, "open", 2)) == ["open"]


def test_a_breath_before_a_command_does_no_harm():
    assert obeyed(sound(2, ("huh", 0.5), 0.3, "open", 2)) == ["open"]


def test_noise_that_never_pauses_cannot_hold_an_utterance_open():
    noise = sound(2, *[("huh", 0.15), 0.05] * 50, level=0.01)
    heard = play(noise + sound(5, "turn", 6.6))
    assert [(one.recognition.text, one.recognition.accepted) for one in heard] == [("turn", True)]
    assert heard[0].end_s < 7.2


@pytest.mark.parametrize("at", [3, 3.5, 4, 4.5])
def test_endless_talk_cannot_hide_a_stop(at):
    between = sound(2, ("blah", at - 2.25), 0.25, "stop", 0.25, ("blah", 3))
    over = sound(2, ("blah", 6), level=0.025) + sound(at, "stop", 7.6 - at)
    for samples in (between, over):
        (stop,) = [one for one in play(samples) if one.recognition.accepted]
        assert stop.recognition.is_stop
        assert stop.end_s < at + 0.4 + 0.3


def test_a_loud_sound_that_the_model_ignores_bars_the_command_before_it():
    command = sound(2, "open")
    assert obeyed(command, sound(0.1, "huh", 2)) == []
    assert obeyed(command, sound(0.1, "huh", 2, level=0.02)) == ["open"]
    assert obeyed(command, sound(0.1, ("huh", 0.03), 2)) == ["open"]  # a click


def test_a_sound_that_runs_into_a_command_bars_it():
    command = sound(0, "open", 3)
    assert obeyed(sound(2, ("huh", 0.25)), command) == []
    assert obeyed(sound(2, ("huh", 0.25), level=0.02), command) == ["open"]
    assert obeyed(sound(2, ("huh", 0.02), 0.15), command) == ["open"]  # the button's click


def test_a_stop_cancels_the_sentence_that_it_interrupts():
    assert obeyed(sound(2, "turn", 0.4, "stop", 3)) == ["stop"]


def test_a_stop_keeps_its_subject_across_a_comma():
    assert obeyed(sound(2, "arm", 0.5, "stop", 3)) == ["arm stop"]


def test_lost_audio_refuses_all_but_a_stop():
    assert obeyed(sound(2, "arm"), (sound(0.02),), sound("open", 2)) == []
    assert obeyed(sound(2), (sound(0.02),), sound(0.5, "open", 2)) == []
    assert obeyed(sound(2), (sound(0.02),), sound(1.5, "open", 2)) == ["open"]
    assert obeyed(sound(2), (sound(0.02),), sound("stop", 2)) == ["stop"]
    assert obeyed(sound(2, "turn", 0.1), "abandon") == []


def test_zeros_that_cut_a_word_off_are_lost_audio():
    zeros = np.zeros(round(1.2 * RATE), np.float32)
    assert obeyed(sound(2, "turn"), zeros, sound("open", 2)) == []
    assert obeyed(sound(2, "turn"), zeros, sound("stop", 2)) == ["stop"]
    assert obeyed(sound(0.4, "turn"), zeros, sound("open", 2)) == []  # with little background
    assert obeyed(sound(2, "turn", 0.05), zeros, sound("open", 0.05), zeros) == ["turn", "open"]


def test_so_are_zeros_that_cut_a_faint_sound_off_but_not_a_gate_or_padding():
    zeros = np.zeros(round(1.2 * RATE), np.float32)
    faint = np.concatenate([sound("turn"), sound(("huh", 0.06), level=0.005)])
    assert obeyed(sound(2), faint, zeros, sound("open", 2)) == []
    assert obeyed(sound(2), faint, zeros, sound("stop", 2)) == ["stop"]
    assert obeyed(sound(2), faint, zeros[: RATE // 2], sound("left", 2)) == []
    assert obeyed(zeros, sound(0.3), faint, zeros, zeros) == ["turn"]


def test_zeros_between_two_pulses_of_a_voice_are_lost_audio_only_if_sound_follows():
    zeros, word = np.zeros(round(1.2 * RATE), np.float32), sound("open")
    word[-round(0.006 * RATE) :] *= 0.01
    assert obeyed(zeros, word, zeros, "finish") == ["open"]
    assert obeyed(zeros, word, zeros, zeros) == ["open"]
    assert obeyed(zeros, word, zeros, sound("turn", 2)) == []


def test_only_a_move_waits_for_the_second_opinion():
    recognizer = WhistleRecognizer("always")
    speech = sound(2, "open", 1.5, "turn", 0.05, "stop", 1.5, "stop", 2)
    assert obeyed(speech, recognizer=recognizer) == ["open", "stop", "stop"]
    assert recognizer.consulted[-1:] == ["open"]


@pytest.mark.parametrize("delay_s", [-0.1, 0, 0.1, 0.2])
def test_a_stop_begun_at_the_release_vetoes_the_command(delay_s):
    held, after = np.split(sound("open", 0.2, "stop"), [round((0.6 - delay_s) * RATE)])
    assert set(with_button("press", held, "release", after)) == {"stop"}


@pytest.mark.parametrize("delay_s", [0.28, 0.35, 0.6])
def test_a_stop_begun_just_after_the_release_is_heard(delay_s):
    assert with_button("press", sound("open"), "release", sound(delay_s, "stop"))[-1] == "stop"


@pytest.mark.parametrize("pressed_s", [0, 0.1, 0.2, 0.38])
def test_a_press_during_a_reply_does_not_cut_a_stop(pressed_s):
    reply = {"own_voice": True}, sound(("blah", 1), level=0.025)
    before, echoing, after = np.split(
        sound("stop", 0.3), [round(pressed_s * RATE), round((pressed_s + 0.2) * RATE)]
    )
    press = "press", echoing, {"own_voice": False}, after, "release"
    assert with_button(*reply, before, *press) == ["stop"]


def test_speech_may_begin_before_the_press_and_end_after_the_release():
    first, held, last = np.split(sound("arm", "turn", "left"), [round(0.28 * RATE), -4400])
    (heard,) = play(sound(1), first, "press", held, "release", last, sound(1), hands_free=False)
    assert heard.recognition.text == "arm turn left"
    assert heard.recognition.words[0].end - heard.recognition.words[0].start > 0.39
    assert heard.end_s < 2.5


def test_a_press_lasts_through_long_pauses_and_a_slip_of_the_finger():
    slip = ("release", sound(0.1), "press")
    assert with_button("press", sound("arm", 3), *slip, sound("open"), "release") == ["arm open"]


def test_an_utterance_that_never_ends_is_refused():
    (heard,) = play(sound(1), "press", sound("open", MAX_UTTERANCE_S), hands_free=False)
    assert "over 25 s" in heard.recognition.reason


def test_words_found_in_steady_noise_are_not_heard():
    assert play(sound(("open", 3)), "abandon") == []


def test_a_silent_press_is_answered():
    (heard,) = play(sound(1), "press", sound(1), "release", sound(1), hands_free=False)
    assert (heard.recognition.accepted, heard.addressed) == (False, True)


def test_the_rest_of_a_stops_sentence_is_no_command():
    speech = sound("stop", ("turn", 2.5), "left")
    assert obeyed(sound(2), speech, sound(2)) == ["stop"]
    assert with_button("press", speech, "release") == ["stop"]


def test_a_stop_does_not_wait_for_the_release():
    (heard,) = play(sound(1), "press", sound("stop", 2), "release", sound(1), hands_free=False)
    assert heard.recognition.is_stop
    assert heard.end_s < 1.7


def test_without_the_button_only_a_stop_is_heard_and_only_during_motion():
    speech = sound("open", 1.5, "turn", "left", 1.5, "stop")
    assert with_button(speech) == []
    assert with_button({"moving": True}, speech) == ["stop"]
    assert with_button({"moving": True}, sound("open", 0.3, "stop")) == ["stop"]


def own(kind, samples):
    return {kind: True}, samples, sound(0.2), {kind: False}


def test_it_never_obeys_its_own_voice():
    assert play(sound(2), *own("own_voice", sound("turn", "left")), sound(2)) == []
    assert with_button("press", *own("own_voice", sound("open")), sound(1), "release") == []


def test_it_hears_a_stop_over_its_own_voice():
    mixed = sound(("blah", 3), level=0.025) + sound(1, "stop", 1.6)
    assert obeyed(sound(2), *own("own_voice", mixed), sound(2)) == ["stop"]
    assert with_button(*own("own_voice", mixed)) == ["stop"]


def test_a_command_may_follow_a_reply_or_a_tone_at_once():
    reply, tone = own("own_voice", sound(("blah", 2))), own("own_tone", sound(("tone", 0.2)))
    assert obeyed(sound(2), *reply, sound(0.2, "open", 2)) == ["open"]
    assert obeyed(sound(2), *tone, sound(0.1, "open", 2)) == ["open"]
    assert with_button(*reply[:2], "press", *reply[2:], sound(0.2, "open"), "release") == ["open"]


def test_a_command_that_began_under_a_reply_is_not_obeyed_in_part():
    begun = ({"own_voice": True}, sound("arm"), {"own_voice": False}, sound("open"))
    assert obeyed(sound(2), *begun, sound(2)) == []
    assert with_button("press", *begun, "release") == []
