import msgspec
import numpy as np
import pytest
from counted_peaks import false_peaks, trial
from pytest import approx

from core_ext import Method
from core_ext.processing import process_channel
from core_ext.trace import Channel

from mass_files import ions

TIME_S = np.arange(240.0)


def result_of(signal, unit="cps", name="303>70", time_s=TIME_S, **settings):
    channel = Channel(name=name, unit=unit, time_min=time_s / 60, signal=np.asarray(signal, float))
    return process_channel(channel, msgspec.convert({"integration": settings}, Method))


def counted(rates, seed=0):
    return np.random.default_rng(seed).poisson(rates)


@pytest.mark.parametrize("height", [20, 10_000])
def test_areas_are_the_numbers_of_ions(height):
    right, error = trial(height, 90, Method())
    assert right > 0.96
    assert error == approx(0, abs=0.02)


def test_stray_ions_are_no_peaks():
    assert false_peaks(200, Method()) < 0.02
    empty = result_of(np.zeros(240))
    assert empty.peaks == []
    assert "check that its m/z was scanned" in empty.notes[0]


def test_a_weak_peak_has_its_time_and_height_and_no_flag():
    runs = [result_of(counted(ions(TIME_S, (100.3, 200)) + 0.05, n)).peaks for n in range(60)]
    peaks = [peak for (peak,) in runs]
    assert np.mean([p.rt_min * 60 for p in peaks]) == approx(100.3, abs=0.15)
    assert np.mean([p.height for p in peaks]) == approx(200 / 2.5 / 2.5066, rel=0.06)
    assert not any(peak.flags for peak in peaks)


def test_fused_peaks_are_divided_and_a_weak_one_is_found_beside_them():
    signal = counted(ions(TIME_S, (60, 50_000), (72, 50_000), (150, 100)))
    peaks = result_of(signal).peaks
    assert [peak.code for peak in peaks] == ["BV", "VB", "BB"]
    assert [peak.area for peak in peaks] == approx([50_000, 50_000, signal[120:].sum()], rel=0.02)


@pytest.mark.parametrize("baseline", [2, 30, 1000])
def test_a_baseline_between_padded_zeros_is_no_part_of_the_peak(baseline):
    is_scheduled = (TIME_S > 60) & (TIME_S < 140)
    for seed in range(10):
        signal = counted((ions(TIME_S, (100, 400 * baseline)) + baseline) * is_scheduled, seed)
        peak = min(result_of(signal).peaks, key=lambda each: abs(each.rt_min * 60 - 100))
        assert peak.area == approx(signal.sum() - 79 * baseline, rel=0.05)


def test_narrow_peaks_are_not_taken_for_the_size_of_an_ion():
    signal = np.zeros(240)
    for at in (30, 90, 150):
        signal[at : at + 4] = 1000, 9000, 8000, 1200
    signal[200] = 50_000
    result = result_of(signal)
    assert [peak.area for peak in result.peaks] == approx([19_200] * 3)
    assert any("burst of ions at 3.333 min" in note for note in result.notes)


def test_a_peak_that_its_window_cuts_is_flagged():
    (peak,) = result_of(counted(ions(TIME_S, (236, 5000)))).peaks
    assert (peak.code, peak.flags) == ("BE", ("truncated",))


def test_it_is_chosen_for_ions_unless_the_method_steers_another_and_obeys_settings():
    signal = counted(ions(TIME_S, (60, 500), (150, 2000)))
    smoothing = {"filter": "gaussian", "width_s": 3}
    inhibit = [{"type": "inhibit", "start_min": 0, "end_min": 1.5}]
    for settings in ({"min_area": 1000}, {"events": inhibit, "smoothing": smoothing}):
        result = result_of(signal, **settings)
        assert result.settings.detector == "counts"
        assert [peak.area for peak in result.peaks] == approx([signal[100:].sum()], rel=0.01)
    assert result_of(signal, unit="mV").settings.detector == "apex"
    assert result_of(signal, liftoff_pct=1).settings.detector == "apex"
    assert result_of(signal, unit="mV", detector="counts").settings.detector == "counts"


@pytest.mark.parametrize("kernel", [(1, 4, 6, 4, 1), (1, 2, 3, 4, 3, 2, 1)])
def test_stray_ions_that_the_instrument_smoothed_are_no_peaks(kernel):
    for seed in range(10):
        readings = 100 * counted(ions(TIME_S, (100, 300)), seed)
        readings[[20, 40, 60, 62, 150, 200]] = 100
        (peak,) = result_of(np.convolve(readings, np.divide(kernel, sum(kernel)), "same")).peaks
        assert peak.area == approx(readings[88:113].sum(), rel=0.03)


def test_a_weak_peak_with_a_long_tail_is_no_raised_baseline():
    tail = np.exp(-np.arange(60) / 9)
    rates = np.convolve(ions(TIME_S, (80, 200)), tail / tail.sum())[:240]
    signals = [counted(rates, seed) for seed in range(20)]
    shares = [sum(peak.area for peak in result_of(each).peaks) / each.sum() for each in signals]
    assert min(shares) > 0.85
    assert np.mean(shares) == approx(1, abs=0.03)


def test_small_peaks_above_a_scans_threshold_are_not_taken_for_single_ions():
    signal = np.zeros(240)
    for at in (30, 90, 150):
        signal[at : at + 4] = 1600, 3500, 4300, 2400
    assert [peak.area for peak in result_of(signal).peaks] == approx([11_800] * 3)


def test_two_readings_are_no_peak_when_uneven_times_are_interpolated():
    signal = np.zeros(240)
    signal[[20, 60, 200]], signal[150:152] = 30, 900
    result = result_of(signal, time_s=np.cumsum(np.where(TIME_S < 100, 0.6, 1.5)))
    assert result.peaks == []
    assert any("burst of ions" in note for note in result.notes)


def test_zeros_are_padding_only_in_a_trace_of_ions():
    signal = counted((ions(TIME_S, (100, 9000)) + 30) * ((TIME_S > 60) & (TIME_S < 140)))
    assert any("padding" in note for note in result_of(signal).notes)
    assert result_of(signal, name="Radio").peaks == result_of(signal, unit="mV").peaks
