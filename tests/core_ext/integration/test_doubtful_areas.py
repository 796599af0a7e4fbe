"""An area that is far out carries a flag, and one that is plainly right does not."""

import numpy as np
import pytest
from pytest import approx
from scipy.ndimage import gaussian_filter1d

from core_ext import integrate

from hard_runs import KINDS, noisy, tall
from integrating import T, areas, bells, drawn_area, event, peaks_of, sampled
from shapes import gaussian, gaussian_area, noise, seconds


def matched(run):
    """Each true peak that is listed: the share by which its area is out, and its flags."""
    peaks = integrate(run.time_s / 60, run.signal).peaks
    for at, half, area in run.peaks:
        peak = min(peaks, key=lambda peak: abs(peak.rt_min * 60 - at))
        if area and abs(peak.rt_min * 60 - at) < half:
            yield abs(peak.area / area - 1), peak.flags


def packed_among_dips(rng):
    run = noisy(rng, 600, 4)
    for centre in 150 + np.cumsum(rng.uniform(13, 20, 18)):
        sigma, height = rng.uniform(1.5, 3.5), tall(rng, 300, 5000)
        if rng.random() < 0.6:
            run.bell(centre, sigma, height, 0.3)
        else:
            run.signal -= gaussian(run.time_s, centre, sigma, 0.6 * height)
    return run


def test_wrong_areas_among_dips_are_flagged():
    rows = [
        row for seed in range(20) for row in matched(packed_among_dips(np.random.default_rng(seed)))
    ]
    wrong = [bool(flags) for error, flags in rows if error > 0.2]
    assert len(wrong) > 30
    assert np.mean(wrong) > 0.95


@pytest.mark.parametrize(
    "name",
    ["widths_twentyfold_in_any_order", "peaks_on_wander", "fronting", "heavy_wings", "no_noise"],
)
def test_ordinary_peaks_are_not_flagged(name):
    runs = [KINDS[name](np.random.default_rng(seed)) for seed in range(5)]
    assert {flags for run in runs for _, flags in matched(run)} == {()}


def test_a_baseline_that_ends_in_a_dip_is_flagged():
    peaks = peaks_of(bells((100, 3, 100), (108, 3, -60), (190, 3, 100)))
    assert peaks[0].area < 0.9 * gaussian_area(3, 100)
    assert [peak.flags for peak in peaks] == [("unsteady_baseline",), ()]


def test_a_gradient_that_is_listed_is_flagged_and_lends_no_area_to_the_peaks_on_its_ramp():
    time_s, centres = seconds(1800, 2), np.arange(220, 1300, 165)
    ramp = gaussian_filter1d(np.interp(time_s, [450, 1350, 1400, 1500], [0, 4e4, 4e4, 0]), 80)
    signal = ramp + noise(time_s) + sum(gaussian(time_s, at, 3, 2000) for at in centres)
    *peaks, gradient = sorted(integrate(time_s / 60, signal).peaks, key=lambda peak: peak.area)
    assert "hump" in gradient.flags
    assert areas(peaks) == approx([gaussian_area(3, 2000)] * len(centres), rel=0.03)


def test_a_broad_peak_that_carries_nothing_is_no_hump():
    peaks = peaks_of(bells((15, 0.7, 200), (30, 0.7, 200), (140, 15, 500)))
    assert [peak.flags for peak in peaks] == [()] * 3


def test_a_peak_that_is_mostly_noise_is_flagged():
    time_s = seconds(300, 2)
    signal = (10 + gaussian(time_s, 150, 3, 1e5)) * (1 + 0.25 * noise(time_s))
    peak = max(integrate(time_s / 60, signal).peaks, key=lambda peak: peak.area)
    assert "noisy" in peak.flags
    assert peak.area == approx(np.trapezoid(signal - 10, time_s), rel=0.03)


@pytest.mark.parametrize("points", [3, 8, 20])
def test_a_dropout_is_bridged_flagged_and_drawn(points):
    signal = 50 + sampled(bells((60, 2, 100), (150, 2, 100)))
    signal[1225 : 1225 + points] = 0
    result = integrate(T / 60, signal)
    assert [peak.flags for peak in result.peaks] == [("dropout",), ()]
    assert areas(result.peaks) == approx([gaussian_area(2, 100)] * 2, rel=0.003)
    assert drawn_area(result.peaks[0], T / 60, signal) == approx(result.peaks[0].area)
    assert "drops out at 1.021 min" in result.notes[0]


def test_a_narrow_smooth_dip_is_no_dropout():
    (peak,) = peaks_of(bells((100, 0.1, -100)), event("negative_peaks"))
    assert (peak.code, peak.area) == ("BBN", approx(gaussian_area(0.1, 100), rel=0.01))
