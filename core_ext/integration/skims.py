"""Skims: a rider's baseline follows the flank of the peak that it stands on."""

from math import ceil, floor

import numpy as np
from msgspec import structs

from core_ext.events import Skim, SolventPeak
from core_ext.integration.outline import Code, Curve, Line, Mark, Outline, fused_groups, group_of
from core_ext.integration.riders import adopt
from core_ext.integration.skim_curves import exponential_tail, gaussian_tail
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Signal
from core_ext.result import Flag

_LEAST_GAUSSIAN_VALLEY = 0.1


def with_skims(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    for event, start, end in work.timeline.each(Skim):
        for direction in {"rear": (1,), "front": (-1,), "both": (1, -1)}[event.side]:
            if event.shape == "exponential":
                for parent in outlines:
                    _bend_tangents(parent, direction, start, end, work)
            outlines = [
                outline
                for group in fused_groups(outlines)
                for outline in _skimmed(group, direction, event, (start, end), work)
            ]
    for _, start, end in work.timeline.each(SolventPeak):
        outlines = _with_solvent(outlines, start, end, work)
    return outlines


def _bend_tangents(
    parent: Outline, direction: int, start: float, end: float, work: Workpiece
) -> None:
    """Riders that were given a tangent automatically get the exponential, where it fits."""
    for index, rider in enumerate(parent.riders):
        is_chosen = start <= rider.apex <= end and direction * (rider.apex - parent.apex) > 0
        if not (
            is_chosen and rider.is_plain and rider.start_code == rider.end_code == Code.TANGENT
        ):
            continue
        others = parent.riders[max(0, index - 1) : index + 2]
        low = max([parent.start, *(other.end for other in others if other.apex < rider.apex)])
        high = min([parent.end, *(other.start for other in others if other.apex > rider.apex)])
        wider = structs.replace(rider)
        if direction > 0:
            wider.end = min(high, rider.end + 2 * rider.sigma)
        else:
            wider.start = max(low, rider.start - 2 * rider.sigma)
        if curve := exponential_tail(parent, [wider], direction, work):
            _put_on_curve([wider], curve, direction, Code.DECAY, work)
            wider.set_limits(max(low, wider.start), min(high, wider.end))
            parent.riders[index] = wider


def _skimmed(
    group: list[Outline], direction: int, event: Skim, span: tuple[float, float], work: Workpiece
) -> list[Outline]:
    """A group after skimming. Going away from a parent, each peak is a rider or the next parent."""
    waiting = group[::-direction]
    parents = []
    while waiting:
        parent, riders = waiting.pop(), []
        while (
            waiting
            and span[0] <= waiting[-1].apex <= span[1]
            and _passes(parent, waiting[-1], direction, event, work.signal)
        ):
            riders.append(waiting.pop())
        if riders and not _skim(parent, riders, direction, event.shape, work):
            waiting += riders[::-1]
        parents.append(parent)
    return parents[::direction]


def _passes(parent: Outline, rider: Outline, direction: int, event: Skim, signal: Signal) -> bool:
    """The ratio tests."""
    valley = rider.clearance(signal, _near_limit(rider, direction))
    tall, small = parent.clearance(signal, parent.apex), rider.clearance(signal, rider.apex)
    if not 0 < small < tall:
        return False
    if event.valley_ratio is not None and not small < event.valley_ratio * valley:
        return False
    if event.shape == "gaussian" and not valley > _LEAST_GAUSSIAN_VALLEY * small:
        return False
    if event.heights_above == "valley":
        tall, small = tall - valley, small - valley
    return tall >= event.height_ratio * small


def _near_limit(rider: Outline, direction: int) -> float:
    return rider.start if direction > 0 else rider.end


def _skim(
    parent: Outline, riders: list[Outline], direction: int, shape: str, work: Workpiece
) -> bool:
    """Give riders, the nearest first, their own baselines, and the parent what is beneath."""
    curve = None
    if shape != "tangent":
        tail = gaussian_tail if shape == "gaussian" else exponential_tail
        curve = tail(parent, riders, direction, work)
    if shape == "gaussian" and curve is None:
        return False
    for rider in riders:
        parent.absorb(rider)
        rider.riders = []
    earlier = list(parent.riders)
    if curve:
        _put_on_curve(
            riders, curve, direction, Code.GAUSSIAN if shape == "gaussian" else Code.DECAY, work
        )
    else:
        for rider in riders:
            _put_on_tangent(rider, direction, work.signal)
    for rider in riders:
        if rider.start < rider.end:
            # A narrow peak that already rode here is within the new rider's outline.
            inner = [r for r in earlier if r.start < rider.end and rider.start < r.end]
            parent.riders = [r for r in parent.riders if r not in inner]
            adopt(parent, rider)
            rider.riders = [r for r in inner if rider.start <= r.start and r.end <= rider.end]
    return True


def _put_on_tangent(rider: Outline, direction: int, signal: Signal) -> None:
    """From the valley to where the line touches the signal. A shoulder is touched on both sides."""
    near, far = (rider.start, rider.end)[::direction]
    reach, sign = rider.reach, rider.sign
    is_valley = (rider.start_code if direction > 0 else rider.end_code) == Code.VALLEY
    pivot, touch = near, far
    for _ in range(1 if is_valley else 6):
        touch = signal.tangent(pivot, signal.level(pivot, reach), rider.apex, far, sign, reach)
        if not is_valley:
            back = near - direction * rider.sigma / 2
            pivot = signal.tangent(touch, signal.level(touch, reach), rider.apex, back, sign, reach)
    rider.start, rider.end = sorted((pivot, touch))
    rider.start_level, rider.end_level = (
        signal.level(at, reach) for at in (rider.start, rider.end)
    )
    rider.start_code = rider.end_code = Code.TANGENT
    rider.floor, rider.is_fused, rider.apex_range = None, False, None


def _put_on_curve(
    riders: list[Outline], curve: Curve, direction: int, code: str, work: Workpiece
) -> None:
    """Riders share one curve, with drop lines to it, and end where they meet it."""
    first, last = floor(curve.positions[0]), ceil(curve.positions[-1])
    points = np.arange(first, last + 1, dtype=float)
    above = Signal(work.values[first : last + 1] - curve.at(points))
    for rider in riders:
        near, far = (rider.start, rider.end)[::direction]
        if rider is riders[0]:
            near = float(curve.positions[::direction][0])
        limits = [
            first + above.crossing(rider.apex - first, at - first, 0, 0, rider.sign)
            for at in (near, far)
        ]
        codes = [code, code]
        if rider is not riders[0] and abs(limits[0] - near) < 1e-6:
            codes[0] = rider.start_code if direction > 0 else rider.end_code
        if rider is not riders[-1] and abs(limits[1] - far) < 1e-6:
            codes[1] = rider.end_code if direction > 0 else rider.start_code
        rider.floor, rider.is_fused, rider.apex_range = curve, False, None
        rider.set_limits(*limits[::direction])
        rider.start_code, rider.end_code = codes[::direction]
        rider.keeps_its_area = code == Code.GAUSSIAN


def _with_solvent(
    outlines: list[Outline], start: float, end: float, work: Workpiece
) -> list[Outline]:
    """The tallest peak in a range gets a level baseline, and carries all on its tail."""
    signal = work.signal
    inside = [o for o in outlines if start <= o.apex <= end and o.sign > 0 and not o.is_forced]
    if not inside:
        return outlines
    solvent = max(inside, key=lambda outline: outline.clearance(signal, outline.apex))
    index = outlines.index(solvent) + 1
    if not (index > 1 and outlines[index - 2].is_fused):
        # A baseline that climbed to the tail began some way up the front.
        earliest = max(solvent.start - solvent.sigma, outlines[index - 2].end if index > 1 else 0)
        start, level = signal.lowest(earliest, solvent.start, 0, 0, 1, solvent.reach)
        if level < solvent.start_level - 3 * solvent.noise:
            solvent.start, solvent.start_level = start, level
    level = solvent.start_level
    solvent.apex_range = (solvent.start, min(solvent.end, solvent.apex + 2 * solvent.sigma))
    end = signal.crossing(solvent.apex, max(end, solvent.end), level, 0, 1)
    fused = group_of(solvent, outlines)
    riders = [o for o in fused[fused.index(solvent) + 1 :] if o.apex < end]
    _skim(solvent, riders, 1, "tangent", work)
    later = outlines[index + len(riders) :]
    while later and later[0].sign > 0 and later[0].end <= end:
        adopt(solvent, later.pop(0))
    end = max([min(end, later[0].start) if later else end, *(r.end for r in solvent.riders)])
    if signal.level(end, solvent.reach) - level > max(0.05 * solvent.height, 3 * solvent.noise):
        solvent.add_flags([Flag.TRUNCATED])
    solvent.stand_on(Line(level, 0.0))
    solvent.set_limits(solvent.start, end)
    solvent.end_code, solvent.mark, solvent.is_fused = Code.HORIZONTAL, Mark.SOLVENT, False
    return outlines[:index] + later
