"""Peaks within a peak, told by their curvature."""

from math import ceil, floor

import numpy as np

from core_ext.events import Shoulders
from core_ext.integration.outline import Code, Outline
from core_ext.integration.valleys import with_drop_lines
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Scale, curvature_crests

# A crest must reach this share of the whole peak's height, in curvature at the peak's own scale.
_LEAST_SHARE = 0.002
_FLAT = 0.002
# Under this share of the noise, curvature is the rounding error of a rider's straight baseline.
_STRAIGHT = 1e-3


def with_shoulders(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for _, start, end in work.timeline.each(Shoulders):
        outlines = [
            part
            for outline in outlines
            for part in (
                _split(outline, start, end, work)
                if outline.start < end and start < outline.end
                else [outline]
            )
        ]
    return outlines


def at_valleys(outline: Outline, work: Workpiece) -> list[Outline]:
    """An outline divided at the valleys between its crests."""
    crests, _ = _crests(outline, work)
    if len(crests) < 2:
        return [outline]
    sigma = min(outline.sigma, float(np.diff(crests).min()) / 3)
    peaks = [
        Outline(0, 0, 0, 0, at, sigma, outline.height, outline.noise, sign=outline.sign)
        for at in crests
    ]
    parts = with_drop_lines(peaks, outline.start, outline.end, outline.line, work.signal)
    parts[0].start_code, parts[-1].end_code = outline.start_code, outline.end_code
    return parts


def _split(outline: Outline, start: float, end: float, work: Workpiece) -> list[Outline]:
    crests, troughs = _crests(outline, work)
    parts, owners, riders = [outline], [crests[:1]], outline.riders
    for (trough, curvature), before, after in zip(troughs, crests, crests[1:], strict=False):
        at = _clear_of_riders(riders, trough)
        is_new_limit = start <= at <= end and parts[-1].start < at < parts[-1].end
        if is_new_limit and not _is_plateau(outline, before, after, work):
            is_round = curvature > _STRAIGHT * outline.noise
            parts.append(parts[-1].split(at, Code.ROUND if is_round else Code.SHOULDER))
            owners.append([])
        owners[-1].append(after)
    if len(parts) > 1:
        for part, own in zip(parts, owners, strict=True):
            part.sigma = min(part.sigma, float(np.diff(crests).min()) / 2)
            part.find_apex(work.signal)
            on_limit = min(part.apex - part.start, part.end - part.apex) <= part.reach + 1
            if on_limit or Code.ROUND in (part.start_code, part.end_code):
                inside = [at for at in own if part.start <= at <= part.end] or [part.apex]
                part.apex = max(inside, key=lambda at: part.clearance(work.signal, at))
                part.apex_range = (part.apex, part.apex)
    return parts


def _clear_of_riders(riders: list[Outline], at: float) -> float:
    """A drop line through a rider would give a part of its area to the peak beneath."""
    for rider in riders:
        if rider.start < at < rider.end:
            return rider.start if at < rider.apex else rider.end
    return at


def _is_plateau(outline: Outline, start: float, end: float, work: Workpiece) -> bool:
    """The two corners of a saturated top are crests too."""
    top = outline.clearance(work.signal, outline.apex)
    inner = np.linspace(start, end, 7)[1:-1]
    levels = [outline.clearance(work.signal, at) for at in inner]
    return top - min(levels) < max(4 * outline.noise, _FLAT * top)


def _crests(outline: Outline, work: Workpiece) -> tuple[list[float], list[tuple[float, float]]]:
    """The crests and the troughs between them, at the scale near its own that shows the most."""
    scales = work.scales
    own = max(1, scales.level_for(outline.sigma))
    margin = 4 * scales.levels[own].bunch
    first = max(0, floor(outline.start) - margin)
    scale = Scale.of(outline.without_riders(work.values, first, ceil(outline.end) + margin))
    top = abs(outline.clearance(work.signal, outline.apex))
    best: tuple[list[float], list[tuple[float, float]]] = ([], [])
    for level in range(1, min(own + 1, len(scales.levels) - 1) + 1):
        if level >= own - 2:
            threshold = max(
                scales.threshold(level), _LEAST_SHARE * top / 4.0 ** max(0, own - level)
            )
            found = curvature_crests(
                scale, outline.start - first, outline.end - first, outline.sign, threshold
            )
            best = found if len(found[0]) > len(best[0]) else best
        scale = scale.coarser()
    return [first + at for at in best[0]], [(first + at, value) for at, value in best[1]]
