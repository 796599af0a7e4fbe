"""Stamped readings in, evenly spaced points out."""

import math

import numpy as np
from numpy.typing import NDArray

from core_ext.kernels import IntervalMeans
from core_ext.trace import Floats
from firmware_app.acquisition.feed import GAP_PERIODS, Block


class Buncher:
    """Point i is the mean from i to i + 1 intervals after time zero, and is timed at the middle."""

    def __init__(self, rate_hz: float, reading_rate_hz: float, zero_ns: int) -> None:
        self._per_ns, self._zero_ns = rate_hz / 1e9, zero_ns
        self.readings_per_point = reading_rate_hz / rate_hz
        # In stored intervals. Anything longer is a gap.
        self.longest_silence = max(1.0, GAP_PERIODS / self.readings_per_point)
        self._means = IntervalMeans(self.longest_silence)

    @property
    def points(self) -> int:
        return self._means.points

    def times(self, block: Block) -> Floats:
        """In stored intervals since time zero."""
        return (block.time_ns - self._zero_ns).astype(np.float64) * self._per_ns

    def feed(
        self, times: Floats, block: Block, most_points: float = math.inf
    ) -> tuple[Floats, NDArray[np.uint8]]:
        """The points that the block completes, and their GAP and CLIPPED marks."""
        room = max(0, math.floor(min(most_points, times.max())) - self.points)
        means, marks = np.empty(room), np.empty(room, np.uint8)
        count = self._means.feed(times, block.values, block.clipped, means, marks)
        return means[:count], marks[:count]
