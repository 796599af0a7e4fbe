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


def check_backgrounds(
    outlines: list[Outline], parent: Outline | None, work: Workpiece, signal: Signal, *, curve: bool
) -> None:
    """Bend the baselines that lie on a smooth curve, if allowed, and flag others that stray.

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


def _as_row(head: Outline, tail: Outline) -> tuple[float, float, float, float, float, float]:
    reach, slack = (head.sigma + tail.sigma) / 4, 1.5 * (head.noise + tail.noise)
    return head.start, head.start_level, tail.end, tail.end_level, reach, slack


def _error_share(peak: Outline, stray: float, signal: Signal) -> float:
    """The share by which a peak's area is likely to be out."""
    error = _ERROR_PER_STRAY * stray * (peak.end - peak.start)
    if error < _WORTH_A_CURVE * peak.height * peak.sigma / 10:
        return 0.0
    return error / max(peak.area(signal), 1e-300)
