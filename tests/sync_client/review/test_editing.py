import numpy as np
import pytest
from pytest import approx

from core_ext.overview import extremes
from core_ext.store.audit import Kind, add_record, own_head
from core_ext.store.recomputation import recompute
from core_ext.store.signatures import LockedError
from core_ext.store.verification import verify
from sync_client.cli import peakdesk

from desk_pages import ASSAY, PASSWORD, SLOPE, Visitor, logged_in
from fleet_rig import run as run_command
from stored_runs import add_run


def peaks_of(review):
    return review["channels"][0]["result"]["peaks"]


def naming(at_min, to):
    return {"type": "name_peak", "at_min": at_min, "to": to}


def test_a_trial_stores_nothing_and_a_saving_makes_a_revision(desk, store):
    run_id = desk.add((60, 100), (120, 20))
    with store.reading() as db:
        before = own_head(db)
    method = {"name": "strict", "integration": {"min_area": 50}}
    tried = desk.post(f"runs/{run_id}/trials", method=method)
    assert [peak["area"] for peak in peaks_of(tried)] == [approx(100, rel=0.005)]
    assert (tried["method_revision"], len(peaks_of(desk.review(run_id)))) == (None, 2)
    with store.reading() as db:
        assert own_head(db) == before

    assert "reason" in desk.refused(
        f"runs/{run_id}/results", 400, parent=desk.latest(run_id), reason=" ", method=method
    )
    saved = desk.save(run_id, "only the large one", method=method)
    assert (saved["revision"], saved["method_revision"]["name"]) == (2, "strict")
    assert saved["revisions"][1]["reason"] == "only the large one"
    assert peaks_of(saved) == peaks_of(tried)
    assert len(peaks_of(desk.review(run_id, revision=1))) == 2

    assert len(peaks_of(desk.save(run_id, "back again", revision=1))) == 2
    with store.reading() as db:
        assert (recompute(db).same, recompute(db).differences) == (3, [])


def test_a_restored_revision_has_the_number_that_it_showed(desk):
    method, calibration, _ = desk.calibrated()
    run_id = desk.add((60, 250), seed=9)
    desk.process({run_id: {}}, method=method, calibration=calibration)
    desk.save(run_id, details={"dilution": "10"})
    assert desk.amount(run_id) == approx(250, rel=0.002)
    restored = desk.save(run_id, revision=2)
    assert (restored["sample"]["dilution"], restored["cautions"]) == (None, [])
    assert desk.amount(run_id) == approx(25, rel=0.002)


def test_a_lowered_baseline_adds_its_rectangle_and_the_comparison_says_so(desk):
    run_id = desk.add((60, 100), level=5)
    line = {"start_min": 0.8, "end_min": 1.2, "start_level": 4, "end_level": 4}
    saved = desk.save(run_id, edits={"UV": [{"type": "move_baseline", **line}]})
    assert peaks_of(saved)[0]["area"] == approx(100 + 24, rel=0.002)
    page = desk.page(f"/runs/{run_id}/compare", first=1, second=2)
    assert "move_baseline from 0.8 to 1.2 min" in page
    assert ">+24." in page
    assert "do not differ" in desk.page(f"/runs/{run_id}/compare", first=2, second=2)
    assert "has 2, not 3" in desk.page(f"/runs/{run_id}/compare", 400, first=3)


def test_two_people_cannot_overwrite_each_other(desk, store):
    run_id = desk.add((60, 100), (120, 20))
    ann, bo = (logged_in(store, desk, name, "operator") for name in ("Ann", "Bo"))
    seen = ann.latest(run_id)
    bo.save(run_id, "not a peak", edits={"UV": [{"type": "delete_peak", "at_min": 2}]})
    late = {"parent": seen, "reason": "mine", "details": {"dilution": "2"}}
    assert "Bo saved revision 2" in ann.refused(f"runs/{run_id}/results", 409, **late)
    orders = [{"id": run_id, "parent": seen}]
    batch = {"runs": orders, "method": ann.method(), "reason": "mine"}
    assert "Bo saved revision 2" in ann.refused("batch/results", 409, **batch)
    review = ann.review(run_id)
    assert (review["revision"], review["sample"]["dilution"]) == (2, None)

    first = ann.get("methods")[0]["id"]
    bo.post("methods", settings=ASSAY | {"duration_s": 5}, parent=first, reason="shorter")
    again = {"settings": ASSAY | {"duration_s": 9}, "reason": "longer"}
    assert "Bo saved revision 2" in ann.refused("methods", 409, parent=first, **again)
    assert "assay already" in ann.refused("methods", 400, **again)


def test_a_renamed_peak_takes_the_compounds_amount(desk):
    method, calibration, _ = desk.calibrated()
    run_id = desk.add((60, 150), (120, 300), seed=9)
    desk.process({run_id: {}}, method=method, calibration=calibration)
    assert desk.amount(run_id) == approx(150 / SLOPE, rel=0.002)

    moved = desk.save(run_id, edits={"UV": [naming(2, "a")]})
    assert moved["channels"][0]["names"] == ["", "A"]
    assert moved["channels"][0]["flags"][1] == ["named_by_hand"]
    assert desk.amount(run_id) == approx(300 / SLOPE, rel=0.002)

    labelled = desk.save(run_id, edits={"UV": [naming(1, "solvent")]})
    assert labelled["channels"][0]["names"] == ["solvent", ""]
    assert desk.amount(run_id) is None

    gone = [naming(2, "A"), {"type": "delete_peak", "at_min": 2}]
    assert "edits[1] (name_peak" in desk.refused(f"runs/{run_id}/trials", 400, edits={"UV": gone})


def test_an_edit_that_a_compound_leaves_behind_is_flagged(desk):
    run_id = desk.add((60, 100), level=5)
    line = {"type": "move_baseline", "start_min": 0.8, "end_min": 1.2, "start_level": 4}
    desk.save(run_id, method=ASSAY, edits={"UV": [line]})
    own = {"name": "A", "rt_min": 1, "channel": "UV", "integration": {"min_area": 1}}
    method = ASSAY | {"compounds": [own]}

    def flags_in(review):
        return next(each["flags"][0] for each in review["channels"] if "A" in each["names"])

    tried = desk.post(f"runs/{run_id}/trials", method=method)
    assert "the edits of UV do not count" in tried["consequences"][0]
    assert "edited_elsewhere" in flags_in(desk.save(run_id, method=method))
    assert "edited_elsewhere" not in flags_in(desk.save(run_id, edits={"UV for A": [line]}))


def test_a_label_needs_no_method_and_leaves_an_unknown_peak_under_its_limit(desk):
    run_id = desk.add((60, 150), (120, 50))
    edits = {"UV": [naming(2, "impurity")]}
    assert desk.save(run_id, edits=edits)["channels"][0]["names"] == ["", "impurity"]
    limit = {"figure": "area_pct", "compound": "unknown", "max": 10}
    assert desk.save(run_id, method=ASSAY | {"limits": [limit]})["verdict"] == "fail"


def test_an_approved_result_is_locked_until_it_is_reopened(desk, store):
    run_id, method = desk.add((60, 100)), desk.method()
    assert "logged in" in desk.sign(run_id, "reviewed").json["error"]
    ann, bo = logged_in(store, desk, "Ann", "manager"), logged_in(store, desk, "Bo", "operator")
    assert "password is wrong" in bo.sign(run_id, "reviewed", password="a guess").json["error"]
    assert bo.sign(run_id, "approved").status_code == 403
    assert bo.sign(run_id, "reviewed").status_code == 201
    assert ann.sign(run_id, "approved", comment="fine").status_code == 201
    signatures = ann.review(run_id)["revisions"][0]["signatures"]
    assert [(s["signer"], s["meaning"]) for s in signatures] == [
        ("Bo", "reviewed"),
        ("Ann", "approved"),
    ]
    assert [run["id"] for run in ann.get("runs", standing="approved")] == [run_id]

    change = {"parent": ann.latest(run_id), "reason": "later", "details": {"dilution": "2"}}
    assert "locked" in ann.refused(f"runs/{run_id}/results", 409, **change)
    assert ann.process({run_id: {}}, method=method)["results"] == 0
    with pytest.raises(LockedError):
        run_command(peakdesk, "reprocess", run_id, "--archive", store.folder, "--reason", "why")
    assert len(ann.review(run_id)["revisions"]) == 1

    assert "say why" in ann.sign(run_id, "reopened").json["error"]
    assert ann.sign(run_id, "reopened", comment="wrong dilution").status_code == 201
    approved = ann.latest(run_id)
    later = bo.post(f"runs/{run_id}/results", **change)
    assert later["run"]["standing"] is None
    assert "Revision 1 was approved. The latest, revision 2, is not." in later["cautions"]
    stale = ann.sign(run_id, "approved", results={run_id: approved})
    assert "later revision" in stale.json["error"]
    trail = ann.get("audit", kind="signature", actor="ann")
    assert [line["reason"] for line in trail] == ["reopened: wrong dilution", "approved: fine"]
    with store.reading() as db:
        assert verify(db).problems == []


def test_a_box_cannot_sign_its_own_run(rig):
    run_id = add_run(rig.box.store)
    rig.sync("pull")
    desk = Visitor(rig.desk.app())
    forged = (
        f'{{"result_id":"{desk.latest(run_id)}","result_sha256":"","sample_revision":null,'
        '"meaning":"approved","signer":"Ann","role":"manager","at":""}'
    )
    with rig.box.store.writing() as db:
        add_record(db, Kind.SIGNATURE, run_id, forged.encode(), reason="approved")
    rig.sync("pull")
    assert desk.review(run_id)["run"]["standing"] is None


def test_users_are_managed_from_the_page_and_a_manager_always_stays(desk):
    def user(name, role):
        return {"name": name, "role": role, "new_password": PASSWORD, "repeated": PASSWORD}

    assert "must be a manager" in desk.refused("users", 400, action="add", **user("Bo", "viewer"))
    assert desk.post("users", action="add", **user("Ann", "manager")) == {"Ann": "manager"}
    desk.log_in("Ann")
    assert "wrong" in desk.refused("users", 400, action="add", **user("Bo", "viewer"))
    desk.post("users", action="add", password=PASSWORD, **user("Bo", "viewer"))
    for change in ({"action": "remove"}, {"action": "change", "role": "operator"}):
        assert "a manager" in desk.refused("users", 400, name="Ann", password=PASSWORD, **change)
    typo = {"password": PASSWORD, "new_password": "another one", "repeated": "anothre one"}
    assert "differ" in desk.refused("password", 400, **typo)


@pytest.mark.parametrize("count", [99, 100, 101, 5003, 100_000])
def test_thinning_keeps_every_top_and_bottom(count):
    values = np.random.default_rng(count).normal(size=count)
    spikes = np.linspace(1, count - 2, 9).astype(int)
    values[spikes] = [100, -100] * 4 + [100]
    kept = extremes(values, 100)
    assert {0, count - 1, *spikes} <= set(kept)
    assert len(kept) <= 100


def test_a_zoomed_trace_has_every_point(desk):
    run_id = desk.add((60, 100))
    whole = desk.get(f"runs/{run_id}/trace", channel="UV", points=100)
    part = desk.get(f"runs/{run_id}/trace", channel="UV", points=100, start_min=0.95, end_min=1.05)
    assert (whole["is_whole"], part["is_whole"]) == (False, True)
    assert np.diff(part["time_min"]) == approx(0.1 / 60)
    assert max(whole["signal"]) == max(part["signal"]) == approx(100 / 2 / 2.5066, rel=1e-3)
