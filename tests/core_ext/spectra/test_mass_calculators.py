from itertools import product
from math import comb

import molmass
import pytest
from pytest import approx

from core_ext import InputError
from core_ext.spectra.mass.charge_series import mass_from_series, series_of_mass
from core_ext.spectra.mass.chemistry import ELECTRON, PROTON, mass_report
from core_ext.spectra.mass.compositions import formulas_for
from core_ext.spectra.mass.tolerance import Tolerance

FIVE_PPM = Tolerance(5, "ppm")


@pytest.mark.parametrize(
    ("n", "printed"),
    [
        (1, (76.052, 94.087, 59.0, 56.061, 121.050)),
        (2, (134.094, 152.129, 117.1, 85.082, 179.092)),
        (6, (366.262, 384.296, 349.2, 201.165, 411.259)),
        (8, (482.346, 500.380, 465.3, 259.207, 527.343)),
        (82, (4777.446, 4795.481, 4760.4, 2406.758, 4822.441)),
    ],
)
def test_the_polypropylene_glycol_masses_of_the_analyst_manual(n, printed):
    """Its table leaves out the electron, and rounds the repeat unit and the fragments."""
    ions = ("M", "[M+NH4]+", "[M+H-H2O]+", "[M+2NH4]2+", "[M+COOH]-")
    for ion, value, reach in zip(ions, printed, (0.004, 0.004, 0.08, 0.004, 0.001), strict=True):
        report = mass_report(f"H(OC3H6){n}OH", ion)
        electrons = (report.charge > 0) - (report.charge < 0)
        assert report.mz + electrons * ELECTRON == approx(value, abs=reach)


def test_chlorine_gives_a_binomial_pattern():
    shares = [comb(4, k) * 0.2424**k * 0.7576 ** (4 - k) for k in range(5)]
    pattern = mass_report("Cl2", "[2M]2-").pattern
    assert [p.intensity_pct for p in pattern] == approx([100 * s / max(shares) for s in shares])
    masses = [(4 - k) * 34.9688527 + k * 36.9659026 for k in range(5)]
    assert [p.mz for p in pattern] == approx([m / 2 + ELECTRON for m in masses], abs=1e-6)


@pytest.mark.parametrize("formula", ["C8H10N4O2", "C12H4Br6SnFe", "[13C]2C4D5H", "CuSO4.5H2O"])
def test_patterns_agree_with_those_of_molmass(formula):
    theirs = [e for e in molmass.Formula(formula).spectrum().values() if e.intensity >= 0.1]
    report = mass_report(formula)
    assert [p.mz for p in report.pattern] == approx([e.mass for e in theirs], abs=1e-6)
    assert [p.intensity_pct for p in report.pattern] == approx([e.intensity for e in theirs])
    assert report.monoisotopic_mass == approx(molmass.Formula(formula).monoisotopic_mass)
    assert report.average_mass == approx(molmass.Formula(formula).mass, rel=2e-5)


@pytest.mark.parametrize(
    ("formula", "ion", "message"),
    [
        ("Ca2+", "M", "without a charge"),
        ("PEPTIDE", "M", "no formula"),
        ("c6h6", "M", "no formula"),
        ("C1.5H3", "M", "decimal"),
        ("C999999999", "M", "100,000 atoms"),
        ("", "M", "1 to 500 characters"),
        ("CH4", "[M-H2O]+", "too few atoms"),
        ("CH4", "M+H", "is no ion"),
        ("CH4", "[M+H]0+", "is no ion"),
    ],
)
def test_what_is_no_formula_or_ion(formula, ion, message):
    with pytest.raises(InputError, match=message):
        mass_report(formula, ion)


def test_formulas_are_those_of_a_search_by_brute_force():
    mz, expected = 285.0789, set()
    for c, h, n, o, cl in product(range(24), range(50), range(5), range(5), range(3)):
        mass = 12 * c + 1.00782503 * h + 14.003074 * n + 15.9949146 * o + 34.9688527 * cl
        rings = 1 + c - (h + cl - n) / 2
        if abs(mass + PROTON - mz) <= 0.02 and rings >= 0 and rings % 1 == 0:
            expected.add((round(mass + PROTON, 4), rings))
    found = formulas_for(mz, "[M+H]+", Tolerance(0.02), "C H N4 O0-4 Cl0-2", most=1000)
    assert {(round(each.mz, 4), each.rdbe) for each in found.listed} == expected
    assert (found.count, found.listed[0].formula) == (len(expected), "C16H13ClN2O")


def test_formulas_of_fragments_and_of_multiple_charges():
    assert formulas_for(91.0542, "[M]+", FIVE_PPM, "C H").listed == []
    (tropylium,) = formulas_for(91.0542, "[M]+", FIVE_PPM, "C H", radicals=True).listed
    assert (tropylium.formula, tropylium.rdbe) == ("C7H7", 4.5)
    (found,) = formulas_for(154.07825 / 2 + PROTON, "[M+2H]2+", FIVE_PPM, "C H").listed
    assert found.formula == "C12H10"
    with pytest.raises(InputError, match="allow fewer"):
        formulas_for(5000, "[M+H]+", FIVE_PPM, "C H N O P S F Cl")


@pytest.mark.parametrize("charges", [(17, 18, 19), (10, 11, 14, 20), (2, 3), (60, 61, 62, 63)])
@pytest.mark.parametrize(("ion", "sign"), [("[M+H]+", 1), ("[M-H]-", -1)])
def test_a_mass_from_its_charges(charges, ion, sign):
    found = mass_from_series([round(16951.5 / z + sign * PROTON, 3) for z in charges], ion)
    assert found.mass == approx(16951.5, abs=0.05)
    assert [peak.charge for peak in found.peaks] == [sign * z for z in charges]
    assert series_of_mass(1000, ion)[3].mz == approx(250 + sign * PROTON)


def test_peaks_that_are_no_series_give_no_mass():
    for peaks in ([998.16, 961.0, 893.19], [500.0], [500.0, float("nan")]):
        with pytest.raises(InputError, match="m/z"):
            mass_from_series(peaks)
