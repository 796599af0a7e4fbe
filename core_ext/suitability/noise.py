"""Noise, drift and wander of a stretch of signal, about its least-squares line."""

from collections.abc import Callable
from functools import partial
from math import ceil, floor, sqrt

import numpy as np

from core_ext.figures import NOISE_FIGURES
from core_ext.suitability.layout import Layout
from core_ext.suitability.measure import Measure, NotMeasurableError, Signal, attempt
from core_ext.trace import Floats, Span

FEWEST_POINTS = 7
SHORTEST_ASTM_MIN = 1.0
_CYCLE_STEP = 0.9
# Times that differ by less are the same time, rounded differently.
_SAME_MIN = 1e-9
# What the subtraction of a line leaves of a noiseless signal, as a share of its level.
_ROUNDING = 1e-13


class Stretch:
    """The points of a span, less their line. Raises NotMeasurableError if they will not do."""

    def __init__(self, layout: Layout, span: Span) -> None:
        trace, self.span = layout.signal.trace, span
        start, end = trace.point(span[0]), trace.point(span[1])
        # A run of n points is commonly said to last n intervals.
        if start < -1 or end > len(trace.signal):
            raise NotMeasurableError(f"{self._name} is not all within the trace")
        values = trace.signal[max(ceil(start), 0) : max(floor(end) + 1, 0)]
        if len(values) < FEWEST_POINTS:
            raise NotMeasurableError(f"{self._name} has fewer than {FEWEST_POINTS} points")
        if layout.faults.touches(*span):
            raise NotMeasurableError(f"{self._name} has a gap, clipping or an auto-zero")
        self.has_peak = layout.peak_cover.touches(span[0] + _SAME_MIN, span[1] - _SAME_MIN)
        self._points_per_min = 60 * trace.rate_hz
        self._residuals, slope = _detrended(values)
        self._slope = float(slope)
        self._rounding = _ROUNDING * max(abs(float(values[0])), abs(float(values[-1])))

    def peak_to_peak(self) -> float:
        return self._nonzero(float(self._residuals.max() - self._residuals.min()))

    def six_deviations(self) -> float:
        return 6 * self._deviation(len(self._residuals) - 2)

    def rms(self) -> float:
        return self._deviation(len(self._residuals) - 1)

    def astm(self) -> float:
        return self._nonzero(float(np.ptp(_detrended(self._cycles())[0], axis=1).mean()))

    def drift_per_min(self) -> float:
        return self._slope * self._points_per_min

    def wander(self) -> float:
        cycles = self._cycles()
        return float(np.ptp(cycles.max(axis=1) + cycles.min(axis=1))) / 2

    @property
    def _name(self) -> str:
        return f"the range from {self.span[0]:.3f} to {self.span[1]:.3f} min"

    def _deviation(self, degrees: int) -> float:
        return self._nonzero(sqrt(self._residuals.dot(self._residuals) / degrees))

    def _nonzero(self, noise: float) -> float:
        if noise <= self._rounding:
            raise NotMeasurableError(f"{self._name} shows no noise")
        return noise

    def _cycles(self) -> Floats:
        """One row for each of the overlapping cycles of ASTM E685."""
        length_min = round(self.span[1] - self.span[0], 8)
        if length_min < SHORTEST_ASTM_MIN:
            raise NotMeasurableError(f"{self._name} is shorter than a minute")
        cycle_min = 0.1 if length_min < 10 else 1 if length_min <= 60 else 10
        points = round(cycle_min * self._points_per_min)
        if points < FEWEST_POINTS:
            raise NotMeasurableError(
                f"a cycle of {cycle_min:g} min has fewer than {FEWEST_POINTS} points"
            )
        firsts = np.arange(0, len(self._residuals) - points + 0.5, _CYCLE_STEP * points)
        rows = firsts.round().astype(int)[:, np.newaxis] + np.arange(points)
        return np.asarray(self._residuals[rows])


READINGS: dict[str, Callable[[Stretch], float]] = {
    "noise_peak_to_peak": Stretch.peak_to_peak,
    "noise_6sd": Stretch.six_deviations,
    "noise_rms": Stretch.rms,
    "noise_astm": Stretch.astm,
    "drift_per_min": Stretch.drift_per_min,
    "wander": Stretch.wander,
}
HOLDS_PEAK = "a peak lies in the range"


def noise_figures(signal: Signal, span: Span) -> dict[str, Measure]:
    """Each of NOISE_FIGURES, in the signal's unit; drift is in that unit a minute."""
    try:
        stretch = Stretch(Layout(signal), span)
    except NotMeasurableError as reason:
        return dict.fromkeys(NOISE_FIGURES, Measure(None, str(reason)))

    def figure(name: str, notes: list[str]) -> float:
        if stretch.has_peak:
            notes.append(HOLDS_PEAK)
        return READINGS[name](stretch)

    return {name: attempt(partial(figure, name)) for name in NOISE_FIGURES}


def _detrended(values: Floats) -> tuple[Floats, Floats]:
    """Each row less its least-squares line, and that line's rise from point to point."""
    count = values.shape[-1]
    places = np.arange(count) - (count - 1) / 2
    centred = values - values.sum(axis=-1, keepdims=True) / count
    slopes = centred.dot(places) / (count * (count**2 - 1) / 12)
    return centred - slopes[..., np.newaxis] * places, slopes
