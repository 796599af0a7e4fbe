"""Sequences that the box injects itself."""

import json
import sys
from datetime import datetime

import pytest
from msgspec import structs
from pytest import approx

from core_ext.errors import InputError
from core_ext.result import Result
from core_ext.sequence import Repeat
from core_ext.store.audit import Kind, read_record, record_ids
from firmware_app.acquisition.box import NotNowError
from firmware_app.config import Programs, Retention
from firmware_app.sequence.schedule import next_time_of_day
from firmware_app.sync.methods import chosen_methods
from firmware_app.sync.retention import freeable
from hw_sim.vials import RACK

from boxes import DIVERT, with_contacts
from desk_pages import Visitor
from harness import wait_for
from reported import sign
from sequence_lab import Run, begin, qc, sample, standards


def vials(view):
    return [int(line.vial) for line in view.past if line.run_id]


def test_brackets_follow_a_drifting_detector_and_the_desk_gets_the_same_numbers(open_lab, rig):
    # The internal standard does not fade as the compound does, so only the brackets can help.
    lab = open_lab(prelude="gc.fading[:2] = 0.02, 0.026")
    run = begin(lab, [*standards(update="bracket", interval=1), sample(5), sample(6, dilution=0.5)])
    run.until(lambda view: any(line.provisional and line.vial == "5" for line in view.past))
    assert list(freeable(lab.store, Retention(keep_runs=0), None)) == []
    view = run.rests()
    assert (view.state, vials(view)) == ("complete", [2, 4, 5, 2, 4, 6, 2, 4])
    assert [(line.verdict, line.provisional) for line in view.past] == [("pass", False)] * 8
    final = [run.amount(view.past[n]) for n in (2, 5)]
    assert final == approx([62.5, 70], rel=0.004)
    with lab.store.reading() as db:
        first = read_record(db, record_ids(db, Kind.RESULT, view.past[2].run_id)[0], Result)
    assert "close its bracket" in first.provisional
    assert first.analysis.findings[1].amount == approx(62.5 * 0.994**1.5, rel=0.005)

    assert lab.status().method.calibration == view.closings[-1].calibration
    assert (
        chosen_methods(lab.store, lab.box.config, lab.setup.methods)[0].calibration_id
        == view.closings[-1].calibration
    )

    rig.around(lab)
    rig.sync("pull")

    def at_the_desk():
        shown = (
            json.loads(rig.desk.command("show", view.past[n].run_id, "--format", "json"))
            for n in (2, 5)
        )
        return [each["analysis"]["findings"][1]["amount"] for each in shown]

    assert "New results: 8." in rig.desk.command(
        "reprocess", "--sequence", run.id[:8], "--reason", "again"
    )
    assert at_the_desk() == final
    assert "PASS" in rig.desk.command("sequences", run.id[:8])
    assert "Verdict: PASS" in rig.desk.command("summary", "--sequence", run.id[:8])
    assert (
        len(json.loads(rig.desk.command("runs", "--sequence", run.id[:8], "--format", "json"))) == 8
    )
    # The standards turn out to have been diluted by half, and then to need heights.
    for line in view.past:
        if line.type == "standard":
            rig.desk.command(
                "reprocess", line.run_id, "--detail", "dilution=2", "--reason", "diluted"
            )
    rig.desk.command("reprocess", "--sequence", run.id, "--reason", "corrected")
    assert at_the_desk() == approx([each / 2 for each in final])
    (path := rig.stick / "new.toml").write_text(
        'compounds = [{ name = "IS", rt_min = 0.205, amount = 80 },'
        ' { name = "A", rt_min = 0.441, levels = [250, 2000], response = "height",'
        ' internal_standard = "IS" }]'
    )
    rig.desk.command("reprocess", "--sequence", run.id, "--method", path, "--reason", "heights")
    assert at_the_desk() == approx([5 * each for each in final], rel=0.005)
    by_height = at_the_desk()
    rig.desk.command("reprocess", "--sequence", run.id, "--reason", "with the same method")
    assert at_the_desk() == by_height
    # From the pages, the standards get their strength back and the sequence is done again.
    desk = Visitor(rig.desk.app())
    neat = {line.run_id: {"dilution": ""} for line in view.past if line.type == "standard"}
    samples = [line.run_id for line in view.past if line.type != "standard"]
    sign(rig.desk.store, samples[0])
    ticked = neat | {run_id: {} for run_id in samples}
    done = desk.process(ticked, method=desk.get("methods")[0]["id"], sequence=run.id)
    assert "is approved" in done["notes"][-1]
    assert at_the_desk() == approx([by_height[0], 2 * by_height[1]])
    only = desk.process({samples[1]: {}}, method=desk.get("methods")[0]["id"], sequence=run.id)
    assert only["results"] == 1
    for query, is_found in [({"compound": "IS"}, True), ({"text": "nothing"}, False)]:
        assert (run.id in desk.page("/sequences", **query)) == is_found
    for shown in ("samples", "compounds", "peaks", "overlay", "process"):
        assert "Injections" in desk.page("/batch", sequence=run.id, view=shown)
    rig.desk.command("verify", "--recompute")


def test_a_failing_qc_is_reinjected_and_then_stops_the_sequence(open_lab):
    lab = open_lab()
    rules = [{"on": "qc", "action": "reinject", "then": "stop"}]
    view = begin(lab, [*standards(), qc(7), qc(9), sample(5)], rules=rules).rests()
    assert (view.state, vials(view), lab.alerts()) == ("stopped", [2, 4, 7, 9, 9], ["QC failed"])
    assert [line.verdict for line in view.past[2:]] == ["pass", "fail", "fail"]
    assert "accuracy_pct of A is 80" in view.reason or "accuracy_pct of A is 79.9" in view.reason
    assert [(line.vial, line.state) for line in view.upcoming] == [("5", "not run")]
    assert lab.status().method.calibration is None


def test_with_no_rule_a_failed_test_pauses_and_a_high_sample_raises_an_alarm(open_lab):
    lab = open_lab()
    run = begin(lab, [*standards(), sample(11), qc(9), sample(5)])
    assert vials(run.rests("paused")) == [2, 4, 11, 9]
    assert lab.alerts() == ["concentration failed", "QC failed"]
    run.do("resume")
    assert vials(run.rests()) == [2, 4, 11, 9, 5]


def test_goto_is_bounded_and_the_shutdown_method_runs(open_lab):
    lab = open_lab(
        {
            "compounds": [
                {"name": "IS", "rt_min": 0.205, "amount": 80},
                {"name": "A", "rt_min": 0.441, "calibrated_as": "IS", "relative_response": 2.5},
            ]
        }
    )
    wash = {
        "name": "wash",
        "duration_s": 5,
        "storage_rate_hz": 2,
        "timetable": [{"type": "relay", "relay": "divert", "time_min": 0.02}],
    }
    rule = {
        "on": "concentration",
        "result": "above",
        "action": "goto",
        "row": 1,
        "then": "shutdown",
    }
    rows = [sample(5), sample(11, rules=[rule]), sample(6)]
    run = begin(lab, rows, shutdown_method="wash", methods={"wash": wash})
    view = run.rests()
    assert [line.sample for line in view.past] == [
        "vial 5",
        "vial 11",
        "vial 5",
        "vial 11",
        "Shutdown",
    ]
    assert (view.state, run.result(view.past[-1]).channels[0].points) == ("stopped", 10)
    assert [level for _, level in lab.changes(DIVERT)] == [1, 0]


def test_a_failed_calibration_is_injected_again_and_a_scattered_test_aborts(open_lab):
    lab = open_lab()
    swapped = [sample(4, type="standard", level=1), sample(2, type="standard", level=2), sample(5)]
    view = begin(
        lab, swapped, rules=[{"on": "calibration", "action": "reinject", "then": "stop"}]
    ).rests()
    assert (vials(view), lab.alerts()) == ([4, 2, 4, 2], ["calibration failed"])
    lab.close()
    limits = [{"figure": "area", "compound": "A", "types": ["suitability"], "max_rsd_pct": 1}]
    lab = open_lab({"limits": limits}, prelude="gc.fading[1] = 0.05")
    rows = [sample(3, type="suitability", injections=2), sample(5)]
    view = begin(lab, rows, rules=[{"on": "suitability", "action": "abort"}]).rests()
    assert (view.state, vials(view), lab.status().instruments[0].halted) == (
        "aborted",
        [3, 3],
        True,
    )
    assert view.closings[0].checks[0].value == approx(100 * 0.05 / 2**0.5 / 0.975, rel=0.02)


def test_a_duplicate_and_a_spike_are_held_against_their_sample(open_lab):
    limits = [
        {"figure": "duplicate_difference_pct", "max": 2},
        {"figure": "recovery_pct", "min": 95, "max": 105},
    ]
    rows = [
        *standards(),
        sample(9),
        sample(5, type="duplicate"),
        sample(12, type="spike", amount=50),
    ]
    view = begin(open_lab({"limits": limits}), rows).rests()
    assert [line.verdict for line in view.past[3:]] == ["fail", None]
    assert "duplicate_difference_pct" in view.past[3].note


def test_steering_a_sequence(open_lab):
    lab = open_lab()
    rows = [*standards(), sample(5), sample(6), sample(9)]
    run = begin(lab, rows, wait_s=20)
    run.recording(1)
    run.do("pause")
    # Two vials in a run's time would need the pause to come very late.
    done = len(run.rests("paused").past)
    assert done in (1, 2)
    for refused in (lambda: lab.start(5), lambda: lab.arm(5), lambda: begin(lab, rows)):
        with pytest.raises(NotNowError, match="sequence has the instrument"):
            refused()
    run.do("add_priority", sample(10, dilution=3))
    with pytest.raises(InputError, match=r"row 1: vial 2 .* has been reached"):
        run.sequencer.edit(run.id, {**run.view.sequence, "rows": rows[1:]}, "tester", "why")
    with pytest.raises(InputError, match="row 4: vial: valve selector has 1 to 12"):
        run.sequencer.edit(
            run.id, {**run.view.sequence, "rows": [*rows[:3], sample(13)]}, "tester", "why"
        )
    edited = [*rows[:2], sample(12), *rows[3:], sample(7)]
    run.sequencer.edit(run.id, {**run.view.sequence, "rows": edited}, "tester", "why")
    assert [int(line.vial) for line in run.view.upcoming] == [4, 10, 12, 6, 9, 7][done - 1 :]
    run.do("resume")
    run.recording(4)
    run.do("pause")
    view = run.rests("paused")
    with pytest.raises(NotNowError, match="moved on"):
        run.sequencer.skip(run.id, "tester", view.revision - 1)
    run.do("skip")
    run.do("reinject")
    run.do("resume")
    run.recording(len(view.past) + 2)
    run.do("stop")
    ended = run.rests()
    assert (ended.state, ended.past[len(view.past)].state) == ("stopped", "skipped")
    assert (ended.past[len(view.past) + 1].vial, ended.past[len(view.past) + 1].attempt) == (
        view.past[-1].vial,
        2,
    )
    assert run.amount(ended.past[2]) == approx(3 * RACK[9], rel=0.01)
    run.assert_labels_are_true()
    lab.assert_sound()


def test_an_abort_ends_the_run_and_the_sequence_and_a_new_one_can_start(open_lab):
    lab = open_lab(duration_s=9000)
    run = begin(lab, [sample(5), sample(6)], load_relay="divert", load_s=7)
    run.recording(1)
    run.do("abort")
    view = run.rests()
    assert (view.state, [line.state for line in view.past]) == ("aborted", ["stopped"])
    begin(lab, [sample(6)], load_relay="divert", load_s=7).recording(1)
    (on, _), (off, _) = lab.changes(DIVERT)
    assert off - on >= 7


def test_an_edit_does_not_undo_one_that_it_has_not_seen(open_lab):
    run = begin(open_lab(), [sample(5)], start=False)
    seen = run.view
    run.sequencer.edit(run.id, seen.sequence | {"wait_s": 5}, "one", "longer", seen.edition)
    with pytest.raises(NotNowError, match="edited the sequence meanwhile"):
        run.sequencer.edit(run.id, seen.sequence | {"name": "x"}, "other", "name", seen.edition)
    assert run.view.sequence["wait_s"] == 5


def test_a_stray_start_does_not_leave_the_loop_filling(open_lab):
    # The autosampler takes the load relay for its ready line.
    prelude = f"gc.autosampler._ready_pin = {DIVERT}"
    lab = open_lab(duration_s=9000, prelude=prelude, wiring=with_contacts(always_armed=True))
    run = begin(lab, [sample(5)], load_relay="divert", load_s=9000)
    run.until(lambda view: view.unidentified)
    wait_for(lambda: not lab.level(DIVERT))
    assert (lab.status().state, run.view.state) == ("running", "asking")


def test_a_jammed_valve_times_out_and_no_sample_is_spent(open_lab):
    lab = open_lab(prelude="gc.selector.jammed = True")
    view = begin(lab, [sample(5)], ready_timeout_s=30).rests("paused")
    assert (view.past, "not ready" in lab.alerts()) == ([], True)
    assert "selector is not at 5" in view.reason


def test_a_repeat_keeps_its_period_and_its_calibration(open_lab):
    lab = open_lab()
    begin(lab, standards()).rests()
    first = begin(lab, [sample(5)], repeat={"every_min": 2.5, "rounds": 2})
    last = wait_for(lambda: (each := lab.status().instruments[0].sequence).round == 2 and each)
    second = Run(lab, last.id)
    assert second.amount(second.rests().past[0]) == approx(62.5, rel=0.01)
    assert (first.view.state, lab.status().instruments[0].sequence.id) == ("complete", second.id)
    times = [at for at, _ in lab.changes("injection 0")]
    assert times[3] - times[2] > 100


def test_times_of_day():
    repeat = Repeat(at=("6:00", "18:30"))
    for now, due in (("05:59", "01T06:00"), ("06:00", "01T18:30"), ("23:00", "02T06:00")):
        moment = next_time_of_day(repeat, datetime.fromisoformat(f"2030-01-01T{now}").timestamp())
        assert moment == datetime.fromisoformat(f"2030-01-{due}").timestamp()


def test_programs_of_the_configuration_get_the_facts_as_text_and_a_time_limit(open_lab, tmp_path):
    noting = (
        sys.executable,
        "-c",
        f"import sys; open({str(tmp_path / 'said')!r}, 'a').write(sys.stdin.read() + '\\n')",
    )
    lab = open_lab()
    lab.box.config = structs.replace(
        lab.box.config, programs=Programs(before_run=noting, after_run=noting)
    )
    begin(lab, [{"sample": "$(touch x); a", "vial": 5}]).rests()
    before, after = map(json.loads, (tmp_path / "said").read_text().splitlines())
    assert (before["sample"]["name"], after["run"]["state"]) == ("$(touch x); a", "complete")
    lab.box.config = structs.replace(
        lab.box.config, programs=Programs(before_run=("sleep", "60"), time_limit_s=0.1)
    )
    view = begin(lab, [sample(5)], rules=[{"on": "hardware", "action": "stop"}]).rests()
    assert (view.state, view.past, "did not end within 0.1 s" in view.reason) == (
        "stopped",
        [],
        True,
    )
