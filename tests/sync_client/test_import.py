import csv
import json
import os
import random
import shutil
from pathlib import Path

import pytest
from pytest import approx

from core_ext import PeakboxError, read
from core_ext.store.results import Change, revise_result
from sync_client import importing, results_feed
from sync_client.results_feed import write_new_results

import made_files
from stored_runs import add_run, begin


@pytest.fixture
def take(desk_command):
    def run(*words, status=0):
        done = desk_command("import", *words, "--archive", "a", "--format", "json", status=status)
        return json.loads(done.stdout)

    return run


def statuses(outcomes):
    return [outcome["status"] for outcome in outcomes]


def test_a_folder_is_imported_once_and_past_its_faults(desk_command, take):
    Path("old/deep/1.D").mkdir(parents=True)
    Path("old/a.txt").write_text(made_files.shimadzu())
    Path("old/b.txt").write_text(made_files.shimadzu()[:-100])
    Path("old/c.gaml").write_text(made_files.gaml("x", "y").replace('s="61"', 's="6"', 1))
    Path("old/deep/1.D/FID1A.ch").write_bytes(made_files.agilent("181"))
    Path("old/deep/loop").symlink_to("..")
    Path("old/.DS_Store").write_text("litter")
    os.mkfifo("old/pipe")
    first = take("old", status=1)
    assert statuses(first) == ["imported", "failed", "failed", "imported", "imported", "failed"]
    assert "cut short" in first[1]["error"]
    assert "run 1 (x)" in first[2]["error"]
    Path("old/a.txt").rename("old/a renamed.txt")
    again = take("old", status=1)
    assert statuses(again) == [status.replace("imported", "skipped") for status in statuses(first)]
    runs = json.loads(desk_command("runs", "--archive", "a", "--format", "json").stdout)
    assert [(run["sample"], run["started_at"]) for run in runs] == [
        (sample, "2024-08-02T16:39:44") for sample in ("Std", "y", "Std")
    ]
    desk_command("verify", "--archive", "a")


def test_trace_table_and_original_come_back(desk_command, take):
    Path("1.D/method").mkdir(parents=True)
    files = {
        "1.D/FID1A.ch": made_files.agilent("181"),
        "1.D/Report.TXT": made_files.REPORT.encode(),
        "1.D/method/large": random.Random(1).randbytes(1_100_000),
        "1.D/method/empty": b"",
    }
    for name, data in files.items():
        Path(name).write_bytes(data)
    run = (take("1.D")[0]["run_id"], "--archive", "a")
    shutil.rmtree("1.D")
    desk_command("original", *run, "--output", "back")
    assert {name: Path("back", name).read_bytes() for name in files} == files
    assert "acetic acid" in desk_command("compare", *run).stdout
    desk_command("export", *run, "--output", "out.csv")
    assert read("out.csv").channels[0].signal == approx(made_files.SIGNAL, rel=1e-15)
    Path("back/1.D/Report.TXT").write_text("mine")
    with pytest.raises(PeakboxError, match="another file has that name"):
        desk_command("original", *run, "--output", "back")


def test_a_batch_file_that_grows_doubles_no_run(take):
    Path("batch.txt").write_text(made_files.shimadzu("a"))
    take("batch.txt")
    Path("batch.txt").write_text("".join(map(made_files.shimadzu, "abb")))
    assert statuses(take("batch.txt")) == ["skipped", "imported", "imported"]


def test_loose_signals_beside_a_log_hide_no_other_run(take):
    Path("old/2.D").mkdir(parents=True)
    Path("old/RUN.LOG").write_text("words")
    Path("old/FID1A.ch").write_bytes(made_files.agilent("181"))
    Path("old/2.D/FID1A.ch").write_bytes(made_files.agilent("179"))
    assert statuses(take("old", status=1)) == ["imported", "imported", "failed"]


def test_a_corrected_time_unit_makes_a_new_run(take):
    Path("bare.csv").write_text(made_files.TABLE.partition("\n")[2])
    assert "minutes were assumed" in take("bare.csv")[0]["notes"][0]
    later = [take("bare.csv", "--time-unit", unit)[0] for unit in ("min", "s", "s")]
    assert statuses(later) == ["skipped", "imported", "skipped"]


def test_a_stopped_import_is_finished_by_the_next(desk_command, take, monkeypatch):
    def stopped(*_):
        raise KeyboardInterrupt

    Path(name := os.fsdecode(b"caf\xe9.csv")).write_text(made_files.TABLE)
    with monkeypatch.context() as patch:
        patch.setattr(importing, "process_run", stopped)
        desk_command("import", name, "--archive", "a", status=1)
    (outcome,) = take(name)
    assert "1 peaks" in desk_command("show", outcome["run_id"], "--archive", "a").stdout


@pytest.mark.parametrize("name", ["../x", "/etc/x", "C:/x", "a/../../x"])
def test_an_originals_name_cannot_leave_the_folder(tmp_path, name):
    assert importing.path_inside(tmp_path, name).parent == tmp_path


def taken_by_lims(folder):
    rows = []
    for table in sorted(folder.glob("*.csv")):
        rows += csv.DictReader(table.read_text("utf-8-sig").splitlines())
        table.unlink()
    return [(row["sample"], row["revision"]) for row in rows]


def test_each_result_is_handed_over_once(desk_command, store, tmp_path, monkeypatch):
    monkeypatch.setattr(results_feed, "RESULTS_PER_TABLE", 2)
    ids = [add_run(store, name) for name in "abc"]
    begin(store, "going")
    lims = tmp_path / "lims"
    assert len(write_new_results(store, lims)) == 2
    assert taken_by_lims(lims) == [("a", "1"), ("b", "1"), ("c", "1")]
    assert write_new_results(store, lims) == []
    revise_result(store, ids[1], Change(), reason="again", actor="tester")
    desk_command("results", "--archive", store.folder, "--new", lims)
    assert taken_by_lims(lims) == [("b", "2")]


@pytest.mark.parametrize("step", range(6))
def test_a_crash_at_any_step_loses_and_doubles_nothing(store, tmp_path, monkeypatch, step):
    monkeypatch.setattr(results_feed, "RESULTS_PER_TABLE", 1)
    for name in "ab":
        add_run(store, name, duration_s=40)
    steps, rename = iter(range(6)), Path.replace

    def failing(path, target):
        if next(steps) == step:
            raise OSError(5, "Input/output error")
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing)
        with pytest.raises(PeakboxError, match="Input/output"):
            write_new_results(store, lims := tmp_path / "lims")
    taken = taken_by_lims(lims)
    write_new_results(store, lims)
    assert taken + taken_by_lims(lims) == [("a", "1"), ("b", "1")]
