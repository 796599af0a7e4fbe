"""A store's log as batches, and the cursors of those who read it."""

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import (
    Cursor,
    Entry,
    Kind,
    add_record,
    branch_ending_at,
    decoded,
    insert,
    move_branch,
    own_head,
    sha256,
)

BATCH_FORMAT = 1
BATCH_MEDIA_TYPE = "application/vnd.peakbox.batch"
BATCH_ENTRIES = 500
# A batch ends with the record that takes it past this, so a poor link loses little when it drops.
BATCH_BYTES = 500_000
_SYNCED_KINDS = (Kind.SEAL, Kind.RESULT, Kind.SAMPLE)


class CursorMismatchError(StoreError):
    """The log holds no such entry: the store was restored or cloned since the cursor was made."""


class Change(Struct, frozen=True, array_like=True):
    hash: str
    entry: bytes
    record: bytes


class Batch(Struct, frozen=True, kw_only=True):
    format: int
    after: Cursor
    changes: list[Change]


class Greeting(Struct, frozen=True, kw_only=True):
    """Who a store is, and where its log ends."""

    format: int
    name: str
    head: Cursor


class Receipt(Struct, frozen=True, kw_only=True):
    """An archive's word that it has committed the log up to a cursor."""

    archive: str
    cursor: Cursor


def holds(db: Database, cursor: Cursor) -> bool:
    if cursor.counter == 0:
        return cursor.hash == ""
    return cursor in cursors_at(db, cursor.store, cursor.counter)


def cursors_at(db: Database, origin: str, counter: int) -> list[Cursor]:
    """One for each branch that reaches this counter."""
    query = "SELECT origin, counter, hash FROM entries WHERE origin = ? AND counter = ?"
    return [Cursor(*row) for row in db.execute(query, [origin, counter])]


def furthest_counter(db: Database, origin: str) -> int:
    query = "SELECT coalesce(max(counter), 0) FROM branches WHERE origin = ?"
    return int(db.execute(query, [origin]).fetchone()[0])


def read_batch(db: Database, after: Cursor, limit: int = BATCH_ENTRIES) -> Batch:
    """This store's own changes that follow a cursor."""
    _require_own(db, after)
    rows = db.execute(
        "SELECT hash, CAST(entries.body AS BLOB), coalesce(CAST(records.body AS BLOB), x'')"
        " FROM entries LEFT JOIN records ON id = record_id"
        " WHERE origin = ? AND counter > ? ORDER BY counter LIMIT ?",
        [after.store, after.counter, min(limit, BATCH_ENTRIES)],
    )
    changes, size = [], 0
    for row in rows:
        changes.append(Change(*row))
        size += len(row[1]) + len(row[2])
        if size >= BATCH_BYTES:
            break
    return Batch(format=BATCH_FORMAT, after=after, changes=changes)


def check_batch(batch: Batch) -> tuple[list[Entry], str | None]:
    """The entries as far as the chain and every hash hold, and what is wrong with the next."""
    entries: list[Entry] = []
    previous = batch.after.hash
    for counter, change in enumerate(batch.changes, batch.after.counter + 1):
        if sha256(change.entry) != change.hash:
            return entries, f"audit entry {counter} does not match its hash"
        entry = decoded(change.entry, Entry, f"audit entry {counter}")
        if (entry.origin, entry.counter, entry.previous) != (batch.after.store, counter, previous):
            return entries, f"audit entry {counter} does not follow the one before it"
        if sha256(change.record) != entry.record_sha256:
            return entries, f"a {entry.kind} record of {entry.subject} does not match its hash"
        entries.append(entry)
        previous = change.hash
    return entries, None


def accept_batch(db: Database, batch: Batch, checked: list[Entry]) -> list[Entry]:
    """Add checked changes and move the cursor with them. Returns those that were new."""
    if branch_ending_at(db, batch.after) is None:
        raise CursorMismatchError(f"no cursor stands at entry {batch.after.counter} of that store")
    added, cursor = [], batch.after
    for entry, change in zip(checked, batch.changes, strict=False):
        cursor = Cursor(entry.origin, entry.counter, change.hash)
        if not holds(db, cursor):
            insert(db, entry, change.entry, change.record)
            added.append(entry)
    move_branch(db, batch.after, cursor)
    return added


def start_branch(db: Database, shared: Cursor, source: str) -> bool:
    """Put a new cursor on the last entry that both sides hold. True unless it is the first."""
    is_fork = furthest_counter(db, shared.store) > 0
    db.execute(
        "INSERT INTO branches (origin, counter, hash) VALUES (?, ?, ?)",
        msgspec.structs.astuple(shared),
    )
    if is_fork:
        body = msgspec.json.encode({"after": shared, "source": source})
        add_record(db, Kind.BRANCH, shared.store, body, actor="peakdesk", reason="the log forked")
    return is_fork


def is_recorded(db: Database, receipt: Receipt) -> bool:
    _require_own(db, receipt.cursor)
    query = "SELECT 1 FROM receipts WHERE archive = ? AND counter = ?"
    return bool(db.execute(query, [receipt.archive, receipt.cursor.counter]).fetchall())


def record_receipt(db: Database, receipt: Receipt) -> None:
    _require_own(db, receipt.cursor)
    db.execute("REPLACE INTO receipts VALUES (?, ?)", [receipt.archive, receipt.cursor.counter])


def sync_progress(db: Database) -> list[object]:
    """Quick to find, and different whenever `unsynced_run_ids` may be."""
    latest = "SELECT max(position) FROM entries WHERE kind = ?"
    positions = [db.execute(latest, [kind]).fetchone() for kind in _SYNCED_KINDS]
    return [*positions, db.execute("SELECT max(counter) FROM receipts").fetchone()]


def unsynced_run_ids(db: Database) -> set[str]:
    """Finished runs of which no archive has confirmed every record."""
    query = """
        SELECT subject FROM entries AS later
        WHERE origin = (SELECT store FROM identity)
        AND counter > (SELECT coalesce(max(counter), 0) FROM receipts)
        AND +kind IN (?, ?, ?)  -- the plus keeps the search on the counter's index
        AND EXISTS (SELECT 1 FROM entries WHERE subject = later.subject AND kind = ?)
    """
    return {run_id for (run_id,) in db.execute(query, [*_SYNCED_KINDS, Kind.SEAL])}


def _require_own(db: Database, cursor: Cursor) -> None:
    if cursor.store != own_head(db).store or not holds(db, cursor):
        raise CursorMismatchError(f"this store's log has no entry {cursor.counter} with that hash")
