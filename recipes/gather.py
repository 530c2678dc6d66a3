"""Brings a stage's recordings together: synthesised, decoded, labelled and aligned as needed."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from models.acoustic import PhoneModel
from recipes.aligner import Aligner, trusted_parts
from recipes.corpus import HOP, RATE, Corpus, Recording, Source, load_ragged, save_ragged
from recipes.noises import make_noises
from recipes.synthesise import synthesise
from recipes.words import drawable_words

log = logging.getLogger(__name__)


def gather(
    corpus: Corpus,
    names: Iterable[str],
    aligner: Aligner,
    voices: Path = Path(),
    minutes: Mapping[str, float] | None = None,
) -> list[Recording]:
    """Only those parts of the speech that fit their text. A source that `minutes` names is read
    until it has given that many.
    """
    recordings = []
    for name in names:
        source, enough = corpus.sources[name], (minutes or {}).get(name, math.inf)
        _synthesise(corpus, replace(source, minutes=min(source.minutes, enough)), voices)
        whole, kept = 0.0, []
        for index, chunk in corpus.chunks(name):
            whole += _minutes(chunk)
            kept += (
                _aligned(chunk, aligner, index.with_suffix(".npz")) if source.language else chunk
            )
            if whole >= enough:
                break
        log.info("%s: %.0f of %.0f minutes fit", name, _minutes(kept), whole)
        recordings += kept
    return recordings


def calibration_recordings(
    corpus: Corpus, models: Mapping[str, PhoneModel], voices: Path = Path()
) -> list[Recording]:
    """The held-out ones, and Piper's: no held-out speaker gives whole commands in English.

    The models align only what the cache lacks.
    """
    names = [name for name, source in corpus.sources.items() if source.held_out]
    piper = [name for name, source in corpus.sources.items() if source.voice == "piper"]
    aligner = Aligner(models)
    held_out = [r for r in gather(corpus, names, aligner, voices) if r.held_out]
    return held_out + gather(corpus, piper, aligner, voices)


def _synthesise(corpus: Corpus, source: Source, voices: Path) -> None:
    path = corpus.work / source.path
    if source.voice and source.language:
        words = drawable_words(source.language, corpus.speech)
        synthesise(source.voice, source.language, words, voices, source.minutes, path.parent)
    elif source.voice:
        make_noises(source.voice, source.minutes, path)


def _aligned(recordings: list[Recording], aligner: Aligner, cache: Path) -> list[Recording]:
    if not cache.exists():
        save_ragged(cache, [aligner.segments(recording) for recording in recordings])
    for recording, segments in zip(recordings, load_ragged(cache), strict=True):
        recording.segments = segments
    return [part for recording in recordings for part in trusted_parts(recording)]


def _minutes(recordings: Iterable[Recording]) -> float:
    samples = (
        HOP * int(r.segments[-1, 3] - r.segments[0, 2]) if len(r.segments) else len(r.pcm)
        for r in recordings
    )
    return sum(samples) / RATE / 60
