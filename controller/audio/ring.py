"""The latest stretch of a stream, in memory that is allocated once."""

from __future__ import annotations

import numpy as np

from controller.audio.resample import Samples


class Ring:
    """One thread writes and one reads, with no lock. Positions count from the stream's start."""

    def __init__(self, capacity: int, channels: int | None = None) -> None:
        self._data = np.zeros(capacity if channels is None else (capacity, channels), np.float32)
        self._claimed = 0  # runs ahead of `end` while a write is under way
        self.end = 0

    @property
    def start(self) -> int:
        """The oldest position that is still whole."""
        return max(0, self._claimed - len(self._data))

    def write(self, block: Samples) -> None:
        capacity = len(self._data)
        self._claimed = self.end + len(block)
        block = block[-capacity:]
        at = (self._claimed - len(block)) % capacity
        head = min(len(block), capacity - at)
        self._data[at : at + head] = block[:head]
        if head < len(block):
            self._data[: len(block) - head] = block[head:]
        self.end = self._claimed

    def read(self, start: int, end: int) -> Samples:
        """A copy of positions `start` to `end`, less any that have been overwritten."""
        start = min(max(start, self.start), end)
        at = start % len(self._data)
        head = self._data[at : at + end - start]
        rest = end - start - len(head)
        copy = np.concatenate((head, self._data[:rest])) if rest else head.copy()
        return copy[max(0, self.start - start) :]  # the writer may have passed by meanwhile
