"""A word graph as plain lists, for JSON. Arcs that are alike share their word, weight and tags."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from operator import add, itemgetter
from typing import Any

from controller.language.graph import Final, Tag, WordGraph, arc_of


def table_of(graph: WordGraph) -> dict[str, object]:
    labels: dict[tuple[Any, ...], int] = {}
    tags: dict[tuple[Tag, ...], int] = {}
    return {
        "nodes": graph.node_count,
        "sources": _packed(map(itemgetter(0), graph.arcs)),
        "targets": _packed(map(itemgetter(1), graph.arcs)),
        "arcs": _packed([labels.setdefault(arc[2:], len(labels)) for arc in graph.arcs]),
        "labels": [(word, weight, tags.setdefault(own, len(tags))) for word, weight, own in labels],
        "finals": [
            (node, weight, tags.setdefault(own, len(tags)))
            for node, (weight, own) in graph.finals.items()
        ],
        "tags": list(tags),
    }


def graph_of(table: Any) -> WordGraph:
    """Without idle tags. Equal values become one object, which halves the memory."""
    nodes, one = list(range(table["nodes"])), dict[Any, Any]().setdefault
    tags = [tuple([one(tag, tag) for tag in map(Tag._make, own)]) for own in table["tags"]]
    labels = [(one(w, w), one(weight, weight), tags[own]) for w, weight, own in table["labels"]]
    ends = (map(nodes.__getitem__, _unpacked(table[end])) for end in ("sources", "targets"))
    arcs = map(add, zip(*ends, strict=True), map(labels.__getitem__, _unpacked(table["arcs"])))
    finals = {nodes[node]: Final(weight, tags[own]) for node, weight, own in table["finals"]}
    return WordGraph(len(nodes), tuple(map(arc_of, arcs)), finals)


def _packed(numbers: Iterable[int]) -> str:
    """JSON would make an object of each number."""
    return array("I", numbers).tobytes().hex()


def _unpacked(text: str) -> Iterable[int]:
    return array("I", bytes.fromhex(text))
