"""Events that say where peaks start, end, divide and join."""

from core_ext import events
from core_ext.errors import InputError
from core_ext.integration.baselines import ends_of, restretch
from core_ext.integration.outline import Code, Mark, Outline, fused_groups
from core_ext.integration.riders import adopt
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal


def with_limit_events(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    timeline, signal = work.timeline, work.signal
    for _, at, _ in timeline.each(events.ForcedStart):
        if later := [outline for outline in outlines if outline.apex > at]:
            move_start(outlines, later[0], at, Code.FORCED, signal)
    for _, at, _ in timeline.each(events.ForcedStop):
        if earlier := [outline for outline in outlines if outline.apex < at]:
            move_end(outlines, earlier[-1], at, Code.FORCED, signal)
    for _, start, end in timeline.each(events.DropLine):
        split(outlines, start, Code.FORCED, signal)
        split(outlines, end, Code.FORCED, signal)
        outlines = _merged(outlines, events.Merge(), start + 1e-6, end - 1e-6, signal)
    for event, start, end in timeline.each(events.Merge):
        outlines = _merged(outlines, event, start, end, signal)
    return outlines


def with_forced_peaks(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for event, start, end in work.timeline.each(events.ForcedPeak):
        levels = work.signal.level(start), work.signal.level(end)
        try:
            outlines = with_peak(outlines, start, end, levels, Code.FORCED, work.signal)
        except InputError as error:
            work.notes.append(f"No peak was made by {event}: {error}.")
    return outlines


def with_sums(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for _, start, end in work.timeline.each(events.AreaSum):
        parts = [o for o in outlines if start <= o.apex <= end and o.sign > 0 and not o.parts]
        if not parts:
            continue
        first, last = parts[0], max(parts, key=lambda part: part.end)
        total = Outline(
            first.start,
            last.end,
            first.start_level,
            last.end_level,
            first.apex,
            first.sigma,
            first.height,
            first.noise,
            first.start_code,
            last.end_code,
            mark=Mark.SUM,
            parts=parts,
        )
        summed = set(parts)
        outlines = [total if o is first else o for o in outlines if o is first or o not in summed]
    return outlines


def split(outlines: list[Outline], at: float, code: str, signal: Signal) -> bool:
    """Put a drop line in the outline that holds a position. False if none does."""
    for index, outline in enumerate(outlines):
        if outline.start < at < outline.end:
            later = outline.split(at, code)
            outline.find_apex(signal)
            later.find_apex(signal)
            outlines.insert(index + 1, later)
            return True
    return False


def move_start(
    outlines: list[Outline], outline: Outline, to: float, code: str, signal: Signal
) -> None:
    """A drop line slides along its baseline. Any other end takes the baseline with it."""
    group = next(group for group in fused_groups(outlines) if outline in group)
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
    group = next(group for group in fused_groups(outlines) if outline in group)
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
        outside = [r for r in outline.riders if r.end <= start or end <= r.start]
        if outline.end <= start or end <= outline.start:
            kept.append(outline)
        elif start <= outline.apex <= end:
            kept += outside
        elif outline.start <= start and end <= outline.end and outline.is_plain:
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
        if before is None or before.sign != outline.sign:
            joins = False
        elif event.across_baseline:
            joins = start <= before.apex and outline.apex <= end
        else:
            joins = before.is_fused and before.end == outline.start and start <= before.end <= end
        if before and joins:
            if event.time_of == "first":
                before.apex_range = before.apex_range or (before.start, before.end)
            join(before, outline, signal)
        else:
            merged.append(outline)
    for outline in merged:
        outline.riders = [rider for rider in outline.riders if not start <= rider.apex <= end]
    return merged


def join(earlier: Outline, later: Outline, signal: Signal) -> None:
    """Make `earlier` one peak of the two."""
    is_taller = later.clearance(signal, later.apex) > earlier.clearance(signal, earlier.apex)
    if earlier.apex_range and earlier.apex_range[0] == earlier.apex_range[1]:
        earlier.apex_range = None
    if is_taller and not earlier.apex_range:
        earlier.apex, earlier.sigma = later.apex, later.sigma
    earlier.absorb(later)
