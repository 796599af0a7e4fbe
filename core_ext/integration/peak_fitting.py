"""Separating fused peaks by fitting exponentially modified Gaussians (EMGs)."""

from math import ceil, floor

import numpy as np
from msgspec import structs

from core_ext.events import FitPeaks
from core_ext.integration.outline import Curve, Mark, Outline, fused_groups
from core_ext.integration.workpiece import Workpiece
from core_ext.result import Flag
from core_ext.trace import Floats

MAX_FITTED_PEAKS = 12
_MOST_POINTS = 1500
_CORNERS = 300
# A fit is believed if what it leaves is noise, or under this share of the smallest peak,
_RESIDUAL_SHARE = 0.02
# if it has the group's area within this share, and if no area is less certain than this.
_AREA_SHARE = 0.03
_AREA_UNCERTAINTY = 0.05
_TAILS = (0.02, 10.0)


def with_fits(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    """A fused group is fitted as a whole if any of its apexes lies within the event."""
    for _, start, end in work.timeline.each(FitPeaks):
        for group in fused_groups(outlines):
            is_fresh = all(o.is_plain and Flag.FIT_FAILED not in o.flags for o in group)
            is_chosen = len(group) > 1 and any(start <= o.apex <= end for o in group)
            if is_fresh and is_chosen and not _fit(group, work):
                for outline in group:
                    outline.add_flags([Flag.FIT_FAILED])
    return outlines


def emg(places: Floats, centre: float, sigma: float, tau: float) -> Floats:
    """A Gaussian of unit area that has passed through a first-order lag of time `tau`."""
    from scipy.special import log_ndtr

    z, ratio = (places - centre) / sigma, sigma / tau
    return np.asarray(np.exp(ratio * (ratio / 2 - z) + log_ndtr(z - ratio)) / tau)


def _fit(group: list[Outline], work: Workpiece) -> bool:
    first, last, line, sign = group[0], group[-1], group[0].line, group[0].sign
    points = np.arange(ceil(first.start), floor(last.end) + 1)
    if len(group) > MAX_FITTED_PEAKS or len(points) < 8 * len(group):
        return False
    whole_group = structs.replace(first, riders=[rider for o in group for rider in o.riders])
    values = whole_group.without_riders(work.values, int(points[0]), int(points[-1]))
    above = sign * (values - line.at(points))
    areas = (
        np.array(
            [work.signal.measure(o.start, o.end, o.start_level, o.end_level, 0)[1] for o in group]
        )
        * sign
    )
    total = areas.sum() - sum(r.area(work.signal) for o in group for r in o.riders)
    if areas.min() <= 0 or above.max() <= 0 or total <= 0:
        return False

    # In units of the group's length and height, whatever the signal's are.
    bunch, length, height = len(points) // _MOST_POINTS + 1, float(len(points)), float(above.max())
    whole = len(points) // bunch * bunch
    x = (points[:whole] - points[0]).reshape(-1, bunch).mean(axis=1) / length
    y = above[:whole].reshape(-1, bunch).mean(axis=1) / height
    guesses = (
        np.array(
            [
                (area / height, o.apex - points[0], o.sigma)
                for area, o in zip(areas, group, strict=True)
            ]
        )
        / length
    )
    fitted = _best_fit(x, y, guesses)
    if fitted is None:
        return False
    shapes, residual = fitted
    components = [area * emg(x, *shape) for area, *shape in shapes]
    noise = (
        work.scales.bunch_noise(max(1, work.scales.level_for(0) + bunch.bit_length() - 1)) / height
    )
    smallest = min(component.max() for component in components)
    if residual > max(2 * noise, 2 * first.noise / height, _RESIDUAL_SHARE * smallest):
        return False

    curves = [_sampled(shape, points[0], length, first.start, last.end) for shape in shapes]
    modelled = height * sum(np.trapezoid(curve.levels, curve.positions) for curve in curves)
    if not abs(modelled - total) <= _AREA_SHARE * total:
        return False
    curves.sort(key=lambda curve: curve.positions[curve.levels.argmax()])
    for outline, curve in zip(group, curves, strict=True):
        places = curve.positions
        # Scaled by a hair, so that the parts add up to the area that was measured.
        shape = sign * curve.levels * height * total / modelled
        outline.start, outline.end = float(places[0]), float(places[-1])
        outline.stand_on(line)
        outline.model = Curve(places, line.at(places) + shape)
        outline.apex, outline.apex_range = float(places[curve.levels.argmax()]), None
        outline.mark = Mark.FITTED
    return True


def _sampled(shape: Floats, origin: float, length: float, start: float, end: float) -> Curve:
    area, centre, sigma, tau = shape
    first = max(start, origin + length * (centre - 5 * sigma))
    last = min(end, origin + length * (centre + 5 * sigma + 12 * tau))
    places = np.linspace(first, max(last, first + 1e-6), _CORNERS)
    return Curve(places, area * emg((places - origin) / length, centre, sigma, tau))


def _best_fit(x: Floats, y: Floats, guesses: Floats) -> tuple[Floats, float] | None:
    """Rows of area, centre, sigma and tau, and the RMS residual.

    Neighbours mostly tail alike, and a fit that assumes so is far steadier. Each peak gets its
    own tail only if that is clearly better.
    """
    best, best_score = None, np.inf
    for tails in (1, len(guesses)):
        shapes, residual, uncertainty = _least_squares(x, y, guesses, tails)
        score = len(x) * np.log(max(residual, 1e-5) ** 2) + 10 * tails * np.log(len(x))
        if score < best_score and np.all(uncertainty < _AREA_UNCERTAINTY):
            best, best_score = (shapes, residual), score
    return best


def _least_squares(
    x: Floats, y: Floats, guesses: Floats, tails: int
) -> tuple[Floats, float, Floats]:
    from scipy.optimize import least_squares

    count, step = len(guesses), x[1] - x[0]

    def rows(values: Floats) -> Floats:
        log_areas, centres, log_sigmas = values[: 3 * count].reshape(3, count)
        sigmas = np.exp(log_sigmas)
        return np.column_stack((np.exp(log_areas), centres, sigmas, sigmas * values[3 * count :]))

    def residuals(values: Floats) -> Floats:
        return np.asarray(sum(area * emg(x, *shape) for area, *shape in rows(values)) - y)

    areas, centres, sigmas = guesses.T
    ones = np.ones(count)
    low = np.concatenate((-25 * ones, 0 * ones, np.log(step / 2) * ones, [_TAILS[0]] * tails))
    high = np.concatenate((3 * ones, ones, 0 * ones, [_TAILS[1]] * tails))
    start = np.concatenate(
        (np.log(areas), centres - 0.3 * sigmas, np.log(0.9 * sigmas), [0.5] * tails)
    )
    start = np.clip(start, low + 1e-9, high - 1e-9)
    fit = least_squares(residuals, start, bounds=(low, high), x_scale="jac", max_nfev=100)
    residual = float(np.sqrt(np.mean(fit.fun**2)))
    # The areas are fitted as logarithms, so their standard errors are relative ones.
    variances = np.diag(np.linalg.pinv(fit.jac.T @ fit.jac, rcond=1e-14))[:count]
    return rows(fit.x), residual, residual * np.sqrt(np.abs(variances))
