"""The channels of a series of mass spectra: total ions, the base peak, and chosen ions."""

import re

import numpy as np

from core_ext.errors import InputError
from core_ext.spectra.mass.scans import intensities
from core_ext.spectra.mass.tolerance import UNIT_RESOLUTION, as_tolerance, checked_mz
from core_ext.spectra.specification import Kind, Recipe
from core_ext.trace import Floats, Span, SpectrumAxis

_NUMBER = r"[0-9]{1,9}(?:\.[0-9]{1,15})?"
_WINDOW = re.compile(rf"({_NUMBER})(?:-({_NUMBER}))?")
_CHOSEN = re.compile(r"(tic|bpc|m/?z)(?::([^~±]*)(?:[~±](.*))?)?", re.IGNORECASE)
_MOST_WINDOWS = 50
# So that a window's ends are in it, even where m/z was kept in 32 bits.
_EDGE = 1e-7


def _recipe(text: str, axis: SpectrumAxis) -> Recipe | None:
    if not (found := _CHOSEN.fullmatch("".join(text.split()))):
        return None
    kind, listed, reach = found[1].lower(), found[2], found[3]
    merge = np.maximum if kind == "bpc" else np.add
    if listed is None and kind in ("tic", "bpc"):
        return Recipe(of_rows=intensities, merge=merge)
    windows = [_window(each, reach) for each in (listed or "").split("+")]
    if len(windows) > _MOST_WINDOWS:
        raise InputError(f"more ions than the limit of {_MOST_WINDOWS}")
    # A trace of zeros would say that the compound is absent.
    first, last = axis.scanned or (0, np.inf)
    if any(high < first or last < low for low, high in windows):
        raise InputError(f"only m/z {first:g} to {last:g} is known to have been scanned")

    def of_rows(rows: Floats) -> Floats:
        mz, is_in = rows[:, 0], np.zeros(len(rows), dtype=bool)
        for low, high in windows:
            is_in |= (mz > max(0, low * (1 - _EDGE))) & (mz <= high * (1 + _EDGE))
        return np.where(is_in, rows[:, 1], 0.0)

    return Recipe(of_rows=of_rows, merge=merge)


def _window(text: str, reach: str | None) -> Span:
    if not (found := _WINDOW.fullmatch(text)):
        raise InputError(f"write ions as in {MASS_SPECTRA.examples}")
    low, high = checked_mz(float(found[1])), checked_mz(float(found[2] or found[1]))
    if high < low:
        raise InputError(f"the range {text} must have its lower end first")
    if found[2] and reach is None:
        return low, high
    tolerance = UNIT_RESOLUTION if reach is None else as_tolerance(reach)
    return low - float(tolerance.at(low)), high + float(tolerance.at(high))


MASS_SPECTRA = Kind(
    recipe=_recipe,
    default="TIC",
    examples="TIC, BPC, mz:91, mz:91+92, mz:100-200 or mz:195.0877~5ppm",
)
