import msgspec
import pytest
from pytest import approx

from core_ext import InputError, Integration

from integrating import above_chord, areas, bells, codes, event, lowest, peaks_of, result_of, under
from shapes import gaussian_area

SHAPE = bells((60, 3, 600), (72, 3, 1000), (150, 3, 400), (210, 2, 20))
VALLEY = lowest(SHAPE, 60, 72)
AREAS = [under(SHAPE, 30, VALLEY), under(SHAPE, VALLEY, 100), gaussian_area(3, 400)]
edit = event


def edited(*edits, **settings):
    return peaks_of(SHAPE, edits=edits, min_height=50, **settings)


def test_add_peak_ignores_the_minimum(detector):
    peaks = edited(edit("add_peak", start=200, end=220), **detector)
    assert codes(peaks) == ["BV", "VB", "BB", "bb"]
    assert areas(peaks) == approx([*AREAS, gaussian_area(2, 20)], rel=0.003)


def test_add_peak_at_given_levels():
    peak = edited(edit("add_peak", start=200, end=220, start_level=-1, end_level=-3))[-1]
    assert peak.area == approx(gaussian_area(2, 20) + 2 * 20, rel=1e-3)


def test_a_peak_added_on_a_flank_is_taken_from_it():
    shape = bells((100, 8, 1000), (112, 1, 100))
    settings = {"apex_threshold": 200}
    parent, rider = peaks_of(shape, edits=[edit("add_peak", start=109, end=115)], **settings)
    chord = (shape(109) + shape(115)) / 2 * 6
    assert rider.area == approx(under(shape, 109, 115) - chord, rel=0.002)
    assert parent.area + rider.area == approx(peaks_of(shape, **settings)[0].area)
    assert (parent.code, rider.code) == ("bb", "bb")
    with pytest.raises(InputError, match="does not rise above the line"):
        peaks_of(shape, edits=[edit("add_peak", start=116, end=122)], **settings)


def test_a_dip_can_be_added_as_a_negative_peak():
    (peak,) = peaks_of(bells((100, 3, -50)), edits=[edit("add_peak", start=80, end=120)])
    assert (peak.code, peak.area) == ("bbN", approx(gaussian_area(3, 50), rel=1e-3))


def test_delete_peak_leaves_its_neighbour_as_it_was(detector):
    assert areas(edited(edit("delete_peak", at=60), **detector)) == approx(AREAS[1:], rel=0.003)


def test_split_peak(detector):
    peaks = edited(edit("split_peak", at=152), **detector)
    assert codes(peaks) == ["BV", "VB", "Bv", "vB"]
    assert areas(peaks)[2:] == approx([under(SHAPE, 120, 152), under(SHAPE, 152, 180)], rel=0.004)


def test_join_peaks(detector):
    peaks = edited(edit("join_peaks", at=65), **detector)
    assert codes(peaks) == ["bb", "BB"]
    assert (peaks[0].area, peaks[0].rt_min * 60) == approx((gaussian_area(3, 1600), 72), rel=0.003)


@pytest.mark.parametrize("move", [edit("move_end", at=60, to=63), edit("move_start", at=72, to=63)])
def test_move_a_drop_line(detector, move):
    peaks = edited(move, **detector)
    assert codes(peaks) == ["Bv", "vB", "BB"]
    assert areas(peaks)[:2] == approx([under(SHAPE, 30, 63), under(SHAPE, 63, 100)], rel=0.003)


def test_move_both_ends(detector):
    moves = edit("move_start", at=150, to=130), edit("move_end", at=150, to=157)
    peak = edited(*moves, **detector)[2]
    assert (peak.code, peak.area) == ("bb", approx(above_chord(SHAPE, 130, 157), rel=1e-3))


def test_move_baseline(detector):
    peaks = edited(
        edit("move_baseline", start=40, end=90, start_level=-10, end_level=-10), **detector
    )
    assert codes(peaks) == ["bv", "vb", "BB"]
    assert sum(areas(peaks)[:2]) == approx(gaussian_area(3, 1600) + 10 * 50, rel=1e-4)


def test_a_stored_result_replays_to_itself():
    edits = [edit("split_peak", at=152), edit("delete_peak", at=152.1), edit("join_peaks", at=66)]
    result = result_of(SHAPE, edits=edits)
    stored = msgspec.json.decode(msgspec.json.encode(result), type=Integration)
    assert stored == result == result_of(SHAPE, edits=stored.edits)
    assert len(stored.edits) == 3


def test_edits_from_a_file(tmp_path):
    (path := tmp_path / "edits.toml").write_text('[[edits]]\ntype = "delete_peak"\nat_min = 1\n')
    assert len(peaks_of(SHAPE, edits=path)) == 3


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (edit("delete_peak", at=120), r"edits\[2\] \(delete_peak at 2 min\): there is no peak"),
        (edit("split_peak", at=600), "10 min is outside the trace"),
        (edit("join_peaks", at=150), "no drop line"),
        (edit("move_end", at=150, to=140), "past an apex"),
        (edit("move_start", at=72, to=50), "past an apex"),
        (edit("move_start", at=150, to=76), "no area above its baseline"),
        (edit("join_peaks", at=58), "nearest drop line is at 1.09"),
        (edit("add_peak", start=140, end=160, start_level=300, end_level=300), "over most of"),
        (edit("move_baseline", start=100, end=110), "no peak has its apex"),
        (edit("move_baseline", start=140, end=160, start_level=900, end_level=900), "over the top"),
        (edit("add_peak", start=100, end=100.01), "fewer than three points"),
        (edit("add_peak", start=100, end=90), r"edits\[2\]: end_min .* must be later"),
        (edit("add_peak", start=100), r"edits\[2\]: missing setting `end_min`"),
        (edit("delete_peak", at=float("nan")), r"edits\[2\].at_min"),
        (edit("remove", at=1), "must be one of 'add_peak'"),
    ],
)
def test_an_edit_that_cannot_be_made_is_an_error(bad, words):
    with pytest.raises(InputError, match=words):
        edited(edit("add_peak", start=200, end=220), bad)


def test_a_fitted_peak_can_only_be_deleted():
    assert len(peaks_of(SHAPE, event("fit_peaks"), edits=[edit("delete_peak", at=60)])) == 3
    with pytest.raises(InputError, match="can only be deleted"):
        peaks_of(SHAPE, event("fit_peaks"), edits=[edit("split_peak", at=60)])
