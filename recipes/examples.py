"""An endless supply of training examples: short, augmented cuts with a label for each frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controller.speech.frontend import features_of, open_front_end
from kernels.arrays import Floats, Indices
from models.frontend import FrontEnd
from models.phones import PHONES
from recipes.augment import LONGEST_NOISE_S, Surroundings, change_speed
from recipes.corpus import HOP, Recording

STACK = 3  # front-end frames in one step of the network
LOOKAHEAD_STEPS = 4
BATCH_STEPS = 3000
TAKES = 2  # of each augmented cut, at another pace and with other masks; that halves its cost
# Examples are paced to one of a few lengths: no padding, and few shapes for torch to compile for.
LENGTHS = np.array(
    [12, 16, 20, 24, 28, 32, 36, 42, 48, 56, 64, 72, 82, 94, 108, 124, 142, 164, 190]
)
# People draw a word out when they say it to a machine, and some sounds give more than others.
DRAWN_OUT = 0.35  # of the short examples
_STIFF = {"sil": 0.0, "dx": 0.2} | dict.fromkeys(("p", "t", "k", "b", "d", "g", "ch", "jh"), 0.6)
GIVE = np.array([_STIFF.get(phone, 1.0) for phone in PHONES])
TRIMMED = 0.2  # of the short examples; a gate or an editor cuts into a word's quiet edges
WINDOW_OFFSET = 120  # a frame's label belongs to the middle 10 ms of its 25 ms window


@dataclass(frozen=True)
class Cut:
    samples: Floats
    phones: Indices
    ends: Indices  # of each phone, in samples


@dataclass(frozen=True)
class Example:
    features: Floats  # [STACK * steps, width]
    states: Indices  # [steps]: twice the phone, plus one in its second half
    neighbours: Indices  # [steps, 2]: the phones before and after
    chain: Indices  # the phones in order
    language: str
    source: str


def cut_segments(recording: Recording, segments: Indices, most_silence: Sequence[int]) -> Cut:
    """The audio of consecutive segments, with at most so many frames of silence at each end."""
    starts, ends = segments[:, 2].copy(), segments[:, 3].copy()
    if len(segments) > 1 and segments[0, 0] == 0:
        starts[0] = max(starts[0], ends[0] - most_silence[0])
    if len(segments) > 1 and segments[-1, 0] == 0:
        ends[-1] = min(ends[-1], starts[-1] + most_silence[1])
    samples = recording.cut(starts[0] * HOP + WINDOW_OFFSET, ends[-1] * HOP + WINDOW_OFFSET)
    return Cut(samples, segments[:, 0], (ends - starts[0]) * HOP)


def trimmed(cut: Cut, shares: NDArray[np.float64]) -> Cut:
    """Without the silence at its ends, and these shares of its first and last phones."""
    first, last = np.flatnonzero(cut.phones)[[0, -1]]
    lengths = np.diff(cut.ends, prepend=0)
    lost = (lengths[[first, last]] * shares * (first < last)).astype(int)
    start, end = cut.ends[first] - lengths[first] + lost[0], cut.ends[last] - lost[1]
    ends = np.minimum(cut.ends[first : last + 1], end) - start
    return Cut(cut.samples[start:end], cut.phones[first : last + 1], ends)


def silence(length: int) -> Cut:
    return Cut(np.zeros(length, np.float32), np.zeros(1, np.int32), np.array([length], np.int32))


def join(cuts: Sequence[Cut]) -> Cut:
    offsets = np.cumsum([0] + [len(cut.samples) for cut in cuts])
    samples = np.concatenate([cut.samples for cut in cuts])
    for seam in offsets[(offsets >= 32) & (offsets <= len(samples) - 32)]:
        samples[seam - 32 : seam + 32] *= np.abs(np.linspace(-1, 1, 64, dtype=np.float32))
    ends = np.concatenate([cut.ends + at for cut, at in zip(cuts, offsets, strict=False)])
    return Cut(samples, np.concatenate([cut.phones for cut in cuts]), ends)


class Examples:
    def __init__(
        self,
        recordings: Sequence[Recording],
        shares: Mapping[str, float],
        rooms: Sequence[Floats],
        settings: FrontEnd,
        seed: int,
        longest_noise_s: float = LONGEST_NOISE_S,
    ) -> None:
        """`shares` gives each source's part of the examples, by its name."""
        self.shares = shares
        self.bits = np.random.PCG64(seed)
        self.rng = np.random.Generator(self.bits)
        self.front_ends = [open_front_end(settings, w) for w in np.geomspace(0.88, 1.14, 13)]
        noises = [r for r in recordings if not r.source.language]
        speech = [r for r in recordings if len(r.segments)]
        talkers = [r for r in speech if len(r.words) > 4]
        self.surroundings = Surroundings(noises, talkers, rooms, self.rng, longest_noise_s)
        self.by_source, self.by_speaker = defaultdict(list), defaultdict(list)
        for recording in speech + noises:
            self.by_source[recording.source].append(recording)
            self.by_speaker[recording.source.name, recording.speaker].append(recording)
        self.steps_drawn = {source: 0 for source in self.by_source if source.name in shares}

    def batches(self) -> Iterator[list[Example]]:
        waiting: dict[int, list[Example]] = defaultdict(list)
        while True:
            for example in self.draw():
                peers = waiting[len(example.states)]
                peers.insert(self.rng.integers(len(peers) + 1), example)
                size = BATCH_STEPS // (len(example.states) + LOOKAHEAD_STEPS)
                if len(peers) >= 3 * size:  # enough to keep two takes of a cut apart
                    yield [peers.pop() for _ in range(size)]

    def draw(self) -> list[Example]:
        rng = self.rng
        source = min(self.steps_drawn, key=lambda s: self.steps_drawn[s] / self.shares[s.name])
        recording = self._pick(self.by_source[source])
        if not source.language:
            cut = silence(int(rng.integers(50, 250)) * HOP)
            cut.samples[:] = self.surroundings.noise(len(cut.samples))
        elif rng.random() < source.spliced:
            cut = self._pieces(self.by_speaker[recording.source.name, recording.speaker])
        else:
            cut = self._words(recording)
            if len(cut.samples) < 150 * HOP and rng.random() < 0.3:
                cut = join(
                    [
                        cut,
                        self._words(
                            self._pick(self.by_speaker[recording.source.name, recording.speaker])
                        ),
                    ]
                )
        before, after = rng.integers(1, 35 * HOP, 2) * (rng.random(2) < 0.45)
        if source.language and len(cut.samples) < 150 * HOP and rng.random() < TRIMMED:
            cut, before, after = trimmed(cut, rng.uniform(-0.3, 0.8, 2).clip(0)), 0, 0
        after = max(after, 20 * HOP - len(cut.samples))
        cut = join([silence(int(before) + WINDOW_OFFSET), cut, silence(int(after) + WINDOW_OFFSET)])
        if len(cut.samples) > 1.1 * LENGTHS[-1] * STACK * HOP:
            return []
        language = source.language or str(rng.choice(["en", "pt-BR"]))
        speed = float(np.exp(rng.uniform(-0.13, 0.13)))
        audio = self.surroundings.apply(change_speed(cut.samples, speed))
        features = features_of(self.front_ends[rng.integers(len(self.front_ends))], audio)
        self.steps_drawn[source] += len(features) // STACK
        return [self._take(cut, speed, features, language, source.name) for _ in range(TAKES)]

    def _pick(self, recordings: Sequence[Recording]) -> Recording:
        return recordings[int(self.rng.integers(len(recordings)))]

    def _words(self, recording: Recording) -> Cut:
        """A run of whole words, from one pause to another where the recording has them."""
        rng, segments = self.rng, recording.segments
        words = segments[:, 1]
        firsts = np.flatnonzero((np.diff(words, prepend=-1) != 0) & (words >= 0))
        lasts = np.flatnonzero((np.diff(words, append=-1) != 0) & (words >= 0))
        padded = np.r_[-1, words, -1]
        odds = 1 + 6 * (padded[firsts] < 0)
        first = rng.choice(firsts, p=odds / odds.sum())
        lasts = lasts[lasts >= first]
        frames = segments[lasts, 3] - segments[first, 2]
        odds = (1 + 9 * (padded[lasts + 2] < 0)) * (frames < max(380, frames[0] + 1))
        last = rng.choice(lasts, p=odds / odds.sum())
        first, last = first - (first > 0 and padded[first] < 0), last + (padded[last + 2] < 0)
        most_silence = rng.integers(1, 40, 2) * (rng.random(2) < 0.85)
        return cut_segments(recording, segments[first : last + 1], list(most_silence))

    def _pieces(self, recordings: Sequence[Recording]) -> Cut:
        """Nonsense from one speaker's syllables, so that a few words are not learnt by heart."""
        cuts = []
        for _ in range(self.rng.integers(2, 6)):
            recording = self._pick(recordings)
            spoken = np.flatnonzero(recording.segments[:, 0])
            first = self.rng.choice(spoken)
            last = min(first + self.rng.integers(1, 5), spoken[-1])
            cuts.append(cut_segments(recording, recording.segments[first : last + 1], (0, 5)))
        return join(cuts)

    def _take(
        self, cut: Cut, speed: float, features: Floats, language: str, source: str
    ) -> Example:
        times = self._paced(cut, speed, len(features))
        frames = np.minimum(np.rint(times).astype(int), len(features) - 1)
        features, bands = features[frames], features.shape[1] // 2
        features[:, bands:] *= np.sqrt(np.gradient(times)[:, None], dtype=np.float32)
        self._mask(features.reshape(len(features), 2, bands))

        centres = (times[1::STACK] * HOP + WINDOW_OFFSET + HOP / 2) * speed
        places = np.minimum(np.searchsorted(cut.ends, centres), len(cut.ends) - 1)
        phones = cut.phones[places]
        fresh = (np.diff(places, prepend=-1) != 0) & (
            (phones != 0) | (np.diff(phones, prepend=-1) != 0)
        )
        run, starts = np.cumsum(fresh) - 1, np.flatnonzero(fresh)
        lengths = np.diff(starts, append=len(phones))
        second_half = (np.arange(len(phones)) - starts[run] >= (lengths[run] + 1) // 2) & (
            phones > 0
        )
        chain = phones[starts]
        around = np.r_[0, chain, 0]
        neighbours = np.c_[around[run], around[run + 2]] * (phones[:, None] > 0)
        return Example(features, 2 * phones + second_half, neighbours, chain, language, source)

    def _paced(self, cut: Cut, speed: float, frames: int) -> NDArray[np.float64]:
        """For each new frame, its time in old frames. The pace wanders, as a speaker's does."""
        rng, old = self.rng, np.arange(frames)
        knots = rng.normal(rng.normal(0.03, 0.13), 0.15, frames // 20 + 2)
        log_stretch = np.interp(old / 20, np.arange(len(knots)), knots)
        if frames < 250 and rng.random() < DRAWN_OUT:
            centres = (old * HOP + WINDOW_OFFSET + HOP / 2) * speed
            places = np.minimum(np.searchsorted(cut.ends, centres), len(cut.ends) - 1)
            effort = rng.uniform(0.3, 0.9) * rng.uniform(0.2, 1.6, len(cut.phones))
            log_stretch += (effort * GIVE[cut.phones])[places]
        new = np.r_[0, np.cumsum(np.exp(log_stretch))]
        steps = LENGTHS[np.abs(np.log(LENGTHS * STACK / new[-1])).argmin()]
        return np.interp(np.linspace(0, new[-1], STACK * steps, False), new, np.arange(frames + 1))

    def _mask(self, planes: Floats) -> None:
        """Blank some bands and some moments of [frames, (statics, deltas), bands]."""
        rng, blank = self.rng, np.array([[planes[:, 0].mean()], [0]])
        for _ in range(rng.integers(3)):
            low = rng.integers(planes.shape[2])
            planes[:, :, low : low + rng.integers(1, 7)] = blank
        for _ in range(rng.poisson(len(planes) / 130)):
            start = rng.integers(len(planes))
            planes[start : start + rng.integers(1, 7)] = blank
