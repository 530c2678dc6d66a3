"""Keeps the cost of loading out of a process's time and size."""

from __future__ import annotations

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes many objects and no cycles, which the collector would search in vain."""
    if was_enabled := gc.isenabled():  # or another thread has the duty of enabling it
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def start_collecting_afresh() -> None:
    """Empties the free lists, which pin megabytes after a large job, and takes all that lives for
    old. A full collection does the same, but holds up every thread while it searches.
    """
    if not gc.get_freeze_count():  # or we would thaw what the program around us has frozen
        gc.freeze()
        gc.collect()
        gc.unfreeze()


@contextmanager
def importing() -> Iterator[None]:
    with without_collecting():
        modules = len(sys.modules)
        yield
        if len(sys.modules) > modules:
            start_collecting_afresh()


def return_freed_memory() -> None:
    """glibc keeps the freed arrays that lie below a living one."""
    import ctypes

    with suppress(OSError, AttributeError):  # another C library
        ctypes.CDLL(None).malloc_trim(0)
