"""Figures of several injections, and the small formulas of quality control."""

from collections.abc import Sequence
from functools import cache
from math import fsum, hypot, isfinite, pi, sqrt

from msgspec import Struct

from core_ext.errors import InputError

_PHARMACOPOEIA_K = 0.349


class Statistics(Struct, frozen=True, kw_only=True):
    """One value has no spread, and a mean of zero no relative one."""

    count: int
    mean: float
    least: float
    most: float
    sd: float | None
    rsd_pct: float | None
    standard_error: float | None
    # The 95% confidence interval of the mean.
    low: float | None
    high: float | None


def statistics_of(values: Sequence[float]) -> Statistics:
    """The deviation is the sample's, with n - 1, and the RSD is over the size of the mean."""
    count = len(values)
    if not count or not all(map(isfinite, values)):
        raise InputError("statistics need one value or more, all finite")
    least, most = float(min(values)), float(max(values))
    # Rounding must not give equal values a spread.
    mean = min(max(fsum(values) / count, least), most)
    sd = rsd_pct = error = low = high = None
    if count > 1:
        sd = hypot(*(value - mean for value in values)) / sqrt(count - 1)
        rsd_pct = _percentage(sd, abs(mean))
        error = sd / sqrt(count)
        margin = t_quantile(0.975, count - 1) * error
        low, high = mean - margin, mean + margin
    return Statistics(
        count=count,
        mean=mean,
        least=least,
        most=most,
        sd=sd,
        rsd_pct=rsd_pct,
        standard_error=error,
        low=low,
        high=high,
    )


@cache
def t_quantile(probability: float, degrees: int) -> float:
    """The value that Student's t stays under with this probability.

    >>> round(t_quantile(0.975, 5), 3)
    2.571
    """
    if not 0 < probability < 1 or degrees < 1:
        raise InputError("t needs a probability between 0 and 1, and a degree of freedom or more")
    from scipy.special import stdtrit

    return float(stdtrit(degrees, probability))


def pharmacopoeia_rsd_limit(content_limit_pct: float, injections: int) -> float:
    """K B √n / t in percent, where B is how far the upper content limit is above 100."""
    if not content_limit_pct > 100 or injections < 2:
        raise InputError("an RSD limit needs a content limit above 100% and two injections or more")
    excess_pct = content_limit_pct - 100
    return _PHARMACOPOEIA_K * excess_pct * sqrt(injections) / t_quantile(0.95, injections - 1)


def relative_difference_pct(a: float, b: float) -> float | None:
    """Of duplicates, over their mean. None if that is zero."""
    return _percentage(abs(a - b), abs(a + b) / 2)


def recovery_pct(spiked: float, unspiked: float, added: float) -> float | None:
    """None if nothing was added."""
    return _percentage(spiked - unspiked, added)


def void_time_min(
    length_m: float, diameter_mm: float, flow_ml_min: float, porosity: float = 0.68
) -> float:
    """The time that the flow takes to replace the liquid in a column."""
    if not all(size > 0 for size in (length_m, diameter_mm, flow_ml_min)) or not 0 < porosity <= 1:
        raise InputError("length, diameter and flow must be above 0, and porosity from 0 to 1")
    # A square millimetre times a metre is a millilitre.
    return pi / 4 * diameter_mm**2 * length_m * porosity / flow_ml_min


def _percentage(part: float, whole: float) -> float | None:
    if not whole or not isfinite(share := 100 * float(part) / float(whole)):
        return None
    return share
