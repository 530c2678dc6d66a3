"""The microphone and speaker against a stand-in for sounddevice, for what PulseAudio cannot show:
fixed formats, renumbered cards and overflows. tests/service runs them on the real PortAudio."""

import shutil
import sys
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

from controller.audio.microphone import Microphone
from controller.audio.resample import resample
from controller.audio.speaker import Speaker, Tone, synthesise
from controller.errors import InputError
from controller.listening.listener import Listener
from controller.listening.segmenter import Heard
from controller.rig.listening import Listening
from tests.listening.whistles import WhistleRecognizer, sound


class Sounddevice:
    """Cards that only do 48 kHz stereo, and that are seen only by a new scan."""

    PortAudioError = type("PortAudioError", (Exception,), {})
    default = SimpleNamespace(device={"input": -1, "output": -1})
    _initialized = 1

    def __init__(self):
        self.cards, self.scanned, self.streams, self.played = [], [], [], []
        self._exit_handler = self._terminate = lambda: None

    def _initialize(self):
        self.scanned = list(self.cards)

    def query_devices(self):
        facts = {"max_input_channels": 2, "max_output_channels": 2, "default_samplerate": 48e3}
        return [{"name": f"{name} (hw:{n},0)", **facts} for n, name in enumerate(self.scanned)]

    def RawInputStream(self, **settings):
        if (settings["samplerate"], settings["channels"]) != (48_000, 2):
            raise self.PortAudioError("Invalid sample rate")
        self.streams.append(SimpleNamespace(start=lambda: 0, close=lambda: 0, **settings))
        return self.streams[-1]

    def RawOutputStream(self, samplerate, device, **_):
        def write(data):
            self.played.append((device, data))

        return SimpleNamespace(
            samplerate=samplerate, latency=0, start=lambda: 0, close=lambda: 0, write=write
        )

    def deliver(self, seconds, overflow=False):
        """A 1 kHz tone on the right channel alone."""
        frames = np.zeros((round(seconds * 48_000), 2), np.float32)
        frames[:, 1] = np.sin(2 * np.pi * 1000 * np.arange(len(frames)) / 48_000)
        self.streams[-1].callback(frames.tobytes(), len(frames), None, overflow)


@pytest.fixture
def system(monkeypatch):
    system = Sounddevice()
    monkeypatch.setitem(sys.modules, "sounddevice", system)
    system.cards = ["HDMI", "Jabra EVOLVE 20: USB Audio"]
    system._initialize()
    return system


def until(condition, step=lambda: time.sleep(0.01)):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        step()


def opened(system, microphone, count=1):
    until(lambda: len(system.streams) == count)
    until(lambda: len(microphone.read().samples), lambda: system.deliver(0.1))


def test_48_khz_stereo_with_a_dead_channel_arrives_as_mono(system):
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        system.deliver(1)
        samples = microphone.read().samples
    assert len(samples) == pytest.approx(16_000, abs=1000)
    assert np.abs(np.fft.rfft(samples, 16_000)).argmax() == 1000
    assert samples.std() == pytest.approx(0.707, abs=0.01)


@pytest.mark.parametrize(("seconds", "overflow"), [(0.02, True), (5, False)])
def test_an_overflow_of_the_card_or_of_the_ring_is_lost_audio(system, seconds, overflow):
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        system.deliver(seconds, overflow)
        assert microphone.read().lost
        system.deliver(0.02)
        assert not microphone.read().lost


def test_what_was_said_before_the_listening_began_is_dropped(system):
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        system.deliver(5, overflow=True)
        with microphone:
            block = microphone.read()
    assert len(block.samples) < 1600 and not block.lost


@pytest.mark.parametrize("hands_free", [True, False])
def test_a_sentence_that_began_before_the_listening_is_refused(system, hands_free):
    recognizer, verdicts = WhistleRecognizer(), []
    with Listener(recognizer, Listening(microphone="jabra"), hands_free, terminal=False) as ears:
        until(lambda: system.streams and ears.microphone._capture)
        for _ in range(2):
            for is_held, part in ((True, sound("arm", 0.1, "open")), (False, sound(2))):
                ears.hold(is_held and not hands_free)
                frames = resample(part, recognizer.rate, 48_000).repeat(2).reshape(-1, 2)
                for block in np.array_split(frames, len(frames) // 12_000):
                    system.streams[0].callback(block.tobytes(), len(block), None, False)
                    verdicts += [it.recognition for it in ears.turn(True) if isinstance(it, Heard)]
    assert [(it.text, it.accepted) for it in verdicts] == [("arm open", False), ("arm open", True)]


@pytest.mark.parametrize("value", [np.nan, -np.nan, np.inf, -np.inf])
def test_a_sample_that_is_no_number_is_lost_audio(system, value):
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        frames = np.full((4800, 2), -0.5, np.float32)
        frames[77, 1] = value
        system.streams[-1].callback(frames.tobytes(), len(frames), None, False)
        block = microphone.read()
    assert block.lost and np.isfinite(block.samples).all()


def test_the_first_read_after_a_device_has_gone_tells_of_it(system):
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        system.cards, closed = [], threading.Event()
        system.streams[0].close = closed.set
        system.streams[0].finished_callback()
        until(closed.is_set)
        microphone.read(0)
        assert microphone.fault


def test_a_replugged_headset_is_found_under_its_new_number(system):
    with Microphone("Jabra EVOLVE 20: USB Audio (hw:1,0)", 16_000) as microphone:
        opened(system, microphone)
        system.cards = ["HDMI"]
        system.streams[0].finished_callback()
        until(lambda: "No free microphone" in str(microphone.fault), microphone.read)
        system.cards = ["Jabra EVOLVE 20: USB Audio", "HDMI"]
        opened(system, microphone, 2)
        until(lambda: not microphone.fault, lambda: (system.deliver(0.02), microphone.read()))
    assert [stream.device for stream in system.streams] == [1, 0]


def test_a_thread_that_hangs_in_portaudio_is_not_healthy(system, monkeypatch):
    thaw = threading.Event()
    with Microphone("jabra", 16_000) as microphone:
        opened(system, microphone)
        monkeypatch.setattr("controller.audio.microphone._HUNG_S", 0.0)
        until(lambda: microphone.healthy)
        system.streams[0].close = thaw.wait
        system.streams[0].finished_callback()
        until(lambda: not microphone.healthy)
        thaw.set()
        until(lambda: microphone.healthy)


def test_a_name_that_fits_two_microphones_is_not_guessed(system):
    system.scanned = system.cards = ["USB Headset", "USB Camera"]
    with Microphone("usb", 16_000) as microphone, pytest.raises(InputError, match="USB Camera"):
        microphone.wait_until_open()


def test_the_tones_differ_and_do_not_click():
    sounds = [tone.samples(16_000) for tone in Tone]
    assert len({np.abs(np.fft.rfft(sound, 16_000)).argmax() // 50 for sound in sounds}) == 3
    assert all(abs(sound[[0, -1]]).max() < 0.01 for sound in sounds)


def test_tones_go_to_the_headset_of_the_microphone(system):
    with Speaker(Listening(microphone="jabra"), "en", pytest.fail) as speaker:
        speaker.answer(Tone.REFUSED, "not spoken, as replies are off")
        until(lambda: 0 < speaker.tone_until < np.inf)
    assert {device for device, _ in system.played} == {1}
    assert b"".join(data for _, data in system.played) == Tone.REFUSED.samples(16_000).tobytes()


def test_a_missing_speaker_is_reported(system):
    warnings = []
    with Speaker(Listening(speaker="absent"), "en", warnings.append) as speaker:
        speaker.answer(Tone.FAULT)
        until(lambda: warnings)
    assert '"absent"' in warnings[0]


def test_tones_do_not_wait_for_a_warning_to_be_printed(system):
    warned, printed = threading.Event(), threading.Event()

    def warn(_):
        warned.set()
        printed.wait()

    with Speaker(Listening(speaker="late"), "en", warn) as speaker:
        speaker.answer(Tone.FAULT)
        until(warned.is_set)
        system.scanned = ["late"]
        speaker.answer(Tone.FAULT)
        until(lambda: system.played)
        printed.set()


@pytest.mark.skipif(not shutil.which("espeak-ng"), reason="espeak-ng is not installed")
def test_a_reply_that_looks_like_an_option_is_spoken():
    samples, rate = synthesise("--version está além do limite", "pt-BR")
    assert len(samples) > rate
    assert samples.std() > 0.01
