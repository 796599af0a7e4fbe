import runpy
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from pytest import approx

import core_ext
from core_ext.processing import process_channel
from core_ext.spectra.extraction import extracted
from core_ext.spectra.meter import extremes
from core_ext.spectra.peak_spectra import PeakSpectra, source_of
from core_ext.spectra.purity import purity_of, span_above, three_point_times, total_purity
from core_ext.spectra.settings import SpectraSettings
from core_ext.spectra.similarity import similarities

from diode_arrays import FIRST, NM, SECOND, bands, series_of

RATES = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "purity_rates.py")
MAIN = (60, 2, 100, FIRST)


def peak_of(series, at_s=60, channel="272/4", **settings):
    trace = extracted([series], channel)
    peaks = process_channel(trace, core_ext.Method()).peaks
    index = min(range(len(peaks)), key=lambda i: abs(peaks[i].rt_min - at_s / 60))
    return PeakSpectra(source_of(series, trace, peaks), index, SpectraSettings(**settings))


def judged(series, **more):
    return purity_of(peak_of(series, **more)).test


def changed(series, change):
    return structs.replace(series, signal=change(series.signal))


def test_total_purity_is_a_share_of_the_area_above_the_threshold():
    rows = np.transpose([[0, 4, 50, 100, 50, 20, 0], [0, 0, 0, 0, 5, 10, 0.0]])
    span = span_above(rows[:, 0], 3, 5)
    curve = similarities(rows[span], rows[3])
    assert curve == approx([1, 1, 0.995037, 0.894427], abs=1e-6)
    assert total_purity(rows[span, 0], curve, 0.99) == approx(0.909091, abs=1e-6)
    assert three_point_times(1, 1.5, 2.5) == approx((1.1, 2.3))


def test_a_peaks_spectra_stand_on_its_baseline():
    drift = np.outer(np.linspace(5, 30, 600), np.exp(-(NM - 200) / 15))
    peak = peak_of(changed(series_of(MAIN, noise=0.002), lambda signal: signal + drift))
    assert peak.time_min[list(peak.inflections())] * 60 == approx([58, 62], abs=0.21)
    assert peak.spectrum().values == approx(100 * FIRST, abs=0.05)
    slopes = 100 * (1 + 2 * np.exp(-0.5)) / 3
    assert peak.spectrum("slopes").values == approx(slopes * FIRST, rel=0.06, abs=0.05)
    mean = 100 * 2 * np.sqrt(2 * np.pi) / (len(peak.rows) / 5)
    assert peak.spectrum("mean").values == approx(mean * FIRST, abs=0.05)


def test_the_figures_of_a_known_mixture():
    peak = peak_of(series_of(MAIN, (64, 2, 5, SECOND), noise=0.0005))
    figures = {name: each.value for name, each in purity_of(peak).figures.items()}

    def cosine(at_s):
        one, apex = (
            100 * np.exp(-((t - 60) ** 2) / 8) * FIRST + 5 * np.exp(-((t - 64) ** 2) / 8) * SECOND
            for t in (at_s, 60)
        )
        return one @ apex / np.linalg.norm(one) / np.linalg.norm(apex)

    assert figures["similarity_downslope"] == approx(cosine(62), abs=3e-4)
    assert figures["similarity_upslope"] == approx(cosine(58), abs=1e-5)
    assert figures["purity_lowest"] == approx(cosine(64.8), abs=0.002)
    times = three_point_times(peak.peak.start_min * 60, 60, peak.peak.end_min * 60)
    assert figures["purity_3_point"] == approx(np.mean(list(map(cosine, times))), abs=0.03)
    assert figures["purity_angle_deg"] > figures["purity_threshold_deg"]


@pytest.mark.parametrize("noise", RATES["NOISES"])
def test_an_impurity_is_found_and_a_pure_peak_of_any_size_is_not_flagged(noise):
    outcome = RATES["outcome"]
    pure = [outcome(7000 + n, noise, ratio, 0) for n, ratio in enumerate(RATES["PURE_RATIOS"] * 2)]
    assert pure == ["pure"] * 8
    assert [outcome(8000 + n, noise, 1000, 0.01) for n in range(5)] == ["impure"] * 5


@pytest.mark.parametrize(
    "change",
    [
        lambda signal: signal,
        lambda signal: np.round(signal, 1),
        lambda signal: signal.astype(np.float32).astype(float) + 3,
        # Stray light of 0.05%.
        lambda signal: -1000 * np.log10((10 ** (-signal * 8 / 1000) + 5e-4) / 1.0005),
    ],
)
def test_data_with_no_noise_is_judged_too(change):
    assert judged(changed(series_of(MAIN, noise=0), change)).outcome == "pure"
    impure = series_of(MAIN, (64, 2, 2, SECOND), noise=0)
    assert judged(changed(impure, change)).outcome == "impure"


def test_noise_that_rises_under_a_peak_is_no_impurity():
    clean = series_of((60, 2, 900, FIRST), noise=0)
    noise = series_of(noise=0.3).signal * 10 ** (clean.signal / 2000)
    assert judged(changed(clean, lambda signal: signal + noise)).outcome == "pure"


def test_a_resolved_neighbour_is_no_impurity_but_a_fused_one_is():
    assert judged(series_of(MAIN, (76, 2, 100, SECOND)), channel="254/4").outcome == "pure"
    assert judged(series_of(MAIN, (68, 2, 100, SECOND)), channel="254/4").outcome == "impure"


def test_a_peak_past_the_linear_range_is_never_called_impure():
    def saturated(signal):
        return -1000 * np.log10(10 ** (-signal / 1000) + 0.02)

    test = judged(changed(series_of((60, 2, 3000, FIRST)), saturated))
    assert (test.outcome, test.ratio) == ("too strong", None)
    assert "linear limit of 1000 mAU" in test.note
    test = judged(series_of((60, 2, 1100, FIRST)))
    assert (test.outcome, "from 266 to 278 nm" in test.note) == ("pure", True)


def test_what_cannot_be_judged_says_why():
    series = series_of(MAIN)
    assert judged(series, range_nm=(350, 400)).outcome == "too weak"
    assert judged(structs.replace(series, clipped=((1, 1.01),))).outcome == "too strong"
    assert "missing" in judged(structs.replace(series, gaps=((1.02, 1.08),))).note
    assert "5 wavelengths" in judged(series, range_nm=(270, 274)).note
    peak = peak_of(series)
    crowded = [structs.replace(peak.peak, start_min=0, end_min=2)]
    crowded = PeakSpectra(structs.replace(peak.source, peaks=crowded), 0)
    assert "too little baseline" in purity_of(crowded).test.note


def test_a_peak_that_ends_with_the_run_gets_no_noisier_background():
    peak = peak_of(series_of((112, 2, 10, FIRST), rate_hz=20), at_s=112)
    to_the_end = [structs.replace(peak.peak, end_min=float(peak.source.time_min[-1]))]
    peak = PeakSpectra(structs.replace(peak.source, peaks=to_the_end), 0)
    assert purity_of(peak).test.outcome == "pure"


def test_a_negative_peak_is_turned_over():
    peak = peak_of(series := series_of(MAIN))
    dip = changed(series, np.negative)
    peaks = [structs.replace(peak.peak, height=-peak.peak.height)]
    turned = PeakSpectra(source_of(dip, extracted([dip], "272/4"), peaks), 0)
    assert turned.spectrum().values == approx(100 * FIRST, abs=0.1)
    assert purity_of(turned).test.outcome == "pure"


@pytest.mark.parametrize("apart_s", [-8, 8, 9])
@pytest.mark.parametrize("height", [3, 10, 30])
def test_an_impurity_that_the_channel_does_not_show_is_not_taken_for_drift(apart_s, height):
    unseen = bands((330, 12, 1.0))
    assert judged(series_of(MAIN, (60 + apart_s, 2, height, unseen))).outcome == "impure"


def test_an_impurity_of_one_percent_is_found_with_few_spectra_across_the_peak():
    faint = bands((320, 10, 1.0))
    runs = (
        series_of((60, 0.24, 12, FIRST), (60.48, 0.24, 0.12, faint), seed=seed)
        for seed in range(10)
    )
    assert [judged(each).outcome for each in runs] == ["impure"] * 10


def test_a_small_pure_peak_says_what_could_hide_in_it():
    small = judged(series_of((60, 2, 1, FIRST)))
    assert (small.outcome, judged(series_of(MAIN)).note) == ("pure", "")
    hidden = float(small.note.removeprefix("noise could hide an impurity of about ")[:-1]) / 100
    for times, outcome in ((0.25, "pure"), (2, "impure")):
        assert (
            judged(series_of((60, 2, 1, FIRST), (64, 2, times * hidden, SECOND))).outcome == outcome
        )


def test_an_impure_peak_of_no_known_unit_may_be_too_strong():
    series = series_of(MAIN, (64, 2, 5, SECOND))
    assert "linear limit was not checked" in judged(structs.replace(series, unit="")).note
    assert "linear limit" not in judged(series).note


def test_clipping_is_noted_on_a_peaks_maximum():
    peak = peak_of(structs.replace(series_of(MAIN), clipped=((1, 1.01),)))
    assert extremes(peak)["lambda_max_nm"].note == "its spectra are clipped"
