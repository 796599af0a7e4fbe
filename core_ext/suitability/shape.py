"""A peak's apex, widths, tangents and moments, each measured when first asked for.

Every reading comes from a polynomial fitted over a share of the flank. It averages noise where
points are many, and interpolates where they are few.
"""

from functools import cached_property
from math import sqrt

import numpy as np
from msgspec import Struct

from core_ext.result import Flag, Peak
from core_ext.suitability.layout import Layout, is_fitted, is_sum, layout_of
from core_ext.suitability.local_fit import (
    EXACT_DEGREE,
    FEWEST_POINTS,
    LEAST_REACH,
    LocalFit,
    moving_mean,
    smoothing_degree,
)
from core_ext.suitability.measure import NotMeasurableError, Shapes, Signal
from core_ext.suitability.profile import profile_of
from core_ext.suitability.top import MUCH_NOISE, WIDEST_REACHES, noise_share, top_of
from core_ext.trace import Floats

FRONT, BACK = 0, 1
DROP_LINES = "VSR"
_SIDE_NAMES = ("front", "back")
# Fits reach as far as a flank takes from this share of the height to half: 0.6 of a Gaussian's σ.
_UPPER_FLANK = 0.85
# Readings across the width at half height: the least, and the least on one side that is exact.
_FEWEST_READINGS = 3
_ENOUGH_READINGS_A_SIDE = 2.5
# A level under this many deviations of the noise is rough. One under a single deviation is lost.
_CLEAR_OF_NOISE = 3
# A flank that comes back by this share of the height has a second crest.
_SECOND_CREST = 0.05
# Moments of a peak that is cut off above this share of its height are not the peak's.
_HIGHEST_CUT = 0.05
_TOO_FEW = "there are too few points across it"


class Inflection(Struct, frozen=True):
    """In points from the apex, outwards."""

    distance: float
    height: float
    # Where the tangent meets the baseline.
    foot: float


class Moments(Struct, frozen=True):
    centroid_min: float
    variance_s2: float
    skew: float
    excess: float


class Shape:
    """Its methods add to `notes` what qualifies their answer, or raise NotMeasurableError."""

    def __init__(self, layout: Layout, index: int) -> None:
        signal = layout.signal
        self.peak = peak = signal.peaks[index]
        _check_whole(peak, layout)
        self._profile = profile_of(peak, signal.trace)
        values = self._profile.values
        if len(values) < FEWEST_POINTS or not peak.height:
            raise NotMeasurableError(_TOO_FEW)
        # Each side is read outwards, so the front is read on the mirrored profile.
        self._sides = (values[::-1], values)
        self._last = len(values) - 1
        listed_apex = min(max(self._profile.place(peak.rt_min), 0), self._last)
        half_widths, self._reaches = self._flank_sizes(round(listed_apex))
        self._reach = min(self._reaches)
        self._noise = 0.0
        if not is_fitted(peak):
            self._noise = noise_share(peak, signal.trace, self._profile, half_widths, self._reach)
        top = top_of(values, listed_apex, self._reach, self._noise)
        # A shoulder has no top of its own.
        self._apex, self._height = top or (listed_apex, abs(peak.height))
        if self._height <= 0:
            raise NotMeasurableError("it has no height above its baseline")
        self._crossings: dict[tuple[float, int], tuple[float, list[str]]] = {}
        self._basis = _basis_of(layout, index)
        if not is_fitted(peak):
            self._check_sampling(sum(half_widths) - 1, signal.trace.reading_points)

    def half_widths_s(self, share: float, notes: list[str]) -> tuple[float, float]:
        """From the apex to the front and to the back, at a share of the height."""
        if share < self._noise:
            raise NotMeasurableError(f"{100 * share:g}% of its height is within the noise")
        notes += self._basis
        if share < _CLEAR_OF_NOISE * self._noise:
            notes.append(f"rough, as {100 * share:g}% of its height is close to the noise")
        step_s = self._profile.step_s
        front, back = self._crossing(share, FRONT, notes), self._crossing(share, BACK, notes)
        return front * step_s, back * step_s

    def width_s(self, share: float, notes: list[str]) -> float:
        return sum(self.half_widths_s(share, notes))

    def tangent_width_s(self, notes: list[str]) -> float:
        # Above a high valley the steepest point is the neighbour's doing.
        self.half_widths_s(0.5, notes)
        front, back = self._inflections
        if front is None or back is None:
            raise NotMeasurableError(f"its {_SIDE_NAMES[front is not None]} has no inflection")
        notes += _cut_notes(self.peak)
        return (front.foot + back.foot) * self._profile.step_s

    def area_height_width_s(self, notes: list[str]) -> float:
        """Four sigmas of a Gaussian of this area and height."""
        if self.peak.area <= 0:
            raise NotMeasurableError("it has no area")
        notes += self._basis + _cut_notes(self.peak)
        return 4 * 0.399 * self.peak.area / self._height

    def limits_ratio(self, notes: list[str]) -> float:
        apex_min = self._profile.minutes(self._apex)
        front, back = apex_min - self.peak.start_min, self.peak.end_min - apex_min
        if min(front, back) <= 0:
            raise NotMeasurableError("its apex is at one of its limits")
        notes += self._basis + _cut_notes(self.peak)
        return back / front

    def symmetry(self, notes: list[str]) -> float:
        """The root of the ratio of the front's pseudomoment to the back's."""
        notes += self._basis + _cut_notes(self.peak)
        areas = [self._area_beyond(0, side) for side in (FRONT, BACK)]
        if min(areas) <= 0:
            raise NotMeasurableError("one side of it has no area")
        moments = []
        for side, inflection in enumerate(self._inflections):
            if inflection is None:
                notes.append("front area over back area, for want of an inflection")
                return areas[FRONT] / areas[BACK]
            outer = self._area_beyond(inflection.distance, side)
            moments.append(
                outer * (inflection.distance + outer / (1.5 * inflection.height))
                + (areas[side] - outer) ** 2 / (0.5 * inflection.height + 1.5 * self._height)
            )
        if min(moments) <= 0:
            raise NotMeasurableError("one side of it has no area")
        return sqrt(moments[FRONT] / moments[BACK])

    def moments(self, notes: list[str]) -> Moments:
        notes += self._basis + _cut_notes(self.peak)
        if self._noise > MUCH_NOISE:
            notes.append("rough, as noise weighs heavily in moments")
        return self._moments

    def _flank_sizes(self, top: int) -> tuple[list[int], list[int]]:
        """On each side, the points down to half height, and the reach of that flank's fits."""
        height, values = abs(self.peak.height), self._profile.values
        half_widths, reaches = [], []
        for flank in (values[top::-1], values[top:]):
            below = int((flank < height / 2).argmax())
            half_widths.append(below or len(flank))
            reaches.append(int(np.count_nonzero(flank[:below] < _UPPER_FLANK * height)))
        # A flank that is cut off high up borrows the other's.
        borrowed = max(reaches) or sum(half_widths) // 4
        return half_widths, [
            reach if half_width < length else borrowed
            for reach, half_width, length in zip(
                reaches, half_widths, (top + 1, len(values) - top), strict=True
            )
        ]

    def _check_sampling(self, points_above_half: int, reading_points: float) -> None:
        if points_above_half < _FEWEST_READINGS * reading_points:
            raise NotMeasurableError(_TOO_FEW)
        enough = _ENOUGH_READINGS_A_SIDE * reading_points
        # A flank's reach is about half its half-width.
        if self._reach <= enough:
            for side in (FRONT, BACK):
                try:
                    is_coarse = self._crossing(0.5, side, []) < enough
                except NotMeasurableError:
                    continue
                if is_coarse:
                    self._basis.append("rough, as there are few points across it")

    def _apex_on(self, side: int) -> float:
        return self._apex if side == BACK else self._last - self._apex

    def _crossing(self, share: float, side: int, notes: list[str]) -> float:
        if (share, side) not in self._crossings:
            self._crossings[share, side] = self._find_crossing(share, side)
        distance, remarks = self._crossings[share, side]
        notes += remarks
        return distance

    def _find_crossing(self, share: float, side: int) -> tuple[float, list[str]]:
        values, apex, reach = self._sides[side], self._apex_on(side), self._reaches[side]
        level, top, remarks = share * self._height, int(apex), []
        flank = values[top:]
        is_below = flank < level
        below = int(is_below.argmax())
        if np.count_nonzero(is_below) + below != len(flank):
            # It crosses more than once, and the first time may be only noise.
            flank = moving_mean(values, reach // 2)[top:]
            below = int((flank < level).argmax())
            if flank[below:].max() > level + (_SECOND_CREST + self._noise) * self._height:
                remarks.append(f"a second crest on its {_SIDE_NAMES[side]} is left out")
        if below == 0:
            raise NotMeasurableError(
                f"its {_SIDE_NAMES[side]} does not fall to {100 * share:g}% of its height"
            )
        before, after = flank[below - 1 : below + 1].tolist()
        rough = top + below - (level - after) / (before - after)
        place = LocalFit(values, rough, reach, smoothing_degree(reach)).falls_through(level)
        distance = (rough if place is None else place) - apex
        if distance <= 0:
            raise NotMeasurableError(_TOO_FEW)
        return distance, remarks

    @cached_property
    def _inflections(self) -> tuple[Inflection | None, Inflection | None]:
        return self._inflection(FRONT), self._inflection(BACK)

    def _inflection(self, side: int) -> Inflection | None:
        try:
            half_width = self._crossing(0.5, side, [])
        except NotMeasurableError:
            return None
        # Cubics are steadier in noise, but flatten a flank that has few points.
        if self._noise < MUCH_NOISE * (0.5 if self._reach >= LEAST_REACH else 3):
            # A tail's inflection is close to the top, and as sharp as the other flank.
            exact = self._steepest(side, half_width, self._reach, EXACT_DEGREE)
            if exact is not None:
                return exact
        reach = round(WIDEST_REACHES * sqrt(self._reach * self._reaches[side]))
        return self._steepest(side, half_width, reach, 3)

    def _steepest(self, side: int, half_width: float, reach: int, degree: int) -> Inflection | None:
        values, apex = self._sides[side], self._apex_on(side)
        stride = max(reach // 2, 1)
        smooth = moving_mean(values, reach // 2)
        points = np.arange(int(apex) + 1, min(int(apex + 2 * half_width) + 1, self._last) + 1)
        if not len(points):
            return None
        falls = smooth[np.maximum(points - stride, 0)]
        falls -= smooth[np.minimum(points + stride, self._last)]
        place = float(points[falls.argmax()])
        fit = LocalFit(values, place, reach, degree)
        if (steepest := fit.steepest_fall()) is not None and steepest > apex:
            place = steepest
            fit = LocalFit(values, place, reach, degree)
        elif degree == EXACT_DEGREE or not self._noise:
            return None
        height, slope = fit.value(place), fit.slope(place)
        if slope >= 0 or height <= 0:
            return None
        return Inflection(place - apex, height, place - apex - height / slope)

    def _overhangs(self) -> tuple[float, float]:
        """How far each limit lies beyond the outermost point."""
        place = self._profile.place
        return -place(self.peak.start_min), place(self.peak.end_min) - self._last

    def _area_beyond(self, distance: float, side: int) -> float:
        values = self._sides[side]
        # Sums reach to half a point before each; the slope's term makes them exact to third order.
        sums: Floats = np.cumsum(values[::-1])[::-1] + (self._overhangs()[side] - 0.5) * values[-1]
        sums[1:] -= np.diff(values) / 24
        place = self._apex_on(side) + distance + 0.5
        return LocalFit(sums, place, LEAST_REACH, EXACT_DEGREE).value(place)

    @cached_property
    def _moments(self) -> Moments:
        for side, values in enumerate(self._sides):
            if values[-1] > (_HIGHEST_CUT + _CLEAR_OF_NOISE * self._noise) * self._height:
                share = f"{100 * values[-1] / self._height:.0f}%"
                raise NotMeasurableError(
                    f"its {_SIDE_NAMES[side]} is cut off at {share} of its height"
                )
        weights = self._profile.values / self._height
        weights[[0, -1]] *= np.add(self._overhangs(), 0.5)
        if (total := weights.sum()) > 0:
            weights /= total
            places = np.arange(len(weights))
            centroid = float(weights @ places)
            second, third, fourth = (float(weights @ (places - centroid) ** k) for k in (2, 3, 4))
            if second > 0 and fourth > 0:
                return Moments(
                    self._profile.minutes(centroid),
                    second * self._profile.step_s**2,
                    third / second**1.5,
                    fourth / second**2 - 3,
                )
        raise NotMeasurableError("too much of it lies below its baseline")


def shape_of(signal: Signal, index: int, shapes: Shapes) -> Shape:
    if index not in shapes:
        try:
            shapes[index] = Shape(layout_of(signal, shapes), index)
        except NotMeasurableError as reason:
            shapes[index] = str(reason)
    shape: Shape | str = shapes[index]
    if isinstance(shape, str):
        raise NotMeasurableError(shape)
    return shape


def _check_whole(peak: Peak, layout: Layout) -> None:
    """Raise unless the trace shows one peak, and all of it."""
    if is_sum(peak):
        raise NotMeasurableError("it is a sum of areas")
    if layout.faults.touches(peak.start_min, peak.end_min):
        raise NotMeasurableError("there is a gap, clipping or an auto-zero under it")
    if Flag.FLAT_TOP in peak.flags:
        raise NotMeasurableError("its top is flat")
    if Flag.DROPOUT in peak.flags:
        raise NotMeasurableError("the signal dropped out under it")


def _basis_of(layout: Layout, index: int) -> list[str]:
    """How what is measured differs from the bare trace over a plain baseline."""
    peak, notes = layout.signal.peaks[index], []
    if is_fitted(peak):
        return ["of the fitted shape"]
    if index in layout.carriers:
        notes.append("above its skim line")
    if peak.ceilings:
        notes.append("with a spike bridged" if Flag.SPIKE in peak.flags else "without its riders")
    if Flag.TRUNCATED in peak.flags:
        notes.append("the data begin or end off its baseline")
    return notes


def _cut_notes(peak: Peak) -> list[str]:
    is_cut = not is_fitted(peak) and any(end in DROP_LINES for end in peak.code[:2].upper())
    return ["it is cut by a drop line"] if is_cut else []
