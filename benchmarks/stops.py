"""Stops that follow other words within 100 ms, and false stops in commands that hold none.

python -m benchmarks.stops --speech DIR [--only PART]... [--config RIG]...
"""

from __future__ import annotations

import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import click
import numpy as np

from benchmarks.endpoints import rows
from benchmarks.simulated_rig import recognizer_of
from controller.audio.files import read_audio
from controller.audio.resample import Samples
from controller.language.compact import compact, nodes_of
from controller.language.graph import Arc, Final, Tag, WordGraph
from controller.language.jsgf import load_grammar
from controller.language.sampler import sample_sentences
from controller.listening.segmenter import Segmenter
from controller.rig.load import load_rig
from controller.speech.recognizer import Recognizer
from tests.operator.voices import RATE, VOICES, said

MAX_GAP_S = 0.1
PLAIN = {"en": "stop", "pt-BR": "pare"}
OTHERS = {
    "en": ("halt", "wait", "hold it", "hold on", "freeze", "cancel", "abort", "enough"),
    "pt-BR": ("para", "parar", "pode parar", "chega", "espera", "cancela"),
}
REAL_WORDS = {"en-words": ("en", "stop"), "pt-portugal": ("pt-BR", "parar")}
REAL_SENTENCES = ("en-grid", "en-coffee")
PARTS = (*REAL_WORDS, *REAL_SENTENCES, *PLAIN)
VARIANTS = ("", "+m1", "+m3", "+f2", "+f4")


@dataclass(frozen=True)
class Trials:
    name: str
    recognizer: Recognizer
    commands: Sequence[Samples]
    interrupted: Sequence[Samples]


def trimmed(samples: Samples) -> Samples:
    """From the first to the last 10 ms that stand above the background, and within 30 dB."""
    levels = samples[: len(samples) // 160 * 160].reshape(-1, 160).std(axis=1)
    least = min(max(levels.max() / 32, 3 * np.percentile(levels, 10)), levels.max() / 8)
    loud = np.flatnonzero(levels > least)
    return samples[160 * loud[0] : 160 * (loud[-1] + 1)]


def spoken_part(recognizer: Recognizer, samples: Samples) -> Samples:
    """Real clips hold breaths and clicks, so the search says where their words lie."""
    words = recognizer.recognize(samples, RATE).words
    return samples[round(words[0].start * RATE) : round(words[-1].end * RATE)] if words else samples


def joined(command: Samples, stop: Samples, chance: random.Random) -> Samples:
    gap = np.zeros(round(chance.uniform(0, MAX_GAP_S) * RATE), np.float32)
    return np.concatenate([command, gap, stop])


def with_stop(graph: WordGraph, word: str) -> WordGraph:
    """The graph, in which `word` alone is a stop."""
    stop = Arc(0, graph.node_count, word, tags=(Tag("verb", "stop"),))
    arcs = [arc for arc in graph.arcs if arc.word != word]
    finals = {**graph.finals, graph.node_count: Final()}
    return replace(graph, node_count=graph.node_count + 1, arcs=(*arcs, stop), finals=finals)


def by_speaker(path: Path) -> dict[tuple[str, str], list[Samples]]:
    clips = defaultdict(list)
    for row in rows(path):
        clips[row["speaker"], row["text"]].append(read_audio(row["path"], RATE)[0])
    return clips


def real_words(speech: Path, suite: str, language: str, word: str) -> Trials:
    """Each other word of a speaker, and then that speaker's stop."""
    chance, clips = random.Random(0), by_speaker(speech / "suites" / f"{suite}.tsv")
    commands = [
        (who, clip) for (who, text), takes in clips.items() if text != word for clip in takes
    ]
    graph = with_stop(load_grammar(speech / "grammars" / f"{suite}.jsgf"), word)
    recognizer, interrupted = Recognizer(language, graph), []
    for who, clip in commands:
        if (who, word) in clips:
            parts = (
                spoken_part(recognizer, one) for one in (clip, chance.choice(clips[who, word]))
            )
            interrupted.append(joined(next(parts), next(parts), chance))
    alone = [clip for _, clip in commands]
    return Trials(f'{suite}, real, "{word}"', recognizer, alone, interrupted)


def real_sentences(speech: Path, suite: str) -> Trials:
    """Each sentence, cut off at any point of its second half by another speaker's stop."""
    chance, words = random.Random(0), by_speaker(speech / "suites/en-words.tsv")
    stops = [clip for (_, text), takes in words.items() if text == "stop" for clip in takes]
    commands = [read_audio(row["path"], RATE)[0] for row in rows(speech / f"suites/{suite}.tsv")]
    graph = with_stop(load_grammar(speech / "grammars" / f"{suite}.jsgf"), "stop")
    recognizer, interrupted = Recognizer("en", graph), []
    for command in commands:
        whole, stop = (spoken_part(recognizer, one) for one in (command, chance.choice(stops)))
        head = whole[: round(chance.uniform(0.5, 1) * len(whole))]
        interrupted.append(joined(head, stop * (head.std() / stop.std()), chance))
    return Trials(f'{suite}, real, "stop"', recognizer, commands, interrupted)


def commands_of(graph: WordGraph, seed: int) -> Iterator[tuple[str, ...]]:
    """Random sentences that are no stops."""
    arcs = tuple(arc for arc in graph.arcs if Tag("verb", "stop") not in arc.tags)
    return sample_sentences(compact(nodes_of(replace(graph, arcs=arcs))), seed)


def synthetic(name: str, recognizer: Recognizer, count: int) -> Iterator[Trials]:
    """Random sentences of the grammar, each broken off after any of its words."""
    chance, language = random.Random(0), recognizer.language
    known = set(recognizer.graph.words)
    others = [phrase for phrase in OTHERS[language] if known.issuperset(phrase.split())]
    commands, plain, other = [], [], []
    for words in islice(commands_of(recognizer.graph, 0), count):
        voice = VOICES[language] + chance.choice(VARIANTS), chance.randrange(140, 190)
        commands.append(said(" ".join(words), *voice))
        head = trimmed(said(" ".join(words[: chance.randint(1, len(words))]), *voice))
        plain.append(joined(head, trimmed(said(PLAIN[language], *voice)), chance))
        if others:
            other.append(joined(head, trimmed(said(chance.choice(others), *voice)), chance))
    yield Trials(f'{name}, synthetic, "{PLAIN[language]}"', recognizer, commands, plain)
    if others:
        yield Trials(f"{name}, synthetic, other stops", recognizer, [], other)


def outcome(recognizer: Recognizer, clip: Samples, hands_free: bool) -> str:
    """The worst of what is accepted: "move", "stop" or "nothing". Nothing moves meanwhile."""
    samples = np.pad(clip, (RATE, 2 * RATE))
    samples += np.random.default_rng(0).normal(0, 3e-4, len(samples)).astype(np.float32)
    before, speech, after = np.split(samples, [RATE, RATE + len(clip)])
    segmenter = Segmenter(recognizer, hands_free)
    heard = list(segmenter.hear(before))
    if not hands_free:
        segmenter.press()
    heard += segmenter.hear(speech)
    segmenter.release()
    heard += segmenter.hear(after)
    stops = [one.recognition.is_stop for one in heard if one.recognition.accepted]
    return "nothing" if not stops else "stop" if all(stops) else "move"


def shares(recognizer: Recognizer, clips: Sequence[Samples], *kinds: str) -> list[str]:
    """For each kind of outcome: hands-free / with the button."""
    if not clips:
        return ["" for _ in kinds]
    counts = [Counter(outcome(recognizer, clip, free) for clip in clips) for free in (True, False)]
    return [
        " / ".join(f"{100 * count[kind] / len(clips):.1f}" for count in counts) for kind in kinds
    ]


def all_trials(speech: Path, names: Iterable[str], count: int) -> Iterator[Trials]:
    """Each name is a suite, a language or a rig file."""
    for name in names:
        if name in REAL_WORDS:
            yield real_words(speech, name, *REAL_WORDS[name])
        elif name in REAL_SENTENCES:
            yield real_sentences(speech, name)
        elif name in PLAIN:
            yield from synthetic(name, Recognizer(name), count)
        else:
            with recognizer_of(load_rig(Path(name))) as recognizer:
                yield from synthetic(Path(name).stem, recognizer, count)


@click.command(help=__doc__)
@click.option("--speech", type=click.Path(exists=True, path_type=Path), required=True)
@click.option(
    "--only", type=click.Choice(PARTS), multiple=True, default=PARTS, help="And the rigs."
)
@click.option("--config", "configs", type=click.Path(exists=True), multiple=True)
@click.option("--count", type=click.IntRange(1), default=200, help="Of synthetic sentences.")
def main(speech: Path, only: tuple[str, ...], configs: tuple[str, ...], count: int) -> None:
    print("| Speech | With a stop | Stop, % | Move, % | Without | False stop, % | Accepted, % |")
    print("| --- " * 7 + "|")
    for trials in all_trials(speech, only + configs, count):
        cells = (
            trials.name,
            len(trials.interrupted),
            *shares(trials.recognizer, trials.interrupted, "stop", "move"),
            len(trials.commands) or "",
            *shares(trials.recognizer, trials.commands, "stop", "move"),
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print("\nShares are hands-free / with the button.")


if __name__ == "__main__":
    main()
