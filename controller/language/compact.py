"""Make a word graph small, since the search's cost grows with its arcs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from controller.language.graph import Final, Tag, WordGraph, arc_of

# Sharing beginnings can make a graph grow exponentially; past this factor it is given up.
_MAX_GROWTH = 3


class Label(NamedTuple):
    word: str
    log_weight: float = 0.0
    tags: tuple[Tag, ...] = ()


class Node(NamedTuple):
    """An entry of a list that starts with the start. Arcs lead to other entries."""

    arcs: list[tuple[Label, int]]
    final: Final | None = None


def nodes_of(graph: WordGraph) -> list[Node]:
    nodes = [Node([], graph.finals.get(node)) for node in range(graph.node_count)]
    for arc in graph.arcs:
        nodes[arc.source].arcs.append((Label(arc.word, arc.log_weight, arc.tags), arc.target))
    return nodes


def compact(nodes: list[Node], share_beginnings: bool = True) -> WordGraph:
    """The same sentences without dead ends, and with equal beginnings and endings shared.

    Nodes are numbered so that every arc leads forwards, except those that close a loop.
    """
    nodes = _share_endings(_without_dead_ends(nodes))
    if share_beginnings and (shared := _share_beginnings(nodes)):
        nodes = min(_share_endings(shared), nodes, key=_arc_count)
    arcs = [
        arc_of((source, target, *label))
        for source, node in enumerate(nodes)
        for label, target in node.arcs
    ]
    finals = {number: node.final for number, node in enumerate(nodes) if node.final is not None}
    return WordGraph(len(nodes), tuple(arcs), finals)


def words_to_an_end(nodes: list[Node]) -> dict[int, int]:
    """The fewest words that finish a sentence, for each node where any do."""
    sources: list[list[int]] = [[] for _ in nodes]
    for source, node in enumerate(nodes):
        for _, target in node.arcs:
            sources[target].append(source)
    queue = [number for number, node in enumerate(nodes) if node.final is not None]
    distances = dict.fromkeys(queue, 0)
    for target in queue:
        for source in sources[target]:
            if source not in distances:
                distances[source] = distances[target] + 1
                queue.append(source)
    return distances


def _arc_count(nodes: list[Node]) -> int:
    return sum(len(node.arcs) for node in nodes)


def _without_dead_ends(nodes: list[Node]) -> list[Node]:
    alive = words_to_an_end(nodes)
    if len(alive) == len(nodes):
        return nodes
    return [Node([arc for arc in node.arcs if arc[1] in alive], node.final) for node in nodes]


def _targets_first(nodes: list[Node]) -> Iterator[int]:
    """The nodes that the start leads to, each after its targets unless they loop back to it."""
    seen, stack = {0}, [(0, reversed(nodes[0].arcs))]
    while stack:
        number, arcs = stack[-1]
        for _, target in arcs:
            if target not in seen:
                seen.add(target)
                stack.append((target, reversed(nodes[target].arcs)))
                break
        else:
            stack.pop()
            yield number


def _share_endings(nodes: list[Node]) -> list[Node]:
    """Merge the nodes that have the same arcs. One pass finds them all where there is no loop."""
    twin = list(range(len(nodes)))
    kept: dict[tuple[frozenset[tuple[Label, int]], Final | None], int] = {}
    for number in _targets_first(nodes):
        arcs = frozenset([(label, twin[target]) for label, target in nodes[number].arcs])
        twin[number] = kept.setdefault((arcs, nodes[number].final), number)
    order = dict.fromkeys([twin[0], *reversed(kept.values())])
    numbers = {old: new for new, old in enumerate(order)}
    return [
        Node(list(dict.fromkeys([(label, numbers[twin[to]]) for label, to in arcs])), final)
        for arcs, final in map(nodes.__getitem__, order)
    ]


def _share_beginnings(nodes: list[Node]) -> list[Node] | None:
    """The subset construction; None if it is needless or would grow too large."""
    if all(len(dict(node.arcs)) == len(node.arcs) for node in nodes):
        return None
    budget = _MAX_GROWTH * _arc_count(nodes) + 1000
    subsets, numbers, shared = [frozenset([0])], {frozenset([0]): 0}, []
    for subset in subsets:
        members = [nodes[number] for number in sorted(subset)]
        budget -= _arc_count(members)
        if budget < 0:
            return None
        targets: dict[Label, list[int]] = {}
        for member in members:
            for label, target in member.arcs:
                targets.setdefault(label, []).append(target)
        arcs = []
        for label, group in zip(targets, map(frozenset, targets.values()), strict=True):
            if numbers.setdefault(group, len(subsets)) == len(subsets):
                subsets.append(group)
            arcs.append((label, numbers[group]))
        finals = [member.final for member in members if member.final is not None]
        shared.append(Node(arcs, max(finals, key=lambda final: final.log_weight, default=None)))
    return shared
