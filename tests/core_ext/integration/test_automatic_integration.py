import numpy as np
import pytest
from pytest import approx

from core_ext import integrate

from hard_runs import KINDS, judged
from integrating import (
    T,
    areas,
    bells,
    codes,
    lowest,
    method_of,
    peaks_of,
    result_of,
    sampled,
    under,
)
from shapes import gaussian, gaussian_area, noise, seconds

RUNS = 20


@pytest.mark.parametrize("name", KINDS)
def test_hard_runs_need_no_method(name):
    runs = [KINDS[name](np.random.default_rng([7, seed])) for seed in range(RUNS)]
    missed, wrong, extra = np.sum(
        [judged(run, integrate(run.time_s / 60, run.signal).peaks) for run in runs], axis=0
    )
    peaks = sum(len(run.peaks) for run in runs)
    assert missed <= 0.02 * peaks
    assert missed + wrong <= 0.1 * peaks
    assert extra <= 0.5 * RUNS


def test_a_long_run_of_fused_peaks_with_no_baseline_at_all():
    rng, time_s = np.random.default_rng(0), seconds(2400, 5)
    heights = rng.uniform(2000, 10_000, 200)
    signal = sum(gaussian(time_s, 6 + 12 * n, 2, height) for n, height in enumerate(heights))
    peaks = integrate(time_s / 60, signal + noise(time_s)).peaks
    assert [peak.rt_min * 60 for peak in peaks] == approx(6 + 12 * np.arange(200), abs=0.1)
    # The baseline can go no lower than the valleys, which hold 2% of the peaks' height.
    assert [peak.height for peak in peaks] == approx(heights, abs=150)


def test_a_signal_that_swings_but_has_no_peaks_says_so():
    result = integrate(T / 60, 500 * np.sin(T) + noise(T))
    assert result.peaks == []
    assert "apex_threshold" in result.notes[0]
    assert (
        len(
            integrate(
                T / 60, 500 * np.sin(T) + noise(T), method_of(apex_threshold=20, width_s=6)
            ).peaks
        )
        >= 37
    )


def test_a_spike_on_a_peak_is_bridged_and_flagged():
    signal = sampled(bells((60, 2, 100), (150, 2, 100)))
    signal[1210] += 5000
    result = integrate(T / 60, signal)
    assert [peak.flags for peak in result.peaks] == [("spike",), ()]
    assert (result.peaks[0].area, result.peaks[0].height) == approx(
        (gaussian_area(2, 100), 100), rel=0.003
    )
    assert "spike at 1.008 min" in result.notes[0]


def test_a_spike_is_part_of_the_area_if_bridging_is_off():
    signal = sampled(bells((60, 2, 100)))
    signal[1280] += 60
    peaks = integrate(T / 60, signal, method_of(bridge_spikes=False)).peaks
    assert sum(peak.area for peak in peaks) == approx(gaussian_area(2, 100) + 60 / 20, rel=0.002)


@pytest.mark.parametrize("name", ["apex", "slope"])
def test_only_the_peak_with_few_points_is_flagged(name):
    peaks = peaks_of(bells((60, 0.06, 100), (150, 0.2, 100)), detector=name)
    assert [peak.flags for peak in peaks] == [("few_points",), ()]


def test_a_saturated_peak_is_one_flagged_peak():
    (peak,) = peaks_of(lambda t: np.minimum(gaussian(t, 100, 3, 5000), 1000))
    assert (peak.flags, peak.rt_min * 60) == (("flat_top",), approx(100, abs=0.05))


@pytest.mark.parametrize(("centre", "code"), [(236, "BE"), (4, "EB")])
def test_a_peak_that_the_trace_cuts_off_is_flagged_and_stands_on_a_level_line(centre, code):
    (peak,) = peaks_of(bells((centre, 3, 100)))
    assert (peak.code, peak.flags) == (code, ("truncated",))
    # 90.9% of a Gaussian lies before 4/3 sigma.
    assert peak.area == approx(0.909 * gaussian_area(3, 100), rel=0.01)


def test_a_trace_that_begins_on_a_fall_says_so():
    assert "begins on a fall" in result_of(bells((-1, 3, 100), (100, 3, 100))).notes[0]


def test_a_peak_on_a_step_is_flagged():
    (peak,) = peaks_of(lambda t: gaussian(t, 100, 3, 100) + 25 * np.tanh((t - 100) / 2))
    assert peak.flags == ("unsteady_baseline",)


def test_a_narrow_peak_rides_on_a_broad_one():
    peaks = peaks_of(bells((120, 20, 500), (135, 0.7, 200)))
    assert codes(peaks) == ["BB", "DD"]
    assert [peak.area for peak in peaks] == approx(
        [gaussian_area(20, 500), gaussian_area(0.7, 200)], rel=0.005
    )


def test_a_shallow_valley_between_unequal_peaks_divides_them():
    shape = bells((100, 2.5, 280), (106.8, 2.5, 420))
    valley = lowest(shape, 101, 105)
    expected = [under(shape, 70, valley), under(shape, valley, 140)]
    assert areas(peaks_of(shape)) == approx(expected, rel=0.01)


def test_bumps_on_a_curved_gradient_do_not_lend_its_sag_to_a_peak():
    bumps = bells(*((centre, 2, 1.5) for centre in range(20, 230, 10) if centre != 120))
    peaks = peaks_of(lambda t: gaussian(t, 120, 2, 40) + bumps(t) + 1500 * np.sin(t / 400))
    assert max(areas(peaks)) == approx(gaussian_area(2, 40), rel=0.05)


def test_a_peak_on_a_curved_tail_gets_a_curved_baseline():
    def shape(t):
        return 5000 * np.exp(-t / 50) + gaussian(t, 120, 3, 200)

    (peak,), (straight,) = peaks_of(shape), peaks_of(shape, skim_riders=False)
    assert (peak.code, peak.area) == ("DD", approx(gaussian_area(3, 200), rel=0.02))
    assert straight.area < 0.95 * peak.area


@pytest.mark.parametrize("direction", [1, -1])
def test_a_bowed_baseline_between_a_peak_and_the_traces_end_is_no_peak(direction):
    signal = gaussian(T, 174, 3.6, 60) + 45 * np.sin(np.pi * T / 330) + 0.03 * noise(T)
    peaks = integrate(T / 60, (signal + gaussian(T, 66, 3.6, 80))[::direction]).peaks
    assert areas(peaks)[::direction] == approx(gaussian_area(3.6, np.array([80, 60])), rel=0.02)


@pytest.mark.parametrize("signal", [[0, 5, 10, 5, 0], [1, 2, 8, 14, 9, 3, 1]])
def test_a_trace_of_a_few_points_that_is_one_peak(signal):
    (peak,) = integrate(np.arange(len(signal)) / 60, signal).peaks
    assert peak.area == approx(np.trapezoid(np.subtract(signal, signal[0])))


@pytest.mark.parametrize("sigma", np.linspace(2, 3.2, 13))
def test_no_small_peak_is_lost_from_a_row_whatever_its_width(sigma):
    time_s, centres = seconds(900, 5), np.arange(20, 880, 9 * sigma)
    heights = np.random.default_rng(1).permutation(np.geomspace(400, 2e4, len(centres)))
    signal = bells(*zip(centres, [sigma] * len(centres), heights, strict=True))(time_s)
    peaks = integrate(time_s / 60, signal + noise(time_s)).peaks
    assert areas(peaks) == approx(gaussian_area(sigma, heights), rel=0.03)
