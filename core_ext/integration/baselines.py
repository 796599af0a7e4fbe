"""Events that place the baseline."""

from collections.abc import Collection
from itertools import pairwise

from core_ext import events
from core_ext.events import BaselineEvent
from core_ext.integration.outline import (
    Code,
    Line,
    Outline,
    Point,
    ends_of,
    fused_groups,
    line_through,
)
from core_ext.integration.riders import tiers, with_apex_in
from core_ext.integration.valleys import taut_thread
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal
from core_ext.result import Flag

# A baseline that the method or the user has placed is no longer in doubt for these reasons.
_SETTLED = (Flag.UNSTEADY_BASELINE,)


def with_baseline_events(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    timeline, signal = work.timeline, work.signal
    for through_valleys, start, end in timeline.each(events.ValleyToValley):
        for group in fused_groups(outlines):
            _valley_to_valley(group, through_valleys.peak_to_valley, start, end, signal)
    for _, at, _ in timeline.each(events.ResetAtValley):
        _reset_at_valley(outlines, at, signal)
    for _, at, _ in timeline.each(events.ResetBaseline):
        _reset(outlines, at, signal)
    for event, start, end in timeline.each(BaselineEvent):
        for chosen, siblings, _ in with_apex_in(outlines, start, end):
            first, last = (chosen[0].start, chosen[-1].end) if event.by == "peak" else (start, end)
            code = Code.FORCED if isinstance(event, events.ForcedBaseline) else Code.HORIZONTAL
            line = _line_of(event, first, last, work)
            confine(siblings, chosen, first, last)
            put_on_line(chosen, line, code, signal)
    for siblings, _ in tiers(outlines):
        work.lost += [peak.apex for peak in siblings if peak.start >= peak.end]
        siblings[:] = [peak for peak in siblings if peak.start < peak.end]
    return outlines


def _line_of(event: BaselineEvent, start: float, end: float, work: Workpiece) -> Line:
    signal, reach = work.signal, round(event.average_s * work.trace.rate_hz)
    match event:
        case events.HorizontalBaseline():
            return Line(signal.level(start, reach), 0.0)
        case events.BackwardBaseline():
            return Line(signal.level(end, reach), 0.0)
        case events.LowestPointBaseline():
            return Line(signal.lowest(start, end, 0, 0, 1, reach)[1], 0.0)
    return line_through(start, signal.level(start, reach), end, signal.level(end, reach))


def confine(outlines: list[Outline], chosen: list[Outline], start: float, end: float) -> None:
    """Cut a run of outlines back to a range. Fused neighbours get what is cut off."""
    first, last = chosen[0], chosen[-1]
    for other in outlines:
        if other.is_fused and other.end == first.start < start:
            other.set_limits(other.start, start)
        if last.is_fused and other.start == last.end > end:
            other.set_limits(end, other.end)
    first.set_limits(max(first.start, start), first.end)
    last.set_limits(last.start, min(last.end, end))


def put_on_line(outlines: list[Outline], line: Line, code: str, signal: Signal) -> None:
    """Give outlines a new baseline, and `code` to those of their ends that are not drop lines."""
    for group in fused_groups(outlines):
        group[0].start_code = code
        group[-1].end_code = code
    outlines[-1].is_fused = False
    for outline in outlines:
        outline.stand_on(line)
        outline.flags = tuple(flag for flag in outline.flags if flag not in _SETTLED)
        trim(outline, signal)


def trim(outline: Outline, signal: Signal, held: float | None = None) -> None:
    """Move the ends inwards to where the signal crosses the baseline, if it passes under it."""
    line, sign = outline.line, outline.sign
    limits = [outline.start, outline.end]
    # An apex on a limit that the line now passes through is clear of it by rounding at most.
    if outline.clearance(signal, outline.apex) <= outline.noise:
        outline.find_apex(signal)
    for side, limit in enumerate(limits):
        low, high = sorted((limit, outline.apex))
        _, least = signal.lowest(low, high, line.level, line.tilt, sign, outline.reach)
        if least < -3 * outline.noise and limit != held:
            limits[side] = signal.crossing(outline.apex, limit, line.level, line.tilt, sign)
    if limits != [outline.start, outline.end]:
        outline.set_limits(*limits)


def restretch(
    group: list[Outline],
    start: Point,
    end: Point,
    signal: Signal,
    pinned: Collection[int] = (),
    held: float | None = None,
) -> None:
    """Put a group on a taut baseline between two points, through the drop lines that are `pinned`.

    Drop line n is the one before outline n. Others become anchors only to keep the line under them.
    A limit at `held` is not trimmed.
    """
    sign = group[0].sign
    corners = (
        [start]
        + [
            (later.start, signal.level(later.start, min(earlier.reach, later.reach)))
            for earlier, later in pairwise(group)
        ]
        + [end]
    )
    upright = [(at, sign * level) for at, level in corners]
    anchors = [0]
    for first, stop in pairwise([0, *sorted(pinned), len(group)]):
        touched = taut_thread(upright[first : stop + 1], [0.0] * (stop - first))
        anchors += [first + number for number in touched[1:]]
    for first, stop in pairwise(anchors):
        line = line_through(*corners[first], *corners[stop])
        if stop < len(group):
            group[stop - 1].end_code = group[stop].start_code = Code.BASELINE
            group[stop - 1].is_fused = False
        for outline in group[first:stop]:
            outline.stand_on(line)
            trim(outline, signal, held)


def _valley_to_valley(
    group: list[Outline], least_ratio: float, start: float, end: float, signal: Signal
) -> None:
    pinned = [
        number
        for number, (one, other) in enumerate(pairwise(group), 1)
        if start <= one.end <= end
        and one.end_code == Code.VALLEY
        and min(one.clearance(signal, one.apex), other.clearance(signal, other.apex))
        >= least_ratio * one.clearance(signal, one.end)
    ]
    if pinned:
        restretch(group, *ends_of(group), signal, pinned)


def _reset_at_valley(outlines: list[Outline], at: float, signal: Signal) -> None:
    for group in fused_groups(outlines):
        for number, outline in enumerate(group[1:], 1):
            if outline.start >= at and outline.start_code == Code.VALLEY:
                restretch(group, *ends_of(group), signal, [number])
                return


def _reset(outlines: list[Outline], at: float, signal: Signal) -> None:
    """The peaks whose apexes come before the time end there, and the others start there."""
    for group in fused_groups(outlines):
        if not group[0].start < at < group[-1].end:
            continue
        start, end = ends_of(group)
        here = (at, signal.level(at))
        before = [outline for outline in group if outline.apex < at]
        after = group[len(before) :]
        if before:
            before[-1].set_limits(before[-1].start, at)
            before[-1].end_code, before[-1].is_fused = Code.FORCED, False
            restretch(before, start, here, signal)
        if after:
            after[0].set_limits(at, after[0].end)
            after[0].start_code = Code.FORCED
            restretch(after, here, end, signal)
