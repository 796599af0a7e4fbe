"""Dips below the baseline. They are filled, so that no baseline is anchored in one."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from core_ext.integration.outline import Line, line_through
from core_ext.integration.scales import Scales
from core_ext.kernels import Apex, Signal
from core_ext.trace import Floats

# At half its depth, in sigmas: one Gaussian has 2.4, and a fused pair twice that.
_WIDEST = 6
_NEAR_THE_TOP = 0.9

# As `find_dips` gives them.
Trough = tuple[float, float, float, float, float, float, float]


class Dip(Struct, frozen=True):
    """From `start` to `end`, in points, the signal is below `line`."""

    start: float
    end: float
    bottom: float
    sigma: float
    depth: float
    noise: float
    line: Line

    def holds(self, apex: Apex, signal: Signal) -> bool:
        """Whether the signal is well below the line on both sides of a peak."""
        line, reach = self.line, 10 * apex.sigma
        return all(
            signal.lowest(start, end, line.level, line.tilt, 1, int(apex.sigma))[1]
            < -self.depth / 4
            for start, end in ((apex.at - reach, apex.at), (apex.at, apex.at + reach))
        )

    def fill(self, scales: Scales, filled: list["Dip"]) -> None:
        """Put the line in the signal's place, and this dip in those of any that it overlaps."""
        scales.replace(*self.line.sampled(self.start, self.end))
        first = bisect_right(filled, self.start, key=lambda dip: dip.end)
        filled[first : bisect_left(filled, self.end, key=lambda dip: dip.start)] = [self]


def with_dips_filled(values: Floats, dips: Sequence[Dip]) -> Floats:
    filled = values.copy() if dips else values
    for dip in dips:
        dip.line.draw(filled, dip.start, dip.end)
    return filled


def dips_at(scales: Scales, level: int, troughs: list[Trough], filled: list[Dip]) -> Iterator[Dip]:
    """The dips of one level, deepest first, but for those in a place that has been filled."""
    scale = scales.levels[level]
    signal = Signal(scales.signal)
    for bottom, sigma, depth, left, left_level, right, right_level in sorted(
        troughs, key=lambda row: -row[2]
    ):
        index = bisect_left(filled, bottom, key=lambda dip: dip.end)
        if any(dip.start <= bottom and dip.depth > depth / 2 for dip in filled[index : index + 1]):
            continue
        line = line_through(left, left_level, right, right_level)
        bottom, _ = signal.lowest(
            bottom - scale.bunch, bottom + scale.bunch, line.level, line.tilt, 1, 0
        )
        start = signal.crossing(bottom, left, line.level, line.tilt, -1)
        end = signal.crossing(bottom, right, line.level, line.tilt, -1)
        halfway = line.level - depth / 2
        breadth = signal.crossing(bottom, end, halfway, line.tilt, -1) - signal.crossing(
            bottom, start, halfway, line.tilt, -1
        )
        # The corner of a wide trough is left to the level at which all of it is in view.
        if breadth > _WIDEST * sigma:
            continue
        if end - start >= 2 and not _is_between_flat_tops(
            scales, max(left_level, right_level), depth
        ):
            yield Dip(start, end, bottom, sigma, depth, scales.noise[level], line)


def _is_between_flat_tops(scales: Scales, bank_level: float, depth: float) -> bool:
    """A saturated peak's top is as calm as a baseline, but far above most of the run."""
    if bank_level < scales.low + _NEAR_THE_TOP * scales.span:
        return False
    usual = float(np.median(scales.signal[:: len(scales.signal) // 500 + 1]))
    return bank_level - usual > depth / 2 and depth > 0.2 * scales.span
