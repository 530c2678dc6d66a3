"""Asks Whisper about an utterance, within a time limit, and gives the final verdict."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from controller.audio.resample import resample
from controller.errors import ConfigError
from controller.language.builtin import LANGUAGES
from controller.replies import speech as replies
from controller.speech.acoustics import Sound
from controller.speech.confidence import judge
from controller.speech.examiner import Finding
from controller.speech.recognition import Recognition
from controller.speech.search import Hypothesis
from controller.speech.second_opinion import DOUBTED, HOPELESS
from controller.speech.second_opinion.review import Review, Testimony
from controller.speech.second_opinion.spectrum import RATE
from controller.speech.second_opinion.whisper import MAX_S, Whisper
from controller.speech.verdict import Rules
from controller.speech.weights import read_weights
from kernels.arrays import Floats
from models.acoustic import Model, PhoneModel
from models.storage import shipped_model

WEIGHTS = shipped_model("en").with_name("second-opinion.json")
WHOLE_S = 10  # of a longer utterance, Whisper hears only the sentence
AROUND_S = 2  # and this much on either side


class Adviser:
    """Threads may share one: their questions wait in line."""

    def __init__(self, mode: str, language: str, model: Model, review: Review) -> None:
        if language not in LANGUAGES:
            raise ConfigError(
                f"The second opinion knows {' and '.join(LANGUAGES)}, and not {language}. "
                "Turn it off."
            )
        self._mode, self._model, self._review = mode, model, review
        kind = "phones" if isinstance(model, PhoneModel) else "words"
        self._weights = read_weights(WEIGHTS, kind)[kind]
        self._whisper = Whisper()
        self._worker = ThreadPoolExecutor(1, "second opinion")

    def is_wanted(self, first: Recognition) -> bool:
        if first.accepted and first.is_stop:
            return False
        return self._mode == "always" or HOPELESS <= first.confidence < DOUBTED

    def reconsider(
        self,
        first: Recognition,
        paths: list[Hypothesis],
        samples: Floats,
        sound: Sound,
        rules: Rules,
        patience_s: float | None,
    ) -> Recognition:
        """If Whisper fails or is late, the command is refused."""
        samples = resample(self._around(paths[0], samples), self._model.front_end.rate_hz, RATE)
        if len(samples) > MAX_S * RATE:
            return _refused(first, replies.TOO_LONG(rules.language, seconds=MAX_S - 2 * AROUND_S))
        try:
            answer = self._worker.submit(self._verdict, first, paths, samples, sound, rules)
            return answer.result(patience_s)
        except TimeoutError:
            answer.cancel()
            return _refused(first, replies.OPINION_LATE(rules.language))
        except Exception as error:  # whatever the library throws, nothing may move
            return _refused(first, replies.OPINION_FAILED(rules.language, cause=error))

    def _around(self, best: Hypothesis, samples: Floats) -> Floats:
        rate, step_s = self._model.front_end.rate_hz, self._model.step_s
        if len(samples) <= WHOLE_S * rate:
            return samples
        start_s, end_s = best.spoken[0].start * step_s, best.spoken[-1].end * step_s
        return samples[max(0, int((start_s - AROUND_S) * rate)) : int((end_s + AROUND_S) * rate)]

    def _verdict(
        self,
        first: Recognition,
        paths: list[Hypothesis],
        samples: Floats,
        sound: Sound,
        rules: Rules,
    ) -> Recognition:
        language = rules.language
        testimony = Testimony(self._whisper.hear(samples, language), language, self._model, sound)
        ranked = self._review.ranked(paths, testimony)
        judgement = judge(self._review.case(ranked, testimony), self._weights)
        second = rules.recognition(Finding(ranked[0], next(iter(ranked[1:]), None), judgement))
        if second.accepted and second.is_stop:
            return second
        is_rescue = second.accepted and not (first.accepted and first.text == second.text)
        if is_rescue and testimony.transcript.has_other_number(ranked[0].words):
            second = _refused(second, replies.DOUBTS["unclear"](language))
        if testimony.transcript.veto(ranked[0].words):
            second = _refused(second, replies.VETO(language))
        if not second.accepted and (heard := testimony.quotation()):
            if testimony.transcript.pieces_beyond(ranked[0].words):
                second = replace(second, reason=replies.SOUNDED_LIKE(language, heard=heard))
            return replace(second, heard=heard)
        return second


def _refused(recognition: Recognition, reason: str) -> Recognition:
    checks = {**recognition.checks, "opinion": 0.0}
    heard = "" if recognition.accepted else recognition.heard
    return replace(
        recognition, accepted=False, confidence=0.0, reason=reason, heard=heard, checks=checks
    )
