"""From apexes to outlines: baselines are grown outwards, fused, and divided again."""

from collections.abc import Sequence
from math import sqrt, tau

from core_ext.events import Skim
from core_ext.integration.false_apexes import is_mere_bend, without_steps
from core_ext.integration.fusion import MOST_LIFT, Cluster, Member, fused, without_pedestals
from core_ext.integration.outline import Code, Outline, fused_groups
from core_ext.integration.riders import kept_apart, with_riders
from core_ext.integration.valleys import divided
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Apex, Foot, Signal, Sums
from core_ext.result import Flag

_FOOT_SIGMAS = 2.5
# Noise on a peak that is above this share of its height is more than the baseline's.
_ROUGH = 0.01
_NOISY = 0.08
_PARENT_OVER_RIDER = 10
_FARTHEST_PARENT = 20
# A baseline is doubtful if it could be out by this share of the peak's height.
_DOUBTFUL = 0.25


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
        members = without_steps(self._members(apexes, sums, signal.last), signal)
        for cluster in fused(members, sums):
            for part in without_pedestals(cluster, sums, signal):
                peaks = [part.members[0].outline]
                if len(part.members) > 1:
                    peaks = []
                    riders: list[Outline] = []
                    for index, member in enumerate(part.members):
                        rides = self._may_skim(member) and _is_on_a_tail(part, index, signal)
                        (riders if rides else peaks).append(member.outline)
                    peaks = divided(peaks, part.start.at, part.end.at, part.line, signal)
                    peaks = with_riders(peaks, riders)
                elif is_mere_bend(part.members[0], signal):
                    continue
                _flag_doubtful_ends(peaks, part)
                outlines += peaks
        return kept_apart(outlines)

    def _may_skim(self, member: Member) -> bool:
        """Not where an event is sure to skim the peak, in its own way."""
        side = "rear" if member.outline.start_level > member.outline.end_level else "front"
        return self._skim_riders and not any(
            start <= member.apex.at <= end
            and skim.side in (side, "both")
            and (skim.shape, skim.height_ratio, skim.valley_ratio) == ("exponential", 0, None)
            for skim, start, end in self._skims
        )

    def _members(self, apexes: Sequence[Apex], sums: Sums, last: float) -> list[Member]:
        scales, timeline = self._work.scales, self._work.timeline
        liftoff, touchdown = self._liftoff_pct / 100, self._touchdown_pct / 100
        members, has_events = [], bool(timeline)
        for number, apex in enumerate(apexes):
            before, after = 0.0, last
            if number:
                before = apexes[number - 1].right + _FOOT_SIGMAS * apexes[number - 1].sigma
            if number + 1 < len(apexes):
                after = apexes[number + 1].left - _FOOT_SIGMAS * apexes[number + 1].sigma
            at, height, scale = apex.at, apex.height, scales.levels[apex.level]
            noise = foot_noise = scales.noise[apex.level]
            # Where noise grows with the signal, a wiggle is neither a foot nor a valley.
            if apex.white_noise > _ROUGH * height:
                noise, foot_noise = max(noise, apex.roughness), max(noise, apex.white_noise)
            if has_events:
                liftoff = timeline.value("liftoff_pct", at, self._liftoff_pct) / 100
                touchdown = timeline.value("touchdown_pct", at, self._touchdown_pct) / 100
            bunch, bunch_noise = scale.bunch, foot_noise / scale.noise_gain
            start = Foot(-1, at, apex.left, bunch, height, bunch_noise, liftoff, before)
            end = Foot(1, at, apex.right, bunch, height, bunch_noise, touchdown, after)
            levels = sums.grow(start, end, at, MOST_LIFT * height)
            outline = Outline(start.at, end.at, *levels, at, apex.sigma, height, noise)
            if apex.roughness > _NOISY * height:
                outline.add_flags([Flag.NOISY])
            members.append(Member(apex, start, end, outline))
        return members


def _is_on_a_tail(cluster: Cluster, index: int, signal: Signal) -> bool:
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


def _flag_doubtful_ends(outlines: list[Outline], cluster: Cluster) -> None:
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
