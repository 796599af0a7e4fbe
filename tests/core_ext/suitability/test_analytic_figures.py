"""Every figure against its own formula, evaluated on the continuous function."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from scipy.special import log_ndtr

from core_ext import integrate
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.suitability.measure import Signal
from core_ext.suitability.performance import PEAK_FIGURES, peak_figures

from integrating import event, method_of

VOID_S, COLUMN_M = 20, 0.15
FIRST_S, SECOND_S = 60, 180


def gaussian(x):
    return np.exp(-0.5 * x**2)


def emg(tau):
    return lambda x: np.exp(0.5 / tau**2 - x / tau + log_ndtr(x - 1 / tau))


def bi_gaussian(back):
    return lambda x: np.exp(-0.5 * (x / np.where(x < 0, 1, back)) ** 2)


# Each has a sigma of 1 s at its front, and limits that hold all of it.
SHAPES = {
    "gaussian": (gaussian, -7, 7),
    "emg 0.5": (emg(0.5), -7, 12),
    "emg 1": (emg(1), -7, 20),
    "emg 2": (emg(2), -7, 38),
    "emg 4": (emg(4), -7, 75),
    "fronting emg 2": (lambda x: emg(2)(-x), -38, 7),
    "bi-gaussian 1.5": (bi_gaussian(1.5), -7, 10),
    "bi-gaussian 2": (bi_gaussian(2), -7, 14),
}


@cache
def analytic(name):
    """The figures of the second of two such peaks."""
    curve, start, end = SHAPES[name]

    def lowest(function, low, high):
        options = {"xatol": 1e-9}
        return minimize_scalar(function, bounds=(low, high), method="bounded", options=options).x

    def slope(x):
        return (curve(x + 1e-4) - curve(x - 1e-4)) / 2e-4

    def area(low, high, weight=lambda x: 1):
        return quad(lambda x: weight(x) * curve(x), low, high)[0]

    def whole(weight):
        return area(start, apex, weight) + area(apex, end, weight)

    def sides(share):
        front, back = (
            brentq(lambda x: curve(x) - share * height, apex, limit) for limit in (start, end)
        )
        return apex - front, back - apex

    def pseudomoment(inflection, limit):
        outer, inner = abs(area(inflection, limit)), abs(area(apex, inflection))
        level = curve(inflection)
        outer_part = outer * (abs(inflection - apex) + outer / (1.5 * level))
        return outer_part + inner**2 / (0.5 * level + 1.5 * height)

    apex = lowest(lambda x: -curve(x), -3, 3)
    height, total = curve(apex), whole(lambda x: 1)
    rising, falling = lowest(lambda x: -slope(x), apex - 5, apex), lowest(slope, apex, apex + 5)
    tangent = falling - curve(falling) / slope(falling) - rising + curve(rising) / slope(rising)
    w50, w10, w5, w44 = (sum(sides(share)) for share in (0.5, 0.1, 0.05, 0.044))
    mean = whole(lambda x: x) / total
    m2, m3, m4 = (whole(lambda x, k=k: (x - mean) ** k) / total for k in (2, 3, 4))
    by_area = 4 * 0.399 * total / height
    rt, apart, (a, b) = SECOND_S + apex, SECOND_S - FIRST_S, sides(0.1)
    return {
        "width_50_s": w50,
        "width_10_s": w10,
        "width_5_s": w5,
        "width_4_4_s": w44,
        "width_tangent_s": tangent,
        "plates": 5.54 * (rt / w50) ** 2,
        "plates_tangent": 16 * (rt / tangent) ** 2,
        "plates_jp": 5.55 * (rt / w50) ** 2,
        "plates_emg": 41.7 * (rt / w10) ** 2 / (b / a + 1.25),
        "plates_area_height": 16 * (rt / by_area) ** 2,
        "plates_5_sigma": 25 * (rt / w44) ** 2,
        "plates_moments": (SECOND_S + mean) ** 2 / m2,
        "plates_per_m": 5.54 * (rt / w50) ** 2 / COLUMN_M,
        "resolution": 1.18 * apart / (2 * w50),
        "resolution_half_width": 1.175 * apart / (2 * w50),
        "resolution_tangent": apart / tangent,
        "resolution_emg": 2.15 * apart / (2 * w10),
        "resolution_area_height": apart / by_area,
        "resolution_5_sigma": 2.5 * apart / (2 * w44),
        "resolution_moments": apart / (4 * m2**0.5),
        "tailing": w5 / (2 * sides(0.05)[0]),
        "tailing_10": w10 / (2 * a),
        "asymmetry": b / a,
        "asymmetry_limits": (end - apex) / (apex - start),
        "symmetry": (pseudomoment(rising, start) / pseudomoment(falling, end)) ** 0.5,
        "centroid_min": (SECOND_S + mean) / 60,
        "variance_s2": m2,
        "skew": m3 / m2**1.5,
        "excess": m4 / m2**2 - 3,
        "retention_factor": rt / VOID_S - 1,
        "selectivity": (rt - VOID_S) / (rt - apart - VOID_S),
    }


def measured(name, rate_hz, offset, noise=None, sign=1):
    curve, start, end = SHAPES[name]
    time_s = (np.arange(round(270 * rate_hz)) + offset) / rate_hz
    pair = curve(time_s - FIRST_S) + curve(time_s - SECOND_S)
    values = sign * 100 * pair / pair.max() + 5 + 0.01 * time_s
    edits = [
        event("add_peak", start=at + start, end=at + end)
        | {"start_level": 5 + 0.01 * (at + start), "end_level": 5 + 0.01 * (at + end)}
        for at in (FIRST_S, SECOND_S)
    ]
    if noise is None and sign > 0:
        forced = [
            event("forced_peak", start=at + start, end=at + end) for at in (FIRST_S, SECOND_S)
        ]
        peaks = integrate(time_s / 60, values, method_of(*forced)).peaks
    else:
        values += 0 if noise is None else noise(len(values))
        peaks = integrate(time_s / 60, values, method_of(event("inhibit")), edits=edits).peaks
    signal = Signal(evenly_spaced(time_s / 60, values, None), "mV", peaks, ())
    assert len(peaks) == 2
    return peak_figures(
        signal, 1, PEAK_FIGURES, void_min=VOID_S / 60, column_length_m=COLUMN_M, neighbour=0
    )


def assert_close(name, figures, tolerance, names=None):
    expected = analytic(name)
    for figure in names or expected:
        # A Gaussian's skew and excess are zero.
        least = 1e-4 if figure in ("skew", "excess") else 0
        assert figures[figure].value == approx(expected[figure], rel=tolerance, abs=least), figure


def test_every_figure_but_the_valley_has_an_analytic_value():
    assert {*analytic("gaussian"), "peak_to_valley"} == set(PEAK_FIGURES)


@pytest.mark.parametrize("offset", [0, 0.27, 0.5])
@pytest.mark.parametrize("rate_hz", [4, 7, 20])
@pytest.mark.parametrize("name", SHAPES)
def test_exact_peaks_are_within_half_a_percent(name, rate_hz, offset):
    assert_close(name, measured(name, rate_hz, offset), 0.005)


@pytest.mark.parametrize("offset", [0, 0.27, 0.5])
@pytest.mark.parametrize("name", SHAPES)
def test_ten_points_across_the_base_are_enough(name, offset):
    assert_close(name, measured(name, 2.5, offset), 0.005)


def test_a_negative_peak_has_the_figures_of_its_mirror_image():
    assert_close("emg 2", measured("emg 2", 5, 0.3, sign=-1), 0.005)


def test_a_back_twice_as_wide_as_the_front_has_a_symmetry_of_one_half():
    assert measured("bi-gaussian 2", 10, 0.1)["symmetry"].value == approx(0.5, rel=0.002)


@pytest.mark.parametrize("name", ["gaussian", "emg 2"])
@pytest.mark.parametrize(("rate_hz", "filter_points"), [(4, 1), (20, 1), (20, 5)])
def test_noise_at_a_ratio_of_fifty_leaves_little_bias_or_scatter(name, rate_hz, filter_points):
    random = np.random.default_rng(1)

    def noise(count):
        # A range of five deviations makes 2H/h fifty.
        kernel = np.ones(filter_points) / filter_points**0.5
        return 0.8 * np.convolve(random.normal(size=count), kernel, "same")

    runs = [measured(name, rate_hz, 0, noise) for _ in range(12)]
    for figure in ("width_50_s", "width_5_s", "width_tangent_s", "tailing", "symmetry"):
        errors = np.array([run[figure].value for run in runs]) / analytic(name)[figure] - 1
        assert abs(errors.mean()) < 0.025, figure
        assert errors.std() < 0.05, figure
