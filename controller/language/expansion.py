"""Write a grammar's rules out in full, as a word graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import chain
from math import inf
from typing import NamedTuple

from controller.language.captures import Captures
from controller.language.compact import Label, Node, compact
from controller.language.graph import Final, Tag, WordGraph
from controller.language.jsgf_tree import (
    MAX_NESTING,
    Capture,
    Choice,
    Expansion,
    Reference,
    Rule,
    Series,
    Substitution,
    grammar_error,
)

MAX_STEPS = 300_000  # words, tags and links handled while the rules are written out in full

# A hub is a place that many words leave. In a grammar with this many words in all, they are not
# copied to each place that may skip to it: the few words that lead there lead to the hub as well.
_LARGE_WORDS = 500
_HUB_WORDS = 12
_END = 0
_WRAPPERS = (Capture, Substitution)


def expand(rules: dict[str, Rule], odds: Callable[[str], float] | None = None) -> WordGraph:
    """The sentences of all public rules, but for the empty one. `odds` adds to a word's weight."""
    network = _Network(rules)
    nodes, has_hubs = network.without_empty_edges(odds or (lambda _: 0.0)), network.has_hubs
    del network  # so that compacting reuses its memory
    # Sharing beginnings would copy the hubs after all.
    return compact(nodes, share_beginnings=not has_hubs)


# A target, a word unless the edge is empty, a log weight and tags. A named tuple takes ten times
# as long to make, and a large grammar has tens of thousands.
_Edge = tuple[int, str, float, tuple[Tag, ...]]


def _edge(target: int) -> _Edge:
    return target, "", 0.0, ()


class _Onward(NamedTuple):
    words: list[_Edge]
    final: Final | None
    hubs: list[_Edge]


class _Use(NamedTuple):
    """A rule being written out, for one thing that follows it."""

    rule: str
    state: int
    then: int
    waiting: tuple[str, ...]  # the rules that go on after this one ends


class _Network:
    """The rules as states and edges, built backwards from the sentence's end.

    An expansion is built once for each state that follows it. So equal endings are shared from the
    start, and a rule that ends in itself finds its own state and becomes a loop.
    """

    def __init__(self, rules: dict[str, Rule]) -> None:
        self._rules, self._captures = rules, Captures(rules)
        self._states: list[tuple[_Edge, ...]] = [()]
        self._by_edges: dict[tuple[_Edge, ...], int] = {}
        self._by_rule: dict[tuple[str, int], int] = {}
        self._shortcuts: dict[int, _Edge] = {}
        self._arrivals: Counter[int] = Counter()  # of words at each state, in a large grammar
        self._landed: dict[int, list[_Edge]] = {}
        self._onwards: dict[int, _Onward] = {}
        self._widths: dict[int, int] = {}
        self.has_hubs = False
        self._unbuilt: list[_Use] = []
        self._steps = 0
        public = [name for name, rule in rules.items() if rule.public]
        self._first = rules[public[0]]
        self._start = self._state(*(_edge(self._use(rule, _END, ())) for rule in public))
        while self._unbuilt:
            use = self._unbuilt.pop()
            self._states[use.state] = (_edge(self._build(rules[use.rule].body, use.then, use)),)

    def without_empty_edges(self, odds: Callable[[str], float]) -> list[Node]:
        """One node for the start, and one for each state that a word leads to."""
        targets = [target for edges in self._states for target, word, _, _ in edges if word]
        if len(targets) >= _LARGE_WORDS:
            self._arrivals.update([self._shortcut(target)[0] for target in targets])
            self._find_hubs()
        # A word recurs in many places, and is worked out and stored once.
        known: dict[_Edge, tuple[list[tuple[Label, int]], int]] = {}
        labels: dict[tuple[str, float, tuple[Tag, ...]], Label] = {}
        numbers: dict[int, int] = {}
        nodes: list[Node] = []
        states = [self._start]

        def arcs_of(edge: _Edge) -> tuple[list[tuple[Label, int]], int]:
            end, word, own_weight, own_tags = edge
            arcs, tag_count, word_odds = [], 0, odds(word)
            for target, _, log_weight, tags in self._landed.get(end) or self._landings(end):
                if target not in numbers:
                    numbers[target] = len(states)
                    states.append(target)
                key = word, own_weight + log_weight + word_odds, own_tags + tags
                label = labels.get(key) or labels.setdefault(key, Label(*key))
                arcs.append((label, numbers[target]))
                tag_count += len(tags)
            return known.setdefault(edge, (arcs, tag_count))

        for state in states:
            edges, final, _ = self._onward(state) if nodes else self._next_words(state)
            arcs = []
            for edge in edges:
                own, tag_count = known.get(edge) or arcs_of(edge)
                arcs += own
                if tag_count:
                    self._spend(tag_count)
            nodes.append(Node(arcs, final if nodes else None))
        return nodes

    def _build(self, expansion: Expansion, then: int, use: _Use) -> int:
        """The state from which `expansion` is said, and then what follows state `then`."""
        self._spend(1)
        while isinstance(expansion, _WRAPPERS):
            expansion = (
                self._captures.spell_out(expansion)
                if isinstance(expansion, Capture)
                else expansion.body
            )
        if isinstance(expansion, str):
            return self._state((then, expansion, 0.0, ()))
        if isinstance(expansion, Series):
            for item in reversed(expansion.items):
                then = self._build(item, then, use)
            return then
        if isinstance(expansion, Tag):
            return self._state((then, "", 0.0, (expansion,)))
        if isinstance(expansion, Choice):
            edges = [(self._build(o, then, use), "", w, ()) for w, o in expansion.options]
            return self._state(*edges)
        if isinstance(expansion, Reference):
            waiting = use.waiting if then == use.then else self._wait(use, expansion)
            return self._use(expansion.name, then, waiting)
        again = self._blank_state()
        body = self._build(expansion.body, again, use)
        self._states[again] = (_edge(body), _edge(then))
        return body

    def _wait(self, use: _Use, reference: Reference) -> tuple[str, ...]:
        file, name = self._rules[use.rule].file, use.rule.rpartition("|")[2]
        if use.rule in use.waiting:
            raise grammar_error(
                file,
                reference.line,
                f"<{name}> comes back to itself before its end. A rule may do that only as "
                'its last item, with no tag after it. Repeat with "+" or "*" instead.',
            )
        if len(use.waiting) == MAX_NESTING:
            message = f"rules may nest {MAX_NESTING} deep at most. Join some of them."
            raise grammar_error(file, reference.line, message)
        return (*use.waiting, use.rule)

    def _use(self, rule: str, then: int, waiting: tuple[str, ...]) -> int:
        if (rule, then) not in self._by_rule:
            self._by_rule[rule, then] = state = self._blank_state()
            self._unbuilt.append(_Use(rule, state, then, waiting))
        return self._by_rule[rule, then]

    def _state(self, *edges: _Edge) -> int:
        state = self._by_edges.setdefault(edges, len(self._states))
        if state == len(self._states):
            self._states.append(edges)
        return state

    def _blank_state(self) -> int:
        self._states.append(())
        return len(self._states) - 1

    def _shortcut(self, start: int) -> _Edge:
        """Past the empty edges that leave no choice, so that a word carries the tags after it."""
        if start not in self._shortcuts:
            state, log_weight, seen = start, 0.0, set()
            tags: list[Tag] = []
            while len(edges := self._states[state]) == 1 and state not in seen:
                target, word, own_weight, own_tags = edges[0]
                if word:
                    break
                seen.add(state)
                state, log_weight = target, log_weight + own_weight
                tags += own_tags
            self._spend(len(seen))
            self._shortcuts[start] = state, "", log_weight, tuple(tags)
        return self._shortcuts[start]

    def _landings(self, state: int) -> list[_Edge]:
        """Where a word that ends in `state` leads: there, and to the hubs that it may skip to."""
        if state not in self._landed:
            landings = self._landed[state] = [self._shortcut(state)]
            best = {landings[0][0]: landings[0][2]}
            for here, _, so_far, tags in landings if self._arrivals else ():
                for hub, _, own_weight, own_tags in self._onward(here).hubs:
                    self._spend(len(landings))
                    if best.get(hub, -inf) < (log_weight := so_far + own_weight):
                        landings.append((hub, "", log_weight, tags + own_tags))
                        best[hub], self.has_hubs = log_weight, True
        return self._landed[state]

    def _onward(self, state: int) -> _Onward:
        if state not in self._onwards:
            fewest = max(_HUB_WORDS, self._arrivals[state])
            self._onwards[state] = self._next_words(state, fewest if self._arrivals else 0)
        return self._onwards[state]

    def _find_hubs(self) -> None:
        """Sizes each place that several ways lead to, after those that it may skip to."""
        skips = [[target for target, word, _, _ in edges if not word] for edges in self._states]
        ways_to = Counter(chain.from_iterable(skips))
        order, seen = [], set()
        for first in self._arrivals:
            stack = [first]
            while stack:
                if (state := stack.pop()) < 0:  # all that it may skip to is done
                    order.append(~state)
                elif state not in seen:
                    seen.add(state)
                    stack.append(~state)
                    stack += skips[state]
        for state in order:
            if ways_to.get(state, 0) > (state not in self._arrivals):
                self._widths[state] = len(self._onward(state).words)

    def _next_words(self, start: int, hub_words: int = 0) -> _Onward:
        """What can come next. Of two empty ways to one state, the heavier or the first counts."""
        words, final, hubs, seen = [], None, [], set()
        # Later entries win ties, which makes this a depth-first walk in the order of writing.
        # Most edges weigh nothing, so what they lead to is next, and need not pass the heap.
        heap: list[tuple[float, int, int, tuple[Tag, ...]]] = [(0.0, 0, start, ())]
        stack: list[tuple[int, tuple[Tag, ...]]] = []
        states, widths, turn, steps, weight = self._states, self._widths, 0, 0, 0.0
        while stack or heap:
            if stack:
                state, tags = stack.pop()
            else:
                cost, _, state, tags = heappop(heap)
                weight = 0.0 - cost
            if state in seen:
                continue
            seen.add(state)
            if state in widths and state != start and 0 < hub_words <= widths[state]:
                hubs.append((state, "", weight, tags))
                continue
            if state == _END:
                final = Final(weight, tags)
            edges = states[state]
            steps += len(edges) * (1 + len(tags))
            if steps > MAX_STEPS:
                break
            for target, word, log_weight, own_tags in edges[::-1]:
                if word:
                    words.append((target, word, weight, tags))
                elif not log_weight:
                    stack.append((target, tags + own_tags))
                else:
                    turn += 1
                    heappush(heap, (-weight - log_weight, -turn, target, tags + own_tags))
        self._spend(steps)
        return _Onward(words, final, hubs)

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise grammar_error(
                self._first.file,
                self._first.line,
                f"written out in full, this grammar passes the limit of {MAX_STEPS:,} words, tags "
                "and links. Use long lists in fewer places, and fewer optional parts in a row.",
            )
