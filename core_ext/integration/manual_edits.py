"""Replaying manual edits. Every limit that an edit makes or moves has a lower-case letter."""

from collections.abc import Sequence
from functools import partial
from math import isclose

from core_ext import edits
from core_ext.edits import Edit
from core_ext.errors import InputError
from core_ext.integration import limits
from core_ext.integration.baselines import confine, put_on_line
from core_ext.integration.measurement import measured
from core_ext.integration.outline import Code, Outline, line_through
from core_ext.integration.riders import keeping_riders, with_apex_in
from core_ext.integration.workpiece import Workpiece

_ON_BASELINE, _DROP_LINE = Code.BASELINE.lower(), Code.VALLEY.lower()


def with_edits(outlines: list[Outline], given: Sequence[Edit], work: Workpiece) -> list[Outline]:
    """Raises InputError, naming the edit, if one cannot be made: none is skipped in silence."""
    # Names come last, so that each is known to have a peak in the end.
    in_order = sorted(enumerate(given, 1), key=lambda each: isinstance(each[1], edits.NamePeak))
    for number, edit in in_order:
        peaks = [peak for outline in outlines for peak in outline.family()]
        starts = {(peak.start, peak.start_level) for peak in peaks}
        ends = {(peak.end, peak.end_level) for peak in peaks}
        riders = {peak: _riders_of(peak) for peak in peaks}
        try:
            outlines = keeping_riders(partial(_edited, edit=edit, work=work), outlines)
            for peak in (peak for outline in outlines for peak in outline.family()):
                has_other_riders = peak in riders and riders[peak] != _riders_of(peak)
                is_new_start = has_other_riders or (peak.start, peak.start_level) not in starts
                is_new_end = has_other_riders or (peak.end, peak.end_level) not in ends
                peak.start_code = peak.start_code.lower() if is_new_start else peak.start_code
                peak.end_code = peak.end_code.lower() if is_new_end else peak.end_code
                if (is_new_start or is_new_end) and not measured(peak, work).area > 0:
                    raise InputError("it would leave a peak with no area above its baseline")
        except InputError as error:
            raise InputError(f"edits[{number}] ({edit}): {error}") from None
    return outlines


def _riders_of(peak: Outline) -> list[tuple[float, ...]]:
    return [(rider.start, rider.end, rider.start_level, rider.end_level) for rider in peak.riders]


def _edited(outlines: list[Outline], edit: Edit, work: Workpiece) -> list[Outline]:
    signal = work.signal
    if isinstance(edit, edits.AddPeak | edits.MoveBaseline):
        start, end = _point(edit.start_min, work), _point(edit.end_min, work)
        levels = _level(edit.start_level, start, work), _level(edit.end_level, end, work)
        for outline in outlines:
            if outline.start < end and start < outline.end:
                _require_editable(outline)
        if isinstance(edit, edits.AddPeak):
            return limits.with_peak(outlines, start, end, levels, _ON_BASELINE, signal)
        _move_baseline(outlines, start, end, levels, work)
        return outlines

    at = _point(edit.at_min, work)
    siblings, peak, parent = _peak_at(outlines, at)
    if isinstance(edit, edits.DeletePeak | edits.MoveStart | edits.MoveEnd | edits.NamePeak):
        # Replayed under another method, an edit of a lost rider must not fall on its parent.
        apex = measured(peak, work).apex
        if abs(at - apex) > peak.sigma / 2 + 1:
            raise InputError(
                "no peak has that retention time; the one there has"
                f" {work.trace.minutes(apex):.3f} min"
            )
    if isinstance(edit, edits.NamePeak):
        return outlines
    if isinstance(edit, edits.DeletePeak):
        index, peak.is_listed = siblings.index(peak), False
        siblings[index : index + 1] = [rider for rider in peak.riders if rider.is_listed]
        siblings.sort(key=lambda outline: outline.start)
        return outlines
    _require_editable(peak)
    if isinstance(edit, edits.SplitPeak):
        if not limits.split(siblings, at, _DROP_LINE, signal):
            raise InputError("there is a limit there already")
    elif isinstance(edit, edits.JoinPeaks):
        _join(siblings, peak, at, work)
    else:
        _move(siblings, peak, parent, edit, work)
    return outlines


def _point(minutes: float, work: Workpiece) -> float:
    trace, last = work.trace, work.signal.last
    if not -0.5 <= (point := trace.point(minutes)) <= last + 0.5:
        raise InputError(
            f"{minutes:g} min is outside the trace,"
            f" which runs from {trace.minutes(0):g} to {trace.minutes(last):g} min"
        )
    return min(max(point, 0.0), last)


def _level(given: float | None, at: float, work: Workpiece) -> float:
    if given is None:
        return work.signal.level(at)
    background = work.trace.background
    return given if background is None else given - float(background[round(at)])


def _peak_at(outlines: list[Outline], at: float) -> tuple[list[Outline], Outline, Outline | None]:
    """The uppermost peak at a position, the list that holds it, and the peak that it rides on."""
    siblings, parent = outlines, None
    found: tuple[list[Outline], Outline, Outline | None] | None = None
    while holding := [peak for peak in siblings if peak.is_listed and peak.start <= at <= peak.end]:
        peak = min(holding, key=lambda peak: abs(peak.apex - at))
        found = siblings, peak, parent
        siblings, parent = peak.riders, peak
    if found is None:
        raise InputError("there is no peak at that time")
    return found


def _require_editable(peak: Outline) -> None:
    if not peak.is_editable:
        raise InputError("a fitted or summed peak can only be deleted")


def _move_baseline(
    outlines: list[Outline], start: float, end: float, levels: tuple[float, float], work: Workpiece
) -> None:
    """The peaks whose apexes are in the range stand on the line, and reach to its ends."""
    if not (found := with_apex_in(outlines, start, end)):
        raise InputError("no peak has its apex in that range")
    line = line_through(start, levels[0], end, levels[1])
    for chosen, siblings, parent in found:
        confine(siblings, chosen, start, end)
        first, last = chosen[0], chosen[-1]
        low, high = (max(start, parent.start), min(end, parent.end)) if parent else (start, end)
        earlier = [outline.end for outline in siblings if outline.apex < start]
        later = [outline.start for outline in siblings if outline.apex > end]
        first.set_limits(min(first.start, max([low, *earlier])), first.end)
        last.set_limits(last.start, max(last.end, min([high, *later])))
        put_on_line(chosen, line, _ON_BASELINE, work.signal)
        if any(outline.start >= outline.end for outline in chosen):
            raise InputError("the line passes over the top of a peak")


def _join(siblings: list[Outline], peak: Outline, at: float, work: Workpiece) -> None:
    index = siblings.index(peak)
    pairs = [
        (one, other)
        for one, other in zip(
            siblings[max(0, index - 1) : index + 1], siblings[max(1, index) :], strict=False
        )
        if one.end == other.start
        and one.sign == other.sign
        and one.is_editable
        and other.is_editable
        and isclose(one.end_level, other.start_level, abs_tol=1e-9 * one.height)
    ]
    if not pairs:
        raise InputError("the peak has no drop line")
    one, other = min(pairs, key=lambda pair: abs(pair[0].end - at))
    if abs(one.end - at) > min(one.sigma, other.sigma) + 1:
        raise InputError(f"the nearest drop line is at {work.trace.minutes(one.end):.3f} min")
    limits.join(one, other, work.signal)
    one.start_code, one.end_code = one.start_code.lower(), one.end_code.lower()
    siblings.remove(other)


def _move(
    siblings: list[Outline],
    peak: Outline,
    parent: Outline | None,
    edit: edits.MoveStart | edits.MoveEnd,
    work: Workpiece,
) -> None:
    to, index = _point(edit.to_min, work), siblings.index(peak)
    if parent and not parent.start <= to <= parent.end:
        raise InputError("a rider cannot leave the peak that it stands on")
    if isinstance(edit, edits.MoveStart):
        other = siblings[index - 1] if index else None
        is_drop_line = bool(other and other.is_fused and other.end == peak.start)
        is_possible = to < peak.apex and not (other and to <= other.apex)
        move = limits.move_start
    else:
        other = siblings[index + 1] if index + 1 < len(siblings) else None
        is_drop_line = bool(other and peak.is_fused and other.start == peak.end)
        is_possible = to > peak.apex and not (other and to >= other.apex)
        move = limits.move_end
    if not is_possible:
        raise InputError("a limit cannot be moved past an apex")
    if other and other.start < to < other.end:
        _require_editable(other)
    move(siblings, peak, to, _DROP_LINE if is_drop_line else _ON_BASELINE, work.signal)
