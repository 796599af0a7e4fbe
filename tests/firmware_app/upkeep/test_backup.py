import pytest

from harness import BoxProcess, assert_refused, command_here, desk_json
from stored_runs import add_run, damage_record


@pytest.mark.slow
def test_a_backup_made_during_a_run_restores_to_that_moment(start_box, tmp_path):
    box = start_box("--sim", "--speed", 20)
    finished = box.finished(box.start_run("first", duration_s=5))
    run_id = box.start_run("going", duration_s=9000)
    box.wait_for_points(400)
    backup = tmp_path / "stick/monday"
    done = command_here("peakbox", "backup", "--data", box.data, "--output", backup)
    assert (done.returncode, "1 finished runs" in done.stdout) == (0, True)
    assert_refused(
        command_here("peakbox", "backup", "--data", box.data, "--output", backup), "exists"
    )
    stopped = box.post(f"runs/{run_id}/stop").json()
    assert [(c["lost"], c["gaps"]) for c in stopped["channels"]] == [(0, [])] * 2

    assert desk_json("runs", "--archive", backup)[1]["sha256"] == finished["sha256"]
    restored = BoxProcess(backup, "--sim")
    try:
        run = restored.get(f"runs/{run_id}")
    finally:
        restored.stop()
    assert (run["state"], run["channels"][0]["points"] >= 400) == ("interrupted", True)


def test_damage_is_reported_and_a_failure_leaves_nothing(store, tmp_path):
    def backup(data, name):
        return command_here(
            "peakbox", "backup", "--data", data, "--output", tmp_path / "out" / name
        )

    add_run(store)
    damage_record(store, "chunk")
    done = backup(store.folder, "damaged")
    assert (done.returncode, "does not match its hash" in done.stderr) == (1, True)
    assert_refused(backup(tmp_path, "none"), "not a Peakbox data folder")
    (tmp_path / "peakbox.db").write_text("not a database" * 100)
    assert_refused(backup(tmp_path, "junk"), "not a database")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["damaged"]
