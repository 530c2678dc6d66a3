"""The door onto a rig for Python programs. docs/api.md describes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import TYPE_CHECKING, Self

from controller.dialogue.dialogue import Dialogue
from controller.dialogue.events import Event, Slots, Verdict
from controller.dialogue.station import Station
from controller.errors import ConfigError
from controller.motion.reports import Positions, State
from controller.rig.settings import Rig

if TYPE_CHECKING:
    from controller.speech.recognition import Recognition


class WrongType(ConfigError, TypeError):
    """An argument of a kind that the call does not take. Nothing has moved."""


class Controller:
    """Runs a rig. Any thread may call it, and only `wait_idle` and `close` ever wait.

    `simulate` puts a simulated device on a pty in place of each link's port. `dry_run` opens no
    port and no log, and its moves take no time. Entering starts the links; leaving stops motion
    and frees them.
    """

    def __init__(
        self,
        rig: Rig,
        simulate: bool = False,
        dry_run: bool = False,
        on_event: Callable[[Event], object] | None = None,
    ) -> None:
        _require_rig(rig)
        self._station = Station(rig, simulate, dry_run)
        self._dialogue = Dialogue(self._station, "python")
        if on_event:
            self.subscribe(on_event)

    def __enter__(self) -> Self:
        self._station.__enter__()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type:
            self.stop_all()
        self.close()

    def close(self) -> None:
        """Stop what moves, then free the ports. Servos keep their torque, and lamps stay lit."""
        self._station.__exit__()

    def subscribe(self, receiver: Callable[[Event], object]) -> Callable[[], None]:
        """It gets every event in order, on a thread of its own. Returns what ends that."""
        _require(callable(receiver), receiver, "a function that takes one event")
        return self._station.subscribe(receiver)

    def say(self, text: str) -> Verdict:
        _require(isinstance(text, str), text, "the sentence as a str")
        return self._dialogue.say(text)

    def hear(self, recognition: Recognition) -> Verdict:
        """Act on an utterance if the recogniser accepted it. Either way, it is reported."""
        _require(hasattr(recognition, "heard"), recognition, "a Recognition, or use say() for text")
        return self._dialogue.hear(recognition)

    def submit(self, slots: Slots, text: str = "", confidence: float | None = None) -> Verdict:
        _require(isinstance(slots, Mapping), slots, 'slots such as {"verb": "open"}')
        _require(isinstance(confidence, Real | None), confidence, "the confidence as a number")
        return self._dialogue.submit(slots, text, confidence)

    def refuse(
        self,
        reason: str,
        text: str = "",
        slots: Slots | None = None,
        confidence: float | None = None,
    ) -> Verdict:
        """Report and log a sentence that was refused before it got here."""
        return self._dialogue.refuse(reason, text, slots, confidence)

    def move_to(
        self, goals: Mapping[str, float], *, device: str | None = None, speed: float | None = None
    ) -> Verdict:
        """Joints by name, each in its own unit. They arrive together, and none exceeds `speed`."""
        _require_goals(goals)
        return self._dialogue.move(goals, device, speed)

    def move_by(
        self, shifts: Mapping[str, float], *, device: str | None = None, speed: float | None = None
    ) -> Verdict:
        _require_goals(shifts)
        return self._dialogue.move(shifts, device, speed, relative=True)

    def go_to_pose(self, name: str | int, *, device: str | None = None) -> Verdict:
        return self._dialogue.submit({"pose": _pose(name)} | ({"device": device} if device else {}))

    def save_pose(self, name: str | int, *, device: str | None = None) -> Verdict:
        return self._dialogue.teach(_pose(name), device)

    def confirm(self, verdict: Verdict) -> Verdict:
        """The yes to a verdict that is pending."""
        _require(isinstance(verdict, Verdict), verdict, "the verdict that is pending")
        return self._dialogue.confirm(verdict.number)

    def stop_all(self) -> Verdict:
        """As a "stop" said alone. A signal handler should leave this call to ordinary code."""
        return self._dialogue.stop()

    def reload(self, rig: Rig) -> None:
        """Stop motion, and go on with another rig. Links that it has unchanged are left alone."""
        _require_rig(rig)
        self._station.reload(rig)

    def wait_idle(self, timeout_s: float | None = None) -> bool:
        """Wait until each link has been tried, all commands have ended, and events are out."""
        _require(isinstance(timeout_s, Real | None), timeout_s, "seconds as a number, or None")
        return self._station.wait_idle(timeout_s)

    @property
    def rig(self) -> Rig:
        return self._station.rig

    @property
    def state(self) -> State:
        return self._station.machine.state

    @property
    def moving(self) -> bool:
        """A command, a stop or a homing is under way, or an output that runs a motor is on."""
        return bool(self.state.moving)

    @property
    def positions(self) -> Positions:
        """As last read; parts that cannot be read are left out."""
        return self.state.positions

    @property
    def troubles(self) -> dict[str, str]:
        return self._station.troubles

    @property
    def awaiting_answer(self) -> bool:
        """A command waits for its "yes"."""
        return self._dialogue.awaiting_answer

    @property
    def healthy(self) -> bool:
        """Every link's thread still turns, connected or not. Feed a watchdog only then."""
        return self._station.machine.healthy


def _require(fits: bool, value: object, wanted: str) -> None:
    if not fits:
        raise WrongType(f"Give {wanted}. This is of type {type(value).__name__}.")


def _require_rig(rig: object) -> None:
    _require(isinstance(rig, Rig), rig, "what load_rig(path) returns")


def _require_goals(goals: object) -> None:
    _require(isinstance(goals, Mapping), goals, 'joints by name, such as {"elbow": 10}')


def _pose(name: object) -> str:
    is_name = isinstance(name, str | Integral) and not isinstance(name, bool)
    _require(is_name, name, "the pose's name as a str, or its number as an int")
    return str(name)
