"""A box with its real sampler process, on the simulator."""

import os
import signal
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from msgspec import structs
from scipy.stats import exponnorm

from core_ext.errors import InputError, StoreError
from core_ext.method import IntegrationSettings
from core_ext.store.runs import StoredRun
from firmware_app import startup
from firmware_app.acquisition import box as box_module
from firmware_app.acquisition.run_recorder import RunRequest
from firmware_app.acquisition.run_view import live_run
from hw_sim.bench import ANALOG_AREAS_V_S, SERIAL_AREAS_MAU_S
from hw_sim.chromatograph import standard_mixture

from faulty_bench import FaultyBench
from harness import wait_for


@pytest.fixture
def open_box(tmp_path, monkeypatch):
    # The sampler process must be able to import FaultyBench.
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2] / "support"))
    with ExitStack() as stack:

        def start(speed=100, fault=None, **method):
            setup = startup.simulated(speed)
            setup = structs.replace(setup, method=structs.replace(setup.method, **method))
            if fault:
                bench = partial(FaultyBench, fault, speed, time.monotonic_ns())
                setup = structs.replace(setup, make_hardware=bench)
            return stack.enter_context(startup.open_box(setup, tmp_path / "data"))

        yield start


def start(box, duration_s):
    return box.start(RunRequest("sample", duration_s, "tester"))


def result_of(box, run_id):
    wait_for(lambda: box.status().state == "ready")
    with box.store.reading() as db:
        return StoredRun(db, run_id).result().channels


def test_two_channels_at_their_own_rates_give_the_true_peaks(open_box):
    box = open_box()
    fid, uv = result_of(box, start(box, 120))
    assert [(c.points, c.lost, c.gaps) for c in (fid, uv)] == [(2400, 0, ()), (600, 0, ())]
    assert [p.area / 1000 for p in fid.peaks] == pytest.approx(ANALOG_AREAS_V_S, rel=0.015)
    assert [p.area for p in uv.peaks] == pytest.approx(SERIAL_AREAS_MAU_S, rel=0.015)
    # The converter's oscillator is 1.2% off, which by the nominal rate would be 1.2 s here.
    last = standard_mixture(ANALOG_AREAS_V_S).peaks[-1]
    fine = np.arange(90, 110, 1e-3)
    apex_s = fine[
        exponnorm.pdf(fine, last.tail_s / last.sigma_s, last.centre_s, last.sigma_s).argmax()
    ]
    for channel in (fid, uv):
        assert [p.code for p in channel.peaks] == ["BB", "BB", "BV", "VB", "BB", "BB"]
        assert channel.peaks[-1].rt_min * 60 == pytest.approx(apex_s, abs=0.05)


def live_peaks(box, run_id, count):
    def enough():
        peaks = box.view_unfinished(run_id, live_run).channels[0].peaks
        return peaks if len(peaks) >= count else None

    return wait_for(enough)


def test_live_peaks_equal_the_final_ones_given_width_and_threshold(open_box):
    box = open_box(integration=IntegrationSettings(width_s=5, threshold=1, min_area=300))
    run_id = start(box, 36_000)
    live = live_peaks(box, run_id, 5)
    box.stop(run_id, "tester")
    assert result_of(box, run_id)[0].peaks == live


def test_live_peaks_need_no_settings(open_box):
    box = open_box()
    live = live_peaks(box, start(box, 36_000), 6)
    assert [p.area / 1000 for p in live] == pytest.approx(ANALOG_AREAS_V_S, rel=0.015)


def test_two_bad_checksums_are_counted_but_are_no_gap(open_box):
    box = open_box(fault=2)
    fid, _ = result_of(box, start(box, 36))
    assert (fid.lost, fid.gaps, fid.peaks[1].flags) == (2, (), ())
    assert fid.peaks[1].area == pytest.approx(1500, rel=0.005)


def test_many_bad_checksums_are_a_gap_that_flags_its_peak(open_box):
    box = open_box(fault=30)
    fid, _ = result_of(box, start(box, 36))
    assert fid.lost == 30
    assert np.ravel(fid.gaps) * 60 == pytest.approx([24, 24.3], abs=0.07)
    assert [peak.flags for peak in fid.peaks] == [(), ("gap",)]


def test_a_reset_converter_is_set_up_again_and_the_other_channel_goes_on(open_box):
    box = open_box(fault="brown-out")
    fid, uv = result_of(box, start(box, 120))
    ((start_min, end_min),) = fid.gaps
    assert fid.points == 2400
    assert fid.lost == pytest.approx((end_min - start_min) * 6000, abs=12)
    assert [peak.flags for peak in fid.peaks] == [(), ("gap",), (), (), (), ()]
    assert (uv.points, uv.lost, uv.gaps) == (600, 0, ())


def test_no_points_are_made_up_for_a_port_that_stays_unplugged(open_box):
    box = open_box(fault="unplug")
    fid, uv = result_of(box, start(box, 60))
    assert uv.points == pytest.approx(24 * 5, abs=1)
    assert uv.lost == pytest.approx(36 * 10, abs=2)
    assert np.ravel(uv.gaps) * 60 == pytest.approx([24, 60], abs=0.21)
    assert (fid.points, fid.gaps) == (1200, ())
    assert [problem[:3] for problem in box.status().problems] == ["UV:"]


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_dead_or_hung_sampler_is_replaced_and_leaves_a_gap(open_box, blow):
    box = open_box(speed=10)
    run_id = start(box, 36_000)
    wait_for(lambda: box.status().run.points_stored)
    os.kill(box.sampler.pid, blow)
    wait_for(lambda: all(c.gaps for c in box.view_unfinished(run_id, live_run).channels))
    box.stop(run_id, "tester")
    assert all(channel.gaps and channel.lost for channel in result_of(box, run_id))


def test_sampling_does_not_wait_for_a_stalled_disk(open_box):
    box = open_box(speed=40)
    run_id = start(box, 160)
    with box.store.writing():
        time.sleep(4)
    assert [(c.points, c.lost) for c in result_of(box, run_id)] == [(3200, 0), (800, 0)]


def test_points_wait_in_memory_while_the_store_fails(open_box, monkeypatch):
    box = open_box(speed=30)
    run_id = start(box, 60)
    writing = box.store.writing

    @contextmanager
    def failing(**options):
        with writing(**options) as db:
            yield db
            raise StoreError("disk I/O error")

    monkeypatch.setattr(box.store, "writing", failing)
    wait_for(lambda: box.status().run.elapsed_s == 60 and box.status().problems)
    assert "disk I/O error" in box.status().problems[0]
    monkeypatch.setattr(box.store, "writing", writing)
    assert [(c.points, c.lost) for c in result_of(box, run_id)] == [(1200, 0), (300, 0)]


def test_closing_with_points_that_cannot_be_stored_is_an_error(tmp_path, monkeypatch):
    def full_disk(**_):
        raise StoreError("the disk is full")

    def run_and_close():
        with startup.open_box(startup.simulated(20), tmp_path) as box:
            start(box, 9000)
            monkeypatch.setattr(box.store, "writing", full_disk)

    with pytest.raises(StoreError, match="is lost: the disk is full"):
        run_and_close()


def test_a_run_that_cannot_fit_does_not_start(open_box, monkeypatch):
    box = open_box(channels={}, storage_rate_hz=10)
    with pytest.raises(InputError, match="limit of 20,000,000"):
        start(box, 2_000_001)
    monkeypatch.setattr(box_module, "SPARE_DISK_BYTES", 10**18)
    with pytest.raises(box_module.NotNowError, match="MB are free"):
        start(box, 1)
