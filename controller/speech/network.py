"""Word graph to search network: at each node, a tree in which words share their first sounds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from controller.errors import ConfigError
from controller.language.graph import Arc, WordGraph
from controller.speech.meaning import NOTHING, Step, step_of
from controller.speech.spelling import Spelling, Spellings
from kernels.arrays import Indices
from kernels.search_network import BRANCH, ENDING, FINAL, STATE, SearchNetwork
from models.acoustic import Model

MAX_BRANCHES = 500_000
MAX_STATES = 4_000_000
SILENCE = 0
# How much the pace of a whole word varies, in log units, beyond what its phones do on their own.
PACE_DEVIATION = 0.25

# For each spelling: its units, its fewest steps, and the log-normal law of its steps.
Lengths = NDArray[np.float64]
PAUSE = 0, 1, 0.0, math.inf


class Ending(NamedTuple):
    """One way to finish one word, and how long that usually takes. No arc means a pause."""

    arc: Arc | None
    level: int
    meaning: Step = NOTHING
    units: int = 0
    min_steps: int = 1
    log_steps: float = 0.0
    deviation: float = math.inf


class Endings:
    """By their place in the kernel's arrays. Each is made when it is asked for, as few ever are."""

    def __init__(
        self, graph: WordGraph, meanings: Sequence[Step], rows: Indices, lengths: Lengths
    ) -> None:
        """`rows` are [endings, (arc, spelling)]. A pause has its level's complement for an arc."""
        self._arcs, self._meanings, self._rows, self._lengths = graph.arcs, meanings, rows, lengths

    def __getitem__(self, index: int) -> Ending:
        at, spelling = self._rows[index].tolist()
        if at < 0:
            return Ending(None, ~at)
        arc = self._arcs[at]
        units, fewest, *law = self._lengths[spelling].tolist()
        return Ending(arc, arc.target, self._meanings[at], int(units), int(fewest), *law)


def compile_network(
    graph: WordGraph, spellings: Spellings, meanings: Sequence[Step], model: Model
) -> tuple[SearchNetwork, Endings]:
    """The kernel's arrays, and what each of their endings stands for."""
    levels, spellings = graph.node_count, {word: spellings[word] for word in graph.words}
    ways = [(SILENCE,), *(way for word in spellings.values() for way in word)]
    lengths = _lengths(ways, model)
    arcs, spelt = _spelt_arcs(graph, spellings)
    # Each level has a pause, which is put before the words.
    pauses = np.arange(levels, dtype=np.int32)
    sources = np.concatenate([pauses, _column(graph.arcs, 0, np.int32)[arcs]])
    arcs, spelt = np.concatenate([~pauses, arcs]), np.concatenate([pauses * 0, spelt + 1])
    parents, units, ended = _grow(sources, spelt, ways, levels, len(model.units.sizes))

    branch_count = levels + len(parents)
    branches = np.zeros(branch_count + 1, BRANCH)
    branches["first_child"][1:] = np.bincount(parents, minlength=branch_count).cumsum()
    branches["first_ending"][1:] = np.bincount(ended, minlength=branch_count).cumsum()
    order = np.argsort(ended, kind="stable")
    places = np.stack([arcs[order], spelt[order]], axis=1)
    del sources, arcs, spelt, ended, order  # the arrays below are the peak of a start's memory

    sizes = np.array(model.units.sizes, np.int32)[units]
    if sizes.sum(dtype=np.int64) > MAX_STATES:
        raise ConfigError(
            f"The grammar's words need more than {MAX_STATES:,} of the model's states in the "
            "search. Use fewer words, or a model with fewer states in each."
        )
    entered = _starts(sizes)[parents.argsort(kind="stable")]
    rows = _rows(graph, meanings, places, lengths, model)
    states = _states(units, sizes, levels, model)

    finals = np.full(levels, np.array((-np.inf, *NOTHING), FINAL))
    steps = {tags: step_of(tags) for tags in {final.tags for final in graph.finals.values()}}
    for level, final in graph.finals.items():
        finals[level] = (final.log_weight, *steps[final.tags])
    network = SearchNetwork(states, branches, entered, rows, finals)
    return network, Endings(graph, meanings, places, lengths)


def _column(rows: Sequence[tuple[object, ...]], field: int, kind: DTypeLike) -> NDArray[Any]:
    return np.fromiter(map(itemgetter(field), rows), kind, len(rows))


def _spelt_arcs(graph: WordGraph, spellings: Spellings) -> tuple[Indices, Indices]:
    """For each way to say each arc: the arc, and the way's place among those of all words."""
    numbers = {word: number for number, word in enumerate(spellings)}
    words = np.array([numbers[arc.word] for arc in graph.arcs], np.int32)
    counts = np.array([len(ways) for ways in spellings.values()], np.int32)
    arcs = np.repeat(np.arange(len(words), dtype=np.int32), counts[words])
    return arcs, _runs(_starts(counts)[words], counts[words])


def _grow(
    roots: Indices, spelt: Indices, ways: Sequence[Spelling], levels: int, unit_count: int
) -> tuple[Indices, Indices, Indices]:
    """Grows all trees one unit deeper at a time, each of `roots` along its one of the `ways`.

    Gives the parent and the unit of each new branch, and the branch where each way ends.
    """
    sizes = np.array([len(way) for way in ways], np.int32)
    units, starts = np.fromiter(chain.from_iterable(ways), np.int32), _starts(sizes)
    tips, growing, count = roots.copy(), np.arange(len(roots), dtype=np.int32), levels
    parents, new_units = [], []
    for depth in range(sizes.max()):
        growing = growing[sizes[spelt[growing]] > depth]
        keys = tips[growing].astype(np.int64) * unit_count + units[starts[spelt[growing]] + depth]
        order = keys.argsort(kind="stable")  # fast, as the last round has left them nearly sorted
        keys, growing = keys[order], growing[order]
        is_new = np.concatenate([[True], keys[1:] != keys[:-1]])
        tips[growing] = is_new.cumsum(dtype=np.int32) + (count - 1)
        parent, unit = np.divmod(keys[is_new], unit_count)
        parents.append(parent.astype(np.int32))
        new_units.append(unit.astype(np.int32))
        if (count := count + len(unit)) - levels > MAX_BRANCHES:
            raise ConfigError(
                f"The grammar's words need more than {MAX_BRANCHES:,} sounds in the search. "
                "Use fewer words, or repeat long lists of them in fewer places."
            )
    return np.concatenate(parents), np.concatenate(new_units), tips


def _starts(sizes: Indices) -> Indices:
    return np.cumsum(sizes, dtype=np.int32) - sizes


def _runs(firsts: Indices, sizes: Indices) -> Indices:
    """Counts up from each of `firsts`, for as many numbers as its size."""
    runs = np.repeat(firsts - _starts(sizes), sizes)
    runs += np.arange(len(runs), dtype=np.int32)
    return runs


def _states(units: Indices, sizes: Indices, first_branch: int, model: Model) -> NDArray[np.void]:
    """Those of branches with these units, one after the other."""
    own = np.zeros(len(model.units.moves), STATE)
    own["output"] = np.arange(len(own))
    own["stay"], own["step"], own["skip"], own["leave"] = model.units.moves.T
    states = own.take(_runs(model.units.starts.astype(np.int32)[units], sizes))
    states["branch"] = np.repeat(np.arange(len(units), dtype=np.int32) + first_branch, sizes)
    return states


def _rows(
    graph: WordGraph, meanings: Sequence[Step], places: Indices, lengths: Lengths, model: Model
) -> NDArray[np.void]:
    """The pauses come last and backwards, where the complements of their levels find them."""
    decoding, count = model.decoding, len(graph.arcs)
    own = np.zeros(count + graph.node_count, ENDING)
    words, pauses = own[:count], own[count:][::-1]
    pauses["level"], (pauses["times"], pauses["plus"]) = np.arange(len(pauses)), NOTHING
    words["level"] = _column(graph.arcs, 1, np.int32)
    words["score"] = _column(graph.arcs, 3, float) + decoding.word_score
    words["times"], words["plus"] = (_column(meanings, field, np.uint32) for field in (0, 1))
    arcs, spelt = places.T
    rows: NDArray[np.void] = own.take(arcs)
    _, fewest, log_steps, deviations = lengths.T
    rows["min_frames"], rows["log_frames"] = fewest[spelt], log_steps[spelt]
    rows["stiffness"] = (decoding.duration_weight / (2 * np.square(deviations)))[spelt]
    return rows


def _lengths(ways: Sequence[Spelling], model: Model) -> Lengths:
    """The first way is the pause."""
    log_steps, deviations = model.units.durations.astype(np.float64).T
    steps = np.exp(log_steps)
    own = np.stack([np.array(model.units.sizes), steps, (steps * deviations) ** 2], axis=1)
    counts = np.array([len(way) for way in ways], np.int32)
    units = np.fromiter(chain.from_iterable(ways), np.int32)
    states, steps, variance = np.add.reduceat(own[units], _starts(counts)).T
    deviation = np.sqrt(variance / steps**2 + PACE_DEVIATION**2 * (counts > 1))
    fewest = np.floor(model.decoding.min_steps_per_state * states) + 1
    lengths = np.stack([counts, fewest, np.log(steps), deviation], axis=1)
    lengths[0] = PAUSE
    return lengths
