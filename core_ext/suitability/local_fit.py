"""A polynomial through the points about one place, to read a curve between them."""

from functools import lru_cache

import numpy as np

from core_ext.trace import Floats

# Seven points fix a polynomial of the highest degree in use, which then passes through them all.
LEAST_REACH = 3
FEWEST_POINTS = 2 * LEAST_REACH + 1
EXACT_DEGREE = 6
_ROOT_STEPS = 40
_ROOT_TOLERANCE = 1e-6


class LocalFit:
    """Least squares over `reach` points to each side, moved inwards at the ends of `values`."""

    def __init__(self, values: Floats, place: float, reach: int, degree: int) -> None:
        self._reach = reach = min(max(reach, LEAST_REACH), (len(values) - 1) // 2)
        self._centre = centre = min(max(round(place), reach), len(values) - 1 - reach)
        self._place = place
        window = values[centre - reach : centre + reach + 1]
        # Highest power first, of the distance from the centre in reaches.
        self._terms: list[float] = _fitting_matrix(reach, degree).dot(window).tolist()

    def value(self, place: float) -> float:
        return _value_and_slope(self._terms, self._scaled(place))[0]

    def slope(self, place: float) -> float:
        return _value_and_slope(self._terms, self._scaled(place))[1] / self._reach

    def falls_through(self, level: float) -> float | None:
        return self._fall([*self._terms[:-1], self._terms[-1] - level])

    def top(self) -> float | None:
        return self._fall(_derivative(self._terms))

    def steepest_fall(self) -> float | None:
        return self._fall([-term for term in _derivative(_derivative(self._terms))])

    def _scaled(self, place: float) -> float:
        return (place - self._centre) / self._reach

    def _fall(self, terms: list[float]) -> float | None:
        """Where a polynomial goes down through zero, close to the fit's own place."""
        guess = self._scaled(self._place)
        for spread in (1 / self._reach, 0.5, 1.0):
            low, high = max(guess - spread, -1.0), min(guess + spread, 1.0)
            if _value_and_slope(terms, low)[0] > 0 >= _value_and_slope(terms, high)[0]:
                return self._centre + self._reach * _root(terms, low, high)
        return None


def smoothing_degree(reach: int) -> int:
    """Coarse points have none to spare for averaging."""
    return 4 if reach > LEAST_REACH else EXACT_DEGREE


def moving_mean(values: Floats, reach: int) -> Floats:
    sums = np.concatenate(([0.0], np.cumsum(values)))
    points = np.arange(len(values))
    reaches = np.minimum(np.minimum(points, points[::-1]), reach)
    return np.asarray((sums[points + reaches + 1] - sums[points - reaches]) / (2 * reaches + 1))


@lru_cache(maxsize=256)
def _fitting_matrix(reach: int, degree: int) -> Floats:
    powers = np.vander(np.arange(-reach, reach + 1) / reach, degree + 1)
    return np.asarray(np.linalg.solve(powers.T @ powers, powers.T), dtype=float)


def _derivative(terms: list[float]) -> list[float]:
    return [term * power for term, power in zip(terms, range(len(terms) - 1, 0, -1), strict=False)]


def _value_and_slope(terms: list[float], x: float) -> tuple[float, float]:
    value = slope = 0.0
    for term in terms:
        slope = slope * x + value
        value = value * x + term
    return value, slope


def _root(terms: list[float], low: float, high: float) -> float:
    """Newton's method, with a bisection whenever it would leave the bracket."""
    x = (low + high) / 2
    for _ in range(_ROOT_STEPS):
        value, slope = _value_and_slope(terms, x)
        low, high = (x, high) if value > 0 else (low, x)
        if slope < 0 and low <= (better := x - value / slope) <= high:
            if abs(better - x) < _ROOT_TOLERANCE:
                return better
            x = better
        else:
            x = (low + high) / 2
    return x
