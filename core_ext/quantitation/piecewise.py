"""A function made of polynomials, and the places where it takes a value."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import copysign, inf, isfinite

import numpy as np
from msgspec import Struct

# A curve is followed outwards for this many doublings of its range, and no further.
_DOUBLINGS = 60
_SAME_PLACE = 1e-9


class Piece(Struct, frozen=True):
    """A polynomial in (u - centre) / width, lowest power first."""

    centre: float
    width: float
    coefficients: tuple[float, ...]

    def at(self, u: float) -> float:
        t, total = (u - self.centre) / self.width, 0.0
        for coefficient in reversed(self.coefficients):
            total = total * t + coefficient
        return total

    def slope(self, u: float) -> float:
        t, total = (u - self.centre) / self.width, 0.0
        for power in range(len(self.coefficients) - 1, 0, -1):
            total = total * t + power * self.coefficients[power]
        return total / self.width

    def turns(self) -> list[float]:
        slope = np.polynomial.Polynomial(self.coefficients).deriv()
        roots = slope.trim(1e-13 * np.abs(slope.coef).max()).roots()
        return [self.centre + self.width * float(root.real) for root in roots if not root.imag]


class Piecewise:
    """Each piece holds from its break to the next. `low` and `high` bound the data behind it."""

    def __init__(
        self, pieces: Sequence[Piece], breaks: Sequence[float], low: float, high: float
    ) -> None:
        self.pieces, self._breaks, self.low, self.high = pieces, breaks, low, high
        turns = [
            turn
            for piece, (start, end) in zip(pieces, pairwise([-inf, *breaks, inf]), strict=True)
            for turn in piece.turns()
            if start < turn < end
        ]
        # Between two of these, it only rises or only falls.
        self._corners = sorted({low, high, *(u for u in (*breaks, *turns) if low < u < high)})
        self._outer = (
            max((u for u in turns if u < low), default=-inf),
            min((u for u in turns if u > high), default=inf),
        )

    def piece_at(self, u: float) -> Piece:
        return self.pieces[bisect_right(self._breaks, u)]

    def at(self, u: float) -> float:
        return self.piece_at(u).at(u)

    def slope(self, u: float) -> float:
        return self.piece_at(u).slope(u)

    @property
    def is_monotonic(self) -> bool:
        steps = np.diff([self.at(u) for u in self._corners])
        return bool(np.all(steps > 0) or np.all(steps < 0))

    def reaches(self, u: float) -> bool:
        """Whether there is no turn between the data and this place."""
        return self._outer[0] <= u <= self._outer[1]

    def places_of(self, value: float) -> list[float]:
        """Those within the data if there are any; otherwise those reached without a turn."""
        if len(self.pieces) == 1 and len((line := self.pieces[0]).coefficients) == 2:
            return [line.centre + (value - line.coefficients[0]) / line.slope(0)]
        places: list[float] = []
        for start, end in pairwise(self._corners):
            place = self._between(start, end, value)
            if place is not None and not (places and self._are_same(place, places[-1])):
                places.append(place)
        outside = map(self._outwards, (self.low, self.high), self._outer, (value, value))
        return places or [place for place in outside if place is not None]

    def _are_same(self, one: float, other: float) -> bool:
        return abs(one - other) <= _SAME_PLACE * (self.high - self.low)

    def _outwards(self, start: float, bound: float, value: float) -> float | None:
        step = self.high - self.low
        for _ in range(_DOUBLINGS):
            end = start + copysign(min(step, abs(bound - start)), bound - start)
            if (place := self._between(start, end, value)) is not None or end == bound:
                return place
            start, step = end, 2 * step
        return None

    def _between(self, start: float, end: float, value: float) -> float | None:
        """By halving, which cannot leave the stretch."""
        before, after = self.at(start) - value, self.at(end) - value
        if not (before and after):
            return end if before else start
        if (before < 0) == (after < 0) or not isfinite(after):
            return None
        piece = self.piece_at((start + end) / 2)
        while (middle := (start + end) / 2) not in (start, end):
            if (piece.at(middle) < value) == (before < 0):
                start = middle
            else:
                end = middle
        return middle


def joined_lines(u: Sequence[float], v: Sequence[float]) -> Piecewise:
    pieces = [
        Piece(start, end - start, (low, high - low))
        for (start, low), (end, high) in pairwise(zip(u, v, strict=True))
    ]
    return Piecewise(pieces, u[1:-1], u[0], u[-1])


def natural_spline(u: Sequence[float], v: Sequence[float]) -> Piecewise:
    """It goes on straight beyond both ends, where its curvature is zero."""
    from scipy.interpolate import CubicSpline

    width = u[-1] - u[0]
    spline = CubicSpline((np.array(u) - u[0]) / width, v, bc_type="natural")
    first, last = (Piece(u[i], width, (v[i], float(spline(-i, 1)))) for i in (0, -1))
    inner = [
        Piece(start, width, tuple(coefficients[::-1].tolist()))
        for start, coefficients in zip(u, spline.c.T, strict=False)
    ]
    return Piecewise([first, *inner, last], u, u[0], u[-1])
