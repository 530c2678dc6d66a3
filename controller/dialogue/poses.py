"""Named places: going to one, teaching one, homing, and the work zero."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from controller.dialogue.draft import Draft, pose_name
from controller.dialogue.station import Station
from controller.language.command import Command, Refusal
from controller.language.typed import NoMatch
from controller.motion.plan import (
    By,
    Home,
    Pace,
    To,
)
from controller.replies import dialogue as say
from controller.replies import motion as words
from controller.rig.names import name_key
from controller.rig.parts import NUMBERED_POSES, Device, Joint

MAX_POSE_NAME = 40


def go_to_pose(
    draft: Draft, command: Command, device: Device, named: Joint | None, pace: Pace
) -> None:
    wanted = "home" if command.pose is None else command.pose
    poses, name = draft.station.poses.of(device), pose_name(draft.station, device, wanted)
    if command.said - {"verb", "pose", "aim", "speed"} or (
        command.verb in ("raise", "lower", "zero") and named
    ):
        raise draft.refusal(say.CONTRADICTION)
    protocols = [draft.rig.protocol(joint.link) for joint in device.motors]
    counts_steps = any(j.unit != "degree" for j in device.joints) or any(
        p.moves_as_one for p in protocols
    )
    can_home = counts_steps and all(protocol.homes for protocol in protocols)
    if can_home and (command.verb == "home" or (command.pose == "home" and not name)):
        if named:
            raise draft.refusal(say.HOMES_AS_ONE)
        draft.add(Home(device.name), say.HOME)
        draft.intent.asks = True
        return
    if not name or not poses[name]:
        if name or wanted in NUMBERED_POSES:
            raise draft.refusal(say.NOT_TAUGHT, pose=name or wanted)
        raise draft.refusal(
            say.NO_SUCH_POSE, device=device.name, poses=", ".join(poses) or "1 - 20"
        )
    aims: dict[Joint, To | By] = {
        draft.joint_named(device, n): To(at) for n, at in poses[name].items()
    }
    if named:
        if named not in aims:
            raise draft.refusal(say.NOT_TAUGHT, pose=name)
        aims = {named: aims[named]}
    action = say.GO_TO_POSE(draft.language, pose=name) + (f" ({named.name})" if named else "")
    draft.add_move(device, aims, pace, action=action)


def teach(draft: Draft, device: Device, wanted: str | None) -> None:
    names = draft.station.poses.of(device)
    name = wanted and (
        pose_name(draft.station, device, wanted) or (wanted in (*NUMBERED_POSES, "home") and wanted)
    )
    if not name:
        raise draft.refusal(say.NAME_THE_POSE, poses=", ".join([*names, "1 - 20"]))
    draft.intent.lesson = device, name, present_pose(draft.station, device)
    draft.intent.actions.append(say.SAVED(draft.language, pose=name))


def zero(draft: Draft, device: Device, named: Joint | None, pace: Pace) -> None:
    """On a slide it sets the work zero, as on any CNC machine. A rotary joint goes to zero."""
    joints = [named] if named else list(device.joints)
    if not joints or any(joint.on_wheels for joint in joints):
        raise draft.refusal(say.HOW_FAR)
    if all(joint.unit == "degree" for joint in joints):
        draft.add_move(device, dict.fromkeys(joints, To(0.0)), pace, together=True)
        return
    here, memory = present_pose(draft.station, device), draft.intent.memory
    zeros = {(device.name, joint.name): here[joint.name] for joint in joints}
    draft.intent.memory = replace(memory, zeros={**memory.zeros, **zeros})
    draft.intent.actions.append(
        say.ZEROED(draft.language, joints=", ".join(j.name for j in joints))
    )


def present_pose(station: Station, device: Device) -> dict[str, float]:
    """Without the gripper, so that going to a pose drops nothing."""
    language, places = station.rig.language, station.machine.places(device.name)
    joints = [joint for joint in device.joints if not joint.on_wheels]
    if device.name in station.machine.state.moving:
        raise Refusal(say.STILL_MOVING(language, device=device.name))
    if not joints or any(joint.name not in places for joint in joints):
        raise Refusal(words.REFUSALS["unread"](language, device=device.name))
    for joint in joints:
        if not joint.low - joint.resolution <= places[joint.name] <= joint.high + joint.resolution:
            raise Refusal(say.POSE_OUTSIDE(language, joint=device.title(joint)))
    return {joint.name: round(places[joint.name], 3) + 0.0 for joint in joints}


def require_free_name(station: Station, name: str) -> None:
    """A pose's name is a sentence by itself. One called "open" would spoil that command."""
    language = station.rig.language
    is_plain = all(letter.isalnum() or letter in " -_" for letter in name)
    if not (is_plain and name_key(name) and len(name) <= MAX_POSE_NAME):
        raise Refusal(say.BAD_POSE_NAME(language, count=MAX_POSE_NAME))
    is_known = any(pose_name(station, one, name) for one in station.rig.devices.values())
    with suppress(NoMatch):
        if not (is_known or name.isdigit() or "pose" in station.sentences.match(name).slots):
            raise Refusal(say.NAME_IS_A_COMMAND(language, name=name))
