"""From standards to amounts by the desk's commands, on Gaussians whose areas are known."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import core_ext
from core_ext.store.audit import Kind, add_record, latest_id, record_body
from core_ext.store.database import Store

from harness import assert_refused, command_here
from shapes import gaussian, gaussian_area, noise, seconds
from stored_runs import damage_record

METHOD = """
name = "assay"
compounds = [
    { name = "=Caffeine", rt_min = 1, levels = [10, 20, 40] }, { name = "Absent", rt_min = 1.7 }
]
limits = [{ figure = "amount", compound = "=Caffeine", max = 100 }]
columns = [{ name = "double", formula = "2 * amount" }]
[quantitation]
unit = "µg/L"
"""
STANDARDS = ["10.csv", "level=1", "20.csv", "level=2", "40.csv", "level=3"]


def write_run(name, amount, seed):
    time_s = seconds(120)
    signal = gaussian(time_s, 60, 2, 100 * amount) + 0.05 * noise(time_s, seed)
    np.savetxt(
        name,
        np.column_stack([time_s / 60, signal]),
        delimiter=",",
        header="time (min),UV (mAU)",
        comments="",
    )


@pytest.fixture
def desk(desk_command):
    Path("assay.toml").write_text(METHOD, "utf-8")
    for amount in (10, 20, 40, 30, 22):
        write_run(f"{amount}.csv", amount, amount)
    return desk_command


def as_json(desk, *words, status=0):
    return json.loads(desk(*words, "--format", "json", status=status).stdout)


def calibrate(desk, *words, status=0):
    return as_json(desk, "calibrate", "--method", "assay.toml", *words, status=status)


def amount_of(document):
    return document["analysis"]["findings"][0]["amount"]


def test_files_calibrate_and_each_revision_is_kept(desk):
    first = calibrate(desk, *STANDARDS, "--plot", "curve.svg")
    assert first["curves"][0]["coefficients"][1] == approx(gaussian_area(2, 100), rel=1e-3)
    assert Path("curve.svg").stat().st_size > 5000
    done = as_json(desk, "process", "30.csv", "--method", "assay.toml", "--detail", "dilution=4")
    assert (amount_of(done), done["analysis"]["verdict"]) == (approx(120, rel=1e-3), "fail")
    assert done["analysis"]["calibration"] == first["id"]

    second = calibrate(desk, "22.csv", "=Caffeine=20", "--update", "replace")
    assert [p["source"] for p in second["curves"][0]["points"]] == ["10.csv", "40.csv", "22.csv"]
    third = calibrate(desk, "--exclude", "3:=Caffeine", "--reason", "misweighed")
    assert (third["revision"], third["parent"], second["parent"]) == (3, second["id"], first["id"])
    assert third["curves"][0]["points"][2]["left_out"] == "misweighed"
    assert third["curves"][0]["points"][2]["accuracy_pct"] == approx(110, rel=1e-3)
    assert calibrate(desk)["id"] == third["id"]
    assert not calibrate(desk, "--include", "3", "--reason", "was right")["curves"][0]["points"][2][
        "left_out"
    ]
    earlier = as_json(
        desk,
        "process",
        "30.csv",
        "--method",
        "assay.toml",
        "--calibration",
        "assay.calibration.1.toml",
    )
    assert earlier["analysis"]["calibration"] == first["id"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["10.csv"], "it has no amount"),
        (["10.csv=ten"], "not a number"),
        (["10.csv=10", "10.csv=20"], "in the calibration already"),
        (["10.csv", "level=7"], "level 7"),
        (["10.csv", "Absnt=7"], "did you mean 'Absent'"),
        (["nothing.csv=1"], "no such file"),
        (["--exclude", "9", "--reason", "x"], "no standard 9"),
        (["--exclude", "1"], "need a --reason"),
        (["22.csv=22", "--update", "weighted"], "--weight-pct"),
        (["22.csv=22", "--plot", "curve.gif"], ".png or .svg"),
    ],
)
def test_a_refused_calibration_changes_nothing(desk, words, message):
    calibrate(desk, *STANDARDS)
    before = Path("assay.calibration.toml").read_bytes()
    assert_refused(command_here("peakdesk", "calibrate", "--method", "assay.toml", *words), message)
    assert [path.read_bytes() for path in Path().glob("assay.calibration*")] == [before]


def test_an_edited_calibration_is_refused_but_can_be_replaced(desk):
    calibrate(desk, *STANDARDS)
    path = Path("assay.calibration.toml")
    path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert core_ext.load_method("assay.toml").calibration.revision == 1
    path.write_bytes(path.read_bytes().replace(b"amount = 10.0", b"amount = 11.0"))
    assert_refused(
        command_here("peakdesk", "process", "30.csv", "--method", "assay.toml"), path, "edited"
    )
    calibrate(desk, *STANDARDS)


def test_mixed_up_standards_are_not_passed_in_silence(desk):
    assert (
        "R²"
        in calibrate(desk, "10.csv=20", "20.csv=10", "40.csv=40", status=1)["curves"][0]["faults"][
            0
        ]
    )
    assert "min_r_squared" in desk("method", "check", "assay.toml").output
    assert (
        as_json(desk, "process", "30.csv", "--method", "assay.toml")["analysis"]["verdict"]
        == "review"
    )


@pytest.fixture
def runs(desk):
    """The archive's runs by their amounts, after three of them have calibrated the method."""
    found = as_json(desk, "import", *Path().glob("*.csv"), "--archive", "archive")
    ids = {int(each["sample"]): each["run_id"] for each in found}
    calibrate(
        desk,
        "--archive",
        "archive",
        *(word for n in (10, 20, 40) for word in (ids[n][:8], f"=Caffeine={n}")),
    )
    return ids


def archived(desk, *words, **options):
    return desk(*words, "--archive", "archive", **options)


def test_an_archived_calibration_names_its_standards_results(desk, runs):
    calibration = core_ext.load_method("assay.toml").calibration
    with Store(Path("archive")) as store, store.reading() as db:
        for standard, amount in zip(calibration.standards, (10, 20, 40), strict=True):
            assert (standard.run_id, standard.result_id) == (
                runs[amount],
                latest_id(db, Kind.RESULT, runs[amount]),
            )
            assert (
                json.loads(record_body(db, standard.result_id))["channels"][0]["peaks"][0]["area"]
                == standard.points[0].area
            )
    assert calibration.id[:8] in archived(desk, "calibrations").output
    printed = archived(desk, "calibrations", calibration.id[:8]).stdout_bytes
    assert printed == Path("assay.calibration.toml").read_bytes()


def test_reprocessing_a_selection_then_one_run_then_recomputing_all(desk, runs):
    said = archived(
        desk, "reprocess", "--all", "--method", "assay.toml", "--reason", "calibrated"
    ).output
    assert "New results: 5. Pass: 2." in said
    archived(desk, "reprocess", "--search", "30", "--detail", "dilution=4", "--reason", "diluted")
    shown = as_json(desk, "show", runs[30], "--archive", "archive")
    assert (amount_of(shown), shown["verdict"], shown["details"]["dilution"]) == (
        approx(120, rel=1e-3),
        "fail",
        4,
    )
    assert "FAIL" in archived(desk, "runs").output

    lines = archived(desk, "explain", runs[30], "=Caffeine").output
    reading = re.search(r"x = \((\S+) ([-+] \S+)\) / (\S+) = (\S+)", lines)
    y, intercept, slope, x = (float(text.replace(" ", "")) for text in reading.groups())
    assert (y, (y + intercept) / slope) == (approx(gaussian_area(2, 3000), rel=1e-3), approx(x))
    assert f"× 4 (dilution) = {amount_of(shown):.8g} µg/L" in lines
    assert "Note" not in lines

    assert "same again: 14." in archived(desk, "verify", "--recompute").output
    with Store(Path("archive")) as store, store.writing() as db:
        result = json.loads(record_body(db, latest_id(db, Kind.RESULT, runs[30])))
        result["analysis"]["findings"][0]["amount"] *= 1.00001
        add_record(db, Kind.RESULT, runs[30], json.dumps(result).encode(), reason="by other means")
    archived(desk, "verify")
    done = command_here("peakdesk", "verify", "--archive", "archive", "--recompute")
    assert (done.returncode, "analysis.findings[1].amount" in done.stdout) == (1, True)
    assert "does not give the stored result" in archived(desk, "explain", runs[30]).output


def test_one_bad_run_holds_up_no_other(desk, runs):
    with Store(Path("archive")) as store:
        damage_record(store, Kind.CHUNK)
    done = archived(desk, "reprocess", "--all", "--reason", "again", status=1)
    assert ("New results: 4." in done.stdout, "does not match its hash" in done.stderr) == (
        True,
        True,
    )


def test_amounts_reach_every_export(desk, runs):
    archived(desk, "reprocess", "--all", "--method", "assay.toml", "--reason", "calibrated")
    archived(desk, "results", runs[30], "--output", "out.tsv", "--figure", "double")
    with Path("out.tsv").open(encoding="utf-8-sig") as file:
        found, absent = csv.DictReader(file, delimiter="\t")
    assert [float(found[name]) for name in ("amount", "double", "height_pct")] == approx(
        [30, 60, 100], rel=1e-3
    )
    assert (found["compound"], found["amount_unit"], found["verdict"]) == (
        "'=Caffeine",
        "µg/L",
        "pass",
    )
    assert (absent["compound"], absent["amount"], absent["amount_flags"]) == (
        "Absent",
        "",
        "not_found",
    )
    for name in ("out.cdf", "out.json", "out.xlsx", "out.svg"):
        archived(desk, "export", runs[30], "--output", name)
    (peak,) = core_ext.read("out.cdf").channels[0].vendor_table.peaks
    assert (peak.name, peak.amount) == ("=Caffeine", approx(30, rel=1e-3))
    assert amount_of(json.loads(Path("out.json").read_bytes())) == approx(30, rel=1e-3)
    assert "=Caffeine" in Path("out.svg").read_text()


def test_a_set_of_archived_runs(desk, runs):
    archived(desk, "reprocess", "--all", "--method", "assay.toml", "--reason", "calibrated")
    judged = as_json(
        desk, "summary", runs[22], runs[30], "type=spike", "=Caffeine=10", "--archive", "archive"
    )
    assert judged["runs"][1]["analysis"]["findings"][0]["figures"]["recovery_pct"] == approx(
        80, rel=2e-3
    )
    assert "5 runs" in archived(desk, "summary", "--search", "imported").output
    assert_refused(
        command_here("peakdesk", "summary", runs[22], runs[22], "--archive", "archive"),
        "same injection",
    )


def test_a_new_method_names_the_runs_peaks(desk, runs):
    archived(desk, "method", "new", "--from", runs[20], "--output", "new.toml")
    (compound,) = core_ext.load_method("new.toml").compounds
    assert (compound.name, compound.rt_min) == ("Peak 1", approx(1, abs=1e-3))
    for words, message in (
        (["--output", "new.toml"], "exists already"),
        (["--peak", "A=0.2"], "no peak at 0.2"),
        (["--peak", "unknown=1"], "is taken"),
    ):
        assert_refused(
            command_here("peakdesk", "method", "new", "--from", "20.csv", *words), message
        )


def test_a_check_warns_of_what_cannot_work(desk):
    rows = '{ name = "A", rt_min = 1 }, { name = "B", rt_min = 1.02 }, { name = "C", rt_min = 20 }'
    Path("odd.toml").write_text(
        f'compounds = [{rows}]\nlimits = [{{ figure = "selectivity", min = 1 }}]'
    )
    said = desk("method", "check", "odd.toml").output
    for words in ("A and B", "C: its window ends after", "no calibration yet", "void_min"):
        assert words in said


def test_the_selftest_passes_and_can_fail(monkeypatch):
    assert [command_here(name, "selftest").returncode for name in ("peakbox", "peakdesk")] == [0, 0]
    monkeypatch.setattr("core_ext.quantitation.curve._explained", lambda *_: 0.5)
    done = command_here("peakdesk", "selftest")
    assert (done.returncode, "FAIL  line: R²" in done.stdout) == (1, True)


@pytest.mark.parametrize(
    ("pattern", "typical", "rt_min", "count"),
    [
        ("caffeine/std-*.txt", "caffeine/std-100.txt", 4.65, 5),
        ("standards/*.txt", "standards/standard 0.50mM.txt", 21.3, 11),
    ],
)
def test_real_series_calibrate_with_automatic_integration(
    desk_command, corpus, pattern, typical, rt_min, count
):
    desk_command(
        "method",
        "new",
        "--from",
        corpus / "raw" / typical,
        "--peak",
        f"It={rt_min}",
        "--output",
        "assay.toml",
    )
    amounts = {
        path: float(re.search(r"\d+(\.\d+)?", path.stem)[0])
        for path in (corpus / "raw").glob(pattern)
    }
    (curve,) = calibrate(desk_command, *(f"{path}={x}" for path, x in amounts.items() if x))[
        "curves"
    ]
    assert sum(not point["left_out"] for point in curve["points"]) == count
    assert curve["r_squared"] >= 0.999


def test_a_files_other_injection_volume_is_not_passed_over_in_silence(desk):
    for amount, volume in ((10, "10"), (20, "10.000"), (30, "5")):
        desk("export", f"{amount}.csv", "--output", f"{amount}.json")
        document = json.loads(Path(f"{amount}.json").read_bytes())
        document["details"] = {"injection_volume": volume}
        Path(f"{amount}.json").write_text(json.dumps(document))
    words = "calibrate", "--method", "assay.toml", "10.json", "level=1", "20.json", "level=2"
    assert "volumes of 10 and 5" in desk(*words, "30.json", "=Caffeine=30").output
    assert "volume" not in desk(*words).output
    notes = [
        as_json(desk, "process", name, "--method", "assay.toml")["analysis"]["notes"]
        for name in ("20.json", "30.json")
    ]
    assert not notes[0]
    assert "volume of 5, and the standards' gave 10" in notes[1][0]


def test_no_standard_is_excluded_by_a_number_that_is_about_to_change(desk):
    calibrate(desk, *STANDARDS)
    words = "22.csv", "level=2", "--update", "replace", "--exclude", "3", "--reason", "bubble"
    assert_refused(
        command_here("peakdesk", "calibrate", "--method", "assay.toml", *words), "renumber"
    )


def test_a_percentage_of_the_weight_is_explained_only_if_the_method_uses_it(desk):
    calibrate(desk, *STANDARDS)
    said = desk("explain", "30.csv", "--method", "assay.toml", "--detail", "weight=2").output
    assert ("/ 2 (weight)" in said, "amount_pct" in said) == (True, False)
