"""Cuts a stream into utterances and has each one judged. It knows no device and no clock."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from controller.audio.resample import Samples
from controller.audio.ring import Ring
from controller.listening.judge import Judge, is_stop
from controller.listening.sequels import Sequels
from controller.listening.surroundings import Surroundings
from controller.listening.utterance import SOUND_S, Utterance
from controller.replies import service as replies
from controller.speech.endpoint import PAUSE_S, PRE_ROLL_S, EndpointDetector
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Progress, Recognizer

MARGIN_S = 0.3  # kept from before a press and after a release
MAX_UTTERANCE_S = 25.0  # beyond the longest press that is not yet a stuck button
_MEMORY_S = MAX_UTTERANCE_S + 2
# Decisions come at set places in the stream, so that the size of the blocks cannot change them.
_STEP_S = 0.02  # while an utterance may be ending
_LONG_STEP_S = 0.08  # between utterances, and in the midst of sound
_BRIEF_S = 0.2  # of quiet after a sentence that cannot go on; longer than the hold of a "p" or "t"
_STILL_S = 0.16  # of that, with not even a faint sound: longer than the gap before a stop
_FIRST_VOWEL_S = 0.55  # after a command, until the vowel of a stop whose "st" a noise may hide
_BRIEF_IN_NOISE_S = 0.5
_NOISE_EXTRA_S = 0.5  # how much longer a pause must be, if only the search can tell it
_STOP_S = 1.2  # time enough to say a stop, and to spot it
_LONGEST_TONE_S = 0.5
_NEAR_MISS = 0.1  # a refusal with this confidence was probably meant for us


@dataclass(frozen=True)
class Heard:
    recognition: Recognition
    start_s: float  # in the stream; the times of the words count from here
    end_s: float
    addressed: bool  # it was meant for us, so even a refusal deserves a tone
    # The audio of a command that has yet to pass the second opinion.
    unchecked: Samples | None = field(default=None, compare=False)


class Segmenter:
    """Set the public attributes between blocks; they describe the audio that comes next.

    Hands-free, `pause_s` of quiet ends a sentence that could go on.
    """

    def __init__(self, recognizer: Recognizer, hands_free: bool, pause_s: float = PAUSE_S) -> None:
        self.moving = False  # then a stop is heard without the button
        self.defers_opinion = False  # while `moving`, to whoever gets the `unchecked` audio
        self.own_tone = self.own_voice = False  # the microphone may be hearing our loudspeaker
        self.own_reply: tuple[Samples, int] | None = None  # what it last said, and the rate
        self.words: tuple[str, ...] = ()  # so far
        self._hands_free, self._pause_s = hands_free, pause_s
        self._rate, self._language = recognizer.rate, recognizer.language
        self._detector = EndpointDetector(self._rate)
        self._audio = Ring(round(_MEMORY_S * self._rate))
        self._judge = Judge(recognizer, self._audio)
        self._surroundings = Surroundings(self._detector)
        self._sequels = Sequels(recognizer.graph)
        self._due = self._after(_STEP_S)
        self._utterance: Utterance | None = None
        self._closed_s = self._burst_s = 0.0
        self._used_s = self._stop_from_s = 0.0  # no command, and no stop, may begin before these
        self._alert_until_s = -math.inf
        self._finished = False
        if hands_free:
            # With no background to go by, the detector would miss speech at the first sample.
            self._utterance = Utterance(0.0, 0.0)

    @property
    def now_s(self) -> float:
        return self._audio.end / self._rate

    @property
    def level_db(self) -> float:
        return self._detector.loudness_db(self.now_s - 0.1, self.now_s)

    @property
    def idle(self) -> bool:
        """Nothing will be heard before the next press."""
        is_alert = self.moving or self.own_voice or self.now_s < self._alert_until_s
        return not (self._utterance or self._hands_free or is_alert)

    def hear(self, samples: Samples, lost: bool = False) -> Iterator[Heard]:
        """Each verdict as soon as it is due. `lost`: audio is missing before or among these."""
        judge = self._judge
        judge.moving, judge.own_reply = self.moving, self.own_reply
        if lost:
            judge.lost_s = self.now_s + len(samples) / self._rate
        while len(samples):
            idle = self.idle
            size = len(samples) if idle else self._due - self._audio.end
            self._audio.write(samples[:size])
            self._detector.accept(samples[:size])
            samples = samples[size:]
            judge.lost_s = max(judge.lost_s, self._detector.dropout_s)
            if self.own_voice:
                self._surroundings.voice_s = self.now_s
            if idle:
                self._closed_s, self._due = self.now_s, self._after(_STEP_S)
            elif self._audio.end == self._due:
                heard = self._decide()
                self._due = self._after(_STEP_S if self._may_end_soon() else _LONG_STEP_S)
                if heard:
                    yield heard

    def press(self, unseen_s: float = 0.0) -> None:
        """The button went down at some time in the last `unseen_s`."""
        utterance = self._utterance
        if utterance and utterance.pressed:  # a finger slipped, or a contact bounced
            utterance.released_s = math.inf
            return
        start_s = max(self.now_s - unseen_s - MARGIN_S, self._used_s)
        self._utterance = Utterance(start_s, self.now_s, pressed=True, invited=True)
        if utterance:  # a stop may be under way
            self._utterance.start_s = max(min(utterance.start_s, start_s), start_s - _STOP_S)
            self._utterance.restart_s, self._utterance.in_voice = start_s, utterance.in_voice

    def release(self) -> None:
        if self._utterance and self._utterance.pressed:
            self._utterance.released_s = self.now_s

    def abandon(self, reason: str | None = None) -> Heard | None:
        """Ends the utterance, whose rest will never come. Only a stop can still be accepted."""
        if not (utterance := self._utterance):
            return None
        return self._close(utterance, self._judge.verdict(utterance, lost=True), reason)

    def finish(self) -> Heard | None:
        """The stream has ended."""
        if not (utterance := self._utterance):
            return None
        self._finished = True
        return self._conclude(utterance, self._verdict(utterance))

    def _after(self, seconds: float) -> int:
        return self._audio.end + round(seconds * self._rate)

    def _may_end_soon(self) -> bool:
        if not self._utterance:
            return False
        is_quiet = self._detector.speech_end_s < self.now_s - _LONG_STEP_S
        return is_quiet or self._utterance.released_s < math.inf

    def _decide(self) -> Heard | None:
        now_s = self.now_s
        utterance = self._utterance = self._utterance or self._open_on_sound()
        if utterance is None:
            return None
        self._exclude_own_voice(utterance)
        if now_s >= max(utterance.released_s + MARGIN_S, utterance.held_until_s):
            return self._end_press(utterance)
        progress = self._judge.follow(utterance)
        self.words = () if utterance.stop_only else progress.words
        quiet_s = now_s - max(self._detector.speech_end_s, utterance.onset_s)
        is_still = quiet_s >= _BRIEF_S and self._detector.is_still(utterance.start_s, _STILL_S)
        if heard := self._close_early(utterance, progress, quiet_s, is_still):
            return heard
        if stop := self._judge.stop_so_far(utterance, progress, is_still):
            return self._close(utterance, stop)
        if heard := self._stop_in_burst(utterance):
            return heard
        if now_s - utterance.start_s > MAX_UTTERANCE_S:
            return self.abandon(replies.TOO_LONG(self._language, seconds=MAX_UTTERANCE_S))
        if utterance.pressed:
            if utterance.restart_s is not None and now_s > utterance.restart_s + _STOP_S:
                _restart(utterance)
            return None
        if self._detector.in_doubt:
            return None
        if self._is_own_sound_over(utterance, quiet_s) or self._has_paused(progress, quiet_s):
            return self._conclude(utterance, self._verdict(utterance))
        return None

    def _open_on_sound(self) -> Utterance | None:
        if self._detector.speech_end_s < self._closed_s + SOUND_S:
            self._surroundings.follow_tail()
            return None
        onset_s = max(self._detector.speech_start_s, self._closed_s)
        earliest_s = self._used_s if self._hands_free else self._stop_from_s
        return Utterance(
            max(onset_s - PRE_ROLL_S, earliest_s),
            onset_s,
            stop_only=not self._hands_free,
            in_tone=self.own_tone,
            must_exceed_db=self._surroundings.must_exceed_db(onset_s),
        )

    def _exclude_own_voice(self, utterance: Utterance) -> None:
        utterance.in_voice |= self.own_voice
        if utterance.pressed and self.own_voice:  # the press cuts our reply short
            utterance.restart_s = self.now_s

    def _end_press(self, utterance: Utterance) -> Heard | None:
        verdict = self._verdict(utterance)
        may_wait = self.now_s < utterance.released_s + _STOP_S
        if may_wait and self._is_held(utterance, verdict):
            return None
        self._alert_until_s = self.now_s + _STOP_S  # a move may take a moment to begin
        return self._conclude(utterance, verdict)

    def _close_early(
        self, utterance: Utterance, progress: Progress, quiet_s: float, is_still: bool
    ) -> Heard | None:
        """Acts on a stop, or on a sentence that cannot go on, without waiting for a pause."""
        may_act = not (utterance.pressed or utterance.stop_only or utterance.in_voice)
        may_act = may_act and not self._detector.in_doubt
        is_final = progress.is_stop or (may_act and self._cannot_go_on(progress, quiet_s))
        words_end_s = self.now_s - progress.silence_s
        is_new = utterance.early_tries and words_end_s > utterance.tried_s + _BRIEF_S
        is_due = self.now_s >= utterance.held_until_s
        is_over = is_still or progress.silence_s >= _BRIEF_IN_NOISE_S
        if not (progress.complete and is_final and is_over and is_new and is_due):
            return None
        verdict = self._judge.verdict(utterance)
        if verdict.accepted and (may_act or verdict.is_stop):
            if not self._detector.is_silent(utterance.start_s, _STILL_S):
                utterance.held_until_s = utterance.span(verdict)[1] + _FIRST_VOWEL_S
            if progress.silence_s < self._pause_s and self._is_held(utterance, verdict):
                return None
            return self._conclude(utterance, verdict)
        # A breath before a command, or the head of an unrelated sentence: judge the whole.
        utterance.early_tries -= 1
        utterance.tried_s = words_end_s
        return None

    def _stop_in_burst(self, utterance: Utterance) -> Heard | None:
        """Other talk spoils the scores of a word that is called over it, so it is heard alone."""
        start_s, end_s = self._detector.burst_s
        if start_s <= self._burst_s or self.now_s < end_s + _BRIEF_S:
            return None
        self._burst_s = start_s
        is_amid_sound = start_s > utterance.onset_s + _BRIEF_S and start_s > self._stop_from_s
        if not (is_amid_sound and (self.moving or utterance.in_voice)):
            return None
        burst = replace(utterance, start_s=start_s - _BRIEF_S, pressed=False)
        stop = self._judge.verdict(burst)
        if not is_stop(stop):
            return None
        if is_stop(whole := self._judge.verdict(utterance)):  # it may have a name
            return self._close(utterance, whole)
        return self._close(replace(burst, pressed=utterance.pressed), stop)

    def _cannot_go_on(self, progress: Progress, quiet_s: float) -> bool:
        """Or is unlikely to, and half a pause has passed."""
        if not progress.can_continue:
            return True
        has_waited = progress.complete and quiet_s >= self._pause_s / 2
        return has_waited and self._sequels.is_settled(progress.words)

    def _is_held(self, utterance: Utterance, verdict: Recognition) -> bool:
        """A verdict waits while another word seems to begin, since that may be a stop."""
        if is_stop(verdict):
            return False
        if self._judge.ends_in_sound:
            utterance.held_until_s = self.now_s + _BRIEF_S
        return self.now_s < utterance.held_until_s

    def _is_own_sound_over(self, utterance: Utterance, quiet_s: float) -> bool:
        """Our own tone or reply ends its utterance soon, so that the operator's is a fresh one."""
        if utterance.in_tone and not self.own_tone:
            is_short = self._detector.speech_end_s - utterance.onset_s < _LONGEST_TONE_S
            utterance.in_tone = is_short and quiet_s >= SOUND_S
            return utterance.in_tone
        return utterance.in_voice and not self.own_voice and quiet_s >= _BRIEF_S

    def _has_paused(self, progress: Progress, quiet_s: float) -> bool:
        """The detector can miss weak speech, and the search mistake it for silence: ask both."""
        if quiet_s >= self._pause_s:
            return not progress.words or progress.silence_s >= _BRIEF_IN_NOISE_S
        # Noise never pauses. Talk does, so in a lull we wait for the detector.
        return quiet_s < SOUND_S and progress.silence_s >= self._pause_s + _NOISE_EXTRA_S

    def _verdict(self, utterance: Utterance) -> Recognition:
        verdict = self._judge.verdict(utterance)
        if utterance.restart_s is None or is_stop(verdict):
            return verdict
        _restart(utterance)
        return self._judge.verdict(utterance)

    def _conclude(self, utterance: Utterance, verdict: Recognition) -> Heard | None:
        if utterance.in_tone or utterance.in_voice or not self._judge.consults(utterance, verdict):
            return self._close(utterance, verdict)
        if not (self.moving and self.defers_opinion):
            return self._close(utterance, self._judge.confirm(utterance))
        heard = self._close(utterance, verdict)
        if not (heard and heard.recognition.accepted):
            return heard
        audio = self._audio.read(round(utterance.start_s * self._rate), self._audio.end)
        return replace(heard, unchecked=audio)

    def _close(
        self, utterance: Utterance, recognition: Recognition, reason: str | None = None
    ) -> Heard | None:
        now_s, surroundings = self.now_s, self._surroundings
        self._utterance, self._closed_s, self.words = None, now_s, ()
        if not self._finished and surroundings.is_background(utterance, recognition, self.level_db):
            return None
        if is_stop(recognition):
            self._after_stop(utterance)
            return Heard(recognition, utterance.start_s, now_s, addressed=True)
        objection = surroundings.objection(utterance, recognition)
        if reason := reason or (objection(self._language) if objection else None):
            recognition = replace(recognition, accepted=False, reason=reason)
        is_ours = utterance.in_tone or utterance.in_voice
        if recognition.accepted or (is_ours and self._detector.speech_end_s < now_s - SOUND_S):
            self._used_s = now_s - SOUND_S
            surroundings.forget_tail()
        else:
            surroundings.beware_of_tail()
        if recognition.accepted and recognition.words:
            self._stop_from_s = utterance.span(recognition)[1]
        if utterance.invited:
            return Heard(recognition, utterance.start_s, now_s, addressed=True)
        had_sound = self._detector.speech_end_s > utterance.onset_s + SOUND_S
        is_news = recognition.accepted or (recognition.words and had_sound)
        if utterance.stop_only or is_ours or not is_news:
            return None
        return Heard(recognition, utterance.start_s, now_s, recognition.confidence >= _NEAR_MISS)

    def _after_stop(self, utterance: Utterance) -> None:
        now_s = self.now_s
        self._used_s = self._stop_from_s = now_s - SOUND_S
        if self._detector.speech_end_s < now_s - SOUND_S:
            self._surroundings.forget_tail()
        else:  # it was said in the midst of other talk
            self._surroundings.beware_of_tail()
        if utterance.pressed and now_s < utterance.released_s + MARGIN_S:
            rest = Utterance(self._used_s, now_s, pressed=True, released_s=utterance.released_s)
            rest.must_exceed_db = self._surroundings.must_exceed_db(now_s)
            self._utterance = rest


def _restart(utterance: Utterance) -> None:
    if utterance.restart_s is not None:
        utterance.start_s, utterance.restart_s = utterance.restart_s, None
        utterance.in_voice = False
