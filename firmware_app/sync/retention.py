"""Freeing the traces of old runs that archives have confirmed. Everything else of a run stays."""

import time
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Kind, add_record, wall_time
from core_ext.store.database import Store
from core_ext.store.receipts import confirming_archives
from core_ext.store.runs import StoredRun
from core_ext.store.sequences import runs_still_needed
from firmware_app.config import Retention

_DAY_S = 86_400
_MOST_HEADERS_READ = 1000


class Tombstone(Struct, frozen=True):
    run_sha256: str
    # Those that had confirmed it.
    archives: list[str]


def freeable(store: Store, rules: Retention, clock_synced: bool | None) -> Iterator[str]:
    """The runs that are old enough, oldest first. Whether they are confirmed is not yet known."""
    query = """
        SELECT run_id FROM catalogue JOIN identity ON origin = store WHERE position <= ?
        AND NOT EXISTS (SELECT 1 FROM entries WHERE subject = run_id AND kind = ?)
        ORDER BY position
    """
    with store.reading() as db:
        last = min(_last_by_count(db, rules), _last_by_age(db, rules, clock_synced))
        found = db.execute(query, [last, Kind.TOMBSTONE]).fetchall()
        needed = runs_still_needed(db)
    return (run_id for (run_id,) in found if run_id not in needed)


def _last_by_count(db: Database, rules: Retention) -> int:
    query = "SELECT position FROM catalogue ORDER BY position DESC LIMIT 1 OFFSET ?"
    return int((db.execute(query, [rules.keep_runs or 0]).fetchone() or [0])[0])


def _last_by_age(db: Database, rules: Retention, clock_synced: bool | None) -> float:
    """Only dates from a time server count. A run before an old enough one is older still."""
    if rules.keep_days is None:
        return float("inf")
    before = wall_time(max(0.0, time.time() - rules.keep_days * _DAY_S))
    query = "SELECT position, run_id FROM catalogue WHERE started_at <= ? ORDER BY 1 DESC LIMIT ?"
    for position, run_id in db.execute(query, [before, _MOST_HEADERS_READ]) if clock_synced else ():
        with suppress(StoreError):
            if StoredRun(db, run_id).header.clock_synced:
                return int(position)
    return 0


def free_run(store: Store, run_id: str, archives: int) -> bool:
    """False unless it is finished, and so many archives have confirmed all of it."""
    with store.reading() as db:
        if _tombstone(db, run_id, archives) is None:
            return False
    with store.writing() as db:
        # Again under the lock: an archive may just have taken its word back.
        if (tombstone := _tombstone(db, run_id, archives)) is None:
            return False
        body = msgspec.json.encode(tombstone)
        add_record(db, Kind.TOMBSTONE, run_id, body, reason="retention freed the trace")
        db.execute(
            "DELETE FROM records"
            " WHERE id IN (SELECT record_id FROM entries WHERE subject = ? AND kind = ?)",
            [run_id, Kind.CHUNK],
        )
    with suppress(OSError):
        for plot in (store.folder / "plots").glob(f"{tombstone.run_sha256}-*"):
            plot.unlink()
    return True


def _tombstone(db: Database, run_id: str, archives: int) -> Tombstone | None:
    if len(confirming := confirming_archives(db, run_id)) >= archives:
        with suppress(StoreError):
            run = StoredRun(db, run_id)
            # A receipt says nothing of a chunk whose entry is lost.
            if run.seal and run.result() and run.has_every_chunk_entry():
                return Tombstone(run.seal.sha256, confirming)
    return None
