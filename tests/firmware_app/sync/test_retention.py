import sqlite3
import time
from contextlib import closing

import pytest
from msgspec import structs

from core_ext.errors import FreedError, InputError
from core_ext.sample import Sample
from core_ext.store.audit import wall_time
from core_ext.store.recording import revise_sample
from core_ext.store.runs import StoredRun
from firmware_app import startup
from firmware_app.config import Retention
from firmware_app.sync.errands import errands
from firmware_app.sync.retention import free_run, freeable
from firmware_app.web.app import create_app

from harness import wait_for
from stored_runs import add_run, append, begin, tamper


def test_only_a_finished_run_that_enough_archives_have_confirmed_is_freed(rig):
    box, second = rig.box, rig.new_desk("second")
    done, running = add_run(box.store, duration_s=6000), begin(box.store)
    append(box.store, running, [0.0] * 40_000)
    assert not free_run(box.store, done, archives=1)
    rig.sync("pull")
    assert not free_run(box.store, running, archives=1)
    assert not free_run(box.store, done, archives=2)
    rig.sync("pull", desk=second)
    with box.store.writing() as db:
        revise_sample(db, done, Sample(name="corrected"), actor="tester", reason="a slip")
    assert not free_run(box.store, done, archives=1)
    for desk in (rig.desk, second):
        rig.sync("pull", desk=desk)
    box.store.shrink()
    size = box.store.path.stat().st_size
    assert free_run(box.store, done, archives=2)
    box.store.shrink()
    # 60,000 points of noise need more than a byte each.
    assert box.store.path.stat().st_size < size - 50_000
    assert (box.problems(), box.unsynced()) == ([], set())
    with box.store.reading() as db, pytest.raises(FreedError):
        StoredRun(db, done).channel(0)
    rig.sync("pull")
    with rig.desk.store.reading() as db:
        assert len(StoredRun(db, done).channel(0).signal) == 60_000


def test_an_archive_that_went_back_takes_its_word_back_before_anything_else(rig):
    restored = rig.new_desk("restored", copy_of=rig.desk)
    run_id = add_run(rig.box.store)
    rig.sync("pull")
    rig.box.meddle = lambda response: (
        response.__class__("") if len(response.data) > 1000 else response
    )
    with pytest.raises(Exception, match="damaged"):
        rig.sync("pull", desk=restored)
    assert not free_run(rig.box.store, run_id, archives=1)


def test_a_tombstone_excuses_no_other_deletion(rig):
    freed, kept = add_run(rig.box.store), add_run(rig.box.store)
    rig.sync("pull")
    free_run(rig.box.store, freed, archives=1)
    rig.sync("pull")
    sql = "DELETE FROM records WHERE id IN (SELECT record_id FROM entries WHERE subject = ? AND kind = ?)"  # noqa: E501
    for party, *what in [
        (rig.box, kept, "chunk"),
        (rig.box, freed, "result"),
        (rig.desk, freed, "chunk"),
    ]:
        with (
            closing(sqlite3.connect(party.store.path)) as db,
            pytest.raises(sqlite3.IntegrityError),
        ):
            db.execute(sql, what)
    tamper(rig.desk.store, sql, freed, "chunk")
    assert "is missing" in rig.desk.problems()[0]


def test_which_runs_are_old_enough(store):
    def run(days_ago, clock_synced):
        started_at = wall_time(time.time() - days_ago * 86_400)
        return begin(store, started_at=started_at, clock_synced=clock_synced)

    # The first seems new and the third old, but no time server had set the clock for them.
    ids = [run(0, False), run(40, True), run(9000, False), run(20, True), run(1, True)]

    def old(clock_synced=True, **rules):
        return list(freeable(store, Retention(**rules), clock_synced))

    assert (old(keep_runs=2), old(keep_runs=0), old(keep_runs=5)) == (ids[:3], ids, [])
    assert (old(keep_days=30), old(keep_days=10), old(keep_days=50)) == (ids[:2], ids[:4], [])
    assert old(keep_days=10, keep_runs=4) == ids[:1]
    assert old(keep_days=10, clock_synced=False) == old(keep_days=10, clock_synced=None) == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[retention]\narchives = 2", "retention: give keep_runs"),
        ("[retention]\nkeep_run = 2", "did you mean `keep_runs`"),
        ("[push]\ninterval_s = 0", "push.interval_s"),
        ("[mqtt]\nhost = 'a'\nca_file = 'b'", "needs tls"),
        ("[mqtt]\nhost = 'a'\nprefix = 'a/#'", "mqtt.prefix"),
        ("[mqtt]\nhost = 'a'\npassword = 'hunter22'", "password_file"),
    ],
)
def test_bad_sync_settings_are_named(tmp_path, text, message):
    (path := tmp_path / "sync.toml").write_text(text)
    with pytest.raises(InputError, match=f"sync.toml: .*{message}") as refusal:
        startup.simulated(1).with_sync_file(path)
    assert "hunter22" not in str(refusal.value)


def test_a_running_box_frees_by_its_rules_and_still_shows_the_results(rig, open_box):
    lab = open_box()
    box, client = rig.around(lab), create_app(lab.box).test_client()
    first, second, _ = (add_run(lab.store) for _ in range(3))
    rig.sync("pull")
    assert lab.box.config.retention is None
    rules = Retention(keep_runs=1, when_free_below_mb=1000)
    lab.box.config = structs.replace(lab.box.config, retention=rules)
    with errands(box.outpost, lab.box, lab.setup.methods, box.url):
        lab.box.station.scribe.drain(30)
        assert not any(run.trace_freed for run in box.runs())
        lab.board.capacity_bytes = 900_000_000
        wait_for(lambda: lab.logbook("traces freed"))
    assert [run.id for run in box.sound_runs() if run.trace_freed] == [second, first]
    for route, status in {"": 200, "/peaks.csv": 200, "/traces": 410, "/trace.csv": 410}.items():
        assert client.get(f"/api/v1/runs/{first}{route}").status_code == status


def test_an_archive_that_is_gone_counts_no_longer(rig):
    box, second = rig.box, rig.new_desk("second")
    run_id = add_run(box.store)
    rig.sync("push")
    rig.sync("pull", desk=second)
    box.command("unpair", box.command("unpair").split()[0])
    assert box.command("archives") == f"{second.store.id}  runs that it lacks: 0\n"
    box.command("archives", "--forget", second.store.id[:8])
    assert (free_run(box.store, run_id, archives=1), box.unsynced()) == (False, {run_id})
