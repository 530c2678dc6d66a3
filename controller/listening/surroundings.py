"""What the sound around a sentence says of it: background, our own voice, or the tail of talk."""

from __future__ import annotations

import math

from controller.listening.utterance import SOUND_S, Utterance
from controller.replies import Reply
from controller.replies import service as replies
from controller.replies.speech import DOUBTS
from controller.speech.endpoint import PAUSE_S, EndpointDetector
from controller.speech.recognition import Recognition

_STANDS_OUT_DB = 5.0
_NEW_SOUND_DB = 15.0  # above what came before the sentence
_NEXT_WORD_S = 0.7
_WORD_BEFORE_S, _WEAK_WORD_DB = 0.3, 9.0  # a short one, and unstressed


class Surroundings:
    def __init__(self, detector: EndpointDetector) -> None:
        self.voice_s = -math.inf  # the last time at which we spoke
        self._detector = detector
        self._refused_s = self._refused_db = -math.inf

    def beware_of_tail(self) -> None:
        """What has just been refused may go on, and its end may sound like a command."""
        end_s = self._refused_s = self._detector.speech_end_s
        # Two seconds apart, since a pause may fill the last.
        self._refused_db = max(self._detector.loudness_db(at - 1, at) for at in (end_s - 1, end_s))

    def follow_tail(self) -> None:
        """What was refused may have been fading still."""
        if self._refused_s > -math.inf:
            self._refused_s = self._detector.speech_end_s

    def forget_tail(self) -> None:
        self._refused_s = -math.inf

    def must_exceed_db(self, onset_s: float) -> float:
        is_tail = onset_s - self._refused_s < PAUSE_S
        return self._refused_db + _STANDS_OUT_DB if is_tail else -math.inf

    def is_background(self, utterance: Utterance, recognition: Recognition, now_db: float) -> bool:
        """Words that the search found in steady noise, where nothing rose and nothing fell."""
        if utterance.pressed or not recognition.words:
            return False
        first_s, last_s = utterance.span(recognition)
        has_risen = self._detector.speech_end_s > first_s
        has_fallen = now_db < self._detector.loudness_db(first_s, last_s) - _STANDS_OUT_DB
        return not (has_risen or has_fallen)

    def objection(self, utterance: Utterance, recognition: Recognition) -> Reply | None:
        """Why a sentence that the recogniser accepts must not be obeyed."""
        if not (recognition.accepted and recognition.words):
            return None
        first_s, last_s = utterance.span(recognition)
        if utterance.in_voice or utterance.in_tone or first_s < self.voice_s + SOUND_S:
            return replies.TALKED_OVER
        if self._detector.loudness_db(first_s, last_s) < utterance.must_exceed_db:
            return replies.MID_SPEECH
        is_preceded = self._is_preceded(utterance.start_s, first_s, last_s)
        return DOUBTS["rest"] if is_preceded or self._is_followed(first_s, last_s) else None

    def _is_preceded(self, start_s: float, first_s: float, last_s: float) -> bool:
        """By a sound that runs into the words. The model took it for noise; it may be a "don't"."""
        loudness_db = self._detector.loudness_db
        after_db = loudness_db(last_s + SOUND_S, last_s + _NEXT_WORD_S)
        least_db = max(loudness_db(first_s, last_s) - _WEAK_WORD_DB, after_db + _NEW_SOUND_DB)
        before_db = loudness_db(max(first_s - _WORD_BEFORE_S, start_s), first_s - SOUND_S)
        return before_db > least_db

    def _is_followed(self, first_s: float, last_s: float) -> bool:
        """By a new sound, as loud as the words. The model took it for noise; it may be a stop."""
        loudness_db = self._detector.loudness_db
        before_db = loudness_db(first_s - _NEXT_WORD_S, first_s - SOUND_S)
        least_db = max(loudness_db(first_s, last_s) - _STANDS_OUT_DB, before_db + _NEW_SOUND_DB)
        return loudness_db(last_s + SOUND_S, last_s + _NEXT_WORD_S) > least_db
