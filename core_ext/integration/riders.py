"""Peaks that stand on other peaks."""

from bisect import bisect_right, insort
from collections.abc import Callable
from operator import attrgetter

from core_ext.integration.outline import Code, Outline

_start = attrgetter("start")


def with_riders(parents: list[Outline], riders: list[Outline]) -> list[Outline]:
    """Put each rider, which has its own baseline, on the parent that holds its apex, if any."""
    if not riders:
        return parents
    alone = []
    for rider in kept_apart(riders):
        index = bisect_right(parents, rider.apex, key=_start) - 1
        if index < 0 or rider.apex >= parents[index].end or not parents[index].is_plain:
            alone.append(rider)
        elif _make_room(parents, index, rider):
            adopt(parents[index], rider)
    return kept_apart(sorted(parents + alone, key=lambda outline: outline.apex))


def adopt(parent: Outline, rider: Outline) -> None:
    if rider.start_code == Code.BASELINE:
        rider.start_code = Code.TANGENT
    if rider.end_code == Code.BASELINE:
        rider.end_code = Code.TANGENT
    for peak in (rider, *rider.riders):
        insort(parent.riders, peak, key=_start)
    rider.riders = []


def _make_room(parents: list[Outline], index: int, rider: Outline) -> bool:
    """Widen a parent to hold a rider, or else cut the rider back. False if its place is taken."""
    parent = parents[index]
    before, after = parents[max(0, index - 1) : index], parents[index + 1 : index + 2]
    start, end = rider.start, rider.end
    if any(max([other.apex, *(r.end for r in other.riders[-1:])]) > start for other in before):
        start = max(start, parent.start)
    if any(min([other.apex, *(r.start for r in other.riders[:1])]) < end for other in after):
        end = min(end, parent.end)
    place = bisect_right(parent.riders, rider.apex, key=_start)
    for other in parent.riders[max(0, place - 1) : place + 1]:
        if other.start <= rider.apex <= other.end:
            return False
        if other.end < rider.apex:
            start = max(start, other.end)
        else:
            end = min(end, other.start)
    rider.set_limits(start, end)
    parent.set_limits(min(parent.start, start), max(parent.end, end))
    for other in before:
        other.set_limits(other.start, min(other.end, parent.start))
    for other in after:
        other.set_limits(max(other.start, parent.end), other.end)
    return True


def kept_apart(outlines: list[Outline]) -> list[Outline]:
    """Outlines in order of their apexes, with any overlap given to the narrower of the two."""
    kept: list[Outline] = []
    for outline in outlines:
        if kept and kept[-1].end > outline.start and not (kept[-1].mark or outline.mark):
            before = kept[-1]
            at = before.end if before.sigma < outline.sigma else outline.start
            at = min(max(at, before.apex), outline.apex)
            before.set_limits(before.start, at)
            outline.set_limits(at, outline.end)
        kept.append(outline)
    return kept


def tiers(outlines: list[Outline]) -> list[tuple[list[Outline], Outline | None]]:
    """The list itself and every list of riders, each with its parent. Riders come after it."""
    parents = [peak for outline in outlines for peak in outline.family() if peak.riders]
    return [(outlines, None), *((parent.riders, parent) for parent in parents)]


def with_apex_in(
    outlines: list[Outline], start: float, end: float
) -> list[tuple[list[Outline], list[Outline], Outline | None]]:
    """For each tier, the listed peaks in a range, their list and their parent.

    Riders count only if their parent is outside the range: otherwise they go with it.
    """
    return [
        (chosen, siblings, parent)
        for siblings, parent in tiers(outlines)
        if not (parent and start <= parent.apex <= end)
        and (chosen := [peak for peak in siblings if peak.is_listed and start <= peak.apex <= end])
    ]


def keeping_riders(
    change: Callable[[list[Outline]], list[Outline]], outlines: list[Outline]
) -> list[Outline]:
    """Make a change, and find a new place for the riders whose parents it has cut back.

    A change that means to remove a rider must unlist it.
    """
    riders = [rider for outline in outlines for rider in outline.riders]
    outlines = change(outlines)
    present = {peak for outline in outlines for peak in outline.family()} if riders else set()
    return with_riders(
        outlines, [r for r in riders if r.is_listed and r not in present and r.start < r.end]
    )


def unlist(riders: list[Outline], start: float, end: float) -> list[Outline]:
    """Give up the riders with apexes in a range, and return the others."""
    for rider in riders:
        rider.is_listed &= not start <= rider.apex <= end
    return [rider for rider in riders if not start <= rider.apex <= end]
