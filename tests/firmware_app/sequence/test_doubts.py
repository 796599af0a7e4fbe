"""Outside autosamplers, and power cuts: no sample is skipped, repeated or misnamed unasked."""

import os
import signal
import threading
from contextlib import closing
from datetime import datetime

import pytest
from pytest import approx

from core_ext.errors import InputError
from core_ext.sequencing import ledger
from firmware_app.acquisition.box import NotNowError
from firmware_app.sequence.journal import Journal

from boxes import READY, Lab
from harness import wait_for
from sequence_lab import Run, begin, cut_power, method_settings, qc, sample, standards

pytestmark = pytest.mark.slow

OUTSIDE = {"trigger": "autosampler"}


def names(view):
    return [line.sample for line in view.past]


def test_an_autosampler_is_invited_vial_by_vial(open_lab):
    lab = open_lab(prelude="gc.tray += [2, 4, 5, 6]")
    run = begin(lab, [*standards(), sample(5)], **OUTSIDE)
    view = run.rests()
    assert (view.state, run.amount(view.past[2])) == ("complete", approx(62.5, rel=0.01))
    assert (len(lab.changes("injection 0")), lab.level(READY), lab.status().state) == (
        3,
        False,
        "ready",
    )
    run.assert_labels_are_true()


def test_one_that_does_not_wait_is_followed_and_recorded_even_after_a_pause(open_lab):
    script = [(at_s, "gc.autosampler.inject()") for at_s in (60, 120, 240, 300)]
    lab = open_lab(
        prelude="gc.tray += [2, 4, 9, 5, 6]",
        script=script,
        heeds_ready=False,
        inject_after_s=90,
        duration_s=60,
        speed=60,
    )
    run = begin(lab, [*standards(), qc(9), sample(5), sample(6), sample(10)], **OUTSIDE)
    view = run.until(lambda view: len(view.unidentified) == 2)
    assert (view.state, names(view)[:3]) == ("asking", ["vial 2", "vial 4", "vial 9"])
    assert all(name.startswith("Unidentified") for name in names(view)[3:])
    with pytest.raises(NotNowError, match="which vial is next"):
        run.do("resume")
    first, second = view.unidentified
    for next_number, runs in ((3, {first: 1, second: 1}), (2, {first: 1, second: 2}), (9, {})):
        with pytest.raises(InputError):
            run.confirm(next_number, **runs)
    # The second is still being recorded.
    run.confirm(3, **{first: 1, second: 2})
    run.do("stop")
    view = run.rests()
    assert [run.amount(line) for line in view.past[3:]] == approx([62.5, 140], rel=0.01)
    run.assert_labels_are_true()
    assert (lab.status().state, lab.level(READY)) == ("armed", False)


def test_a_start_signal_in_mid_run_names_nothing(open_lab):
    lab = open_lab(prelude="gc.tray += [5, 9, 6]", script=[(20, "gc.autosampler.inject()")])
    run = begin(lab, [sample(5), sample(6)], **OUTSIDE)
    view = run.rests("asking")
    assert (names(view), lab.level(READY)) == (["vial 5", "Unidentified #1"], False)
    assert "sequence: needs an answer" in lab.status().reasons
    run.confirm(1)
    assert names(run.rests()) == ["vial 5", "Unidentified #1", "vial 6"]
    run.assert_labels_are_true()


def test_a_reinjection_that_the_autosampler_cannot_know_of_is_asked_for(open_lab):
    lab = open_lab(prelude="gc.tray += [2, 4, 9, 7, 5]")
    run = begin(
        lab, [*standards(), qc(9), sample(5)], rules=[{"on": "qc", "action": "reinject"}], **OUTSIDE
    )
    view = run.rests("asking")
    assert (len(view.past), view.next.vial, view.next.attempt) == (3, "9", 2)
    run.confirm(1)
    assert [line.verdict for line in run.rests().past[2:]] == ["fail", "pass", "pass"]


def test_a_silent_autosampler_and_a_dead_sampler_are_questions(open_lab):
    lab = open_lab(heeds_ready=False)
    run = begin(lab, [sample(5), sample(6)], ready_timeout_s=20, **OUTSIDE)
    assert "no start signal came within 20 s" in run.rests("asking").reason
    run.sequencer.edit(run.id, {**run.view.sequence, "ready_timeout_s": 9e4}, "tester", "longer")
    run.confirm(2)
    assert [line.state for line in run.view.past] == ["skipped"]
    wait_for(lambda: lab.status().instruments[0].ready)
    os.kill(lab.box.station.sampler.pid, signal.SIGKILL)
    assert "sampler was restarted" in run.rests("asking").reason
    assert not lab.status().instruments[0].ready


ROWS = [*standards(update="bracket", interval=1), sample(5)]
ORDER = ["vial 2", "vial 4", "vial 5", "vial 2", "vial 4"]


@pytest.fixture(scope="module")
def cuts(tmp_path_factory):
    """What is on the disk after each page of one sequence's ledger, by that page's first event."""
    folder, found, add, lock = tmp_path_factory.mktemp("cuts"), {}, Journal.add, threading.Lock()

    def cutting(journal, *events, **more):
        with journal.lock, lock:
            add(journal, *events, **more)
            kind = type(events[0]).__name__
            name = f"{kind} {1 + sum(each.startswith(kind) for each in found)}"
            if isinstance(events[0], ledger.Injected):
                lab.wait_until(5)
                lab.box.station.scribe.drain(30)
            cut_power(lab, found.setdefault(name, folder / name))

    with (
        pytest.MonkeyPatch.context() as patch,
        closing(Lab(folder, speed=100, **method_settings())) as lab,
    ):
        patch.setattr(Journal, "add", cutting)
        run = begin(
            lab, ROWS, resume_after_restart=True, rules=[{"on": "hardware", "action": "reinject"}]
        )
        run.rests()
    return run.id, found


@pytest.mark.parametrize(
    "moment",
    ["Defined 1", "Triggering 3", "Injected 3", "Injected 5", "Judged 2", "Judged 5", "Closed 2"],
)
def test_after_a_cut_it_goes_on_by_itself_or_asks(cuts, moment):
    sequence_id, folders = cuts
    with closing(Lab(folders[moment], speed=100, **method_settings())) as lab:
        run = Run(lab, sequence_id)
        if moment.startswith("Triggering"):
            assert "as it was injecting vial 5" in run.rests("asking").reason
            run.confirm(1)
        view = run.rests()
        cut = [line for line in view.past if line.state == "interrupted"]
        assert len(cut) == moment.startswith("Injected")
        assert [line.sample for line in view.past if line not in cut] == ORDER
        (measured,) = (line for line in view.past if line.vial == "5" and line not in cut)
        assert (run.amount(measured), measured.provisional) == (approx(62.5, rel=0.01), False)
        run.assert_labels_are_true()
        lab.assert_sound()


def test_each_waiting_state_outlasts_a_restart(open_lab):
    def restarted(**options):
        run.lab.close()
        return Run(open_lab(**options), run.id)

    run = begin(open_lab(duration_s=9000), [sample(5), sample(6)], start=False)
    run = restarted(duration_s=9000)
    assert run.view.state == "loaded"
    run.do("start")
    run.recording(1)
    for _ in "12":
        run = restarted()
        assert (run.view.state, [line.state for line in run.view.past]) == (
            "paused",
            ["interrupted"],
        )
    run.do("resume")
    run.recording(2)
    run.do("stop")
    run = restarted()
    assert [line.vial for line in run.rests("stopped").past] == ["5", "6"]

    run = begin(
        run.lab, [sample(5)], repeat={"at": ["0:00"], "rounds": 1}, resume_after_restart=True
    )
    due_at = run.view.due_at
    run = restarted()
    assert (run.view.state, run.view.due_at) in [("scheduled", due_at)] or run.view.past


def test_a_kill_while_stopping_or_scheduled_injects_nothing(start_box):
    def after_a_kill(box):
        box.process.kill()
        box.process.wait()
        return start_box("--sim")

    box, table = start_box("--sim"), {"rows": [sample(5), sample(6)], "resume_after_restart": True}
    route = f"sequences/{box.post('sequences', sequence=table, start=True).json()['id']}"
    wait_for(lambda: box.get(route)["past"])
    box.post(f"{route}/control", command="stop")
    assert box.get(route)["state"] == "stopping"
    box = after_a_kill(box)
    wait_for(lambda: box.get(route)["state"] == "stopped")
    assert [(line["vial"], line["state"]) for line in box.get(route)["past"]] == [
        ("5", "interrupted")
    ]

    table["repeat"] = {"at": [f"{(datetime.now().hour + 12) % 24}:00"]}
    route = f"sequences/{box.post('sequences', sequence=table, start=True).json()['id']}"
    before = box.get(route)
    after = after_a_kill(box).get(route)
    assert (after["state"], after["due_at"], after["past"]) == ("scheduled", before["due_at"], [])


def test_with_an_autosampler_a_restart_records_but_names_nothing_and_invites_nothing(open_lab):
    lab = open_lab(prelude="gc.tray += [5]", duration_s=9000)
    run = begin(lab, [sample(5), sample(6), sample(9)], **OUTSIDE)
    run.recording(1)
    lab.close()
    run = Run(lab := open_lab(prelude="gc.tray += [6]", inject_after_s=30), run.id)
    view = run.until(lambda view: view.unidentified)
    assert (view.state, names(view)[0], view.past[0].state) == ("asking", "vial 5", "interrupted")
    assert (len(lab.changes("injection 0")), lab.status().instruments[0].ready) == (2, False)
    lab.close()
    run = Run(open_lab(), run.id)
    assert (run.view.state, run.view.unidentified) == ("asking", view.unidentified)
