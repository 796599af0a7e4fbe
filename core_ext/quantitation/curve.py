"""A calibration curve: fitted to standards, and read backwards for an amount."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from core_ext.curve_model import DEGREES, INTERPOLATIONS, CurveModel
from core_ext.errors import InputError
from core_ext.quantitation.axes import axes_of, weight_of
from core_ext.quantitation.least_squares import PolynomialFit, fitted
from core_ext.quantitation.piecewise import Piecewise, joined_lines, natural_spline
from core_ext.suitability.statistics import statistics_of, t_quantile

_FLAT = 1e-12
_SIZES = 1e-30, 1e30


class Injection(Struct, frozen=True):
    amount: float
    response: float
    # Its part in its level's mean, relative to the others'.
    share: float = 1.0


class Reading(Struct, frozen=True):
    """`note` says why the amount, or else its 95% interval, is None."""

    amount: float | None
    low: float | None = None
    high: float | None = None
    note: str = ""
    spread: "Spread | None" = None


class Spread(Struct, frozen=True):
    """The interval is ± t·s·√(own + leverage)/|slope|, on the axes of the fit."""

    t: float
    s: float
    degrees: int
    own: float
    leverage: float
    slope: float

    @property
    def half_width(self) -> float:
        return self.t * self.s * math.sqrt(self.own + self.leverage) / abs(self.slope)


class _Place(Struct, frozen=True):
    """A point of the fit: v as a function of u."""

    amount: float
    response: float
    u: float
    v: float
    weight: float


class Curve:
    """Made by `fit_curve`. Statistics are on the axes of the fit, so in logarithms for a power."""

    def __init__(self, points: Sequence[Sequence[Injection]], model: CurveModel) -> None:
        """Each point is the mean of its injections."""
        self.model, self.notes = model, list[str]()
        self._amount_axis, self._response_axis = axes_of(model)
        self._is_direct = model.direction == "amount_on_response"
        self._injections = [each for point in points for each in point]
        amounts = [each.amount for each in self._injections]
        self.range = min(amounts, default=0.0), max(amounts, default=0.0)
        self._fit: PolynomialFit | None = None
        self.r_squared: float | None = None
        self.r_squared_unweighted: float | None = None
        self.r_uncentred: float | None = None
        self.residual_sum: float | None = None
        self.standard_error: float | None = None
        for size in (abs(v) for each in self._injections for v in (each.amount, each.response)):
            if size and not _SIZES[0] <= size <= _SIZES[1]:
                raise InputError(f"amounts and responses must be 1e-30 to 1e30, not {size:g}")
        self._places = [self._place(*_mean(point)) for point in points]
        try:
            with np.errstate(all="raise", under="ignore"):
                self._solve(points)
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            raise InputError("the points span too many decades for this fit") from None

    def _solve(self, points: Sequence[Sequence[Injection]]) -> None:
        model = self.model
        if model.fit in INTERPOLATIONS:
            self._shape = self._interpolated()
        else:
            self._shape = self._regressed(points)
        ends = [self._shape.at(u) for u in np.linspace(self._shape.low, self._shape.high, 7)]
        if np.ptp(ends) <= _FLAT * np.abs(ends).max():
            raise InputError("the response does not change with the amount")
        self.is_monotonic = self._shape.is_monotonic
        if not self.is_monotonic:
            self.notes.append("the curve turns within its range")
        self._junction = self._lowest() if model.origin == "connect" else None

    def _place(self, amount: float, response: float) -> _Place:
        x = self._amount_axis.require(amount, "amount", self.model)
        y = self._response_axis.require(response, "response", self.model)
        if (weight := weight_of(self.model, amount, response)) is None:
            raise InputError(
                f"weight: {self.model.weight} has no value for the amount {amount:g} with the"
                f" response {response:g}; leave that point out, or use another weight"
            )
        return _Place(amount, response, *((y, x) if self._is_direct else (x, y)), weight)

    def _require_levels(self, places: Sequence[float], needed: int) -> None:
        if (count := len(set(places))) < needed:
            what = "responses" if self._is_direct else "amounts"
            raise InputError(
                f"the curve ({self.model}) needs {needed} different {what}, and has {count}"
            )

    def _interpolated(self) -> Piecewise:
        levels: dict[float, list[_Place]] = {}
        for place in self._places:
            levels.setdefault(place.amount, []).append(place)
        knots = {
            float(np.mean([p.u for p in level])): float(np.mean([p.v for p in level]))
            for level in levels.values()
        }
        if len(knots) < len(levels):
            raise InputError("two levels have the same response")
        if self.model.origin in ("include", "force") or (
            self.model.origin == "connect" and len(knots) == 1
        ):
            knots.setdefault(0.0, 0.0)
        self._require_levels(list(knots), 2)
        u = sorted(knots)
        through = natural_spline if self.model.fit == "spline" else joined_lines
        shape = through(u, [knots[each] for each in u])
        self._measure(shape, self._places, [1.0] * len(self._places), len(knots))
        return shape

    def _regressed(self, points: Sequence[Sequence[Injection]]) -> Piecewise:
        model, places = self.model, list(self._places)
        is_average = model.fit == "average_response"
        powers = range(is_average or model.origin == "force", DEGREES.get(model.fit, 1) + 1)
        counts = [len(point) if model.weight == "count" else 1 for point in points]
        weights = [place.weight * count for place, count in zip(places, counts, strict=True)]
        sharing = [_sharing(point) for point in points]
        singles = [self._place(each.amount, each.response) for each in self._injections]
        if places and model.origin == "include" and not is_average:
            places.append(_Place(0, 0, 0, 0, float(np.mean([p.weight for p in places]))))
            weights.append(float(np.mean(weights)))
            sharing.append(1.0)
            singles.append(places[-1])
        if any(weight == 0 for weight in weights):
            self.notes.append(f"a point has no say, as its weight, {model.weight}, is 0")
        counting = [p.u for p in places if p.weight and (p.u or 0 in powers)]
        self._require_levels(counting, len(powers))
        u, v = np.array([p.u for p in places]), np.array([p.v for p in places])
        precisions = np.array([self._precision(p.u, p.weight) for p in places])
        used = np.array(weights) * [self._precision(p.u, 1) for p in places]
        variances = np.divide(sharing, precisions, out=np.zeros(len(u)), where=precisions > 0)
        self._fit = fitted(u, v, used, variances, powers)
        low, high = (min(*u, 0), max(*u, 0)) if powers.start else (u.min(), u.max())
        shape = Piecewise([self._fit.piece], [], float(low), float(high))
        self._measure(shape, places, weights, len(powers))
        # From single injections, as a sample is one: means scatter less.
        squares = [
            precision * (p.v - shape.at(p.u)) ** 2
            for p in singles
            if (precision := self._precision(p.u, p.weight))
        ]
        self._degrees = len(squares) - len(powers)
        self._s = math.sqrt(sum(squares) / self._degrees) if self._degrees > 0 else None
        return shape

    def _precision(self, u: float, weight: float) -> float:
        """The mean of v/u is a line through the origin, weighted by 1/u²."""
        if self.model.fit != "average_response":
            return weight
        return weight / (u * u) if u else 0.0

    def _measure(
        self, shape: Piecewise, places: Sequence[_Place], weights: Sequence[float], terms: int
    ) -> None:
        v, w = np.array([p.v for p in places]), np.array(weights)
        squares = (v - [shape.at(p.u) for p in places]) ** 2
        self.residual_sum = float(w @ squares)
        self.r_squared = _explained(self.residual_sum, w @ (v - np.average(v, weights=w)) ** 2)
        self.r_squared_unweighted = _explained(squares.sum(), ((v - v.mean()) ** 2).sum())
        if len({place.amount for place in places}) == 1:
            self.r_squared = self.r_squared_unweighted = None
        if (uncentred := _explained(self.residual_sum, w @ v**2)) is not None and uncentred >= 0:
            self.r_uncentred = math.sqrt(uncentred)
        if len(places) > terms:
            self.standard_error = math.sqrt(self.residual_sum / (len(places) - terms))

    def _lowest(self) -> tuple[float, float] | None:
        """The amount and response at which the line from the origin meets the curve."""
        place = min(self._places, key=lambda place: place.amount)
        amount: float | None
        response: float | None
        if self._is_direct:
            amount, response = self._amount_axis.back(self._shape.at(place.u)), place.response
        else:
            amount, response = place.amount, self._response_axis.back(self._shape.at(place.u))
        if place.amount == 0:
            return None
        if not (amount and response and amount > 0 and response > 0):
            raise InputError("origin: the curve is not above zero at the lowest level, to connect")
        return amount, response

    @property
    def r(self) -> float | None:
        if self.r_squared is None or self.r_squared < 0:
            return None
        rise = self._shape.at(self._shape.high) - self._shape.at(self._shape.low)
        return math.copysign(math.sqrt(self.r_squared), rise)

    @property
    def falls(self) -> bool:
        """Whether more of a compound gives less response, whatever the axes."""
        by_amount = sorted(self._places, key=lambda place: place.amount)
        first, last = by_amount[0], by_amount[-1]
        if self._is_direct:
            return last.response < first.response
        return self._shape.at(last.u) < self._shape.at(first.u)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """Lowest power first, as `equation` shows them. None for a curve that interpolates."""
        return self._fit.coefficients if self._fit else ()

    @property
    def amount_symbol(self) -> str:
        return self._amount_axis.shown("x")

    @property
    def equation(self) -> str:
        x, y = self.amount_symbol, self._response_axis.shown("y")
        argument, value = (y, x) if self._is_direct else (x, y)
        if not self._fit:
            return f"{value} is interpolated in {argument}"
        terms = [
            f"{self.coefficients[power]:.8g}"
            + f"·{argument}{['', '', '²', '³', '⁴', '⁵'][power]}" * bool(power)
            for power in self._fit.powers
        ]
        return f"{value} = {' + '.join(terms).replace('+ -', '- ')}"

    @property
    def response_rsd_pct(self) -> float | None:
        """The spread of the weighted responses themselves."""
        return statistics_of([p.weight * p.response for p in self._places]).rsd_pct

    @property
    def response_factors(self) -> list[float]:
        """Response over amount, of each injection with an amount."""
        return [each.response / each.amount for each in self._injections if each.amount]

    @property
    def response_factor_rsd_pct(self) -> float | None:
        return statistics_of(factors).rsd_pct if (factors := self.response_factors) else None

    @property
    def residuals(self) -> list[float | None]:
        """Each injection's response less the curve's."""
        return [
            None if (expected := self.response(each.amount)) is None else each.response - expected
            for each in self._injections
        ]

    @property
    def accuracies_pct(self) -> list[float | None]:
        """Each injection's amount as the curve gives it, over its known amount."""
        return [
            None if found is None or not each.amount else 100 * found / each.amount
            for each in self._injections
            for found in [self.read(each.response).amount]
        ]

    @property
    def blank_sd(self) -> float | None:
        """The scatter at the low end as an amount, on which the limits of detection rest."""
        lowest = min(self._places, key=lambda place: place.amount)
        is_plain = not (self._amount_axis.steps or self._response_axis.steps)
        if not (self._fit and self._s and is_plain):
            return None
        precision = self._precision(lowest.u, lowest.weight)
        slope = 1 if self._is_direct else abs(self._shape.slope(lowest.u))
        return self._s / math.sqrt(precision) / slope if precision and slope else None

    def response(self, amount: float) -> float | None:
        if self._junction and amount < self._junction[0]:
            return amount * self._junction[1] / self._junction[0]
        if (x := self._amount_axis.forward(amount)) is None:
            return None
        found = self._shape.places_of(x) if self._is_direct else [self._shape.at(x)]
        return self._response_axis.back(found[0]) if len(found) == 1 else None

    def amount(self, response: float) -> float:
        """Beyond `range` it extrapolates. Raises InputError if no single amount has it."""
        if (reading := self.read(response)).amount is None:
            raise InputError(f"response {response!r}: {reading.note}")
        return reading.amount

    def interval(self, response: float, replicates: int = 1) -> tuple[float, float] | None:
        """The 95% interval of the amount, for a response that is the mean of `replicates`."""
        if replicates < 1:
            raise InputError(f"replicates must be 1 or more, not {replicates}")
        reading = self.read(response, replicates)
        return None if reading.low is None or reading.high is None else (reading.low, reading.high)

    def junction_above(self, response: float) -> tuple[float, float] | None:
        """The end of the line from the origin, if the response is on that line."""
        return self._junction if self._junction and response < self._junction[1] else None

    def read(self, response: float, replicates: int = 1) -> Reading:
        try:
            with np.errstate(all="raise", under="ignore"):
                reading = self._read(float(response), replicates)
            if all(math.isfinite(v or 0) for v in (reading.amount, reading.low, reading.high)):
                return reading
        except ArithmeticError:
            pass
        return Reading(None, note="the response is too far from the curve to compute")

    def _read(self, response: float, replicates: int) -> Reading:
        if junction := self.junction_above(response):
            amount = response * junction[0] / junction[1]
            return Reading(amount, note="it is on the line from the origin, which is not fitted")
        if (y := self._response_axis.forward(response)) is None:
            return Reading(None, note="the curve has no value for this response")
        found = [self._shape.at(y)] if self._is_direct else self._shape.places_of(y)
        if len(found) > 1:
            return Reading(None, note="the curve turns, and gives this response at several amounts")
        if self._is_direct and not self._shape.reaches(y):
            return Reading(None, note="the curve turns back before this response")
        if not found or (amount_read := self._amount_axis.back(found[0])) is None:
            return Reading(None, note="the curve never reaches this response")
        if amount_read <= 0 and self._amount_axis.steps and self.model.scale != "sqrt_x":
            return Reading(None, note="the curve never reaches this response")
        return self._with_interval(amount_read, response, found[0], y, replicates)

    def _with_interval(
        self, amount: float, response: float, x: float, y: float, replicates: int
    ) -> Reading:
        if not self._fit:
            return Reading(amount, note="the curve is not a least-squares fit")
        if self._s is None:
            return Reading(amount, note="there are too few standards to show their scatter")
        u, t = y if self._is_direct else x, t_quantile(0.975, self._degrees)
        slope = self._shape.slope(u)
        if not self._is_direct and slope**2 <= (t * self._s) ** 2 * self._fit.slope_leverage(u):
            return Reading(amount, note="the curve's slope there is too uncertain")
        # Below the standards a weight like 1/x would promise ever less scatter.
        lowest = min((p for p in self._places if p.u), key=lambda place: place.amount)
        if amount < lowest.amount:
            precision = self._precision(lowest.u, lowest.weight)
        else:
            precision = self._precision(u, weight_of(self.model, amount, response) or 0)
        if not precision:
            return Reading(amount, note=f"the weight, {self.model.weight}, is 0 there")
        spread = Spread(
            t,
            self._s,
            self._degrees,
            1 / (precision * replicates),
            self._fit.leverage(u),
            1.0 if self._is_direct else slope,
        )
        low, high = (self._amount_axis.back(x + side * spread.half_width) for side in (-1, 1))
        if low is None or high is None or not min(low, high) <= amount <= max(low, high):
            return Reading(amount, note="the interval has no end on one side")
        return Reading(amount, min(low, high), max(low, high), spread=spread)


def _mean(point: Sequence[Injection]) -> tuple[float, float]:
    if len(point) == 1:
        return point[0].amount, point[0].response
    total = sum(each.share for each in point)
    # As an offset from the first, so that equal amounts stay exactly equal.
    offset = sum(each.share * (each.amount - point[0].amount) for each in point) / total
    return point[0].amount + offset, sum(each.share * each.response for each in point) / total


def _sharing(point: Sequence[Injection]) -> float:
    """The variance of the mean over that of one injection."""
    return sum(each.share**2 for each in point) / sum(each.share for each in point) ** 2


def _explained(residual_sum: float, total_sum: float) -> float | None:
    return float(1 - residual_sum / total_sum) if total_sum > 0 else None
