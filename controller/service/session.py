"""`servoz run`: one rig, driven by voice and by the network until it is told to end."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from controller.audio.files import AudioFile, require_whole
from controller.audio.microphone import Microphone
from controller.dialogue.dialogue import Dialogue
from controller.dialogue.events import Event, Fault, Outcome
from controller.dialogue.rig_grammar import rig_grammar
from controller.dialogue.station import Station
from controller.errors import ServozError
from controller.frontends.remote.ears import Ears, Hearing
from controller.frontends.remote.stop_button import StopButton
from controller.frontends.voice.frontend import VoiceFrontEnd
from controller.frontends.voice.precedence import StopPrecedence
from controller.frontends.voice.setup import Setup, prepare
from controller.listening.contacts import require_support
from controller.listening.listener import Notice, is_hands_free
from controller.listening.segmenter import Heard, Segmenter
from controller.memory import return_freed_memory
from controller.replies import service as replies
from controller.replies.remote import NO_MICROPHONE_WANTED
from controller.rig.load import load_rig
from controller.rig.remote import require_remote
from controller.rig.settings import Rig, SecondOpinionMode
from controller.service.head_start import HeadStart, live_rig
from controller.service.notify import Notifier
from controller.service.remotes import Remotes

if TYPE_CHECKING:
    from concurrent.futures import Future

_POLL_S = 0.05
_PACED_BLOCK_S = 0.04
_PIPE_SLACK_S = 0.5  # a live pipe may be this far behind, and catch up
_FIRST_TRY_S = 0.3  # time for a link that is there to open
_UNREAD_BUTTON = "unread stop button"  # the source of an inhibition

Loaded = TypeVar("Loaded")


class View(Protocol):
    """Where a session shows itself. Any thread may call `event` and `note`."""

    def event(self, event: Event) -> None: ...

    def note(self, message: str, is_fault: bool = False) -> None: ...

    def refresh(self, segmenter: Segmenter | None, station: Station) -> None:
        """Called on every turn of the loop."""


class _Ended(BaseException):
    pass


class Session:
    """`end` and `reload` are for signal handlers."""

    def __init__(
        self,
        config: Path,
        view: View,
        *,
        simulate: bool = False,
        dry_run: bool = False,
        second_opinion: SecondOpinionMode | None = None,
    ) -> None:
        self.failed = False  # a link or a device has failed
        self._config, self._view = config, view
        self._simulate, self._dry_run = simulate, dry_run
        self._notifier = Notifier()
        self._has_terminal = os.isatty(0)
        self._ending = self._reload_wanted = self._waiting = False
        self._reloading: Future[Any] | None = None
        self._ears = Ears()
        self._second_opinion = second_opinion

    def end(self) -> None:
        self._ending = True
        if self._waiting:
            self._waiting = False
            raise _Ended

    def reload(self) -> None:
        # SIGHUP also comes when a terminal closes, and then nobody is left to watch the machine.
        if self._has_terminal and not os.isatty(0):
            self.end()
        else:
            self._reload_wanted = True

    def run_recordings(self, paths: Sequence[Path], paced: bool = False) -> None:
        """Hears recordings hands-free. A file waits for each command, and a pipe is heard on."""
        setup = self._announce(prepare(self._load_rig(), hands_free=True))
        for path in paths:
            require_whole(path)
        # A recording has no stop button, so it must not open a way in for a rig that has one.
        is_closed = self._dry_run or setup.rig.listening.stop_button
        rig = replace(setup.rig, remote=None) if is_closed else setup.rig
        self._ears.setup = setup
        with self._running(rig, reads_button=False) as (station, _), suppress(_Ended):
            self._notifier.ready()
            dialogue = Dialogue(station, "voice")
            setup.recognizer.handicap = dialogue.handicap
            for path in paths:
                self._run_recording(path, setup, station, dialogue, paced)

    def _run_recording(
        self, path: Path, setup: Setup, station: Station, dialogue: Dialogue, paced: bool
    ) -> None:
        segmenter, verdicts = Segmenter(setup.recognizer, True, setup.rig.listening.pause_s), 0
        is_pipe, lead_s = not path.is_file(), 0.0
        precedence = StopPrecedence(
            station.machine, setup.recognizer, segmenter, lambda it: dialogue.hear(it.recognition)
        )
        self._settle(segmenter, station)
        for heard in self._hear_file(path, segmenter, setup.recognizer.rate, paced, is_pipe):
            if heard and not self._ending:
                verdicts += 1
                precedence.take(heard)
                if not is_pipe:
                    precedence.wait()
                    self._settle(segmenter, station)
            precedence.note_stops()
            was_moving, segmenter.moving = segmenter.moving, precedence.is_busy
            # While anything moves, a pipe that is faster than speech is slowed to its pace.
            if not was_moving:
                lead_s = segmenter.now_s - time.monotonic()
            elif (early_s := segmenter.now_s - time.monotonic() - lead_s - _PIPE_SLACK_S) > 0:
                precedence.wait(early_s)
                station.machine.wait_idle(early_s)
            self._reload_beside_recording(station)
            if station.rig.remote:
                self._ears.hearing = Hearing.of(segmenter)
            self._turned(segmenter, station)
        precedence.wait()
        self._settle(segmenter, station)
        if not verdicts:
            self._view.note(replies.NO_SPEECH_IN_FILE(setup.rig.language, path=path))

    def _hear_file(
        self, path: Path, segmenter: Segmenter, rate: int, paced: bool, is_pipe: bool
    ) -> Iterator[Heard | None]:
        """Each verdict, and None after each block."""
        with self._interruptible():
            file = AudioFile(path)
        with file:
            blocks = file.blocks(rate)
            while True:
                with self._interruptible():
                    block = next(blocks, None)
                if block is None:
                    break
                size = round(_PACED_BLOCK_S * rate) if paced or is_pipe else len(block) or 1
                for at in range(0, len(block), size):
                    yield from segmenter.hear(block[at : at + size])
                    yield None
                    if paced:
                        with self._interruptible():
                            time.sleep(_PACED_BLOCK_S)
        yield segmenter.finish()

    @contextmanager
    def _interruptible(self) -> Iterator[None]:
        """A pipe may keep us waiting for ever, so in here `end` raises."""
        self._waiting = True
        try:
            if self._ending:
                raise _Ended
            yield
        finally:
            self._waiting = False

    def _reload_beside_recording(self, station: Station) -> None:
        """The recogniser and the network stay as they were at the start."""
        if not self._reload_wanted:
            return
        self._reload_wanted = False
        try:
            station.reload(replace(self._load_rig(), remote=station.rig.remote))
        except ServozError as error:
            self._tell(Notice(replies.NOT_RELOADED(station.rig.language, cause=error), True))
        else:
            self._tell(Notice(replies.RELOADED(station.rig.language, path=self._config)))

    def _settle(self, segmenter: Segmenter, station: Station) -> None:
        while not (self._ending or station.machine.wait_idle(_POLL_S)):
            self._reload_beside_recording(station)
            self._turned(segmenter, station)

    def run_live(self, start: HeadStart, hands_free: bool = False) -> None:
        """Listens to the microphone until `end`. `hands_free` is the flag, for the reloads."""

        def reload() -> Setup:
            rig = live_rig(self._config, self._second_opinion, hands_free)
            setup = prepare(rig, is_hands_free(rig.listening, self._has_terminal))
            _take_over(station, remotes, setup.rig)
            return setup

        setup: Setup | None = prepare(start.rig, start.hands_free, model=start.model)
        microphone: Microphone | None = start.microphone
        with self._running(start.rig) as (station, remotes):
            dialogue = Dialogue(station, "voice")
            while setup and not self._ending:
                self._announce(setup)
                with VoiceFrontEnd(setup, station, dialogue, self._tell, microphone) as voice:
                    self._ears.setup, self._ears.listener = setup, voice.listener
                    setup = microphone = None
                    return_freed_memory()
                    try:
                        setup = self._serve(voice, station, dialogue, reload)
                    finally:
                        if setup is None:  # motion stops before a microphone is waited for
                            station.machine.close()

    def _serve(
        self,
        voice: VoiceFrontEnd,
        station: Station,
        dialogue: Dialogue,
        reload: Callable[[], Setup],
    ) -> Setup | None:
        """Returns the next rig to serve, after a reload."""
        listener, ready = voice.listener, False
        while not self._ending:
            voice.turn(may_start=lambda: not self._ending)
            if not (ready or self._reloading):
                station.machine.inhibit(_UNREAD_BUTTON, None)
            if station.rig.remote:
                self._ears.turned(listener, dialogue)
            if not ready and (listener.segmenter.now_s or listener.microphone.fault):
                ready = True  # a late microphone is waited for, so it is no failure to start
                self._notifier.ready()
                if not listener.microphone.fault:
                    self._tell(Notice(listener.instructions))
            self._turned(listener.segmenter, station, listener.healthy)
            if successor := self._reloaded(station, reload, voice.announcer.fault):
                return successor
        self._notifier.stopping()
        return None

    def run_without_microphone(self, on_ready: Callable[[Station], object] | None = None) -> None:
        """Serves the rig's remote front ends, and watches its stop button, until `end`."""

        def load() -> Rig:
            rig = self._load_rig()
            require_remote(rig.remote, rig.path, rig.message_language)
            if rig.listening.stop_button:
                require_support(rig.listening.stop_button)
            for warning in rig.warnings:
                self._view.note(warning)
            return rig

        def reload() -> Rig:
            rig = load()
            rig_grammar(rig)  # which may be wrong too
            _take_over(station, remotes, rig)
            return rig

        with self._running(load()) as (station, remotes):
            station.machine.wait_idle(_FIRST_TRY_S)
            if on_ready:
                on_ready(station)
            else:
                self._tell(Notice(NO_MICROPHONE_WANTED(station.rig.language)))
            while not self._ending:
                with StopButton(station) as button:
                    self._watch(button, station, reload)
            self._notifier.stopping()

    def _watch(self, button: StopButton, station: Station, reload: Callable[[], Rig]) -> None:
        """Until the end, or a reload."""
        ready = False
        while not self._ending:
            if notice := button.turn():
                self._tell(notice)
            if not ready:
                ready = True
                station.machine.inhibit(_UNREAD_BUTTON, None)
                self._notifier.ready()
            self._turned(None, station)
            if self._reloaded(station, reload):
                return
            time.sleep(_POLL_S)

    def _reloaded(
        self,
        station: Station,
        reload: Callable[[], Loaded],
        announce: Callable[[str], object] = str,
    ) -> Loaded | None:
        """The new rig is loaded on another thread, so that a stop is still heard meanwhile."""
        if self._reload_wanted and not self._reloading:
            from concurrent.futures import ThreadPoolExecutor

            self._reload_wanted = False
            self._notifier.reloading()
            loader = ThreadPoolExecutor(1)
            self._reloading = loader.submit(reload)
            loader.shutdown(wait=False)
        if not (self._reloading and self._reloading.done()):
            return None
        loading, self._reloading = self._reloading, None
        try:
            loaded: Loaded = loading.result()
        except ServozError as error:
            message = replies.NOT_RELOADED(station.rig.language, cause=error)
            announce(message)
            self._tell(Notice(message, is_fault=True))
            self._notifier.ready()
            return None
        self._tell(Notice(replies.RELOADED(station.rig.language, path=self._config)))
        return loaded

    def _load_rig(self) -> Rig:
        rig = load_rig(self._config)
        return replace(rig, second_opinion=self._second_opinion or rig.second_opinion)

    @contextmanager
    def _running(self, rig: Rig, reads_button: bool = True) -> Iterator[tuple[Station, Remotes]]:
        """At the end, motion stops first, and the network is told how."""
        station = Station(rig, self._simulate, self._dry_run)
        station.subscribe(self._note_failure)
        station.subscribe(self._view.event)
        if reads_button:
            _bar_until_button_is_read(station, rig)
        with Remotes(station, self._ears, self._tell) as remotes, ExitStack() as started:
            with remotes.changing_to(rig):
                started.enter_context(station)
            yield station, remotes

    def _note_failure(self, event: Event) -> None:
        if isinstance(event, Fault) or (isinstance(event, Outcome) and event.status == "failed"):
            self.failed = True

    def _announce(self, setup: Setup) -> Setup:
        for warning in setup.rig.warnings:
            self._view.note(warning)
        return setup

    def _tell(self, notice: Notice) -> None:
        self._notifier.status(notice.message)
        self._view.note(notice.message, notice.is_fault)

    def _turned(self, segmenter: Segmenter | None, station: Station, can_hear: bool = True) -> None:
        if can_hear and station.machine.healthy:
            self._notifier.feed_watchdog()
        self._view.refresh(segmenter, station)


def _take_over(station: Station, remotes: Remotes, rig: Rig) -> None:
    with remotes.changing_to(rig):
        _bar_until_button_is_read(station, rig)
        try:
            station.reload(rig)
        except ServozError:
            station.machine.inhibit(_UNREAD_BUTTON, None)
            raise


def _bar_until_button_is_read(station: Station, rig: Rig) -> None:
    """The network and a homing could start before it is open, or while it is opened anew."""
    if rig.listening.stop_button:
        station.machine.inhibit(_UNREAD_BUTTON, replies.STOP_HELD(rig.language))
