"""Synthetic noise of what goes on beside an operator: machines that hum, and work that clatters."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import scipy.signal
import soundfile
from numpy.typing import NDArray

from recipes.corpus import RATE

SECONDS = 5
Signal = NDArray[np.float64]


def make_noises(kind: str, minutes: float, out: Path) -> None:
    """`kind` is "machines" or "clatter"."""
    make = {"machines": _machine, "clatter": _work}[kind]
    out.mkdir(parents=True, exist_ok=True)
    for index in range(round(60 * minutes / SECONDS)):
        if not (path := out / f"{index}.flac").exists():
            rng = np.random.default_rng(index)
            sound = np.sum([make(rng) for _ in range(rng.integers(1, 4))], axis=0)
            soundfile.write(path, 0.9 * sound / np.abs(sound).max(), RATE)


def _machine(rng: np.random.Generator) -> Signal:
    """Harmonics of a shaft's speed, and air that its blades chop, through a housing that rings."""
    speed = _speed(rng)
    hertz = np.exp(rng.uniform(np.log(30), np.log(1500))) * speed
    phase = 2 * np.pi * np.cumsum(hertz * (1 + 0.01 * rng.standard_normal(len(hertz)))) / RATE
    sound = rng.standard_normal(len(phase)) * (1 + rng.random() * np.sin(phase))
    sound *= 10 ** rng.uniform(-2, 0.3)
    slope = rng.uniform(0.2, 1.5)
    for harmonic in range(1, 25):
        level = rng.lognormal(0, 1) / harmonic**slope
        sound += level * np.sin(harmonic * phase) * (harmonic * hertz < RATE / 2)
    for _ in range(3):
        ring = scipy.signal.iirpeak(rng.uniform(200, 6000), rng.uniform(2, 20), RATE)
        sound += rng.uniform(0, 6) * scipy.signal.lfilter(*ring, sound)
    sound *= speed
    return np.asarray(sound / sound.std() * rng.uniform(0.3, 1))


def _speed(rng: np.random.Generator) -> Signal:
    """Steady, as a fan's, or in moves with ramps and rests, as a servo's."""
    if rng.random() < 0.4:
        return np.ones(SECONDS * RATE)
    moves = rng.integers(2, 14)
    levels = rng.uniform(0.4, 1.5, moves) * (rng.random(moves) < 0.75) + 0.02
    times = np.sort(rng.uniform(0, SECONDS * RATE, 2 * moves))
    return np.interp(np.arange(SECONDS * RATE), times, np.repeat(levels, 2))


def _work(rng: np.random.Generator) -> Signal:
    """Knocks or rubbing, with the room's echo and its hum."""
    sound = _knocks(rng) if rng.random() < 0.65 else _rubbing(rng)
    size = int(RATE * rng.uniform(0.05, 0.5))
    echo = rng.standard_normal(size) * np.exp(np.linspace(0, -5, size))
    echo *= rng.uniform(0.2, 1.5) / np.linalg.norm(echo)
    sound = sound + scipy.signal.fftconvolve(sound, echo)[: len(sound)]
    hum = _coloured(rng, len(sound)) * 10 ** rng.uniform(-1.7, 0)
    return np.asarray((sound / sound.std() + hum) * rng.uniform(0.3, 1))


def _knocks(rng: np.random.Generator) -> Signal:
    """A few things of wood, metal or china, each struck in bursts, as when it bounces."""
    sound = np.zeros(SECONDS * RATE)
    for _ in range(rng.integers(2, 8)):
        strikes = np.zeros(len(sound))
        for start in rng.integers(len(sound), size=1 + rng.poisson(2.5)):
            gaps = rng.exponential(RATE * rng.uniform(0.01, 0.12), rng.geometric(0.35))
            places = (start + gaps.cumsum().astype(int)) % len(sound)
            strikes[places] = rng.lognormal(0, 0.6) * rng.lognormal(0, 0.5, len(places))
        sound += scipy.signal.fftconvolve(strikes, _ring(rng))[: len(sound)]
    return sound


def _ring(rng: np.random.Generator) -> Signal:
    """A click, and inharmonic modes that die away."""
    times, modes = np.arange(RATE // 2) / RATE, rng.integers(3, 25)
    lowest = np.exp(rng.uniform(np.log(80), np.log(3000)))
    hertz = np.exp(rng.uniform(np.log(lowest), np.log(min(30 * lowest, 7900)), (modes, 1)))
    lives = np.exp(rng.uniform(np.log(0.004), np.log(0.12)) + rng.normal(0, 0.5, (modes, 1)))
    ring = rng.lognormal(0, 0.8, modes) @ (
        np.sin(2 * np.pi * hertz * times) * np.exp(-times / lives)
    )
    click = _coloured(rng, len(times)) * np.exp(-times / rng.uniform(0.001, 0.03))
    both = ring / np.linalg.norm(ring) + rng.lognormal(-0.5, 1) * click / np.linalg.norm(click)
    return np.asarray(both / np.linalg.norm(both))


def _rubbing(rng: np.random.Generator) -> Signal:
    """Scraping, rustling, pouring or escaping air: coloured noise in strokes, smooth or grainy."""
    samples = np.arange(SECONDS * RATE)

    def wandering(per_second: float, spread: float) -> Signal:
        knots = np.sort(rng.uniform(0, len(samples), 2 + int(per_second * SECONDS)))
        return np.asarray(np.exp(np.interp(samples, knots, rng.normal(0, spread, len(knots)))))

    return np.asarray(sum(
        _coloured(rng, len(samples))
        * wandering(rng.uniform(1, 14), rng.uniform(0.2, 1.4))
        * wandering(rng.uniform(40, 600), rng.uniform(0, 1))
        for _ in range(rng.integers(1, 4))
    ))  # fmt: skip


def _coloured(rng: np.random.Generator, length: int) -> Signal:
    """Noise of unit power, with any slope and some resonances."""
    pitch = np.log1p(np.linspace(0, RATE / 600, length // 2 + 1)) / np.log1p(RATE / 600)
    knots = rng.normal(0, rng.uniform(2, 9), rng.integers(4, 24))
    level_db = rng.normal(-12, 16) * pitch + np.interp(pitch, np.linspace(0, 1, len(knots)), knots)
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(length)) * 10 ** (level_db / 20), length)
    return np.asarray(noise / noise.std())
