"""Events that say where peaks start, end, divide and join."""

import numpy as np
from msgspec import structs

from core_ext import events
from core_ext.errors import InputError
from core_ext.integration.baselines import restretch
from core_ext.integration.measurement import is_peak, measured
from core_ext.integration.outline import Code, Curve, Mark, Outline, ends_of, group_of, line_through
from core_ext.integration.riders import adopt, tiers, unlist, with_apex_in
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal

_GAP_CORNERS = 33


def with_limit_events(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    timeline, signal = work.timeline, work.signal
    for forced, at, _ in [*timeline.each(events.ForcedStart), *timeline.each(events.ForcedStop)]:
        try:
            _force_limit(outlines, at, signal, is_start=isinstance(forced, events.ForcedStart))
        except InputError as error:
            work.notes.append(f"Nothing was done for {forced}: {error}.")
    for _, start, end in timeline.each(events.DropLine):
        split(outlines, start, Code.FORCED, signal)
        if end > start:
            split(outlines, end, Code.FORCED, signal)
            outlines = _merged(outlines, events.Merge(), start + 1e-6, end - 1e-6, signal)
    for event, start, end in timeline.each(events.Merge):
        outlines = _merged(outlines, event, start, end, signal)
    return outlines


def _force_limit(outlines: list[Outline], at: float, signal: Signal, *, is_start: bool) -> None:
    direction = 1 if is_start else -1
    candidates = [
        (direction * (peak.apex - at), peak, siblings)
        for siblings, parent in tiers(outlines)
        if not parent or parent.start <= at <= parent.end
        for peak in siblings
        if peak.is_listed and direction * (peak.apex - at) > 0
    ]
    if not candidates:
        raise InputError(f"there is no peak {'after' if is_start else 'before'} it")
    _, peak, siblings = min(candidates, key=lambda candidate: candidate[0])
    group = group_of(peak, siblings)
    if any(other.start < at < other.end and other not in group for other in siblings):
        raise InputError("that time is on the far side of another peak's apex")
    (move_start if is_start else move_end)(siblings, peak, at, Code.FORCED, signal)


def with_forced_peaks(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for event, start, end in work.timeline.each(events.ForcedPeak):
        levels = work.signal.level(start), work.signal.level(end)
        try:
            outlines = with_peak(outlines, start, end, levels, Code.FORCED, work.signal)
        except InputError as error:
            work.notes.append(f"No peak was made by {event}: {error}.")
    return outlines


def without_slivers(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    """Take back the drop lines of events that cut off no peak, whose area would be lost."""
    refused = []
    for siblings, _ in tiers(outlines):
        kept: list[Outline] = []
        for outline in siblings:
            kept.append(outline)
            while len(kept) > 1 and _is_idle_cut(kept[-2], kept[-1], work):
                if kept[-2].end_code == Code.FORCED:
                    refused.append(kept[-2].end)
                later = kept.pop()
                join(kept[-1], later, work.signal)
        siblings[:] = kept
    work.note_places("A drop line cuts off no peak", sorted(refused), "It was not drawn.")
    return outlines


def _is_idle_cut(earlier: Outline, later: Outline, work: Workpiece) -> bool:
    return (
        earlier.is_cut
        and earlier.is_fused
        and earlier.is_listed
        and later.is_listed
        and earlier.end == later.start
        and abs(earlier.end_level - later.start_level) <= earlier.noise
        and not (_is_peak(earlier, work) and _is_peak(later, work))
    )


def _is_peak(outline: Outline, work: Workpiece) -> bool:
    return is_peak(outline, measured(outline, work))


def with_sums(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for _, start, end in work.timeline.each(events.AreaSum):
        parts = []
        for chosen, siblings, parent in with_apex_in(outlines, start, end):
            for part in (peak for peak in chosen if peak.sign > 0 and not peak.parts):
                if not _is_peak(part, work):
                    continue
                parts.append(part)
                # A rider in the range is in its parent's area. Any other is listed as before.
                part.riders = [
                    r
                    for r in part.riders
                    if not r.is_listed or (not start <= r.apex <= end and _is_peak(r, work))
                ]
                outlines += [rider for rider in part.riders if rider.is_listed and not parent]
                if parent:
                    part.is_listed = False
                else:
                    siblings.remove(part)
        if parts:
            outlines = sorted([*outlines, _sum_of(parts)], key=lambda outline: outline.start)
    return outlines


def _sum_of(parts: list[Outline]) -> Outline:
    parts.sort(key=lambda part: part.start)
    last = max(parts, key=lambda part: part.end)
    return structs.replace(
        parts[0],
        end=last.end,
        end_level=last.end_level,
        end_code=last.end_code,
        is_fused=False,
        is_forced=any(part.is_forced for part in parts),
        is_listed=True,
        keeps_its_area=False,
        mark=Mark.SUM,
        floor=None,
        model=None,
        riders=[],
        parts=parts,
    )


def split(outlines: list[Outline], at: float, code: str, signal: Signal) -> bool:
    """Put a drop line in the uppermost peak that holds a position. False if none does."""
    for siblings, _ in reversed(tiers(outlines)):
        for index, outline in enumerate(siblings):
            if outline.start < at < outline.end:
                later = outline.split(at, code)
                for part in (outline, later):
                    part.find_apex(signal)
                    part.height = min(part.height, part.clearance(signal, part.apex))
                siblings.insert(index + 1, later)
                return True
    return False


def move_start(
    outlines: list[Outline], outline: Outline, to: float, code: str, signal: Signal
) -> None:
    """A drop line slides along its baseline. Any other end takes the baseline with it."""
    group = group_of(outline, outlines)
    index = outlines.index(outline)
    if index and (outline is not group[0] or outlines[index - 1].end > to):
        before = outlines[index - 1]
        before.set_limits(before.start, to)
        before.end_code = code
    outline.set_limits(to, outline.end)
    outline.start_code = code
    if outline is group[0]:
        restretch(group, (to, signal.level(to)), ends_of(group)[1], signal, held=to)


def move_end(
    outlines: list[Outline], outline: Outline, to: float, code: str, signal: Signal
) -> None:
    group = group_of(outline, outlines)
    index = outlines.index(outline) + 1
    if index < len(outlines) and (outline is not group[-1] or outlines[index].start < to):
        after = outlines[index]
        after.set_limits(to, after.end)
        after.start_code = code
    outline.set_limits(outline.start, to)
    outline.end_code = code
    if outline is group[-1]:
        outline.is_fused = False
        restretch(group, ends_of(group)[0], (to, signal.level(to)), signal, held=to)


def with_peak(
    outlines: list[Outline],
    start: float,
    end: float,
    levels: tuple[float, float],
    code: str,
    signal: Signal,
) -> list[Outline]:
    """Add a peak. It replaces those whose apexes it covers, and rides on one that holds it."""
    if end - start < 2:
        raise InputError("it spans fewer than three points of the trace")
    new = Outline(start, end, *levels, (start + end) / 2, (end - start) / 10, 0.0, 0.0, code, code)
    new.is_forced = True
    new.sign = -1.0 if signal.measure(start, end, *levels, 0)[1] < 0 else 1.0
    new.find_apex(signal)
    kept, parent = [], None
    for outline in outlines:
        unlist(outline.riders, start, end)
        outside = [r for r in outline.riders if r.end <= start or end <= r.start]
        if outline.end <= start or end <= outline.start:
            kept.append(outline)
        elif start <= outline.apex <= end:
            if new.sign < 0 < outline.sign:
                raise InputError("the line between its ends passes over most of a peak")
            kept += outside
        elif outline.start <= start and end <= outline.end and outline.is_editable:
            if outline.sign != new.sign:
                raise InputError("the signal there does not rise above the line between its ends")
            parent, outline.riders = outline, outside
            kept.append(outline)
        else:
            if outline.apex < start:
                outline.set_limits(outline.start, start)
                outline.end_code, outline.is_fused = code, False
            else:
                outline.set_limits(end, outline.end)
                outline.start_code = code
            kept.append(outline)
            kept += [rider for rider in outside if rider not in outline.riders]
    if parent:
        adopt(parent, new)
    else:
        kept.append(new)
    return sorted(kept, key=lambda outline: outline.start)


def _merged(
    outlines: list[Outline], event: events.Merge, start: float, end: float, signal: Signal
) -> list[Outline]:
    merged: list[Outline] = []
    for outline in outlines:
        before = merged[-1] if merged else None
        joins = before is not None and (
            (before.is_fused and before.end == outline.start and start <= before.end <= end)
            or (event.across_baseline and start <= before.apex and outline.apex <= end)
        )
        if before and joins and before.sign == outline.sign:
            if event.time_of == "first":
                before.apex_range = before.apex_range or (before.start, before.end)
            join(before, outline, signal)
        else:
            merged.append(outline)
    for outline in merged:
        if start <= outline.apex <= end:
            outline.riders = unlist(outline.riders, start, end)
        elif outline.riders:
            outline.riders = _merged(outline.riders, event, start, end, signal)
    return merged


def join(earlier: Outline, later: Outline, signal: Signal) -> None:
    """Make `earlier` one peak of the two."""
    is_taller = later.clearance(signal, later.apex) > earlier.clearance(signal, earlier.apex)
    if earlier.apex_range and earlier.apex_range[0] == earlier.apex_range[1]:
        earlier.apex_range = None
    if is_taller and not earlier.apex_range:
        earlier.apex, earlier.sigma = later.apex, later.sigma
    if earlier.end < later.start:
        _cross_gap(earlier, later, signal)
    earlier.absorb(later)
    later.is_listed = False


def _cross_gap(earlier: Outline, later: Outline, signal: Signal) -> None:
    """Where one line under both peaks would cut a sagging background, follow that between them."""
    positions = np.linspace(earlier.end, later.start, _GAP_CORNERS)
    reach = int((positions[1] - positions[0]) / 2)
    sign, noise = earlier.sign, max(earlier.noise, later.noise)
    between = np.array([signal.level(at, reach) for at in positions])
    between[[0, -1]] = earlier.end_level, later.start_level
    start, end = ends_of([earlier, later])
    cut = sign * (line_through(*start, *end).at(positions) - between)
    if earlier.floor or later.floor or np.median(cut) > noise:
        straight = np.linspace(between[0], between[-1], _GAP_CORNERS)
        levels = sign * np.minimum(sign * between, sign * straight)
        own = earlier.baseline()
        earlier.floor = Curve(
            np.append(own.positions, positions[1:-1]), np.append(own.levels, levels[1:-1])
        )
