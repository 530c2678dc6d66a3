"""A sentence's commands become one plan. Nothing here moves, or changes what is remembered."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from controller.dialogue.aims import Aiming, centre_of
from controller.dialogue.answers import answer_where
from controller.dialogue.draft import Draft, Intent
from controller.dialogue.memory import Deed, Memory
from controller.dialogue.paces import changed_pace, pace_in_words
from controller.dialogue.phrases import a_few_phrases
from controller.dialogue.poses import go_to_pose, teach, zero
from controller.dialogue.recall import again, undo
from controller.dialogue.station import Station
from controller.language.command import MILLIMETRES, MOTIONS, Command, Refusal, commands_of
from controller.motion.plan import (
    By,
    Pace,
    SetOutput,
    SetTorque,
    To,
    Wait,
)
from controller.motion.schedule import MAX_STEPS
from controller.replies import dialogue as say
from controller.replies import motion as words
from controller.replies import sentences as senseless
from controller.rig.names import name_key
from controller.rig.parts import Device, Gripper, Joint, Output

JOG_S = 10.0
MAX_DEPTH = 4  # of routines inside routines

_BARE_VERBS = [Command(verb=verb) for verb in ("go", "move", "set")]
_AMOUNT = {"amount", "unit"}
# What each verb may have with it. The motions may have anything.
_TAKES: dict[str, set[str]] = {
    "on": set(), "off": set(), "release": set(), "engage": set(), "home": set(), "help": set(),
    "where": set(), "zero": set(), "again": set(), "save": {"pose", "aim"}, "wait": _AMOUNT,
    "centre": {"extent"}, "open": {*_AMOUNT, "aim", "extent", "repeat"},
    "close": {*_AMOUNT, "aim", "extent", "repeat"},
}  # fmt: skip


class Interpreter:
    def __init__(self, station: Station, memory: Memory, deeds: Sequence[Deed] = ()) -> None:
        self._draft = draft = Draft(station, memory, deeds)
        self.intent, self.device = draft.intent, draft.device
        self._language, self._refusal, self._pace = draft.language, draft.refusal, memory.pace
        self._length_unit: str | None = None

    def read(self, commands: Sequence[Command]) -> Intent:
        paces = [one for one in commands[1:] if one.clause == "at"]
        commands = [one for one in commands if one not in paces]
        if paces and len(commands) == 1 and commands[0] in _BARE_VERBS:  # "go at half speed"
            commands, paces = paces, []
        self._draft.alone = len(commands) == 1 and not self._draft.routines
        for command in paces:
            self._pace = changed_pace(self._pace, command, self._language)
        for group in _joined_by_and(commands):
            lengths = {one.unit for one in group if one.unit in MILLIMETRES}
            for command in group:
                # In "x one, y two inches", the unit serves both.
                self._length_unit = next(iter(lengths)) if len(lengths) == 1 else None
                self._command(command)
        return self.intent

    def goals(self, device: Device, aims: dict[str, To | By], pace: Pace) -> Intent:
        self._draft.turn_to(device)
        self._draft.add_move(
            device, {self._draft.joint_named(device, n): a for n, a in aims.items()}, pace
        )
        return self.intent

    def jog(self, device: Device, name: str, sign: int, seconds: float) -> Intent:
        self._draft.turn_to(device)
        self._draft.add_jog(
            device, self._draft.joint_named(device, name), sign, seconds, self._pace
        )
        return self.intent

    def _command(self, command: Command) -> None:
        verb, said = command.verb, command.said - {"verb"}
        if verb in _TAKES and said - {"speed"} - _TAKES[verb]:
            raise self._refusal(senseless.ACTION_WITH_MOTION, verb=verb)
        if verb == "stop":
            raise self._refusal(say.NOT_IN_A_ROUTINE)
        if (
            verb in ("where", "help", "save", "zero")
            and not self._draft.alone
            and not (verb == "zero" and not self.intent.steps and not self._draft.routines)
        ):
            raise self._refusal(say.NOT_IN_A_ROUTINE if self._draft.routines else say.SAY_IT_ALONE)
        if verb in ("speed", "feed"):
            self._set_pace(command)
        elif verb == "help":
            self.intent.answer = a_few_phrases(self._draft.rig, self._draft.station.poses)
        elif verb == "where":
            answer_where(self._draft, command)
        elif verb == "again" and not (command.device or command.joint):
            again(self._draft)
        elif command.routine:
            self._routine(command)
        elif verb in ("release", "engage") and not command.device:
            rig = self._draft.rig
            driven = [device for device in rig.devices.values() if device.motors]
            for device in list(filter(rig.releases, driven)) or driven:
                self._on_device(command, device)
        else:
            self._on_device(command, self._draft.device(command))

    def _on_device(self, command: Command, device: Device) -> None:
        command = _without_idle_back(command, device)
        verb, intent = command.verb, self.intent
        self._draft.turn_to(device)
        aiming = Aiming(command, device, intent.memory, self._language)
        pace = changed_pace(self._pace, Command(speed=command.speed), self._language)
        # "Take the gripper home" is said of the whole arm.
        is_whole = command.pose or verb in ("home", "on", "off", "open", "close")
        named = None if command.joint == "grip" and is_whole else aiming.named_joint()
        if not command.said:
            self._select(device, named)
        elif verb in ("on", "off", "release", "engage"):
            self._switch(command, device, aiming)
        elif verb in ("open", "close"):
            self._grip(command, device, pace)
        elif command.joint == "grip" and command.unit == "percent" and command.aim in ("to", "at"):
            self._grip(replace(command, verb="open"), device, pace)
        elif verb == "wait":
            if command.amount is None or command.unit not in (None, "second"):
                raise self._refusal(say.HOW_LONG)
            self._draft.add(Wait(device.name, command.amount), say.WAIT, seconds=command.amount)
        elif verb == "save":
            teach(self._draft, device, command.pose)
        elif verb == "home" or command.pose is not None:
            go_to_pose(self._draft, command, device, named, pace)
        elif verb == "zero":
            zero(self._draft, device, named, pace)
        elif verb == "again":
            again(self._draft, device, named)
        elif verb == "undo" and command.said <= {"verb", "speed"}:
            undo(self._draft, command, device, named, pace)
        elif verb == "set" and command.amount == 0 and (slide := _slide_among(named, device)):
            # To a machinist, "set x to zero" may well be said of the readout.
            raise self._refusal(say.MOVE_OR_ZERO, joint=slide.name)
        elif not named and not aiming.direction and self._is_all_to_centre(command, device):
            joints = [joint for joint in device.joints if not joint.on_wheels]
            if not joints:
                raise self._refusal(say.HOW_FAR)
            zeros, to_zero = intent.memory.zeros, command.amount == 0 or command.extent == "origin"
            places = {
                j: zeros.get((device.name, j.name), 0.0) if to_zero else centre_of(j)
                for j in joints
            }
            self._draft.add_move(device, {joint: To(at) for joint, at in places.items()}, pace)
        else:
            self._travel(self._as_motion(command, device), device, pace)

    def _is_all_to_centre(self, command: Command, device: Device) -> bool:
        if command.verb in ("pan", "tilt", "roll"):
            return False
        to_zero = command.amount == 0 and command.aim == "to" and not self.intent.memory.joint
        return (
            command.verb == "centre"
            or command.extent in ("centre", "origin")
            or (
                to_zero
                and device.has_named_joints
                and all(j.unit != "degree" for j in device.joints)
            )
        )

    def _as_motion(self, command: Command, device: Device) -> Command:
        """ "Go back to zero" is a place, and "go back five" the other way from the last move."""
        if command.verb != "undo":
            return command
        if command.aim == "to" or command.extent in ("centre", "origin"):
            return replace(command, verb="set")
        if command.direction:
            return replace(command, verb=None)
        ways = self.intent.memory.ways
        lengthwise = [
            j
            for j in device.joints
            if j.plus in ("forward", "back") and command.joint in (None, j.name)
        ]
        if not lengthwise:
            return replace(command, verb=None, repeat="less")
        if ways and ways != {lengthwise[0].name: 1 if lengthwise[0].plus == "forward" else -1}:
            raise self._refusal(say.WHICH_WAY, joint=device.name)
        return replace(command, verb=None, direction="back")

    def _travel(self, command: Command, device: Device, pace: Pace) -> None:
        if command.verb not in (*MOTIONS, "centre", None):
            raise self._refusal(senseless.ACTION_WITH_MOTION, verb=command.verb)
        aiming = Aiming(command, device, self.intent.memory, self._language)
        if (
            command.said <= _AMOUNT | {"aim"}
            and not command.joint
            and not (command.device and command.aim)
        ):
            raise self._refusal(say.STRAY_AMOUNT)
        joint, memory = aiming.joint(), self.intent.memory
        if command.amount is not None:  # "two centimeters", and then "three more"
            goes_on = command.repeat and joint.name == memory.joint
            shared = None if joint.unit == "degree" else self._length_unit
            unit = command.unit or shared or (memory.unit if goes_on else None)
            command = replace(command, unit=unit)
            aiming = Aiming(command, device, memory, self._language)
        self.intent.memory = replace(memory, unit=command.unit)
        has_size = command.amount is not None or command.extent is not None
        if (command.aim == "keep" or command.verb == "jog") and not has_size:
            self._draft.add_jog(device, joint, aiming.way(joint), JOG_S, pace)
            return
        self.intent.took_default = not (has_size or command.repeat or command.verb == "centre")
        aim = aiming.aim(joint, self._draft.place_of(device, joint))
        self._draft.add_move(device, {joint: aim}, pace, together=command.clause == "and")

    def _select(self, device: Device, joint: Joint | None) -> None:
        if not self._draft.alone:
            raise self._refusal(say.WHICH_WAY, joint=joint.name if joint else device.name)
        self._draft.remember(joint, {})
        self.intent.actions.append(
            say.CHOSEN(self._language, name=joint.name if joint else device.name)
        )

    def _switch(self, command: Command, device: Device, aiming: Aiming) -> None:
        verb, on = command.verb, command.verb in ("on", "engage")
        if command.joint == "grip" and isinstance(device.grip, Output) and verb in ("on", "off"):
            self._draft.add(SetOutput(device.name, "grip", on), words.ACTIONS[verb])
        elif command.joint:
            raise aiming.cannot(
                f"{words.ACTIONS['on' if on else 'off'](self._language)} {command.joint}"
            )
        elif verb in ("on", "off") and device.power:
            self._draft.add(SetOutput(device.name, "power", on), words.ACTIONS[verb])
        elif verb in ("on", "off") and not (
            device.has_named_joints and self._draft.rig.releases(device)
        ):
            raise aiming.cannot(words.ACTIONS[verb](self._language))
        else:
            self._draft.add(SetTorque(device.name, on), say.ENGAGE if on else say.RELEASE)
            self.intent.asks |= not on

    def _grip(self, command: Command, device: Device, pace: Pace) -> None:
        aiming = Aiming(command, device, self.intent.memory, self._language)
        action, grip = words.ACTIONS[str(command.verb)](self._language), device.grip
        if grip is None or command.joint not in (None, "grip"):
            raise aiming.cannot(f"{action} {command.joint or ''}".strip())
        if isinstance(grip, Gripper):
            whole = command.said <= {"verb", "speed"}
            self._draft.add_move(
                device, {grip.joint: aiming.grip_aim(grip)}, pace, action=action * whole
            )
        elif command.said - {"verb", "speed"}:
            raise self._refusal(senseless.ACTION_WITH_MOTION, verb=command.verb)
        else:
            self._draft.add(
                SetOutput(device.name, "grip", command.verb == "close"),
                words.ACTIONS[str(command.verb)],
            )

    def _routine(self, command: Command) -> None:
        routines = {name_key(name): name for name in self._draft.rig.routines}
        name = routines.get(name_key(command.routine or ""))
        if name is None or command.said - {"routine", "verb", "speed"} or command.verb is not None:
            raise self._refusal(
                say.NO_SUCH_ROUTINE, routines=", ".join(self._draft.rig.routines) or "-"
            )
        if name in self._draft.routines or len(self._draft.routines) >= MAX_DEPTH:
            raise self._refusal(say.ROUTINE_LOOPS, routine=name, depth=MAX_DEPTH)
        intent, outer = (
            self.intent,
            (self.intent.memory, self._pace, self._draft.alone, list(self.intent.actions)),
        )
        # It means the same whatever was said before it.
        intent.memory = Memory(zeros=intent.memory.zeros)
        self._pace = changed_pace(self._pace, Command(speed=command.speed), self._language)
        self._draft.routines.append(name)
        for number, text in enumerate(self._draft.rig.routines[name].steps, 1):
            try:
                self.read(
                    commands_of(self._draft.station.sentences.step(text).slots, self._language)
                )
            except Refusal as refusal:
                raise self._refusal(
                    say.BAD_STEP, routine=name, number=number, reason=refusal.reason
                ) from None
            if len(intent.steps) > MAX_STEPS:
                raise self._refusal(words.REFUSALS["too_many_steps"], count=MAX_STEPS)
        self._draft.routines.pop()
        memory, self._pace, self._draft.alone, intent.actions = outer
        intent.memory = replace(memory, joint=None, ways={})
        intent.actions.append(name)
        intent.took_default = False

    def _set_pace(self, command: Command) -> None:
        if command.joint:
            raise self._refusal(say.SPEED_IS_FOR_ALL)
        self._pace = changed_pace(self._pace, command, self._language)
        self.intent.memory = replace(self.intent.memory, pace=self._pace)
        self.intent.actions.append(pace_in_words(self._pace, self._language))


def _joined_by_and(commands: Sequence[Command]) -> list[list[Command]]:
    groups: list[list[Command]] = []
    for command in commands:
        if not groups or command.clause != "and":
            groups.append([])
        groups[-1].append(command)
    return groups


def _slide_among(named: Joint | None, device: Device) -> Joint | None:
    joints = [named] if named else device.joints
    return next((joint for joint in joints if joint.names and joint.unit != "degree"), None)


def _without_idle_back(command: Command, device: Device) -> Command:
    """In "bring it back to zero" and "put it back", "back" is no direction."""
    if command.direction != "back":
        return command
    named = device.joint(command.joint or "")
    lengthwise = any(j.plus in ("forward", "back") for j in ([named] if named else device.joints))
    is_place = command.pose or command.extent in ("centre", "origin")
    if is_place or (command.aim == "to" and not lengthwise):
        return replace(command, direction=None)
    is_bare = command.said == {"verb", "direction"}
    if is_bare and (command.verb == "set" or (command.verb == "go" and not lengthwise)):
        return replace(command, verb="undo", direction=None)
    return command
