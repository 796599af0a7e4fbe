"""The formulas that a measured m/z can have."""

import re
from collections import Counter

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.spectra.mass.chemistry import as_adduct, atoms_of, hill_formula, isotopes_of
from core_ext.spectra.mass.tolerance import Tolerance, checked_mz

USUAL_ELEMENTS = "C H N0-10 O0-20 P0-2 S0-2"
_MOST_TRIED = 3_000_000
_MOST_ELEMENTS = 15
_RANGE = re.compile(r"([A-Z][a-z]?|\[\d{1,3}[A-Z][a-z]?\])(?:(\d{1,5})(?:-(\d{1,5}))?)?")
_VALENCES = {
    **dict.fromkeys(("H", "Li", "Na", "K", "F", "Cl", "Br", "I"), 1),
    **dict.fromkeys(("O", "S", "Se"), 2),
    **dict.fromkeys(("B", "N", "P", "As"), 3),
    **dict.fromkeys(("C", "Si", "Ge", "Sn"), 4),
}


class Composition(Struct, frozen=True):
    # Of the neutral molecule.
    formula: str
    mz: float
    # Measured less calculated.
    error_ppm: float
    error_mda: float
    # Rings and double bonds, at each element's lowest valence. None if one has no usual valence.
    rdbe: float | None


class Compositions(Struct, frozen=True):
    count: int
    # The nearest first.
    listed: list[Composition]


def formulas_for(
    mz: float,
    ion: str,
    tolerance: Tolerance,
    elements: str = USUAL_ELEMENTS,
    *,
    radicals: bool = False,
    most: int = 20,
) -> Compositions:
    """Those whose molecule can be drawn: its RDBE is whole and not negative.

    With `radicals`, as for the fragments of electron ionisation, it may end in a half.
    """
    adduct, reach = as_adduct(ion), float(tolerance.at(checked_mz(mz)))
    low, high = adduct.mass_at(mz - reach), adduct.mass_at(mz + reach)
    ranges = _ranges(elements)
    symbols = sorted(ranges, key=lambda symbol: -isotopes_of(symbol)[0][1])
    masses = np.array([isotopes_of(symbol)[0][1] for symbol in symbols])
    counts, totals = np.zeros((1, 0), dtype=np.int32), np.zeros(1)
    for symbol, mass in zip(symbols, masses, strict=True):
        fewest = np.full(len(totals), float(ranges[symbol][0]))
        if symbol == symbols[-1]:
            fewest = np.maximum(fewest, np.ceil((low - totals) / mass))
        spans = np.maximum(np.minimum((high - totals) // mass, ranges[symbol][1]) - fewest + 1, 0)
        if spans.sum() > _MOST_TRIED:
            raise InputError(
                f"elements: over {_MOST_TRIED:,} formulas would have to be tried; allow fewer"
                " atoms or a smaller tolerance"
            )
        rows = np.repeat(np.arange(len(totals)), spans.astype(int))
        own = fewest[rows] + np.arange(len(rows)) - (np.cumsum(spans) - spans)[rows]
        counts = np.column_stack((counts[rows], own.astype(np.int32)))
        totals = totals[rows] + own * mass
    valences = np.array([_VALENCES.get(symbol.lstrip("0123456789"), 0) for symbol in symbols])
    rdbe = 1 + counts @ (valences - 2) / 2
    is_unknown = counts[:, valences == 0].sum(axis=1) > 0
    is_sound = is_unknown | ((rdbe >= -0.5) if radicals else (rdbe >= 0) & (rdbe % 1 == 0))
    for symbol, change in adduct.atoms.items():
        held = counts[:, symbols.index(symbol)] if symbol in symbols else 0
        is_sound &= held * adduct.molecules + change >= 0
    found = np.flatnonzero(is_sound & (totals > 0))
    listed = []
    for row in found[np.argsort(np.abs(totals[found] - adduct.mass_at(mz)))[:most]]:
        due = adduct.mz_of(float(totals[row]))
        formula = hill_formula(Counter(dict(zip(symbols, counts[row].tolist(), strict=True))))
        rings = None if is_unknown[row] else float(rdbe[row])
        listed.append(Composition(formula, due, 1e6 * (mz / due - 1), 1e3 * (mz - due), rings))
    return Compositions(len(found), listed)


def _ranges(elements: str) -> dict[str, tuple[int, int]]:
    """`C` is any number of them, `N4` up to four, and `Cl1-2` one or two."""
    text = re.sub(r"[\s,;]", "", elements[:500])
    if not text or _RANGE.sub("", text):
        raise InputError(f"elements: {elements[:50]!r} cannot be read; write it as C H N0-4 Cl1-2")
    ranges: dict[str, tuple[int, int]] = {}
    for spelling, first, second in _RANGE.findall(text):
        (symbol,) = atoms_of(spelling, "elements")
        fewest, most = (int(first), int(second)) if second else (0, int(first or 99_999))
        if symbol in ranges or fewest > most:
            raise InputError(f"elements: {spelling} needs one range, with its lower end first")
        ranges[symbol] = fewest, most
    if len(ranges) > _MOST_ELEMENTS:
        raise InputError(f"elements: more than the limit of {_MOST_ELEMENTS}")
    return ranges
