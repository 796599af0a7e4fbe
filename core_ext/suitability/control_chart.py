"""A Shewhart chart of single values, with the rules that tell a change from scatter."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import fmean

from msgspec import Struct

FEWEST_FOR_LIMITS = 5
# The mean range of two normal values, in standard deviations.
_D2 = 1.128
_ONE_SIDE, _ONE_WAY = 8, 6


class ControlLimits(Struct, frozen=True):
    centre: float
    # From the mean step between neighbours, which a slow drift does not widen.
    sigma: float


def control_limits(values: Sequence[float]) -> ControlLimits | None:
    """None of too few values, or of equal ones."""
    if len(values) < FEWEST_FOR_LIMITS:
        return None
    sigma = fmean(abs(later - earlier) for earlier, later in pairwise(values)) / _D2
    return ControlLimits(fmean(values), sigma) if sigma else None


def broken_rules(values: Sequence[float], limits: ControlLimits) -> list[list[str]]:
    """For each value, the rules that it breaks together with those before it."""
    scores = [(value - limits.centre) / limits.sigma for value in values]
    return [list(_broken(scores[max(0, n - _ONE_SIDE) : n])) for n in range(1, len(scores) + 1)]


def _broken(scores: Sequence[float]) -> Iterator[str]:
    latest = scores[-1]
    # Above zero on the side that the latest is on.
    outward = [score if latest > 0 else -score for score in scores]
    steps = [later - earlier for earlier, later in pairwise(scores[-_ONE_WAY:])]
    if abs(latest) > 3:
        yield "beyond 3σ"
    if abs(latest) > 2 and sum(score > 2 for score in outward[-3:]) >= 2:
        yield "2 of 3 beyond 2σ"
    if len(scores) == _ONE_SIDE and min(outward) > 0:
        yield f"{_ONE_SIDE} in a row on one side"
    if len(steps) == _ONE_WAY - 1 and (min(steps) > 0 or max(steps) < 0):
        yield f"{_ONE_WAY} in a row {'rising' if steps[0] > 0 else 'falling'}"
