"""Runs started by hand, and steered while they last."""

import pytest
from msgspec import structs

from core_ext.errors import InputError, UnknownRunError
from core_ext.method import IntegrationSettings
from core_ext.store.audit import Entry, decoded
from core_ext.store.receipts import unsynced_run_ids
from core_ext.store.runs import StoredRun
from firmware_app.acquisition import recovery
from firmware_app.acquisition.box import NotNowError
from hw_sim.bench import ANALOG_AREAS_V_S, SERIAL_AREAS_MAU_S

from boxes import true_apexes_s
from harness import wait_for


@pytest.mark.parametrize("error", [0.02, -0.02])
def test_true_areas_and_times_with_both_oscillators_two_percent_off(open_box, error):
    lab = open_box(oscillator_errors=(error, -error))
    fid, uv = lab.channels(lab.start(120))
    assert [(c.points, c.lost, c.gaps) for c in (fid, uv)] == [(2400, 0, ()), (600, 0, ())]
    assert [p.area / 1000 for p in fid.peaks] == pytest.approx(ANALOG_AREAS_V_S, rel=0.015)
    assert [p.area for p in uv.peaks] == pytest.approx(SERIAL_AREAS_MAU_S, rel=0.015)
    for channel in (fid, uv):
        assert [p.code for p in channel.peaks] == ["BB", "BB", "BV", "VB", "BB", "BB"]
        # The shorter of the stored intervals. By the nominal rate the last would be 2 s off.
        assert [p.rt_min * 60 for p in channel.peaks] == pytest.approx(true_apexes_s(), abs=0.05)
    status = lab.status()
    assert (status.verdict, status.problems, status.alerts) == ("ready", [], [])
    rates_hz = [channel.rate_hz for channel in status.channels]
    assert rates_hz == pytest.approx([100 * (1 + error), 10 * (1 - error)], rel=1e-3)


def live_peaks(lab, run_id, count):
    return wait_for(lambda: len(peaks := lab.live(run_id).channels[0].peaks) >= count and peaks)


def test_live_peaks_equal_the_final_ones_given_width_and_threshold(open_box):
    lab = open_box(integration=IntegrationSettings(width_s=5, threshold=1, min_area=300))
    run_id = lab.start(36_000)
    live = live_peaks(lab, run_id, 5)
    lab.box.stop(run_id, "tester")
    assert lab.channels(run_id)[0].peaks == live


def test_live_peaks_need_no_settings(open_box):
    lab = open_box()
    live = live_peaks(lab, lab.start(36_000), 6)
    assert [p.area / 1000 for p in live] == pytest.approx(ANALOG_AREAS_V_S, rel=0.015)


def test_an_extended_run_is_whole_and_says_how_long_it_became(open_box):
    lab = open_box(speed=40)
    run_id = lab.start(60)
    lab.box.extend(run_id, 20, "tester")
    with pytest.raises(InputError, match="at most 7 days"):
        lab.box.extend(run_id, 7 * 86_400, "tester")
    assert [(c.points, c.gaps) for c in lab.channels(run_id)] == [(1600, ()), (400, ())]
    summary = lab.read(run_id, StoredRun.summary)
    assert (summary.state, summary.duration_s) == ("complete", 80)
    with pytest.raises(NotNowError, match="not in progress"):
        lab.box.extend(run_id, 20, "tester")
    with pytest.raises(UnknownRunError):
        lab.box.extend("none", 20, "tester")


def test_sample_details_are_revised_with_who_and_why_during_the_run_and_after(open_box):
    lab = open_box()
    run_id = lab.start(36_000, sample="Smaple")
    lab.box.edit_sample(run_id, {"name": "Sample", "vial": "7"}, "a slip", "first")
    lab.box.edit_sample(run_id, {"vial": "7"}, "no change", "first")
    assert lab.status().run.sample == "Sample"
    lab.box.stop(run_id, "tester")
    result = lab.read(run_id, StoredRun.result)
    with lab.store.writing() as db:
        db.execute("INSERT INTO receipts SELECT 'desk', max(counter) FROM entries")
    lab.box.edit_sample(run_id, {"comment": "cloudy"}, "seen later", "second")

    with lab.store.reading() as db:
        rows = db.execute("SELECT body FROM entries WHERE kind = 'sample' ORDER BY position")
        entries = [decoded(body, Entry, "entry") for (body,) in rows]
        assert unsynced_run_ids(db) == {run_id}
    assert [(e.actor, e.reason) for e in entries[1:]] == [
        ("first", "a slip"),
        ("second", "seen later"),
    ]
    assert [e.parent_id for e in entries] == [None, entries[0].record_id, entries[1].record_id]
    assert result.sample_revision == entries[1].record_id
    assert structs.astuple(lab.read(run_id, StoredRun.sample))[:4] == ("Sample", "7", "", "cloudy")
    assert "name from 'Smaple' to 'Sample'" in lab.logbook("sample edited")[0].text


def test_two_instruments_on_one_converter_run_independently(open_box):
    lab = open_box(speed=60, instruments=2, script=[(20, "gc.serial_detector.unplug()")])
    with pytest.raises(InputError, match="one of Left, Right"):
        lab.start(10)
    left = lab.start(36_000, "Left")
    lab.wait_until(5)
    lab.arm(120, instrument="Right")
    wait_for(lambda: (run := lab.status().instruments[1].run) and run.elapsed_s > 20)
    lab.box.abort("tester", "Left")
    first, second = lab.finished_runs(2)
    assert (first.id, first.instrument, first.state) == (left, "Left", "stopped")
    assert (second.instrument, second.state) == ("Right", "complete")
    fid, uv = lab.channels(second.id)
    assert [(c.points, c.lost, c.gaps) for c in (fid, uv)] == [(2400, 0, ()), (600, 0, ())]
    assert [p.area / 1000 for p in fid.peaks] == pytest.approx(ANALOG_AREAS_V_S, rel=0.015)
    for run in (first, second):
        assert lab.channels(run.id)[0].peaks[0].rt_min * 60 == pytest.approx(
            true_apexes_s()[0], abs=0.05
        )
    assert lab.status().reasons[0] == "Left UV: device fault"


def test_the_idle_baseline_shows_the_detectors_noise(open_box):
    lab = open_box(channels={}, storage_rate_hz=1)
    fid = wait_for(lambda: (b := lab.status().channels[0].baseline) and b.window_s == 60 and b)
    # Readings have a deviation of 0.05 mV, and a point is the mean of 101 of them.
    assert fid.noise == pytest.approx(6 * 0.05 / 101**0.5, rel=0.4)
    # The baseline is a sine of 1 mV and half an hour.
    assert abs(fid.drift_per_hour) < 13
    assert len(lab.box.baselines()[0].signal) >= 60
    lab.start(36_000)
    assert lab.status().channels[0].baseline is None


def test_a_run_with_too_many_points_does_not_start(open_box):
    lab = open_box(channels={}, storage_rate_hz=10)
    with pytest.raises(InputError, match="limit of 20,000,000"):
        lab.start(2_000_001)


def test_a_long_run_is_processed_apart_with_the_same_result(open_box, monkeypatch):
    monkeypatch.setattr(recovery, "LONG_POINTS", 100)
    monkeypatch.delattr(recovery, "process_run")
    lab = open_box()
    fid, _ = lab.channels(lab.start(36))
    assert [p.area for p in fid.peaks] == pytest.approx([600, 1500], rel=0.01)
