"""A molecule's mass from its ions of several charges, and those ions from its mass."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.spectra.mass.chemistry import as_adduct
from core_ext.spectra.mass.tolerance import checked_mz

MAX_CHARGE = 200
_MOST_PEAKS = 100
# The peaks' masses must agree this well. With more slack, high charges fit by chance.
_WORST_SHARE = 0.001


class ChargedPeak(Struct, frozen=True):
    mz: float
    charge: int
    mass: float


class ChargeSeries(Struct, frozen=True):
    mass: float
    # Of the masses that the peaks give.
    standard_deviation: float
    peaks: list[ChargedPeak]
    notes: list[str]


def _carrier(ion: str) -> tuple[float, int]:
    """The mass that comes with each charge, and the charge's sign."""
    adduct = as_adduct(ion)
    if abs(adduct.charge) != 1 or adduct.molecules != 1:
        raise InputError("ion: give the singly charged one, such as [M+H]+ or [M-H]-")
    return adduct.added_mass, adduct.charge


def mass_from_series(values: Sequence[float], ion: str = "[M+H]+") -> ChargeSeries:
    """The lowest charges with which every peak gives the same mass. Peaks may be missing."""
    carrier, sign = _carrier(ion)
    mz = np.array(sorted({checked_mz(value) for value in values}, reverse=True))
    if not 2 <= len(mz) <= _MOST_PEAKS or mz[-1] <= carrier:
        raise InputError(f"m/z: give 2 to {_MOST_PEAKS} different peaks, each above {carrier:.3f}")
    bare, fits = mz - carrier, []
    for lowest in range(1, MAX_CHARGE):
        exact = lowest * bare[0] / bare
        steps = np.diff(charges := np.rint(exact))
        # Any multiple of the charges fits as well, but has no two neighbours.
        is_close = np.abs(exact / charges - 1).max() <= _WORST_SHARE
        if is_close and steps.min() == 1 and charges[-1] <= MAX_CHARGE:
            fits.append((float(np.abs(exact - charges).max()), charges))
    if not fits:
        raise InputError(
            "m/z: these are no charge series of one mass; two of them must be neighbours in it"
        )
    best = min(fits, key=lambda fit: fit[0])
    masses = best[1] * bare
    notes = []
    if rivals := [charges for misfit, charges in fits if best[0] < misfit <= 3 * best[0]]:
        others = ", ".join(f"{np.mean(charges * bare):,.1f}" for charges in rivals[:3])
        notes.append(f"Other charges fit nearly as well, and give {others} Da. Add more peaks.")
    elif len(mz) == 2:
        notes.append("Two peaks were taken to be neighbours. A third would confirm the charges.")
    peaks = [
        ChargedPeak(float(each), sign * int(charge), float(mass))
        for each, charge, mass in zip(mz, best[1], masses, strict=True)
    ]
    return ChargeSeries(float(masses.mean()), float(masses.std(ddof=1)), peaks, notes)


def series_of_mass(mass: float, ion: str = "[M+H]+", most: int = 30) -> list[ChargedPeak]:
    carrier, sign = _carrier(ion)
    checked_mz(mass, "mass")
    peaks = (ChargedPeak(mass / z + carrier, sign * z, mass) for z in range(1, most + 1))
    return [peak for peak in peaks if peak.mz > 0]
