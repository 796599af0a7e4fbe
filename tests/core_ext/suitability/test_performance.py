"""The manuals' vectors, and peaks that are not plain."""

import numpy as np
import pytest
from msgspec import structs
from pytest import approx
from scipy.optimize import brentq

from core_ext import integrate
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.suitability.measure import Measure, Signal
from core_ext.suitability.performance import PEAK_FIGURES, RESOLVED, peak_figures
from core_ext.suitability.signal_to_noise import RATIO_FIGURES, ratio_figures

from integrating import T, bells, event, lowest, method_of, sampled
from shapes import noise, seconds

HALF_WIDTH = 2 * np.sqrt(2 * np.log(2))
FUSED = bells((100, 2, 100), (108, 2, 40))
RIDDEN = bells((80, 12, 100), (104, 1, 20))


def signal_of(values, *events, time_s=T, unusable=(), **settings):
    peaks = integrate(time_s / 60, values, method_of(*events, **settings)).peaks
    return Signal(evenly_spaced(time_s / 60, values, None), "mV", peaks, unusable)


def figures_of(signal, index, **options):
    return peak_figures(signal, index, PEAK_FIGURES, **options)


def second_gaussian(first_s, second_s, sigma_s):
    time_s, middle = seconds(720, 10), (first_s + second_s) / 2
    values = bells((first_s, sigma_s, 100), (second_s, sigma_s, 100))(time_s)
    signal = signal_of(values, time_s=time_s)
    assert signal.peaks[0].end_min == approx(middle / 60, abs=0.01)
    return {name: m.value for name, m in figures_of(signal, 1, neighbour=0).items()}, signal


def test_chemstations_gaussians():
    second, signal = second_gaussian(300, 324, 3)
    first = figures_of(signal, 0)
    assert first["width_50_s"].value == approx(0.117741 * 60, rel=5e-4)
    for name, plates in {
        "plates": 9990.66,
        "plates_tangent": 1e4,
        "plates_5_sigma": 10004.59,
    }.items():
        assert first[name].value == approx(plates, rel=1e-3)
    assert second["resolution_tangent"] == approx(2, rel=5e-4)
    assert second["resolution_half_width"] == approx(1.99591, rel=5e-4)
    assert second["resolution_5_sigma"] == approx(2.00046, rel=1e-3)
    assert second["resolution_moments"] == approx(2, rel=5e-3)


def test_chromquests_gaussians():
    second, _ = second_gaussian(564, 600, 6)
    expected = {
        "plates_tangent": 10000,
        "plates_emg": 10061.2,
        "plates": 9990.7,
        "plates_jp": 10008.7,
        "plates_area_height": 9997.1,
        "resolution_tangent": 1.5,
        "resolution_emg": 1.5028,
        "resolution": 1.5033,
        "tailing": 1,
    }
    # The vectors leave out what each peak adds to the other's flank.
    assert {name: second[name] for name in expected} == approx(expected, rel=5e-3)


def test_a_later_neighbour_gives_the_same_resolution_and_selectivity():
    signal, shapes = signal_of(sampled(bells((60, 2, 50), (100, 3, 20)))), {}
    for index in (0, 1):
        figures = figures_of(signal, index, neighbour=1 - index, void_min=1 / 3, shapes=shapes)
        assert figures["resolution"].value == approx(1.18 * 40 / (5 * HALF_WIDTH), rel=2e-3)
        assert figures["selectivity"].value == approx(2, rel=1e-3)
        assert figures["peak_to_valley"] == Measure(None, RESOLVED)


def test_what_is_not_given_is_named():
    signal = signal_of(sampled(bells((60, 2, 50), (100, 3, 20))))
    figures = figures_of(signal, 0)
    assert figures["resolution"] == figures["selectivity"] == Measure(None, "no peak before it")
    assert figures["retention_factor"] == Measure(None, "no void time is given")
    assert figures["plates_per_m"] == Measure(None, "no column length is given")
    assert figures_of(signal, 1, neighbour=0, void_min=1.2)["selectivity"] == Measure(
        None, "for the peak at 1.000 min, it does not come after the void time"
    )
    assert list(peak_figures(signal, 0, ["tailing", "signal_to_noise"])) == ["tailing"]


def test_a_fused_peak_has_only_the_widths_that_the_trace_falls_to():
    figures = figures_of(signal_of(sampled(FUSED)), 0, neighbour=1)
    front, back = (brentq(lambda t: FUSED(t) - FUSED(100) / 2, 100, end) for end in (90, 104))
    assert figures["width_50_s"].value == approx(back - front, rel=2e-3)
    assert figures["tailing"] == Measure(None, "its back does not fall to 5% of its height")
    assert figures["variance_s2"].value is None
    assert figures["plates_area_height"].note == "it is cut by a drop line"


def test_symmetry_falls_back_on_areas_above_a_high_valley():
    shape = bells((100, 2, 100), (105.5, 2, 100))
    figures = figures_of(signal_of(sampled(shape)), 0)
    apex, fine = lowest(lambda t: -shape(t), 98, 102), np.linspace(80, 102.75, 200_000)
    areas = shape(fine[fine < apex]).sum() / shape(fine[fine >= apex]).sum()
    assert figures["symmetry"].value == approx(areas, rel=0.01)
    assert "for want of an inflection" in figures["symmetry"].note
    assert figures["width_tangent_s"].value is None


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", [None, "valley_to_valley", "fit_peaks", "skim"])
def test_peak_to_valley_is_the_traces_however_the_areas_are_divided(kind, sign):
    events = [event(kind)] * bool(kind) + [event("negative_peaks")] * (sign < 0)
    signal = signal_of(sign * sampled(FUSED) + 0.02 * T, *events)
    expected = FUSED(lowest(lambda t: -FUSED(t), 106, 110)) / FUSED(lowest(FUSED, 101, 107))
    for index in (0, 1):
        assert figures_of(signal, index)["peak_to_valley"].value == approx(expected, rel=5e-3)


def test_peak_to_valley_takes_the_worse_side():
    shape = bells((90, 2, 100), (100, 2, 40), (108, 2, 100))
    expected = shape(lowest(lambda t: -shape(t), 98, 102)) / shape(lowest(shape, 101, 107))
    measure = figures_of(signal_of(sampled(shape)), 1)["peak_to_valley"]
    assert measure == Measure(approx(expected, rel=5e-3), "against the peak at 1.800 min")


def test_a_peak_fused_to_an_unlisted_one_is_not_called_resolved():
    measure = figures_of(signal_of(sampled(FUSED), min_height=50), 0)["peak_to_valley"]
    assert measure == Measure(None, "it is fused to a peak that is not listed")


def test_a_shoulder_has_no_valley():
    signal = signal_of(sampled(bells((100, 2, 100), (105, 2, 25))), event("shoulders"))
    assert figures_of(signal, 1)["peak_to_valley"].note.startswith("there is no valley")


def test_a_rider_and_its_parent_are_each_measured_alone():
    signal = signal_of(sampled(RIDDEN))
    parent, rider = figures_of(signal, 0), figures_of(signal, 1)
    assert parent["width_10_s"] == Measure(
        approx(24 * np.sqrt(2 * np.log(10)), rel=0.01), "without its riders"
    )
    assert rider["width_50_s"] == Measure(approx(HALF_WIDTH, rel=0.03), "above its skim line")
    expected = RIDDEN(lowest(lambda t: -RIDDEN(t), 103, 105)) / RIDDEN(lowest(RIDDEN, 98, 103))
    assert rider["peak_to_valley"].value == approx(expected, rel=5e-3)


def test_a_fitted_peak_is_measured_on_its_own_shape():
    figures = figures_of(signal_of(sampled(FUSED), event("fit_peaks")), 1)
    assert figures["width_50_s"] == Measure(approx(2 * HALF_WIDTH, rel=5e-3), "of the fitted shape")
    assert figures["tailing"].value == approx(1, rel=5e-3)


def test_a_bridged_spike_does_not_end_a_width():
    values = sampled(bells((100, 3, 100)))
    values[(102 * 20)] -= 70
    assert figures_of(signal_of(values), 0)["width_50_s"] == Measure(
        approx(3 * HALF_WIDTH, rel=2e-3), "with a spike bridged"
    )


def test_a_merged_second_crest_is_announced():
    figures = figures_of(signal_of(sampled(bells((100, 2, 100), (109, 2, 80))), event("merge")), 0)
    assert figures["width_50_s"].note == "a second crest on its back is left out"


def test_sums_flat_tops_and_gaps_have_a_time_but_no_shape():
    one, two = sampled(bells((100, 3, 100))), sampled(bells((100, 3, 100), (150, 3, 20)))
    for signal, reason in (
        (signal_of(two, event("area_sum")), "it is a sum of areas"),
        (signal_of(np.minimum(one, 60)), "its top is flat"),
        (
            signal_of(one, unusable=[(1.7, 1.7)]),
            "there is a gap, clipping or an auto-zero under it",
        ),
    ):
        figures = figures_of(signal, 0, void_min=1 / 3)
        assert figures["plates"] == figures["plates_area_height"] == Measure(None, reason)
        assert figures["retention_factor"].value == approx(4, rel=1e-3)


def test_few_points_are_announced_and_then_refused():
    def width(sigma_s):
        time_s = seconds(240, 1)
        forced = event("forced_peak", start=85, end=115)
        return figures_of(signal_of(bells((100.4, sigma_s, 9))(time_s), forced, time_s=time_s), 0)[
            "width_50_s"
        ]

    assert width(1.6) == Measure(
        approx(1.6 * HALF_WIDTH, rel=0.01), "rough, as there are few points across it"
    )
    assert width(0.9) == Measure(None, "there are too few points across it")


def test_a_level_within_the_noise_is_refused():
    values = bells((100, 3, 100))(T) + 10 * noise(T)
    signal = signal_of(values, event("inhibit"), event("forced_peak", start=85, end=115))
    peak = structs.replace(signal.peaks[0], baseline=((85 / 60, 0), (115 / 60, 0)), height=100)
    figures = figures_of(structs.replace(signal, peaks=[peak]), 0)
    assert figures["tailing"] == Measure(None, "5% of its height is within the noise")


@pytest.mark.parametrize("seed", range(12))
def test_a_crowded_run_gives_a_finite_float_or_a_reason_for_everything(seed):
    random = np.random.default_rng(seed)
    peaks = zip(
        random.uniform(0, 240, 14),
        10 ** random.uniform(-1.3, 0.8, 14),
        random.choice([1, 1, 1, -1], 14) * 10 ** random.uniform(0, 2, 14),
        strict=True,
    )
    events = [event(("shoulders", "skim", "merge", "negative_peaks")[seed % 4])]
    signal, shapes = signal_of(bells(*peaks)(T) + 0.3 * noise(T, seed), *events), {}
    assert signal.peaks
    for index in range(len(signal.peaks)):
        figures = figures_of(signal, index, neighbour=index - 1 if index else None, shapes=shapes)
        for measure in (figures | ratio_figures(signal, index, RATIO_FIGURES)).values():
            assert measure.note if measure.value is None else np.isfinite(measure.value)
            assert measure.value is None or type(measure.value) is float
