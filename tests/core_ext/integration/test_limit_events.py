import itertools

import pytest
from pytest import approx

from integrating import above_chord, areas, bells, codes, event, lowest, peaks_of, result_of, under
from shapes import gaussian_area

ONE = bells((120, 4, 1000))
FUSED = bells((80, 3, 600), (92, 3, 1000), (105, 3, 500), (180, 3, 300))
FIRST, SECOND = lowest(FUSED, 80, 92), lowest(FUSED, 92, 105)
LAST = gaussian_area(3, 300)


def between(*times):
    return [under(FUSED, start, end) for start, end in itertools.pairwise(times)]


def test_drop_lines_stand_in_the_valleys(detector):
    assert areas(peaks_of(FUSED, **detector)) == approx(
        [*between(50, FIRST, SECOND, 140), LAST], rel=0.004
    )


def test_drop_line(detector):
    peaks = peaks_of(ONE, event("drop_line", at=122.02), event("drop_line", at=30), **detector)
    assert codes(peaks) == ["BF", "FB"]
    assert areas(peaks) == approx([under(ONE, 90, 122.02), under(ONE, 122.02, 150)], rel=0.003)


def test_a_drop_line_that_cuts_off_no_peak_is_not_drawn_and_says_so():
    detector = {"width_s": 8, "threshold": 1}
    (whole,) = peaks_of(ONE, **detector)
    result = result_of(ONE, event("drop_line", at=whole.end_min * 60 - 0.01), **detector)
    assert codes(result.peaks) == ["BB"]
    assert result.notes[0].startswith("A drop line cuts off no peak")


def test_two_drop_lines_make_one_peak_of_what_is_between(detector):
    peaks = peaks_of(FUSED, event("drop_line", at=82, end=102), **detector)
    assert areas(peaks) == approx([*between(50, 82, 102, 140), LAST], rel=0.003)


@pytest.mark.parametrize(
    ("kind", "at", "code"), [("forced_start", 111, "FB"), ("forced_stop", 129, "BF")]
)
def test_a_forced_end_takes_the_baseline_with_it(detector, kind, at, code):
    (free,), (peak,) = peaks_of(ONE, **detector), peaks_of(ONE, event(kind, at=at), **detector)
    span = (at, free.end_min * 60) if kind == "forced_start" else (free.start_min * 60, at)
    assert peak.code == code
    assert (at / 60, approx(ONE(at), abs=0.01)) in peak.baseline
    assert peak.area == approx(above_chord(ONE, *span), rel=0.002)


@pytest.mark.parametrize("kind", ["forced_start", "forced_stop"])
def test_a_forced_end_slides_a_drop_line(detector, kind):
    peaks = peaks_of(FUSED, event(kind, at=84), **detector)
    assert codes(peaks) == ["BF", "FV", "VB", "BB"]
    assert areas(peaks) == approx([*between(50, 84, SECOND, 140), LAST], rel=0.004)


def test_forced_peak_replaces_and_cuts_back(detector):
    peaks = peaks_of(FUSED, event("forced_peak", start=60, end=101), **detector)
    assert codes(peaks) == ["FF", "FB", "BB"]
    chord = (FUSED(60) + FUSED(101)) / 2 * 41
    assert areas(peaks) == approx(
        [under(FUSED, 60, 101) - chord, under(FUSED, 101, 140), LAST], rel=0.003
    )


def test_forced_peak_ignores_inhibit_and_minimum(detector):
    events = event("inhibit"), event("forced_peak", start=112, end=128)
    assert areas(peaks_of(ONE, *events, min_area=1e9, **detector)) == approx(
        [above_chord(ONE, 112, 128)], rel=1e-4
    )


@pytest.mark.parametrize(("time_of", "rt_s"), [("tallest", 92), ("first", 80)])
def test_merge(detector, time_of, rt_s):
    peaks = peaks_of(FUSED, event("merge", start=70, end=95, time_of=time_of), **detector)
    assert areas(peaks) == approx([*between(50, SECOND, 140), LAST], rel=0.003)
    assert peaks[0].rt_min * 60 == approx(rt_s, abs=0.05)


def test_merge_joins_separate_peaks_only_if_told_to(detector):
    assert len(peaks_of(FUSED, event("merge"), **detector)) == 2
    (peak,) = peaks_of(FUSED, event("merge", across_baseline=True), **detector)
    assert peak.area == approx(gaussian_area(3, 2400), rel=0.003)


def test_area_sum_adds_areas_over_their_own_baselines(detector):
    def on_a_ramp(t):
        return FUSED(t) + 0.01 * t

    peaks = peaks_of(on_a_ramp, event("area_sum", start=100), min_area=5000, **detector)
    assert codes(peaks) == ["VV", "VB+"]
    assert peaks[1].area == approx(under(FUSED, SECOND, 140) + LAST, rel=0.004)
    assert peaks[1].rt_min * 60 == approx(105, abs=0.05)


@pytest.mark.parametrize(("kind", "at"), [("forced_start", 108), ("forced_stop", 177)])
def test_a_forced_end_that_its_peak_has_drifted_past_does_nothing_and_says_so(detector, kind, at):
    result = result_of(FUSED, event(kind, at=at), **detector)
    assert result.peaks == peaks_of(FUSED, **detector)
    assert result.notes[0].startswith(f"Nothing was done for {kind}")


def test_an_event_outside_the_run_gets_a_note():
    (note,) = result_of(ONE, event("forced_peak", start=6000, end=7200)).notes
    assert note == "The event forced_peak from 100 min to 120 min lies outside the run."


def test_inhibiting_a_peak_leaves_its_fused_neighbours_area(detector):
    peaks = peaks_of(FUSED, event("inhibit", start=88, end=95), **detector)
    first, _, third = between(50, FIRST, SECOND, 140)
    assert areas(peaks) == approx([first, third, LAST], rel=0.004)
