"""Puts a trace on the evenly spaced times that the detector needs."""

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.integration.coarse_signals import white_noise
from core_ext.kernels import is_even
from core_ext.trace import MAX_POINTS, Floats, Span

# Times printed with few decimals scatter about an even grid by less than this share of a step.
_ROUNDING = 0.45
_GAP_STEPS = 3


class EvenTrace(Struct, frozen=True):
    signal: Floats
    rate_hz: float
    start_s: float
    gaps: tuple[Span, ...] = ()
    notes: tuple[str, ...] = ()
    # If it was interpolated: the readings' noise, and the points from one to the next at most.
    reading_noise: float = 0.0
    reading_points: float = 1.0
    # What has been subtracted from the signal.
    background: Floats | None = None
    # The first point and length of each spike that was bridged before that.
    spikes: tuple[tuple[int, int], ...] = ()
    # At each level, the noise that there was before a moving minimum took some away.
    earlier_noise: tuple[float, ...] = ()
    # For the counts detector: what one ion adds to the sum of the points.
    one_ion: float = 1.0
    # And the points at which ions were read, as interpolation and smoothing spread them.
    lit_points: Floats | None = None

    def minutes(self, point: float) -> float:
        return (self.start_s + point / self.rate_hz) / 60

    def point(self, minutes: float) -> float:
        return point_at(minutes, self.rate_hz, self.start_s)


def point_at(minutes: float, rate_hz: float, start_s: float) -> float:
    # Rounded, so that a time that names a point falls on it.
    return round((minutes * 60 - start_s) * rate_hz, 6)


def evenly_spaced(time_min: Floats, signal: Floats, rate_hz: float | None) -> EvenTrace:
    """The trace itself if its times are even; otherwise the line through it, sampled evenly."""
    start_s = _tidied(time_min[0] * 60)
    if rate_hz is not None:
        return EvenTrace(signal, rate_hz, start_s)
    length_min = float(time_min[-1] - time_min[0])
    if is_even(np.ascontiguousarray(time_min, dtype=float), _ROUNDING):
        return EvenTrace(signal, _tidied((len(signal) - 1) / (length_min * 60)), start_s)
    steps = np.diff(time_min)
    if steps.min() <= 0:
        index = int(np.argmax(steps <= 0)) + 1
        raise InputError(
            f"time must increase, but time_min[{index}] is {time_min[index]:g}"
            f" after {time_min[index - 1]:g}"
        )
    intervals = round(min(length_min / float(np.quantile(steps, 0.1)), MAX_POINTS))
    rate_hz = _tidied(intervals / (length_min * 60))
    grid = np.linspace(time_min[0], time_min[-1], intervals + 1)
    # A gap stands out from the steps beside it, as a change of rate does not.
    padded = np.pad(steps, 2, mode="reflect")
    beside = np.maximum(np.minimum(padded[:-4], padded[1:-3]), np.minimum(padded[3:-1], padded[4:]))
    long = np.flatnonzero(steps > 1.001 * _GAP_STEPS * np.maximum(beside, np.median(steps)))
    return EvenTrace(
        np.interp(grid, time_min, signal),
        rate_hz,
        start_s,
        tuple((float(time_min[i]), float(time_min[i + 1])) for i in long),
        (f"The times are uneven, so the trace was interpolated at {rate_hz:.4g} Hz.",),
        white_noise(signal),
        float(np.quantile(steps, 0.95)) * 60 * rate_hz,
    )


def _tidied(value: float) -> float:
    """Without the rounding error that a trip through minutes adds."""
    return float(f"{value:.12g}")
