"""One front end's conversation with a rig: what one sends never changes what another means."""

from __future__ import annotations

import re
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from math import inf
from numbers import Real
from typing import TYPE_CHECKING

from controller.dialogue.draft import Intent, named_device
from controller.dialogue.events import Outcome, Slots, Verdict
from controller.dialogue.interpreter import Interpreter
from controller.dialogue.memory import Deed, Memory
from controller.dialogue.poses import present_pose, require_free_name
from controller.dialogue.rivalry import handicap
from controller.dialogue.station import Station, Turn
from controller.dialogue.wording import problem_in_words
from controller.errors import ConfigError
from controller.language.command import Command, Refusal, commands_of
from controller.language.typed import NoMatch
from controller.motion.jobs import Job
from controller.motion.limits import MAX_UNDO
from controller.motion.plan import By, Pace, To, Wait
from controller.motion.reports import Refused
from controller.replies import dialogue as say
from controller.replies import motion as words
from controller.rig.names import name_key
from controller.rig.parts import MM_PER_UNIT, Address, Device, Pose
from controller.rig.settings import Rig

if TYPE_CHECKING:
    from controller.speech.recognition import Recognition


@dataclass(frozen=True)
class _Question:
    number: int
    intent: Intent
    until_s: float
    stops: int  # any later stop, from any front end, ends it


class Dialogue:
    """Any thread may call it. Each call judges at once, reports its verdict and returns it."""

    def __init__(self, station: Station, source: str) -> None:
        self._station, self._machine, self._source = station, station.machine, source
        self._lock = threading.RLock()  # a stop never waits for it
        self._memory, self._rig = Memory(), station.rig
        self._spoken_at_s = time.monotonic()
        self._question: _Question | None = None
        self._deeds: deque[Deed] = deque(maxlen=MAX_UNDO)
        self._last_job: Job | None = None
        self._took_default = False

    @property
    def awaiting_answer(self) -> bool:
        return self._open_question() is not None

    def say(self, text: str) -> Verdict:
        """A typed sentence."""
        try:
            sentence = self._station.sentences.match(text)
        except NoMatch as refusal:
            return self.refuse(refusal.reason, text, so_far=refusal.slots)
        return self.submit(sentence.slots, " ".join(sentence.words))

    def submit(self, slots: Slots, text: str = "", confidence: float | None = None) -> Verdict:
        """A sentence's slots. A stop jumps every queue."""
        if slots.get("verb") == "wait" and "clause.2" not in slots:
            slots = {"verb": "stop"}  # "wait two seconds", said alone
        if slots.get("verb") == "stop":
            return self._judge(self._stop, text, slots, confidence)
        with self._lock:
            verdict = self._judge(self._decide, text, slots, confidence)
            if verdict.status == "refused":
                self._doubt(slots)
                self._end_jog()
            return verdict

    def hear(self, recognition: Recognition) -> Verdict:
        text, slots, confidence = recognition.text, recognition.slots, recognition.confidence
        if recognition.accepted:
            return self.submit(slots, text, confidence)
        return self.refuse(recognition.reason or "", recognition.heard or text, slots, confidence)

    def handicap(self, heard: Slots, rival: Slots) -> float:
        """For `Recognizer.handicap`. It moves nothing, and remembers nothing."""

        def read(slots: Slots) -> Intent:
            return self._interpreter().read(commands_of(slots, self._language))

        with self._lock:
            return handicap(heard, rival, read)

    def stop(self) -> Verdict:
        return self.submit({"verb": "stop"})

    def refuse(
        self,
        reason: str,
        text: str = "",
        slots: Slots | None = None,
        confidence: float | None = None,
        so_far: Slots | None = None,
    ) -> Verdict:
        """Report a sentence that was refused before it got here. Only a "no" ends a question."""

        def refused(_verdict: Verdict, _turn: Turn) -> Verdict:
            raise Refusal(reason)

        with self._lock:
            # Noise gives names too, which matters only where there is another device to mean.
            if so_far or len(self._station.rig.devices) > 1 or "joint" in (slots or {}):
                self._doubt(so_far or slots or {})
            if re.match(r"\W*(no|n[ãa]o)\b", text, re.IGNORECASE):
                self._question = None
            self._end_jog()
            return self._judge(refused, text, slots or {}, confidence)

    def move(
        self,
        goals: Mapping[str, float],
        device: str | None = None,
        speed: float | None = None,
        relative: bool = False,
    ) -> Verdict:
        """Joints by name, in machine terms, arriving together. `speed` is for each second."""

        def intent(interpreter: Interpreter) -> Intent:
            numbers = [*goals.values(), *([] if speed is None else [speed])]
            if not goals or not all(map(_is_number, numbers)):
                raise Refusal(say.BAD_GOALS(self._language))
            found = interpreter.device(Command(device=device, joint=str(next(iter(goals)))))
            joints = [found.joint(str(name)) for name in goals]
            if None not in joints and len(set(joints)) < len(joints):
                raise Refusal(say.BAD_GOALS(self._language))
            scales = [MM_PER_UNIT.get(joint.unit, inf) for joint in joints if joint]
            rate = inf if speed is None else float(speed)
            pace = Pace(1.0, rate, rate * min(scales, default=1))
            aims: dict[str, To | By] = {
                str(n): (By if relative else To)(float(at)) for n, at in goals.items()
            }
            return interpreter.goals(found, aims, pace)

        return self._ask_for(intent, {"verb": "move" if relative else "set"})

    def jog(self, joint: str, sign: int, seconds: float, device: str | None = None) -> Verdict:
        """It ends after `seconds`, unless `renew_jog` gives it more."""

        def intent(interpreter: Interpreter) -> Intent:
            found = interpreter.device(Command(device=device, joint=joint))
            return interpreter.jog(found, joint, 1 if sign > 0 else -1, seconds)

        return self._ask_for(intent, {"verb": "jog", "joint": joint})

    def renew_jog(self, number: int, seconds: float) -> bool:
        """Let the jog of this verdict end so long from now. False if it has ended."""
        job = self._last_job
        return job is not None and job.number == number and self._machine.renew_jog(job, seconds)

    def confirm(self, number: int) -> Verdict:
        """The yes to the verdict with this number, and to no other."""
        with self._lock:
            question = self._open_question()
            if question and question.number != number:
                return self.refuse(
                    words.NOTHING_TO_CONFIRM(self._language), slots={"answer": "yes"}
                )
            return self.submit({"answer": "yes"})

    def teach(self, name: str, device: str | None = None) -> Verdict:
        """Save the present pose under any name."""
        return self._edit_poses(device, "save", name, name)

    def rename_pose(self, name: str, new_name: str, device: str | None = None) -> Verdict:
        return self._edit_poses(device, "rename", name, new_name)

    def forget_pose(self, name: str, device: str | None = None) -> Verdict:
        return self._edit_poses(device, "forget", name, "")

    @property
    def _language(self) -> str:
        return self._station.rig.language

    def _judge(
        self,
        decide: Callable[[Verdict, Turn], Verdict],
        text: str,
        slots: Slots,
        confidence: float | None = None,
    ) -> Verdict:
        confidence = None if confidence is None else round(confidence, 3)
        with self._station.turn() as turn:
            verdict = Verdict(
                turn.number, "accepted", "", text, dict(slots), None, None, confidence, self._source
            )
            try:
                verdict = decide(verdict, turn)
            except (Refusal, Refused) as error:
                language = self._language
                reason = (
                    problem_in_words(error.problem, language)
                    if isinstance(error, Refused)
                    else error.reason
                )
                message = words.REFUSED(language, reason=reason)
                verdict = replace(verdict, status="refused", message=message, reason=reason)
            turn.events.insert(0, verdict)
        return verdict

    def _stop(self, verdict: Verdict, _turn: Turn) -> Verdict:
        """Where it names no device of this rig, it stops them all."""
        name = Command.from_slots(verdict.slots, self._language).device_name
        device = named_device(self._station.rig.devices, name) if name else None
        self._machine.stop(verdict.number, [device.name] if device else None)
        if device is None:
            return replace(verdict, message=words.STOP_ALL(self._language))
        self._memory, self._spoken_at_s = self._recalled().about(device.name), time.monotonic()
        action = words.ACTIONS["stop"](self._language)
        message = words.ACCEPTED(self._language, device=device.name, action=action)
        return replace(verdict, message=message, device=device.name)

    def _decide(self, verdict: Verdict, turn: Turn) -> Verdict:
        language, slots = self._language, verdict.slots
        # Any other sentence ends the question: a later "yes" might be meant for that one.
        question, self._question = self._open_question(), None
        if "answer" in slots and "verb" not in slots:
            if question is None:
                raise Refusal(words.NOTHING_TO_CONFIRM(language))
            if slots["answer"] == "yes":
                return self._carry_out(verdict, turn, question.intent)
            device = _device_of(question.intent)
            return replace(
                verdict, status="declined", message=words.DECLINED(language), device=device
            )
        commands = commands_of(slots, language)
        self._catch_stray_amount(commands)
        return self._propose(verdict, turn, self._interpreter().read(commands))

    def _ask_for(self, read: Callable[[Interpreter], Intent], slots: Slots) -> Verdict:
        def decide(verdict: Verdict, turn: Turn) -> Verdict:
            self._question = None
            return self._propose(verdict, turn, read(self._interpreter()))

        with self._lock:
            return self._judge(decide, "", slots)

    def _interpreter(self) -> Interpreter:
        self._follow_reload()
        return Interpreter(self._station, self._recalled(), self._deeds)

    def _recalled(self) -> Memory:
        """The quiet spell starts when this front end's last motion has ended."""
        job = self._last_job
        moved_at_s = -inf if job is None else job.ended_at_s if job.status else inf
        quiet_s = time.monotonic() - max(self._spoken_at_s, moved_at_s)
        return self._memory if quiet_s <= self._station.rig.memory_s else self._memory.expired()

    def _catch_stray_amount(self, commands: list[Command]) -> None:
        """ "Turn left", a pause, "five degrees": the move that took its default was not meant."""
        command, job = commands[0], self._last_job
        is_stray = command.amount is not None and command.said <= {"amount", "unit", "aim", "sign"}
        if (
            is_stray
            and not (command.device or command.joint)
            and self._took_default
            and job
            and not job.status
        ):
            self._machine.stop(None, job.devices, cut_power=False)
            raise Refusal(say.AMOUNT_CAME_LATE(self._language))

    def _propose(self, verdict: Verdict, turn: Turn, intent: Intent) -> Verdict:
        acts = any(not isinstance(step, Wait) for step in intent.steps)
        if not (intent.asks or (acts and any(device.confirm for device in intent.devices))):
            return self._carry_out(verdict, turn, intent)
        stops = self._machine.state.stops
        self._machine.run(verdict.number, tuple(intent.steps), rehearse=True)
        until_s = time.monotonic() + self._station.rig.confirm_s
        self._question = _Question(verdict.number, intent, until_s, stops)
        device = _device_of(intent)
        message = words.ASK(self._language, device=device, action=intent.action)
        return replace(verdict, status="pending", message=message, device=device)

    def _carry_out(self, verdict: Verdict, turn: Turn, intent: Intent) -> Verdict:
        memory, device, language = intent.memory, _device_of(intent), self._language
        if intent.lesson:
            self._store(intent.lesson[0], intent.lesson[1], intent.lesson[1], intent.lesson[2])
        if intent.steps:
            job = self._last_job = self._machine.run(verdict.number, tuple(intent.steps))
            self._took_default = intent.took_default
            if intent.undoes:
                intent.undoes.undoing = job
                memory = replace(memory, last_plan=())
            else:
                self._deeds.append(Deed(job, intent.action))
                memory = replace(memory, last_plan=job.plan, last_action=intent.action)
        self._memory, self._spoken_at_s = memory, time.monotonic()
        message = words.ACCEPTED(language, device=device, action=intent.action)
        message = intent.answer or (message if device else f"{intent.action.capitalize()}.")
        if not intent.steps:
            turn.events.append(Outcome(verdict.number, "done", "", self._machine.state.positions))
        return replace(verdict, message=message, device=device)

    def _edit_poses(self, device: str | None, verb: str, name: str, new_name: str) -> Verdict:
        def decide(verdict: Verdict, turn: Turn) -> Verdict:
            language, poses, interpreter = self._language, self._station.poses, self._interpreter()
            found = interpreter.device(Command(device=device, pose=name))
            known = {name_key(one): pose for one, pose in poses.of(found).items()}
            if verb != "forget":
                require_free_name(self._station, new_name)
            if verb != "save" and not poses.is_taught(found, name):
                raise Refusal(say.NOT_TAUGHT_HERE(language, pose=name))
            if (
                verb == "rename"
                and name_key(name) != name_key(new_name)
                and known.get(name_key(new_name))
            ):
                raise Refusal(say.POSE_EXISTS(language, pose=new_name))
            pose = present_pose(self._station, found) if verb == "save" else known[name_key(name)]
            self._store(found, name, new_name.strip(), None if verb == "forget" else pose)
            self._station.renew_sentences()
            action = (say.FORGOT if verb == "forget" else say.SAVED)(
                language, pose=new_name or name
            )
            return self._carry_out(verdict, turn, Intent(self._recalled(), [], [action], [found]))

        with self._lock:
            return self._judge(decide, "", {"verb": verb, "pose": name})

    def _store(self, device: Device, remove: str, name: str, pose: Pose | None) -> None:
        try:
            self._station.poses.change(device, remove, name, pose)
        except (OSError, ConfigError) as error:
            cause = getattr(error, "strerror", None) or error
            raise Refusal(say.NOT_SAVED(self._language, cause=cause)) from None

    def _end_jog(self) -> None:
        """Words that were not understood during a jog may well have been meant to end it."""
        if self._last_job:
            self._machine.renew_jog(self._last_job, 0.0)

    def _follow_reload(self) -> None:
        """Remembered numbers are in the joints' units, which may have changed."""
        earlier, self._rig = self._rig, self._station.rig
        if earlier is self._rig or _scales(earlier).items() <= _scales(self._rig).items():
            return
        was, now = _scales(earlier), _scales(self._rig)
        zeros = {
            key: at * was[key][1] / now[key][1]
            for key, at in self._memory.zeros.items()
            if key in now and was[key][0] == now[key][0]
        }
        self._memory = Memory(self._memory.device, pace=self._memory.pace, zeros=zeros)
        self._deeds.clear()

    def _doubt(self, slots: Slots) -> None:
        """After a refused sentence that named another part, neither is taken for granted."""
        rig, memory = self._station.rig, self._recalled()
        meant = rig.device(memory.device) if memory.device else rig.default_device
        for key in map(str, slots):
            slot, dot, count = key.partition(".")
            if slot == "device":
                name = f"{slots[key]} {slots.get(f'number{dot}{count}', '')}"
                if named_device(rig.devices, name) is not meant:
                    memory = replace(memory, in_doubt=True, has_expired=False, joint=None, ways={})
                    self._memory, self._spoken_at_s = memory, time.monotonic()
            elif slot == "joint" and name_key(str(slots[key])) != name_key(memory.joint or ""):
                elsewhere = any(
                    d is not meant and d.joint(str(slots[key])) for d in rig.devices.values()
                )
                memory = replace(memory, joint=None, ways={}, last_plan=())
                self._memory = memory = replace(memory, in_doubt=memory.in_doubt or elsewhere)

    def _open_question(self) -> _Question | None:
        question = self._question
        if question and time.monotonic() <= question.until_s:
            return question if question.stops == self._machine.state.stops else None
        return None


def _scales(rig: Rig) -> dict[tuple[str, str], tuple[Address, float]]:
    return {
        (device.name, joint.name): (joint.addresses[0], joint.drives[0].gain)
        for device in rig.devices.values()
        for joint in device.motors
    }


def _device_of(intent: Intent) -> str | None:
    return ", ".join(device.name for device in intent.devices) or None


def _is_number(value: object) -> bool:
    """NumPy's count too."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    try:
        return abs(float(value)) < 1e300
    except OverflowError:
        return False
