"""What dips mean for the peaks beside them, and dips as peaks of their own."""

from bisect import bisect_left

from core_ext.events import Inhibit, NegativePeaks
from core_ext.integration.dips import Dip
from core_ext.integration.outline import Code, Outline
from core_ext.integration.riders import with_riders
from core_ext.integration.shoulders import at_valleys
from core_ext.integration.workpiece import Workpiece
from core_ext.result import Flag

_DEEP_SHARE = 0.05
_OVERLAP_SIGMAS = 2


def beside_dips(outlines: list[Outline], dips: list[Dip], work: Workpiece) -> list[Outline]:
    """Outlines that were found with the dips filled, now ending where the signal crosses into one.

    A dip is listed as a negative peak where the method asks for that.
    """
    if not dips:
        return outlines
    timeline = work.timeline
    negatives: list[Outline] = []
    passed_over = []
    # Riders on the tails that are given up, which are peaks still.
    stranded: list[Outline] = []
    for dip in dips:
        line = dip.line
        negative = Outline(
            dip.start,
            dip.end,
            line.at(dip.start),
            line.at(dip.end),
            dip.bottom,
            dip.sigma,
            dip.depth,
            dip.noise,
            sign=-1.0,
        )
        first = bisect_left(outlines, dip.start, key=lambda outline: outline.end)
        stop = bisect_left(outlines, dip.end + 1e-9, key=lambda outline: outline.start)
        near = outlines[first:stop]
        if any(_stays_above(dip, outline) for outline in near):
            # A valley or a notch: to end peaks at it would lose the area beneath and beyond.
            for peak in (peak for outline in near for peak in outline.family()):
                if peak.start < dip.end and dip.start < peak.end:
                    peak.add_flags([Flag.UNSTEADY_BASELINE])
            near = []
        for outline in near:
            riders = outline.riders
            _cross(outline, negative)
            stranded += [rider for rider in riders if rider not in outline.riders]
        for rider in stranded:
            if rider.start < dip.end and dip.start < rider.end:
                _cross(rider, negative)
        if timeline.covers(Inhibit, dip.bottom):
            continue
        if timeline.covers(NegativePeaks, dip.bottom):
            negatives += at_valleys(negative, work)
        elif dip.depth > max(_DEEP_SHARE * work.scales.span, 10 * dip.noise):
            passed_over.append(dip.bottom)
    work.note_places(
        "The signal dips below the baseline", passed_over, "Only a negative_peaks event lists dips."
    )
    outlines = [outline for outline in outlines if outline.start < outline.end]
    return with_riders(
        sorted(outlines + negatives, key=lambda outline: outline.start),
        sorted((r for r in stranded if r.start < r.end), key=lambda rider: rider.apex),
    )


def with_peaks_in_dips(outlines: list[Outline], sunken: list[Outline]) -> list[Outline]:
    """A peak in a listed dip rides on it, and neither divides it nor takes from its area."""
    whole: list[Outline] = []
    for outline in outlines:
        index = bisect_left(sunken, outline.start, key=lambda peak: peak.end)
        is_on_peak = index < len(sunken) and sunken[index].start <= outline.start
        if is_on_peak and whole and whole[-1].is_fused and whole[-1].sign == outline.sign < 0:
            whole[-1].absorb(outline)
        else:
            whole.append(outline)
    return with_riders(whole, sunken)


def _stays_above(dip: Dip, outline: Outline) -> bool:
    """Whether a dip's bottom is within a peak, and clear of its baseline."""
    clearance = dip.line.at(dip.bottom) - dip.depth - outline.line.at(dip.bottom)
    return outline.start <= dip.bottom <= outline.end and clearance > outline.noise


def _cross(outline: Outline, negative: Outline) -> None:
    """A peak's tail beyond a dip is given up, unless the dip is a mere notch in a broad peak."""
    depth = negative.line.at(negative.apex) - outline.line.at(negative.apex)
    is_inside = outline.start < negative.start and negative.end < outline.end
    if (
        is_inside
        and abs(negative.apex - outline.apex) < 3 * outline.sigma
        and depth > outline.noise
    ):
        outline.add_flags([Flag.UNSTEADY_BASELINE])
    elif outline.apex < negative.apex:
        outline.set_limits(outline.start, max(outline.start, negative.start))
        outline.end_code = negative.start_code = Code.CROSSING
        outline.is_fused = False
    else:
        outline.set_limits(min(negative.end, outline.end), outline.end)
        outline.start_code = negative.end_code = Code.CROSSING
    # Where a peak and a dip overlap, each cancels a part of the other.
    if abs(negative.apex - outline.apex) < _OVERLAP_SIGMAS * (outline.sigma + negative.sigma) and (
        negative.height > outline.height / 10
    ):
        outline.add_flags([Flag.UNSTEADY_BASELINE])
        negative.add_flags([Flag.UNSTEADY_BASELINE] * (outline.height > negative.height / 10))
