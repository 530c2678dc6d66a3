"""Hands things to a receiver that may be slow, such as a terminal or a disk, without waiting."""

from __future__ import annotations

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Generic, TypeVar

MAX_BACKLOG = 10_000  # past this the receiver is stuck, and what comes is dropped

T = TypeVar("T")


class Mailbox(Generic[T]):
    def __init__(self, name: str, receiver: Callable[[T], object]) -> None:
        self._receiver = receiver
        self._queue: SimpleQueue[T | threading.Event | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._deliver, name=name, daemon=True)
        self._thread.start()

    def put(self, item: T) -> None:
        if self._queue.qsize() < MAX_BACKLOG:
            self._queue.put(item)

    def flush(self, timeout_s: float | None) -> bool:
        """Wait until all that was put so far has been delivered."""
        if not self._thread.is_alive() or threading.current_thread() is self._thread:
            return True
        reached = threading.Event()
        self._queue.put(reached)
        return reached.wait(timeout_s)

    def close(self, timeout_s: float) -> None:
        self._queue.put(None)
        if threading.current_thread() is not self._thread:
            self._thread.join(timeout_s)

    def _deliver(self) -> None:
        while (item := self._queue.get()) is not None:
            if isinstance(item, threading.Event):
                item.set()
                continue
            try:
                self._receiver(item)
            except BrokenPipeError:
                pass  # whoever read the output has gone; the machine is still to be looked after
            except Exception:
                import logging

                logging.getLogger(__name__).exception(
                    "The receiver of %s failed", self._thread.name
                )
