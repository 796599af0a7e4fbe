"""The values are those of the EZChrom Elite PDA manual, or follow from its rules."""

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline
from scipy.signal import savgol_filter

from core_ext.errors import InputError
from core_ext.spectra.library import Library, entry_of, library_file, library_in
from core_ext.spectra.meter import lambda_max
from core_ext.spectra.search import Query, Searcher
from core_ext.spectra.similarity import similarity
from core_ext.spectra.spectrum import (
    Comparison,
    Spectrum,
    filtered,
    interpolated,
    less_background,
    maxima_nm,
    minima_nm,
    smoothed,
)

from diode_arrays import FIRST, NM, SECOND, bands


def spectrum(values, nm=None, **more):
    nm = 200.0 + np.arange(len(values)) if nm is None else np.array(nm, float)
    return Spectrum(wavelength_nm=nm, values=np.array(values, float), **more)


@pytest.mark.parametrize(
    ("other", "cosine", "correlation"),
    [([2, 4, 6], 1, 1), ([3, 2, 1], 0.714286, -1), ([11, 12, 13], 0.949342, 1)],
)
def test_similarity(other, cosine, correlation):
    pair = spectrum([1, 2, 3]), spectrum(other)
    assert similarity(*pair).value == approx(cosine, abs=1e-6)
    assert similarity(*pair, Comparison(index="correlation")).value == approx(correlation)


def test_a_similarity_that_is_undefined_has_a_reason():
    one = spectrum([1, 2, 3])
    for other, index, reason in (
        (spectrum([0, 0, 0]), "cosine", "flat"),
        (spectrum([0.1, 0.1, 0.1]), "correlation", "flat"),
        (spectrum([1, 2], [202, 203]), "cosine", "fewer than two"),
        (filtered(one, "first_derivative"), "cosine", "not the same derivative"),
    ):
        found = similarity(one, other, Comparison(index=index))
        assert (found.value, reason in found.note) == (None, True)


def test_the_finer_spectrum_is_brought_to_the_coarser_grid_before_a_derivative():
    coarse, fine = spectrum([1, 5, 2, 9], [200, 204, 208, 212]), np.arange(199.5, 209)
    fine = spectrum(np.interp(fine, [199.5, 200.5, 203.5, 204.5, 207.5], [1, 1, 5, 5, 2]), fine)
    for kind in ("none", "first_derivative"):
        assert similarity(fine, coarse, Comparison(filter=kind)).value == approx(1)


def test_smoothing():
    kernel = np.array([-21, 14, 39, 54, 59, 54, 39, 14, -21]) / 231
    assert smoothed(spectrum(np.eye(21)[10])).values[6:15] == approx(kernel)
    values = np.random.default_rng(0).normal(size=30)
    assert smoothed(spectrum(values)).values == approx(savgol_filter(values, 9, 2))
    with pytest.raises(InputError, match="needs 9 wavelengths"):
        smoothed(spectrum(values[:8]))


def test_derivatives():
    squares = spectrum([1, 4, 9, 16])
    first, second = filtered(squares, "first_derivative"), filtered(squares, "second_derivative")
    assert (first.values.tolist(), first.wavelength_nm[0]) == ([3, 5, 7], 200.5)
    assert (second.values.tolist(), second.wavelength_nm.tolist()) == ([2, 2], [201, 202])


def test_interpolation_is_a_natural_spline_and_comes_last():
    nm, values = [200, 201, 203.5, 204, 208, 209], [1, 4, 2, 8, 5, 7]
    fine = interpolated(spectrum(values, nm, name="A"))
    assert len(fine.values) == 51
    assert fine.values == approx(CubicSpline(nm, values, bc_type="natural")(fine.wavelength_nm))
    for barred in (smoothed, entry_of):
        with pytest.raises(InputError, match="interpolat"):
            barred(fine)


def test_background():
    before, after = (0.0, np.array([1.0, 2])), (4.0, np.array([3.0, 6]))
    assert less_background(np.ones(1), np.full((1, 2), 10), before, after).tolist() == [[8.5, 7]]


def test_maxima_are_inside_the_range_and_above_the_ripple():
    values = bands((190, 10, 3), (250, 8, 0.5), (300, 8, 1)) + 0.005 * np.cos(np.pi * NM / 2)
    assert maxima_nm(spectrum(values, NM)) == approx([300, 250], abs=2)
    assert sorted(minima_nm(spectrum(values, NM))) == approx([226, 274], abs=2)
    assert maxima_nm(spectrum([0, 5, 5, 5, 0, 1, 0])) == [201, 205]
    assert lambda_max(spectrum([5, 3, 1])).value == 200


@pytest.fixture
def library():
    spectra = [
        spectrum(FIRST, NM, name="Caffeine", rt_min=4.0),
        spectrum(FIRST + 0.2 * SECOND, NM, name="Theobromine", rt_min=2.0),
        spectrum(bands((214, 9, 0.6), (278, 14, 1))[::2], NM[::2], name="Theophylline"),
        spectrum(SECOND, NM, name="Other", rt_min=4.0),
        spectrum(np.append(FIRST[-3:], np.ones(50)), 396 + 2 * np.arange(53), name="Dye"),
    ]
    return Library(name="drugs").revised(map(entry_of, spectra))


@pytest.mark.parametrize(
    ("asked", "names"),
    [
        ({"max_hits": 9}, ["Caffeine", "Theobromine", "Theophylline"]),
        ({"max_hits": 1, "name_part": "THEO"}, ["Theobromine"]),
        ({"threshold": 0.999}, ["Caffeine"]),
        ({"rt_range_min": (1, 2)}, ["Theobromine"]),
        ({"maxima_nm": [267, 214]}, ["Caffeine", "Theobromine"]),
        ({"maxima_nm": [272, 350]}, []),
    ],
)
def test_search(library, asked, names):
    hits = Searcher([library]).search(spectrum(3 * FIRST, NM), Query(**asked))
    assert [hit.entry.name for hit in hits] == names


def test_a_library_is_revised_and_read_back(library):
    assert library_in(library_file(library)) == library
    revised = library.revised(removed=["other"])
    assert (revised.revision, len(revised.entries)) == (2, 4)
    with pytest.raises(InputError, match="twice"):
        library.revised([entry_of(spectrum(FIRST, NM, name="CAFFEINE"))])
    with pytest.raises(InputError, match="newer"):
        library_in(b'{"format": 2, "shelves": []}')
    with pytest.raises(InputError, match="do not rise"):
        library_in(library_file(library).replace(b"202.0", b"199.0"))
