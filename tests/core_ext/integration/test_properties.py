"""What must hold for any trace, method and edits."""

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy.stats import exponnorm

from core_ext import InputError, integrate

from integrating import codes, drawn_area, event, method_of
from shapes import noise, seconds

pytestmark = pytest.mark.filterwarnings("error")

T = seconds(200, 5)
TIMES = st.integers(-20, 2200).map(lambda tenths: tenths / 10)
NAMES = st.sampled_from(["apex", "slope"])
UPRIGHT, MIXED = (1,), (1, 1, 1, -1)


def trace(seed, signs=MIXED):
    """Up to eight peaks, often fused, on a noisy slope or a tail."""
    rng = np.random.default_rng(seed)
    signal, centre = noise(T, rng.integers(2**32)) + rng.uniform(-0.2, 0.2) * T, 10
    signal += rng.choice([0, 0, 1e4]) * np.exp(-T / 50)
    for _ in range(rng.integers(1, 9)):
        centre += rng.choice([6, 10, 30]) * rng.uniform(0.8, 1.3)
        shape = exponnorm.pdf(T, rng.uniform(0.1, 4), centre, rng.choice([0.6, 1.5, 2, 5]))
        signal += rng.choice(signs) * 10 ** rng.uniform(2.5, 5) * shape
    return signal


def traces(signs=MIXED):
    return st.builds(trace, st.integers(0, 2**32), st.just(signs))


@st.composite
def spans(draw):
    start = draw(TIMES)
    return {"start": start, "end": start + draw(st.sampled_from([0.1, 3, 15, 60, 300]))}


def ranged(*kinds, **choices):
    options = st.fixed_dictionaries({k: st.sampled_from(v) for k, v in choices.items()})
    return st.builds(
        lambda kind, span, more: event(kind, **span, **more),
        st.sampled_from(kinds),
        spans(),
        options,
    )


def instant(*kinds):
    return st.builds(lambda kind, at: event(kind, at=at), st.sampled_from(kinds), TIMES)


SKIMS = ranged("skim", shape=["tangent", "exponential", "gaussian"], side=["rear", "front", "both"])
DIVISIONS = SKIMS | instant("drop_line") | ranged("shoulders", "merge", "area_sum")
EVENTS = (
    DIVISIONS
    | ranged("inhibit", "negative_peaks", "valley_to_valley", "solvent_peak", "forced_peak")
    | ranged(
        "forced_baseline",
        "horizontal_baseline",
        "backward_baseline",
        "lowest_point_baseline",
        by=["time", "peak"],
        average_s=[0, 2],
    )
    | ranged("merge", across_baseline=[True], time_of=["first", "tallest"])
    | instant("reset_baseline", "reset_at_valley", "forced_start", "forced_stop")
    | st.builds(
        lambda at, width: event("set", at=at, width_s=width),
        TIMES,
        st.sampled_from([0.001, 3, 40, 9000]),
    )
)
EDITS = (
    ranged("add_peak", "move_baseline")
    | instant("delete_peak", "split_peak", "join_peaks")
    | st.builds(
        lambda kind, at, by: event(kind, at=at, to=at + by),
        st.sampled_from(["move_start", "move_end"]),
        TIMES,
        st.integers(-20, 20),
    )
)


def compatible(events, **given_settings):
    """A method of those events that do not conflict with earlier ones."""
    kept = []
    for candidate in events:
        try:
            method_of(*kept, candidate, **given_settings)
        except ValueError:
            continue
        kept.append(candidate)
    return method_of(*kept, **given_settings)


def possible(edits, signal, method):
    kept = []
    for candidate in edits:
        try:
            integrate(T / 60, signal, method, edits=[*kept, candidate])
        except InputError:
            continue
        kept.append(candidate)
    return kept


def numbers(peaks, scale=1.0, offset=0.0, shift_min=0.0):
    """Each peak's numbers with a change of the trace undone."""
    return [
        number
        for p in peaks
        for number in (
            *(time - shift_min for time in (p.rt_min, p.start_min, p.end_min)),
            p.area / scale,
            p.height / scale,
            (p.baseline[0][1] - offset) / scale,
        )
    ]


# A shoulder's drop line on the straight stretch under a rider.
@example(trace(26538), "apex", 1, 0.0, [event("shoulders", start=27.4, end=87.4)])
# A count of samples that is a whole number, and an apex that a reset puts on the baseline.
@example(
    trace(0),
    "slope",
    0,
    20943.945631833194,
    [
        event("drop_line", at=19.5),
        event("forced_stop", at=33.7),
        event("skim", start=82.7, end=85.7, shape="exponential"),
    ],
)
@example(trace(0), "slope", -4, 2**-14, [event("reset_at_valley", at=51.5)])
@given(traces(), NAMES, st.integers(-12, 12), st.floats(-1e5, 1e5), st.lists(EVENTS, max_size=3))
def test_a_change_of_unit_and_zero_changes_only_the_numbers_units(
    signal, name, power, zero, events
):
    # Automatic settings are kept to three figures, so powers of ten leave them the same.
    scale, method = 10.0**power, compatible(events, detector=name)
    plain = integrate(T / 60, signal, method).peaks
    changed = integrate(T / 60, (signal + zero) * scale, method).peaks
    assert codes(changed) == codes(plain)
    assert numbers(changed, scale, zero * scale) == approx(numbers(plain), rel=1e-5, abs=1e-5)


# The noise beside a filled dip was judged by the signs of rounding errors.
@example(trace(388), 10.0)
@example(trace(404), 10.0)
@example(trace(819), 100.0)
# An apex between the two roundings of the threshold.
@example(trace(10011), 0.007812481217879827)
@given(traces(), st.floats(0.001, 1000))
def test_any_other_factor_changes_only_the_thresholds_last_figure(signal, scale):
    plain, scaled = (integrate(T / 60, signal * k) for k in (1, scale))
    threshold = scaled.settings.apex_threshold / scale
    assert scaled.settings.width_s == plain.settings.width_s
    # Each is kept to three figures, and so is up to 0.5% out. An apex may lie between the two.
    assert threshold == approx(plain.settings.apex_threshold, rel=0.0101)
    alike = integrate(T / 60, signal, method_of(apex_threshold=threshold)).peaks
    assert codes(scaled.peaks) == codes(alike)
    assert numbers(scaled.peaks, scale) == approx(numbers(alike), rel=1e-5, abs=1e-5)


@given(traces(), NAMES, st.integers(-3000, 100_000), st.lists(EVENTS, max_size=3))
def test_shifting_time_shifts_only_the_times(signal, name, shift_s, events):
    shift_min = shift_s / 60
    moved = [{k: v + shift_min if k.endswith("_min") else v for k, v in e.items()} for e in events]
    plain = integrate(T / 60, signal, compatible(events, detector=name)).peaks
    shifted = integrate(T / 60 + shift_min, signal, compatible(moved, detector=name)).peaks
    assert numbers(shifted, shift_min=shift_min) == approx(numbers(plain), rel=1e-5, abs=1e-5)


# Slivers at a foot: under the baseline, within the noise, and with a rider.
@example(trace(494, UPRIGHT), "slope", [event("drop_line", at=79.9)])
@example(trace(609, UPRIGHT), "slope", [event("drop_line", at=101)])
@example(trace(5492, UPRIGHT), "apex", [event("drop_line", at=87.9)])
@example(trace(906, UPRIGHT), "apex", [event("shoulders", start=24.3, end=39.3)])
# Sums that took in a crest with no area, or let go of a rider with none.
@example(trace(1810, UPRIGHT), "apex", [event("area_sum", start=46.2)])
@example(
    trace(300, UPRIGHT),
    "slope",
    [
        event("drop_line", at=109),
        event("skim", start=63.6, shape="exponential"),
        event("area_sum", start=44.5, end=104.5),
    ],
)
# Fused peaks whose feet, under the baseline, cancelled all their area.
@example(trace(20071, UPRIGHT), "apex", [event("merge", start=43.1)])
@example(trace(22157, UPRIGHT), "apex", [event("skim", start=34.6, side="front")])
@example(trace(26573, UPRIGHT), "apex", [event("merge", start=26.7, end=29.7)])
# A foot under the baseline that holds a rider, and a valley that passes for a dip.
@example(trace(198, UPRIGHT), "apex", [event("skim", start=72.7, end=132.7, side="both")])
@example(trace(6841, UPRIGHT), "apex", [event("skim", start=112.5, end=172.5, shape="exponential")])
@settings(max_examples=300)
@given(traces(UPRIGHT), NAMES, st.lists(DIVISIONS, min_size=1, max_size=4))
def test_dividing_and_joining_peaks_conserves_area(signal, name, events):
    plain = integrate(T / 60, signal, method_of(detector=name)).peaks
    divided = integrate(T / 60, signal, compatible(events, detector=name)).peaks
    assert sum(p.area for p in divided) == approx(sum(p.area for p in plain), abs=1e-4)


@pytest.mark.parametrize(("seed", "rt_s"), [(198, 46.8), (412, 20.1), (1854, 33.9)])
def test_no_area_is_taken_away_where_a_tail_sags_under_the_baseline(seed, rt_s):
    signal = trace(seed, UPRIGHT)
    (peak,) = (p for p in integrate(T / 60, signal).peaks if abs(p.rt_min * 60 - rt_s) < 1)
    line = np.interp(T / 60, *np.transpose(peak.baseline), left=-np.inf, right=-np.inf)
    # The noise's deviation is 1.
    assert (signal - line).min() > -6


def test_a_shoulder_under_a_rider_takes_nothing_from_it():
    plain, divided = (
        max(p.area for p in integrate(T / 60, trace(26538), method).peaks if p.code == "TT")
        for method in (method_of(), method_of(event("shoulders")))
    )
    assert divided == approx(plain)


@settings(max_examples=40)
@given(traces(UPRIGHT))
def test_fitting_conserves_area(signal):
    plain = integrate(T / 60, signal).peaks
    fitted = integrate(T / 60, signal, method_of(event("fit_peaks"))).peaks
    assert sum(peak.area for peak in fitted) == approx(sum(peak.area for peak in plain))
    for peak in fitted:
        assert drawn_area(peak, T / 60, signal) == approx(peak.area, rel=0.01)


@settings(max_examples=300)
@given(traces(), NAMES, st.lists(EVENTS, max_size=6), st.lists(EDITS, max_size=5))
def test_every_area_is_what_the_peaks_geometry_encloses(signal, name, events, edits):
    method = compatible(events, detector=name)
    peaks = integrate(T / 60, signal, method, edits=possible(edits, signal, method)).peaks
    assume(peaks)
    for peak in peaks:
        assert peak.start_min <= peak.rt_min <= peak.end_min
        assert (peak.baseline[0][0], peak.baseline[-1][0]) == (peak.start_min, peak.end_min)
        assert drawn_area(peak, T / 60, signal) == approx(peak.area, rel=1e-6, abs=1e-4)


WILD = st.floats(-1e90, 1e90) | st.floats(-1e-300, 1e-300) | st.integers(-3, 3).map(float)
SETTINGS = st.fixed_dictionaries(
    {},
    optional={
        "width_s": st.sampled_from([0.0001, 1, 30, 10_000]),
        "moving_minimum_s": st.sampled_from([0.001, 5, 1e5]),
        "smoothing": st.just({"filter": "savitzky_golay", "width_s": 1}),
    },
)
DETECTORS = st.sampled_from(
    [
        {},
        {"apex_threshold": 0, "liftoff_pct": 0, "touchdown_pct": 0, "bridge_spikes": False},
        {"apex_threshold": 1e100, "liftoff_pct": 100, "touchdown_pct": 100},
        {"threshold": 0, "follow_width": True},
        {"noise_threshold": "automatic"},
    ]
)


@settings(max_examples=300)
@given(
    arrays(float, st.integers(5, 400), elements=WILD) | traces(),
    st.sampled_from([lambda x: x, np.cumsum, np.sort, lambda x: np.repeat(x, 5)]),
    DETECTORS,
    SETTINGS,
    st.lists(EVENTS | ranged("fit_peaks"), max_size=5),
)
def test_no_input_breaks_the_pipeline(values, change, detector, more, events):
    signal = change(values)
    result = integrate(np.arange(len(signal)) / 300, signal, compatible(events, **detector, **more))
    assert np.all(np.isfinite(numbers(result.peaks)))
    assert all(peak.area >= 0 and peak.start_min < peak.end_min for peak in result.peaks)
