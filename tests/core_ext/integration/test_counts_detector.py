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


def result_of(signal, unit="cps", **settings):
    channel = Channel(name="", unit=unit, time_min=TIME_S / 60, signal=np.asarray(signal, float))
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
    assert result_of(np.zeros(240)).peaks == []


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
