"""Start and stop inputs, and ready and start outputs, against the simulated autosampler."""

import os
import signal

import pytest
from msgspec import structs

from core_ext.errors import InputError
from core_ext.sample import Sample
from core_ext.store.runs import StoredRun
from firmware_app.acquisition.box import NotNowError
from firmware_app.config import Contacts, StartOutput
from firmware_app.drivers.contacts import InputPin, OutputPin
from firmware_app.sampler.messages import RunRequest, Start

from boxes import DIVERT, READY, START, START_REQUEST, STOP, true_apexes_s, with_contacts
from harness import wait_for

pytestmark = pytest.mark.slow

INJECT = "gc.autosampler.inject()"


def assert_timed_from_its_injection(lab, run):
    for channel in lab.channels(run.id):
        assert (channel.lost, channel.gaps) == (0, ())
        assert channel.peaks[0].rt_min * 60 == pytest.approx(true_apexes_s()[0], abs=0.03)


def test_an_armed_box_takes_time_zero_from_the_edge_and_asks_for_the_next(open_box):
    lab = open_box()
    assert (lab.level(READY), lab.status().state) == (False, "ready")
    lab.arm(20, injections=3, sample="Std")
    runs = lab.finished_runs(3)
    assert [(run.sample, run.state) for run in runs] == [(f"Std #{n}", "complete") for n in "123"]
    for run in runs:
        assert_timed_from_its_injection(lab, run)
    assert lab.read(runs[0].id, lambda run: run.header.started_by_signal)
    first, second, third = (at for at, _ in lab.changes("injection 0"))
    ready = [
        (first, False),
        (first + 20, True),
        (second, False),
        (second + 20, True),
        (third, False),
    ]
    assert lab.changes(READY) == [(pytest.approx(at, abs=1e-3), high) for at, high in ready]
    assert lab.changes(START_REQUEST) == []
    assert (lab.status().state, lab.alerts()) == ("ready", [])


def test_back_to_back_injections_are_whole_even_a_moment_early(open_box):
    lab = open_box(
        script=[(0.5, "gc.autosampler.heeds_ready = False"), (20, INJECT), (39.8, INJECT)]
    )
    lab.arm(20, injections=None)
    for run in lab.finished_runs(3):
        assert (run.state, lab.channels(run.id)[0].points) == ("complete", 400)
        assert_timed_from_its_injection(lab, run)
    assert (lab.status().state, lab.alerts()) == ("armed", [])


def test_a_much_too_early_injection_ends_the_run_before_it(open_box):
    lab = open_box(script=[(18, INJECT)])
    lab.arm(30, injections=2)
    cut, whole = lab.finished_runs(2)
    assert (cut.state, cut.reason, whole.state) == (
        "stopped",
        "the next injection began",
        "complete",
    )
    assert [channel.points for channel in lab.channels(cut.id)] == [360, 90]
    assert_timed_from_its_injection(lab, whole)
    assert lab.alerts() == ["early start"]


def test_a_start_signal_that_nobody_expects_is_an_alert(open_box):
    lab = open_box(script=[(3, INJECT), (8, INJECT)])
    lab.start(5)
    wait_for(lambda: lab.alerts() == ["missed start"] * 2)
    assert "0.05 min into the run, but the box was not armed" in lab.logbook("missed start")[0].text
    assert [run.state for run in lab.finished_runs(1)] == ["complete"]


def test_an_injection_that_is_refused_does_not_pass_its_name_on(open_box):
    lab = open_box(script=[(3, INJECT), (100, INJECT)], heeds_ready=False, speed=30)
    lab.arm(5, injections=2, sample="Std")
    lab.board.capacity_bytes = 40_000_000
    wait_for(lambda: "disk full" in lab.status().reasons and not lab.status().instruments[0].ready)
    lab.box.station.ask(lab.box.instrument(), Start("first", RunRequest(Sample(name="a"), 1, "me")))
    (missed,) = wait_for(lambda: lab.logbook("missed start"))
    assert "for Std #1, but the run needs" in missed.text
    lab.board.capacity_bytes = 10**10
    assert lab.finished_runs(2)[1].sample == "Std #2"


def test_an_abort_outlasts_a_restart_and_a_start_signal_until_it_is_released(open_box):
    options = {"wiring": with_contacts(always_armed=True), "heeds_ready": False, "duration_s": 2}
    lab = open_box(**options)
    lab.box.abort("tester")
    lab.close()
    timetable = [{"time_min": 0, "type": "relay", "relay": "divert"}]
    lab = open_box(**options, timetable=timetable, inject_after_s=200)
    with pytest.raises(NotNowError, match=r"has not been released|run is in progress"):
        lab.box.switch("divert", "on", "tester", None)
    assert lab.finished_runs(1)[0].state == "complete"
    assert lab.alerts() == ["armed again", "timetable given up"]
    assert (lab.changes(DIVERT), lab.level(READY)) == ([], False)
    lab.box.release("tester")
    assert lab.level(READY) is True


def test_always_armed_records_it_as_unidentified(open_box):
    wiring = with_contacts(always_armed=True)
    lab = open_box(script=[(8, INJECT)], heeds_ready=False, wiring=wiring, duration_s=20)
    lab.start(5)
    _, run = lab.finished_runs(2)
    assert (run.sample, run.duration_s, lab.status().state) == ("Unidentified", 20, "armed")
    assert_timed_from_its_injection(lab, run)


def test_a_contact_that_bounces_as_it_opens_starts_nothing(open_box):
    lab = open_box(
        script=[(8, f"close({START}, 5)")],
        heeds_ready=False,
        duration_s=20,
        wiring=with_contacts(always_armed=True),
    )
    lab.start(5)
    assert [run.state for run in lab.finished_runs(2)] == ["complete"] * 2
    assert lab.alerts() == []


def test_the_stop_signal_ends_the_run_at_its_edge(open_box):
    lab = open_box(script=[(17.5, f"close({STOP})")])
    run_id = lab.start(120)
    assert [(c.points, c.gaps) for c in lab.channels(run_id)] == [(350, ()), (87, ())]
    assert "stop signal" in lab.read(run_id, StoredRun.summary).reason


def test_starting_by_hand_pulses_the_start_output_and_ignores_its_echo(open_box):
    wiring = with_contacts(
        start_output=StartOutput(pin=START_REQUEST, pulse_s=0.5), always_armed=True
    )
    lab = open_box(script=[(0.002, f"close({START})")], heeds_ready=False, wiring=wiring)
    lab.start(5)
    assert [run.state for run in lab.finished_runs(1)] == ["complete"]
    assert lab.changes(START_REQUEST) == [(0, True), (pytest.approx(0.5), False)]
    assert lab.alerts() == []


def test_every_polarity_can_be_turned_round(open_box):
    wiring = with_contacts(
        start_input=InputPin(pin=START, active="high"),
        ready_output=OutputPin(pin=READY, active="low"),
        start_output=StartOutput(pin=START_REQUEST, active="low"),
        always_armed=True,
    )
    script = [(8, f"gc.inject(); wires.drive({START}, True)"), (10, f"wires.drive({START}, None)")]
    lab = open_box(script=script, heeds_ready=False, wiring=wiring, duration_s=20)
    wait_for(lambda: lab.level(READY) is False)
    lab.start(5)
    assert_timed_from_its_injection(lab, lab.finished_runs(2)[1])
    assert [high for _, high in lab.changes(START_REQUEST)] == [False, True]
    assert [high for _, high in lab.changes(READY)] == [True, False, True, False]


def test_an_abort_disarms_and_keeps_ready_off_until_the_next_arming(open_box):
    lab = open_box(wiring=with_contacts(always_armed=True), duration_s=36_000)
    run = lab.wait_until(15)
    lab.arm(36_000, injections=None)
    lab.box.abort("tester")
    summary = lab.read(run.id, StoredRun.summary)
    assert (summary.state, summary.reason) == ("stopped", "it was aborted")
    assert lab.channels(run.id)[0].points >= 300
    (instrument,) = lab.status().instruments
    assert (instrument.armed, instrument.halted, lab.changes(READY)) == (None, True, [(0, False)])
    lab.arm(36_000, sample="again")
    assert lab.wait_until(1).sample == "again"


@pytest.mark.parametrize("failing", ["box", "sampler"])
def test_arming_outlasts_a_restart_but_the_samples_name_does_not(open_box, failing):
    lab = open_box(heeds_ready=False)
    lab.arm(77, injections=5)
    if failing == "box":
        lab.close()
        assert lab.level(READY) is False
        lab = open_box(heeds_ready=False)
    else:
        os.kill(lab.box.station.sampler.pid, signal.SIGKILL)
    wait_for(
        lambda: (armed := lab.status().instruments[0].armed) and armed.sample == "Unidentified"
    )
    wait_for(lambda: lab.level(READY))
    assert "armed again" in lab.alerts()
    lab.box.disarm("tester")
    lab.close()
    assert open_box().status().state == "ready"


def test_with_no_start_input_it_cannot_be_armed_and_ready_means_idle(open_box):
    contacts = Contacts(ready_output=OutputPin(pin=READY))
    lab = open_box(heeds_ready=False, wiring=lambda each: structs.replace(each, contacts=contacts))
    with pytest.raises(InputError, match=r"no contacts\.start_input"):
        lab.arm(10)
    wait_for(lambda: lab.level(READY))
    lab.channels(lab.start(5))
    assert lab.changes(READY) == [(0, False), (5, True)]
