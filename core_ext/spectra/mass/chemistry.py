"""The masses and isotope pattern of a formula, and of its ions. The isotope table is molmass's."""

import re
from collections import Counter
from functools import cache
from types import ModuleType

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.trace import Floats

# CODATA 2018, in Da.
ELECTRON, PROTON = 0.000548579909065, 1.007276466621
MAX_ATOMS = 100_000
_LONGEST_FORMULA = 500
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉·•−⁺⁻", "0123456789..-+-")
_PARTS = r"(\d{0,2})M((?:[-+]\d{0,2}[A-Z][A-Za-z0-9]*)*)"
_ION = re.compile(rf"\[{_PARTS}\](?:(\d{{0,3}})([-+])\.?)?")
_LEAST_SHARE = 1e-12

# By an element's symbol, or an isotope's such as 13C.
Atoms = Counter[str]


class Adduct(Struct, frozen=True):
    """An ion made of so many molecules, with atoms added or, if their count is negative, lost."""

    name: str
    molecules: int
    atoms: Atoms
    charge: int

    @property
    def added_mass(self) -> float:
        return monoisotopic_mass(self.atoms) - self.charge * ELECTRON

    def mz_of(self, mass: float) -> float:
        return (self.molecules * mass + self.added_mass) / max(1, abs(self.charge))

    def mass_at(self, mz: float) -> float:
        return (mz * max(1, abs(self.charge)) - self.added_mass) / self.molecules


class IsotopePeak(Struct, frozen=True):
    mz: float
    # Of the tallest.
    intensity_pct: float


class MassReport(Struct, frozen=True, kw_only=True):
    formula: str
    monoisotopic_mass: float
    average_mass: float
    nominal_mass: int
    ion: str
    charge: int
    # Of the ion that has each element's commonest isotope.
    mz: float
    pattern: list[IsotopePeak]


def _molmass() -> ModuleType:
    try:
        import molmass
    except ImportError:
        raise InputError("masses need molmass; install Peakbox's extra: peakbox[desk]") from None
    return molmass


def atoms_of(formula: str, field: str = "formula") -> Atoms:
    """
    >>> hill_formula(atoms_of("H(OC3H6)2OH")), hill_formula(atoms_of("CD3OH"))
    ('C6H14O3', 'CH[2H]3O')
    """
    molmass, text = _molmass(), "".join(formula.translate(_SUBSCRIPTS).split())
    if not 0 < len(text) <= _LONGEST_FORMULA:
        raise InputError(f"{field}: a formula has 1 to {_LONGEST_FORMULA} characters")
    if re.search(r"[-+_*]", text):
        raise InputError(
            f"{field}: give {text[:50]!r} without a charge, and its ion apart, as [M+H]+ or [M]-"
        )
    if re.search(r"[0-9]\.[0-9](?![0-9]*(?:H2O|D2O|HCl|NH3))", text):
        raise InputError(f"{field}: a count has no decimals; write a solvate as in CuSO4(H2O)5")
    try:
        parsed = molmass.Formula(
            text, parse_groups=False, parse_oligos=False, parse_fractions=False
        )
        atoms = Counter({row[0]: row[1] for row in parsed.composition().astuple()})
    except (ValueError, KeyError, IndexError, OverflowError, RecursionError) as error:
        cause = getattr(error, "message", "it cannot be read")
        raise InputError(f"{field}: {text[:50]!r} is no formula: {cause}") from None
    if not 0 < atoms.total() <= MAX_ATOMS:
        raise InputError(f"{field}: a formula has 1 to {MAX_ATOMS:,} atoms")
    return atoms


def as_adduct(text: str, field: str = "ion") -> Adduct:
    """
    >>> round(as_adduct("[M+2H]2+").mz_of(1000), 5), round(as_adduct("[M-H]-").mz_of(1000), 5)
    (501.00728, 998.99272)
    """
    name = "".join(text[:200].translate(_SUBSCRIPTS).split())
    found = _ION.fullmatch("[M]" if name == "M" else name)
    if not found or (found[2] and not found[4]) or "0" in (found[1][:1], (found[3] or "")[:1]):
        raise InputError(
            f"{field}: {text[:50]!r} is no ion; write it as [M+H]+, [M-H]-, [M+2H]2+ or [M]+"
        )
    atoms: Atoms = Counter()
    for sign, times, formula in re.findall(r"([-+])(\d*)([A-Za-z0-9]+)", found[2]):
        for symbol, count in atoms_of(formula, field).items():
            atoms[symbol] += int(f"{sign}{times or 1}") * count
    charge = int(f"{found[4]}{found[3] or 1}") if found[4] else 0
    return Adduct(name, int(found[1] or 1), atoms, charge)


@cache
def isotopes_of(symbol: str) -> tuple[tuple[int, float, float], ...]:
    """Mass number, mass and abundance, the commonest first."""
    element = symbol.lstrip("0123456789")
    known = _molmass().ELEMENTS[element].isotopes
    if number := symbol.removesuffix(element):
        return ((int(number), known[int(number)].mass, 1.0),)
    rows = ((each.massnumber, each.mass, each.abundance) for each in known.values())
    return tuple(sorted(rows, key=lambda row: -row[2]))


def monoisotopic_mass(atoms: Atoms) -> float:
    return sum(isotopes_of(symbol)[0][1] * count for symbol, count in atoms.items())


def hill_formula(atoms: Atoms) -> str:
    """Carbon, hydrogen, then the alphabet; without carbon, the alphabet alone."""
    elements = {symbol: symbol.lstrip("0123456789") for symbol, count in atoms.items() if count}
    first = ("C", "H") if "C" in elements.values() else ()
    ordered = sorted(elements, key=lambda s: (elements[s] not in first, elements[s], len(s), s))
    return "".join(
        (s if s == elements[s] else f"[{s}]") + str(atoms[s]) * (atoms[s] > 1) for s in ordered
    )


def mass_report(formula: str, ion: str = "M", least_pct: float = 0.1) -> MassReport:
    atoms, adduct = atoms_of(formula), as_adduct(ion)
    of_ion = Counter({symbol: count * adduct.molecules for symbol, count in atoms.items()})
    of_ion.update(adduct.atoms)
    if min(of_ion.values()) < 0 or not of_ion.total():
        raise InputError(f"ion: {hill_formula(atoms)} has too few atoms to form {adduct.name}")
    masses, shares = isotope_pattern(of_ion)
    mz = (masses - adduct.charge * ELECTRON) / max(1, abs(adduct.charge))
    pattern = zip(mz.tolist(), (100 * shares / shares.max()).tolist(), strict=True)
    return MassReport(
        formula=hill_formula(atoms),
        monoisotopic_mass=monoisotopic_mass(atoms),
        average_mass=sum(
            count * mass * share
            for symbol, count in atoms.items()
            for _, mass, share in isotopes_of(symbol)
        ),
        nominal_mass=sum(isotopes_of(symbol)[0][0] * count for symbol, count in atoms.items()),
        ion=adduct.name,
        charge=adduct.charge,
        mz=adduct.mz_of(monoisotopic_mass(atoms)),
        pattern=[IsotopePeak(*peak) for peak in pattern if peak[1] >= least_pct],
    )


def isotope_pattern(atoms: Atoms) -> tuple[Floats, Floats]:
    """For each mass number, the mean mass and the share of all molecules.

    By repeated squaring: molmass's own pattern takes an atom at a time, and minutes for a protein.
    """
    total = np.ones(1), np.zeros(1)
    for symbol, count in atoms.items():
        numbers, masses, shares = np.transpose(isotopes_of(symbol))
        places = (numbers - numbers.min()).astype(int)
        by_number, weighted = (np.bincount(places, each) for each in (shares, shares * masses))
        power = by_number.astype(float), weighted.astype(float)
        while count:
            total = _product(total, power) if count % 2 else total
            power, count = _product(power, power), count // 2
    shares, moments = total
    return moments[shares > 0] / shares[shares > 0], shares[shares > 0]


def _product(one: tuple[Floats, Floats], other: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    """Each is the shares by mass number, and the shares times their masses."""
    shares = np.convolve(one[0], other[0])
    moments = np.convolve(one[0], other[1]) + np.convolve(one[1], other[0])
    kept = np.flatnonzero(shares > _LEAST_SHARE * shares.max())
    return shares[kept[0] : kept[-1] + 1], moments[kept[0] : kept[-1] + 1]
