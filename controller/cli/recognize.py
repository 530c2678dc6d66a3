"""`servoz recognize`: judge recordings, and move nothing."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from controller.audio.files import read_audio
from controller.cli.options import (
    config_option,
    read_rig,
    recognizer_options,
    rig_recognizer,
    second_opinion_option,
)
from controller.errors import InputError
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Recognizer
from kernels.arrays import Floats

if TYPE_CHECKING:
    from controller.rig.settings import SecondOpinionMode

Audio = tuple[Floats, int] | InputError

_BATCH_SAMPLES = 250_000


@click.command("recognize")
@config_option
@recognizer_options
@second_opinion_option
@click.option("--json", "as_json", is_flag=True, help="One JSON line for each file.")
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
def command(
    config: Path | None,
    language: str | None,
    grammar: str | None,
    model: Path | None,
    threshold: float | None,
    second_opinion: SecondOpinionMode | None,
    as_json: bool,
    files: tuple[str, ...],
) -> None:
    """Say which command each recording holds, if any."""
    if config:
        rig = read_rig(config, language, grammar)
        recognizer = rig_recognizer(rig, model, threshold, second_opinion)
    else:
        mode = second_opinion or "off"
        recognizer = Recognizer(language, grammar, model, threshold=threshold, second_opinion=mode)
    recognizer.patience_s = None  # nothing moves, so a slow answer is as good
    status = 0
    for batch in _batches(files):
        verdicts = [_judge(recognizer, audio) for _, audio in batch]
        if grammar is None:
            from controller.speech.sense import unless_senseless

            verdicts = [unless_senseless(heard, recognizer.language) for heard in verdicts]
        lines = []
        for (file, audio), heard in zip(batch, verdicts, strict=True):
            if isinstance(audio, InputError):
                status = audio.status
                print(audio, file=sys.stderr)
            line = json.dumps({"file": file, **heard.as_json()}) if as_json else _plain(file, heard)
            lines.append(line + "\n")
        print("".join(lines), end="", flush=True)
    sys.exit(status)


def _batches(files: Sequence[str]) -> Iterator[list[tuple[str, Audio]]]:
    """Short files are read several at a time, as recognition sweeps all else from the caches."""
    batch: list[tuple[str, Audio]] = []
    samples = 0
    for file in files:
        try:
            audio = read_audio(file)
            batch.append((file, audio))
            samples += len(audio[0])
        except InputError as error:
            batch.append((file, error))
        if samples >= _BATCH_SAMPLES:
            yield batch
            batch, samples = [], 0
    yield batch


def _judge(recognizer: Recognizer, audio: Audio) -> Recognition:
    if isinstance(audio, InputError):
        return Recognition(False, reason=str(audio))
    return recognizer.recognize(*audio)


def _plain(file: str, heard: Recognition) -> str:
    if heard.accepted:
        return f"{file}: {heard.text} ({heard.confidence:.2f})"
    return f"{file}: refused: {heard.reason}" + f" ({heard.confidence:.2f})" * bool(heard.words)
