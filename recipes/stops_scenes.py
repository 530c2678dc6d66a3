"""What the stop spotter learns from: stops spliced after other words, commands, and talk.

Few recordings hold a stop. But a grammar may make any word its stop, so every word that a
held-out speaker says before a pause can stand for one.
"""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from controller.language.graph import Arc, Final, Tag, WordGraph
from controller.listening.stop_phrases import PLAIN_STOPS, shares_of, stop_phrases
from controller.speech.recognizer import Recognizer
from kernels.arrays import Floats, Indices
from models.acoustic import PhoneModel
from recipes.aligner import pronunciations
from recipes.augment import Surroundings
from recipes.corpus import HOP, RATE, Recording

# Each language's speech, with its share of the scenes.
REAL = {
    "en": {"commands": 4, "an4": 1, "commonvoice-en": 2, "librispeech-more": 1, "speechocean": 1},
    "pt-BR": {"commonvoice-pt": 2, "books-pt": 2, "commonvoice-foreign": 4},
}
SYNTHETIC = {"en": ("piper-en",), "pt-BR": ("kokoro-commands",)}
NOISE = "noise"
SOURCES = [*REAL["en"], *REAL["pt-BR"], *SYNTHETIC["en"], *SYNTHETIC["pt-BR"], NOISE]
MARGIN_S, MAX_GAP_S, MAX_WORDS = 0.5, 0.12, 8
PAUSE_FRAMES = 12
DISTORTED = 0.3
ALONE, AFTER_OTHERS, GOES_ON = 0.15, 0.08, 0.35  # of the stops


class Run(NamedTuple):
    """Words of a recording, from pause to pause or fewer."""

    recording: Recording
    segments: Indices

    @property
    def words(self) -> tuple[str, ...]:
        places = dict.fromkeys(self.segments[:, 1].tolist())
        return tuple(self.recording.words[place] for place in places if place >= 0)

    @property
    def samples(self) -> Floats:
        return self.recording.cut(self.segments[0, 2] * HOP, (self.segments[-1, 3] + 2) * HOP)

    def part(self, words: slice) -> Run:
        places = self.segments[:, 1]
        kept = np.flatnonzero(np.isin(places, np.unique(places[places >= 0])[words]))
        return Run(self.recording, self.segments[kept[0] : kept[-1] + 1])


@dataclass(frozen=True)
class Scene:
    kind: str  # "stop", "command" or "talk"
    source: str
    recognizer: Recognizer
    samples: Floats
    words: tuple[str, ...]
    stop_s: tuple[float, float] = (0, 0)


class Scenes:
    def __init__(
        self,
        model: PhoneModel,
        recordings: Sequence[Recording],
        rooms: Sequence[Floats],
        seed: int = 0,
    ) -> None:
        self.model, self.language, self.random = model, model.language, random.Random(seed)
        self.natural = Recognizer(self.language, model=model)
        self.phrases = stop_phrases(self.natural.graph)
        by_source = defaultdict(list)
        for recording in recordings:
            by_source[recording.source.name].append(recording)
        noises = by_source.pop(NOISE)
        self.runs: dict[str, list[Run]] = {}
        for source, own in by_source.items():
            # Portuguese has too few held-out speakers to do without the others.
            unheard = [
                recording for recording in own if recording.held_out and source in REAL["en"]
            ]
            self.runs[source] = [run for recording in unheard or own for run in _runs(recording)]
        self.synthetic = [run for name in SYNTHETIC[self.language] for run in self.runs[name]]
        self.stops, lasts = defaultdict(list), {phrase[-1] for phrase in self.phrases}
        for recording in recordings:
            if recording.source.language == self.language and lasts & set(recording.words):
                for run in _runs(recording):
                    for phrase in {run.words[-size:] for size in range(1, 4)} & {*self.phrases}:
                        self.stops[phrase].append(run.part(slice(-len(phrase), None)))
        self.surroundings = Surroundings(noises, recordings, rooms, np.random.default_rng(seed))

    def with_any_stop(self) -> Iterator[Scene]:
        """A small grammar of one speaker's words, in which the last of a run is a stop."""
        rng, source = self.random, self._source(self.language)
        runs = self.runs[source]
        while True:
            stop = rng.choice(runs).part(slice(-1, None))
            own = [run for run in runs if run.recording.speaker == stop.recording.speaker]
            command = rng.choice(own).part(slice(rng.randint(1, MAX_WORDS)))
            if 3 <= len(stop.segments) <= 7 and stop.words[0] not in command.words:
                break
        others = {word for run in rng.sample(runs, 24) for word in run.words} - set(stop.words)
        pool = sorted(others - set(command.words))
        arcs = [
            Arc(place, place + 1, word, tags=(Tag(f"w{place}", word),))
            for place, said in enumerate(command.words)
            for word in (said, *rng.sample(pool, min(rng.randint(1, 12), len(pool))))
        ]
        last, taken = len(command.words), {arc.word for arc in arcs}
        spare = [word for word in pool if word not in taken and len(self._phones(word)[0]) > 2]
        stops = [*stop.words, *spare[: rng.choice([0, 0, 0, 2, 8])]]
        arcs += [Arc(0, last, word, tags=(Tag("verb", "stop"),)) for word in stops]
        graph = WordGraph(last + 1, tuple(arcs), {last: Final()})
        sounds = {word: [" ".join(way) for way in self._phones(word)] for word in graph.words}
        recognizer = Recognizer(self.language, graph, self.model, pronunciations=sounds)
        yield self._scene("command", recognizer, command)
        yield self._stop(recognizer, command, stop, may_go_on=len(stops) == 1)
        yield from self.talk(recognizer)

    def with_natural_stop(self) -> Iterator[Scene]:
        """The built-in grammar, with synthetic commands and its own stop words."""
        rng, known = self.random, set(self.natural.graph.words)
        while not known.issuperset((command := rng.choice(self.synthetic)).words):
            pass
        if command.words[-1:] not in self.stops and PLAIN_STOPS.isdisjoint(command.words):
            yield self._scene("command", self.natural, command)
            plain = [phrase for phrase in sorted(self.stops) if phrase[0] in PLAIN_STOPS]
            phrase = rng.choice(rng.choice([plain, sorted(self.stops)]))
            yield self._stop(self.natural, command, rng.choice(self.stops[phrase]), phrase in plain)

    def talk(self, recognizer: Recognizer) -> Iterator[Scene]:
        """A lone word or a run of them, at times in the other language; or a noise."""
        rng = self.random
        if rng.random() < 0.05:
            noise = self.surroundings.noise(rng.randrange(RATE, 4 * RATE))
            yield Scene("talk", NOISE, recognizer, self._placed(noise), ())
            return
        language = self.language if rng.random() < 0.75 else rng.choice(list(REAL))
        is_lone = rng.random() < 0.4
        source = self._source(language)
        if is_lone and rng.random() < 0.5:  # few real speakers say lone words
            source = rng.choice(SYNTHETIC[language])
        run = rng.choice(self.runs[source])
        run = run.part(slice(-1, None)) if is_lone else run
        phrases = self.phrases if recognizer is self.natural else stop_phrases(recognizer.graph)
        usual = {phrase[-1] for phrase, share in shares_of(phrases).items() if share > 0.1}
        if run.words not in phrases and (usual | PLAIN_STOPS).isdisjoint(run.words):
            yield self._scene("talk", recognizer, run)

    def _stop(self, recognizer: Recognizer, command: Run, stop: Run, may_go_on: bool) -> Scene:
        rng, kind = self.random, self.random.random()
        if kind < AFTER_OTHERS:
            command = rng.choice(self.runs[command.recording.source.name])
        if rng.random() < 0.5:
            command = command.part(slice(rng.randint(1, len(command.words))))
        gap = np.zeros(round(rng.uniform(0, MAX_GAP_S) * RATE), np.float32)
        head = [gap] if kind > 1 - ALONE else [_level(command.samples), gap]
        parts = [*head, _level(stop.samples) * np.float32(rng.uniform(0.6, 1.6))]
        if may_go_on and rng.random() < GOES_ON:
            parts.append(_level(command.part(slice(2)).samples))
        start_s = MARGIN_S + sum(map(len, head)) / RATE
        return Scene(
            "stop",
            stop.recording.source.name,
            recognizer,
            self._placed(np.concatenate(parts)),
            (*command.words * (len(head) - 1), *stop.words),
            (start_s, start_s + len(stop.samples) / RATE),
        )

    def _scene(self, kind: str, recognizer: Recognizer, run: Run) -> Scene:
        samples = self._placed(_level(run.samples))
        return Scene(kind, run.recording.source.name, recognizer, samples, run.words)

    def _placed(self, speech: Floats) -> Floats:
        samples = np.pad(speech, round(MARGIN_S * RATE))
        if self.random.random() < DISTORTED:
            samples = self.surroundings.apply(samples) * np.float32(0.5)
        return samples + 3e-4 * self.surroundings.white[: len(samples)]

    def _source(self, language: str) -> str:
        return self.random.choices(list(REAL[language]), list(REAL[language].values()))[0]

    def _phones(self, word: str) -> Sequence[Sequence[str]]:
        return pronunciations(word, self.language)


def _runs(recording: Recording) -> Iterator[Run]:
    segments = recording.segments
    is_pause = (segments[:, 1] < 0) & (segments[:, 3] - segments[:, 2] >= PAUSE_FRAMES)
    for run in np.split(segments, np.flatnonzero(is_pause)):
        if len(spoken := np.flatnonzero(run[:, 1] >= 0)):
            yield Run(recording, run[spoken[0] : spoken[-1] + 1])


def _level(samples: Floats) -> Floats:
    return samples * np.float32(0.05 / (samples.std() + 1e-6))
