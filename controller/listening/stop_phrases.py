"""The ways to say stop that a grammar knows, read from its `verb=stop` tags."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence

from controller.language.graph import Arc, Tag, WordGraph

Phrase = tuple[str, ...]

PLAIN_STOPS = frozenset({"stop", "pare"})  # these have no other use around a machine
_STOP_TAG = Tag("verb", "stop")
_MAX_WORDS = 4
_EACH_WORD = 0.2  # whoever is in a hurry says few words
_MAX_PHRASES = 64


def stop_phrases(graph: WordGraph) -> list[Phrase]:
    """Each tagged word, with the fewest words before it that make a stop by themselves.

    So "please hold it" gives "hold it". Where a stop needs a name, the phrase begins after that.
    """
    ends = {node for node, final in graph.finals.items() if _STOP_TAG in final.tags}
    lasts = [a for a in graph.arcs if _STOP_TAG in a.tags or (a.target in ends and not a.tags)]
    untagged: defaultdict[int, list[Arc]] = defaultdict(list)
    after_tags = set()
    for arc in graph.arcs:
        if not arc.tags:
            untagged[arc.target].append(arc)
        elif _STOP_TAG not in arc.tags:  # "going" is no stop for ending "stop going"
            after_tags.add(arc.target)
    found = _reaching(lasts, untagged, {0})
    covered = {words[-1] for words in found}
    found |= _reaching((arc for arc in lasts if arc.word not in covered), untagged, after_tags)
    ranked = sorted(found, key=lambda words: (words[0] not in PLAIN_STOPS, len(words), words))
    return ranked[:_MAX_PHRASES]


def shares_of(phrases: Sequence[Phrase]) -> dict[Phrase, float]:
    """How often each is expected. A plain stop is said as often as all the others together."""
    counts = {phrase: _EACH_WORD ** len(phrase) for phrase in phrases}
    if plain := [phrase for phrase in phrases if phrase[0] in PLAIN_STOPS]:
        usual = min(plain)  # "pare", if it has borrowed "stop" too
        counts[usual] = max(sum(counts.values()) - counts[usual], counts[usual])
    return {phrase: count / sum(counts.values()) for phrase, count in counts.items()}


def _reaching(
    lasts: Iterable[Arc], entering: Mapping[int, list[Arc]], openings: Container[int]
) -> set[Phrase]:
    """The shortest phrases that lead from one of the openings through one of the last arcs."""
    found: set[Phrase] = set()
    tails: set[tuple[Phrase, int]] = {((arc.word,), arc.source) for arc in lasts}
    for _ in range(_MAX_WORDS):
        found |= {words[:1] for words, _ in tails if words[0] in PLAIN_STOPS}
        tails = {(words, node) for words, node in tails if words[0] not in PLAIN_STOPS}
        found |= {words for words, node in tails if node in openings}
        tails = {
            ((arc.word, *words), arc.source)
            for words, node in tails
            if words not in found
            for arc in entering[node]
        }
    return found
