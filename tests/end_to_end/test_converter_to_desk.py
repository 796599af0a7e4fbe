import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from harness import command, command_here, command_line, desk_json, http, wait_for


def synced(box, archive):
    assert command("peakdesk", "sync", box.url, "--archive", archive, "--once").returncode == 0
    assert command_here("peakdesk", "verify", "--archive", archive).returncode == 0
    return desk_json("runs", "--archive", archive)


def assert_has_the_vendors_peaks(corpus, channel):
    table = corpus / "cases/aia-waters-parabens/vendor_peaks.csv"
    vendor = np.loadtxt(table, delimiter=",", skiprows=1, usecols=(0, 3))
    # Below the vendor's smallest peak the trace has one more, which its method left out.
    main = [peak for peak in channel["peaks"] if peak["area"] > vendor[:, 1].min() / 2]
    # The vendor's times lie one point, which is a second, after the file's own axis.
    assert [peak["rt_min"] for peak in main] == pytest.approx(vendor[:, 0], abs=1.5 / 60)
    assert [peak["area"] for peak in main] == pytest.approx(vendor[:, 1], rel=0.03)
    assert (channel["unit"], channel["points"], channel["lost"]) == ("AU", 600, 0)


def test_a_real_file_processed_at_the_desk(corpus):
    (channel,) = desk_json("process", corpus / "raw/aia/WAT_490.CDF")["channels"]
    assert_has_the_vendors_peaks(corpus, channel)


def test_a_real_file_replayed_through_the_converter_stored_and_synced(corpus, start_box, tmp_path):
    box = start_box("--sim", "--speed", 300, "--replay", corpus / "raw/aia/WAT_490.CDF")
    run = box.finished(box.start_run("parabens"))
    (archived,) = synced(box, tmp_path / "archive")
    assert (archived["state"], archived["sha256"]) == ("complete", run["sha256"])
    at_the_desk = desk_json("show", run["id"], "--archive", tmp_path / "archive")
    assert at_the_desk == run
    assert_has_the_vendors_peaks(corpus, at_the_desk["channels"][0])


def test_a_replay_is_stored_at_the_files_rate_in_the_files_unit(start_box, tmp_path):
    time_s = np.arange(41) / 2
    ramp = np.column_stack([time_s, -4e6 + 1e5 * time_s])
    np.savetxt(file := tmp_path / "ramp.csv", ramp, delimiter=",", header="t (s),TCD (µV)")
    (method := tmp_path / "method.toml").write_text("integration.min_area = 1")
    box = start_box("--sim", "--speed", 50, "--replay", file, "--method", method)
    assert box.get("status")["method"]["duration_s"] == pytest.approx(20.5)
    run = box.finished(box.start_run(duration_s=20))
    assert (run["channels"][0]["name"], run["channels"][0]["unit"]) == ("TCD", "µV")
    trace = box.get(f"runs/{run['id']}/traces")["channels"][0]
    stored_s = np.arange(40) / 2 + 0.25
    assert np.array(trace["time_min"]) * 60 == pytest.approx(stored_s, abs=1e-4)
    # Within what the ramp does in one conversion, which is the filter's delay at most.
    assert trace["signal"] == pytest.approx(-4e6 + 1e5 * stored_s, abs=1e5 / 20)


def test_kill_9_in_mid_run_loses_no_point_reported_as_stored(start_box, tmp_path):
    box = start_box("--sim", "--speed", 20)
    run_id = box.start_run("only chance", duration_s=9000)
    box.wait_for_points(750)
    children = Path(f"/proc/{box.process.pid}/task/{box.process.pid}/children")
    samplers = children.read_text().split() if children.exists() else []
    seen = box.get(f"runs/{run_id}/traces")["channels"][0]["signal"]
    reported = box.get("status")["run"]["points_stored"]
    box.process.kill()
    box.process.wait()
    for sampler in samplers:
        wait_for(lambda pid=sampler: has_ended(pid))

    box = start_box("--sim", "--speed", 20)
    run = box.get(f"runs/{run_id}")
    assert run["state"] == "interrupted"
    assert run["channels"][0]["points"] >= reported
    assert box.get(f"runs/{run_id}/traces")["channels"][0]["signal"][:750] == seen[:750]
    areas = [peak["area"] for peak in run["channels"][0]["peaks"][:2]]
    assert areas == pytest.approx([600, 1500], rel=0.01)
    (archived,) = synced(box, tmp_path / "archive")
    assert (archived["state"], archived["sha256"]) == ("interrupted", run["sha256"])
    assert box.finished(box.start_run(duration_s=2))["state"] == "complete"


def has_ended(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def test_details_and_logbook_reach_the_desk(start_box, tmp_path):
    box = start_box("--sim", "--speed", 50, "--instruments", 2)
    run_id = box.start_run("Std", instrument="Right", vial="12", duration_s=9000)
    box.post("logbook", text="Leak at the inlet", run_id=run_id)
    box.post(f"runs/{run_id}/stop")
    (archived,) = synced(box, tmp_path / "archive")
    assert archived["instrument"] == "Right"
    shown = command_here("peakdesk", "show", run_id, "--archive", tmp_path / "archive").stdout
    for text in ("on simulator / Right", "Vial: 12", "min: Leak at the inlet"):
        assert text in shown


def test_sigterm_seals_and_processes_the_run(start_box):
    box = start_box("--sim", "--speed", 20)
    run_id = box.start_run(duration_s=9000)
    box.wait_for_points(1)
    elapsed_s = box.get("status")["run"]["elapsed_s"]
    assert box.stop() == 0
    run = desk_json("show", run_id, "--archive", box.data)
    assert (run["state"], run["reason"]) == ("interrupted", "the box was shut down")
    assert run["channels"][0]["points"] >= int(elapsed_s * 20)


@pytest.mark.slow
def test_under_nohup_a_hang_up_does_not_end_the_run(start_box):
    usual = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        box = start_box("--sim", "--speed", 20)
    finally:
        signal.signal(signal.SIGHUP, usual)
    run_id = box.start_run(duration_s=30)
    box.process.send_signal(signal.SIGHUP)
    assert box.finished(run_id)["state"] == "complete"


@pytest.mark.slow
def test_a_desk_that_keeps_syncing_outlasts_the_boxs_absence(start_box, tmp_path):
    box = start_box("--sim", "--speed", 50)
    box.stop()
    line = command_line("peakdesk", "sync", box.url, "--archive", tmp_path / "a", "--interval", 1)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as desk:
        try:
            assert "still trying" in desk.stderr.readline()
            box = start_box("--sim", "--speed", 50, "--port", box.url.rpartition(":")[2])
            box.finished(box.start_run(duration_s=5))
            wait_for(lambda: box.get("runs")[0]["synced"])
        finally:
            desk.terminate()


def test_the_demo_prints_two_addresses_and_starts_a_run(tmp_path):
    script = Path(__file__).parents[2] / "scripts/demo.py"
    environment = os.environ | {"PEAKBOX_DEMO": str(tmp_path)}
    with subprocess.Popen(
        [sys.executable, script], stdout=subprocess.PIPE, env=environment
    ) as demo:
        try:
            box, desk = re.findall(r"http\S+", b"".join(next(demo.stdout) for _ in "123").decode())
            wait_for(lambda: http.get(f"{box}/api/v1/status").json()["state"] == "running")
            wait_for(lambda: "Low standard" in http.get(desk).text)
        finally:
            demo.terminate()
    assert demo.returncode == 0
