import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
from flask import Response, request
from werkzeug.serving import make_server

from core_ext.run import RunState
from core_ext.store import change_log
from core_ext.store.database import Store
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun, list_runs
from core_ext.store.verification import verify
from firmware_app.web.app import create_app
from sync_client.sync.box_client import BoxClient, SyncError
from sync_client.sync.pull import Forked, pull

from stored_runs import add_run, append, begin, damage_record, seal


class Lab:
    """An archive, and the box's real routes on loopback in front of any store."""

    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.archive = self.store("archive")
        self.meddle = lambda response: response
        self.forks = []

    def store(self, name, copy_of=None):
        if copy_of:
            copy_of.shrink()
            (self._folder / name).mkdir()
            shutil.copy(copy_of.path, self._folder / name)
        return self._stack.enter_context(Store(self._folder / name, create=True))

    def pull(self, store, archive=None):
        app = create_app(
            SimpleNamespace(store=store, config=SimpleNamespace(name="box"), note_sync=bool)
        )
        app.after_request(lambda response: self.meddle(response))
        server = make_server("127.0.0.1", 0, app)
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            with closing(BoxClient(f"127.0.0.1:{server.port}")) as box:
                return pull(box, archive or self.archive, self._note)
        finally:
            server.shutdown()
            thread.join()

    def _note(self, event):
        if isinstance(event, Forked):
            self.forks.append(event.shared.counter)


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as stack:
        yield Lab(tmp_path, stack)


def runs(store):
    with store.reading() as db:
        assert verify(db).problems == []
        return list_runs(db)


def unsynced(store):
    with store.reading() as db:
        return change_log.unsynced_run_ids(db)


def test_runs_arrive_once_with_their_results(lab, store):
    assert lab.pull(store) == 0
    first = add_run(store, "first")
    assert unsynced(store) == {first}
    # The method, and the run's header, sample, chunk, seal and result.
    assert [lab.pull(store), lab.pull(store)] == [6, 0]
    add_run(store, "second")
    assert lab.pull(store) == 5
    assert (runs(lab.archive), unsynced(store), lab.forks) == (runs(store), set(), [])
    with store.reading() as box_db, lab.archive.reading() as desk_db:
        assert StoredRun(desk_db, first).result() == StoredRun(box_db, first).result()


def test_two_boxes_and_two_desks(lab, store):
    other_box, other_desk = lab.store("other box"), lab.store("other desk")
    add_run(store, "a")
    add_run(other_box, "b")
    for box in (store, other_box):
        for archive in (lab.archive, other_desk):
            lab.pull(box, archive)
    assert runs(lab.archive) == runs(other_desk) == runs(other_box) + runs(store)


@pytest.mark.parametrize(
    "harm",
    [lambda data: data[:-50], lambda data: data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]],
    ids=["cut", "flipped"],
)
def test_a_broken_transfer_resumes_inside_a_long_run(lab, store, monkeypatch, harm):
    monkeypatch.setattr(change_log, "BATCH_BYTES", 10_000)
    run_id = add_run(store, duration_s=20_000)

    def meddle(response):
        if request.args.get("counter") == "6":
            response.data = harm(response.data)
        return response

    lab.meddle = meddle
    with pytest.raises(SyncError):
        lab.pull(store)
    assert [run.state for run in runs(lab.archive)] == ["running"]
    assert unsynced(store) == {run_id}
    lab.meddle = lambda response: response
    # Of seven chunks three had arrived; then come the seal and the result.
    assert lab.pull(store) == 6
    assert runs(lab.archive) == runs(store)


def test_a_damaged_record_is_refused_and_what_came_before_is_kept(lab, store):
    add_run(store, "good")
    bad = add_run(store, "bad")
    damage_record(store, "chunk")
    with pytest.raises(SyncError, match=f"chunk record of {bad}"):
        lab.pull(store)
    assert [run.state for run in runs(lab.archive)] == ["running", "complete"]
    assert bad in unsynced(store)


@pytest.mark.parametrize("runs_since", [0, 1, 4])
def test_a_restored_box_starts_a_branch_and_nothing_is_skipped(lab, store, runs_since):
    expected = {add_run(store)}
    restored = lab.store("restored", copy_of=store)
    expected |= {add_run(store), add_run(store)}
    lab.pull(store)
    expected |= {add_run(restored) for _ in range(runs_since)}
    lab.pull(restored)
    # From now on they are clones, and both go on.
    for box in (restored, store, restored):
        expected.add(add_run(box))
        lab.pull(box)
    assert {run.id for run in runs(lab.archive)} == expected
    assert lab.forks == [6]


def test_a_backup_made_in_mid_run_does_not_replace_the_whole_run(lab, store):
    run_id = begin(store)
    append(store, run_id, [0.0] * 100)
    restored = lab.store("restored", copy_of=store)
    append(store, run_id, [0.0] * 500, 100)
    for box, state in ((store, RunState.COMPLETE), (restored, RunState.INTERRUPTED)):
        seal(box, run_id, state)
        process_run(box, run_id)
        lab.pull(box)
    assert runs(lab.archive) == runs(store)
    with lab.archive.reading() as db:
        assert StoredRun(db, run_id).result().channels[0].points == 600


def test_syncs_at_the_same_time_add_everything_once(lab, store, monkeypatch):
    monkeypatch.setattr(change_log, "BATCH_BYTES", 1)
    for _ in range(4):
        add_run(store)
    with ThreadPoolExecutor(3) as pool:
        assert sum(pool.map(lab.pull, [store] * 3)) == 21
    assert (runs(lab.archive), lab.forks) == (runs(store), [])


@pytest.mark.parametrize(
    ("answer", "message"),
    [("<html>Log in to the guest network</html>", "not a Peakbox"), ('{"format": 2}', "upgrade")],
)
def test_an_answer_that_is_not_ours(lab, store, answer, message):
    lab.meddle = lambda _: Response(answer)
    with pytest.raises(SyncError, match=message):
        lab.pull(store)


def test_a_box_is_not_its_own_archive(lab, store):
    with pytest.raises(SyncError, match="own data"):
        lab.pull(store, store)
