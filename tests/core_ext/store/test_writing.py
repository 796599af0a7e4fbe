import subprocess
import sys
import threading

import pytest
from filelock import FileLock, Timeout

from core_ext.errors import StoreError
from core_ext.store.audit import Kind, add_record, own_head
from core_ext.store.verification import verify
from core_ext.store.write_lock import WriteLock

from harness import wait_for

WRITER = """
import sys, pathlib
from core_ext.store.audit import Kind, add_record
from core_ext.store.database import Store
with Store(pathlib.Path(sys.argv[1])) as store:
    for _ in range(40):
        with store.writing() as db:
            add_record(db, Kind.METHOD, "m", b"{}", reason="test")
"""


def test_commits_are_flushed_to_a_write_ahead_log(store):
    with store.writing() as db:
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)
        assert db.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL


def test_a_failed_transaction_leaves_nothing(store):
    def fail_halfway():
        with store.writing() as db:
            add_record(db, Kind.METHOD, "m", b"{}", reason="test")
            db.execute("SELECT nonsense")

    with pytest.raises(StoreError):
        fail_halfway()
    with store.reading() as db:
        assert (own_head(db).counter, verify(db).entries) == (0, 0)


def test_several_processes_keep_one_unbroken_chain(store):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, store.folder]) for _ in range(3)]
    assert [writer.wait(60) for writer in writers] == [0, 0, 0]
    with store.reading() as db:
        assert (own_head(db).counter, verify(db).problems) == (120, [])


def test_the_recorder_goes_before_writers_that_waited_longer(tmp_path):
    order = []

    def write(name):
        with WriteLock(tmp_path).held(priority=name == "recorder"):
            order.append(name)

    def gate_stays_shut():
        try:
            FileLock(tmp_path / "gate.lock").acquire(0.3, poll_interval=0.001).lock.release()
        except Timeout:
            return True
        return False

    writers = [threading.Thread(target=write, args=[n]) for n in ["other"] * 4 + ["recorder"]]
    with WriteLock(tmp_path).held():
        for writer in writers:
            writer.start()
        wait_for(gate_stays_shut)
        assert order == []
    for writer in writers:
        writer.join()
    assert order == ["recorder"] + ["other"] * 4


def test_waiting_for_the_lock_ends_in_a_clear_error(tmp_path):
    impatient = WriteLock(tmp_path, patience_s=0.05)
    with WriteLock(tmp_path).held(), pytest.raises(StoreError, match="another"), impatient.held():
        pass
