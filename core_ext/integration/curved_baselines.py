"""Curved baselines, for peaks on a long tail, on a dome or in a trough."""

from math import sqrt

import numpy as np

from core_ext.events import BaselineEvent, Skim
from core_ext.integration.outline import Code, Curve, Outline, line_through
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal
from core_ext.result import Flag

_CORNERS = 33
_STEEP = 30
# The tail must bend this many times its noise on both sides, and on the upper side more, but not
# over this many times as much.
_SIGNIFICANT = 4
_MOST_DECAY = 8
# The curve is used if it lies between these shares of the peak's height below the line.
_LEAST_SAG, _MOST_SAG = 0.002, 0.25
_FRONT_SIGMAS, _TAIL_SIGMAS = 3.5, 4
_MISFIT_OF_SAG, _MISFIT_OF_HEIGHT = 0.1, 0.01
# Where a bend is sampled, in half spans from the group's middle.
_BESIDE = np.array([-2.2, -1.9, -1.6, -1.35, -1.1, 1.1, 1.35, 1.6, 1.9, 2.2])
_CUBIC_OF_LEVELS = np.linalg.pinv(np.vander(_BESIDE, 4))
_QUARTIC_OF_LEVELS = np.linalg.pinv(np.vander(_BESIDE, 5))


def follow_curved_tails(
    outlines: list[Outline], first: float, last: float, work: Workpiece
) -> None:
    """Bend the baselines of peaks that have bare tail on both sides, between first and last."""
    for index, outline in enumerate(outlines):
        if outline.riders:
            follow_curved_tails(outline.riders, outline.start, outline.end, work)
        elif abs(outline.end_level - outline.start_level) > _STEEP * outline.noise:
            before = outlines[index - 1].end if index else first
            after = outlines[index + 1].start if index + 1 < len(outlines) else last
            room = min(outline.start - before, after - outline.end)
            code = outline.start_code + outline.end_code
            if room > outline.end - outline.start and _may_curve(outline, code, work):
                _follow(outline, work.signal)


def _may_curve(outline: Outline, code: str, work: Workpiece) -> bool:
    """Whether its baseline ends freely, or is that of a rider for which no event asks a tangent."""
    if code == "TT":
        return not any(
            skim.shape == "tangent" and start <= outline.apex <= end
            for skim, start, end in work.timeline.each(Skim)
        )
    return code == "BB" and outline.sign > 0 and not outline.riders


def _follow(outline: Outline, signal: Signal) -> None:
    step = (outline.end - outline.start) / 3
    reach = int(step / 3)
    bends = []
    for foot, outwards in ((outline.start, -step), (outline.end, step)):
        near, middle, far = (signal.level(foot + n * outwards, reach) for n in (0.5, 1.5, 2.5))
        bends.append(near - 2 * middle + far)
        # A tail falls all the way. A peak's own two feet, cut short, fall away on both sides.
        if (far - near) * outwards * (outline.end_level - outline.start_level) <= 0:
            return
    lower, upper = bends if outline.end_level > outline.start_level else bends[::-1]
    if not _SIGNIFICANT * outline.noise < lower <= upper < _MOST_DECAY * lower:
        return
    start, end = outline.start - step / 2, outline.end + step / 2
    positions = np.linspace(start, end, _CORNERS)
    # Between the two sides, an exponential bends by their geometric mean.
    sag = sqrt(lower * upper) / step**2 / 2 * (positions - start) * (end - positions)
    if _LEAST_SAG < sag.max() / outline.height < _MOST_SAG:
        line = line_through(
            start, signal.level(start, reach // 2), end, signal.level(end, reach // 2)
        )
        outline.floor = Curve(positions, line.at(positions) - sag)
        outline.set_limits(start, end)
        outline.start_code = outline.end_code = Code.DECAY


def follow_bend(group: list[Outline], before: float, after: float, work: Workpiece) -> bool:
    """Put a group on the cubic through the bare signal on both sides, if one fits that closely."""
    head, tail = group[0], group[-1]
    if not all(_may_curve(peak, head.start_code + tail.end_code, work) for peak in group):
        return False
    # A baseline that an event will replace keeps its limits.
    if any(work.timeline.covers(BaselineEvent, peak.apex) for peak in group):
        return False
    # In a trough, a straight baseline meets the flanks well above the peak's feet.
    start = min(head.start, head.apex - _FRONT_SIGMAS * head.sigma)
    end = max(tail.end, tail.apex + _TAIL_SIGMAS * tail.sigma)
    middle, half = (start + end) / 2, (end - start) / 2
    places, reach = middle + half * _BESIDE, int(half / 10)
    if places[0] - reach < before or after < places[-1] + reach:
        return False
    levels = np.array([work.signal.level(at, reach) for at in places])
    cubic = _CUBIC_OF_LEVELS @ (levels - head.start_level)
    misfit = np.abs(np.polyval(cubic, _BESIDE) + head.start_level - levels).max()
    sag = abs(cubic[1])
    lowest = min(peak.height for peak in group)
    most_misfit = min(_MISFIT_OF_SAG * sag, _MISFIT_OF_HEIGHT * lowest + 2 * head.noise)
    if sag < _SIGNIFICANT * head.noise or misfit > most_misfit:
        return False
    # A fourth power costs precision, so it is added only where the cubic misses by more than noise.
    terms = _QUARTIC_OF_LEVELS @ (levels - head.start_level) if misfit > head.noise else cubic
    positions = np.linspace(start, end, _CORNERS)
    floor = Curve(positions, np.polyval(terms, (positions - middle) / half) + head.start_level)
    head.start, tail.end = start, end
    head.start_code = tail.end_code = Code.DECAY
    for peak in group:
        peak.floor = floor
        peak.set_limits(peak.start, peak.end)
        peak.flags = tuple(flag for flag in peak.flags if flag != Flag.UNSTEADY_BASELINE)
    return True
