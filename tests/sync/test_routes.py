"""What must hold by pull, by push and by bundle alike."""

import itertools
import json
import sqlite3
from contextlib import closing

import pytest

from core_ext.errors import FreedError, StoreError, SyncError
from core_ext.run import RunState
from core_ext.store import change_log
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun
from firmware_app.sync import outpost
from firmware_app.sync.retention import free_run

from fleet_rig import ROUTES
from stored_runs import add_run, append, begin, damage_record, seal, tamper

by_each_route = pytest.mark.parametrize("route", ROUTES)


def log_of(party, origin):
    query = """
        SELECT hash, entries.body, records.body FROM entries JOIN records ON id = record_id
        WHERE origin = ? ORDER BY counter
    """
    with party.store.reading() as db:
        return db.execute(query, [origin.store.id]).fetchall()


def states(party):
    return {run.sample: run.state for run in party.runs()}


@by_each_route
def test_the_whole_log_arrives_once(rig, route):
    box, desk = rig.box, rig.desk
    rig.sync(route)
    first = add_run(box.store, "first")
    assert box.unsynced() == {first}
    for _ in range(2):
        rig.sync(route)
    add_run(box.store, "second")
    rig.sync(route)
    assert log_of(desk, box) == log_of(box, box)
    assert (desk.sound_runs(), box.unsynced(), desk.topics(box)) == (box.runs(), set(), [])
    (known,) = json.loads(desk.command("boxes", "--format", "json"))
    assert (known["name"], known["route"], known["backlog_runs"]) == ("box", route, 0)


def test_routes_can_be_mixed_and_an_old_bundle_can_come_late(rig):
    box, desk = rig.box, rig.desk
    add_run(box.store)
    box.command("bundle", rig.stick)
    for route in itertools.chain(ROUTES, reversed(ROUTES)):
        add_run(box.store)
        rig.sync(route)
    assert "new records: 0" in desk.command("bundle", rig.stick)
    assert log_of(desk, box) == log_of(box, box)
    assert (len(desk.sound_runs()), len(desk.boxes()), desk.topics(box)) == (7, 1, [])


@by_each_route
def test_two_boxes_and_two_desks(rig, route):
    boxes, desks = [rig.box, rig.new_box("other")], [rig.desk, rig.new_desk("other desk")]
    for box in boxes:
        add_run(box.store)
        for desk in desks:
            rig.sync(route, box, desk)
    assert desks[0].sound_runs() == desks[1].sound_runs() == boxes[1].runs() + boxes[0].runs()


@by_each_route
@pytest.mark.parametrize("runs_since", [0, 4])
def test_a_restored_or_cloned_box_starts_a_branch_and_nothing_is_skipped(rig, route, runs_since):
    box, desk = rig.box, rig.desk
    box.link_to(desk)
    expected = {add_run(box.store)}
    shared = len(log_of(box, box))
    restored = rig.new_box("restored", copy_of=box)
    expected |= {add_run(box.store), add_run(box.store)}
    rig.sync(route)
    expected |= {add_run(restored.store) for _ in range(runs_since)}
    rig.sync(route, restored)
    # From now on they are clones, and both go on.
    for each in (restored, box, restored):
        expected.add(add_run(each.store))
        rig.sync(route, each)
        assert each.unsynced() == set()
    assert {run.id for run in desk.sound_runs()} == expected
    (notice,) = desk.notices(box)
    assert f"after entry {shared}," in notice.text


def test_a_backup_made_in_mid_run_does_not_replace_the_whole_run(rig):
    run_id = begin(rig.box.store)
    append(rig.box.store, run_id, [0.0] * 100)
    restored = rig.new_box("restored", copy_of=rig.box)
    append(rig.box.store, run_id, [0.0] * 500, 100)
    for box, state in ((rig.box, RunState.COMPLETE), (restored, RunState.INTERRUPTED)):
        seal(box.store, run_id, state)
        process_run(box.store, run_id)
        rig.sync("pull", box)
    assert rig.desk.sound_runs() == rig.box.runs()
    assert run_id[:8] in rig.desk.command("runs", "--state", "complete")
    with rig.desk.store.reading() as db:
        assert StoredRun(db, run_id).result().channels[0].points == 600


@by_each_route
def test_a_restored_archive_gets_back_what_it_lost(rig, route):
    box = rig.box
    add_run(box.store)
    rig.sync(route)
    restored = rig.new_desk("restored", copy_of=rig.desk)
    add_run(box.store)
    rig.sync(route)
    rig.sync(route, desk=restored)
    assert restored.sound_runs() == box.runs()
    # The first bundle is made for no archive in particular, and is refused aloud instead.
    assert restored.topics(box) == ([] if route == "bundle" else ["archive went back"])


RECORD = "id = (SELECT record_id FROM entries WHERE {})"
DAMAGE = {
    "trace": f"UPDATE records SET body = flipped(body) WHERE {RECORD}",
    "lost trace": f"DELETE FROM records WHERE {RECORD}",
    "entry": "UPDATE entries SET body = flipped(body) WHERE {}",
    "lost entry": "DELETE FROM entries WHERE {}",
}


@pytest.mark.parametrize(
    ("route", "harm"),
    [*itertools.product(ROUTES, ["trace"]), *(("pull", h) for h in list(DAMAGE)[1:])],
)
def test_a_corrupt_run_holds_up_no_other_and_a_backup_mends_it(rig, route, harm):
    box, desk = rig.box, rig.desk
    box.link_to(desk)
    add_run(box.store, "before")
    bad = add_run(box.store, "bad")
    backup = rig.new_box("backup", copy_of=box)
    add_run(box.store, "after")
    tamper(box.store, DAMAGE[harm].format("subject = ? AND kind = 'chunk'"), bad)
    rig.sync(route)
    assert desk.topics(box) == ["damaged on the box"]
    assert states(desk) == {"before": "complete", "bad": "damaged", "after": "complete"}
    assert any("damaged on the box" in problem for problem in desk.problems())
    assert not free_run(box.store, bad, archives=1)
    if harm != "lost entry":
        assert box.unsynced() == {bad}
        assert bad in desk.notices(box)[0].text
        assert [entry.level for entry in box.logbook() if bad[:8] in entry.text] == ["alert"]
    with desk.store.reading() as db, pytest.raises(StoreError):
        StoredRun(db, bad).channel(0)
    backup.command("bundle", rig.stick, "--all")
    desk.command("bundle", rig.stick)
    assert {run.state for run in desk.sound_runs()} == {"complete"}


def test_a_ruined_page_of_the_database_holds_up_no_other_run(rig):
    box = rig.box
    add_run(box.store, "bad", duration_s=3000)
    add_run(box.store, "good")
    box.store.shrink()
    with closing(sqlite3.connect(box.store.path)) as db:
        (size,) = db.execute("PRAGMA page_size").fetchone()
        (trace,) = db.execute("SELECT body FROM records ORDER BY length(body) DESC").fetchone()
    data = bytearray(box.store.path.read_bytes())
    page = data.index(trace[len(trace) // 2 :][:64]) // size * size
    # It begins with the number of the record's next page.
    data[page : page + size] = b"\xff" * size
    box.store.path.write_bytes(data)
    rig.sync("pull")
    assert states(rig.desk) == {"bad": "damaged", "good": "complete"}


def test_a_damaged_header_still_leaves_its_run_in_the_list(rig):
    run_id = add_run(rig.box.store)
    damage_record(rig.box.store, "run")
    with pytest.raises(SyncError, match="damaged on the box"):
        rig.desk.command("sync", rig.box.url, "--once")
    assert [(run.id, run.state) for run in rig.desk.runs()] == [(run_id, "damaged")]


@by_each_route
def test_a_desk_that_comes_after_retention_is_told_and_gets_the_rest(rig, route):
    box, late = rig.box, rig.new_desk("late")
    freed, kept = add_run(box.store, "freed"), add_run(box.store, "kept")
    backup = rig.new_box("backup", copy_of=box)
    rig.sync("pull")
    assert free_run(box.store, freed, archives=1)
    for desk in (rig.desk, late):
        rig.sync(route, desk=desk)
    assert [run.trace_freed for run in rig.desk.sound_runs()] == [False, False]
    assert [run.trace_freed for run in late.sound_runs()] == [False, True]
    assert (rig.desk.topics(box), late.topics(box), box.unsynced()) == ([], ["traces freed"], set())
    assert "retention had freed it: 1" in late.command("verify")
    with late.store.reading() as db:
        assert len(StoredRun(db, kept).channel(0).signal) == 600
        assert len(StoredRun(db, freed).result().channels[0].peaks) == 1
        with pytest.raises(FreedError):
            StoredRun(db, freed).channel(0)
    rig.pull(backup, late, from_start=True)
    assert late.sound_runs() == rig.desk.runs()


@pytest.mark.parametrize("route", ["pull", "push"])
@pytest.mark.parametrize(("years", "words"), [(-50, "behind"), (10, "ahead of")])
def test_a_wrong_clock_is_told_once_and_changes_no_order(rig, route, years, words, monkeypatch):
    class WrongClock:
        time = staticmethod(lambda real=outpost.time.time: real() + years * 365 * 86_400)

    monkeypatch.setattr(outpost, "time", WrongClock)
    for _ in range(2):
        add_run(rig.box.store)
        rig.sync(route)
    (notice,) = rig.desk.notices(rig.box)
    assert f"{abs(years) * 365} days {words}" in notice.text
    assert rig.desk.sound_runs() == rig.box.runs()


@by_each_route
def test_a_later_sync_format_is_refused_with_advice(rig, route, monkeypatch):
    add_run(rig.box.store)
    monkeypatch.setattr(outpost, "BATCH_FORMAT", change_log.BATCH_FORMAT + 1)
    if route == "bundle":
        rig.box.command("bundle", rig.stick)
        with pytest.raises(SyncError, match="could not be read whole"):
            rig.desk.command("bundle", rig.stick)
    else:
        with pytest.raises(SyncError, match="upgrade the desk"):
            rig.sync(route)
    assert (rig.desk.runs(), len(rig.box.unsynced())) == ([], 1)


@pytest.mark.parametrize(
    "sql",
    [
        DAMAGE["trace"],
        DAMAGE["lost trace"],
        DAMAGE["entry"],
        "UPDATE entries SET hash = 'rot', subject = 'rot' WHERE {}",
    ],
)
def test_damage_in_the_archive_is_mended_from_the_box(rig, sql):
    add_run(rig.box.store)
    rig.sync("pull")
    tamper(rig.desk.store, sql.format("kind = 'chunk'"))
    assert rig.desk.problems()
    assert "new records: 1" in rig.desk.command("sync", rig.box.url, "--from-start")
    assert (rig.desk.sound_runs(), rig.desk.topics(rig.box)) == (rig.box.runs(), ["mended"])


def test_an_archive_that_has_lost_its_last_entry_goes_on(rig):
    add_run(rig.box.store)
    rig.sync("pull")
    tamper(rig.desk.store, "DELETE FROM entries WHERE kind = 'result'")
    add_run(rig.box.store)
    rig.sync("pull")
    assert rig.desk.sound_runs() == rig.box.runs()


@by_each_route
def test_a_box_that_can_store_nothing_still_gets_its_runs_out(rig, route, monkeypatch):
    def full(*_):
        raise StoreError("database or disk is full")

    for _ in range(2):
        add_run(rig.box.store)
        rig.sync(route)
        monkeypatch.setattr(outpost.receipts, "record", full)
    assert (rig.desk.sound_runs(), len(rig.box.unsynced())) == (rig.box.runs(), 1)


def test_each_desk_is_told_its_own_backlog(rig):
    second = rig.new_desk("second")
    for desk in (second, rig.desk, rig.desk):
        add_run(rig.box.store)
        rig.sync("pull", desk=desk)
    add_run(rig.box.store)
    desks = (second, rig.desk)
    assert [rig.box.outpost.greeting(desk.store.id).unsynced for desk in desks] == [3, 1]
