"""Changes of sample rate. soxr is imported only when the rates differ."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float32]


class Resampler:
    """Resamples a mono stream. Any split of the same audio gives the same samples."""

    def __init__(self, from_rate: int, to_rate: int) -> None:
        self._stream = None
        if from_rate != to_rate:
            import soxr

            self._stream = soxr.ResampleStream(from_rate, to_rate, 1, dtype="float32")

    def accept(self, samples: Samples, last: bool = False) -> Samples:
        """What is ready; with `last`, also what the filter still holds."""
        samples = np.ascontiguousarray(samples, np.float32)
        if self._stream is None:
            return samples
        ready: Samples = self._stream.resample_chunk(samples, last=last)
        return ready


def resample(samples: Samples, from_rate: int, to_rate: int) -> Samples:
    if from_rate == to_rate:
        return np.ascontiguousarray(samples, np.float32)
    return Resampler(from_rate, to_rate).accept(samples, last=True)
