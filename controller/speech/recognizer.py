"""The recogniser: samples in as they come, and a verdict when the utterance ends."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from controller.audio.files import MAX_RATE, MIN_RATE
from controller.audio.resample import resample
from controller.errors import ConfigError, InputError
from controller.language.builtin import THESIS, resolve_grammar
from controller.language.graph import WordGraph
from controller.language.jsgf import load_grammar
from controller.language.natural import natural_grammar
from controller.language.slots import slots_of
from controller.replies import speech as replies
from controller.speech.acoustics import Scorer, load_model
from controller.speech.examiner import Examiner
from controller.speech.meaning import meanings
from controller.speech.priors import with_priors
from controller.speech.recognition import Recognition
from controller.speech.runner_up import MEANINGS, Handicap, with_true_rival
from controller.speech.search import Hypothesis, Search
from controller.speech.second_opinion import MODES, PATIENCE_S
from controller.speech.spelling import Overrides, spell
from controller.speech.verdict import Rules
from kernels.arrays import Floats
from models.acoustic import Model, WordModel

if TYPE_CHECKING:
    from controller.speech.second_opinion.adviser import Adviser

THRESHOLD = 0.5
STOP_THRESHOLD = 0.1
MAX_UTTERANCE_S = 120
BLOCK_S = 2  # a long recording is scored in parts, which keeps memory flat


@dataclass(frozen=True)
class Progress:
    """The best path so far. It trails the audio by the model's look-ahead."""

    words: tuple[str, ...]
    silence_s: float  # since its last word; 0 in the middle of one
    complete: bool  # the words are a whole sentence
    can_continue: bool
    is_stop: bool


class Recognizer:
    """Hears the sentences of one grammar. Each utterance is judged on its own.

    `grammar` is a JSGF file, "thesis", or None for the language's own. `model` is a file, or None
    for the shipped one. `pronunciations` maps words to phones or to "like: ..." spellings. Speech
    is accepted from a confidence of `threshold`, and a stop from `stop_threshold`.

    `second_opinion` says when Whisper is asked too: "off", in "doubt", or "always". A command is
    refused if its answer takes longer than `patience_s`, which may be set to None.
    """

    def __init__(
        self,
        language: str | None = None,
        grammar: str | Path | WordGraph | None = None,
        model: str | Path | Model | None = None,
        *,
        pronunciations: Overrides | None = None,
        threshold: float | None = None,
        stop_threshold: float | None = None,
        second_opinion: str = "off",
    ) -> None:
        if second_opinion not in MODES:
            raise ConfigError(f"The second opinion is one of: {', '.join(MODES)}.")
        self.second_opinion = second_opinion
        self.model = model if isinstance(model, Model) else load_model(model, language or "pt-BR")
        self.language = language or self.model.language
        if not isinstance(self.model, WordModel) and self.model.language != self.language:
            raise ConfigError(
                f"The model is for {self.model.language}, and the language is {self.language}. "
                "Change one of them."
            )
        self.threshold = THRESHOLD if threshold is None else threshold
        stop_threshold = STOP_THRESHOLD if stop_threshold is None else stop_threshold
        self.stop_threshold = min(stop_threshold, self.threshold)
        if not 0 <= self.stop_threshold <= self.threshold <= 1:
            raise ConfigError("A threshold is a confidence, from 0 to 1.")
        if grammar is None and isinstance(self.model, WordModel):
            grammar = grammar_within(self.model, self.language)
        if grammar is None:
            grammar = natural_grammar(self.language)
        if not isinstance(grammar, WordGraph):
            grammar = load_grammar(resolve_grammar(self.language, grammar))
        self.graph = with_priors(grammar)
        self.rate = self.model.front_end.rate_hz
        self.spellings = spell(grammar.words, self.model, pronunciations)
        self.meanings = meanings(grammar, self.language)
        self._search = Search(self.graph, self.spellings, self.meanings, self.model)
        self._scorer = Scorer(self.model)  # in the memory that compiling the search has freed
        self._examiner = Examiner(self.model)
        self._adviser = None if second_opinion == "off" else self._open_adviser()
        self.patience_s: float | None = PATIENCE_S
        self._open_nodes = {arc.source for arc in grammar.arcs}
        # Told of the model's scores, [steps, states], as they come: a stop spotter shares them.
        self.on_scores: Callable[[Floats], None] = lambda scores: None
        self.handicap: Handicap | None = None  # set by one who knows what sentences would do
        self.begin()

    def twin(self) -> Recognizer:
        """Another with the same model and settings, which can hear a second stream meanwhile."""
        twin = copy(self)
        twin._scorer = Scorer(self.model)
        twin._search = Search(self.graph, self.spellings, self.meanings, self.model)
        twin.handicap = None
        twin.begin()
        return twin

    def recognize(self, samples: ArrayLike, rate: int) -> Recognition:
        """Judge one whole utterance: mono samples from -1 to 1, at any usual rate."""
        mono = np.ascontiguousarray(samples, np.float32)
        if mono.ndim != 1 or not MIN_RATE <= rate <= MAX_RATE:
            raise InputError(
                f"Give one channel of samples, and their rate: {MIN_RATE} to {MAX_RATE} Hz."
            )
        if len(mono) > MAX_UTTERANCE_S * rate:
            return self._too_long()
        self.begin()
        self.accept(resample(mono, rate, self.rate))
        return self.finish()

    def begin(self) -> None:
        self._scorer.reset()
        self._search.reset()
        self._audio: list[Floats] = []
        self._samples, self._lowest, self._highest = 0, np.inf, -np.inf

    def accept(self, samples: Floats) -> None:
        """Take the next mono float32 samples, at `rate`."""
        self._samples += len(samples)
        if self._samples > MAX_UTTERANCE_S * self.rate or not len(samples):
            return
        self._lowest = min(self._lowest, float(samples.min()))
        self._highest = max(self._highest, float(samples.max()))
        samples, block = np.ascontiguousarray(samples, np.float32), BLOCK_S * self.rate
        if self._adviser:
            self._audio.append(samples.copy())  # the caller may use its buffer again
        for start in range(0, len(samples), block):
            self._advance(self._scorer.accept(samples[start : start + block]))

    def progress(self) -> Progress:
        path, in_pause = self._search.leading()
        spoken = path.spoken
        node, last_end = (spoken[-1].ending.level, spoken[-1].end) if spoken else (0, 0)
        complete = in_pause and bool(spoken) and node in self.graph.finals
        if in_pause and spoken and not complete:  # the same words may end at another node too
            for whole in self._search.best()[:1]:
                if complete := whole.words == path.words:
                    path = whole
        return Progress(
            path.words,
            (self._search.steps - last_end) * self.model.step_s * in_pause,
            complete,
            not in_pause or node in self._open_nodes,
            complete and slots_of(path.tags).get("verb") == "stop",
        )

    def finish(self, lost_audio: bool = False, consult: bool = True) -> Recognition:
        """The verdict. With `lost_audio`, nothing but a stop is accepted. Without `consult`, the
        second opinion is not asked.
        """
        self._advance(self._scorer.finish())
        paths = self._search.best()
        if self._samples > MAX_UTTERANCE_S * self.rate:
            recognition = self._too_long()
        elif self._lowest >= self._highest:
            recognition = Recognition(False, reason=replies.SILENT(self.language))
        else:
            recognition = self._verdict(paths, lost_audio, consult)
        self.begin()
        return recognition

    def _open_adviser(self) -> Adviser:
        from controller.speech.second_opinion.adviser import Adviser
        from controller.speech.second_opinion.review import Review

        search = Search(self.graph, self.spellings, self.meanings, self.model)
        review = Review(search, self.spellings, self._examiner)
        return Adviser(self.second_opinion, self.language, self.model, review)

    def _advance(self, scores: Floats) -> None:
        self._search.advance(scores)
        self.on_scores(scores)

    def _too_long(self) -> Recognition:
        return Recognition(False, reason=replies.TOO_LONG(self.language, seconds=MAX_UTTERANCE_S))

    def _verdict(self, paths: list[Hypothesis], lost_audio: bool, consult: bool) -> Recognition:
        if not paths or not paths[0].words:
            reply = replies.LOST_AUDIO if lost_audio else replies.NO_SENTENCE
            return Recognition(False, reason=reply(self.language))
        rules = Rules(self.language, self.model.step_s, self.threshold, self.stop_threshold)
        sound = self._scorer.sound()
        first = rules.recognition(self._examiner.examine(paths, self.spellings, sound), lost_audio)
        if self.handicap and not lost_audio and rules.hangs_on_rival(first):
            paths = with_true_rival(
                self._search.paths_through(sound.scores, MEANINGS), self.handicap
            )
            first = rules.recognition(self._examiner.examine(paths, self.spellings, sound))
        if lost_audio or not (consult and self._adviser and self._adviser.is_wanted(first)):
            return first
        samples = np.concatenate(self._audio)
        return self._adviser.reconsider(first, paths, samples, sound, rules, self.patience_s)


def grammar_within(model: WordModel, language: str) -> WordGraph | str:
    """The language's whole grammar if the model has its words, and else the digits-only one."""
    whole = load_grammar(resolve_grammar(language, None))
    return whole if set(whole.words) <= set(model.units.names) else THESIS
