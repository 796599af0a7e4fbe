"""A peak on a long tail stands on a curve, and a straight line would cut away its foot."""

from math import sqrt

import numpy as np

from core_ext.events import Skim
from core_ext.integration.outline import Code, Curve, Outline, line_through
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal

_CORNERS = 33
_STEEP = 30
# The tail must bend this many times its noise on both sides, and on the upper side more, but not
# over this many times as much.
_SIGNIFICANT = 4
_MOST_DECAY = 8
# The curve is used if it lies between these shares of the peak's height below the line.
_LEAST_SAG, _MOST_SAG = 0.002, 0.25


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
            if room > outline.end - outline.start and _may_curve(outline, work):
                _follow(outline, work.signal)


def _may_curve(outline: Outline, work: Workpiece) -> bool:
    """Whether it stands alone, or is a rider for which no event asks for a tangent."""
    code = outline.start_code + outline.end_code
    if code == "TT":
        return not any(
            skim.shape == "tangent" and start <= outline.apex <= end
            for skim, start, end in work.timeline.each(Skim)
        )
    return code == "BB" and outline.sign > 0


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
