"""The box's own auto-zero, for a detector that cannot be told to zero itself."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from core_ext.trace import Floats

_AVERAGED_S = 1.0


class AutoZeroing:
    """From each given time on, points are less the mean reading of the second before that time."""

    def __init__(self, times_s: Sequence[float], rate_hz: float, longest_silence: float) -> None:
        self._rate_hz, self._longest_silence = rate_hz, longest_silence
        self._due = deque(sorted(time_s * rate_hz for time_s in times_s))
        self._window = _AVERAGED_S * rate_hz
        self._times: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._offset: Floats | float = 0.0
        # Not yet collected: when, what is subtracted from then on, and whether it was read then.
        self.made: list[tuple[float, Floats | float, bool]] = []

    def watch(self, times: Floats, values: Floats) -> None:
        """Take readings, timed in stored intervals. The first may repeat the last one before."""
        if self._due:
            if len(self._times):
                new = times > self._times[-1]
                times = np.append(self._times, times[new])
                values = np.concatenate([self._values, values[new]])
            # One reading from before the window is kept, for a device that is slow or silent.
            first = max(0, int(np.searchsorted(times, self._due[0] - self._window)) - 1)
            self._times, self._values = times[first:], values[first:]

    def apply(self, first: int, means: Floats) -> Floats:
        """The points from number `first` on, zeroed."""
        zeroed = means - self._offset
        while self._due and (start := math.ceil(self._due[0] - 1e-6) - first) < len(means):
            at = self._due.popleft()
            stop = max(1, int(np.searchsorted(self._times, at, "right")))
            begin = min(stop - 1, int(np.searchsorted(self._times, at - self._window, "right")))
            self._offset = self._values[begin:stop].mean(axis=0)
            zeroed[max(0, start) :] = means[max(0, start) :] - self._offset
            is_current = abs(at - self._times[stop - 1]) <= max(self._window, self._longest_silence)
            self.made.append((at / self._rate_hz, self._offset, bool(is_current)))
        return zeroed
