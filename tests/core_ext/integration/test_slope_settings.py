from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from core_ext import InputError, LiveDetector, integrate
from core_ext.integration.slope_detector import slope_settings
from core_ext.integration.steered import SteeredDetector
from core_ext.integration.timeline import Timeline

from integrating import areas, event, method_of
from shapes import gaussian, gaussian_area, noise, seconds

T = seconds(1500)
SIGMAS = np.geomspace(1, 14, 12)
CENTRES = 20 + np.cumsum(18 * SIGMAS)
BROADENING = sum(
    gaussian(T, at, sigma, 300) for at, sigma in zip(CENTRES, SIGMAS, strict=True)
) + noise(T)


def test_a_width_that_follows_the_peaks_keeps_their_area():
    true = gaussian_area(SIGMAS, 300)
    fixed, following = (
        integrate(T / 60, BROADENING, method_of(width_s=5, threshold=5, follow_width=follow)).peaks
        for follow in (False, True)
    )
    assert areas(following) == approx(true, rel=0.06)
    assert fixed[-1].area < 0.85 * true[-1]


def test_it_narrows_again():
    signal = np.append(BROADENING, BROADENING[::-1])
    detector = LiveDetector(10, width_s=5, threshold=5, follow_width=True)
    peaks = detector.feed(signal) + detector.finish()
    assert areas(peaks)[:11:-1] == approx(gaussian_area(SIGMAS, 300), rel=0.05)


@settings(max_examples=60)
@given(
    st.lists(st.integers(0, len(T)), max_size=30),
    st.booleans(),
    st.lists(
        st.tuples(st.integers(-5, 1500), st.sampled_from([1, 5, 20, 70])),
        max_size=4,
        unique_by=lambda x: x[0],
    ),
    st.integers(0, 1500),
)
def test_live_peaks_under_events_equal_the_final_ones_however_the_signal_is_cut(
    cuts, follow, changes, inhibit_s
):
    events = [event("set", at=at, width_s=width, threshold=25 / width) for at, width in changes]
    events.append(event("inhibit", start=inhibit_s, end=inhibit_s + 100))
    method = method_of(*events, width_s=5, threshold=5, follow_width=follow)
    used = slope_settings(BROADENING, 10, 0, method.integration)
    detector = SteeredDetector(10, 0, used, Timeline(method.integration.events, 10, 0, inf))
    rows = [row for block in np.split(BROADENING, sorted(cuts)) for row in detector.feed(block)]
    live = [row.peak(10, 0) for row in rows + detector.finish()]
    assert live == integrate(T / 60, BROADENING, method).peaks


@pytest.mark.parametrize("at", np.arange(90, 112, 1.3))
def test_no_peak_is_lost_or_doubled_when_settings_change_beside_it(at):
    time_s = seconds(200)
    method = method_of(event("set", at=at, width_s=12), width_s=8, threshold=0.5)
    (peak,) = integrate(time_s / 60, gaussian(time_s, 100, 2, 1000), method).peaks
    assert (peak.code, peak.area) == ("BB", approx(gaussian_area(2, 1000), rel=0.003))


def test_noise_and_area_thresholds_by_the_analyst_manuals_rule():
    # The steps under 5% of the largest are 1, 1, 2, 2 and 1.
    signal = [0, 1, 0, 2, 102, 2, 0, 1]
    used = integrate(np.arange(8) / 60, signal, method_of(noise_threshold="automatic")).settings
    assert (used.noise_threshold, used.area_threshold) == approx(
        (2.2**0.5, 5 * 2.2**0.5), rel=0.004
    )
    assert (used.detector, used.automatic) == (
        "slope",
        ("width_s", "noise_threshold", "area_threshold"),
    )


def test_the_noise_threshold_of_a_background_range_takes_every_step():
    signal = [0, 1, 0, 2, 102, 2, 0, 1]
    method = method_of(noise_threshold="automatic", noise_range_min=[2 / 60, 4 / 60])
    assert integrate(np.arange(8) / 60, signal, method).settings.noise_threshold == approx(
        70.7, abs=0.05
    )
    with pytest.raises(InputError, match="noise_range_min"):
        integrate(np.arange(8) / 60 + 5, signal, method)


def test_the_thresholds_have_a_floor():
    used = integrate(np.arange(9), np.ones(9), method_of(noise_threshold="automatic")).settings
    assert used.noise_threshold == 1e-6


@pytest.mark.parametrize(
    ("thresholds", "heights"),
    [((1, 100), [20, 200]), ((1, 120), [200]), ((2.1, 0), [200]), ((1, 1200), [])],
)
def test_a_rise_must_pass_both_thresholds(thresholds, heights):
    # The small triangle rises by 2 a point, and its ten rises add up to 2 + 4 + ... + 20 = 110.
    time_s = seconds(200, 1)
    signal = np.interp(time_s, [40, 50, 60, 140, 150, 160], [0, 20, 0, 0, 200, 0])
    method = method_of(width_s=15, noise_threshold=thresholds[0], area_threshold=thresholds[1])
    assert areas(integrate(time_s / 60, signal, method).peaks) == approx([10 * h for h in heights])
