"""A method's relays, valves, auto-zero and fractions, and the safe state."""

import numpy as np
import pytest
from msgspec import structs
from scipy.stats import exponnorm

from core_ext.errors import InputError
from core_ext.store.runs import StoredRun
from firmware_app.acquisition import logbook
from firmware_app.acquisition.box import NotNowError
from firmware_app.config import RelayConfig
from hw_sim.bench import ANALOG_AREAS_V_S
from hw_sim.chromatograph import standard_mixture

from boxes import ADVANCE, DIVERT, READY
from harness import wait_for

pytestmark = pytest.mark.slow


def row(time_s, action, **settings):
    return {"time_min": time_s / 60, "type": action, **settings}


def about(*changes, within_s=1e-3):
    return [(pytest.approx(time_s, abs=within_s), value) for time_s, value in changes]


INJECT_AND_DIVERT = [
    row(0, "valve", valve="injector", position="B"),
    row(0, "relay", relay="divert"),
]


def test_relays_and_valves_switch_on_time_and_return_at_the_runs_end(open_box):
    timetable = [
        row(12, "relay", relay="divert", state="off"),
        row(3, "valve", valve="injector", position="b"),
        row(6, "relay", relay="divert"),
        row(9, "relay", relay="advance", pulse_s=0.25),
        row(15, "relay", relay="divert"),
        row(30, "relay", relay="advance"),
    ]
    lab = open_box(timetable=timetable)
    run_id = lab.start(20)
    lab.channels(run_id)
    assert lab.changes(DIVERT) == about((6, True), (12, False), (15, True), (20, False))
    assert lab.changes(ADVANCE) == about((9, True), (9.25, False))
    # The valve takes 0.1 s to turn.
    assert lab.changes("valve 0") == about((3.11, "B"), (20.11, "A"), within_s=0.02)
    lab.logbook()
    entries = lab.read(run_id, StoredRun.logbook)
    assert [(e.time_min * 60, e.text[:16]) for e in entries[1:3]] == about(
        (3.12, "injector is at B"), (6, "divert is on."), within_s=0.03
    )
    assert entries[-1].text == "Switches that were still to come at the run's end: 1."


@pytest.mark.parametrize("ending", ["stop", "abort", "exit"])
def test_outputs_go_safe_however_a_run_ends(open_box, ending):
    relays = [
        RelayConfig(name="divert", pin=DIVERT, active="low"),
        RelayConfig(name="pump", pin=ADVANCE, safe="on"),
    ]
    timetable = [*INJECT_AND_DIVERT, row(0, "relay", relay="pump", state="off")]
    lab = open_box(timetable=timetable, wiring=lambda each: structs.replace(each, relays=relays))
    run_id = lab.start(36_000)
    lab.wait_until(1)
    assert [lab.level(each) for each in (DIVERT, ADVANCE, "valve 0")] == [False, False, "B"]
    with pytest.raises(NotNowError, match="a run is in progress"):
        lab.box.switch("divert", "off", "tester", None)
    {
        "stop": lambda: lab.box.stop(run_id, "tester"),
        "abort": lambda: lab.box.abort("tester"),
        "exit": lab.close,
    }[ending]()
    wait_for(lambda: lab.level("valve 0") == "A")
    assert [lab.level(each) for each in (DIVERT, ADVANCE)] == [True, True]


def test_outputs_switched_by_hand_go_safe_on_exit(open_box):
    lab = open_box()
    for output, state, message in [
        ("pump", "on", "no relay"),
        ("divert", "B", "'on' or 'off'"),
        ("injector", "3", "A and B"),
    ]:
        with pytest.raises(InputError, match=message):
            lab.box.switch(output, state, "tester", None)
    lab.box.switch("divert", "on", "tester", None)
    lab.box.switch("injector", "B", "tester", None)
    states = ["on", "off", "B", "1"]
    wait_for(lambda: [o.state for o in lab.status().instruments[0].outputs] == states)
    lab.close()
    assert (lab.level(DIVERT), lab.level("valve 0")) == (False, "A")


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("gc.valve.jammed = True", "did not reach"),
        ("gc.valve.unplug()", "simulated-valve"),
        ("gc.valve.position = 'A'", "something else turned the valve from B to A"),
        (f"bench.gpiod().broken_pins.add({ADVANCE})", f"pin {ADVANCE}"),
    ],
)
def test_a_failed_output_ends_the_timetable_but_not_the_recording(open_box, fault, words):
    timetable = [
        *INJECT_AND_DIVERT,
        row(3, "valve", valve="injector", position="A"),
        row(3, "relay", relay="advance", pulse_s=1),
        row(20, "relay", relay="advance"),
    ]
    lab = open_box(timetable=timetable, script=[(2, fault)], speed=50)
    lab.arm(36, injections=None)
    (run,) = lab.finished_runs(1)
    assert (run.state, [c.gaps for c in lab.channels(run.id)]) == ("complete", [(), ()])
    (on, (off_s, _)) = (change for change in lab.changes(DIVERT) if change[0] < 36)
    assert (on, off_s < 9) == ((0, True), True)
    assert not any(9 < time_s < 36 for time_s, _ in lab.changes(ADVANCE))
    (alert,) = lab.logbook("timetable given up")
    assert (alert.run_id, words in alert.text) == (run.id, True)
    if "turned" not in words:
        assert lab.level(READY) is False
        with pytest.raises(NotNowError, match="needs its outputs"):
            lab.start(10)


def test_each_run_says_that_its_timetable_failed_however_many_did(open_box, monkeypatch):
    monkeypatch.setattr(logbook, "MOST_REPEATS_AN_HOUR", 1)
    script = [
        (0, f"bench.gpiod().broken_pins.add({ADVANCE})"),
        *((at, "gc.autosampler.inject()") for at in (3, 6)),
    ]
    lab = open_box(timetable=[row(1, "relay", relay="advance")], script=script)
    lab.arm(2, injections=3)
    run_ids = [run.id for run in lab.finished_runs(3)]
    assert [entry.run_id for entry in lab.logbook("timetable given up")] == run_ids


def test_auto_zero_subtracts_the_level_before_it_and_flags_a_peak_that_it_cuts(open_box):
    lab = open_box(
        timetable=[row(0, "auto_zero", channel="FID"), row(27, "auto_zero", channel="FID")]
    )
    run_id = lab.start(36)
    fid, uv = lab.channels(run_id)
    signal = lab.read(run_id, lambda run: run.channel(0).signal)
    # The detector stands at 19 to 21 mV, and drifts by 0.004 mV a second at most.
    assert signal[:20].mean() == pytest.approx(0, abs=0.03)
    peak = standard_mixture(ANALOG_AREAS_V_S).peaks[1]
    shape = exponnorm(peak.tail_s / peak.sigma_s, peak.centre_s, peak.sigma_s)
    before_mv = 1000 * peak.area * (shape.cdf(27) - shape.cdf(26))
    assert signal[-20:].mean() == pytest.approx(-before_mv, rel=0.005)
    assert (fid.peaks[0].area, fid.peaks[0].flags) == (pytest.approx(600, rel=0.01), ())
    assert all("unsteady_baseline" in each.flags for each in fid.peaks[1:])
    assert "zero at 0.450 min" in fid.notes[-1]
    assert not any("zero" in note for note in uv.notes)
    offsets = [float(entry.text.split()[3]) for entry in lab.logbook("auto-zero")]
    assert np.diff(offsets) == pytest.approx([before_mv], rel=0.005)


def test_a_detector_that_zeroes_itself_is_told_to(open_box):
    def self_zeroing(instrument):
        fid, uv = instrument.channels
        uv = structs.replace(uv, source=structs.replace(uv.source, zero_command="ZERO\n"))
        return structs.replace(instrument, channels=[fid, uv])

    script = [(0, "gc.serial_detector._zero_command = 'ZERO'")]
    lab = open_box(
        timetable=[row(3, "auto_zero", channel="UV")], wiring=self_zeroing, script=script
    )
    run_id = lab.start(6)
    lab.channels(run_id)
    signal = lab.read(run_id, lambda run: run.channel(1).signal)
    assert signal[:14].min() > 1.6
    assert signal[18:] == pytest.approx(0, abs=0.06)
    assert lab.logbook("auto-zero") == []


def test_each_peak_in_the_window_is_collected_into_a_vial_of_its_own(open_box):
    delay_s = 15
    collect = row(
        20,
        "collect",
        end_min=1,
        channel="FID",
        relay="divert",
        advance_relay="advance",
        width_s=5,
        threshold=2,
        delay_s=delay_s,
    )
    lab = open_box(timetable=[collect], speed=20)
    lab.channels(lab.start(95))
    (start, _), (end, _), (next_start, _), (last_end, _) = lab.changes(DIVERT)
    first_move, valley, last_move = (at for at, high in lab.changes(ADVANCE) if high)
    assert (first_move, last_move) == (end, last_end)
    vials = np.array([(start, end), (next_start, valley), (valley, last_end)]) - delay_s
    peaks = standard_mixture(ANALOG_AREAS_V_S).peaks[1:4]
    # The fused pair overlap by a few percent, wherever they are cut.
    for vial, peak, least in zip(vials, peaks, (0.999, 0.96, 0.96), strict=True):
        shape = exponnorm(peak.tail_s / peak.sigma_s, peak.centre_s, peak.sigma_s)
        assert np.diff(shape.cdf(vial)) > least
        assert np.diff(vial) < 11


def collecting(channel, **settings):
    relays = {"relay": "divert", "advance_relay": "advance"}
    return [row(0, "collect", channel=channel, width_s=5, threshold=2, **relays, **settings)]


def test_a_fraction_that_the_runs_end_cuts_does_not_share_its_vial_with_the_next_run(open_box):
    lab = open_box(timetable=collecting("FID", delay_s=6), speed=10)
    lab.arm(20, injections=None)
    lab.finished_runs(1)
    wait_for(lambda: len(lab.changes(READY)) > 1)
    assert lab.changes(DIVERT)[1:2] == about((20, False))
    assert lab.changes(ADVANCE)[:2] == about((20, True), (20.2, False))
    assert lab.changes(READY)[1:2] == about((20.2, True))
    wait_for(lambda: len(lab.changes(DIVERT)) == 3)
    lab.box.abort("tester")
    assert (lab.alerts(), len(lab.changes(ADVANCE))) == (["vial not changed"], 2)


def test_a_fraction_ends_when_its_channel_falls_silent(open_box):
    script = [(12, "gc.serial_detector.unplug()"), (20, "gc.serial_detector.plug_in()")]
    lab = open_box(timetable=collecting("UV"), script=script, speed=15)
    lab.channels(lab.start(23))
    (_, (off_s, _)) = lab.changes(DIVERT)
    # Not left on until the run ends.
    assert 12 < off_s < 22
    assert [high for _, high in lab.changes(ADVANCE)] == [True, False]
    assert lab.alerts()[0] == "fraction cut short"
