"""The listening loop: from a microphone and its buttons, or from a file, to verdicts."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self

from controller.audio.files import AudioFile, require_whole
from controller.audio.microphone import Microphone
from controller.audio.speaker import Speaker
from controller.errors import ConfigError
from controller.listening.buttons import Keyboard, SoftButton, WiredButton
from controller.listening.segmenter import Heard, Segmenter
from controller.replies import service as replies
from controller.rig.listening import Listening
from controller.speech.recognition import Recognition
from controller.speech.recognizer import Recognizer

_HANDS_FREE_BLOCK_S = 0.02  # each block's length adds to the delay
BUTTON_BLOCK_S = 0.075  # waking for a block is most of what idling costs
_IDLE_S = 0.2  # the ring keeps what was said before a press is seen


@dataclass(frozen=True)
class Notice:
    """News of the microphone or a button."""

    message: str
    is_fault: bool = False


@dataclass(frozen=True)
class Halt:
    """All motion must stop: a stop button says so, or nobody could say it any more."""

    by_operator: bool


@dataclass(frozen=True)
class Pressed:
    """The talk button has gone down."""


Event = Heard | Notice | Halt | Pressed


def is_hands_free(settings: Listening, has_terminal: bool) -> bool:
    if settings.button or settings.hands_free:
        return not settings.button
    if settings.hands_free is False and not has_terminal:
        raise ConfigError(
            "There is no terminal to press a key in. Under listening:, "
            'add "button: {gpio: 17}" or "hands_free: true".'
        )
    return not has_terminal


def microphone_for(settings: Listening, hands_free: bool, rate: int, language: str) -> Microphone:
    block_s = _HANDS_FREE_BLOCK_S if hands_free else BUTTON_BLOCK_S
    return Microphone(
        settings.microphone, rate, block_s=block_s, language=language, unannounced=True
    )


class Listener:
    """A context manager that holds the microphone and the buttons. Call `turn` in a loop.

    With `terminal`, it takes the keys of standard input, if that is a terminal.
    """

    def __init__(
        self,
        recognizer: Recognizer,
        settings: Listening,
        hands_free: bool,
        speaker: Speaker | None = None,
        terminal: bool = True,
        microphone: Microphone | None = None,
    ) -> None:
        language, stuck_s = recognizer.language, settings.stuck_s
        self.segmenter = Segmenter(recognizer, hands_free, settings.pause_s)
        self.microphone = microphone or microphone_for(
            settings, hands_free, recognizer.rate, language
        )
        self.pressed = False
        self._language, self._settings, self._speaker = language, settings, speaker
        self._keyboard = Keyboard(0, stuck_s, language) if terminal and os.isatty(0) else None
        talk, stop = (
            WiredButton(button, stuck_s, language) if button else None
            for button in (settings.button, settings.stop_button)
        )
        self._talk = None if hands_free else talk or self._keyboard
        self._stop, self._soft = stop, SoftButton(stuck_s)
        self._buttons = [b for b in dict.fromkeys((self._keyboard, self._talk, stop)) if b]
        self._stop_down = False
        self._faults: dict[object, str | None] = {}
        self._turned_at = time.monotonic()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            for part in (self.microphone, *self._buttons):
                cleanup.enter_context(part)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def instructions(self) -> str:
        if self._talk:
            reply = replies.HOLD_SPACE if self._talk is self._keyboard else replies.HOLD_BUTTON
            return reply(self._language, name=self._talk.name)
        word = self._settings.attention
        reply = replies.HANDS_FREE_WITH_WORD if word else replies.HANDS_FREE
        return reply(self._language, word=word)

    @property
    def obstacle(self) -> str | None:
        """Why nothing may start to move now."""
        if self._stop_down or (self._stop and self._stop.fault):
            return replies.STOP_HELD(self._language)
        return self.microphone.fault

    @property
    def healthy(self) -> bool:
        """False while the microphone's thread hangs, which only a restart can mend."""
        return self.microphone.healthy

    def hold(self, down: bool) -> None:
        """Presses or releases a talk button in software. Any thread may call it."""
        self._soft.hold(down)

    def turn(self, moving: bool) -> Iterator[Event]:
        """Waits for a block of audio, or for a fraction of a second, and yields what came of it."""
        segmenter = self.segmenter
        segmenter.moving = moving
        dozes = segmenter.idle and segmenter.now_s > 0  # the start-up waits for the first audio
        if dozes:
            time.sleep(_IDLE_S)
        block = self.microphone.read(0 if dozes else _IDLE_S)
        since, self._turned_at = self._turned_at, time.monotonic()
        if self._speaker:
            segmenter.own_tone = self._speaker.tone_until > since
            segmenter.own_voice = self._speaker.voice_until > since
            segmenter.own_reply = self._speaker.reply
        yield from self._watch_microphone()
        # The audio first: after a stall, a release must not cut off what was said before it.
        for heard in segmenter.hear(block.samples, block.lost):
            yield from self._watch_stop_buttons()  # its verdict may have taken seconds
            yield heard
        yield from self._watch_stop_buttons()
        yield from self._watch_talk_button(self._turned_at - since)

    def _watch_microphone(self) -> Iterator[Event]:
        fault = self.microphone.fault
        if not self._is_news(self.microphone, fault):
            return
        if fault:
            yield Halt(by_operator=False)
        yield Notice(fault or replies.MICROPHONE_BACK(self._language), bool(fault))
        if fault and not self.microphone.is_mute and (heard := self.segmenter.abandon()):
            yield heard

    def _watch_stop_buttons(self) -> Iterator[Event]:
        now, stop, keyboard = time.monotonic(), self._stop, self._keyboard
        was_down, self._stop_down = self._stop_down, bool(stop and stop.is_down(now))
        if (keyboard and keyboard.take_stop(now)) or self._stop_down > was_down:
            yield Halt(by_operator=True)
        if stop and (notice := self._news_of(stop)):
            if notice.is_fault:
                yield Halt(by_operator=False)
            yield notice

    def _news_of(self, button: WiredButton | Keyboard) -> Notice | None:
        if not self._is_news(button, button.fault):
            return None
        back = replies.BUTTON_BACK(self._language, name=button.name)
        return Notice(button.fault or back, bool(button.fault))

    def _watch_talk_button(self, unseen_s: float) -> Iterator[Event]:
        now, talk = time.monotonic(), self._talk
        is_down = bool(talk and talk.is_down(now)) | self._soft.is_down(now)
        if talk and (notice := self._news_of(talk)):
            yield notice
        if is_down != self.pressed:
            yield from self._follow_talk_button(is_down, unseen_s)

    def _follow_talk_button(self, is_down: bool, unseen_s: float) -> Iterator[Event]:
        self.pressed = is_down
        if is_down:
            if self._speaker:
                self._speaker.hush()
            self.segmenter.press(unseen_s)
            yield Pressed()
        elif not (self._soft.is_stuck or (self._talk and self._talk.fault)):
            self.segmenter.release()
        elif heard := self.segmenter.abandon(replies.PRESS_CANCELLED(self._language)):
            yield heard

    def _is_news(self, part: object, fault: str | None) -> bool:
        earlier, self._faults[part] = self._faults.get(part), fault
        return fault != earlier


def listen(
    recognizer: Recognizer,
    recording: str | os.PathLike[str] | None = None,
    *,
    microphone: str | None = None,
    on_fault: Callable[[str], object] | None = None,
) -> Generator[Recognition]:
    """The verdict on each utterance, hands-free: in a recording, or for ever from a microphone.

    A microphone that cannot be opened raises InputError. One that fails later is reopened when it
    returns, and `on_fault` is told why, so that the caller can stop whatever moves.
    """
    if recording is not None:
        segmenter = Segmenter(recognizer, hands_free=True)
        require_whole(recording)
        with AudioFile(recording) as file:
            for block in file.blocks(recognizer.rate):
                yield from (heard.recognition for heard in segmenter.hear(block))
        if last := segmenter.finish():
            yield last.recognition
        return
    # The caller may have just asked for a command, so one that comes at once is whole.
    source = Microphone(
        microphone, recognizer.rate, block_s=_HANDS_FREE_BLOCK_S, language=recognizer.language
    )
    with Listener(recognizer, Listening(), True, terminal=False, microphone=source) as listener:
        listener.microphone.wait_until_open()
        while True:
            for event in listener.turn(moving=False):
                if isinstance(event, Heard):
                    yield event.recognition
                elif isinstance(event, Notice) and event.is_fault and on_fault:
                    on_fault(event.message)
