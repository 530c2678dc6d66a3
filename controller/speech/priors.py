"""What a sentence costs before any sound is heard.

Were words free, a wide grammar would fit one long word's sound with a string of short ones.
"""

from __future__ import annotations

import math
from dataclasses import replace

from controller.language.graph import Arc, Tag, WordGraph, arc_of
from models.acoustic import Model, PhoneModel

WORD_PRICE = 0.7  # of the log of the number of words
CLAUSE_COST = 8.0  # few sentences hold a second command
REFUSAL_COST = 2.0  # of a word that is heard only to be refused; small, lest it be bent instead


def word_cost(vocabulary: int, model: Model) -> float:
    """A model of whole words has learnt its own."""
    return WORD_PRICE * math.log(vocabulary or 1) if isinstance(model, PhoneModel) else 0.0


def with_priors(graph: WordGraph) -> WordGraph:
    """The graph, with weights against the tags of commands that are seldom said."""

    costs = {tags: _cost(tags) for tags in {arc.tags for arc in graph.arcs}}
    weights: dict[float, float] = {}  # thousands of arcs have a few weights between them

    def weighted(arc: Arc, cost: float) -> Arc:
        source, target, word, weight, tags = arc
        weight -= cost
        return arc_of((source, target, word, weights.setdefault(weight, weight), tags))

    arcs = [weighted(arc, cost) if (cost := costs[arc.tags]) else arc for arc in graph.arcs]
    return replace(graph, arcs=tuple(arcs))


def _cost(tags: tuple[Tag, ...]) -> float:
    cost = 0.0
    for key, value, _ in tags:
        if key == "clause":
            cost += CLAUSE_COST
        elif value == "?" or key in ("remark", "negated"):
            cost += REFUSAL_COST
    return cost
