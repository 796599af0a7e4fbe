"""What the apex detector cannot list by curvature, and must not pass over in silence."""

import numpy as np

from core_ext.integration.outline import Code, Outline
from core_ext.integration.workpiece import Workpiece
from core_ext.result import Flag, SettingsUsed

_LARGE_SWING = 25
_TINY_TRACE_POINTS = 24


def whole_trace_as_peak(work: Workpiece) -> list[Outline]:
    """A handful of points that only rise and then only fall leave no room for feet or noise."""
    values, last = work.values, work.signal.last
    if len(values) > _TINY_TRACE_POINTS:
        return []
    top, ends = int(values.argmax()), (float(values[0]), float(values[-1]))
    height, steps = float(values[top]) - max(ends), np.diff(values)
    if height <= np.ptp(values) / 2 or np.any(steps[:top] < 0) or np.any(steps[top:] > 0):
        return []
    flags = (Flag.TRUNCATED.value,)
    return [Outline(0, last, *ends, top, last / 6, height, 0.0, Code.EDGE, Code.EDGE, flags)]


def note_swings(work: Workpiece) -> None:
    """Ripple or smooth noise cannot be told from an endless row of like peaks."""
    if max(work.scales.noise) > _LARGE_SWING * max(work.scales.white_noise, min(work.scales.noise)):
        work.notes.append(
            "The signal swings far beyond its short-term noise, but evenly, as a baseline does."
            " If those are peaks, set width_s and apex_threshold."
        )


def note_unfinished_peaks(outlines: list[Outline], work: Workpiece, used: SettingsUsed) -> None:
    """A peak whose top lies beyond the trace has no apex, and must not go unmentioned."""
    last = work.signal.last
    first_watched, last_watched = work.timeline.uninhibited()
    is_open_start = first_watched == 0 and not (outlines and outlines[0].start <= 0)
    is_open_end = last_watched == last and not (outlines and outlines[-1].end >= last)
    least = max(5 * (used.apex_threshold or 0), 0.01 * work.scales.span)
    step = max(used.width_s * work.trace.rate_hz / 2, 3)
    for is_open, edge, inwards, words in (
        (is_open_start, 0, step, "begins on a fall"),
        (is_open_end, last, -step, "ends on a rise"),
    ):
        if is_open and work.signal.climbs_to(edge, inwards, least):
            work.notes.append(f"The trace {words} or a step. If it is a peak, it is not listed.")
