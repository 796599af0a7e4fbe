import numpy as np
import pytest
from pytest import approx

from core_ext import integrate

from integrating import (
    T,
    above_chord,
    areas,
    bells,
    codes,
    event,
    lowest,
    method_of,
    peaks_of,
    result_of,
    under,
)

FUSED = bells((80, 3, 800), (90, 3, 1000), (104, 3, 700))
FIRST, SECOND = lowest(FUSED, 80, 90), lowest(FUSED, 90, 104)


def limits(peaks):
    return peaks[0].start_min * 60, peaks[-1].end_min * 60


def above_line(shape, one, other, start, end):
    """The area from start to end that lies above the line through the signal at two times."""
    tilt = (shape(other) - shape(one)) / (other - one)
    return under(lambda t: max(0, shape(t) - shape(one) - tilt * (t - one)), start, end)


def test_valley_to_valley(detector):
    start, end = limits(peaks_of(FUSED, **detector))
    peaks = peaks_of(FUSED, event("valley_to_valley"), **detector)
    assert codes(peaks) == ["BB"] * 3
    spans = (start, FIRST), (FIRST, SECOND), (SECOND, end)
    assert areas(peaks) == approx([above_chord(FUSED, *span) for span in spans], rel=0.015)


@pytest.mark.parametrize(
    "through_the_second",
    [
        # The valleys are at 56% and 16% of the lower peak beside them.
        event("valley_to_valley", peak_to_valley=3),
        event("valley_to_valley", start=92),
        event("reset_at_valley", at=87),
    ],
)
def test_the_baseline_touches_one_valley(detector, through_the_second):
    start, end = limits(peaks_of(FUSED, **detector))
    peaks = peaks_of(FUSED, through_the_second, **detector)
    assert codes(peaks) == ["BV", "VB", "BB"]
    fused = [above_line(FUSED, start, SECOND, *span) for span in ((start, FIRST), (FIRST, SECOND))]
    assert areas(peaks) == approx([*fused, above_chord(FUSED, SECOND, end)], rel=0.015)


def test_a_deeper_valley_is_not_cut_through(detector):
    assert codes(peaks_of(FUSED, event("reset_at_valley", at=0), **detector)) == ["BB"] * 3


def test_reset_baseline(detector):
    start, end = limits(peaks_of(FUSED, **detector))
    peaks = peaks_of(FUSED, event("reset_baseline", at=97), **detector)
    assert codes(peaks) == ["BV", "VF", "FB"]
    fused = [above_line(FUSED, start, 97, *span) for span in ((start, FIRST), (FIRST, 97))]
    assert areas(peaks) == approx([*fused, above_chord(FUSED, 97, end)], rel=0.006)


PAIR = bells((80, 3, 800), (160, 3, 500))
BACKGROUNDS = {
    "forced_baseline": lambda t: 0.0002 * t * (240 - t),
    "horizontal_baseline": lambda t: 0.03 * t,
    "backward_baseline": lambda t: -0.03 * t,
    "lowest_point_baseline": lambda t: 0.0002 * (t - 120) ** 2,
}


@pytest.mark.parametrize("by", ["time", "peak"])
@pytest.mark.parametrize("kind", BACKGROUNDS)
def test_placed_baselines(detector, kind, by):
    def shape(t):
        return PAIR(t) + BACKGROUNDS[kind](t)

    free = peaks_of(shape, **detector)
    start, end = (20, 220) if by == "time" else limits(free)
    levels = {
        "forced_baseline": (shape(start), shape(end)),
        "horizontal_baseline": (shape(start),) * 2,
        "backward_baseline": (shape(end),) * 2,
        "lowest_point_baseline": (0, 0),
    }[kind]
    expected = [
        under(lambda t: shape(t) - np.interp(t, (start, end), levels), *limits([peak]))
        for peak in free
    ]
    peaks = peaks_of(shape, event(kind, start=20, end=220, by=by), **detector)
    assert codes(peaks) == ["FF" if kind == "forced_baseline" else "HH"] * 2
    assert areas(peaks) == approx(expected, abs=0.3)
    assert np.abs(np.subtract(areas(peaks), areas(free))).max() > 5


def test_a_peak_ends_where_it_crosses_a_placed_baseline(detector):
    peak, _ = peaks_of(PAIR, event("horizontal_baseline", start=75, end=120), **detector)
    assert limits([peak]) == approx((75, 85), abs=0.01)
    assert peak.area == approx(above_chord(PAIR, 75, 85), rel=1e-3)


def test_a_peak_under_a_placed_baseline_gets_a_note(detector):
    result = result_of(PAIR, event("horizontal_baseline", start=78), **detector)
    assert len(result.peaks) == 1
    assert "no area to the peak at 2.66" in result.notes[0]


def test_averaging_takes_the_level_over_a_stretch():
    signal = PAIR(T) + np.where(T < 40, 2 * np.cos(2 * np.pi * T), 0)
    levels = [
        integrate(T / 60, signal, method_of(placed, width_s=15, apex_threshold=50))
        .peaks[0]
        .baseline[0][1]
        for placed in (event("horizontal_baseline", start=20, average_s=s) for s in (0, 5))
    ]
    assert levels == approx([2, 0], abs=0.02)


def test_a_placed_baseline_runs_across_a_negative_peak(detector):
    shape = bells((80, 3, 800), (160, 3, -500))
    placed = event("horizontal_baseline", start=20)
    peaks = peaks_of(
        lambda t: shape(t) - 0.02 * (t - 20), placed, event("negative_peaks"), **detector
    )
    start, end = limits(peaks[1:])
    assert peaks[1].code == "HHN"
    assert peaks[1].area == approx(under(lambda t: 0.02 * (t - 20) - shape(t), start, end), abs=0.3)


def test_a_dome_does_not_move_the_limits_of_a_peak_whose_baseline_is_placed():
    def on_a_dome(t):
        return bells((120, 3, 40))(t) + 100 - (t - 120) ** 2 / 150

    level = event("horizontal_baseline", start=60, end=180)
    assert codes(peaks_of(on_a_dome)) == ["DD"]
    assert peaks_of(on_a_dome, level) == peaks_of(on_a_dome, level, skim_riders=False)
