"""A sentence's meaning, checked for sense. Whether a rig can do it is decided later."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from controller.errors import InputError
from controller.language.slots import CLAUSES
from controller.language.words import fold
from controller.replies import sentences as say

MAX_DEVICE_NUMBER = 16
MAX_CLAUSES = 6

MOTIONS = (
    "move", "turn", "raise", "lower", "increase", "decrease", "pan", "tilt", "roll", "jog", "set",
    "go",
)  # fmt: skip
VERBS = (
    *MOTIONS, "on", "off", "open", "close", "stop", "undo", "again", "centre", "zero", "save",
    "home", "release", "engage", "wait", "speed", "feed", "where", "help",
)  # fmt: skip
DIRECTIONS = (
    "left", "right", "up", "down", "forward", "back", "clockwise", "counterclockwise",
)  # fmt: skip
MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "inch": 25.4}
DEGREES = {"degree": 1.0, "turn": 360.0}
UNITS = (*MILLIMETRES, *DEGREES, "step", "percent", "second", "mm/min", "mm/s", "degree/s", "other")
KNOWN_VALUES: Mapping[str, tuple[str, ...]] = {
    "verb": VERBS,
    "direction": DIRECTIONS,
    "unit": UNITS,
    "sign": ("plus", "minus"),
    "aim": ("to", "at", "by", "keep"),
    "extent": ("little", "lot", "end", "centre", "half", "origin"),
    "repeat": ("more", "less", "plus"),
    "speed": ("slow", "low", "half", "fast", "high", "slower", "faster"),
    "clause": CLAUSES,
}
NAMES = ("device", "joint", "pose", "routine")
SLOTS = (*KNOWN_VALUES, *NAMES, "number", "amount", "answer", "negated", "remark")
# What people write for a slot that says how far or which way, folded.
_MEANT_FOR_A_MOVE = {
    "to", "by", "angle", "degree", "degrees", "deg", "distance", "position", "target", "goal",
    "goals", "step", "steps", "value", "dir", "axis", "delta", "offset", "cm", "mm", "side",
    "amt", "qty", "dist", "motor", "servo", "absolute", "relative", "quantity", "velocity",
    "direcao", "sentido", "quantidade", "valor", "grau", "graus", "angulo", "distancia", "passo",
    "passos", "posicao", "eixo", "velocidade",
}  # fmt: skip


class Refusal(InputError):
    """A command that will not be carried out, with the reason in the operator's language."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True, kw_only=True)
class Command:
    """One clause. None is what was left unsaid; docs/grammars.md explains each slot."""

    device: str | None = None
    number: int | None = None
    joint: str | None = None
    verb: str | None = None
    direction: str | None = None
    amount: float | None = None
    unit: str | None = None
    sign: str | None = None
    aim: str | None = None
    extent: str | None = None
    repeat: str | None = None
    speed: str | None = None
    pose: str | None = None
    routine: str | None = None
    clause: str | None = None  # how it joins the one before

    @property
    def said(self) -> set[str]:
        """Its slots, but for who is meant."""
        names = {field.name for field in fields(self) if getattr(self, field.name) is not None}
        return names - {"device", "number", "joint", "clause"}

    @property
    def device_name(self) -> str | None:
        return self.device and f"{self.device} {self.number or ''}".strip()

    @classmethod
    def from_slots(cls, slots: Mapping[str, object], language: str) -> Command:
        """Raises Refusal, but never for a stop: one with a senseless device stops all."""
        if slots.get("verb") == "stop":
            return _stop(slots, language)
        _refuse_strays(slots, language)
        device, number = _subject(slots, language)
        words = {slot: _one_of(slot, slots, language) for slot in KNOWN_VALUES}
        words |= {name: str(slots[name]) for name in NAMES[1:] if slots.get(name) is not None}
        amount = _amount(slots, language)
        command = cls(device=device, number=number, amount=amount, **words)
        if not (command.said or device or command.joint):
            raise Refusal(say.NO_VERB(language))
        command = _as_change_of_speed(command)
        if command.unit and amount is None:
            raise Refusal(say.UNIT_WITHOUT_AMOUNT(language))
        if command.verb == "turn" and command.unit in MILLIMETRES:
            raise Refusal(say.TURN_BY_LENGTH(language))
        return command


def commands_of(slots: Mapping[str, object], language: str) -> list[Command]:
    """A sentence's clauses, with corrections made and with what they share filled in."""
    clauses: dict[int, dict[str, object]] = {1: {}}
    for key, value in slots.items():
        numbered = re.fullmatch(r"(\w+)\.([0-9]{1,3})", str(key))
        slot, count = (numbered[1], int(numbered[2])) if numbered else (str(key), 1)
        clauses.setdefault(count, {})[slot] = value
        if slot == "negated":
            raise Refusal(say.NEGATED(language))
        if slot == "remark":
            raise Refusal((say.TOO_BRIEF if value == "brief" else say.REMARK)(language))
    if len(clauses) > MAX_CLAUSES:
        raise Refusal(say.TOO_MANY_CLAUSES(language, count=MAX_CLAUSES))
    commands: list[Command] = []
    for count in sorted(clauses):
        command = Command.from_slots(clauses[count], language)
        if command.clause == "instead" and commands:
            command = _corrected(commands.pop(), command)
        elif commands and command.clause != "at":
            if _is_lone_number(command):
                raise Refusal(say.LONE_NUMBER(language, amount=f"{command.amount:g}"))
            if _starts_again(commands[-1], command):
                raise Refusal(say.UNJOINED(language))
            if command.verb is None:
                command = _continued(commands, command)
        commands.append(command)
    # Only a last "and" or "then" tells a list from a speaker who thought better of it.
    if [one.clause for one in commands if one.clause != "at"][-1:] == ["comma"]:
        raise Refusal(say.UNJOINED(language))
    return commands


def _is_lone_number(command: Command) -> bool:
    """ "X ten, y minus five" sounds much like "x ten, then minus five"."""
    is_bare = command.verb in (None, "go") and command.said - {"verb", "sign"} == {"amount"}
    return is_bare and not (command.joint or command.device)


def _starts_again(last: Command, command: Command) -> bool:
    """ "Elbow up ten, elbow up twenty" does not mean thirty, nor "left and left" two moves."""
    if command.said == {"direction"} and replace(command, clause=last.clause) == last:
        return command.clause == "and"
    is_same = command.joint == last.joint and command.device in (None, last.device)
    if not (command.joint and is_same and command.number in (None, last.number)):
        return False
    if command.clause == "comma":
        return command.verb == last.verb
    is_same_way = (command.direction, command.sign) == (last.direction, last.sign)
    return command.clause == "and" and command.verb is None and is_same_way


def _as_change_of_speed(command: Command) -> Command:
    """ "A bit more slowly" moves nothing."""
    is_bare = command.said <= {"verb", "speed", "repeat", "extent"} and not command.joint
    if not (is_bare and command.speed and command.verb in (None, "go", "move", "turn")):
        return command
    if command.extent not in (None, "little") or command.repeat == "less":
        return command
    comparative = {"slow": "slower", "fast": "faster"} if command.repeat else {}
    speed = comparative.get(command.speed, command.speed)
    if command.verb in ("move", "turn") and speed not in ("slower", "faster"):
        return command
    if command.extent and speed not in ("slower", "faster"):
        return command
    return replace(command, verb="speed", speed=speed, repeat=None, extent=None)


def _corrected(first: Command, second: Command) -> Command:
    """ "Left, no, right": a fragment replaces its like, and a whole command replaces all."""
    if second.routine or (second.pose and not first.pose):
        who = second if second.device else first  # a pose is not of the joint that was named
        return replace(second, clause=first.clause, device=who.device, number=who.number)
    if second.verb in ("open", "close") and first.verb not in ("open", "close"):
        first = Command(device=first.device, number=first.number, clause=first.clause)
    if second.verb and second.said != {"verb"}:
        who = first if not (second.device or second.joint) else second
        return replace(
            second, clause=first.clause, device=who.device, number=who.number, joint=who.joint
        )
    changes: dict[str, Any] = {name: getattr(second, name) for name in second.said}
    if second.said & {"amount", "extent", "pose"}:
        changes = dict.fromkeys(("amount", "sign", "extent", "pose")) | changes
        changes |= {"unit": None} if second.amount is None else {}
    if second.direction and first.verb in ("raise", "lower"):
        changes.setdefault("verb", "move")
    if second.verb in ("raise", "lower"):
        changes["direction"] = None
    if second.device:
        changes |= {"device": second.device, "number": second.number, "joint": None}
    if second.joint:
        changes["joint"] = second.joint
    return replace(first, **changes)


def _continued(earlier: list[Command], command: Command) -> Command:
    """ "Raise the shoulder and the elbow ten degrees": one verb and one amount serve both."""
    last = earlier[-1]
    if last.verb not in (*MOTIONS, "open", "close", "centre", "zero", "where", "on", "off", None):
        return command
    if command.said & {"pose", "routine"} or command.said == {"speed"}:
        return command
    is_a_move = last.verb in (*MOTIONS, None) and not (last.pose or last.routine)
    if not is_a_move and command.said:
        return command
    if (
        not (command.direction or (command.sign and last.verb in ("raise", "lower")))
        or last.verb == "jog"
        or (not last.direction and last.verb in ("move", "turn", "go"))
    ):
        command = replace(command, verb=last.verb)
    if command.amount is not None and not (command.aim or command.direction):
        command = replace(command, aim=last.aim, direction=None if command.sign else last.direction)
    if not (command.joint or command.device) or command.clause != "and":
        return command
    shared = {"amount", "unit", "sign", "aim", "extent", "direction"}
    if not command.said & shared:
        return replace(command, **{name: getattr(last, name) for name in last.said & shared})
    for at in reversed(range(len(earlier))):
        if earlier[at].said & shared:
            break
        earlier[at] = replace(
            earlier[at], **{n: getattr(command, n) for n in command.said & shared}
        )
        if earlier[at].verb or earlier[at].clause != "and":
            break
    return command


def _stop(slots: Mapping[str, object], language: str) -> Command:
    """Only a name that stands alone with it narrows a stop."""
    try:
        device, number = _subject(slots, language)
    except Refusal:
        return Command(verb="stop")
    if slots.keys() & {"direction", "amount", "extent", "pose", "negated"}:
        return Command(verb="stop")
    return Command(device=device, number=number, verb="stop")


def _refuse_strays(slots: Mapping[str, object], language: str) -> None:
    """A slot that was meant for the move and is dropped would leave the move to its defaults."""
    for key in slots.keys() - SLOTS:
        from difflib import get_close_matches

        word = key.casefold()[:40]
        close = get_close_matches(word, SLOTS, n=1, cutoff=0.82)
        close += [slot for slot in SLOTS if sorted(slot) == sorted(word)]
        if close or fold(word) in _MEANT_FOR_A_MOVE:
            raise Refusal(
                say.UNKNOWN_SLOT(language, slot=key[:40], known=", ".join(close[:1] or SLOTS))
            )


def _one_of(slot: str, slots: Mapping[str, object], language: str) -> str | None:
    value, known = slots.get(slot), KNOWN_VALUES[slot]
    if value is None:
        return None
    if value not in known:
        raise Refusal(say.UNKNOWN_VALUE(language, slot=slot, value=value, known=", ".join(known)))
    return str(value)


def _subject(slots: Mapping[str, object], language: str) -> tuple[str | None, int | None]:
    device, number = str(slots.get("device") or "") or None, slots.get("number")
    if number is None:
        return device, None
    if not isinstance(number, int) or not 1 <= number <= MAX_DEVICE_NUMBER:
        raise Refusal(say.NUMBER_OUT_OF_RANGE(language, number=number, limit=MAX_DEVICE_NUMBER))
    if device is None:
        raise Refusal(say.NUMBER_WITHOUT_DEVICE(language, number=number))
    return device, number


def _amount(slots: Mapping[str, object], language: str) -> float | None:
    amount = slots.get("amount")
    if amount is None:
        return None
    is_place = slots.get("aim") in ("to", "at") or slots.get("verb") in ("set", None)
    is_number = isinstance(amount, int | float) and not isinstance(amount, bool)
    if not (is_number and isinstance(amount, int | float) and abs(amount) < 1e300):
        raise Refusal(say.BAD_AMOUNT(language, amount=str(amount)[:40]))
    if not (is_place or amount > 0) or math.isnan(amount):
        raise Refusal(say.BAD_AMOUNT(language, amount=amount))
    return amount
