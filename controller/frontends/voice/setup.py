"""The recogniser that a rig calls for."""

from __future__ import annotations

from dataclasses import dataclass

from controller.dialogue.rig_grammar import command_grammar, is_natural, needs_answers
from controller.language.compose import with_answers, with_attention
from controller.rig.settings import Rig
from controller.rig.taught import TaughtPoses
from controller.speech.recognizer import Recognizer
from models.acoustic import Model


@dataclass(frozen=True)
class Setup:
    """A rig with its recogniser: all that can be wrong in a configuration has been checked."""

    rig: Rig
    recognizer: Recognizer
    hands_free: bool


def prepare(
    rig: Rig, hands_free: bool, poses: TaughtPoses | None = None, model: Model | None = None
) -> Setup:
    """`model` is the rig's own, if that is loaded already."""
    graph, settings = command_grammar(rig, poses), rig.listening
    has_answers = is_natural(rig)
    if hands_free and settings.attention:
        graph, has_answers = with_attention(graph, settings.attention), False
    if not has_answers and needs_answers(rig, graph):
        graph = with_answers(graph, rig.language)
    recognizer = Recognizer(
        rig.language,
        graph,
        model or rig.model,
        pronunciations=rig.pronunciations,
        threshold=rig.threshold,
        stop_threshold=rig.stop_threshold,
        second_opinion=rig.second_opinion,
    )
    return Setup(rig, recognizer, hands_free)
