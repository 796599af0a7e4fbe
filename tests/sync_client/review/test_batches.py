import html
import json
import re
import tomllib

import numpy as np
import pytest
from pytest import approx

from core_ext.calibration import load_calibration
from core_ext.store.recomputation import recompute
from core_ext.store.results import process_run
from core_ext.suitability.control_chart import ControlLimits, broken_rules, control_limits

from desk_pages import ASSAY, SLOPE, trace_file
from shapes import gaussian, noise, seconds
from stored_runs import append, begin, seal


def rows_of(page):
    return [
        [
            html.unescape(re.sub("<.*?>", "", cell)).strip()
            for cell in re.findall("<td.*?</td>", row, re.S)
        ]
        for row in re.findall("<tr>.*?</tr>", page, re.S)
    ]


def test_dropped_files_and_folders_are_imported_once_and_a_bad_one_holds_up_none(desk, tmp_path):
    files = {
        "day 1/a.csv": trace_file((60, 100)),
        "../../b.csv": trace_file((60, 200)),
        "notes.txt": b"no numbers here",
    }
    outcomes = {each["file"]: each for each in desk.upload(files)}
    assert [each["status"] for each in outcomes.values()].count("imported") == 2
    assert outcomes["notes.txt"]["error"].startswith("notes.txt: ")
    assert not list(tmp_path.parent.rglob("b.csv"))
    (again,) = desk.upload({"copy.csv": files["day 1/a.csv"]})
    assert (again["status"], again["run_id"]) == ("skipped", outcomes["day 1/a.csv"]["run_id"])
    assert desk.review(again["run_id"])["source"] == "a.csv"
    assert "no file" in desk.upload({})["error"]


def test_an_instruments_folder_is_one_run(desk, corpus):
    folder = corpus / "raw" / "gasgc" / "001F0101.D"
    (outcome,) = desk.upload({f"x.D/{path.name}": path.read_bytes() for path in folder.iterdir()})
    assert len(desk.review(outcome["run_id"])["channels"]) == 2


def test_a_batch_is_calibrated_and_processed_wholly_or_not_at_all(desk, store):
    method, calibration, standards = desk.calibrated()
    one, other = desk.add((60, 250), seed=7), desk.add((60, 260), seed=8)
    orders = desk.orders({one: {"dilution": "4"}, other: {"dilution": "four"}})
    order = {"method": method, "calibration": calibration}
    assert "'four' is not a number" in desk.refused(
        "batch/results", 400, runs=orders, reason="batch", **order
    )
    assert desk.review(one)["sample"]["dilution"] is None

    desk.process({one: {"dilution": "4"}, other: {"dilution": "4"}}, **order)
    assert (desk.amount(one), desk.amount(other)) == approx((100, 104), rel=0.002)
    runs = ",".join([*standards, one, other])
    by_sample = rows_of(desk.page("/batch", runs=runs))
    assert [float(row[3].split()[0]) for row in by_sample[1:6]] == approx(
        [10, 20, 40, 100, 104], rel=0.002
    )
    by_compound = rows_of(desk.page("/batch", runs=runs, view="compounds"))
    (statistics,) = [row for row in by_compound if row[2:3] == ["amount (mg/L)"]]
    assert list(map(float, statistics[3:6])) == approx([2, 102, 8**0.5], rel=0.01)
    assert desk.page("/batch", runs=runs, view="peaks").count('class="baseline" d="M') == 5
    with store.reading() as db:
        assert recompute(db).differences == []


def test_an_excluded_point_and_another_fit_are_tried_and_then_saved(desk, tmp_path):
    amounts, areas = (10, 20, 30, 40), [100, 200, 360, 400]
    method, calibration, runs = desk.calibrated(amounts, areas)
    trials = f"calibrations/{calibration}/trials"
    view = desk.post(trials, method=method)
    assert view["report"]["coefficients"][::-1] == approx(np.polyfit(amounts, areas, 1), abs=0.1)
    weighted = np.polyfit(amounts, areas, 1, w=1 / np.array(amounts))
    deviations = 100 * abs((areas - weighted[1]) / weighted[0] / amounts - 1)
    (rival,) = [r for r in view["rivals"] if list(r["choice"].values())[:2] == ["linear", "1/x^2"]]
    assert rival["worst_deviation_pct"] == approx(deviations.max(), rel=0.01)

    change = {
        "method": method,
        "points": [{"standard": 3, "compound": "A", "is_excluded": True}],
        "fits": {"A": {"origin": "force"}},
    }
    assert desk.post(trials, **change)["report"]["coefficients"] == approx([0, SLOPE], rel=0.002)
    saved = desk.post(f"calibrations/{calibration}/revisions", reason="air bubble", **change)
    file = tmp_path / "assay.calibration.toml"
    file.write_text(desk.page(f"/calibrations/{saved['calibration']}/calibration.toml"))
    stored = load_calibration(file)
    assert (stored.parent, stored.standards[2].points[0].excluded) == (calibration, "air bubble")
    assert tomllib.loads(desk.page(f"/methods/{saved['method']}/method.toml"))["compounds"] == [
        {"name": "A", "rt_min": 1.0, "fit": "linear", "weight": "none", "origin": "force"}
    ]
    desk.process({runs[2]: {}}, **saved)
    assert desk.amount(runs[2]) == approx(36, rel=0.002)

    other = {"method": method, "points": [{"standard": 1, "compound": "A", "is_excluded": True}]}
    assert "meanwhile (air bubble)" in desk.refused(
        f"calibrations/{calibration}/revisions", 409, reason="mine", **other
    )
    second = desk.method(name="second", compounds=[{"name": "B", "rt_min": 1}])
    desk.process({each: {"B": "1"} for each in runs}, method=second, update="new")
    again = desk.process({each: {} for each in runs}, method=method, update="new")
    assert "A in std 3 stays left out: air bubble." in again["notes"]
    assert desk.amount(runs[2]) == approx(36, rel=0.002)


def test_a_renamed_compound_can_be_calibrated_anew(desk):
    method, calibration, runs = desk.calibrated()
    settings = ASSAY | {"compounds": [{"name": "B", "rt_min": 1}]}
    renamed = desk.post("methods", settings=settings, parent=method, reason="renamed")
    assert renamed["calibrations"] == []
    method = renamed["revision"]["id"]
    (outcome,) = desk.upload({"new.csv": trace_file((60, 300), seed=9)}, method=method)
    details = {run: {"B": str(x)} for run, x in zip(runs, (1, 2, 4), strict=True)}
    details[outcome["run_id"]] = {}
    desk.process(details, method=method, calibration=calibration, update="new")
    assert desk.amount(outcome["run_id"], "B") == approx(3, rel=0.002)


def test_a_batch_begins_with_its_own_method_and_is_warned_of_anothers_standards(desk, store):
    def add(instrument):
        run_id = begin(store, instrument, instrument=instrument)
        time_s = seconds(120)
        append(store, run_id, gaussian(time_s, 60, 2, 1000) + noise(time_s))
        seal(store, run_id)
        process_run(store, run_id)
        return run_id

    here, there, ours = add("lc-1"), add("lc-2"), desk.method()
    standard = {"type": "standard", "A": "10"}
    own = desk.process({here: standard}, method=ours, update="new")["calibration"]
    theirs = desk.post("methods", settings=ASSAY | {"duration_s": 9}, parent=ours, reason="longer")
    other = desk.process({there: standard}, method=theirs["revision"]["id"], update="new")
    page = desk.page("/batch", runs=here, view="process")
    form = json.loads(html.unescape(re.search("data-form='(.*?)'", page)[1]))
    assert (form["methods"][0]["id"], form["calibrations"][0]["id"]) == (ours, own)

    desk.process({here: {}}, method=ours, calibration=other["calibration"])
    caution = "measured on box / lc-2, and the run on box / lc-1"
    assert caution in desk.review(here)["cautions"][0]
    assert caution in desk.page("/batch", runs=here)
    assert caution in " ".join(desk.page("/reports/run.txt", runs=here).split())


def test_a_standard_that_is_edited_after_calibrating_is_pointed_out(desk):
    method, calibration, runs = desk.calibrated()
    sample = desk.add((60, 250), seed=7)
    desk.process({sample: {}}, method=method, calibration=calibration)
    desk.save(runs[1], details={"comment": "looks fine"})
    assert desk.review(sample)["cautions"] == []
    desk.save(runs[1], edits={"UV": [{"type": "move_end", "at_min": 1, "to_min": 1.04}]})
    assert "Standard 2 (std 2) has had" in desk.review(sample)["cautions"][0]
    assert "Standard 2 (std 2) has had" in desk.page(f"/calibrations/{calibration}")
    assert "Standard 2 (std 2) has had" in desk.page("/batch", runs=sample)
    assert "Standard 2 (std 2) has had" in desk.page("/reports/run.txt", runs=sample)


def test_a_method_file_is_read_as_people_type_it(desk):
    text = '[[compounds]]\nname = "Café"\nrt_min = 1,5\n[channels."254/4"]\n'
    view = desk.send("methods/read", data=text.encode("utf-16")).json
    assert view["settings"]["compounds"] == [{"name": "Café", "rt_min": 1.5}]
    assert desk.send("methods/read", data=view["text"]).json["settings"] == view["settings"]
    refusal = desk.send("methods/read", data="[integration]\nwidht_s = 2").json["error"]
    assert "did you mean `width_s`" in refusal


def test_runs_are_aligned_and_subtracted_before_they_are_thinned(desk):
    runs = [desk.add((60, 100)), desk.add((63, 300), seed=1), desk.add(seed=2)]

    def tops(**order):
        shown = desk.post("batch/overlays", runs=runs, channel="UV", **order)
        traces = [each["trace"] for each in shown]
        return [t and (t["time_min"][np.argmax(t["signal"])], max(t["signal"])) for t in traces]

    height = 100 / 2 / 2.5066
    assert tops()[1] == approx((1.05, 3 * height), rel=0.002)
    assert tops(align="shift", subtract=True)[1] == approx((1, 2 * height), rel=0.002)
    assert tops(align="stretch", scale=True)[1:] == [approx((1, 100), rel=0.002), None]


def test_runs_are_found_by_compound_and_verdict_and_a_filter_is_kept(desk):
    method = desk.method(limits=[{"figure": "area", "max": 150}])
    low, high, none = (desk.add(*p, seed=n) for n, p in enumerate([[(60, 100)], [(60, 200)], []]))
    desk.add((60, 100), seed=5)
    desk.process({low: {}, high: {}, none: {}}, method=method)

    def found(**query):
        return [run["id"] for run in desk.get("runs", **query)]

    assert found(compound="a") == [high, low]
    assert found(compound="a", limit=1, offset=1) == [low]
    assert found(verdict="fail") == [high]
    assert (
        found(compound="B") == found(verdict="fail", until="1999-01-01", since="1998-01-01") == []
    )
    assert "Batch of 2 runs" in desk.page("/batch/found", compound="A", since="")

    desk.post("filters", name="Too high", search={"verdict": "fail"})
    assert 'href="/?verdict=fail">Too high' in desk.page("/")
    assert desk.post("filters", name="Too high") == []
    assert "since" in desk.page("/", 400, since="yesterday")


def test_limits_come_from_the_moving_range():
    limits = control_limits([10, 12, 11, 13, 9])
    assert (limits.centre, limits.sigma) == approx((11, (2 + 1 + 2 + 4) / 4 / 1.128))
    assert control_limits([10, 12, 11, 13]) is control_limits([7] * 9) is None


@pytest.mark.parametrize(
    ("values", "rule"),
    [
        ([0, 3, 0, 0, -3.1], "beyond 3σ"),
        ([-2.5, 2.5, 0, 2.1], "2 of 3 beyond 2σ"),
        ([-1, *[1, 0.5] * 4], "8 in a row on one side"),
        ([1, 1, 0.5, 0, -0.5, -1, -1.5], "6 in a row falling"),
    ],
)
def test_each_rule_fires_at_its_last_point_and_not_before(values, rule):
    assert broken_rules(values, ControlLimits(0, 1)) == [[]] * (len(values) - 1) + [[rule]]


def test_a_trend_shows_a_jump_of_retention_and_the_noise(desk):
    times_s = [60, 60.1, 59.9, 60.1, 59.9, 60, 61.5]
    runs = [desk.add((at_s, 100), seed=n) for n, at_s in enumerate(times_s)]
    noise = {"noise": [{"start_min": 2, "end_min": 2.5}]}
    desk.process({each: {} for each in runs}, method=desk.method(suitability=noise))
    (chart,) = desk.get("trends", basis=6)["charts"]
    assert [60 * point["value"] for point in chart["points"]] == approx(times_s, abs=0.01)
    assert [bool(point["rules"]) for point in chart["points"]] == [False] * 6 + [True]
    trend = desk.get("trends", figure="noise")
    assert len(trend["subjects"]) == 2
    for subject in trend["subjects"]:
        (chart,) = desk.get("trends", figure="noise", subject=subject)["charts"]
        # Hundreds of normal values span five to seven standard deviations.
        assert [point["value"] for point in chart["points"]] == approx([6e-3] * 7, rel=0.3)
    assert desk.get("trends", figure="amount")["notes"] == [
        "Runs with no value, 7: it has no standards."
    ]


def test_every_page_opens_on_an_empty_archive(desk):
    for path in ("", "sequences", "methods", "methods/new", "calibrations", "trends", "boxes"):
        assert "<h1" in desk.page(f"/{path}")
    assert "No entry" in desk.page("/audit")
    assert "1 to 500 runs" in desk.page("/batch", 400)
    assert "no method revision" in desk.page("/methods/none", 404)
