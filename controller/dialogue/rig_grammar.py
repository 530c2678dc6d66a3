"""The sentences that a rig listens for."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from controller.errors import ConfigError
from controller.language.builtin import THESIS, resolve_grammar
from controller.language.command import KNOWN_VALUES, SLOTS, Refusal, commands_of
from controller.language.compose import with_answers
from controller.language.graph import WordGraph
from controller.language.jsgf import load_grammar
from controller.language.natural import Names, idle_words, natural_grammar
from controller.language.typed import Matcher, NoMatch, Sentence
from controller.rig.names import BUILT_IN_KINDS
from controller.rig.settings import Rig
from controller.rig.taught import TaughtPoses

_ASKING = ("release", "home")  # verbs that wait for a yes


class Sentences:
    """Typed text, by a rig's grammar, which is loaded when it is first needed."""

    def __init__(self, rig: Rig, poses: TaughtPoses) -> None:
        self._rig, self._poses = rig, poses

    def match(self, text: str) -> Sentence:
        """Raises NoMatch."""
        return self._own.match(text)

    def step(self, text: str) -> Sentence:
        """A routine's step is never heard, so it may use all of the built-in language."""
        try:
            return self._own.match(text, stops_anywhere=False)
        except NoMatch:
            return self._built_in.match(text, stops_anywhere=False)

    def use(self, graph: WordGraph) -> None:
        """Spares the loading, where the graph is at hand."""
        self._own = self._matcher(graph)

    def _matcher(self, graph: WordGraph) -> Matcher:
        language = self._rig.language
        return Matcher(
            graph, language, idle_words(language) if is_natural(self._rig) else frozenset()
        )

    @cached_property
    def _own(self) -> Matcher:
        return self._matcher(rig_grammar(self._rig, self._poses))

    @cached_property
    def _built_in(self) -> Matcher:
        if is_natural(self._rig):
            return self._own
        language = self._rig.language
        return Matcher(natural_grammar(language, rig_names(self._rig, self._poses)), language)


def is_natural(rig: Rig) -> bool:
    return rig.grammar is None and rig.model_words is None


def rig_names(rig: Rig, poses: TaughtPoses | None = None) -> Names:
    poses = poses or TaughtPoses(rig.path)
    devices = rig.devices.values()
    joints = [joint for device in devices for joint in device.joints]
    return Names(
        devices={one.name: one.name for id, one in rig.devices.items() if id.number is None},
        kinds={
            one.name.rstrip("0123456789 _-"): id.kind
            for id, one in rig.devices.items()
            if id.number and id.kind not in BUILT_IN_KINDS
        },
        joints={name: joint.name for joint in joints for name in joint.names},
        slides={name: j.name for j in joints for name in j.names if j.unit != "degree"},
        poses={name: name for one in devices for name in poses.of(one) if not name.isdigit()},
        routines={name: name for name in rig.routines},
    )


def command_grammar(rig: Rig, poses: TaughtPoses | None = None) -> WordGraph:
    """The grammar that it names, or the built-in one, or what a word model can hear."""
    if is_natural(rig):
        joints = [joint for device in rig.devices.values() for joint in device.joints]
        # Where some joints turn and others slide, "turn left" chooses among them.
        alike = all(j.names for j in joints) and len({j.unit == "degree" for j in joints}) < 2
        return natural_grammar(rig.language, rig_names(rig, poses), one_motion=alike)
    from controller.language.tag_check import misread_tags

    path = resolve_grammar(rig.language, rig.grammar)
    graph = load_grammar(path)
    if mistakes := misread_tags(graph, dict.fromkeys(SLOTS, ()) | dict(KNOWN_VALUES)):
        raise ConfigError("\n".join(f"{path}: {mistake}" for mistake in mistakes))
    if rig.grammar or set(graph.words) <= (rig.model_words or set()):
        return graph
    return load_grammar(resolve_grammar(rig.language, THESIS))


def needs_answers(rig: Rig, graph: WordGraph) -> bool:
    tags = (tag for arc in graph.arcs for tag in arc.tags)
    asks = any(device.confirm for device in rig.devices.values())
    return asks or any(tag.key == "verb" and tag.value in _ASKING for tag in tags)


def rig_grammar(rig: Rig, poses: TaughtPoses | None = None) -> WordGraph:
    """Its commands, with "yes" and "no" if anything asks before it acts."""
    graph = command_grammar(rig, poses)
    lacks_them = not is_natural(rig) and needs_answers(rig, graph)
    return with_answers(graph, rig.language) if lacks_them else graph


def would_move(rig: Rig, slots: Mapping[str, str | int | float]) -> bool:
    """Whether these slots, as the first sentence to a rig at rest, would make a plan."""
    from controller.dialogue.interpreter import Interpreter
    from controller.dialogue.memory import Memory
    from controller.dialogue.station import Station

    if slots.get("verb") in ("stop", "wait") or "answer" in slots:
        return False
    with Station(rig, dry_run=True) as station:
        station.wait_idle()
        try:
            intent = Interpreter(station, Memory()).read(commands_of(slots, rig.language))
        except Refusal:
            return False
    return bool(intent.steps) and not intent.asks
