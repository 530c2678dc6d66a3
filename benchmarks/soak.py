"""Hours of commands, silence and noise through `servoz run`, faster than real time; then the false
moves in an hour of unrelated speech and noise.

python -m benchmarks.soak --speech DIR [--hours 24] [--config RIG]... [--every N]
"""

from __future__ import annotations

import itertools
import os
import struct
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import click
import numpy as np

from benchmarks.endpoints import rows
from benchmarks.simulated_rig import recognizer_of
from controller.audio.files import read_audio
from controller.audio.resample import Samples
from controller.cli.demo import CLIPS
from controller.cli.demo import RIG as DEMO_RIG
from controller.dialogue.rig_grammar import would_move
from controller.listening.segmenter import Segmenter
from controller.rig.load import load_rig
from controller.rig.settings import Rig
from tests.service.running import CLIP_GOAL, Running

RATE = 16_000
WARM_UP_S = 600
MAX_GROWTH_MIB = 5
SAME_GOAL_DEG = 0.2
# A WAV header with no length, as a pipe has.
HEADER = b"RIFF\0\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, RATE, 2 * RATE, 2, 16)
HEADER += b"data\0\0\0\0"
ATTENTION = {"pt-BR": "computador", "en": "computer"}
UNRELATED = {
    "pt-BR": ("pt-reject", "pt-vocabulary", "en-coffee", "noise"),
    "en": ("en-reject", "en-coffee", "en-grid", "en-digit-strings", "noise"),
}


def clips_of(speech: Path, suite: str, every: int = 1) -> list[Samples]:
    listed = itertools.islice(rows(speech / "suites" / f"{suite}.tsv"), 0, None, every)
    return [read_audio(row["path"], RATE)[0] for row in listed]


def hiss(seconds: float) -> Samples:
    return np.random.default_rng(0).normal(0, 3e-4, round(seconds * RATE)).astype(np.float32)


def scenes(speech: Path) -> Iterator[Samples]:
    """About two minutes each: a turn, an undo, noise, other speech, and quiet."""
    turn, _, undo = (read_audio(path, RATE)[0] for path in CLIPS)
    there_and_back = [turn, hiss(3), undo, hiss(3)]
    noises, talk = (itertools.cycle(clips_of(speech, name)) for name in ("noise", "pt-reject"))
    quiet = hiss(80)
    while True:
        other = [*itertools.islice(noises, 4), *itertools.islice(talk, 4)]
        yield np.concatenate([*there_and_back, *other, quiet])


def count_round_trips(goals: Sequence[float]) -> tuple[int, int]:
    """The scenes' turns that were followed at once by their undoing, and all other goals."""
    # A stop, and the end of the run, send the place where the servo already is.
    moves = [
        goal for last, goal in itertools.pairwise([0, *goals]) if abs(goal - last) > SAME_GOAL_DEG
    ]
    trips, position, ahead = 0, 0.0, list(moves)
    while ahead:
        trip = [position + CLIP_GOAL[1], position]
        if len(ahead) > 1 and np.allclose(ahead[:2], trip, rtol=0, atol=SAME_GOAL_DEG):
            trips += 1
            del ahead[0]
        position = ahead.pop(0)
    return trips, len(moves) - 2 * trips


def soak(speech: Path, hours: float) -> bool:
    samples, count, seconds = [], 0, 0.0
    with tempfile.TemporaryDirectory() as folder:
        pipe = Path(folder) / "audio.wav"
        os.mkfifo(pipe)
        with Running(os.environ, "--input", pipe, extra="log: log.jsonl\n") as run:
            with pipe.open("wb") as audio:
                audio.write(HEADER)
                for count, scene in enumerate(scenes(speech), 1):  # noqa: B007
                    audio.write((np.clip(scene, -1, 1) * 32767).astype("<i2").tobytes())
                    seconds += len(scene) / RATE
                    descriptors = len(list(Path(f"/proc/{run.process.pid}/fd").iterdir()))
                    if seconds >= min(WARM_UP_S, hours * 1800):
                        samples.append(
                            (run.status("VmRSS") / 1024, run.status("Threads"), descriptors)
                        )
                    if seconds >= hours * 3600:
                        break
            status, took_s = run.process.wait(), time.monotonic() - run.started_at
            goals = [one.value for one in run.servos.take_records() if one.event == "goal"]
            accepted = [one for one in run.verdicts if one["accepted"]]
    trips, strays = count_round_trips(goals)
    # Unrelated talk may be taken for a command, but no goal may be lost, wrong or made up.
    false_commands = sum(one["slots"].get("verb") != "stop" for one in accepted) - 2 * count
    are_goals_right = trips == count and strays <= false_commands
    # A descriptor may be open for a moment, so those and the threads go by their usual count.
    tenth = max(len(samples) // 10, 1)
    first, last = np.median(samples[:tenth], axis=0), np.median(samples[-tenth:], axis=0)
    first[0], last[0] = samples[0][0], max(sample[0] for sample in samples)
    print(f"{seconds / 3600:.2f} h in {took_s:.0f} s, {seconds / took_s:.0f} times real time")
    print(f"{2 * count} commands spoken, {2 * trips} reached the servo as the right goal")
    print(f"{strays} other goals, from {false_commands} false commands; exit status {status}")
    for name, before, after in zip(
        ("Peak MiB", "Threads", "Descriptors"), first, last, strict=True
    ):
        print(f"{name}: {before:.1f} after the warm-up, {after:.1f} by the end")
    is_flat = bool(np.all(last - first <= (MAX_GROWTH_MIB, 0, 0)))
    return status == 0 and are_goals_right and is_flat


def false_moves(speech: Path, rigs: Sequence[Rig], every: int) -> None:
    """Hands-free and at rest. A false move is an accepted sentence that the rig would carry out."""
    print("\n| Rig | Attention word | Hours | False moves an hour | False stops an hour |")
    print("| --- " * 5 + "|")
    gap = hiss(1.5)
    for rig in rigs:
        suites = UNRELATED[rig.language]
        clips = [clip for suite in suites for clip in clips_of(speech, suite, every)]
        hours = sum(map(len, clips)) / RATE / 3600  # the gaps between the clips do not count
        for word in (None, ATTENTION[rig.language]):
            listening = replace(rig.listening, attention=word)
            with recognizer_of(replace(rig, listening=listening)) as recognizer:
                hear = Segmenter(recognizer, hands_free=True).hear
                heard = (one for clip in clips for part in (clip, gap) for one in hear(part))
                accepted = [one.recognition for one in heard if one.recognition.accepted]
            stops = sum(one.is_stop for one in accepted)
            moves = sum(would_move(rig, one.slots) for one in accepted)
            print(
                f"| {rig.path.stem}, {rig.language} | {word or 'none'} | {hours:.2f} "
                f"| {moves / hours:.1f} | {stops / hours:.1f} |",
                flush=True,
            )


@click.command(help=__doc__)
@click.option("--speech", type=click.Path(exists=True, path_type=Path), required=True)
@click.option("--hours", type=click.FloatRange(0), default=24.0, help="0 skips the soak itself.")
@click.option(
    "--config",
    "configs",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    help="For the false moves; the demo's rig in both languages if absent.",
)
@click.option("--every", type=click.IntRange(1), default=1, help="Of so many unrelated clips, one.")
def main(speech: Path, hours: float, configs: tuple[Path, ...], every: int) -> None:
    has_passed = soak(speech, hours) if hours else True
    demos = [replace(load_rig(DEMO_RIG), language=language) for language in UNRELATED]
    false_moves(speech, [*map(load_rig, configs)] or demos, every)
    if not has_passed:
        raise SystemExit("The soak failed: run ended badly, a goal was wrong, or something grew.")


if __name__ == "__main__":
    main()
