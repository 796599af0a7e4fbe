"""How alike spectra are, from -1 to 1."""

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.spectra.spectrum import (
    DERIVATIVE,
    Comparison,
    Index,
    RangeNm,
    Spectrum,
    filtered,
    within,
)
from core_ext.suitability.measure import Measure
from core_ext.trace import Floats

# What is left of a constant after its mean is taken away.
_ROUNDING = 1e-12


USUAL = Comparison()


def similarities(rows: Floats, reference: Floats, index: Index = "cosine") -> Floats:
    """Of each row: Σab / √(Σa² Σb²), for correlation about the means. NaN where it is 0 / 0."""
    least = 0.0 * rows[..., 0]
    if index == "correlation":
        least = _ROUNDING * _lengths(rows) * _lengths(reference)
        rows, reference = rows - rows.mean(axis=-1, keepdims=True), reference - reference.mean()
    lengths = _lengths(rows) * _lengths(reference)
    values = np.full(np.shape(lengths), np.nan)
    np.divide(rows @ reference, lengths, out=values, where=lengths > least)
    clipped: Floats = np.clip(values, -1, 1)
    return clipped


def similarity(one: Spectrum, other: Spectrum, comparison: Comparison = USUAL) -> Measure:
    """Over the wavelengths that they share, on the coarser grid. None comes with its reason."""
    try:
        value = float(compared(one, other, comparison))
    except InputError as error:
        return Measure(None, str(error))
    return Measure(None, "one of the spectra is flat") if np.isnan(value) else Measure(value)


def compared(stack: Spectrum, reference: Spectrum, comparison: Comparison) -> Floats:
    """As `similarity`, for one spectrum or a stack. Raises InputError if there is none."""
    if stack.operations.count(DERIVATIVE) != reference.operations.count(DERIVATIVE):
        raise InputError("the spectra are not the same derivative")
    pair = _on_one_grid(stack, reference, comparison.range_nm)
    stack, reference = (filtered(each, comparison.filter) for each in pair)
    return similarities(stack.values, reference.values, comparison.index)


def _lengths(rows: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i", rows, rows))
    return lengths


def _on_one_grid(
    one: Spectrum, other: Spectrum, range_nm: RangeNm | None
) -> tuple[Spectrum, Spectrum]:
    grids = one.wavelength_nm, other.wavelength_nm
    if min(map(len, grids)) > 1:
        low, high = range_nm or (-np.inf, np.inf)
        shared = max(low, *(grid[0] for grid in grids)), min(high, *(grid[-1] for grid in grids))
        coarser = max(
            one, other, key=lambda s: np.ptp(s.wavelength_nm) / (len(s.wavelength_nm) - 1)
        )
        if len(grid_nm := within(coarser, shared).wavelength_nm) > 1:
            return _resampled(one, grid_nm), _resampled(other, grid_nm)
    raise InputError("the spectra share fewer than two wavelengths in the range")


def _resampled(spectrum: Spectrum, grid_nm: Floats) -> Spectrum:
    """By straight lines."""
    part = within(spectrum, (grid_nm[0], grid_nm[-1]))
    if np.array_equal(part.wavelength_nm, grid_nm):
        return part
    count = len(spectrum.wavelength_nm)
    places = np.interp(grid_nm, spectrum.wavelength_nm, np.arange(count))
    left = np.minimum(places.astype(int), count - 2)
    share, values = places - left, spectrum.values
    values = values.take(left, axis=-1) * (1 - share) + values.take(left + 1, axis=-1) * share
    return structs.replace(spectrum, wavelength_nm=grid_nm, values=values)
