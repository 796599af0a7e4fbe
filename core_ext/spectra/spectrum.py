"""One UV spectrum, and what can be done to it."""

from typing import Literal

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.spectra.bands import columns_within
from core_ext.trace import Floats

Filter = Literal["none", "smooth", "first_derivative", "second_derivative"]
Index = Literal["cosine", "correlation"]
# From and to, both included.
RangeNm = tuple[float, float]

BACKGROUND, SMOOTHED = "background corrected", "smoothed"
DERIVATIVE, INTERPOLATED = "derivative", "interpolated"
_SMOOTHED_POINTS = 9
_STEPS_A_STEP = 10


class Spectrum(Struct, frozen=True, kw_only=True, eq=False):
    wavelength_nm: Floats
    # Several spectra on one grid may be stacked as rows, for `within` and the filters.
    values: Floats
    unit: str = ""
    name: str = ""
    rt_min: float | None = None
    # What was done to it, in order.
    operations: tuple[str, ...] = ()


class Comparison(Struct, frozen=True, kw_only=True):
    """How two spectra are compared."""

    index: Index = "cosine"
    range_nm: RangeNm | None = None
    # Applied to both, once they are on one grid.
    filter: Filter = "none"


def within(spectrum: Spectrum, range_nm: RangeNm | None) -> Spectrum:
    if range_nm is None:
        return spectrum
    columns = columns_within(spectrum.wavelength_nm, *range_nm)
    return structs.replace(
        spectrum,
        wavelength_nm=spectrum.wavelength_nm[columns],
        values=spectrum.values[..., columns],
    )


def less_background(
    time_min: Floats, rows: Floats, before: tuple[float, Floats], after: tuple[float, Floats]
) -> Floats:
    """Without the straight line, at each wavelength, between two spectra with their times."""
    (start_min, first), (end_min, last) = before, after
    share = (time_min - start_min) / (end_min - start_min) if end_min > start_min else 0 * time_min
    return rows - first - np.outer(share, last - first)


def smoothed(spectrum: Spectrum) -> Spectrum:
    """Savitzky-Golay: a parabola through 9 points. The first and last also give the ends."""
    values, half = spectrum.values, _SMOOTHED_POINTS // 2
    _require(spectrum, _SMOOTHED_POINTS, "smoothing")
    powers = np.vander(np.arange(-half, half + 1.0), 3)
    fitted = powers @ np.linalg.pinv(powers)
    windows = np.lib.stride_tricks.sliding_window_view(values, _SMOOTHED_POINTS, axis=-1)
    start, end = windows[..., 0, :] @ fitted[:half].T, windows[..., -1, :] @ fitted[half + 1 :].T
    values = np.concatenate([start, windows @ fitted[half], end], axis=-1)
    return _after(SMOOTHED, spectrum, spectrum.wavelength_nm, values)


def derivative(spectrum: Spectrum) -> Spectrum:
    """The differences of neighbours, midway between them. They are not divided by the step."""
    _require(spectrum, 2, "a derivative")
    middles_nm = (spectrum.wavelength_nm[1:] + spectrum.wavelength_nm[:-1]) / 2
    return _after(DERIVATIVE, spectrum, middles_nm, np.diff(spectrum.values))


def filtered(spectrum: Spectrum, kind: Filter) -> Spectrum:
    if kind == "smooth":
        return smoothed(spectrum)
    for _ in range({"first_derivative": 1, "second_derivative": 2}.get(kind, 0)):
        spectrum = derivative(spectrum)
    return spectrum


def interpolated(spectrum: Spectrum) -> Spectrum:
    """A natural cubic spline, with ten steps for each one. It is the last operation."""
    _require(spectrum, 3, "interpolation")
    nm, values = spectrum.wavelength_nm, spectrum.values
    steps, bends = np.diff(nm), _second_derivatives(nm, values)
    after = (np.arange(_STEPS_A_STEP) / _STEPS_A_STEP)[:, None]
    before = 1 - after
    curved = ((before**3 - before) * bends[:-1] + (after**3 - after) * bends[1:]) * steps**2 / 6
    fine = (before * values[:-1] + after * values[1:] + curved).T
    fine_nm = np.append((nm[:-1] + after * steps).T, nm[-1])
    return _after(INTERPOLATED, spectrum, fine_nm, np.append(fine, values[-1]))


def _second_derivatives(nm: Floats, values: Floats) -> Floats:
    """Of the spline at its knots. Solved here, as what the sampler imports may not use SciPy."""
    steps, bends = np.diff(nm), np.zeros(len(nm))
    diagonal, right = 2 * (steps[:-1] + steps[1:]), 6 * np.diff(np.diff(values) / steps)
    for i in range(1, len(right)):
        share = steps[i] / diagonal[i - 1]
        diagonal[i] -= share * steps[i]
        right[i] -= share * right[i - 1]
    for i in reversed(range(len(right))):
        bends[i + 1] = (right[i] - steps[i + 1] * bends[i + 2]) / diagonal[i]
    return bends


def maxima_nm(spectrum: Spectrum, count: int = 3, least_rise: float = 0.02) -> list[float]:
    """The highest local maxima, highest first.

    Each stands above the valleys on both sides by `least_rise` of the spectrum's whole range, so
    that ripples of noise are none. The ends of the range are no maxima.
    """
    values = spectrum.values
    if len(values) < 3:
        return []
    rise = least_rise * float(np.ptp(values))
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    found: list[float] = []
    for top in tops[np.argsort(-values[tops], kind="stable")]:
        if len(found) < count and _stands_out(values, top, rise):
            found.append(float(spectrum.wavelength_nm[top]))
    return found


def minima_nm(spectrum: Spectrum, count: int = 3, least_rise: float = 0.02) -> list[float]:
    """The lowest local minima, lowest first."""
    return maxima_nm(structs.replace(spectrum, values=-spectrum.values), count, least_rise)


def _stands_out(values: Floats, top: int, rise: float) -> bool:
    """On each side it must fall that far before anything higher. Of equals, the first counts."""
    left, right = values[top - 1 :: -1], values[top + 1 :]
    for side, is_higher in ((left, left >= values[top]), (right, right > values[top])):
        stretch = side[: np.argmax(is_higher)] if is_higher.any() else side
        if not values[top] - stretch.min() > rise:
            return False
    return True


def _require(spectrum: Spectrum, points: int, what: str) -> None:
    if INTERPOLATED in spectrum.operations:
        raise InputError(f"{what} cannot follow interpolation")
    if (count := len(spectrum.wavelength_nm)) < points:
        raise InputError(f"{what} needs {points} wavelengths, and the spectrum has {count}")


def _after(operation: str, spectrum: Spectrum, wavelength_nm: Floats, values: Floats) -> Spectrum:
    operations = (*spectrum.operations, operation)
    return structs.replace(
        spectrum, wavelength_nm=wavelength_nm, values=values, operations=operations
    )
