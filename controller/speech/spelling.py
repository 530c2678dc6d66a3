"""Spells each word of a grammar in a model's units: its phones, or the word itself."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from controller.cache import cached
from controller.errors import ConfigError
from controller.language.words import fold
from models import lexicon, phones
from models.acoustic import Model, PhoneModel, WordModel
from models.lexicon import LexiconError, parse_override, pronounce

Spelling = tuple[int, ...]
Spellings = dict[str, tuple[Spelling, ...]]
Overrides = Mapping[str, str | Sequence[str]]

_MANY_WORDS = 100  # fewer are pronounced sooner than the lexicon is checked for changes
_SOURCES = (Path(__file__), Path(phones.__file__), Path(lexicon.__file__).parent)


def spell(words: Iterable[str], model: Model, overrides: Overrides | None = None) -> Spellings:
    if isinstance(model, WordModel):
        return _whole_words(words, model)
    try:
        return _phones(words, model, overrides or {})
    except LexiconError as error:
        message = str(error)
        raise ConfigError(message[0].upper() + message[1:]) from None


def _whole_words(words: Iterable[str], model: WordModel) -> Spellings:
    names = model.units.names
    exact = {name: unit for unit, name in enumerate(names) if unit}
    loose = {fold(name): unit for name, unit in exact.items()}
    units = {word: exact.get(word) or loose.get(fold(word), 0) for word in words}
    if missing := [word for word, unit in units.items() if not unit]:
        listed = ", ".join(missing[:12]) + (f" and {len(missing) - 12} more" * (len(missing) > 12))
        raise ConfigError(
            f"The model lacks words of the grammar: {listed}. Record them and train again, or "
            'use a grammar of the model\'s words (the grammar "thesis" has only the 45).'
        )
    return {word: ((unit,),) for word, unit in units.items()}


def _phones(words: Iterable[str], model: PhoneModel, overrides: Overrides) -> Spellings:
    units = {name: unit for unit, name in enumerate(model.units.names)}
    chosen = {}
    for word, texts in overrides.items():
        try:
            listed = [texts] if isinstance(texts, str) else texts
            chosen[fold(word)] = [
                v for text in listed for v in parse_override(text, model.language)
            ]
        except LexiconError as error:
            raise LexiconError(f'the pronunciation of "{word}": {error}') from None
    words = list(words)
    own = {word: chosen[fold(word)] for word in words if fold(word) in chosen} if chosen else {}

    def spelt(word: str) -> tuple[Spelling, ...]:
        variants = own.get(word) or pronounce(word, model.language)
        try:
            return tuple([tuple(map(units.__getitem__, said)) for said in variants])
        except KeyError as lacking:
            message = f'the model has no phone "{lacking.args[0]}", which "{word}" needs.'
            raise LexiconError(message) from None

    if len(words) < _MANY_WORDS:
        return {word: spelt(word) for word in words}
    return cached(
        _SOURCES,
        [model.language, model.units.names, own, words],
        lambda: list(map(spelt, words)),
        lambda rows: {word: tuple(map(tuple, row)) for word, row in zip(words, rows, strict=True)},
    )
