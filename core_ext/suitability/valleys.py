"""The peak-to-valley ratio, read on the trace itself however the areas were divided."""

from math import ceil, floor, inf

import numpy as np

from core_ext.result import Flag, Peak
from core_ext.suitability.layout import Layout, is_sum
from core_ext.suitability.local_fit import FEWEST_POINTS, LocalFit, moving_mean, smoothing_degree
from core_ext.suitability.measure import NotMeasurableError
from core_ext.suitability.profile import along
from core_ext.suitability.shape import DROP_LINES
from core_ext.trace import Floats

RESOLVED = "it is resolved to the baseline"
# A valley under this share of the smaller peak is on the baseline.
_ON_BASELINE = 1e-3
# A valley under this share of the smaller peak may be where the baseline was drawn up to.
_ON_DRAWN_LINE = 0.05
# Fits reach this share of area over height, which is half a Gaussian's σ.
_REACH_SHARE = 0.2
# In areas over heights: far enough past a limit for the flank to have come down.
_FOOT_SPREADS = 1.5
_SKIMS = "TG"


def peak_to_valley(layout: Layout, index: int, notes: list[str]) -> float:
    """The worse of the ratios on the peak's two sides."""
    peaks = layout.signal.peaks
    if is_sum(peaks[index]):
        raise NotMeasurableError("it is a sum of areas")
    ratios = []
    for letter, other in zip(peaks[index].code.upper(), (index - 1, index + 1), strict=False):
        is_rider = index in layout.carriers
        if layout.groups.get(other) == layout.groups[index]:
            ratios += _ratio(layout, index, other)
        elif letter == "E":
            raise NotMeasurableError("the data begin or end within it")
        elif letter in DROP_LINES or (letter in _SKIMS and not is_rider):
            raise NotMeasurableError("it is fused to a peak that is not listed")
    if not ratios:
        raise NotMeasurableError(RESOLVED)
    ratio, basis = min(ratios)
    notes.append(basis)
    return ratio


def _ratio(layout: Layout, index: int, other: int) -> list[tuple[float, str]]:
    """The ratio with its basis, or nothing if the valley is on the baseline."""
    peaks, trace = layout.signal.peaks, layout.signal.trace
    beside = f"the peak at {peaks[other].rt_min:.3f} min"
    if is_sum(peaks[other]):
        raise NotMeasurableError(f"{beside} is a sum of areas")
    pair = sorted((index, other))
    spreads = [peaks[i].area / abs(peaks[i].height) for i in pair if peaks[i].height]
    reach = round(_REACH_SHARE * min(spreads, default=0) * trace.rate_hz)
    beyond = max(2 * reach, 4)
    first = max(floor(trace.point(peaks[pair[0]].rt_min)) - beyond, 0)
    last = min(ceil(trace.point(peaks[pair[1]].rt_min)) + beyond, len(trace.signal) - 1)
    if last - first < FEWEST_POINTS:
        raise NotMeasurableError("there are too few points across it")
    times = (trace.start_s + np.arange(first, last + 1) / trace.rate_hz) / 60
    apexes = [min(max(round(trace.point(peaks[i].rt_min)) - first, 0), last - first) for i in pair]
    sign = -1 if peaks[index].height < 0 else 1

    def heights_over(ground: Floats) -> tuple[float, float]:
        values = sign * (trace.signal[first : last + 1] - ground)
        is_later_smaller = bool(values[apexes[1]] <= values[apexes[0]])
        smaller = peaks[pair[is_later_smaller]]
        step = 1 if is_later_smaller else -1
        start = apexes[0] if is_later_smaller else last - first - apexes[1]
        found = _valley_and_top(values[::step], start, reach)
        if found is None:
            raise NotMeasurableError(f"there is no valley between it and {beside}")
        valley, top = found
        _check_sound(layout, smaller, float(times[::step][valley]))
        return _crest(values[::step], top, reach), -_crest(-values[::step], valley, reach)

    earlier, later = (peaks[layout.carriers.get(i, i)] for i in pair)
    top, valley = heights_over(
        np.where(
            times <= earlier.end_min, along(earlier.baseline, times), along(later.baseline, times)
        )
    )
    basis = f"against {beside}"
    if valley < _ON_DRAWN_LINE * top:
        # A baseline drawn from valley to valley must not make fused peaks look resolved.
        opening, closing = (peaks[i] for i in layout.groups[index])
        over_chord = heights_over(along((opening.baseline[0], closing.baseline[-1]), times))
        if over_chord[1] - valley > _ON_BASELINE * top and valley < over_chord[1] / 2:
            feet = (_foot(layout, opening, -1), _foot(layout, closing, 1))
            top, valley = max(over_chord, heights_over(along(feet, times)), key=lambda h: h[1])
            basis += ", above one line under their group"
    # In noise, the fits can put a slight top below its valley.
    return [(max(top / valley, 1.0), basis)] if valley > max(_ON_BASELINE * top, 0) else []


def _foot(layout: Layout, peak: Peak, direction: int) -> tuple[float, float]:
    """The trace beyond a limit, which a line drawn up to a valley leaves part way up the flank."""
    trace = layout.signal.trace
    foot = peak.baseline[0 if direction < 0 else -1]
    spread = peak.area / abs(peak.height or inf) * trace.rate_hz
    limit, reach = round(trace.point(foot[0])), round(_REACH_SHARE * spread)
    point = limit + direction * (round(_FOOT_SPREADS * spread) + 2)
    if not reach <= point < len(trace.signal) - reach:
        return foot
    passed = sorted((trace.minutes(limit + direction), trace.minutes(point + direction * reach)))
    if layout.peak_cover.touches(*passed) or layout.faults.touches(*passed):
        return foot
    return trace.minutes(point), float(trace.signal[point - reach : point + reach + 1].mean())


def _valley_and_top(values: Floats, taller_apex: int, reach: int) -> tuple[int, int] | None:
    """The ends of the greatest rise after the taller apex. A rider's top is not at its own time."""
    smooth = moving_mean(values, reach // 2)
    # The taller one's true top can lie a little further on, too.
    start = taller_apex + int(smooth[taller_apex : taller_apex + 2 * reach + 2].argmax())
    smooth = smooth[start:]
    top = int((smooth - np.minimum.accumulate(smooth)).argmax())
    return (start + int(smooth[:top].argmin()), start + top) if top else None


def _crest(values: Floats, near: int, reach: int) -> float:
    fit = LocalFit(values, near, reach, smoothing_degree(reach))
    place = fit.top()
    return fit.value(near if place is None else place)


def _check_sound(layout: Layout, smaller: Peak, valley_min: float) -> None:
    """Only the valley and the smaller top count, so the taller peak may be off scale."""
    if layout.faults.touches(*sorted((valley_min, smaller.rt_min))):
        raise NotMeasurableError("there is a gap, clipping or an auto-zero at its valley")
    if Flag.FLAT_TOP in smaller.flags:
        raise NotMeasurableError("the smaller peak's top is flat")
