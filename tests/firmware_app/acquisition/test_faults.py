"""Each fault is injected by the simulator. Most strike at 24 s, on the front of the second peak."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime

import numpy as np
import pytest

from core_ext.errors import StoreError
from core_ext.store.runs import StoredRun
from firmware_app.acquisition import recovery, station, status
from firmware_app.acquisition.box import NotNowError
from firmware_app.sampler import link
from hw_sim.board import Board

from boxes import DIVERT, READY, true_apexes_s
from harness import wait_for

pytestmark = pytest.mark.slow

DIVERT_AT_ONCE = [{"time_min": 0, "type": "relay", "relay": "divert"}]


def assert_whole(channel, points):
    assert (channel.points, channel.lost, channel.gaps) == (points, 0, ())


def test_two_bad_checksums_are_counted_but_are_no_gap(open_box):
    lab = open_box(script=[(24, "bench.converter.frames_to_corrupt = 2")])
    fid, _ = lab.channels(lab.start(36))
    assert (fid.lost, fid.gaps, fid.peaks[1].flags) == (2, (), ())
    assert fid.peaks[1].area == pytest.approx(1500, rel=0.005)
    assert (lab.status().channels[0].lost, lab.status().verdict) == (2, "ready")


def test_many_bad_checksums_are_a_gap_that_flags_its_peak(open_box):
    lab = open_box(script=[(24, "bench.converter.frames_to_corrupt = 30")])
    fid, _ = lab.channels(lab.start(36))
    assert fid.lost == 30
    assert np.ravel(fid.gaps) * 60 == pytest.approx([24, 24.3], abs=0.07)
    assert [peak.flags for peak in fid.peaks] == [(), ("gap",)]
    assert lab.alerts() == ["gaps in a run"]


@pytest.mark.parametrize(
    "script",
    [
        [(24, "bench.converter.brown_out()")],
        [
            (24, "bench.converter.data_ready_stuck = True"),
            (25, "bench.converter.data_ready_stuck = False"),
        ],
    ],
    ids=["reset", "stuck data-ready"],
)
def test_a_failed_converter_is_set_up_again_and_the_other_channel_goes_on(open_box, script):
    lab = open_box(script=script)
    fid, uv = lab.channels(lab.start(120))
    ((start_min, end_min),) = fid.gaps
    assert fid.points == 2400
    assert fid.lost == pytest.approx((end_min - start_min) * 6000, abs=12)
    assert [peak.flags for peak in fid.peaks] == [(), ("gap",), (), (), (), ()]
    assert_whole(uv, 600)


def test_garbage_and_half_lines_are_lost_readings_never_values(open_box):
    script = [(3, "gc.serial_detector.send_garbage()"), (6, "gc.serial_detector.cut_next_line()")]
    lab = open_box(script=script)
    run_id = lab.start(8)
    fid, uv = lab.channels(run_id)
    # The half line takes the next one with it.
    assert uv.lost == 3
    assert np.ptp(lab.read(run_id, lambda run: run.channel(1).signal)) < 0.1
    assert_whole(fid, 160)


def test_no_points_are_made_up_for_a_port_that_stays_unplugged(open_box):
    lab = open_box(script=[(24, "gc.serial_detector.unplug()")])
    fid, uv = lab.channels(lab.start(60))
    assert uv.points == pytest.approx(24 * 5, abs=1)
    assert uv.lost == pytest.approx(36 * 10, abs=2)
    assert np.ravel(uv.gaps) * 60 == pytest.approx([24, 60], abs=0.21)
    assert_whole(fid, 1200)
    assert [problem[:3] for problem in lab.status().problems] == ["UV:"]
    assert lab.status().reasons == ["UV: device fault", "gaps in a run"]


def test_a_port_that_comes_back_is_reopened_and_the_gap_recorded(open_box):
    script = [(24, "gc.serial_detector.unplug()"), (32, "gc.serial_detector.plug_in()")]
    lab = open_box(speed=50, script=script)
    run_id = lab.start(110)
    fid, uv = lab.channels(run_id)
    assert np.ravel(uv.gaps) * 60 == pytest.approx([24, 32.7], abs=0.7)
    assert uv.peaks[-1].rt_min * 60 == pytest.approx(true_apexes_s()[-1], abs=0.2)
    assert_whole(fid, 2200)
    topics = [entry.topic for entry in lab.read(run_id, StoredRun.logbook)]
    assert topics[:2] == ["run started", "device fault"]
    assert "in order" in topics
    assert lab.status().problems == []


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_hung_sampler_is_replaced_with_safe_outputs_and_a_gap(
    open_box, blow, monkeypatch
):
    monkeypatch.setattr(link, "HUNG_AFTER_S", 2)
    lab = open_box(speed=10, timetable=DIVERT_AT_ONCE)
    run_id = lab.start(36_000)
    lab.wait_until(2)
    assert lab.level(DIVERT) is True
    os.kill(lab.box.station.sampler.pid, blow)
    wait_for(lambda: all(channel.gaps for channel in lab.live(run_id).channels))
    assert lab.level(DIVERT) is False
    assert lab.alerts() == ["sampler restarted", "timetable given up"]
    lab.box.stop(run_id, "tester")
    assert all(channel.gaps and channel.lost for channel in lab.channels(run_id))


def test_an_abort_holds_even_if_the_sampler_never_hears_it(open_box, monkeypatch):
    monkeypatch.setattr(link, "HUNG_AFTER_S", 1)
    lab = open_box(speed=20, timetable=DIVERT_AT_ONCE)
    lab.arm(36_000, injections=3)
    run = lab.wait_until(1)
    os.kill(lab.box.station.sampler.pid, signal.SIGSTOP)
    lab.box.abort("tester")
    (instrument,) = lab.status().instruments
    assert (instrument.armed, instrument.halted, instrument.run) == (None, True, None)
    assert (lab.level(DIVERT), lab.level(READY)) == (False, False)
    assert lab.read(run.id, StoredRun.summary).reason == "it was aborted"


def test_orders_given_while_the_sampler_is_replaced_are_all_answered(open_box):
    lab = open_box()
    os.kill(lab.box.station.sampler.pid, signal.SIGKILL)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: lab.box.disarm("tester"), range(40)))
    assert (lab.status().sampler_restarts, lab.box.station.halted.is_set()) == (1, False)


def test_with_no_sampler_to_be_had_the_run_is_sealed_with_the_rest_as_a_gap(open_box, monkeypatch):
    lab = open_box(speed=1)
    monkeypatch.setattr(station, "_NO_SAMPLER_S", 1.5)
    monkeypatch.setattr(link, "_LAUNCH", "pass")
    run_id = lab.start(2.5)
    lab.wait_until(0.5)
    os.kill(lab.box.station.sampler.pid, signal.SIGKILL)
    for channel in lab.channels(run_id):
        assert channel.gaps[-1][1] * 60 == pytest.approx(2.5, abs=0.11)
    assert "stalled" in wait_for(lambda: lab.status().problems)[0]


def test_nothing_waits_for_a_stalled_disk(open_box, monkeypatch):
    monkeypatch.setattr(status, "_DISK_STALL_S", 0.5)
    lab = open_box(speed=60)
    lab.arm(30, injections=3)
    lab.wait_until(1)
    with lab.board.stalled():
        wait_for(lambda: lab.status().instruments[0].armed is None)
        wait_for(
            lambda: lab.status().run.elapsed_s == 30 and "disk stalled" in lab.status().reasons
        )
        assert lab.status().run.points_stored == 0
    for run in lab.finished_runs(3):
        fid, uv = lab.channels(run.id)
        assert_whole(fid, 600)
        assert_whole(uv, 150)
    lab.assert_sound()


def test_points_wait_in_memory_while_the_store_fails(open_box):
    lab = open_box(speed=30)
    run_id = lab.start(60)
    writing = lab.store.writing

    @contextmanager
    def failing(**options):
        with writing(**options) as db:
            yield db
            raise StoreError("disk I/O error")

    lab.store.writing = failing
    wait_for(lambda: lab.status().run.elapsed_s == 60 and lab.status().problems)
    assert "disk I/O error" in lab.status().problems[0]
    with pytest.raises(StoreError, match="while the store fails"):
        lab.start(60)
    lab.store.writing = writing
    assert [(c.points, c.lost) for c in lab.channels(run_id)] == [(1200, 0), (300, 0)]


def test_closing_with_points_that_cannot_be_stored_is_an_error(open_box):
    def broken(**_):
        raise StoreError("the card is read-only")

    lab = open_box(speed=20)
    lab.start(9000)
    lab.store.writing = broken
    with pytest.raises(StoreError, match="is lost: the card is read-only"):
        lab.close()


def test_on_a_full_disk_the_run_ends_sealed_and_none_starts_until_there_is_room(open_box):
    lab = open_box(speed=20)
    lab.arm(36_000, injections=None)
    run = lab.wait_until(20)
    lab.board.fill(lab.data)
    fid, _ = lab.channels(run.id)
    summary = lab.read(run.id, StoredRun.summary)
    assert (summary.state, summary.reason) == ("interrupted", "the disk is full")
    assert (fid.points >= 400, fid.gaps) == (True, ())
    assert fid.peaks[0].area == pytest.approx(600, rel=0.01)
    lab.assert_sound()
    with pytest.raises(NotNowError, match="disk is full"):
        lab.start(10)
    assert (lab.level(READY), lab.status().reasons[0]) == (False, "disk full")

    lab.board.capacity_bytes = 10**10
    assert wait_for(lambda: lab.status().run).sample == "sample #2"
    assert (lab.data / "reserve").exists()


def test_a_result_that_could_not_be_written_is_made_when_there_is_room(open_box, monkeypatch):
    lab, process_run = open_box(), recovery.process_run

    def on_a_full_disk(*arguments):
        monkeypatch.undo()
        lab.board.capacity_bytes = 0
        return process_run(*arguments)

    monkeypatch.setattr(recovery, "process_run", on_a_full_disk)
    run_id = lab.start(20)
    wait_for(lambda: {"run not processed", "disk full"} <= set(lab.alerts()))
    wait_for(lambda: lab.box.station._disk_was_troubled)
    lab.board.capacity_bytes = 10**10
    result = wait_for(lambda: lab.read(run_id, StoredRun.result))
    assert result.channels[0].peaks[0].area == pytest.approx(600, rel=0.01)


def test_a_run_that_would_not_fit_does_not_start(open_box):
    lab = open_box(board=Board(capacity_bytes=60_000_000))
    # 25 points a second at 4 bytes, and 50 MB to spare.
    with pytest.raises(NotNowError, match="needs 70 MB; 60 MB are free"):
        lab.start(200_000)
    assert lab.status().reasons == ["disk filling up"]
    assert_whole(lab.channels(lab.start(10))[0], 200)


@pytest.mark.parametrize("days", [365, -365])
def test_the_wall_clock_stepping_by_a_year_changes_no_time_and_no_order(open_box, days):
    lab = open_box(speed=40)
    first = lab.start(60)
    with lab.board.wall_clock_stepped(days * 86_400):
        fid, uv = lab.channels(first)
        second = lab.start(1)
        (entry,) = wait_for(lambda: lab.logbook("clock stepped"))
    assert_whole(fid, 1200)
    assert_whole(uv, 300)
    assert [p.rt_min * 60 for p in fid.peaks] == pytest.approx(true_apexes_s()[:4], abs=0.05)
    runs = lab.finished_runs(2)
    assert [run.id for run in runs] == [first, second]
    earlier, later = (datetime.fromisoformat(run.started_at).timestamp() for run in runs)
    assert (later - earlier) / 86_400 == pytest.approx(days, abs=0.01)
    assert f"{'forward' if days > 0 else 'back'} by 365 days" in entry.text
    lab.assert_sound()


def test_alerts_outlast_a_restart_until_they_are_acknowledged(open_box):
    lab = open_box()
    lab.start(36_000)
    lab.close()
    lab = open_box()
    assert (lab.status().verdict, lab.alerts()) == ("attention", ["run interrupted"])
    lab.box.add_note('"level":"alert"', "tester")
    lab.box.logbook.acknowledge("tester")
    lab.close()
    lab = open_box()
    assert lab.status().verdict == "ready"
    lab.board.temperature = 83
    assert wait_for(lambda: lab.status().reasons) == ["board hot"]
