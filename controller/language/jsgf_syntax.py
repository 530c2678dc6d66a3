"""The text of a JSGF grammar (https://www.w3.org/TR/jsgf/) as a tree for each rule."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from controller.errors import ConfigError
from controller.language.graph import Tag
from controller.language.jsgf_tags import named_slot, tags_of
from controller.language.jsgf_tree import (
    MAX_NESTING,
    NULL,
    VOID,
    Capture,
    Choice,
    Expansion,
    Reference,
    Repeat,
    Rule,
    Series,
    Substitution,
    grammar_error,
)

MAX_TOKENS = 100_000
MAX_WORD_LETTERS = 100


class Grammar(NamedTuple):
    """One file. `scope` stands before each name in its trees, which keeps files' rules apart."""

    file: str
    scope: str
    rules: dict[str, Rule]
    imports: dict[str, int]  # with their lines
    references: dict[str, int]
    token_count: int


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, a sign itself, or "end"
    text: str
    line: int
    glued: bool  # no space stands before it


_TOKEN = re.compile(
    r"""\s*+(?:
      (?P<word>[^\s;=|*+<>()\[\]{}/"“”\#\x00-\x1f]+)
    | (?P<sign>[;=|*+()\[\]])
    | (?P<tag>\{(?:[^{}\\]|\\.|\{(?=[^{}]*+(?<=\\)\}))*+\})
    | (?P<rule><[^<>\n;=|]*+>)
    | (?P<comment>//[^\n]*|/\*.*?\*/|(?i:\#\ ?JSGF)[^;\n]*;?)
    | (?P<weight>/[^/*\n][^/\n]*+/)
    | (?P<quoted>["“](?:[^"”\\\n]|\\.)*+["”])
    | (?P<end>\Z)
    | (?P<stray>/\*|.)
    )""",
    re.VERBOSE | re.DOTALL,
)
# voice2json's "said:written", which may end in a converter such as "!int". "12:30" is a word.
_SUBSTITUTION = re.compile(r"(?!\d+:\d)([^:]*+):([^!]*+)(?:!\w+)*")
_CLOSERS = {"(": ")", "[": "]"}
_STRAYS = {
    "/*": 'this comment never ends. Close it with "*/".',
    "/": 'a weight stands between two slashes, as in "/2/ left", and a comment starts with "//".',
    "{": 'this tag never ends. Close it with "}".',
    "}": 'this "}" closes no tag. Write a tag as {key=value}.',
    "<": 'this rule name never ends. Close it with ">".',
    ">": 'this ">" closes no rule name. Write a name as <name>.',
    "#": 'a comment starts with "//", not with "#".',
    "\0": "there is a NUL byte, which no text holds. Remove it, or save the grammar as UTF-8.",
    **dict.fromkeys('"“”', "these quotes never end. Close them on the same line."),
}
_OTHER_NOTATIONS = {
    r"\$\w+\s*=|\(\s*\w|/\*[^;]{0,999}\*/\s*\$\w+\s*=": "HTK's HParse",
    r"VERSION=|N=\d": "HTK's lattice",
    r"<\?xml|<grammar\s|#ABNF": "SRGS",
    r"\[\w+\]\s*\n": "the sentences.ini",
}


def parse_syntax(text: str, file: str, scope: str = "", max_tokens: int = MAX_TOKENS) -> Grammar:
    for start, notation in _OTHER_NOTATIONS.items():
        if re.match(start, text.lstrip()):
            message = f'this is {notation} notation. Write it in JSGF: "public <name> = words;".'
            raise grammar_error(file, 1, message)
    return _Parser(text, file, scope, max_tokens).grammar()


class _Parser:
    def __init__(self, text: str, name: str, scope: str, max_tokens: int) -> None:
        self._name, self._scope = name, scope
        self._token_count = 0
        self._tokens = self._tokenise(text, max_tokens)
        self._next = self._last = next(self._tokens)
        self._grammar = ""
        self._references: dict[str, int] = {}
        self._is_voice2json = _has_substitutions(text)

    def grammar(self) -> Grammar:
        rules: dict[str, Rule] = {}
        imports: dict[str, int] = {}
        while self._next.kind != "end":
            token = self._take()
            keyword = token.text.lower() if token.kind == "word" else ""
            if keyword == "grammar":
                self._grammar = self._expect("word", 'write "grammar NAME;".').text
                self._expect(";", 'write "grammar NAME;", with one word and a ";".')
            elif keyword == "import":
                name = self._expect("rule", 'write "import <grammar.rule>;".').text
                imports.setdefault(name[1:-1].strip(), token.line)
                self._expect(";", 'this import has no end. Put ";" after it.')
            elif token.kind != ";":
                self._rule(self._take() if keyword == "public" else token, keyword, rules)
        return Grammar(self._name, self._scope, rules, imports, self._references, self._token_count)

    def _rule(self, head: _Token, keyword: str, rules: dict[str, Rule]) -> None:
        if head.kind != "rule":
            found = f'"{head.text[:40]}"' if head.text else "the end of the file"
            raise self._error(head, f'expected a rule, as in "<name> = words;", but found {found}.')
        name = head.text[1:-1].strip()
        if name in ("", "NULL", "VOID"):
            raise self._error(head, f"a rule cannot be called <{name}>. Choose another name.")
        if name in rules:
            raise self._error(
                head, f'<{name}> is already defined on line {rules[name].line}. Join them with "|".'
            )
        self._expect("=", f'write "=" after <{name}>.')
        body = self._choice(0)
        if self._next.kind in (")", "]"):
            raise self._error(self._next, f'this "{self._next.kind}" closes nothing. Remove it.')
        self._expect(";", 'this rule has no end. Put ";" after it.')
        rules[name] = Rule(body, keyword == "public", self._name, head.line)

    def _choice(self, depth: int) -> Expansion:
        options = [(self._weight(), self._series(depth))]
        while self._next.kind == "|":
            self._take()
            options.append((self._weight(), self._series(depth)))
        heaviest = max(weight for weight, _ in options)
        if len(options) == 1 and heaviest:
            return options[0][1]
        return Choice(
            tuple((math.log(w) - math.log(heaviest), option) for w, option in options if w)
        )

    def _weight(self) -> float:
        if self._next.kind != "weight":
            return 1.0
        token = self._take()
        try:
            weight = float(token.text[1:-1].strip().removesuffix("f"))
        except ValueError:
            weight = math.nan
        if not 0 <= weight < math.inf:
            raise self._error(
                token, f"{token.text[:40]} is no weight. Write a number from 0 up, as in /0.5/."
            )
        return weight

    def _series(self, depth: int) -> Expansion:
        items: list[Expansion] = []
        before_public = self._last
        tagged = None  # the item that a tag belongs to
        while True:
            token = self._next
            if token.kind == "tag":
                tagged = self._tag(self._take(), items, tagged)
            elif token.kind in ("word", "quoted", "rule", "(", "["):
                previous = before_public if self._last.text == "public" else self._last
                before_public = self._last
                tagged = len(items)
                items.append(self._substituted(self._repeated(self._item(self._take(), depth))))
                if self._next.kind == "=" and token.kind == "rule":
                    raise self._error(previous, 'this rule has no end. Put ";" after it.')
            elif token.kind in ("*", "+"):
                raise self._error(token, f'put "{token.kind}" straight after a word or a group.')
            elif token.kind == "weight":
                raise self._error(token, 'put a weight at the start of an alternative, after "|".')
            elif token.kind == "=":
                raise self._error(token, 'this "=" is out of place. Write a tag as {key=value}.')
            elif not items:
                raise self._error(
                    token, 'an alternative is empty. Remove the extra "|", or write <NULL>.'
                )
            else:
                return items[0] if len(items) == 1 else Series(tuple(items))

    def _item(self, token: _Token, depth: int) -> Expansion:
        if token.kind == "rule":
            return self._reference(token)
        if token.kind == "word" and (match := _SUBSTITUTION.fullmatch(token.text)):
            return Substitution(self._words(token._replace(text=match[1])), self._written(match[2]))
        if token.kind not in _CLOSERS:
            return self._words(token)
        if depth == MAX_NESTING:
            raise self._error(token, f"brackets may nest {MAX_NESTING} deep at most. Use fewer.")
        body, closer = self._choice(depth + 1), _CLOSERS[token.kind]
        if self._take().kind != closer:
            raise self._error(token, f'this "{token.kind}" never closes. Add "{closer}".')
        return body if closer == ")" else _optional(body)

    def _repeated(self, item: Expansion) -> Expansion:
        signs = set()
        while self._next.kind in ("*", "+"):
            signs.add(self._take().kind)
        if not signs:
            return item
        return _optional(Repeat(item)) if "*" in signs else Repeat(item)

    def _substituted(self, item: Expansion) -> Expansion:
        """As in "(living room):lounge"."""
        is_glued_word = self._next.kind == "word" and self._next.glued
        if not (is_glued_word and (match := _SUBSTITUTION.fullmatch(self._next.text))) or match[1]:
            return item
        self._take()
        return Substitution(item, self._written(match[2]))

    def _written(self, text: str) -> str:
        """What follows a colon: a word, or words in brackets."""
        if text or not (self._next.kind == "(" and self._next.glued):
            return text
        self._take()
        words = []
        while self._next.kind == "word":
            words.append(self._take().text)
        self._expect(")", 'only words may replace others, as in "lamp:(desk light)".')
        return " ".join(words)

    def _reference(self, token: _Token) -> Expansion:
        name = token.text[1:-1].strip()
        for own in (self._grammar, self._grammar.rpartition(".")[2]):
            name = name.removeprefix(f"{own}.")
        if name in ("NULL", "VOID"):
            return NULL if name == "NULL" else VOID
        self._references.setdefault(name, token.line)
        return Reference(self._scope + name, token.line)

    def _words(self, token: _Token) -> Expansion:
        if token.text.isalpha() and len(token.text) <= MAX_WORD_LETTERS:
            return token.text.lower()
        text = _unescape(token.text[1:-1]) if token.kind == "quoted" else token.text
        # Punctuation at a word's end is not said.
        words = [bare for word in text.lower().split() if (bare := word.rstrip(",.!?:"))]
        if any(len(word) > MAX_WORD_LETTERS for word in words):
            raise self._error(token, f"a word may have {MAX_WORD_LETTERS} letters. Split this one.")
        return words[0] if len(words) == 1 else Series(tuple(words))

    def _tag(self, token: _Token, items: list[Expansion], tagged: int | None) -> int | None:
        """Adds the tag to `items`, and returns the item that a further tag may capture."""
        text = _unescape(token.text[1:-1]).strip()
        if (tags := tags_of(text)) is None:
            message = f"cannot read the tag {{{text[:40]}}}. Write one {{key=value}} a tag."
            raise self._error(token, message)
        slot, value = named_slot(text, self._is_voice2json) or (None, None)
        if slot and value:
            tags += (Tag(slot, value.strip()),)
        elif slot and tagged is not None:
            items[tagged] = Capture(items[tagged], slot)
            return None
        items.append(tags[0] if len(tags) == 1 else Series(tags))
        return tagged

    def _tokenise(self, text: str, max_tokens: int) -> Iterator[_Token]:
        line, counted = 1, 0
        for match in _TOKEN.finditer(text):
            kind = match.lastgroup or ""
            found, start = match[kind], match.start(kind)
            if kind != "end":
                line, counted = line + text.count("\n", counted, start), start
            if self._token_count > max_tokens:
                message = f"a grammar may hold {MAX_TOKENS:,} words, tags and signs. Shorten it."
                raise grammar_error(self._name, line, message)
            self._token_count += 1
            if kind == "stray":
                message = _STRAYS.get(found, "this is not plain text. Save the grammar as UTF-8.")
                raise grammar_error(self._name, line, message)
            if kind != "comment":
                fields = found if kind == "sign" else kind, found, line, start == match.start()
                yield tuple.__new__(_Token, fields)

    def _take(self) -> _Token:
        self._last, self._next = self._next, next(self._tokens, self._next)
        return self._last

    def _expect(self, kind: str, remedy: str) -> _Token:
        if self._next.kind != kind:
            raise self._error(self._last, remedy)
        return self._take()

    def _error(self, token: _Token, message: str) -> ConfigError:
        return grammar_error(self._name, token.line, message)


def _has_substitutions(text: str) -> bool:
    words = (token["word"] or "" for token in _TOKEN.finditer(text))
    found = (_SUBSTITUTION.fullmatch(word) for word in words if ":" in word)
    return bool(re.search(r":\S", text)) and any(match and match[2] for match in found)


def _optional(body: Expansion) -> Choice:
    return Choice(((0.0, body), (0.0, NULL)))


def _unescape(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text) if "\\" in text else text
