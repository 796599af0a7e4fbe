import pickle
import sys
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.stats import exponnorm, norm

from core_ext import InputError, LiveDetector
from core_ext.integration.live import MAX_CLUSTER_POINTS, bunch_size

from shapes import gaussian, gaussian_area, noise, seconds

T = seconds(200)


def detect(signal, rate_hz=10, width_s=10, threshold=0.01, cuts=()):
    detector = LiveDetector(rate_hz, width_s=width_s, threshold=threshold)
    peaks = [peak for block in np.split(signal, cuts) for peak in detector.feed(block)]
    return peaks + detector.finish()


def bits(peaks):
    return [pickle.dumps(peak) for peak in peaks]


@pytest.mark.parametrize(("width_s", "rate_hz", "bunch"), [(60, 1, 4), (15, 1, 1), (1, 1, 1)])
def test_a_peak_of_the_set_width_has_fifteen_bunches(width_s, rate_hz, bunch):
    assert bunch_size(rate_hz, width_s) == bunch


@pytest.mark.parametrize("rate_hz", [1, 2, 10, 100])
@pytest.mark.parametrize("drift", [0, 0.004, -0.004])
def test_gaussian_between_two_points(rate_hz, drift):
    time_s = seconds(200, rate_hz)
    (peak,) = detect(gaussian(time_s, 100.337, 2, 500) + 7 + drift * time_s, rate_hz)
    assert peak.rt_min * 60 == pytest.approx(100.337, abs=0.025)
    assert peak.height == pytest.approx(500, rel=0.004)
    assert peak.area == pytest.approx(gaussian_area(2, 500), rel=1e-4)
    assert (peak.code, peak.flags) == ("BB", ())
    for time_min, level in peak.baseline:
        assert level == pytest.approx(7 + drift * time_min * 60, abs=0.02)


def test_tailing_peak():
    shape = exponnorm(2.5, loc=60, scale=2)
    fine = np.arange(55, 70, 1e-4)
    (peak,) = detect(1e4 * shape.pdf(T))
    assert peak.area == pytest.approx(1e4, rel=1e-3)
    assert peak.rt_min * 60 == pytest.approx(fine[shape.pdf(fine).argmax()], abs=0.06)
    assert peak.height == pytest.approx(1e4 * shape.pdf(fine).max(), rel=0.002)


def test_fused_peaks_are_split_by_a_drop_line_at_the_valley():
    signal = gaussian(T, 100, 2, 900) + gaussian(T, 108, 2, 300)
    valley_s = T[1000 + signal[1000:1080].argmin()]
    first, second = detect(signal)
    assert (first.code, second.code) == ("BV", "VB")
    assert first.end_min == second.start_min == pytest.approx(valley_s / 60)
    before = sum(
        gaussian_area(2, h) * norm.cdf(valley_s, c, 2) for c, h in [(100, 900), (108, 300)]
    )
    assert first.area == pytest.approx(before, rel=2e-4)
    assert first.area + second.area == pytest.approx(gaussian_area(2, 1200), rel=1e-4)


def test_the_middle_of_three_fused_peaks_has_two_valleys():
    signal = sum(gaussian(T, centre, 2, 100) for centre in (90, 99, 108))
    assert [peak.code for peak in detect(signal)] == ["BV", "VV", "VB"]


def test_the_baseline_never_cuts_through_a_curved_signal():
    signal = 0.01 * (T - 100) ** 2 + sum(gaussian(T, c, 2, 500) for c in (120, 140, 160))
    peaks = detect(signal)
    assert len(peaks) == 3
    for peak in peaks:
        inside = (peak.start_min <= T / 60) & (peak.end_min >= T / 60)
        baseline = np.interp(T[inside] / 60, *np.transpose(peak.baseline))
        assert (signal[inside] - baseline).min() > -0.1
        assert peak.area == pytest.approx(gaussian_area(2, 500), rel=0.01)


def test_a_peak_is_given_out_soon_after_its_end():
    detector = LiveDetector(10, width_s=10, threshold=0.01)
    assert detector.feed(gaussian(T, 50, 2, 100)[:560]) == []
    assert len(detector.feed(gaussian(T, 50, 2, 100)[560:720])) == 1
    assert detector.finish() == []


@pytest.mark.parametrize(("threshold", "count"), [(2.8, 1), (3.1, 0)])
def test_the_threshold_is_a_slope_in_units_a_second(threshold, count):
    # The steepest slope of a Gaussian is height / (sigma * sqrt(e)): here 3.03.
    assert len(detect(gaussian(T, 100, 10, 50), width_s=5, threshold=threshold)) == count


@pytest.mark.parametrize(
    "signal",
    [
        np.full(2000, 5.0),
        100.0 * (T > 50),
        1000.0 * (T == 50),
        -gaussian(T, 50, 2, 100),
        -gaussian(T, 50, 2, 100) - gaussian(T, 130, 2, 100),
    ],
    ids=["flat", "step", "spike", "dip", "two dips"],
)
def test_what_is_no_peak(signal):
    assert detect(signal, width_s=1.5, threshold=0.5) == []


def test_a_peak_after_a_step_stands_on_the_new_level():
    (peak,) = detect(50 * norm.cdf(T, 50, 1) + gaussian(T, 100, 2, 100))
    assert peak.area == pytest.approx(gaussian_area(2, 100), rel=1e-3)


def test_a_baseline_anchored_in_a_dip_is_flagged():
    (peak,) = detect(gaussian(T, 100, 2, 100) - gaussian(T, 93, 2, 50))
    assert "unsteady_baseline" in peak.flags


@pytest.mark.parametrize("noise_level", [0, 0.5])
def test_a_saturated_peak_is_one_flagged_peak(noise_level):
    signal = np.minimum(gaussian(T, 100, 3, 1e4), 1000)
    (peak,) = detect(signal + noise_level * noise(T), threshold=1)
    assert peak.flags == ("flat_top",)
    assert peak.rt_min * 60 == pytest.approx(100, abs=0.1)
    assert peak.height == pytest.approx(1000, abs=1)
    assert peak.area == pytest.approx(np.trapezoid(signal, T), rel=0.002)


@pytest.mark.parametrize("plateau_s", [5, 50, 3000])
def test_a_peak_may_saturate_for_any_time(plateau_s):
    time_s = seconds(plateau_s + 100)
    signal = 1000 * (norm.cdf(time_s, 50, 0.5) - norm.cdf(time_s, 50 + plateau_s, 0.5))
    (peak,) = detect(signal + 0.01 * noise(time_s), width_s=1.5, threshold=0.5)
    assert peak.area == pytest.approx(1000 * plateau_s, rel=1e-3)
    assert peak.flags == ("flat_top",)


def test_ripples_on_a_saturated_top_do_not_split_it():
    bell = gaussian(T, 100, 3, 1e4)
    signal = np.minimum(bell, 1000 + 15 * np.sin(2 * T))
    (peak,) = detect(signal, width_s=1.5)
    assert peak.area == pytest.approx(np.trapezoid(signal, T), rel=1e-3)


def test_a_tall_step_is_noted_and_a_dip_above_it_makes_it_no_peak():
    detector = LiveDetector(10, width_s=1.5, threshold=0.5)
    signal = 500 * (T > 30) - gaussian(T, 90, 1, 50) + gaussian(T, 150, 1, 100)
    (peak,) = detector.feed(signal)
    assert peak.area == pytest.approx(gaussian_area(1, 100), rel=0.005)
    assert "steps up at 0.49" in detector.notes[0]


def test_a_peak_cut_off_by_the_end_keeps_a_level_baseline_and_a_flag():
    (peak,) = detect(gaussian(T, 196, 2, 100), width_s=1.5)
    assert (peak.code, peak.flags) == ("BE", ("truncated",))
    assert peak.area == pytest.approx(gaussian_area(2, 100) * norm.cdf(3.9 / 2), rel=0.002)


def test_a_peak_cut_off_by_the_start_is_flagged():
    (peak,) = detect(gaussian(T, 4, 2, 100))
    assert (peak.code, peak.flags) == ("EB", ("truncated",))


@pytest.mark.parametrize("period_points", [40, 2000], ids=["many peaks", "many points"])
def test_an_endless_cluster_is_cut_and_flagged(period_points):
    index = np.arange(MAX_CLUSTER_POINTS + 50_000)
    signal = index * (len(index) - index) / 1e6 + 1e5 * np.abs(
        np.sin(np.pi * index / period_points)
    )
    detector = LiveDetector(1, width_s=15, threshold=1e-3)
    peaks = detector.feed(signal)
    assert any("cluster_limit" in peak.flags for peak in peaks)
    peaks += detector.finish()
    assert len(peaks) == pytest.approx(len(index) / period_points, abs=2)
    assert bits(peaks) == bits(detect(signal, 1, 15, 1e-3, cuts=index[::777]))


@st.composite
def chromatograms(draw):
    time_s = seconds(draw(st.integers(1, 1500)))
    signal = draw(st.sampled_from([0, 0.1, 1, 5])) * noise(time_s, draw(st.integers(0, 999)))
    shape = st.tuples(st.floats(0, 1), st.floats(0.1, 20), st.floats(-300, 5000))
    for place, sigma, height in draw(st.lists(shape, min_size=1, max_size=25)):
        signal += gaussian(time_s, place * time_s[-1], sigma, height)
    signal = np.minimum(signal + draw(st.floats(-2, 2)) * time_s, draw(st.sampled_from([900, 1e9])))
    return np.round(signal) if draw(st.booleans()) else signal


@settings(max_examples=400)
@given(chromatograms(), st.floats(0.5, 40), st.floats(0, 30), st.data())
def test_any_cutting_into_blocks_gives_bit_identical_peaks(signal, width_s, threshold, data):
    anywhere = st.lists(st.integers(0, len(signal)), max_size=40).map(sorted)
    evenly = st.integers(1, 50).map(lambda size: range(0, len(signal), size))
    cuts = list(data.draw(anywhere | evenly))
    whole = detect(signal, 10, width_s, threshold)
    assert bits(detect(signal, 10, width_s, threshold, cuts)) == bits(whole)


@settings(max_examples=400)
@given(
    arrays(float, st.integers(0, 400), elements=st.floats(-1e100, 1e100) | st.integers(-3, 3))
    | chromatograms(),
    st.floats(0.1, 8),
    st.sampled_from([0, 1e-3, 1, 1e50]),
)
def test_any_signal_gives_ordered_finite_peaks(signal, width_s, threshold):
    reached = 0
    for peak in detect(signal, 10, width_s, threshold):
        assert reached <= peak.start_min <= peak.rt_min <= peak.end_min < len(signal) / 600
        assert 0 < peak.area < np.inf
        assert 0 < peak.height < np.inf
        reached = peak.end_min


def test_memory_does_not_grow_with_the_signal():
    block = gaussian(T, 100, 2, 100)
    detector = LiveDetector(10, width_s=10, threshold=0.01)
    tracemalloc.start()
    found = sum(len(detector.feed(block)) for _ in range(5000))
    most_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == 5000
    assert most_bytes < 100_000


def test_other_threads_run_during_a_feed():
    block, detector = np.zeros(20_000_000), LiveDetector(10, width_s=1, threshold=1)
    feeding, seen = threading.Event(), []
    order = []

    def watch():
        feeding.wait()
        seen.extend(order)

    watcher = threading.Thread(target=watch)
    watcher.start()
    # With no forced switches, the watcher gets to run only if the kernel lets go of the GIL.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        order.append("feeding")
        feeding.set()
        for _ in range(10):
            detector._search.kernel.feed(block)
        order.append("fed")
    finally:
        sys.setswitchinterval(usual)
    watcher.join()
    assert seen == ["feeding"]


@pytest.mark.parametrize("convert", [list, np.float32, np.int32, lambda a: np.repeat(a, 2)[::2]])
def test_any_sequence_of_numbers_is_a_block(convert):
    signal = np.round(gaussian(T, 100, 2, 1e4))
    detector = LiveDetector(10, width_s=10, threshold=0.01)
    assert detector.feed(convert(signal)) == detect(signal)


@pytest.mark.parametrize("bad", [[1, np.nan], [np.inf], [1e101], [[1, 2]], ["a"], [1j], 3.0])
def test_a_bad_block_is_refused_and_leaves_no_trace(bad):
    signal = gaussian(T, 100, 2, 100)
    detector = LiveDetector(10, width_s=10, threshold=0.01)
    detector.feed(signal[:1000])
    with pytest.raises(InputError, match="block"):
        detector.feed(bad)
    assert detector.feed(signal[1000:]) == detect(signal)


@pytest.mark.parametrize("name", ["rate_hz", "width_s", "threshold"])
@pytest.mark.parametrize("value", [-1, np.nan, np.inf, None, "3"])
def test_bad_settings_are_named(name, value):
    with pytest.raises(InputError, match=name):
        LiveDetector(**{"rate_hz": 1, "width_s": 1, "threshold": 1, name: value})


def test_a_finished_detector_takes_no_more():
    detector = LiveDetector(10, width_s=10, threshold=0.01)
    detector.feed(gaussian(T, 196, 2, 100))
    assert [len(detector.finish()), len(detector.finish())] == [1, 0]
    with pytest.raises(InputError, match="finished"):
        detector.feed([1.0])
