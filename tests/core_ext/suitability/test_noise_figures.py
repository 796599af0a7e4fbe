import numpy as np
import pytest
from msgspec import structs
from pytest import approx
from scipy.stats import linregress

from core_ext.integration.even_spacing import EvenTrace
from core_ext.result import Peak
from core_ext.suitability.layout import Cover, Stretches
from core_ext.suitability.measure import Measure, Signal
from core_ext.suitability.noise import NOISE_FIGURES, noise_figures
from core_ext.suitability.signal_to_noise import RATIO_FIGURES, ratio_figures

from shapes import gaussian, gaussian_area, noise, seconds

T = seconds(600)
# Its range is 2 and its deviation 1, in any stretch.
RIPPLE = np.resize([1.0, -1], len(T))
WIDTH_S = 2 * 2 * np.sqrt(2 * np.log(2))


def bare(values, rate_hz=10, unusable=()):
    return Signal(EvenTrace(values, rate_hz, 0), "mAU", [], unusable)


def peak_between(start_s, end_s, rt_s=300, height=100):
    limits = (start_s / 60, end_s / 60)
    baseline = tuple((at, 0.0) for at in limits)
    return Peak(rt_s / 60, *limits, gaussian_area(2, abs(height)), height, "BB", baseline)


def run(ripple=0.01 * RIPPLE, unusable=(), height=100):
    signal = bare(gaussian(T, 300, 2, height) + ripple, unusable=unusable)
    return structs.replace(signal, peaks=[peak_between(285, 320, height=height)])


def ratio(signal, name="signal_to_noise", index=0, **options):
    return ratio_figures(signal, index, [name], **options)[name]


def test_noise_and_drift_are_those_of_a_regression():
    values = 1e4 + 0.05 * T + noise(T)
    figures = noise_figures(bare(values), (1, 3))
    line = linregress(T[600:1801] / 60, values[600:1801])
    left = values[600:1801] - line.intercept - line.slope * T[600:1801] / 60
    assert tuple(figures) == NOISE_FIGURES
    assert figures["drift_per_min"] == Measure(approx(line.slope))
    assert figures["noise_peak_to_peak"].value == approx(np.ptp(left))
    assert figures["noise_6sd"].value == approx(6 * left.std(ddof=2))
    assert figures["noise_rms"].value == approx(left.std(ddof=1))


@pytest.mark.parametrize(
    ("length_min", "cycle_min"), [(1, 0.1), (9.9, 0.1), (10, 1), (60, 1), (61, 10)]
)
def test_the_astm_cycle_follows_the_length_of_the_range(length_min, cycle_min):
    # A parabola t² stands a quarter of a cycle's squared length off its line.
    figures = noise_figures(bare((seconds(3700, 20) / 60) ** 2, 20), (0.1, 0.1 + length_min))
    assert figures["noise_astm"].value == approx(cycle_min**2 / 4, rel=0.02)


def test_astm_noise_leaves_out_the_slow_wave_that_is_wander():
    figures = noise_figures(bare(RIPPLE + 3 * np.cos(2 * np.pi * T / 180)), (0, 9))
    assert figures["noise_astm"].value == approx(2, rel=0.06)
    assert figures["wander"].value == approx(6, rel=0.02)


@pytest.mark.parametrize(
    ("signal", "span", "name", "reason"),
    [
        (bare(RIPPLE), (9, 11), "noise_rms", "not all within the trace"),
        (bare(RIPPLE), (1, 1.005), "noise_rms", "fewer than 7 points"),
        (bare(RIPPLE, unusable=[(2, 2)]), (1, 3), "drift_per_min", "an auto-zero"),
        (bare(RIPPLE), (1, 1.9), "noise_astm", "shorter than a minute"),
        (bare(RIPPLE, 1), (1, 3), "wander", "a cycle of 0.1 min has fewer than 7 points"),
        (bare(0.1 * T + 7), (1, 3), "noise_6sd", "shows no noise"),
    ],
)
def test_a_range_that_will_not_do_says_why(signal, span, name, reason):
    measure = noise_figures(signal, span)[name]
    assert measure.value is None
    assert reason in measure.note


def test_a_peak_in_the_range_is_measured_and_announced():
    assert noise_figures(run(), (4, 6))["noise_peak_to_peak"] == Measure(
        approx(100, rel=1e-3), "a peak lies in the range"
    )


@pytest.mark.parametrize("height", [100, -100])
def test_each_ratio_follows_its_definition(height):
    figures = ratio_figures(run(height=height), 0, RATIO_FIGURES)
    expected = dict(zip(RATIO_FIGURES, (1e4, 5e3, 1e4 / 6, 1e4, 5e3), strict=True))
    assert {name: figures[name].value for name in figures} == approx(expected, rel=0.05)
    # Five widths, ending two widths before the peak's start.
    assert figures["signal_to_noise"].note == (
        "2H/h, h = 0.02 mAU from 4.198 to 4.592 min (5.0 widths) of this run"
    )


def test_a_blank_is_read_around_the_peaks_time():
    blank = bare(RIPPLE * np.where(abs(T - 300) < 10.1 * WIDTH_S, 0.05, 1))
    measure = ratio(run(), blank=blank, ranges=[(1, 3)], window_widths=20)
    assert measure.value == approx(2000, rel=0.01)
    assert measure.note.endswith("from 4.215 to 5.785 min (20.0 widths) of the blank")
    in_range = ratio(run(), "signal_to_noise_rms", blank=blank, ranges=[(1, 3)])
    assert in_range.value == approx(100, rel=0.01)


def test_a_blanks_window_moves_off_its_end_and_its_faults():
    assert "to 4.998 min" in ratio(run(), blank=bare(RIPPLE[:3000])).note
    assert "from 5.002 to" in ratio(run(), blank=bare(RIPPLE, unusable=[(4, 5)])).note
    assert ratio(run(), blank=bare(RIPPLE[:100])) == Measure(
        None, "the blank has no usable stretch of 0.393 min"
    )
    other_unit = structs.replace(bare(RIPPLE), unit="AU")
    assert ratio(run(), blank=other_unit) == Measure(None, "the blank is in AU, not mAU")


def test_the_nearest_range_that_will_do_is_taken():
    ranges = [(0, 1), (4.4, 4.6), (6, 7), (7.5, 8.5)]
    assert "from 6.000 to 7.000" in ratio(run(), ranges=ranges).note
    assert "from 7.500 to 8.500" in ratio(run(unusable=[(6.5, 6.6)]), ranges=ranges).note
    assert "from 4.400 to 4.600" in ratio(run(), "signal_to_noise_6sd", ranges=ranges).note
    assert "(5.0 widths) of this run" in ratio(run(), ranges=ranges[1:2]).note
    assert ratio(run(), "signal_to_noise_astm", ranges=ranges[1:2]).value is None


def test_a_width_that_is_not_measurable_is_estimated():
    signal = structs.replace(run(), peaks=[peak_between(285, 301)])
    assert "(5.0 widths by area/height)" in ratio(signal).note


def test_no_noise_and_no_room_are_not_measurable():
    assert ratio(run(ripple=0), ranges=[(0, 1)]).value is None
    crowded = structs.replace(run(), peaks=[peak_between(10, 590)])
    assert ratio(crowded) == Measure(None, "this run has no peak-free stretch of 0.393 min")


def test_the_nearest_stretch_is_the_one_that_trying_every_window_finds():
    random = np.random.default_rng(0)
    blocked = np.sort(random.choice(2000, 80, replace=False))
    stretches = Stretches(bare(np.zeros(2000), 1), Cover((at / 60, at / 60) for at in blocked))
    for point, length in zip(range(0, 2000, 37), 2 * random.integers(3, 70, 55), strict=True):
        firsts = np.arange(2000 - length)
        free = firsts[
            blocked.searchsorted(firsts) == blocked.searchsorted(firsts + length, "right")
        ]
        expected = free[abs(free + length / 2 - point).argmin()] if len(free) else None
        assert stretches.nearest(point, length) == expected
