"""Dividing a cluster at its valleys."""

from itertools import pairwise

from core_ext.integration.outline import Code, Line, Outline, Point, line_through
from core_ext.kernels import Signal
from core_ext.result import Flag

# A valley above this share of the taller top is a dent, as noise makes at saturation.
_DENT = 0.95
_DEEP = 0.1


def valley_between(one: Outline, other: Outline, line: Line, signal: Signal) -> Point:
    """Where the signal is nearest the line between two apexes, and how far from it."""
    reach = min(one.reach, other.reach)
    level, tilt, sign = line.level, line.tilt, one.sign
    valley = signal.lowest(one.apex, other.apex, level, tilt, sign, reach)
    if min(valley[0] - one.apex, other.apex - valley[0]) <= reach + 1:
        # Close peaks bend most outside their tops, and maybe lower than the valley between.
        third = (other.apex - one.apex) / 3
        first, _ = signal.lowest(one.apex, one.apex + third, level, tilt, -sign, reach)
        last, _ = signal.lowest(other.apex - third, other.apex, level, tilt, -sign, reach)
        inner = signal.lowest(first, last, level, tilt, sign, reach)
        if min(inner[0] - first, last - inner[0]) > reach + 1:
            return inner
    return valley


def divided(
    peaks: list[Outline], start: float, end: float, line: Line, signal: Signal
) -> list[Outline]:
    """A cluster's peaks between drop lines. The line comes down to valleys that it would cut."""
    corners = [(start, line.at(start))]
    for one, other in pairwise(peaks):
        at, height = valley_between(one, other, line, signal)
        corners.append((at, line.at(at) + height))
    corners.append((end, line.at(end)))
    outlines = []
    for first, stop in pairwise(taut_thread(corners, [peak.noise for peak in peaks])):
        piece = line_through(*corners[first], *corners[stop])
        group = with_drop_lines(
            peaks[first:stop], corners[first][0], corners[stop][0], piece, signal
        )
        # An anchor far below both ends of the cluster is in a dip that had no calm banks.
        depth = min(corners[0][1], corners[-1][1]) - min(corners[first][1], corners[stop][1])
        for outline in group:
            if depth > max(5 * outline.noise, _DEEP * outline.height):
                outline.add_flags([Flag.UNSTEADY_BASELINE])
        outlines += group
    return outlines


def taut_thread(corners: list[Point], noises: list[float]) -> list[int]:
    """Which corners a thread touches, within the noise, if stretched under them from end to end.

    `noises` has one value for each space between corners.
    """
    touched: list[int] = []
    for number, corner in enumerate(corners):
        while len(touched) > 1 and _above(corners[touched[-2]], corners[touched[-1]], corner) > 0:
            touched.pop()
        touched.append(number)
    return [
        number
        for first, stop in pairwise(touched)
        for number in range(first, stop)
        if number == first
        or _above(corners[first], corners[number], corners[stop])
        <= min(noises[number - 1], noises[number])
    ] + touched[-1:]


def _above(left: Point, middle: Point, right: Point) -> float:
    return middle[1] - line_through(*left, *right).at(middle[0])


def with_drop_lines(
    peaks: list[Outline], start: float, end: float, line: Line, signal: Signal
) -> list[Outline]:
    """An apex with no valley before it is a shoulder, and is folded into its neighbour."""
    outlines = [peaks[0]]
    peaks[0].start = start
    sign = peaks[0].sign

    def top(peak: Outline, first: float, last: float) -> float:
        first, last = max(first, peak.apex - 2 * peak.sigma), min(last, peak.apex + 2 * peak.sigma)
        return -signal.lowest(first, last, line.level, line.tilt, -sign, peak.reach)[1]

    for before, peak in pairwise(peaks):
        current = outlines[-1]
        at, height = valley_between(before, peak, line, signal)
        left, right = top(current, current.start, at), top(peak, at, end)
        noise = min(current.noise, peak.noise)
        if min(left, right) - height > noise and height < _DENT * max(left, right):
            current.end = peak.start = at
            current.end_code = peak.start_code = Code.VALLEY
            current.is_fused = True
            outlines.append(peak)
        elif right > left:
            current.apex, current.sigma = peak.apex, peak.sigma
            current.height, current.noise = peak.height, peak.noise
    outlines[-1].end = end
    for outline in outlines:
        outline.stand_on(line)
    return outlines
