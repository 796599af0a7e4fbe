"""The counts detector: peaks in a trace of ions, whose baseline is mostly zeros.

Such a trace has no noise where it is empty and most on its peaks, which the other detectors take
for spikes, dropouts and valleys. Here the noise is that of counting, and the baseline is level.
"""

from itertools import pairwise
from math import log, sqrt

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.integration.apex_detector import uninhibited
from core_ext.integration.apexes import SIGMAS_PER_WIDTH
from core_ext.integration.automatic import rounded
from core_ext.integration.even_spacing import EvenTrace
from core_ext.integration.outline import Code, Outline
from core_ext.integration.workpiece import Workpiece
from core_ext.method import IntegrationSettings
from core_ext.result import Flag, SettingsUsed
from core_ext.trace import Floats, joined, true_ranges

ION_UNITS = ("counts", "cps")
_LEAST_ZEROS = 0.3
_MOST_POINTS = 200_000
_LONGEST_BLIP, _FLANK = 4, 10
# Of an instrument's own smoothing, in points; and how near to one shape it makes lone ions.
_LONGEST_KERNEL, _SAME_SHAPE = 15, 0.02
_LONGEST_DIRECT_REACH = 100
_FEWEST_IONS = 6
# With fewer ions a point, the front or tail of a peak can look as level as a raised baseline.
_LEAST_STEP = 6
_FEWEST_POINTS = 3
# In a blank, about one run in this many has a false peak.
_RUNS_PER_FALSE_PEAK = 300
# A valley must be this many standard deviations deep, and this share of the lower peak.
_VALLEY_DEVIATIONS, _VALLEY_SHARE = 5.5, 0.1
# With fewer ions in its top point, the highest point says little of where a peak's top is.
_MANY_IONS = 400
_SIGMAS_PER_HALF_HEIGHT_WIDTH = 2.35482
_NO_ION = "It has no ion at all. If that is unexpected, check that its m/z was scanned."

# Half-open, in points.
_Range = tuple[int, int]


def counted(trace: EvenTrace, time_min: Floats, signal: Floats) -> EvenTrace:
    """With what the detector needs to know of the readings that the trace was made of."""
    return structs.replace(
        trace,
        one_ion=_one_ion(signal) * max(1, len(trace.signal) / len(signal)),
        lit_points=(time_min[signal > 0] * 60 - trace.start_s) * trace.rate_hz,
    )


def _one_ion(signal: Floats) -> float:
    """What one ion adds to the points: the size of the stray blips, or else the least reading."""
    if not (is_lit := signal > 0).any():
        return 1.0
    stretches = true_ranges(is_lit)
    if spread := _smoothed_ion([signal[a:b] for a, b in stretches if a > 0 and b < len(signal)]):
        return spread
    blips = [signal[a:b] for a, b in stretches if b - a <= _LONGEST_BLIP]
    # A narrow peak is as short, but has a top.
    blips = [each for each in blips if each.max() <= 1.5 * max(each[0], each[-1])]
    if len(blips) >= _FEWEST_POINTS:
        return float(np.quantile(np.concatenate(blips), 0.7, method="lower"))
    return float(signal[is_lit].min())


def _smoothed_ion(stretches: list[Floats]) -> float | None:
    """If the instrument smoothed the trace, lone ions are its shortest blips, all of one shape.

    No peak is as even: counting roughens it, and its top falls anywhere between two points.
    """
    shortest = min(map(len, stretches), default=0)
    if not _FEWEST_POINTS <= shortest <= _LONGEST_KERNEL:
        return None
    blips = np.array([each for each in stretches if len(each) == shortest])
    shapes = blips / blips.max(axis=1, keepdims=True)
    is_alike = np.abs(shapes[:, ::-1] - np.median(shapes, axis=0)).max(axis=1) <= _SAME_SHAPE
    if np.count_nonzero(is_alike) < _FEWEST_POINTS:
        return None
    return float(np.median(blips[is_alike].sum(axis=1)))


def unpadded(signal: Floats, unit: str) -> slice:
    """Without the zeros that stand for the time before and after a scheduled window.

    They are known by a baseline that begins and ends with a step.
    """
    whole = slice(0, len(signal))
    if unit not in ION_UNITS or len(lit := np.flatnonzero(signal)) < 3 * _FLANK:
        return whole
    inside = signal[lit[0] : lit[-1] + 1]
    flanks = inside[:_FLANK], inside[: -_FLANK - 1 : -1]
    is_step = all(f.min() > 0 and f[:3].mean() > 0.7 * f[3:].mean() for f in flanks)
    is_padded = len(signal) - len(inside) >= _FLANK and len(lit) > 0.9 * len(inside)
    return slice(int(lit[0]), int(lit[-1]) + 1) if is_step and is_padded else whole


def is_sparse(signal: Floats, unit: str) -> bool:
    """Whether it counts ions, and all that stands above its zeros is stray ions and peaks."""
    if unit not in ION_UNITS or len(signal) > _MOST_POINTS or signal.min() < 0:
        return False
    if np.count_nonzero(signal == 0) < _LEAST_ZEROS * len(signal):
        return False
    ions = signal / _one_ion(signal)
    return not any(_is_raised_baseline(ions[a:b]) for a, b in _clusters(ions)[0])


def _is_raised_baseline(ions: Floats) -> bool:
    """As in a window that was padded with zeros, or under a column's bleed."""
    if len(ions) < 16:
        return False
    reach = max(5, len(ions) // 12)
    floor = min(ions[:reach].mean(), ions[-reach:].mean())
    if floor > 0.6 * ions.mean():
        return True
    # A peak on it lifts the mean, but not the median of a long stretch.
    if len(ions) >= 4 * _FLANK and floor > max(0.4 * float(np.median(ions)), 0.7):
        return True
    for flank in (ions[:_FLANK], ions[: -_FLANK - 1 : -1]):
        step = flank[1:5].mean()
        if step > _LEAST_STEP and flank[1:].min() > 0 and flank[6:].mean() < 1.3 * step:
            return True
    first = ions[: _valleys(ions, _half_height_points(ions))[1] + 1]
    return int(first.argmax()) > 3 + 3 * _half_height_points(first)


def counts_outlines(
    work: Workpiece, given: IntegrationSettings
) -> tuple[SettingsUsed, list[Outline]]:
    rate_hz, ion = work.trace.rate_hz, work.trace.one_ion
    if len(ions := work.values / ion) > _MOST_POINTS:
        raise InputError(f"the counts detector takes up to {_MOST_POINTS:,} points")
    clusters, background = _clusters(np.maximum(ions, 0))
    if (lit := work.trace.lit_points) is not None:
        clusters = [
            (first, stop)
            for first, stop in clusters
            if np.ptp(np.searchsorted(lit, (first - 0.5, stop - 0.5))) >= _FEWEST_POINTS
        ]
    width_per_half = SIGMAS_PER_WIDTH / _SIGMAS_PER_HALF_HEIGHT_WIDTH
    outlines: list[Outline] = []
    for first, stop in clusters:
        part = ions[first:stop]
        half = _half_height_points(part)
        limits = _valleys(part, given.width_s * rate_hz / width_per_half if given.width_s else half)
        cluster = [
            _outline(ions, first + start, first + end, background, ion)
            for start, end in pairwise(limits)
        ]
        for one, other in pairwise(cluster):
            one.is_fused, one.end_code, other.start_code = True, Code.VALLEY, Code.VALLEY
        outlines += cluster
    sigma = min((each.sigma for each in outlines), default=_FEWEST_POINTS)
    used = SettingsUsed(
        detector="counts",
        width_s=given.width_s or rounded(SIGMAS_PER_WIDTH * sigma / rate_hz),
        threshold=0.0,
        min_area=given.min_area or 0.0,
        min_height=given.min_height or 0.0,
        automatic=("width_s",) * (given.width_s is None),
    )
    work.notes.append(f"One ion was taken to read {ion:.3g}." if ions.any() else _NO_ION)
    is_burst = ions > _burst_level(background)
    for first, stop in clusters:
        is_burst[first:stop] = False
    bursts = [float(first) for first, _ in true_ranges(is_burst)]
    work.note_places("There is a burst of ions", bursts, "A peak needs three points.")
    return used, uninhibited(outlines, work) if work.timeline else outlines


def _burst_level(background: float) -> float:
    return background + 5 * sqrt(background) + _FEWEST_IONS


def _clusters(ions: Floats) -> tuple[list[_Range], float]:
    """The stretches with more ions than chance gives, and the ions a point between them."""
    zeros = np.count_nonzero(ions == 0) / len(ions)
    background = min(-log(zeros), ions.mean()) if zeros > 0.02 else float(np.median(ions))
    clusters: list[_Range] = []
    for _ in range(3):
        clusters = _above(ions, background)
        is_bare = np.ones(len(ions), dtype=bool)
        for first, stop in clusters:
            is_bare[first:stop] = False
        # A lone burst is no peak, and no part of the baseline either.
        is_bare &= ions <= _burst_level(background)
        if not is_bare.any():
            break
        background = float(ions[is_bare].mean())
    return clusters, background


def _above(ions: Floats, background: float) -> list[_Range]:
    """Narrow windows come first, so that a wide one does not join peaks that lie apart."""
    left, found = ions.copy(), list[_Range]()
    least_score = log(_RUNS_PER_FALSE_PEAK * len(ions))
    length = _FEWEST_POINTS
    while length <= max(_FEWEST_POINTS, len(ions) // 4):
        # A few stray ions say little of the rate at which they come.
        due = length * (background + (1 + sqrt(background * len(ions))) / len(ions))
        sums = np.maximum(_window_sums(left, length), due)
        # The logarithm of the Poisson likelihood ratio.
        is_more = (sums * np.log(sums / due) - sums + due > least_score) & (sums >= _FEWEST_IONS)
        is_more &= _window_sums((left > 0).astype(float), length) >= max(_FEWEST_POINTS, length / 4)
        for first, stop in true_ranges(is_more):
            if left[first : stop + length - 1].sum() >= _FEWEST_IONS:
                found.append(grown := _grown(ions, first, stop + length - 1, background))
                left[grown[0] : grown[1]] = 0
        length = 2 * length - 1
    # Clusters that only touch share a point of baseline, and stay apart.
    return [(a, b + 1) for a, b in joined(sorted((a, b - 1) for a, b in found))]


def _window_sums(values: Floats, length: int) -> Floats:
    totals = np.concatenate(([0.0], np.cumsum(values)))
    return totals[length:] - totals[:-length]


def _grown(ions: Floats, first: int, stop: int, background: float) -> _Range:
    """Outwards while the next few points hold more than the background, and one point more."""
    while True:
        reach = max(3, round(_half_height_points(ions[first:stop]) / 2))
        due = background * reach + sqrt(background * reach)
        before, stride = (first, stop), 1 + reach // 16
        while first > 0 and ions[max(0, first - reach) : first].sum() > due:
            first = max(0, first - stride)
        while stop < len(ions) and ions[stop : stop + reach].sum() > due:
            stop = min(len(ions), stop + stride)
        if (first, stop) == before:
            lit = np.flatnonzero(ions[first:stop])
            return max(0, first + int(lit[0]) - 1), min(len(ions), first + int(lit[-1]) + 2)


def _smoothed(ions: Floats, sigma: float) -> tuple[Floats, float]:
    """With the share of a point's variance that is left."""
    reach = int(3 * sigma) + 1
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    weights /= weights.sum()
    if reach <= _LONGEST_DIRECT_REACH:
        smooth = np.convolve(ions, weights)
    else:
        size = 1 << (len(ions) + 2 * reach).bit_length()
        smooth = np.fft.irfft(np.fft.rfft(ions, size) * np.fft.rfft(weights, size), size)
    return smooth[reach : reach + len(ions)], float(weights @ weights)


def _half_height_points(ions: Floats) -> int:
    """The width of the tallest peak."""
    width = 0
    for _ in range(3):
        smooth = _smoothed(ions, max(0.6, width / 5))[0]
        top = int(smooth.argmax())
        widths = (b - a for a, b in true_ranges(smooth >= smooth[top] / 2) if a <= top < b)
        width = next(widths, 1)
    return width


def _valleys(ions: Floats, half_height_points: float) -> list[int]:
    """The first point, each valley that counting cannot explain, and the last point."""
    smooth, variance = _smoothed(ions, min(max(0.5, half_height_points / 8), len(ions)))
    # In a count's square root, the noise is the same at any height.
    roots = 2 * np.sqrt(np.maximum(smooth, 0) / (variance * _dispersion(ions)) + 3 / 8)
    limits, top, bottom, is_rising = [0], 0, 0, True

    def is_deep(high: int, low: int) -> bool:
        is_clear = roots[high] - roots[low] > _VALLEY_DEVIATIONS
        return bool(is_clear and smooth[low] < (1 - _VALLEY_SHARE) * smooth[high])

    for point in range(1, len(ions)):
        if is_rising:
            top = point if roots[point] > roots[top] else top
            if is_deep(top, point):
                bottom, is_rising = point, False
        elif roots[point] < roots[bottom]:
            bottom = point
        elif is_deep(point, bottom):
            limits.append(bottom)
            top, is_rising = point, True
    return [*limits, len(ions) - 1]


def _dispersion(ions: Floats) -> float:
    """How many times the variance exceeds that of counting, as when the spray flickers."""
    if len(ions) < 25:
        return 1.0
    means = _window_sums(ions, 7) / 7
    ratios = (np.diff(ions, 6) ** 2 / 924)[means > 1] / means[means > 1]
    return max(1.0, float(np.median(ratios)) / 0.455) if len(ratios) > 10 else 1.0


def _outline(ions: Floats, start: int, end: int, background: float, ion: float) -> Outline:
    part = ions[start : end + 1]
    sigma = _half_height_points(part) / _SIGMAS_PER_HALF_HEIGHT_WIDTH
    smooth = _smoothed(part, max(0.6, sigma / 1.5))[0]
    top = int(smooth.argmax())
    apex = float(start + top)
    if 0 < top < len(smooth) - 1 and (bend := np.diff(smooth[top - 1 : top + 2], 2)[0]) < 0:
        apex -= float((smooth[top + 1] - smooth[top - 1]) / bend) / 2
    outline = Outline(
        start=start,
        end=end,
        start_level=background * ion,
        end_level=background * ion,
        apex=apex,
        sigma=sigma,
        height=float(smooth[top] - background) * ion,
        noise=0.0,
        is_counted=bool(part.max() < _MANY_IONS),
    )
    least_cut = background + 3 * sqrt(background) + 0.02 * smooth[top] + 1
    if start == 0 and ions[0] > least_cut:
        outline.start_code, outline.flags = Code.EDGE, (Flag.TRUNCATED.value,)
    if end == len(ions) - 1 and ions[-1] > least_cut:
        outline.end_code, outline.flags = Code.EDGE, (Flag.TRUNCATED.value,)
    return outline
