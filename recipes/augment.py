"""Makes clean speech sound as if it came through another room and another microphone."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy.fft
import soundfile
import soxr

from kernels.arrays import Floats
from recipes.corpus import RATE, Recording

NOISE_SAMPLES = 40 * RATE
LONGEST_NOISE_S = 6.0
ROOM_SAMPLES = RATE * 6 // 10


def change_speed(samples: Floats, speed: float) -> Floats:
    """Faster and higher, or slower and lower."""
    return np.asarray(soxr.resample(samples, RATE * speed, RATE, quality="QQ"), np.float32)


def loudest_power(samples: Floats) -> float:
    frames = samples[: len(samples) // 1024 * 1024].reshape(-1, 1024)
    return float(np.einsum("ij,ij->i", frames, frames).max(initial=0)) / 1024 + 1e-12


def read_rooms(folder: Path) -> list[Floats]:
    """What follows the direct sound in each measured response, with unit energy."""
    tails = []
    for path in sorted(folder.rglob("*.wav")):
        response, rate = soundfile.read(path, dtype="float32", always_2d=True)
        response = soxr.resample(response[:, 0], rate, RATE)
        tail = response[np.abs(response).argmax() :][:ROOM_SAMPLES]
        tail[:40] = 0
        tails.append(tail / np.linalg.norm(tail))
    return tails


class Surroundings:
    def __init__(
        self,
        noises: Sequence[Recording],
        talkers: Sequence[Recording],
        rooms: Sequence[Floats],
        rng: np.random.Generator,
        longest_noise_s: float = LONGEST_NOISE_S,
    ) -> None:
        """A noise is drawn as often as its length deserves, up to `longest_noise_s`."""
        self.rng, self.rooms = rng, rooms
        self.noises = [noise.samples for noise in noises]
        longest = round(longest_noise_s * RATE)
        self.noise_odds = np.cumsum([min(len(noise), longest) for noise in self.noises])
        self.talkers = talkers
        self.white = rng.standard_normal(NOISE_SAMPLES, np.float32)
        self.hisses = [
            self._equalised(self.white, slope_db=-slope) for slope in (0, 10, 20, 35, 50)
        ]

    def apply(self, speech: Floats) -> Floats:
        rng, audio = self.rng, speech / np.float32(np.sqrt(loudest_power(speech)))
        if rng.random() < 0.35:
            audio = self._in_a_room(audio)
        if rng.random() < 0.85:
            audio = audio + self._at(self._part(self._pick(self.hisses), len(audio)), 12, 60)
        if rng.random() < 0.58:
            audio = audio + self._at(self.noise(len(audio)), -1, 25)
        if rng.random() < 0.08:
            audio = audio + self._at(self._babble(len(audio)), 12, 30)
        if rng.random() < 0.2:
            audio = audio + self._at(self._mouth_noise(len(audio)), 0, 25)
        return self._through_a_microphone(audio)

    def noise(self, length: int) -> Floats:
        speed = float(np.exp(self.rng.uniform(-0.5, 0.5)))
        noise = self.noises[self.noise_odds.searchsorted(self.rng.integers(self.noise_odds[-1]))]
        return np.resize(change_speed(self._part(noise, int(length * speed) + 8), speed), length)

    def _pick(self, choices: Sequence[Floats]) -> Floats:
        return choices[int(self.rng.integers(len(choices)))]

    def _part(self, samples: Floats, length: int) -> Floats:
        start = self.rng.integers(max(1, len(samples) - length))
        part = samples[start : start + length]
        return part.copy() if len(part) == length else np.resize(part, length)

    def _at(self, noise: Floats, lowest_snr_db: float, highest_snr_db: float) -> Floats:
        power = 10 ** (-self.rng.uniform(lowest_snr_db, highest_snr_db) / 10)
        return noise * np.float32(np.sqrt(power / loudest_power(noise)))

    def _babble(self, length: int) -> Floats:
        talkers = [self.talkers[i] for i in self.rng.integers(len(self.talkers), size=4)]
        voices = [self._part(talker.cut(0, 2 * length), length) for talker in talkers]
        return np.asarray(np.sum(voices, axis=0), np.float32)

    def _mouth_noise(self, length: int) -> Floats:
        """A breath, a click or a knock on the microphone."""
        size = min(length, int(RATE * np.exp(self.rng.uniform(np.log(0.004), np.log(0.7)))))
        envelope = np.hanning(size) if size > RATE // 7 else np.exp(-6 * np.arange(size) / size)
        burst = self._equalised(self._part(self.white, size), self.rng.uniform(-40, 5), ripple_db=8)
        noise, start = np.zeros(length, np.float32), self.rng.integers(length - size + 1)
        noise[start : start + size] = burst * envelope
        return noise

    def _in_a_room(self, audio: Floats) -> Floats:
        if self.rooms and self.rng.random() < 0.7:
            response = self._pick(self.rooms).copy()
        else:
            size = int(RATE * self.rng.uniform(0.1, 0.7) * 0.7)  # until the tail is 42 dB down
            response = self._part(self._pick(self.hisses[:3]), size)
            response *= np.exp(np.linspace(0, -4.8, size, dtype=np.float32))
            response[: self.rng.integers(20, 120)] = 0
        response *= 10 ** (-self.rng.uniform(-2, 16) / 20) / np.linalg.norm(response)
        response[0] = 1
        n = scipy.fft.next_fast_len(len(audio) + len(response), real=True)
        wet = scipy.fft.irfft(scipy.fft.rfft(audio, n) * scipy.fft.rfft(response, n), n)
        return np.asarray(wet[: len(audio)], np.float32)

    def _equalised(
        self,
        audio: Floats,
        slope_db: float,
        ripple_db: float = 0,
        band_hz: tuple[float, float] = (10, RATE),
    ) -> Floats:
        grid = np.linspace(0, RATE / 2, 513)
        pitch = np.log1p(grid / 300) / np.log1p(RATE / 600)
        ripple = np.interp(pitch, np.linspace(0, 1, 9), self.rng.normal(0, ripple_db, 9))
        gain = 10 ** ((slope_db * pitch + ripple) / 20) * grid**2 / (grid**2 + band_hz[0] ** 2)
        gain *= np.clip((band_hz[1] - grid) / 250, 0, 1)
        n = scipy.fft.next_fast_len(len(audio), real=True)
        gains = gain.astype(np.float32)[np.arange(n // 2 + 1) * 1024 // n]
        return np.asarray(scipy.fft.irfft(scipy.fft.rfft(audio, n) * gains, n)[: len(audio)])

    def _through_a_microphone(self, audio: Floats) -> Floats:
        rng, kind = self.rng, self.rng.random()
        if kind < 0.8:
            top_hz = rng.uniform(3400, 4100) if kind < 0.2 else rng.uniform(5000, 14000)
            band_hz = float(np.exp(rng.uniform(3, 6))), top_hz
            audio = self._equalised(audio, rng.normal(0, 9), rng.uniform(0, 6), band_hz)
        audio = audio / np.float32(np.abs(audio).max() + 1e-9)
        flaw = rng.random()
        if flaw < 0.06:
            return np.asarray(np.clip(audio * rng.uniform(1.5, 6), -1, 1), np.float32)
        if flaw < 0.16:  # a noise gate, or a phone's noise suppressor
            level = np.abs(audio[: len(audio) // 160 * 160]).reshape(-1, 160).mean(axis=1)
            level = np.convolve(level / (level.max() + 1e-9), np.ones(3) / 3, "same")
            gains = (level / (level + rng.uniform(0.01, 0.1))) ** 2
            gains = np.interp(np.arange(len(audio)), 80 + 160 * np.arange(len(gains)), gains)
            return np.asarray(gains * audio, np.float32)
        if flaw < 0.19:
            return _through_a_telephone(audio, str(rng.choice(["GSM610", "ULAW", "IMA_ADPCM"])))
        return audio


def _through_a_telephone(audio: Floats, codec: str) -> Floats:
    file = io.BytesIO()
    soundfile.write(file, soxr.resample(0.7 * audio, RATE, 8000), 8000, codec, format="WAV")
    file.seek(0)
    heard = soxr.resample(soundfile.read(file, dtype="float32")[0], 8000, RATE)
    return np.resize(heard, len(audio))
