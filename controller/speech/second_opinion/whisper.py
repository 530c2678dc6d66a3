"""The converted Whisper on one core: what it writes for an utterance, and how it rates a text."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from controller.errors import ConfigError
from controller.language.words import fold
from controller.memory import return_freed_memory
from controller.speech.second_opinion.published import library
from controller.speech.second_opinion.spectrum import HOP, RATE, log_mel
from controller.speech.second_opinion.store import find
from controller.speech.second_opinion.tokens import Tokens
from kernels.arrays import Floats

MAX_S = 30  # the window that it was trained on
# A shorter window is quicker in proportion. With less silence than this, it repeats itself more.
MIN_WINDOW_S = 5
MARGIN_S = 2
_TOKENS_PER_S = 6
_SPARE_TOKENS = 8
_MAX_TOKENS = 440  # that its decoder can hold, less the prompt
_UNRATED = -10.0


class Whisper:
    """`folder` is one that `convert` wrote; by default, that of `servoz second-opinion install`."""

    def __init__(self, folder: Path | None = None) -> None:
        self.engine = library("ctranslate2")
        path, self.size = find(folder)
        try:
            self.model = self.engine.models.Whisper(str(path), compute_type="int8", intra_threads=1)
        except (RuntimeError, ValueError, MemoryError) as error:
            raise ConfigError(
                f"Cannot load the second opinion in {path}: {error}. "
                "Run: servoz second-opinion install"
            ) from None
        self.tokens = Tokens(path / "vocabulary.json")
        return_freed_memory()

    def hear(self, samples: Floats, language: str) -> Hearing:
        """Mono samples at 16 kHz, of `MAX_S` at most. `language` is such as "en" or "pt-BR"."""
        return Hearing(self, samples, language)

    def transcripts(self, utterances: Sequence[Floats], language: str) -> list[str]:
        """Several at once are much quicker than each alone, if their lengths are alike."""
        longest = max(map(len, utterances)) / RATE
        return self.write(self.encode(utterances), language, longest)

    def encode(self, utterances: Sequence[Floats]) -> Any:
        longest = max(map(len, utterances)) / RATE
        if longest > MAX_S:
            raise ValueError(f"Whisper hears {MAX_S} s at most")
        window_s = min(MAX_S, max(MIN_WINDOW_S, math.ceil(longest + MARGIN_S)))
        spectra = np.stack([log_mel(samples, window_s * RATE // HOP) for samples in utterances])
        return self.model.encode(self.engine.StorageView.from_array(spectra))

    def write(self, sounds: Any, language: str, seconds: float) -> list[str]:
        most = _SPARE_TOKENS + round(_TOKENS_PER_S * seconds)
        prompts = [[*self.start(language), self.tokens["<|notimestamps|>"]]] * sounds.shape[0]
        # CTranslate2 keeps half of the length for a prompt.
        results = self.model.generate(sounds, prompts, beam_size=1, max_length=2 * most)
        return [
            without_repeats(self.tokens.decode(tokens), cut_off=len(tokens) >= most)
            for tokens in (result.sequences_ids[0] for result in results)
        ]

    def start(self, language: str) -> list[int]:
        names = "startoftranscript", language.partition("-")[0].lower(), "transcribe"
        return [self.tokens[f"<|{name}|>"] for name in names]


class Hearing:
    """One utterance, encoded once for any number of questions."""

    def __init__(self, whisper: Whisper, samples: Floats, language: str) -> None:
        self._whisper, self._language, self._seconds = whisper, language, len(samples) / RATE
        self._sound = whisper.encode([samples])

    def transcript(self) -> str:
        return self._whisper.write(self._sound, self._language, self._seconds)[0]

    def rate(self, words: Sequence[str]) -> list[float]:
        """The log probability of each word, after those before it."""
        spelled = [self._whisper.tokens.encode(f" {word}") for word in words]
        tokens = list(chain.from_iterable(spelled))
        logs = iter(self.log_probabilities(tokens[:_MAX_TOKENS]))
        return [sum(next(logs, _UNRATED) for _ in word) for word in spelled]

    def log_probabilities(self, tokens: Sequence[int]) -> list[float]:
        """Of each token, after those before it."""
        start = self._whisper.start(self._language)
        result = self._whisper.model.align(self._sound, start, [tokens], 2, median_filter_width=1)
        return list(np.log(np.maximum(result[0].text_token_probs, 1e-20)).tolist())


def without_repeats(text: str, cut_off: bool) -> str:
    """Whisper may say it all again: as new sentences, or on and on until it is `cut_off`."""
    words = text.split()
    plain = [fold(word) for word in words]
    for period in range(1, len(words)):
        rest = plain[period:]
        if cut_off:
            repeats = rest[:-1] == plain[: len(rest) - 1] and plain[len(rest) - 1].startswith(
                rest[-1]
            )
        else:
            repeats = rest == plain[: len(rest)] and len(rest) % period == 0
        if repeats and (words[period - 1][-1] in ".!?" or (cut_off and len(rest) > 2)):
            return " ".join(words[:period])
    return " ".join(words)
