"""Crests of curvature that turn out, once they have a baseline, to be no peaks."""

from itertools import pairwise

from core_ext.integration.fusion import Member
from core_ext.integration.outline import Outline
from core_ext.kernels import Signal

_LEAST_HEIGHT_SHARE = 0.3


def without_steps(members: list[Member], signal: Signal) -> list[Member]:
    """The edge of a baseline step passes for an apex if a peak close by lends it a foot."""
    steps = set()
    for one, other in pairwise(member.outline for member in members):
        if other.start - one.end > one.sigma + other.sigma:
            continue
        if one.apex < other.start and _is_step(one, other, signal):
            steps.add(one)
        if one.end < other.apex and _is_step(other, one, signal):
            steps.add(other)
    return [member for member in members if member.outline not in steps] if steps else members


def _is_step(edge: Outline, peak: Outline, signal: Signal) -> bool:
    """Whether the signal rises to a plateau that is level with both feet of the peak."""
    if edge.apex < peak.apex:
        bottom, low, foot, high = edge.start, edge.start_level, peak.start, peak.start_level
    else:
        bottom, low, foot, high = edge.end, edge.end_level, peak.end, peak.end_level
    rise = high - low
    if rise < max(edge.height / 2, 4 * abs(peak.end_level - peak.start_level)):
        return False
    top = -signal.lowest(min(bottom, foot), max(bottom, foot), 0, 0, -1, edge.reach)[1]
    reached = signal.crossing(bottom, peak.apex, high - rise / 20, 0, -1)
    left = signal.crossing(reached, peak.apex, high + rise / 20, 0, -1)
    return top - high < rise / 20 and abs(left - reached) > 2 * peak.sigma


def is_mere_bend(member: Member, signal: Signal) -> bool:
    """Between two peaks on a hump, curvature promises a peak that the signal does not hold."""
    own = member.outline
    least = _LEAST_HEIGHT_SHARE * member.apex.height
    is_clear = signal.level(own.apex) - max(own.start_level, own.end_level) > 2 * least
    return not is_clear and own.clearance(signal, own.apex) < least
