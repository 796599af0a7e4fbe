import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import exponnorm

from core_ext import Channel, InputError, LiveDetector, Method, integrate
from core_ext.method import IntegrationSettings
from core_ext.processing import process_channel

from shapes import gaussian, gaussian_area, noise, seconds

T = seconds(300)
THREE = gaussian(T, 60, 2, 1000) + gaussian(T, 150, 2, 4000) + gaussian(T, 240, 3, 600) + noise(T)
AREAS = [gaussian_area(2, 1000), gaussian_area(2, 4000), gaussian_area(3, 600)]


def areas(result):
    return [peak.area for peak in result.peaks]


def method(**settings):
    return Method(integration=IntegrationSettings(**settings))


@pytest.mark.parametrize("scale", [1e-12, 1, 1e9])
@pytest.mark.parametrize("offset", [0, -5e4])
def test_automatic_settings_work_in_any_unit(scale, offset):
    result = integrate(T / 60, (THREE + offset) * scale)
    assert [area / scale for area in areas(result)] == pytest.approx(AREAS, rel=0.01)
    # A Gaussian is 4.8955 sigma wide at 5% of its height.
    assert result.settings.width_s == pytest.approx(4.8955 * 2, rel=0.05)
    assert result.settings.automatic == ("width_s", "threshold", "apex_threshold")


@pytest.mark.parametrize("rate_hz", [1, 5, 50, 500])
def test_automatic_settings_work_at_any_rate(rate_hz):
    time_s = seconds(300, rate_hz)
    signal = gaussian(time_s, 150, 3, 800) + noise(time_s) + 0.1 * time_s
    assert areas(integrate(time_s / 60, signal)) == pytest.approx([gaussian_area(3, 800)], rel=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_noise_and_drift_alone_give_no_peaks(seed):
    assert integrate(T / 60, noise(T, seed) + 0.05 * T).peaks == []


def test_a_run_with_almost_no_baseline():
    centres = np.arange(10, 295, 19)
    signal = sum(gaussian(T, centre, 2, 3000) for centre in centres) + noise(T)
    expected = [gaussian_area(2, 3000)] * len(centres)
    assert areas(integrate(T / 60, signal)) == pytest.approx(expected, rel=0.01)


def test_a_stretch_with_the_detector_off_does_not_make_noise_into_peaks():
    assert areas(integrate(T / 60, THREE * (T > 45))) == pytest.approx(AREAS, rel=0.01)


@pytest.mark.parametrize("held_s", [60, 900])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_detector_that_holds_its_output_does_not_make_noise_into_peaks(held_s, direction):
    signal = np.append(THREE, THREE[-1] + 0.003 * noise(seconds(held_s)))[::direction]
    result = integrate(np.arange(len(signal)) / 600, signal)
    assert areas(result)[::direction] == pytest.approx(AREAS, rel=0.01)


def test_flicker_of_the_last_digit_is_no_peak():
    assert areas(integrate(T / 60, np.round(THREE / 5) * 5)) == pytest.approx(AREAS, rel=0.02)


@pytest.mark.parametrize("half_width_s", [1, 5, 40])
def test_a_drawn_triangle(half_width_s):
    signal = np.maximum(0, 100 - 100 / half_width_s * np.abs(T - 150))
    assert areas(integrate(T / 60, signal)) == pytest.approx([100 * half_width_s], rel=0.01)


@pytest.mark.parametrize("detector", ["apex", "slope"])
def test_the_automatic_values_in_a_method_give_the_same_peaks(detector):
    automatic = integrate(T / 60, THREE, method(detector=detector))
    values = {name: getattr(automatic.settings, name) for name in automatic.settings.automatic}
    typed = integrate(T / 60, THREE, method(detector=detector, **values))
    assert (typed.peaks, typed.settings.automatic) == (automatic.peaks, ())


def test_final_peaks_equal_live_ones_given_width_and_threshold():
    detector = LiveDetector(10, width_s=9, threshold=2)
    live = detector.feed(THREE) + detector.finish()
    assert len(live) == 3
    assert integrate(T / 60, THREE, method(width_s=9, threshold=2)).peaks == live


@pytest.mark.parametrize(("limit", "kept"), [({"min_area": 4800}, 2), ({"min_height": 1500}, 1)])
def test_minimum_area_and_height(limit, kept):
    assert len(integrate(T / 60, THREE, method(**limit)).peaks) == kept


def test_times_need_not_start_at_zero():
    times = [peak.rt_min for peak in integrate(T / 60 - 2, THREE).peaks]
    assert times == pytest.approx([-1, 0.5, 2], abs=0.001)


def test_times_printed_with_few_decimals_are_even():
    result = integrate(np.round(T / 60, 3), THREE)
    assert result.notes == ()
    assert areas(result) == pytest.approx(AREAS, rel=0.01)


def test_a_change_of_rate_is_interpolated_and_is_no_gap():
    keep = (T < 100) | (np.arange(len(T)) % 4 == 0)
    result = integrate(T[keep] / 60, THREE[keep])
    assert areas(result) == pytest.approx(AREAS, rel=0.015)
    assert "uneven" in result.notes[0]
    assert not any(peak.flags for peak in result.peaks)


def test_missing_rows_flag_the_peak_that_they_touch():
    keep = (T < 151) | (T > 152)
    assert [p.flags for p in integrate(T[keep] / 60, THREE[keep]).peaks] == [(), ("gap",), ()]


def test_bad_data_under_a_baseline_anchor_flags_every_peak_on_it():
    signal = gaussian(T, 100, 2, 900) + gaussian(T, 108, 2, 300) + gaussian(T, 200, 2, 300)
    channel = Channel(name="", unit="", time_min=T / 60, signal=signal, clipped=((1, 95 / 60),))
    flags = [peak.flags for peak in process_channel(channel, Method()).peaks]
    assert flags == [("clipped",), ("clipped",), ()]


def test_a_trace_that_ends_on_a_rise_says_so():
    assert "ends on a rise" in integrate(T / 60, THREE + gaussian(T, 301, 2, 900)).notes[0]


def test_too_short_a_trace_says_why_it_has_no_peaks():
    result = integrate([0, 1, 2], [0, 5, 0])
    assert (result.peaks, result.settings) == ([], None)
    assert "3 points" in result.notes[0]


@pytest.mark.parametrize(
    ("time_min", "signal", "words"),
    [
        ([0, 1, 2, 3, 4], [0, 1, np.nan, 1, 0], r"signal\[2\] is nan"),
        ([0, 1, 2, 2, 4], [0, 1, 2, 1, 0], r"time_min\[3\]"),
        ([0, 1, 2], [0, 1], "3 times but 2"),
    ],
)
def test_bad_traces_are_refused(time_min, signal, words):
    with pytest.raises(InputError, match=words):
        integrate(time_min, signal)


@pytest.mark.filterwarnings("error")
@given(arrays(float, st.integers(0, 300), elements=st.floats(-1e90, 1e90) | st.integers(-3, 3)))
def test_any_finite_signal_gives_a_result(signal):
    result = integrate(np.arange(len(signal)) / 60, signal)
    assert (result.settings is None) == (len(signal) < 5)


@pytest.mark.parametrize("seed", range(10))
def test_a_short_run_whose_tails_cover_most_of_its_baseline(seed):
    time_s = seconds(120, 5)
    shapes = [exponnorm(0.8, centre, 0.6 + centre / 80) for centre in range(12, 110, 22)]
    signal = sum(200 * shape.pdf(time_s) for shape in shapes) + 0.005 * noise(time_s, seed)
    assert areas(integrate(time_s / 60, signal)) == pytest.approx([200] * 5, rel=0.01)
