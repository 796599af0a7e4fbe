"""The channels of a diode array: bands, with or without a reference; the max plot; ratios."""

import re
from collections.abc import Callable

import numpy as np

from core_ext.errors import InputError
from core_ext.spectra.specification import Kind, Recipe
from core_ext.trace import Floats, SpectrumAxis

_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,9})?"
_BAND = rf"{_NUMBER}(?:/{_NUMBER})?"
_REFERENCED = re.compile(rf"({_BAND})(?:-({_NUMBER}/{_NUMBER}))?")
_MAX_PLOT = re.compile(rf"max(?::({_NUMBER})-({_NUMBER}))?", re.IGNORECASE)
_RATIO = re.compile(rf"ratio:({_BAND}):({_BAND})(?::({_NUMBER}))?", re.IGNORECASE)
# So that a band's ends are in it, however the wavelengths were rounded.
_EDGE_NM = 1e-6


def columns_within(wavelengths_nm: Floats, low_nm: float, high_nm: float) -> slice:
    """Both ends are included. The slice may be empty."""
    first = np.searchsorted(wavelengths_nm, low_nm - _EDGE_NM)
    return slice(int(first), int(np.searchsorted(wavelengths_nm, high_nm + _EDGE_NM, "right")))


def ratio(first: Floats, second: Floats, threshold: float = 0.0) -> Floats:
    """A₁ / √(A₁² + A₂²), and 0 where either is under the threshold."""
    length = np.hypot(first, second)
    counts = (np.minimum(first, second) >= threshold) & (length > 0)
    quotients: Floats = np.divide(first, length, out=np.zeros(len(first)), where=counts)
    return quotients


def _recipe(text: str, axis: SpectrumAxis) -> Recipe | None:
    wavelengths_nm = np.array(axis.positions)
    if found := _REFERENCED.fullmatch(text):
        band = _band(found[1], wavelengths_nm)
        if not found[2]:
            return Recipe(of_rows=band)
        reference = _band(found[2], wavelengths_nm)
        return Recipe(of_rows=lambda rows: band(rows) - reference(rows))
    if found := _MAX_PLOT.fullmatch(text):
        low, high = map(float, found.groups()) if found[1] else (-np.inf, np.inf)
        columns = _some_columns(wavelengths_nm, low, high)
        return Recipe(of_rows=lambda rows: rows[:, columns].max(axis=1))
    if found := _RATIO.fullmatch(text):
        first, second = (_band(each, wavelengths_nm) for each in found.groups()[:2])
        threshold = float(found[3] or 0)
        return Recipe(
            of_rows=lambda rows: ratio(first(rows), second(rows), threshold),
            unit="",
            not_integrated="a ratio has no peaks, and is only to be looked at",
        )
    return None


def _band(text: str, wavelengths_nm: Floats) -> Callable[[Floats], Floats]:
    """The mean over a band. With no width it is the nearest wavelength that was recorded."""
    centre, _, width = text.partition("/")
    centre_nm, half_nm = float(centre), float(width or 0) / 2
    if not width and wavelengths_nm[0] <= centre_nm <= wavelengths_nm[-1]:
        centre_nm = float(wavelengths_nm[np.argmin(np.abs(wavelengths_nm - centre_nm))])
    columns = _some_columns(wavelengths_nm, centre_nm - half_nm, centre_nm + half_nm)
    return lambda rows: rows[:, columns].mean(axis=1)


def _some_columns(wavelengths_nm: Floats, low_nm: float, high_nm: float) -> slice:
    columns = columns_within(wavelengths_nm, low_nm, high_nm)
    if columns.start >= columns.stop:
        raise InputError(
            f"nothing was recorded from {low_nm:g} to {high_nm:g} nm; the spectra have"
            f" {len(wavelengths_nm)} wavelengths from {wavelengths_nm[0]:g} to"
            f" {wavelengths_nm[-1]:g} nm"
        )
    return columns


DIODE_ARRAY = Kind(
    recipe=_recipe,
    default="max",
    examples="254/4, 210/4-360/100, max, max:210-400 or ratio:260/8:280/8",
)
