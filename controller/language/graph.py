"""The word graph: what a grammar becomes, and what the search walks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple


class Tag(NamedTuple):
    """`{key=value}`, or `{key+=value}` when `append` is set."""

    key: str
    value: str
    append: bool = False


class Arc(NamedTuple):
    """One word between two nodes, with the tags that apply once it is said."""

    source: int
    target: int
    word: str
    log_weight: float = 0.0
    tags: tuple[Tag, ...] = ()


# From a tuple of all five fields, at a third of the constructor's cost.
arc_of = partial(tuple.__new__, Arc)


class Final(NamedTuple):
    """What it costs and means to end the sentence at a node."""

    log_weight: float = 0.0
    tags: tuple[Tag, ...] = ()


@dataclass(frozen=True)
class WordGraph:
    """Sentences are the paths from node 0 to a final one. Every arc has a word; loops may occur."""

    node_count: int
    arcs: tuple[Arc, ...]
    finals: Mapping[int, Final]
    idle_tags: frozenset[Tag] = frozenset()  # sentences that differ only in these are no rivals

    @property
    def words(self) -> list[str]:
        return sorted({arc.word for arc in self.arcs})
