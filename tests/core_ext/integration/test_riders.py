"""Events and edits where a peak already rides on another."""

import pytest
from pytest import approx
from scipy.stats import exponnorm

from core_ext import InputError

from integrating import (
    T,
    above_chord,
    areas,
    bells,
    codes,
    drawn_area,
    event,
    peaks_of,
    sampled,
    under,
)
from shapes import gaussian_area

RIDER = gaussian_area(1.2, 60)


def shape(t):
    return 1e5 * exponnorm.pdf(t, 10, 30, 2) + bells((110, 1.2, 60), (135, 1.2, 60))(t)


PLAIN = peaks_of(shape)


def test_the_riders_are_skimmed_with_no_method():
    assert codes(PLAIN) == ["BB", "DD", "DD"]
    assert areas(PLAIN)[1:] == approx([RIDER] * 2, rel=0.02)


@pytest.mark.parametrize(
    "unrelated",
    [
        event("skim", side="front", shape="exponential"),
        event("skim", shape="gaussian"),
        event("fit_peaks"),
    ],
)
def test_an_event_that_does_not_take_them_over_leaves_them_skimmed(unrelated):
    assert peaks_of(shape, unrelated) == PLAIN


def test_a_drop_line_divides_the_rider():
    peaks = peaks_of(shape, event("drop_line", at=110))
    assert codes(peaks) == ["BB", "DF", "FD", "DD"]
    assert areas(peaks)[1:3] == approx([RIDER / 2] * 2, rel=0.02)


def test_a_sum_of_the_riders_or_of_the_parent_takes_only_what_is_in_its_range():
    parent, first, second = areas(PLAIN)
    assert areas(peaks_of(shape, event("area_sum", start=100))) == approx([parent, first + second])
    assert areas(peaks_of(shape, event("area_sum", end=120))) == approx([parent + first, second])


def test_a_riders_limits_and_baseline_can_be_moved():
    expected = approx(above_chord(shape, 107, 113), rel=0.005)
    forced = event("forced_start", at=107), event("forced_stop", at=113)
    assert peaks_of(shape, *forced)[1].area == expected
    assert peaks_of(shape, event("forced_baseline", start=107, end=113))[1].area == expected
    assert peaks_of(shape, edits=[event("move_baseline", start=107, end=113)])[1].area == expected


@pytest.mark.parametrize("cut", ["forced_stop", "reset_baseline"])
def test_riders_outlive_a_parent_that_is_cut_back(cut):
    assert areas(peaks_of(shape, event(cut, at=90)))[1:] == approx(areas(PLAIN)[1:])


def test_inhibiting_one_of_them_changes_no_other_area():
    for span, left in (({"end": 90}, PLAIN[1:]), ({"start": 105, "end": 115}, PLAIN[::2])):
        assert areas(peaks_of(shape, event("inhibit", **span))) == approx(areas(left), rel=0.002)


def test_an_edit_of_a_rider_that_is_gone_does_not_fall_on_its_parent():
    delete = [event("delete_peak", at=110)]
    assert len(peaks_of(shape, edits=delete)) == 2
    with pytest.raises(InputError, match="no peak has that retention time"):
        peaks_of(shape, edits=delete, min_area=1000)


def test_an_exponential_replaces_the_tangent_of_a_narrow_rider_on_a_broad_peak():
    def broad(t):
        return 1e5 * exponnorm.pdf(t, 2, 60, 8) + bells((95, 1, 150), (103, 1, 150))(t)

    tangent, curved = (
        peaks_of(broad, *e) for e in ([event("skim")], [event("skim", shape="exponential")])
    )
    assert (codes(tangent), codes(curved)) == (["BB", "TT", "TT"], ["BB", "DD", "DD"])
    assert sum(areas(curved)) == approx(under(broad, 0, 239), rel=0.005)
    assert curved[1].area == approx(gaussian_area(1, 150), rel=0.02)


def test_merging_riders_keeps_their_area_and_their_parents():
    parent, merged = peaks_of(shape, event("merge", start=100, across_baseline=True))
    assert merged.area == approx(2 * RIDER, rel=0.01)
    assert parent.area == approx(under(shape, 0, 239) - 2 * RIDER, rel=0.001)


@pytest.mark.parametrize("at", [100, 106, 112])
def test_a_peak_in_a_negative_one_rides_on_it(at):
    dented = bells((100, 10, -100), (at, 0.7, 15))
    dip, peak = sorted(peaks_of(dented, event("negative_peaks")), key=lambda peak: peak.height)
    assert dip.code == "BBN"
    assert dip.area == approx(gaussian_area(10, 100), rel=0.005)
    assert drawn_area(dip, T / 60, sampled(dented)) == approx(dip.area)
    assert peak.area == approx(gaussian_area(0.7, 15), rel=0.1 if peak.flags else 0.03)
