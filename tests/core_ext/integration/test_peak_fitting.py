import numpy as np
import pytest
from pytest import approx
from scipy.stats import exponnorm

from core_ext import integrate
from core_ext.integration.peak_fitting import emg

from integrating import T, areas, bells, codes, event, method_of, peaks_of
from shapes import gaussian_area, noise

FIT = event("fit_peaks")


def tailing(*peaks):
    """Each peak is centre, sigma, tau and area."""
    return lambda t: sum(
        a * exponnorm.pdf(t, tau / sigma, at, sigma) for at, sigma, tau, a in peaks
    )


@pytest.mark.parametrize("tau", [0.05, 1, 30])
def test_the_shape_is_scipys(tau):
    assert emg(T, 100, 2, tau) == approx(exponnorm.pdf(T, tau / 2, 100, 2), rel=1e-6, abs=1e-200)


@pytest.mark.parametrize(
    "peaks",
    [
        [(80, 3, 6, 9000), (96, 3, 6, 3000)],
        [(80, 2, 5, 5000), (90, 2, 5, 8000), (102, 2, 5, 2000)],
        [(80, 2, 8, 9000), (97, 3, 1, 4000)],
    ],
)
def test_a_fit_recovers_what_drop_lines_get_wrong(detector, peaks):
    true = [peak[3] for peak in peaks]
    assert areas(peaks_of(tailing(*peaks), **detector)) != approx(true, rel=0.05)
    fitted = peaks_of(tailing(*peaks), FIT, **detector)
    assert areas(fitted) == approx(true, rel=0.01)
    assert all(peak.code[2] == "M" and not peak.flags for peak in fitted)


@pytest.mark.parametrize("seed", range(5))
def test_a_fit_in_noise_and_any_unit(seed):
    signal = tailing((80, 3, 6, 9000), (96, 3, 6, 3000))(T) + 2 * noise(T, seed) + 0.3 * T
    peaks = integrate(T / 60, 1e-9 * signal, method_of(FIT)).peaks
    assert areas(peaks) == approx([9e-6, 3e-6], rel=0.025)


def test_shoulders_are_fitted_too():
    peaks = peaks_of(bells((100, 4, 1000), (110, 4, 300)), FIT, event("shoulders"))
    assert areas(peaks) == approx([gaussian_area(4, 1000), gaussian_area(4, 300)], rel=0.01)
    assert [peak.rt_min * 60 for peak in peaks] == approx([100, 110], abs=0.1)
    assert [peak.height for peak in peaks] == approx([1000, 300], rel=0.01)


@pytest.mark.parametrize(
    "shape",
    [
        lambda t: np.minimum(bells((100, 3, 3000), (114, 3, 700))(t), 1000),
        bells(*((40 + 12 * number, 3, 500) for number in range(13))),
    ],
    ids=["saturated", "too many"],
)
def test_where_no_fit_is_believed_the_drop_lines_stay_and_are_flagged(shape):
    plain, fitted = peaks_of(shape), peaks_of(shape, FIT)
    assert (areas(fitted), codes(fitted)) == (areas(plain), codes(plain))
    assert all("fit_failed" in peak.flags for peak in fitted)


def test_single_peaks_and_groups_outside_the_range_are_left_alone():
    shape = bells((40, 3, 500), (150, 3, 500), (162, 3, 500))
    assert peaks_of(shape, event("fit_peaks", end=100)) == peaks_of(shape)
