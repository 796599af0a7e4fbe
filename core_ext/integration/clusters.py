"""From apexes to clusters: baselines are grown outwards, and fused where they meet."""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, sqrt, tau

from msgspec import Struct

from core_ext.events import Skim
from core_ext.integration.outline import Code, Line, Outline, fused_groups, line_through
from core_ext.integration.riders import kept_apart, with_riders
from core_ext.integration.scales import NOISE_GAIN
from core_ext.integration.valleys import Point, divided, valley_between
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Apex, Foot, Signal, Sums
from core_ext.result import Flag

_FOOT_SIGMAS = 2.5
# Overlapping flanks lift a peak by at most this many times the height that its curvature shows.
# Anything higher stands on a hump or a gradient.
_MOST_LIFT = 5
_LEAST_HEIGHT_SHARE = 0.3
_ROUGH = 0.01
_SLOWEST_TAIL_SIGMAS = 3
_PARENT_OVER_RIDER = 10
_FARTHEST_PARENT = 20
# A baseline is doubtful if it could be out by this share of the peak's height.
_DOUBTFUL = 0.25


class _Member(Struct, gc=False):
    """A peak, and its outline on the baseline that it would have alone."""

    apex: Apex
    start: Foot
    end: Foot
    outline: Outline


class _Cluster(Struct, gc=False):
    members: list[_Member]
    start: Foot
    end: Foot
    tallest: Apex
    levels: tuple[float, float]

    @property
    def line(self) -> Line:
        return line_through(self.start.at, self.levels[0], self.end.at, self.levels[1])


class Clustering:
    def __init__(
        self, work: Workpiece, liftoff_pct: float, touchdown_pct: float, *, skim_riders: bool
    ) -> None:
        self._work = work
        self._liftoff_pct, self._touchdown_pct = liftoff_pct, touchdown_pct
        self._skim_riders = skim_riders
        self._skims = work.timeline.each(Skim)

    def outlines(self, apexes: Sequence[Apex], sums: Sums, signal: Signal) -> list[Outline]:
        """`sums` and `signal` are of the trace that the baselines are to follow."""
        outlines: list[Outline] = []
        for cluster in _fused(self._members(apexes, sums, signal.last), sums):
            for part in _without_pedestals(cluster, sums, signal):
                peaks = [part.members[0].outline]
                if len(part.members) > 1:
                    peaks = []
                    riders: list[Outline] = []
                    for index, member in enumerate(part.members):
                        rides = self._may_skim(member) and _is_on_a_tail(part, index, signal)
                        (riders if rides else peaks).append(member.outline)
                    peaks = divided(peaks, part.start.at, part.end.at, part.line, signal)
                    peaks = with_riders(peaks, riders)
                elif _is_mere_bend(part.members[0], signal):
                    continue
                _flag_doubtful_ends(peaks, part)
                outlines += peaks
        return kept_apart(outlines)

    def _may_skim(self, member: _Member) -> bool:
        """Not where an event is sure to skim the peak, in its own way."""
        side = "rear" if member.outline.start_level > member.outline.end_level else "front"
        return self._skim_riders and not any(
            start <= member.apex.at <= end
            and skim.side in (side, "both")
            and (skim.shape, skim.height_ratio, skim.valley_ratio) == ("exponential", 0, None)
            for skim, start, end in self._skims
        )

    def _members(self, apexes: Sequence[Apex], sums: Sums, last: float) -> list[_Member]:
        scales, timeline = self._work.scales, self._work.timeline
        members = []
        for number, apex in enumerate(apexes):
            before, after = 0.0, last
            if number:
                before = apexes[number - 1].right + _FOOT_SIGMAS * apexes[number - 1].sigma
            if number + 1 < len(apexes):
                after = apexes[number + 1].left - _FOOT_SIGMAS * apexes[number + 1].sigma
            bunch, noise = scales.levels[apex.level].bunch, scales.bunch_noise(apex.level)
            # Where noise grows with the signal, the foot must not stop at a wiggle of the flank.
            if apex.white_noise > _ROUGH * apex.height:
                noise = max(noise, apex.white_noise / NOISE_GAIN)
            liftoff = timeline.value("liftoff_pct", apex.at, self._liftoff_pct) / 100
            touchdown = timeline.value("touchdown_pct", apex.at, self._touchdown_pct) / 100
            start = Foot(-1, apex.at, apex.left, bunch, apex.height, noise, liftoff, before)
            end = Foot(1, apex.at, apex.right, bunch, apex.height, noise, touchdown, after)
            levels = sums.grow(start, end, apex.at, _MOST_LIFT * apex.height)
            outline = Outline(
                start.at,
                end.at,
                *levels,
                apex.at,
                apex.sigma,
                apex.height,
                scales.noise[apex.level],
            )
            members.append(_Member(apex, start, end, outline))
        return members


def _is_mere_bend(member: _Member, signal: Signal) -> bool:
    """Between two peaks on a hump, curvature promises a peak that the signal does not hold."""
    own = member.outline
    return own.clearance(signal, own.apex) < _LEAST_HEIGHT_SHARE * member.apex.height


def _is_on_a_tail(cluster: _Cluster, index: int, signal: Signal) -> bool:
    """Whether a peak stands alone on a tall one's flank, where drop lines would double its area."""
    members, line = cluster.members, cluster.line
    own, apex = members[index].outline, members[index].apex
    pedestals = own.start_level - line.at(own.start), own.end_level - line.at(own.end)
    height = own.clearance(signal, own.apex)
    if min(pedestals) <= 0 or height < max(0.1 * max(pedestals), 0.6 * apex.height):
        return False
    if pedestals[0] > pedestals[1]:
        uphill = members[max(0, index - _FARTHEST_PARENT) : index]
        far = members[index + 1].outline.start if index + 1 < len(members) else cluster.end.at
        span, beyond = far - own.start, (own.end, min(far, apex.at + 6 * apex.sigma))
    else:
        uphill = members[index + 1 : index + 1 + _FARTHEST_PARENT]
        far = members[index - 1].outline.end if index else cluster.start.at
        span, beyond = own.end - far, (max(far, apex.at - 6 * apex.sigma), own.start)
    if beyond[1] - beyond[0] < apex.sigma:
        return False
    _, further_on = signal.lowest(*beyond, line.level, line.tilt, 1, own.reach)
    # A flank that falls slowly is no part of the small peak, even if its parent is not far taller.
    ratio = _PARENT_OVER_RIDER / (3 if further_on > max(pedestals) / 2 else 1)
    return further_on * span > height * apex.sigma * sqrt(tau) and any(
        m.apex.height > ratio * height + max(pedestals) and 2 * m.apex.sigma > apex.sigma
        for m in uphill
    )


def _fused(members: list[_Member], sums: Sums) -> list[_Cluster]:
    """Runs of peaks with no baseline between them. Each fusion lets the ends grow further."""
    clusters: list[_Cluster] = []
    for member in members:
        levels = member.outline.start_level, member.outline.end_level
        later = _Cluster([member], member.start, member.end, member.apex, levels)
        while clusters and _touch(clusters[-1], later):
            earlier = clusters.pop()
            earlier.members += later.members
            start = min(earlier.start, later.start, key=_position).copy()
            end = max(earlier.end, later.end, key=_position).copy()
            start.limit, end.limit = earlier.start.limit, later.end.limit
            tallest = max(earlier.tallest, later.tallest, key=lambda apex: apex.height)
            levels = sums.grow(start, end, tallest.at, (_MOST_LIFT + 1) * tallest.height)
            later = _Cluster(earlier.members, start, end, tallest, levels)
        clusters.append(later)
    return clusters


def _touch(earlier: _Cluster, later: _Cluster) -> bool:
    """Less than a sigma of baseline between two peaks is none, and nor is a tall peak's flank."""
    one, other = earlier.members[-1].apex, later.members[0].apex
    gap = later.start.at - earlier.end.at
    if gap <= (one.sigma + other.sigma) / 2:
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
        and tall.height > _PARENT_OVER_RIDER * small.height
    )


def _position(foot: Foot) -> float:
    return foot.at


def _without_pedestals(cluster: _Cluster, sums: Sums, signal: Signal) -> list[_Cluster]:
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
    return apex.height * (_MOST_LIFT * exp(-sigmas / _SLOWEST_TAIL_SIGMAS) + 1 / (1 + sigmas**2))


def _regrown(members: list[_Member], first: float, last: float, sums: Sums) -> _Cluster:
    """A cluster of these members that stays between two positions."""
    start = min((member.start for member in members), key=_position).copy()
    end = max((member.end for member in members), key=_position).copy()
    start.at, end.at = max(start.at, first), min(end.at, last)
    start.stop, end.stop = first, last
    tallest = max((member.apex for member in members), key=lambda apex: apex.height)
    levels = sums.grow(start, end, tallest.at, (_MOST_LIFT + 1) * tallest.height)
    if len(members) == 1:
        outline = members[0].outline
        outline.start, outline.end = start.at, end.at
        outline.start_level, outline.end_level = levels
    return _Cluster(members, start, end, tallest, levels)


def _flag_doubtful_ends(outlines: list[Outline], cluster: _Cluster) -> None:
    start, end = cluster.start, cluster.end
    # How far the baseline would be out at one end if it went on as the signal beyond the other.
    doubt = max(start.mismatch, end.mismatch) * (end.at - start.at)
    if not (start.is_cut_off or end.is_cut_off or doubt > _DOUBTFUL * cluster.tallest.height):
        return
    groups = list(fused_groups(outlines))
    if start.is_cut_off:
        outlines[0].start_code = Code.EDGE
    if end.is_cut_off:
        outlines[-1].end_code = Code.EDGE
    for foot, group in ((start, groups[0]), (end, groups[-1])):
        if (
            foot.is_cut_off
            or foot.mismatch * (end.at - start.at) > _DOUBTFUL * cluster.tallest.height
        ):
            for outline in group:
                outline.add_flags([Flag.TRUNCATED if foot.is_cut_off else Flag.UNSTEADY_BASELINE])
