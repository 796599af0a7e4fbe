"""Limits on one run and on a set, and custom columns."""

import numpy as np
import pytest
from pytest import approx

from core_ext.assay import Assay, NoiseBlank
from core_ext.processing import measured_channel
from core_ext.run_sets import Member, summarise
from core_ext.sample import Sample
from core_ext.trace import Channel

from assays import analysed, calibrated, channel, compound, line, method_of, named, peak
from shapes import gaussian, gaussian_area, seconds

A = compound("A", 5, response_factor=1)


def verdict(limit, peaks, rows=(A,), **details):
    return analysed(method_of(compounds=list(rows), limits=[limit]), peaks, **details)[0].verdict


@pytest.mark.parametrize(
    ("limit", "peaks", "expected"),
    [
        ({"min": 90, "max": 110}, [(5, 90)], "pass"),
        ({"min": 90, "max": 110}, [(5, 110.001)], "fail"),
        ({"min": 90}, [], "fail"),
        ({"max": 110}, [], "pass"),
        ({"max": 110}, channel([], end_min=4), "fail"),
        ({"max": 110}, [peak(5, flags=("clipped",))], "review"),
        ({"max": 110, "types": ["qc"]}, [(5, 999)], None),
        ({"figure": "area_pct", "compound": "unknown", "max": 1}, [(2, 0.9), (5, 99.1)], "pass"),
        ({"figure": "area_pct", "compound": "unknown", "max": 1}, [(2, 1.1), (5, 98.9)], "fail"),
        (
            {"figure": "area", "compound": "unknown", "max": 1},
            channel([(5,)], gaps=((1, 2),)),
            "review",
        ),
        ({"figure": "plates", "compound": "A", "min": 1}, [(5,)], "fail"),
        ({"figure": "plates", "min": 1}, [], "review"),
    ],
)
def test_a_runs_verdict(limit, peaks, expected):
    assert verdict({"figure": "amount", **limit}, peaks) == expected


def test_blanks_required_compounds_and_runs_cut_short():
    limit = {"figure": "amount", "min": 1}
    assert [verdict(limit, [], type=kind) for kind in ("blank", "standard")] == [None, None]
    assert verdict(limit, [(5,)], cut_short="stopped") == "review"
    method = method_of(compounds=[compound("A", 5, required=True)])
    assert [analysed(method, peaks)[0].verdict for peaks in ([(5,)], [])] == ["pass", "fail"]


@pytest.mark.parametrize(
    ("known", "found", "deviation", "expected"), [(25, 20, -20, "pass"), (15, 6, -60, "fail")]
)
def test_chromquests_qc(known, found, deviation, expected):
    limit = {"figure": "deviation_pct", "min": -25, "max": 25}
    analysis, _ = analysed(
        method_of(compounds=[A], limits=[limit]), [(5, found)], type="qc", amounts={"A": known}
    )
    assert (analysis.checks[0].value, analysis.verdict) == (approx(deviation), expected)
    assert (verdict(limit, [(5,)]), verdict(limit, [(5,)], type="qc")) == (None, "fail")


def test_a_limit_on_unknown_amounts_leaves_out_the_peaks_that_the_method_does():
    limits = [{"figure": "amount", "compound": "unknown", "max": 2}]
    ranged = method_of(
        compounds=[A], limits=limits, unknowns=[{"start_min": 2, "response_factor": 1}]
    )
    verdicts = [analysed(ranged, [(1, 900), (3, size), (5, 9)])[0].verdict for size in (1, 3)]
    assert verdicts == ["pass", "fail"]
    assert verdict(limits[0], [(3, 1), (5, 9)]) == "fail"


def ripple_run(size, *peaks):
    time_s = seconds(600)
    signal = size * np.resize([1.0, -1, -1, 1], len(time_s)) + sum(
        gaussian(time_s, *each) for each in peaks
    )
    return Channel(name="UV", unit="mAU", time_min=time_s / 60, signal=signal, rate_hz=10)


def test_figures_noise_and_detection_limits_of_a_real_trace():
    method = method_of(
        compounds=[compound("A", 5, response_factor=1), compound("B", 5.8, resolved_from="A")],
        quantitation={"detection_limits": "signal_to_noise", "loq_signal_to_noise": 3000},
        suitability={"void_min": 1, "noise": [{"start_min": 1, "end_min": 3}]},
        limits=[
            {"figure": "resolution", "min": 4},
            {"figure": "noise_peak_to_peak", "max": 0.2},
            {"figure": "peak_to_valley", "compound": "A", "min": 2},
        ],
    )
    run = [measured_channel(ripple_run(0.05, (300, 3, 100), (324, 1, 20), (348, 3, 100)), method)]
    analysis, sheet = Assay(method).analyse(run, Sample(name=""))
    first, second = sheet.named.values()
    assert second.figures["resolution"] == approx(1.18 * 48 / (2 * 2.35482 * 3), rel=0.005)
    assert (first.figures["retention_factor"], second.figures["selectivity"]) == approx(
        (4, 1.2), rel=1e-3
    )
    assert first.figures["signal_to_noise"] == approx(2000, rel=0.01)
    assert "from 1.000 to 3.000 min" in first.notes["signal_to_noise"]
    assert first.figures["lod"] == approx(gaussian_area(3, 100) * 3 / 2000, rel=0.01)
    assert (first.flags, analysis.verdict) == (["below_loq"], "pass")
    assert [check.subject for check in analysis.checks] == ["B", "UV, 1 to 3 min", "A"]
    blank = NoiseBlank("blank", [measured_channel(ripple_run(0.5), method)])
    found = Assay(method).analyse(run, Sample(name=""), blank)[1].named["A"]
    assert found.figures["signal_to_noise"] == approx(200, rel=0.03)


def column(formula, **details):
    rows = [{**A, "values": {"purity": 0.5}}, compound("B", 7, response_factor=2), compound("C", 9)]
    columns = [{"name": "first", "formula": "area + 1"}, {"name": "it", "formula": formula}]
    found = named(
        method_of(compounds=rows, columns=columns), [(5, 100), (7, 50), (12, 50)], **details
    )["A"]
    return found.notes.get("it") or found.figures["it"]


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("amount * compound.purity / (1 - sample.water / 100)", 31.25),
        ("first * sample.dilution / sample.weight", 50.5),
        ("area / of('B', 'area') + of('B', 'first')", 53),
        ("100 * area / total('area') + total('vial_amount')", 250),
        ("of('C', 'area') if found('C') else -1", -1),
        ("max(area, 3) > 99 and not 1 == 2", 1),
        ("round(2.675, 2) + round(0.5) + sqrt(4) + ln(exp(1)) + log10(100) + abs(-2 ** 2)", 12.68),
        ("area / (height - 50)", "the formula divides by zero"),
        ("9 ** 9 ** 9", "the formula has no finite value"),
        ("sqrt(-1)", "the formula has no finite value"),
        ("(-8) ** 0.5", "the formula has no finite value"),
        ("of('C', 'area')", "area of C: there is no peak for it in its window"),
        ("sample.salt", "the sample has no salt"),
        ("set_mean('area')", "it needs a set of runs; see peakdesk summary"),
    ],
)
def test_formulas(formula, expected):
    assert column(formula, weight=2, values={"water": 20}) == (
        expected if isinstance(expected, str) else approx(expected)
    )


def summary(tables, *runs, **options):
    method = method_of(**{"compounds": [A], **tables})
    members = []
    for peaks, details in runs:
        analysis, sheet = analysed(method, peaks, **details)
        members.append(Member("", sheet.sample, analysis))
    return summarise(method, members, **options)


def injections(areas, **details):
    return [([(5, area)] if area else [], details) for area in areas]


def test_chromquests_replicates():
    limit = {"figure": "amount", "min": 8, "max": 11, "max_rsd_pct": 2, "types": ["suitability"]}
    judged = summary({"limits": [limit]}, *injections([10, 10, 10, 10, 50.046], type="suitability"))
    (row,) = (each.statistics for each in judged.statistics if each.figure == "amount")
    assert (round(row.mean, 3), round(row.rsd_pct, 3), judged.verdict) == (18.009, 99.444, "fail")
    assert [run.analysis.verdict for run in judged.runs] == ["pass"] * 4 + ["fail"]
    times = [([(at,)], {}) for at in (5.739, 5.710, 5.710, 5.719)]
    judged = summary(
        {"compounds": [compound("A", 5.7)], "limits": [{"figure": "rt_min", "max_rsd_pct": 1}]},
        *times,
    )
    assert (round(judged.checks[0].value, 3), judged.verdict) == (0.239, "pass")


def test_levels_are_not_pooled_and_too_few_injections_fail():
    rows = [{**A, "levels": [1, 2]}]
    limit = {"figure": "area", "content_limit_pct": 102, "types": ["standard"]}
    low, high = (
        injections([100, 100.4, 99.6], type="standard", level=1),
        injections([200, 202, 198], type="standard", level=2),
    )
    judged = summary({"compounds": rows, "limits": [limit]}, *low, *high)
    assert [(round(c.value, 6), round(c.max, 2), c.verdict) for c in judged.checks] == [
        (0.4, 0.41, "pass"),
        (1, 0.41, "fail"),
    ]
    for runs, words in (
        (low[:2], "needs 3 injections, and has 2"),
        ([*low, *injections([None], type="standard", level=1)], "only 3 of 4"),
        (injections([1, 1, 1]), "no replicates of type standard"),
    ):
        (check,) = summary({"compounds": rows, "limits": [limit]}, *runs).checks
        assert (check.verdict, words in check.note) == ("fail", True)


def test_differently_named_runs_are_replicates_only_if_said_to_be():
    tables = {"limits": [{"figure": "area", "max_rsd_pct": 2}]}
    runs = [*injections([100], name="a"), *injections([101], name="b")]
    assert [summary(tables, *runs, as_one=each).verdict for each in (False, True)] == [
        "fail",
        "pass",
    ]


@pytest.mark.parametrize(
    ("pair", "most", "difference", "expected"),
    [((10, 20), 50, 66.667, "fail"), ((5, 6), 60, 18.182, "pass")],
)
def test_chromquests_duplicates(pair, most, difference, expected):
    limits = [{"figure": "duplicate_difference_pct", "max": most}]
    judged = summary(
        {"limits": limits}, *injections(pair[:1]), *injections(pair[1:], type="duplicate")
    )
    assert (round(judged.checks[0].value, 3), judged.verdict) == (difference, expected)


def test_chromquests_spikes():
    tables = {
        "limits": [
            {"figure": "recovery_pct", "min": 90, "max": 110},
            {"figure": "recovery_difference_pct", "max": 5},
        ]
    }
    spikes = [
        ([(5, area)], {"type": "spike", "of": "river", "amounts": {"A": added}})
        for area, added in ((40, 10), (50, 20))
    ]
    judged = summary(
        tables, *injections([30], name="river"), *injections([7], name="lake"), *spikes
    )
    assert ([check.value for check in judged.checks], judged.verdict) == ([100, 100, 0], "pass")
    assert [check.note for check in summary(tables, spikes[0]).checks] == [
        "the set has no sample river"
    ]
    assert summary(tables, *injections([30]), *injections([40], type="spike")).verdict == "fail"


def test_columns_over_a_set():
    columns = [
        {"name": "assay", "formula": "100 * area / set_mean('area', 'standard')"},
        {"name": "n", "formula": "set_count('assay')"},
    ]
    tables = {"columns": columns, "limits": [{"figure": "assay", "min": 98, "types": ["sample"]}]}
    judged = summary(tables, *injections([99, 101], type="standard"), *injections([97]))
    assert (
        judged.runs[2].analysis.findings[0].figures | {"assay": approx(97), "n": 3}
        == judged.runs[2].analysis.findings[0].figures
    )
    assert ([run.analysis.verdict for run in judged.runs], judged.verdict) == ([None] * 3, "fail")
    spoilt = summary(tables, *injections([99, None], type="standard"), *injections([99]))
    assert "no peak" in spoilt.checks[0].note


def test_an_absence_that_is_in_doubt_does_not_pass():
    def judged(tables, *channels, subject="A"):
        limit = {"figure": "amount", "compound": subject, "max": 5}
        method = method_of(**{"compounds": [compound("A", 5)], "limits": [limit], **tables})
        if method.calibrated:
            method = calibrated(method, *line())
        return analysed(method, *channels)[0].verdict

    assert [judged({}, [each]) for each in ((5.3, 90), (5.3, 1), (5.6, 90))] == [
        "review",
        "pass",
        "pass",
    ]
    spiked = {
        "compounds": [A, compound("I", 9, amount=1)],
        "quantitation": {"internal_standard": "I"},
    }
    assert [judged(spiked, peaks) for peaks in ([(9,)], [])] == ["pass", "review"]
    confirmed = {
        "compounds": [{**A, "qualifiers": [{"channel": "B", "tolerance_pct": 5}]}],
        "identification": {"require_qualifiers": True},
    }
    assert [judged(confirmed, [(5,)], *more) for more in ([channel([], "B")], [])] == [
        "pass",
        "fail",
    ]
    grouped = {
        "compounds": [A, compound("R", 9, reference=True, quantify=False)],
        "groups": [{"name": "G", "compounds": ["A"]}],
    }
    assert [judged(grouped, peaks, subject="G") for peaks in ([(9,)], [])] == ["pass", "review"]


@pytest.mark.parametrize(
    ("formula", "figure"),
    [
        ("area / of('B', 'area')", "first"),
        ("area / of('B', 'area')", "second"),
        ("total('amount')", "first"),
        ("1", "area_pct"),
        ("1", "normalised_pct"),
        ("1", "rrt"),
    ],
)
def test_a_value_that_rests_on_another_flagged_peak_does_not_pass(formula, figure):
    method = method_of(
        compounds=[A, compound("B", 9, response_factor=1)],
        identification={"relative_to": "B"},
        columns=[{"name": "first", "formula": formula}, {"name": "second", "formula": "2 * first"}],
        limits=[{"figure": figure, "compound": "A", "max": 999}],
    )
    runs = ([(5,), peak(9, flags=flags)] for flags in ((), ("flat_top",)))
    assert [analysed(method, peaks)[0].verdict for peaks in runs] == ["pass", "review"]


def test_a_sets_formula_that_rests_on_a_flagged_standard_does_not_pass():
    tables = {
        "columns": [{"name": "assay", "formula": "area / set_mean('area', 'standard')"}],
        "limits": [{"figure": "assay", "types": ["sample"], "max": 2}],
    }
    standard = [peak(5, flags=("clipped",))], {"type": "standard"}
    assert summary(tables, standard, ([(5,)], {})).verdict == "review"


@pytest.mark.parametrize(
    ("bounds", "expected"), [({"max": 10}, "pass"), ({"max": 9}, "review"), ({"min": 1}, "review")]
)
def test_a_limit_below_the_lowest_standard_cannot_be_shown_to_be_met(bounds, expected):
    method = method_of(compounds=[compound("A", 5)], limits=[{"figure": "amount", **bounds}])
    assert analysed(calibrated(method, *line()), [(5, 2)], dilution=10)[0].verdict == expected


def test_a_limit_below_the_limit_of_detection_is_not_met_by_seeing_nothing():
    limits = ({"figure": "amount", "max": most} for most in (3, 1))
    assert [verdict(limit, [], [{**A, "lod": 2}]) for limit in limits] == ["pass", "review"]


def test_a_standard_with_the_samples_name_is_not_a_duplicates_original():
    runs = ([(5, 900)], {"type": "standard"}), ([(5, 10)], {}), ([(5, 10)], {"type": "duplicate"})
    assert summary({}, *runs).runs[2].named["A"].figures["duplicate_difference_pct"] == 0
