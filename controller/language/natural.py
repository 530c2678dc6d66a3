"""The wide built-in grammar, with a rig's names in it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from controller.cache import cached
from controller.language.builtin import builtin_grammar
from controller.language.graph import Tag, WordGraph
from controller.language.graph_table import graph_of, table_of
from controller.language.words import fold
from controller.memory import without_collecting
from models.lexicon.numerals import MAX_NUMBER, is_number_word, number_words

MAX_NAME_LETTERS = 60
NAME_ODDS, RARE_ODDS = 1.0, -4.0  # see the grammars' odds.txt

_SOURCES = (Path(__file__).parent, Path(__file__).with_name("grammars"))
_LIST = re.compile(r"^(<any_\w+> =)([^;]*);", re.MULTILINE)
_STOPS = re.compile(r"^<stop_word> =([^{]*)", re.MULTILINE)  # no name may take one of these
_ALSO_SAID = {
    ("en", "z"): "zed",
    ("pt-BR", "x"): "xis",
    ("pt-BR", "y"): "ípsilon",
    ("pt-BR", "z"): "zê",
}


@dataclass(frozen=True)
class Names:
    """Each maps what is said to the value of its slot."""

    devices: Mapping[str, str] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)  # of devices that have numbers
    joints: Mapping[str, str] = field(default_factory=dict)
    slides: Mapping[str, str] = field(default_factory=dict)  # those joints that move in lengths
    poses: Mapping[str, str] = field(default_factory=dict)
    routines: Mapping[str, str] = field(default_factory=dict)


def natural_grammar(
    language: str, names: Names | None = None, one_motion: bool = False
) -> WordGraph:
    """With `one_motion`, the rig makes nothing of whether "turn" or "move" was said."""
    names = names or Names()
    odds = {word: float(line[0]) for line in _lines(language, "odds") for word in line[1:]}
    for rule, (_, own) in _rules(names).items():
        words = (word for name in _as_said(rule, own, language) for word in name.split())
        odds |= {word: NAME_ODDS for word in words if not is_number_word(word)}
    graph = _compiled(natural_jsgf(language, names), tuple(odds.items()))
    verbs = ("go", "move", "turn") if one_motion else ("go",)
    idle = frozenset(
        [Tag("aim", "by"), Tag("joint", "grip"), *(Tag("verb", verb) for verb in verbs)]
    )
    return replace(graph, idle_tags=idle)


@lru_cache(maxsize=1)  # a routine's steps are read with the graph that the recogniser has
@without_collecting()
def _compiled(text: str, odds: tuple[tuple[str, float], ...]) -> WordGraph:
    def compile_table() -> object:
        from controller.language.jsgf import parse_grammar

        known = dict(odds)
        graph = parse_grammar(text, "the built-in grammar", lambda word: known.get(word, RARE_ODDS))
        return table_of(graph)

    return cached(_SOURCES, [text, odds], compile_table, graph_of)


def idle_words(language: str) -> frozenset[str]:
    """Those that typed text may have anywhere, since no command's meaning hangs on them."""
    return frozenset(fold(word) for line in _lines(language, "idle") for word in line)


def _lines(language: str, kind: str) -> list[list[str]]:
    text = builtin_grammar(language).with_name(f"{language}-{kind}.txt").read_text("utf-8")
    return [line.split() for line in text.splitlines() if line[:1] != "#"]


def _rules(names: Names) -> dict[str, tuple[str, Mapping[str, str]]]:
    """The slot that each <rig_...> sets, and its names."""
    return {
        "device": ("device", names.devices),
        "kind": ("device", names.kinds),
        "joint": ("joint", names.joints),
        "slide": ("joint", names.slides),
        "pose": ("pose", names.poses),
        "routine": ("routine", names.routines),
    }


def _as_said(rule: str, names: Mapping[str, str], language: str) -> dict[str, str]:
    said = {spoken(name, language): value for name, value in names.items()}
    said |= {
        also: said[w] for (one, w), also in _ALSO_SAID.items() if one == language and w in said
    }
    if rule == "routine" and language == "pt-BR":  # "acenar" gives "acena", "acene", "um aceno"
        forms = {
            re.sub(r"^(\w{3,})ar\b", rf"\1{ending}", words): value
            for ending in "aeo"
            for words, value in said.items()
        }
        return forms | said
    return said


def natural_jsgf(language: str, names: Names) -> str:
    rules = _rules(names)
    taken = {fold(spoken(name, language)) for _, own in rules.values() for name in own}

    endings = {fold(spoken(name, language).rpartition(" ")[2]) for name in names.joints}
    path = builtin_grammar(language).with_stem(f"{language}-natural")
    text = path.read_text("utf-8")

    def without_taken(rule: re.Match[str]) -> str:
        options = {one.strip(): fold(one.partition("{")[0]) for one in rule[2].split("|")}
        free = [one for one, word in options.items() if word not in taken]
        lists = [_rule(rule[1], free)]
        if (twin := rule[1].replace("<any_", "<next_")).removesuffix(" =") in text:
            lists.append(_rule(twin, (one for one in free if options[one] not in endings)))
        return "\n".join(lists)

    lines = [_LIST.sub(without_taken, text)]
    stops = {fold(words) for rule in _STOPS.findall(text) for words in rule.split("|")}
    for rule, (slot, own) in rules.items():
        options = (
            f"{words} {{{slot}={_plain(value)}}}"
            for words, value in _as_said(rule, own, language).items()
            if words and fold(words) not in stops
        )
        lines.append(_rule(f"<rig_{rule}> =", options))
    return "\n".join(lines) + "\n"


def spoken(name: str, language: str) -> str:
    """A name's words, as "joint two" for "Joint_2". Nothing, if no lexicon could say it."""
    parts = re.findall(r"[0-9]+|[^\W0-9_]+", unicodedata.normalize("NFC", name.lower()))
    if len(name) > MAX_NAME_LETTERS or not all(fold(part).isascii() for part in parts):
        return ""
    if any(part.isdigit() and int(part) > MAX_NUMBER for part in parts):
        return ""
    return " ".join(" ".join(number_words(int(p), language)) if p.isdigit() else p for p in parts)


def _plain(value: str) -> str:
    return " ".join(re.findall(r"\w+", unicodedata.normalize("NFC", value)))


def _rule(head: str, options: Iterable[str]) -> str:
    return f"{head} {' | '.join(options) or '<VOID>'};"
