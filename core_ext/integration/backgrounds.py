"""What the signal beside a group of peaks says of the straight baseline under it."""

from core_ext.integration.curved_baselines import follow_bend
from core_ext.integration.outline import Outline, fused_groups
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal
from core_ext.result import Flag

# Under a parabola, a chord is out by this share of how far the two part half its length beyond
# its ends, both ends added. It is about the same for an anchor in a dip.
_ERROR_PER_STRAY = 1 / 9
# Shares of a peak's area.
_WORTH_A_CURVE = 0.005
_DOUBTFUL = 0.025
# A line cuts the signal if it passes over it by this many times the noise.
_CUTS = 4
# A foot this near a rider stays, to hold it on whatever baseline the rider is given.
_RIDER_SIGMAS = 8


def check_backgrounds(
    outlines: list[Outline], parent: Outline | None, work: Workpiece, signal: Signal, *, curve: bool
) -> None:
    """Bend baselines that lie on a smooth curve, if allowed. Flag and trim others that stray.

    `signal` has its dips filled.
    """
    groups = list(fused_groups(outlines))
    for peak in outlines:
        if peak.riders:
            check_backgrounds(peak.riders, peak, work, signal, curve=curve)
    strays = signal.strays([_as_row(group[0], group[-1]) for group in groups])
    first, last = (parent.start, parent.end) if parent else (0, signal.last)
    for index, (group, stray) in enumerate(zip(groups, strays, strict=True)):
        if not stray or group[0].floor or group[0].sign < 0:
            continue
        shares = [_error_share(peak, stray, signal) for peak in group]
        if curve and max(shares) > _WORTH_A_CURVE:
            before = groups[index - 1][-1].end if index else first
            after = groups[index + 1][0].start if index + 1 < len(groups) else last
            if follow_bend(group, before, after, work):
                continue
        for peak, share in zip(group, shares, strict=True):
            if share > _DOUBTFUL:
                peak.add_flags([Flag.UNSTEADY_BASELINE])
        # A lone crest with no area as it stands is a bend in the background.
        if any(shares) and (len(group) > 1 or group[0].area(signal) > 0):
            _end_at_crossing(group[0], group[0].start, signal)
            _end_at_crossing(group[-1], group[-1].end, signal)


def _end_at_crossing(peak: Outline, foot: float, signal: Signal) -> None:
    """Give up a foot that passes under the line, whose area would be taken from the peak's."""
    line = peak.line
    low, high = sorted((foot, peak.apex))
    deepest, least = signal.lowest(low, high, line.level, line.tilt, 1, peak.reach)
    if least > -_CUTS * peak.noise:
        return
    at = signal.crossing(deepest, peak.apex, line.level, line.tilt, -1)
    low, high = sorted((foot, at))
    for rider in peak.riders:
        reach = _RIDER_SIGMAS * rider.sigma
        if min(rider.start, rider.apex - reach) < high and low < max(rider.end, rider.apex + reach):
            return
    if at != peak.apex and signal.measure(low, high, line.at(low), line.at(high), 0)[1] < 0:
        peak.set_limits(*((at, peak.end) if foot < at else (peak.start, at)))


def _as_row(head: Outline, tail: Outline) -> tuple[float, float, float, float, float, float]:
    reach, slack = (head.sigma + tail.sigma) / 4, 1.5 * (head.noise + tail.noise)
    return head.start, head.start_level, tail.end, tail.end_level, reach, slack


def _error_share(peak: Outline, stray: float, signal: Signal) -> float:
    """The share by which a peak's area is likely to be out."""
    error = _ERROR_PER_STRAY * stray * (peak.end - peak.start)
    if error < _WORTH_A_CURVE * peak.height * peak.sigma / 10:
        return 0.0
    return error / max(peak.area(signal), 1e-300)
