import numpy as np
import pytest
from pytest import approx
from scipy.signal import savgol_coeffs

from core_ext import Channel, InputError, Method, integrate
from core_ext.integration.preparation import smoothing_weights
from core_ext.kernels import moving_minimum_line
from core_ext.method import Smoothing
from core_ext.processing import process_channel

from integrating import T, areas, bells, drawn_area, event, method_of, peaks_of, result_of, sampled
from shapes import gaussian, gaussian_area

ONE = bells((120, 3, 1000))


def weights(name, width_s, rate_hz=1):
    return smoothing_weights(Smoothing(filter=name, width_s=width_s), rate_hz, 1000)


def test_savitzky_golay_weights():
    # The nine-point filter, as the ChromQuest reference guide prints it.
    assert weights("savitzky_golay", 9) * 231 == approx([-21, 14, 39, 54, 59, 54, 39, 14, -21])
    assert weights("savitzky_golay", 5, 30) == approx(savgol_coeffs(151, 2))


@pytest.mark.parametrize("width_s", [2, 8])
def test_gaussian_smoothing_adds_its_variance_and_keeps_the_area(detector, width_s):
    (peak,) = peaks_of(ONE, smoothing={"filter": "gaussian", "width_s": width_s}, **detector)
    assert peak.height == approx(1000 * 3 / np.hypot(3, width_s / 2.35482), rel=0.002)
    assert (peak.area, peak.rt_min) == approx((gaussian_area(3, 1000), 2), rel=0.003)


def test_mean_smoothing():
    result = result_of(ONE, smoothing={"filter": "mean", "width_s": 6})
    # The mean over one sigma to each side: 68.27% of the area, over 6.05 s.
    assert result.peaks[0].height == approx(0.6867 * gaussian_area(3, 1000) / 6.05, rel=0.002)
    assert result.notes == ("The trace was smoothed (mean, 121 points).",)


@pytest.mark.parametrize("name", ["mean", "gaussian", "savitzky_golay"])
def test_smoothing_keeps_a_slope_straight_to_its_ends(name):
    assert peaks_of(lambda t: 50 * t, smoothing={"filter": name, "width_s": 10}) == []


def test_smoothing_that_is_too_narrow_or_too_wide_says_so():
    assert "not smoothed" in result_of(ONE, smoothing={"filter": "mean", "width_s": 0.01}).notes[0]
    with pytest.raises(InputError, match=r"smoothing\.width_s: 900 s is longer than the trace"):
        result_of(ONE, smoothing={"filter": "mean", "width_s": 900})


def minimum_line(signal, reach):
    line = np.empty(len(signal))
    moving_minimum_line(np.array(signal, dtype=float), reach, line)
    return line


def test_moving_minimum_by_the_analyst_manuals_rule():
    assert [5, 6, 17, 8, 9] - minimum_line([5, 6, 17, 8, 9], 10) == approx([0, 0, 10, 0, 0])


@pytest.mark.parametrize("reach", [1, 7, 500])
def test_moving_minimum_against_a_plain_search(reach):
    signal = np.random.default_rng(reach).normal(size=200)
    expected = []
    for at in range(200):
        first = max(0, at - reach)
        ends = first + signal[first : at + 1].argmin(), at + signal[at : at + reach + 1].argmin()
        expected.append(np.interp(at, ends, signal[list(ends)]))
    assert minimum_line(signal, reach) == approx(expected)


def test_moving_minimum_takes_a_hump_away_and_the_baseline_is_drawn_on_the_trace():
    shape = bells((60, 1, 1000), (120, 45, 100))
    assert len(peaks_of(shape, min_height=20)) == 2
    (peak,) = peaks_of(shape, moving_minimum_s=12, min_height=20)
    assert peak.area == approx(gaussian_area(1, 1000), rel=0.01)
    assert drawn_area(peak, T / 60, sampled(shape)) == approx(peak.area, rel=0.002)


def gradient(t):
    return gaussian(t, 115, 6, 700) + 0.02 * t**2


def test_a_blank_on_other_times_is_subtracted(detector):
    blank_s = np.linspace(-1, 241, 9000)
    signal = sampled(lambda t: ONE(t) + gradient(t))
    method = method_of(min_height=1, **detector)
    (peak,) = integrate(T / 60, signal, method, blank=(blank_s / 60, gradient(blank_s))).peaks
    assert peak.area == approx(gaussian_area(3, 1000), rel=0.003)
    assert drawn_area(peak, T / 60, signal) == approx(peak.area, rel=0.002)


def test_an_edits_levels_are_those_of_the_plotted_trace():
    added = event("add_peak", start=100, end=140, start_level=498, end_level=498)
    blank = T / 60, np.full(len(T), 500)
    peaks = integrate(T / 60, ONE(T) + 500, edits=[added], blank=blank).peaks
    assert areas(peaks) == approx([gaussian_area(3, 1000) + 2 * 40])


@pytest.mark.parametrize(
    ("blank", "words"),
    [
        ((T[:2000] / 60, T[:2000]), "does not cover the trace"),
        ((T[::-1] / 60, T), "must increase"),
        ((T / 60, T[1:]), "4800 times and 4799 values"),
        ((T / 60, T * np.nan), r"the blank's signal\[0\] is nan"),
        (T, "must be a pair"),
    ],
)
def test_an_unusable_blank_is_refused(blank, words):
    with pytest.raises(InputError, match=words):
        integrate(T / 60, ONE(T), blank=blank)


def test_a_blanks_gaps_flag_peaks_and_its_unit_must_agree():
    def channel(signal, unit="mV", **more):
        return Channel(name="", unit=unit, time_min=T / 60, signal=signal, **more)

    result = process_channel(channel(ONE(T)), Method(), blank=channel(0 * T, gaps=((2, 2.1),)))
    assert (result.peaks[0].flags, result.gaps) == (("gap",), ())
    with pytest.raises(InputError, match="the blank is in 'V', but the trace in 'mV'"):
        process_channel(channel(ONE(T)), Method(), blank=channel(0 * T, "V"))


def test_rows_missing_from_a_blank_flag_the_peak():
    keep = (T < 110) | (T > 125)
    (peak,) = integrate(T / 60, ONE(T), blank=(T[keep] / 60, 0 * T[keep])).peaks
    assert peak.flags == ("gap",)


def test_a_saturated_peak_is_still_flagged_after_a_blank_has_tilted_its_top():
    signal = np.minimum(gaussian(T, 120, 3, 3000) + 20 * T, 3400)[T < 150]
    (peak,) = integrate(T[T < 150] / 60, signal, blank=(T / 60, 20 * T)).peaks
    assert "flat_top" in peak.flags


def test_spikes_are_bridged_before_smoothing_can_spread_them():
    signal = sampled(ONE)
    signal[[500, 2410]] += 300
    method = method_of(smoothing={"filter": "savitzky_golay", "width_s": 1})
    (peak,) = integrate(T / 60, signal, method).peaks
    assert (peak.flags, peak.area) == (("spike",), approx(gaussian_area(3, 1000), rel=0.001))


@pytest.mark.parametrize("drift", [-5, 0.2])
def test_a_moving_minimum_on_a_drifting_baseline(drift):
    peaks = peaks_of(lambda t: gaussian(t, 120, 3, 20) + drift * t, moving_minimum_s=60)
    assert areas(peaks) == approx([gaussian_area(3, 20)], rel=0.01)


def test_the_moving_minimum_is_not_pulled_into_a_dip():
    shape = bells((80, 2, 100), (100, 2, -80), (125, 2, 100))
    peaks = peaks_of(shape, moving_minimum_s=80)
    assert areas(peaks) == approx([gaussian_area(2, 100)] * 2, rel=0.003)
