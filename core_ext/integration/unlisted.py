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
    signal, least = work.signal, max(5 * (used.apex_threshold or 0), 0.01 * work.scales.span)
    narrowest = max(used.width_s * work.trace.rate_hz / 2, 3)
    first, last = work.timeline.uninhibited()
    for edge, inwards, is_watched, words in (
        (0, 1, not first and not (outlines and outlines[0].start <= 0), "begins on a fall"),
        (
            last,
            -1,
            last == signal.last and not (outlines and outlines[-1].end >= last),
            "ends on a rise",
        ),
    ):
        step = narrowest
        while is_watched and 8 * step < signal.last:
            near = signal.level(edge + inwards, 1) - signal.level(edge + inwards * step, 1)
            if near > least:
                far = signal.level(edge + 4 * inwards * step) - signal.level(
                    edge + 5 * inwards * step
                )
                if (
                    near > 5 * abs(far)
                    and signal.level(edge) > signal.level(edge + 4 * inwards * step) + least
                ):
                    work.notes.append(
                        f"The trace {words} or a step. If it is a peak, it is not listed."
                    )
                    break
            step *= 3
