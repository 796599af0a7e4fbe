"""A peak's shape while the pipeline works on it. Positions are in points, and may lie between."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from math import ceil, floor
from typing import overload

import numpy as np
from msgspec import Struct, field, structs
from numpy.typing import NDArray

from core_ext.kernels import Signal
from core_ext.trace import Floats

# A position, and a level there.
Point = tuple[float, float]


class Code(StrEnum):
    """How a peak starts or ends. A manual edit writes its letter in lower case."""

    BASELINE = "B"
    VALLEY = "V"
    SHOULDER = "S"
    ROUND = "R"
    CROSSING = "X"
    EDGE = "E"
    FORCED = "F"
    HORIZONTAL = "H"
    TANGENT = "T"
    DECAY = "D"
    GAUSSIAN = "G"


class Mark(StrEnum):
    """A code's third letter."""

    NEGATIVE = "N"
    SOLVENT = "S"
    SUM = "+"
    FITTED = "M"


class Line(Struct, frozen=True, gc=False):
    level: float
    tilt: float

    @overload
    def at(self, position: float) -> float: ...
    @overload
    def at(self, position: Floats | NDArray[np.intp]) -> Floats: ...
    def at(self, position: float | Floats | NDArray[np.intp]) -> float | Floats:
        return self.level + self.tilt * position

    def sampled(self, start: float, end: float) -> tuple[int, Floats]:
        """The first point from `start` on, and the level at each from there to `end`."""
        return ceil(start), self.at(np.arange(ceil(start), floor(end) + 1, dtype=float))

    def draw(self, values: Floats, start: float, end: float) -> None:
        """Put the line in the place of a trace's points from `start` to `end`."""
        first, levels = self.sampled(start, end)
        values[first : first + len(levels)] = levels


def line_through(start: float, start_level: float, end: float, end_level: float) -> Line:
    tilt = (end_level - start_level) / (end - start) if end != start else 0.0
    return Line(start_level - tilt * start, tilt)


class Curve(Struct, frozen=True, eq=False):
    positions: Floats
    levels: Floats

    def at(self, positions: Floats | float) -> Floats:
        return np.asarray(np.interp(positions, self.positions, self.levels))

    def between(self, start: float, end: float) -> "Curve":
        inner = self.positions[(start < self.positions) & (self.positions < end)]
        positions = np.concatenate(([start], inner, [end]))
        return Curve(positions, self.at(positions))


class Outline(Struct, eq=False):
    """`apex`, `sigma` and `height` are rough guides. Measurement settles the numbers."""

    start: float
    end: float
    start_level: float
    end_level: float
    apex: float
    sigma: float
    height: float
    # What noise alone can do to an average of this peak's points.
    noise: float
    start_code: str = Code.BASELINE
    end_code: str = Code.BASELINE
    flags: tuple[str, ...] = ()
    sign: float = 1.0
    # Whether a drop line, on a shared baseline, divides it from the next outline.
    is_fused: bool = False
    mark: str = ""
    # A forced or edited peak is listed whatever its size.
    is_forced: bool = False
    # Where the apex is looked for, if not everywhere.
    apex_range: tuple[float, float] | None = None
    # A skim's curve, in place of the straight baseline.
    floor: Curve | None = None
    # A fitted shape, in place of the signal.
    model: Curve | None = None
    riders: list["Outline"] = field(default_factory=list)
    # The peaks that this is the sum of.
    parts: list["Outline"] = field(default_factory=list)
    # A rider that keeps its area is, if rejected, left out of the list but not given to its parent.
    keeps_its_area: bool = False
    is_listed: bool = True
    # Whether an event drew the drop line at its end.
    is_cut: bool = False
    # Whether it has so few ions that its top is found by smoothing.
    is_counted: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether it is simply the signal above a straight line."""
        return not (self.floor or self.model or self.parts)

    @property
    def is_editable(self) -> bool:
        return not (self.model or self.parts)

    def family(self) -> list["Outline"]:
        """Itself and all that rides on it."""
        family = [self]
        for rider in self.riders:
            family += rider.family()
        return family

    def baseline(self) -> Curve:
        ends, levels = (self.start, self.end), (self.start_level, self.end_level)
        return self.floor or Curve(np.array(ends, dtype=float), np.array(levels))

    def area(self, signal: Signal) -> float:
        """Between the signal and the baseline, riders included, in the signal's unit × points."""
        area = signal.measure(self.start, self.end, self.start_level, self.end_level, 0)[1]
        if self.floor:
            chord = self.line
            sag = self.floor.levels - chord.at(self.floor.positions)
            area -= float(np.trapezoid(sag, self.floor.positions))
        return self.sign * area

    @property
    def line(self) -> Line:
        return line_through(self.start, self.start_level, self.end, self.end_level)

    @property
    def reach(self) -> int:
        """The points to each side to average: more against noise, fewer not to blunt the shape."""
        noise_share = self.noise / self.height if self.height > self.noise else 1.0
        return int(self.sigma * min(0.25, 3 * noise_share**0.5))

    def stand_on(self, line: Line) -> None:
        self.start_level, self.end_level = line.at(self.start), line.at(self.end)
        self.floor = None

    def set_limits(self, start: float, end: float) -> None:
        """Move the ends along the baseline. Riders that are cut are given up."""
        if (start, end) == (self.start, self.end) and not self.floor:
            return
        if self.floor:
            self.floor = self.floor.between(start, end)
            self.start_level, self.end_level = self.floor.levels[[0, -1]].tolist()
        else:
            line = self.line
            self.start_level = self.start_level if start == self.start else line.at(start)
            self.end_level = self.end_level if end == self.end else line.at(end)
        self.start, self.end = start, end
        self.apex = min(max(self.apex, start), end)
        if self.apex_range and not start <= self.apex_range[0] <= self.apex_range[1] <= end:
            self.apex_range = None
        self.riders = [rider for rider in self.riders if start <= rider.start and rider.end <= end]

    def split(self, at: float, code: str) -> "Outline":
        """End this outline at a drop line, and return the part after it."""
        later = structs.replace(self, start_code=code, apex_range=None)
        later.set_limits(at, self.end)
        self.set_limits(self.start, at)
        self.end_code, self.is_fused, self.apex_range = code, True, None
        self.is_cut = True
        return later

    def absorb(self, other: "Outline") -> None:
        """Take in a neighbour on either side, with all its area."""
        if self.floor or other.floor:
            one, two = (o.baseline() for o in sorted((self, other), key=lambda o: o.start))
            self.floor = Curve(
                np.append(one.positions, two.positions), np.append(one.levels, two.levels)
            )
        if other.start >= self.start:
            self.end, self.end_level = other.end, other.end_level
            self.end_code, self.is_fused, self.is_cut = other.end_code, other.is_fused, other.is_cut
            self.riders = self.riders + other.riders
        else:
            self.start, self.start_level = other.start, other.start_level
            self.start_code = other.start_code
            self.riders = other.riders + self.riders
        self.add_flags(other.flags)

    def without_riders(self, values: Floats, first: int, last: int) -> Floats:
        """A trace's points from first to last, with each rider's baseline in the rider's place."""
        part = values[first : last + 1].copy()
        for rider in self.riders:
            points = np.arange(max(first, ceil(rider.start)), min(last, floor(rider.end)) + 1)
            part[points - first] = rider.baseline().at(points.astype(float))
        return part

    def add_flags(self, flags: Sequence[str]) -> None:
        self.flags += tuple(str(flag) for flag in flags if flag not in self.flags)

    def clearance(self, signal: Signal, at: float) -> float:
        """How far the averaged signal stands from the straight baseline, on the peak's side."""
        return self.sign * (signal.level(at, self.reach) - self.line.at(at))

    def find_apex(self, signal: Signal) -> None:
        line = self.line
        self.apex, _ = signal.lowest(
            self.start, self.end, line.level, line.tilt, -self.sign, self.reach
        )


def ends_of(group: list[Outline]) -> tuple[Point, Point]:
    return (group[0].start, group[0].start_level), (group[-1].end, group[-1].end_level)


def group_of(outline: Outline, outlines: Sequence[Outline]) -> list[Outline]:
    return next(group for group in fused_groups(outlines) if outline in group)


def fused_groups(outlines: Sequence[Outline]) -> Iterator[list[Outline]]:
    group: list[Outline] = []
    for outline in outlines:
        if group and not (group[-1].is_fused and group[-1].end == outline.start):
            yield group
            group = []
        group.append(outline)
    if group:
        yield group
