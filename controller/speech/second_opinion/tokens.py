"""Whisper's byte-pair code. A tokenizer library would take a third of the memory that all may."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path

import numpy as np

# The vocabulary shows each byte as a printable letter: itself if it is one, else 256 and upwards.
_PLAIN = [*range(33, 127), *range(161, 173), *range(174, 256)]
_LETTERS = {byte: chr(byte) for byte in _PLAIN} | {
    byte: chr(256 + place) for place, byte in enumerate(b for b in range(256) if b not in _PLAIN)
}
_BYTES = {letter: byte for byte, letter in _LETTERS.items()}
_PIECES = re.compile(r"'(?:s|t|re|ve|m|ll|d)| ?[^\W\d_]+| ?\d+| ?(?:[^\s\w]|_)+|\s+")


class Tokens:
    """The names lie in one string and are found by their hashes: a dictionary would take 7 MB."""

    def __init__(self, vocabulary: Path) -> None:
        names: list[str] = json.loads(vocabulary.read_bytes())
        self._letters, self._starts = "".join(names), np.cumsum([0, *map(len, names)])
        hashes = np.fromiter(map(hash, names), np.int64, len(names))
        self._order = hashes.argsort()
        self._hashes = hashes[self._order]
        self.end = self["<|endoftext|>"]  # all above it is no text

    def __getitem__(self, name: str) -> int:
        if (token := self._find(name)) is None:
            raise KeyError(name)
        return token

    def encode(self, text: str) -> list[int]:
        return [token for piece in _PIECES.findall(text) for token in self._merged(piece)]

    def decode(self, tokens: Iterable[int]) -> str:
        letters = "".join(self._name(token) for token in tokens if token < self.end)
        return bytes(map(_BYTES.__getitem__, letters)).decode(errors="ignore")

    def _merged(self, piece: str) -> list[int]:
        """Tokens are numbered in the order in which they were merged, so the lowest goes first."""
        parts = [_LETTERS[byte] for byte in piece.encode()]
        while len(parts) > 1:
            found = (self._find(left + right) for left, right in pairwise(parts))
            ranks = [self.end if token is None else token for token in found]
            at = ranks.index(min(ranks))
            if ranks[at] >= self.end:
                break
            parts[at : at + 2] = [parts[at] + parts[at + 1]]
        return [self[part] for part in parts]

    def _find(self, name: str) -> int | None:
        first, end = self._hashes.searchsorted([hash(name), hash(name) + 1])
        return next((t for t in self._order[first:end].tolist() if self._name(t) == name), None)

    def _name(self, token: int) -> str:
        return self._letters[self._starts[token] : self._starts[token + 1]]
