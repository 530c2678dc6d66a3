"""How the cost of recognition grows with the utterance, and with the grammar.

python -m benchmarks.growth
"""

from __future__ import annotations

import itertools
import os
import random
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.process import SERVOZ, cost_of
from benchmarks.stages import cpu_s
from controller.audio.files import read_audio
from controller.audio.resample import Samples
from controller.cli.demo import CLIP
from controller.language.builtin import THESIS
from controller.speech.recognizer import Recognizer

RATE = 16_000
SYLLABLES = [consonant + vowel for consonant in "bdfglmnprstvz" for vowel in "aeiou"]


def vocabulary(size: int) -> list[str]:
    """The thesis's words, and then made-up ones that Portuguese spelling can read."""
    real = Recognizer(grammar=THESIS).graph.words
    made_up = ["".join(parts) for parts in itertools.product(SYLLABLES, repeat=3)]
    return [*real, *random.Random(0).sample(made_up, size)][:size]


def measure(words: int, samples: Samples, folder: Path) -> None:
    """A loop, in which any word may follow any other, is the hardest grammar of its size."""
    grammar, clip = folder / "loop.jsgf", folder / "clip.wav"
    rule = " | ".join(vocabulary(words))
    grammar.write_text(f"#JSGF V1.0;\ngrammar loop;\npublic <words> = ({rule})+;\n", "utf-8")
    soundfile.write(clip, samples, RATE)
    started = time.process_time()
    recognizer = Recognizer(grammar=grammar)
    loading_ms = 1e3 * (time.process_time() - started)
    seconds = len(samples) / RATE
    hearing_ms = 1e3 * cpu_s(lambda: recognizer.recognize(samples, RATE)) / seconds
    peak_mib = cost_of(*SERVOZ, "recognize", "--grammar", grammar, clip).peak_mib
    print(f"{words:5}{seconds:9.1f}{loading_ms:12.0f}{hearing_ms:20.2f}{peak_mib:6.0f}")


def main() -> None:
    os.environ["SERVOZ_CACHE"] = ""  # each load is a first one
    samples = read_audio(CLIP, RATE)[0]
    print("words  seconds  ms to load  ms for each second   MiB")
    with tempfile.TemporaryDirectory() as folder:
        for words, repeats in ((45, 1), (45, 10), (450, 1), (4500, 1)):
            measure(words, np.tile(samples, repeats), Path(folder))


if __name__ == "__main__":
    main()
