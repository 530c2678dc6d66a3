"""Read a JSGF grammar into a word graph."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from controller.errors import ConfigError
from controller.language.graph import WordGraph
from controller.language.jsgf_tree import grammar_error
from controller.memory import without_collecting
from controller.textfile import decode, read_bytes

MAX_BYTES = 1_000_000

_DECLARED_ENCODING = re.compile(rb"^[ \t]*#JSGF[ \t]+\S+[ \t]+([\w.:-]+)", re.I | re.M)
_INVISIBLE = re.compile("[\ufeff\u00ad\u200b-\u200f\u2060]")  # these come with pasted text
# An accented letter of UTF-8, read as Windows-1252.
_GARBLED = re.compile(r"Ã[\xa1-\xbf]|\bÃ ")


def load_grammar(path: Path) -> WordGraph:
    """Raises ConfigError, with the line and a remedy."""
    return _graph(_read(path), str(path), path)


def parse_grammar(
    text: str, name: str = "<grammar>", odds: Callable[[str], float] | None = None
) -> WordGraph:
    """The sentences of all public rules, but for the empty one. `name` is for messages.

    Text that is no file can import only the built-in rules. `odds` gives what a word adds to the
    log weight wherever it stands.
    """
    if len(text) > MAX_BYTES:
        raise ConfigError(f"{name}: a grammar may hold {MAX_BYTES:,} characters at most.")
    return _graph(_cleaned(text), name, None, odds)


@without_collecting()
def _graph(
    text: str, name: str, path: Path | None, odds: Callable[[str], float] | None = None
) -> WordGraph:
    # Late, since a start that finds its graph in the cache needs none of these.
    from controller.language.expansion import expand
    from controller.language.jsgf_imports import linked_rules

    rules = linked_rules(text, name, path, _read)
    public_lines = [rule.line for rule in rules.values() if rule.public]
    if not public_lines:
        raise grammar_error(
            name,
            min((rule.line for rule in rules.values() if rule.file == name), default=1),
            'no rule is public, so nothing can be said. Write "public <name> = words;".',
        )
    graph = expand(rules, odds)
    if not graph.arcs:
        raise grammar_error(
            name,
            min(public_lines),
            "no sentence can be said. Give a public rule some words and a way to end.",
        )
    return graph


def _read(path: Path) -> str:
    data = read_bytes(path, "grammar", MAX_BYTES)
    try:
        # Editors save as UTF-8 without mending the header, so valid Unicode outranks it.
        text = decode(data, fallback=_legacy_encoding(data))
    except (UnicodeError, LookupError):
        raise ConfigError(
            f"{path}: this grammar is not text in the encoding that it names. Save it as UTF-8."
        ) from None
    if garbled := _GARBLED.search(text):
        raise grammar_error(
            str(path),
            text.count("\n", 0, garbled.start()) + 1,
            f'"{garbled[0]}" shows that encodings are mixed. Type it again, and save as UTF-8.',
        )
    return _cleaned(text)


def _cleaned(text: str) -> str:
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text))


def _legacy_encoding(data: bytes) -> str:
    declared = _DECLARED_ENCODING.search(data[:1000])
    try:
        name = codecs.lookup(declared[1].decode()).name if declared else "ascii"
    except LookupError:
        return "utf-8"  # an unknown name matters only if the text is not UTF-8 after all
    return "cp1252" if name.startswith(("utf", "ascii")) or name == "iso8859-1" else name
