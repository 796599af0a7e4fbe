"""From outlines to peaks: their numbers, and the geometry that the numbers come from."""

from bisect import bisect_left
from math import ceil, floor

import numpy as np
from msgspec import Struct

from core_ext.integration.live import FLAGS_OF_BITS
from core_ext.integration.outline import Curve, Mark, Outline
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal
from core_ext.result import Flag, Peak, Polyline

# In points. A longer fault is a dropout.
LONGEST_SPIKE = 2
_BACKGROUND_CORNERS = 128


class Measures(Struct, frozen=True, gc=False):
    """In points. A negative peak's area and height are positive here."""

    apex: float
    area: float
    height: float
    flag_bits: int


def measured(outline: Outline, work: Workpiece) -> Measures:
    if outline.parts:
        return _summed(outline, work)
    if outline.model:
        return _of_model(outline, outline.model)
    if outline.sign > 0 and not (outline.floor or outline.riders or outline.apex_range):
        if outline.is_counted and outline.start < outline.apex < outline.end:
            return _of_few_ions(outline, work)
        return Measures(
            *work.signal.measure(
                outline.start, outline.end, outline.start_level, outline.end_level, outline.noise
            )
        )
    # The peak alone, upright on a baseline of zero.
    first = min(floor(outline.start), work.signal.last - 1)
    points = np.arange(first, max(ceil(outline.end), first + 1) + 1, dtype=float)
    values = outline.without_riders(work.values, first, first + len(points) - 1)
    line = outline.line
    baseline = outline.floor.at(points) if outline.floor else line.at(points)
    alone = Signal(outline.sign * (values - baseline))
    start, end = outline.apex_range or (outline.start, outline.end)
    apex, _, height, flag_bits = alone.measure(start - first, end - first, 0, 0, outline.noise)
    if start == end:
        height = alone.level(apex, outline.reach // 2)
    carried = sum(rider.sign * rider.area(work.signal) for rider in outline.riders)
    area = outline.area(work.signal) - outline.sign * carried
    return Measures(first + apex, area, height, flag_bits)


def is_peak(outline: Outline, own: Measures) -> bool:
    """Whether it is listed when the method sets no minimum."""
    return own.area > 0 and (own.height > outline.noise or outline.is_forced)


def _of_few_ions(outline: Outline, work: Workpiece) -> Measures:
    """The highest point is the luckiest, and equal ones are no flat top."""
    top = work.signal.level(outline.apex, int(outline.sigma / 2)) - outline.line.at(outline.apex)
    return Measures(outline.apex, outline.area(work.signal), max(top, outline.height), 0)


def _summed(outline: Outline, work: Workpiece) -> Measures:
    """The time and height are those of the tallest part."""
    each = [measured(part, work) for part in outline.parts]
    tallest = max(each, key=lambda measures: measures.height)
    area = sum(measures.area for measures in each)
    return Measures(tallest.apex, area, tallest.height, tallest.flag_bits)


def _of_model(outline: Outline, model: Curve) -> Measures:
    places = model.positions
    above = outline.sign * (model.levels - outline.baseline().at(places))
    apex, area, height, _ = Signal(above).measure(0, len(places) - 1, 0, 0, 0)
    step = float(places[1] - places[0])
    return Measures(float(places[0]) + apex * step, area * step, height, 0)


def as_peak(outline: Outline, measures: Measures, work: Workpiece) -> Peak:
    trace = work.trace
    start_min, end_min = trace.minutes(outline.start), trace.minutes(outline.end)
    flags = outline.flags
    ceilings: list[Curve] = []
    if measures.flag_bits:
        flags += tuple(f for f in FLAGS_OF_BITS[measures.flag_bits] if f not in flags)
    if outline.is_plain and not (outline.riders or work.spikes or trace.background is not None):
        baseline: Polyline = ((start_min, outline.start_level), (end_min, outline.end_level))
    else:
        curve, ceilings = _geometry(outline)
        baseline = _polyline(curve, work)
        flags += tuple(dict.fromkeys(f for p in outline.parts for f in p.flags if f not in flags))
        if _was_flat(outline, work) and Flag.FLAT_TOP not in flags:
            flags += (Flag.FLAT_TOP.value,)
        if bridges := _bridges(outline, work):
            flags += tuple(dict.fromkeys(flag.value for flag, _ in bridges))
            ceilings += [b for _, b in bridges if not any(_covers(c, b) for c in ceilings)]
    mark = outline.mark or (Mark.NEGATIVE if outline.sign < 0 else "")
    return Peak(
        trace.minutes(measures.apex),
        start_min,
        end_min,
        measures.area / trace.rate_hz,
        outline.sign * measures.height,
        f"{outline.start_code}{outline.end_code}{mark}",
        baseline,
        flags,
        tuple(sorted(_polyline(ceiling, work) for ceiling in ceilings)) if ceilings else (),
    )


def _was_flat(outline: Outline, work: Workpiece) -> bool:
    """Subtracting a background hides the flat top of a saturated peak."""
    if work.trace.background is None or outline.sign < 0 or outline.parts:
        return False
    span = slice(floor(outline.start), ceil(outline.end) + 1)
    original = work.values[span] + work.trace.background[span]
    level = min(original[0], original[-1])
    bits = Signal(original).measure(0, len(original) - 1, level, level, outline.noise)[3]
    return Flag.FLAT_TOP in FLAGS_OF_BITS[bits]


def _geometry(outline: Outline) -> tuple[Curve, list[Curve]]:
    """The baseline, and the curves that stand in for the signal above it."""
    if outline.model:
        return outline.baseline(), [outline.model]
    if not outline.parts:
        return outline.baseline(), [rider.baseline() for rider in outline.riders]
    positions, levels, gaps = [outline.start], [outline.start_level], []
    for part in outline.parts:
        gaps += [rider.baseline() for rider in part.riders]
        if part.end <= positions[-1]:
            continue
        curve = part.baseline().between(max(part.start, positions[-1]), part.end)
        if part.start > positions[-1]:
            gaps.append(
                Curve(
                    np.array([positions[-1], part.start]), np.array([levels[-1], part.start_level])
                )
            )
        is_joined = (curve.positions[0], curve.levels[0]) == (positions[-1], levels[-1])
        positions += curve.positions[int(is_joined) :].tolist()
        levels += curve.levels[int(is_joined) :].tolist()
    return Curve(np.array(positions), np.array(levels)), gaps


def _bridges(outline: Outline, work: Workpiece) -> list[tuple[Flag, Curve]]:
    index = bisect_left(work.spikes, outline.start, key=sum)
    bridges = []
    while index < len(work.spikes) and work.spikes[index][0] - 1 < outline.end:
        first, length = work.spikes[index]
        ends = np.clip([first - 1.0, first + length], outline.start, outline.end)
        if ends[0] < ends[1]:
            flag = Flag.SPIKE if length <= LONGEST_SPIKE else Flag.DROPOUT
            bridges.append((flag, Curve(ends, np.array([work.signal.level(at) for at in ends]))))
        index += 1
    return bridges


def _covers(curve: Curve, other: Curve) -> bool:
    return bool(
        curve.positions[0] < other.positions[-1] and other.positions[0] < curve.positions[-1]
    )


def _polyline(curve: Curve, work: Workpiece) -> Polyline:
    """In minutes and the signal's unit, with anything that was subtracted put back."""
    positions, levels = curve.positions, curve.levels
    if (background := work.trace.background) is not None:
        start, end = float(positions[0]), float(positions[-1])
        stride = int(end - start) // _BACKGROUND_CORNERS + 1
        positions = np.union1d(positions, np.arange(ceil(start), end, stride))
        under = Signal(background)
        levels = curve.at(positions) + [under.level(at, stride // 2) for at in positions]
    return tuple(zip(map(work.trace.minutes, positions.tolist()), levels.tolist(), strict=True))
