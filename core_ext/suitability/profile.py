"""One peak alone: upright, evenly sampled, on a baseline of zero."""

from math import ceil, floor

import numpy as np
from msgspec import Struct

from core_ext.integration.even_spacing import EvenTrace
from core_ext.result import Peak, Polyline
from core_ext.suitability.layout import is_fitted
from core_ext.trace import Floats

# As many as a fitted shape has corners, so that they fall on them.
_MODEL_POINTS = 300


class Profile(Struct, frozen=True):
    values: Floats
    first_min: float
    step_s: float

    def place(self, minutes: float) -> float:
        return (minutes - self.first_min) * 60 / self.step_s

    def minutes(self, place: float) -> float:
        return self.first_min + place * self.step_s / 60


def profile_of(peak: Peak, trace: EvenTrace) -> Profile:
    """The points within the peak's limits, with its ceilings standing in for the signal."""
    if is_fitted(peak):
        times, step_min = np.linspace(peak.start_min, peak.end_min, _MODEL_POINTS, retstep=True)
        values = along(max(peak.ceilings, key=len), times) - along(peak.baseline, times)
        return Profile(-values if peak.height < 0 else values, peak.start_min, 60 * float(step_min))
    first = max(ceil(trace.point(peak.start_min)), 0)
    tops = trace.signal[first : max(floor(trace.point(peak.end_min)) + 1, 0)]
    times = np.arange(len(tops)) * (1 / trace.rate_hz / 60) + trace.minutes(first)
    if peak.ceilings:
        tops = tops.astype(float)
        for ceiling in peak.ceilings:
            covered = slice(*times.searchsorted((ceiling[0][0], ceiling[-1][0])))
            tops[covered] = along(ceiling, times[covered])
    values = tops - along(peak.baseline, times)
    return Profile(-values if peak.height < 0 else values, trace.minutes(first), 1 / trace.rate_hz)


def along(line: Polyline, times_min: Floats) -> Floats:
    corners_min, levels = zip(*line, strict=True)
    return np.asarray(np.interp(times_min, corners_min, levels))
