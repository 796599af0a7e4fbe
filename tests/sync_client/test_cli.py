import socket

import numpy as np
import pytest

from harness import Server, assert_refused, command_here, desk_json, http
from shapes import gaussian, gaussian_area, seconds
from stored_runs import add_run, begin, damage_record


@pytest.fixture
def trace(tmp_path):
    time_s = seconds(120)
    signal = gaussian(time_s, 30, 2, 100) + gaussian(time_s, 90, 2, 300)
    table = np.column_stack([time_s, signal])
    np.savetxt(path := tmp_path / "trace.csv", table, "%.6f", ",", header="Time (s),UV (mAU)")
    return path


def test_process_prints_a_table_and_draws_a_plot(trace, tmp_path):
    done = command_here("peakdesk", "process", trace, "--plot", tmp_path / "out.png")
    assert "Area (mAU·s)" in done.stdout
    row = next(line.split() for line in done.stdout.splitlines() if line.startswith("2 "))
    assert (row[1], row[6], row[7]) == ("1.500", "75.00", "BB")
    assert float(row[4]) == pytest.approx(gaussian_area(2, 300), rel=0.001)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_process_as_json_with_a_method(trace, tmp_path):
    (method := tmp_path / "m.toml").write_text("[channels.UV.integration]\nmin_height = 200")
    (channel,) = desk_json("process", trace, "--method", method, "--channel", "UV")["channels"]
    assert [channel[key] for key in ("name", "unit", "points", "lost")] == ["UV", "mAU", 1200, 0]
    assert [peak["height"] for peak in channel["peaks"]] == pytest.approx([300], rel=0.002)


def test_process_refuses_clearly(trace, tmp_path):
    assert_refused(
        command_here("peakdesk", "process", tmp_path / "none.cdf"), "none.cdf", "No such"
    )
    assert_refused(command_here("peakdesk", "process", tmp_path), tmp_path, "directory")
    assert_refused(
        command_here("peakdesk", "process", trace, "--channel", "FID"), "'FID'", "only UV"
    )
    for plot in (tmp_path / "no" / "out.png", trace):
        assert_refused(command_here("peakdesk", "process", trace, "--plot", plot), plot)


def test_runs_and_show_keep_names_as_text(store):
    run_id = add_run(store, "[red]$\\x$\x1b[2J")
    for arguments in (["runs"], ["show", run_id[:6], "--plot", store.folder / "run.png"]):
        done = command_here("peakdesk", *arguments, "--archive", store.folder)
        assert "[red]$\\x$\\x1b[2J" in done.stdout
    assert_refused(command_here("peakdesk", "show", "%", "--archive", store.folder), "no run")


def test_verify_exits_0_only_for_a_sound_archive(store):
    add_run(store)
    assert command_here("peakdesk", "verify", "--archive", store.folder).returncode == 0
    damage_record(store, "chunk")
    assert_refused(command_here("peakdesk", "verify", "--archive", store.folder), "damaged")


@pytest.mark.parametrize("name", ["runs", "verify"])
def test_a_missing_or_ruined_archive(tmp_path, name):
    assert_refused(command_here("peakdesk", name, "--archive", tmp_path / "typo"), "not a Peakbox")
    assert not (tmp_path / "typo").exists()
    (tmp_path / "peakbox.db").write_bytes(b"ruined" * 1000)
    assert_refused(command_here("peakdesk", name, "--archive", tmp_path), "not a database")


def test_sync_with_no_box(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        done = command_here("peakdesk", "sync", url, "--archive", tmp_path, "--once")
    assert_refused(done, url, "cannot be reached")
    assert_refused(command_here("peakdesk", "sync", "ftp://", "--archive", tmp_path), "not a box's")


def test_the_desks_pages(store):
    run_id, unfinished = add_run(store, "<script>alert(1)</script>"), begin(store)
    desk = Server("peakdesk", "--archive", store.folder)
    try:
        for path in ("/", f"/runs/{run_id}"):
            assert "&lt;script&gt;alert(1)" in http.get(desk.url + path).text
        (channel,) = http.get(f"{desk.url}/api/v1/runs/{run_id}/review").json()["channels"]
        assert round(channel["result"]["peaks"][0]["rt_min"], 3) == 0.5
        assert http.get(f"{desk.url}/runs/{run_id}/plot.png").content.startswith(b"\x89PNG")
        assert "No result" in http.get(f"{desk.url}/runs/{unfinished}").text
        assert http.get(f"{desk.url}/runs/none").status_code == 404
        assert http.get(desk.url, headers={"Host": "rebound.example"}).status_code == 403
        port = desk.url.rpartition(":")[2]
        assert_refused(
            command_here("peakdesk", "serve", "--archive", store.folder, "--port", port), port
        )
    finally:
        desk.stop()
