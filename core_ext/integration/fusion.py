"""Which peaks share a baseline."""

from itertools import pairwise
from math import exp

from msgspec import Struct

from core_ext.integration.outline import Line, Outline, Point, line_through
from core_ext.integration.valleys import valley_between
from core_ext.kernels import Apex, Foot, Signal, Sums

# Overlapping flanks lift a peak by at most this many times the height that its curvature shows.
# Anything higher stands on a hump or a gradient.
MOST_LIFT = 5
_SLOWEST_TAIL_SIGMAS = 3
_TALL_OVER_SHOULDER = 10
# A peak's feet are placed well enough for neighbours down to this many times lower.
_DWARFS = 50


class Member(Struct, gc=False):
    """A peak, and its outline on the baseline that it would have alone."""

    apex: Apex
    start: Foot
    end: Foot
    outline: Outline


class Cluster(Struct, gc=False):
    members: list[Member]
    start: Foot
    end: Foot
    tallest: Apex
    levels: tuple[float, float]

    @property
    def line(self) -> Line:
        return line_through(self.start.at, self.levels[0], self.end.at, self.levels[1])


def fused(members: list[Member], sums: Sums) -> list[Cluster]:
    """Runs of peaks with no baseline between them. Each fusion lets the ends grow further."""
    clusters: list[Cluster] = []
    for member in members:
        levels = member.outline.start_level, member.outline.end_level
        later = Cluster([member], member.start, member.end, member.apex, levels)
        while clusters and _touch(clusters[-1], later):
            earlier = clusters.pop()
            earlier.members += later.members
            start = min(earlier.start, later.start, key=_position).copy()
            end = max(earlier.end, later.end, key=_position).copy()
            start.limit, end.limit = earlier.start.limit, later.end.limit
            tallest = max(earlier.tallest, later.tallest, key=lambda apex: apex.height)
            lesser = min(earlier.tallest.height, later.tallest.height)
            for foot in (start, end):
                foot.refine(_DWARFS * lesser)
            levels = sums.grow(start, end, tallest.at, (MOST_LIFT + 1) * tallest.height)
            later = Cluster(earlier.members, start, end, tallest, levels)
        clusters.append(later)
    return clusters


def _touch(earlier: Cluster, later: Cluster) -> bool:
    """Less than a sigma of baseline between two peaks is none, and nor is a tall peak's flank."""
    one, other = earlier.members[-1].apex, later.members[0].apex
    gap = later.start.at - earlier.end.at
    if gap <= (one.sigma + other.sigma) / 2:
        return True
    if _is_dwarfed(other, one, earlier.end, gap) or _is_dwarfed(one, other, later.start, gap):
        return True
    if not (one.is_on_flank or other.is_on_flank):
        return False
    # Levels in order, from the tall peak's far foot to the small one's.
    levels = (*earlier.levels, *later.levels)
    tall, small, foot = earlier.tallest, other, earlier.end
    if one.height < other.height:
        levels, tall, small, foot = levels[::-1], later.tallest, one, later.start
    return (
        small.is_on_flank
        and gap < abs(foot.at - tall.at) / 2
        and levels[0] < levels[1] > levels[2] > levels[3]
        and levels[1] - levels[0] > small.height
        and tall.height > _TALL_OVER_SHOULDER * small.height
    )


def _is_dwarfed(small: Apex, tall: Apex, foot: Foot, gap: float) -> bool:
    """Where a tall peak ends, there is enough of it left to lift the foot of a tiny one."""
    return tall.height > _DWARFS * small.height and gap < abs(foot.at - tall.at) / 2


def _position(foot: Foot) -> float:
    return foot.at


def without_pedestals(cluster: Cluster, sums: Sums, signal: Signal) -> list[Cluster]:
    """The cluster, broken at valleys that are too high to be made by its peaks' flanks."""
    members = cluster.members
    if len(members) == 1:
        return [cluster]
    line = cluster.line
    valleys = [valley_between(a.outline, b.outline, line, signal) for a, b in pairwise(members)]
    places = [at for at, _ in valleys]
    from_before = _highest_flanks([member.apex for member in members], places)
    from_after = _highest_flanks([member.apex for member in members[::-1]], places[::-1])[::-1]
    rise = abs(cluster.levels[1] - cluster.levels[0])
    breaks = [
        number
        for number, (_, height) in enumerate(valleys, 1)
        if height > from_before[number - 1] + from_after[number - 1]
        or _is_sag(members[number - 1].apex, members[number].apex, valleys[number - 1], rise)
    ]
    if not breaks:
        return [cluster]
    limits = [cluster.start.at, *places, cluster.end.at]
    return [
        _regrown(members[first:stop], limits[first], limits[stop], sums)
        for first, stop in pairwise([0, *breaks, len(members)])
    ]


def _is_sag(one: Apex, other: Apex, valley: Point, rise: float) -> bool:
    """A gradient is seldom straight. On one, a low valley is fused only if the peaks are close."""
    at, height = valley
    overlap = sum(3 * a.height * exp(-(((at - a.at) / a.sigma) ** 2) / 4) for a in (one, other))
    return overlap < height < rise / 10


def _highest_flanks(apexes: list[Apex], valleys: list[float]) -> list[float]:
    """For each valley, the most that the flank of one apex before it could be there."""
    heights, highest = [], apexes[0]
    for apex, at in zip(apexes, valleys, strict=False):
        highest = max(highest, apex, key=lambda apex: _flank(apex, at))
        heights.append(_flank(highest, at))
    return heights


def _flank(apex: Apex, at: float) -> float:
    """A generous bound: a slow exponential tail, on top of a Lorentzian one."""
    sigmas = abs(at - apex.at) / apex.sigma
    return apex.height * (MOST_LIFT * exp(-sigmas / _SLOWEST_TAIL_SIGMAS) + 1 / (1 + sigmas**2))


def _regrown(members: list[Member], first: float, last: float, sums: Sums) -> Cluster:
    """A cluster of these members that stays between two positions."""
    start = min((member.start for member in members), key=_position).copy()
    end = max((member.end for member in members), key=_position).copy()
    start.at, end.at = max(start.at, first), min(end.at, last)
    start.stop, end.stop = first, last
    tallest = max((member.apex for member in members), key=lambda apex: apex.height)
    levels = sums.grow(start, end, tallest.at, (MOST_LIFT + 1) * tallest.height)
    if len(members) == 1:
        outline = members[0].outline
        outline.start, outline.end = start.at, end.at
        outline.start_level, outline.end_level = levels
    return Cluster(members, start, end, tallest, levels)
