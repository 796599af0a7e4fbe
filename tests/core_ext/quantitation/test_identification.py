import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from assays import (
    analysed,
    calibrated,
    channel,
    compound,
    method_of,
    named,
    peak,
    standard,
    with_standards,
)


def flags(method, *channels):
    """As identification leaves them."""
    return list(map(list, analysed(method, *channels)[1].flags_of_peaks.values()))


def times(method, *channels):
    return {name: each.rt_min for name, each in named(method, *channels).items()}


@pytest.mark.parametrize(
    ("rt_min", "window", "low", "high"),
    [
        # ChemStation's examples, whose windows are full widths.
        (2.0, {"window_pct": 2.5}, 1.95, 2.05),
        (2.0, {"window_min": 0.1, "window_pct": 5}, 1.8, 2.2),
        (2.22, {"window_min": 0.3, "window_pct": 5}, 1.809, 2.631),
        # Analyst's 30 s.
        (3.0, {"window_min": 0.25}, 2.75, 3.25),
        (10.0, {}, 9.5, 10.5),
    ],
)
def test_a_window_holds_its_edges_and_no_more(rt_min, window, low, high):
    for method in (
        method_of(compounds=[compound("A", rt_min, **window)]),
        method_of(compounds=[compound("A", rt_min)], identification=window),
    ):
        found = [times(method, [(at,)])["A"] for at in (low - 1e-6, low, high, high + 1e-6)]
        assert found == [None, low, high, None]


def test_chemstations_example_takes_the_nearer_peak():
    method = method_of(compounds=[compound("A", 2.22, window_min=0.3, window_pct=5)])
    assert times(method, [(1.85,), (2.33,)]) == {"A": 2.33}


CROWD = [
    (4.6, 50, 10),
    (4.7, 90, 20),
    (4.8, 60, 40),
    (4.95, 20, 9),
    (4.99, 30, -15),
    (5.2, 70, 8),
    (5.4, 40, 5),
]


@pytest.mark.parametrize(
    ("match", "rt_min"),
    [
        *[("closest", 4.95), ("closest_negative", 4.99), ("first", 4.6), ("second", 4.7)],
        *[("third", 4.8), ("fourth", 4.95), ("fifth", 5.2), ("last", 5.4), ("greatest_area", 4.7)],
        *[
            ("greatest_height", 4.8),
            ("greatest_width", 5.2),
            ("least_area", 4.95),
            ("least_height", 5.4),
        ],
    ],
)
def test_each_match_rule(match, rt_min):
    method = method_of(compounds=[compound("A", 5, window_min=0.5, match=match)])
    assert times(method, [(4.0, 999), *CROWD, (6.0, 1, 0.1)]) == {"A": rt_min}


def test_a_place_that_the_window_lacks_is_not_found():
    method = method_of(compounds=[compound("A", 5, match="third")])
    assert named(method, [(4.9,), (5.0,)])["A"].flags == ["not_found"]


def test_ties_as_empower_settles_them():
    one = method_of(compounds=[compound("A", 5)])
    assert times(one, [(4.9,), (5.1,)]) == {"A": 4.9}
    two = method_of(compounds=[compound("A", 4.9), compound("B", 5.1)])
    analysis, sheet = analysed(two, [(5.0,)])
    assert [sheet.named[name].flags for name in "AB"] == [["ambiguous"]] * 2
    assert [each.rt_min for each in analysis.findings if each.kind == "unknown"] == [5.0]


def test_position_goes_before_size_and_size_before_time_and_the_loser_tries_again():
    rules = {"near": "closest", "large": "greatest_area", "early": "first"}
    method = method_of(compounds=[compound(name, 5, match=rule) for name, rule in rules.items()])
    assert times(method, [(4.99, 300), (5.05, 200), (5.1, 100)]) == {
        "early": 4.99,
        "large": 5.05,
        "near": 5.1,
    }


@given(
    st.lists(
        st.tuples(st.integers(40, 60), st.sampled_from(["closest", "first", "least_area"])),
        max_size=6,
    ),
    st.dictionaries(st.integers(40, 60), st.integers(1, 4), max_size=8),
)
def test_no_peak_is_used_twice_or_lost_whatever_the_order_of_the_table(wanted, sizes):
    rows = [compound(f"C{n}", at / 10, match=rule) for n, (at, rule) in enumerate(wanted)]
    peaks = [(at / 10, size) for at, size in sorted(sizes.items())]
    analysis, _ = analysed(method_of(compounds=rows), peaks)
    assert sorted(i for each in analysis.findings for i in each.peaks) == list(range(len(peaks)))
    assert times(method_of(compounds=rows), peaks) == times(method_of(compounds=rows[::-1]), peaks)


def test_references_correct_drift_zone_by_zone():
    rows = [
        compound("R1", 4, reference=True, window_pct=20),
        compound("R2", 8, reference=True, window_pct=20),
    ]
    rows += [compound(name, at, window_min=0.02) for name, at in (("A", 2), ("B", 6), ("C", 16))]
    method = method_of(compounds=rows)
    # A reference is the largest peak in its window, not the nearest.
    peaks = [(2.0,), (2.2,), (4.0, 1), (4.4,), (6.0,), (6.4,), (8.4,), (16.0,), (16.8,)]
    assert times(method, peaks) == {"R1": 4.4, "R2": 8.4, "A": 2.2, "B": 6.4, "C": 16.8}
    assert (times(method, peaks[:2])["A"], flags(method, peaks[:2])[2]) == (2.0, ["no_reference"])


def test_relative_retention_finds_a_peak_and_is_reported():
    rows = [
        compound("Main", 5, window_pct=20),
        {"name": "Late", "rrt": 1.5, "relative_to": "Main", "window_min": 0.02},
    ]
    method = method_of(
        compounds=rows,
        identification={"relative_to": "Main"},
        suitability={"void_min": 1, "figures": []},
    )
    analysis, sheet = analysed(method, [(5.5,), (7.5,), (8.25,)])
    assert sheet.named["Late"].rt_min == 8.25
    assert [each.figures["rrt"] for each in analysis.findings] == approx([1, 7.5 / 5.5, 1.5])
    assert sheet.named["Late"].figures["relative_retention"] == approx(7.25 / 4.5)


def test_qualifiers_choose_the_peak_and_flag_or_refuse_a_mismatch():
    qualifier = {"channel": "Q", "ratio_pct": 40, "tolerance_pct": 5, "delay_min": 0.1}
    rows = [compound("A", 5, qualifiers=[qualifier])]
    method, main = method_of(compounds=rows), [(5.0,), (5.2,)]
    right = channel([(5.1, 80), (5.31, 44)], "Q")
    assert (times(method, main, right), flags(method, main, right)) == ({"A": 5.2}, [[]])
    wrong = channel([(5.1, 46), (5.34, 40)], "Q")
    assert flags(method, main, wrong) == [["qualifier_failed"]]
    strict = method_of(compounds=rows, identification={"require_qualifiers": True})
    assert times(strict, main, wrong) == {"A": None}


def test_a_qualifiers_ratio_is_learnt_from_the_standards():
    method = method_of(
        compounds=[compound("A", 5, qualifiers=[{"channel": "Q", "tolerance_pct": 3}])]
    )
    pairs = [(100, 28), (200, 64)]
    method = with_standards(
        method,
        [standard(method, [(5, a)], channel([(5, q)], "Q"), amounts={"A": a}) for a, q in pairs],
    )
    found = [named(method, [(5, 100)], channel([(5, q)], "Q"))["A"].flags for q in (32.9, 33.1)]
    assert found == [[], ["qualifier_failed"]]


@pytest.mark.parametrize(("update", "due"), [("never", 5), ("replace", 5.2), ("average", 5.15)])
def test_standards_update_the_retention_time(update, due):
    method = method_of(compounds=[compound("A", 5)], identification={"update_rt": update})
    method = calibrated(
        method, ([(5.1, 10)], {"amounts": {"A": 1}}), ([(5.2, 20)], {"amounts": {"A": 2}})
    )
    assert named(method, [])["A"].expected_min == approx(due)


def test_a_compound_that_could_not_have_been_seen_is_not_called_absent():
    rows = [
        compound("Gap", 5),
        compound("Absent", 7),
        compound("Late", 9.9),
        compound("Elsewhere", 7, channel="RI"),
    ]
    found = named(method_of(compounds=rows), channel([], end_min=10, gaps=((4.9, 4.95),)))
    assert [each.flags for each in found.values()] == [
        ["not_observed"],
        ["not_found"],
        ["not_observed"],
        ["not_observed"],
    ]


def test_a_doubtful_match_is_flagged():
    method = method_of(compounds=[compound("A", 5)])
    assert flags(method, [(5.0, 1), (5.1, 500)]) == [["larger_peak_near"]]
    assert flags(method, [peak(5, flags=("gap",))]) == [["gap"]]
    swapped = [compound("A", 5, match="last"), compound("B", 5.1, match="first")]
    assert flags(method_of(compounds=swapped), [(5.0,), (5.1,)]) == [["out_of_order"]] * 2


def test_times_that_were_not_learnt_follow_a_reference_whose_time_was():
    rows = [
        compound("Main", 5, reference=True, window_pct=15),
        compound("Trace", 8, calibrated_as="Main"),
        compound("Tied", 3, calibrated_as="Main", relative_to="Main"),
    ]
    method = method_of(
        compounds=rows,
        groups=[{"name": "Late", "start_min": 10, "end_min": 12}],
        identification={"update_rt": "replace"},
    )
    method = calibrated(method, ([(5.5,)], {"amounts": {"Main": 1}}))
    found = named(method, [(3.3,), (5.5,), (8.8,), (10.5, 1), (13, 2)])
    assert [found[name].expected_min for name in ("Trace", "Tied")] == approx([8.8, 3.3])
    assert found["Late"].area == 2
