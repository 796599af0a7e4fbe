import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from integrating import above_chord, areas, bells, codes, event, lowest, peaks_of, result_of, under
from shapes import gaussian_area

FOUR = bells((40, 2, 1000), (90, 2, 100), (140, 4, 300), (200, 2, 800))
AREAS = [
    gaussian_area(2, 1000),
    gaussian_area(2, 100),
    gaussian_area(4, 300),
    gaussian_area(2, 800),
]


def kept(*numbers):
    return approx([AREAS[number] for number in numbers], rel=0.003)


@pytest.mark.parametrize(
    ("span", "left"),
    [
        ({"end": 60}, (1, 2, 3)),
        ({"start": 60, "end": 170}, (0, 3)),
        ({"start": 120}, (0, 1)),
        ({"start": 89, "end": 91}, (0, 2, 3)),
        ({"start": 500}, (0, 1, 2, 3)),
        ({}, ()),
    ],
)
def test_inhibit(detector, span, left):
    assert areas(peaks_of(FOUR, event("inhibit", **span), **detector)) == kept(*left)


@pytest.mark.parametrize("name", ["apex", "slope"])
def test_an_inhibited_start_is_left_out_of_the_automatic_width(name):
    shape = bells((10, 0.3, 5000), (20, 0.3, 5000), (100, 4, 500), (160, 4, 500))
    result = result_of(shape, event("inhibit", end=40), detector=name)
    assert result.settings.width_s == approx(4.8955 * 4, rel=0.1)


def test_set_minimum_area_and_height(detector):
    assert areas(peaks_of(FOUR, event("set", at=60, min_area=3100), **detector)) == kept(0, 3)
    raised, lowered = event("set", at=60, min_height=900), event("set", at=120, min_height=200)
    assert areas(peaks_of(FOUR, lowered, raised, **detector)) == kept(0, 2, 3)


def test_set_threshold():
    assert areas(peaks_of(FOUR, event("set", at=60, apex_threshold=180))) == kept(0, 2, 3)
    # The small peak's steepest slope is 100 / (2 √e), or 30 a second.
    changes = event("set", at=60, threshold=35), event("set", at=110, threshold=0.05)
    assert areas(peaks_of(FOUR, *changes, width_s=8, threshold=0.05)) == kept(0, 2, 3)


def test_set_width_blurs_a_doublet_into_one_peak(detector):
    shape = bells(*((at, 1, 500) for at in (50, 54, 170, 174)))
    peaks = peaks_of(shape, event("set", at=100, width_s=45), **detector | {"width_s": 4})
    assert areas(peaks) == approx(gaussian_area(1, 500) * np.array([1, 1, 2]), rel=0.005)


@pytest.mark.parametrize("percent", [5, 20, 60])
def test_set_liftoff_and_touchdown(percent):
    # A Gaussian's slope at z sigmas is z exp((1 - z²) / 2) of its steepest.
    z = brentq(lambda z: z * np.exp((1 - z * z) / 2) - percent / 100, 1, 6)
    shape = bells((60, 5, 1000), (170, 5, 1000))
    change = event("set", at=110, liftoff_pct=percent, touchdown_pct=percent)
    first, second = peaks_of(shape, change)
    assert first.area == approx(gaussian_area(5, 1000), rel=0.002)
    assert (second.start_min * 60, second.end_min * 60) == approx(
        (170 - 5 * z, 170 + 5 * z), abs=0.5
    )
    assert second.area == approx(above_chord(shape, 170 - 5 * z, 170 + 5 * z), rel=0.04)


@pytest.mark.parametrize(("name", "side"), [("liftoff_pct", 0), ("touchdown_pct", 1)])
def test_liftoff_moves_the_start_and_touchdown_the_end(name, side):
    (peak,) = peaks_of(bells((120, 5, 1000)), **{name: 40})
    assert peak.baseline[side][1] > 2 * peak.baseline[1 - side][1] > 0


def test_negative_peaks(detector):
    shape = bells((50, 2, 500), (100, 3, -200), (190, 2, -300))
    peaks = peaks_of(lambda t: shape(t) + 40, event("negative_peaks", end=150), **detector)
    assert areas(peaks)[:2] == approx([gaussian_area(2, 500), gaussian_area(3, 200)], rel=0.003)
    assert (peaks[1].code, peaks[1].height) == ("BBN", approx(-200, rel=0.003))
    assert peaks[1].rt_min * 60 == approx(100, abs=0.02)
    assert not any(peak.height < 0 for peak in peaks[2:])


def test_a_peak_and_a_dip_meet_at_the_crossing(detector):
    shape = bells((100, 3, 500), (110, 3, -400))
    crossing = brentq(shape, 100, 110)
    peaks = peaks_of(shape, event("negative_peaks"), **detector)
    assert codes(peaks) == ["BX", "XBN"]
    assert peaks[0].end_min * 60 == approx(crossing, abs=0.02)
    expected = [under(shape, 70, crossing), -under(shape, crossing, 140)]
    assert areas(peaks) == approx(expected, rel=0.005)


def test_fused_negative_peaks_get_a_drop_line(detector):
    shape = bells((100, 3, -500), (112, 3, -300))
    valley = lowest(lambda t: -shape(t), 100, 112)
    peaks = peaks_of(shape, event("negative_peaks"), **detector)
    assert codes(peaks) == ["BVN", "VBN"]
    assert areas(peaks) == approx(
        [-under(shape, 70, valley), -under(shape, valley, 140)], rel=0.005
    )


def test_a_dip_that_is_not_listed_gets_a_note():
    result = result_of(bells((50, 2, 500), (100, 3, -200)))
    assert len(result.peaks) == 1
    assert "dips below the baseline at 1.667 min" in result.notes[0]


def bend(shape):
    return lambda t: 2 * shape(t) - shape(t - 0.01) - shape(t + 0.01)


def test_a_shoulder_is_cut_off_where_the_curvature_is_least(detector):
    shape = bells((100, 4, 1000), (110.5, 4, 350))
    assert len(peaks_of(shape, **detector)) == 1
    cut = lowest(bend(shape), 101, 110)
    peaks = peaks_of(shape, event("shoulders"), **detector)
    assert codes(peaks) == ["BS", "SB"]
    assert areas(peaks) == approx([under(shape, 70, cut), under(shape, cut, 140)], rel=0.015)
    assert peaks[1].rt_min * 60 == approx(lowest(lambda t: -bend(shape)(t), 108, 116), abs=0.3)
    assert len(peaks_of(shape, event("shoulders", start=108), **detector)) == 1


def test_a_round_top_is_two_peaks(detector):
    peaks = peaks_of(bells((100, 4, 500), (107.4, 4, 500)), event("shoulders"), **detector)
    assert codes(peaks) == ["BR", "RB"]
    assert areas(peaks) == approx([gaussian_area(4, 500)] * 2, rel=0.01)


def test_single_and_saturated_peaks_have_no_shoulders(detector):
    shape = bells((60, 3, 500), (160, 3, 9000))
    assert (
        codes(peaks_of(lambda t: np.minimum(shape(t), 1000), event("shoulders"), **detector))
        == ["BB"] * 2
    )
