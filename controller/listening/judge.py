"""The verdict on an utterance: the recogniser's, unless the stop spotter vetoes it."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from controller.audio.resample import Samples, resample
from controller.audio.ring import Ring
from controller.listening.dropouts import LOOK_BACK_S, dropout_end_s
from controller.listening.echo import is_echo
from controller.listening.stop_evidence import Reading
from controller.listening.stop_phrases import PLAIN_STOPS
from controller.listening.stop_spotter import StopSpotter
from controller.listening.utterance import Utterance
from controller.replies import Reply
from controller.replies import service as replies
from controller.speech.endpoint import PAUSE_S
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Progress, Recognizer

_SURE = 0.8  # out of the blue, a stop with less confidence needs the spotter's word too
_SWALLOWED_S = 0.9  # hands-free, a gap this near the first sound may have held the sentence's head


def is_stop(recognition: Recognition) -> bool:
    return recognition.accepted and recognition.is_stop


class Judge:
    """Hears `audio` from an utterance's start to the ring's end. Keep the attributes up to date."""

    def __init__(self, recognizer: Recognizer, audio: Ring) -> None:
        self.moving = False
        self.own_reply: tuple[Samples, int] | None = None
        self.lost_s = -math.inf  # the last time at which audio was missing
        self._recognizer, self._audio, self._rate = recognizer, audio, recognizer.rate
        self._spotter = StopSpotter(recognizer)
        self._start_s = -math.inf  # of the utterance that was heard last
        self._fed: int | None = None  # up to which sample, until it is finished

    @property
    def ends_in_sound(self) -> bool:
        """Whether another word seemed to begin as the last verdict was given."""
        return self._spotter.ends_in_sound

    def follow(self, utterance: Utterance) -> Progress:
        self._feed(utterance)
        return self._recognizer.progress()

    def stop_so_far(
        self, utterance: Utterance, progress: Progress, is_quiet: bool
    ) -> Recognition | None:
        is_command = progress.complete and not progress.is_stop
        reading = Reading(progress.words, is_command, _SURE * progress.is_stop, not self.moving)
        if not self._spotter.so_far(reading, utterance.pressed, self.moving, is_quiet):
            return None
        # The whole sentence may name a device, or give the word another sense: "until I say stop".
        return whole if is_stop(whole := self.verdict(utterance)) else None

    def verdict(self, utterance: Utterance, lost: bool = False) -> Recognition:
        """With no second opinion. If the utterance goes on, it is heard again from its start."""
        return self._vetted(utterance, self._finish(utterance, lost, consult=False))

    def consults(self, utterance: Utterance, verdict: Recognition) -> bool:
        """Whether the second opinion has a say. A stop never waits for it."""
        is_on = self._recognizer.second_opinion != "off"
        return is_on and not (utterance.stop_only or is_stop(verdict))

    def confirm(self, utterance: Utterance) -> Recognition:
        """The verdict after the second opinion."""
        return self._vetted(utterance, self._finish(utterance, lost=False, consult=True))

    def _feed(self, utterance: Utterance) -> None:
        is_same = self._start_s == utterance.start_s
        if self._fed is None or not is_same:
            self._recognizer.begin()
            self._spotter.begin(again=is_same)
            self._start_s, self._fed = utterance.start_s, round(utterance.start_s * self._rate)
        if self._fed < self._audio.end:
            self._recognizer.accept(self._audio.read(self._fed, self._audio.end))
            self._fed = self._audio.end

    def _finish(self, utterance: Utterance, lost: bool, consult: bool) -> Recognition:
        self._feed(utterance)
        self._fed = None
        self._note_dropout(utterance)
        head_s = utterance.start_s if utterance.pressed else utterance.onset_s - _SWALLOWED_S
        return self._recognizer.finish(lost or self.lost_s > head_s, consult=consult)

    def _note_dropout(self, utterance: Utterance) -> None:
        audio, rate = self._audio, self._rate
        start = max(audio.start, round((utterance.start_s - LOOK_BACK_S) * rate))
        if end_s := dropout_end_s(audio.read(start, audio.end), rate):
            self.lost_s = max(self.lost_s, start / rate + end_s)

    def _vetted(self, utterance: Utterance, heard: Recognition) -> Recognition:
        reading = Reading.of(heard)
        is_plain = not PLAIN_STOPS.isdisjoint(reading.words)
        is_expected = utterance.pressed or (self.moving and is_plain)
        if is_stop(heard) and (is_expected or heard.confidence >= _SURE):
            stop = heard
        else:
            spotted = self._spotter.at_end(reading, utterance.pressed, self.moving)
            if not spotted:
                may_stop = is_stop(heard) or (heard.accepted and self._spotter.has_suspicion)
                return self._refused(heard, replies.FAINT_STOP) if may_stop else heard
            stop = heard if is_stop(heard) else spotted
        if self._is_echo(utterance, stop):
            return self._refused(stop, replies.TALKED_OVER)
        # A name that stands apart was meant for another command, and one in a reply may be ours.
        is_broken = any(after.start - word.end > PAUSE_S for word, after in pairwise(stop.words))
        return replace(stop, slots={"verb": "stop"}) if is_broken or utterance.in_voice else stop

    def _is_echo(self, utterance: Utterance, stop: Recognition) -> bool:
        """A stop is obeyed while we speak, and a word of ours may sound like one."""
        if not (utterance.in_voice and self.own_reply):
            return False
        start, end = (min(round(at * self._rate), self._audio.end) for at in utterance.span(stop))
        return is_echo(self._audio.read(start, end), resample(*self.own_reply, self._rate))

    def _refused(self, recognition: Recognition, reply: Reply) -> Recognition:
        return replace(recognition, accepted=False, reason=reply(self._recognizer.language))
