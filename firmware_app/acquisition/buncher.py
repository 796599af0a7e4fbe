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
        self._spectra = _SpectrumMeans()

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
        if block.values.ndim == 1:
            count = self._means.feed(times, block.values, block.clipped, means, marks)
            return means[:count], marks[:count]
        # Which points are complete, and their marks, do not depend on the values.
        first = self.points
        count = self._means.feed(times, np.zeros(len(times)), block.clipped, means, marks)
        return self._spectra.feed(times, block.values, first, count), marks[:count]


class _SpectrumMeans:
    """What IntervalMeans does for one value, for every wavelength at once."""

    def __init__(self) -> None:
        self._last: tuple[float, Floats] | None = None
        # The integral over the part of the next point that has passed.
        self._begun: Floats | float = 0.0

    def feed(self, times: Floats, spectra: Floats, first: int, count: int) -> Floats:
        """So many points, from number `first`, which these readings complete."""
        # Where nothing came before time zero, the first reading stands in for it.
        last_time, last = self._last or (min(float(times[0]), 0.0), spectra[0])
        times = np.maximum.accumulate(np.append(last_time, times))
        spectra = np.vstack([last, spectra])
        self._last = float(times[-1]), spectra[-1].copy()
        spans = np.diff(times)[:, None]
        integrals = np.zeros_like(spectra)
        np.cumsum(spans * (spectra[:-1] + spectra[1:]) / 2, axis=0, out=integrals[1:])
        slopes = np.diff(spectra, axis=0) / np.where(spans > 0, spans, np.inf)
        edges = np.clip(first + np.arange(count + 2.0), times[0], times[-1])
        before = np.minimum(np.searchsorted(times, edges, "right"), len(spans)) - 1
        since = (edges - times[before])[:, None]
        reached = integrals[before] + since * (spectra[before] + slopes[before] * since / 2)
        means: Floats = np.diff(reached, axis=0)
        means[0] += self._begun
        self._begun = means[-1].copy()
        return means[:-1]
