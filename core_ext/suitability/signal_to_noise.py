"""A peak's height over the noise, and the choice of where that noise is taken."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial
from math import ceil, log, pi, sqrt

from core_ext.figures import RATIO_FIGURES
from core_ext.result import Flag
from core_ext.suitability.layout import is_sum, layout_of
from core_ext.suitability.measure import Measure, NotMeasurableError, Shapes, Signal, attempt
from core_ext.suitability.noise import (
    FEWEST_POINTS,
    HOLDS_PEAK,
    READINGS,
    SHORTEST_ASTM_MIN,
    Stretch,
)
from core_ext.suitability.shape import shape_of
from core_ext.trace import Span

# For each ratio of plain height: its noise, and what a note calls that.
_NOISES = {
    "signal_to_noise_peak_to_peak": ("noise_peak_to_peak", "peak-to-peak"),
    "signal_to_noise_6sd": ("noise_6sd", "6 SD"),
    "signal_to_noise_rms": ("noise_rms", "RMS"),
    "signal_to_noise_astm": ("noise_astm", "ASTM"),
}
_GAUSSIAN_WIDTH_PER_AREA_OVER_HEIGHT = 2 * sqrt(log(2) / pi)
# A tall peak's foot goes on past its limit, and would count as noise.
_MARGIN_WIDTHS = 2


def ratio_figures(
    signal: Signal,
    index: int,
    wanted: Collection[str],
    *,
    ranges: Sequence[Span] = (),
    blank: Signal | None = None,
    window_widths: float = 5,
    shapes: Shapes | None = None,
) -> dict[str, Measure]:
    """Those of `wanted` that are in RATIO_FIGURES. Each note says what noise was taken, and where.

    `shapes` is the cache that `peak_figures` takes.
    """
    ratios = _Ratios(signal, index, ranges, blank, window_widths, {} if shapes is None else shapes)
    return {name: attempt(partial(ratios.ratio, name)) for name in wanted if name in RATIO_FIGURES}


class _Ratios:
    def __init__(
        self,
        signal: Signal,
        index: int,
        ranges: Sequence[Span],
        blank: Signal | None,
        window_widths: float,
        shapes: Shapes,
    ) -> None:
        self._signal, self._index, self._shapes = signal, index, shapes
        self._peak = peak = signal.peaks[index]
        self._window_widths = window_widths
        self._has_blank = blank is not None
        self._source = "the blank" if self._has_blank else "this run"
        self._run = layout_of(signal, shapes)
        self._layout = self._run if blank is None else layout_of(blank, shapes, "blank")
        self._ranges = sorted(
            ranges, key=lambda span: max(span[0] - peak.rt_min, peak.rt_min - span[1])
        )

    def ratio(self, name: str, notes: list[str]) -> float:
        peak, unit = self._peak, self._layout.signal.unit
        if unit != self._signal.unit:
            raise NotMeasurableError(f"the blank is in {unit}, not {self._signal.unit}")
        if not peak.height:
            raise NotMeasurableError("it has no height")
        if name == "signal_to_noise":
            stretch = self._pharmacopoeia_stretch()
            heights, definition, noise = 2, "2H/h, h", stretch.peak_to_peak()
            widths = (stretch.span[1] - stretch.span[0]) / self._width[0]
            extent = f" ({widths:.1f} {self._width[1]})"
        else:
            reading, noise_name = _NOISES[name]
            stretch, noise = self._noise(reading)
            heights, definition, extent = 1, f"H/noise, {noise_name} noise", ""
        amount = f"{noise:.3g} {unit}".rstrip()
        notes.append(
            f"{definition} = {amount} from {stretch.span[0]:.3f} to {stretch.span[1]:.3f} min"
            f"{extent} of {self._source}"
        )
        if stretch.has_peak:
            notes.append(HOLDS_PEAK)
        if is_sum(peak):
            notes.append("H is that of the sum's tallest peak")
        is_cut = Flag.FLAT_TOP in peak.flags or Flag.DROPOUT in peak.flags
        if is_cut or self._run.faults.touches(peak.start_min, peak.end_min):
            notes.append("H is in doubt, as part of the peak is missing")
        return heights * abs(peak.height) / noise

    @cached_property
    def _width(self) -> tuple[float, str]:
        """At half height, in minutes, and what a note calls such widths."""
        try:
            return shape_of(self._signal, self._index, self._shapes).width_s(0.5, []) / 60, "widths"
        except NotMeasurableError:
            width_s = _GAUSSIAN_WIDTH_PER_AREA_OVER_HEIGHT * self._peak.area / self._peak.height
            if not width_s:
                raise NotMeasurableError("it has no area") from None
            return abs(width_s) / 60, "widths by area/height"

    def _pharmacopoeia_stretch(self) -> Stretch:
        length_min = self._window_widths * self._width[0]
        for start, end in () if self._has_blank else self._ranges:
            if end - start >= length_min:
                try:
                    return Stretch(self._layout, (start, end))
                except NotMeasurableError:
                    continue
        return self._window(length_min)

    def _noise(self, reading: str) -> tuple[Stretch, float]:
        """From the nearest range that has such a noise, or from the window if there is no range."""
        reasons = []
        for span in self._ranges:
            try:
                stretch = Stretch(self._layout, span)
                return stretch, READINGS[reading](stretch)
            except NotMeasurableError as reason:
                reasons.append(f"in the blank, {reason}" if self._has_blank else str(reason))
        if reasons:
            raise NotMeasurableError(reasons[0])
        least_min = SHORTEST_ASTM_MIN if reading == "noise_astm" else 0
        stretch = self._window(max(self._window_widths * self._width[0], least_min))
        return stretch, READINGS[reading](stretch)

    def _window(self, length_min: float) -> Stretch:
        layout, trace = self._layout, self._layout.signal.trace
        length = max(ceil(round(length_min * 60 * trace.rate_hz, 7)), FEWEST_POINTS - 1)
        apex = trace.point(self._peak.rt_min)
        if self._has_blank:
            first = layout.usable.nearest(apex, length)
        else:
            margin = round(_MARGIN_WIDTHS * self._width[0] * 60 * trace.rate_hz)
            first = layout.bare.nearest(apex, length, margin)
        if first is None:
            kind = "usable" if self._has_blank else "peak-free"
            raise NotMeasurableError(
                f"{self._source} has no {kind} stretch of {length / trace.rate_hz / 60:.3f} min"
            )
        return Stretch(layout, (trace.minutes(first), trace.minutes(first + length)))
