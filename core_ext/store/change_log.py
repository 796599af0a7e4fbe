"""A store's own log as batches. Damage in it is sent as it is, so that it holds up nothing."""

import re
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import (
    DAMAGED,
    FREED,
    Counter,
    Cursor,
    Entry,
    Kind,
    decoded,
    latest_id,
    own_head,
    sha256,
)

BATCH_FORMAT = 1
BATCH_MEDIA_TYPE = "application/vnd.peakbox.batch"
BATCH_ENTRIES = 500
# A batch ends with the record that takes it past this, so a poor link loses little when it drops.
BATCH_BYTES = 500_000

Word = Annotated[str, Meta(max_length=200)]


class CursorMismatchError(StoreError):
    """The log holds no such entry: the store was restored or cloned since the cursor was made."""


class Change(Struct, frozen=True, array_like=True):
    hash: str
    entry: bytes
    record: bytes


class Flaw(Struct, frozen=True):
    """What the origin knows of a change that it cannot send whole."""

    counter: Counter
    cause: str
    subject: str


class Batch(Struct, frozen=True, kw_only=True):
    format: int
    after: Cursor
    changes: list[Change]
    flaws: list[Flaw] = []

    @property
    def end(self) -> Cursor:
        if not self.changes:
            return self.after
        counter = self.after.counter + len(self.changes)
        return Cursor(self.after.store, counter, self.changes[-1].hash)


class Greeting(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Who a box is, and where its log ends. One from before 0.4 says no more than that."""

    format: int
    name: Word
    head: Cursor
    version: Word | None = None
    state: Word | None = None
    unsynced: Counter | None = None
    # How far the box believes that the archive which it speaks to has come.
    confirmed: Counter | None = None
    # Which archive that is, in a bundle: any other may read it too.
    archive: Word | None = None
    # Its wall clock, in seconds since 1970. Only ever shown.
    clock: Annotated[int, Meta(gt=-(2**40), lt=2**40)] | None = None


def holds(db: Database, cursor: Cursor) -> bool:
    if cursor.counter == 0:
        return cursor.hash == ""
    return cursor in cursors_at(db, cursor.store, cursor.counter)


def cursors_at(db: Database, origin: str, counter: int) -> list[Cursor]:
    """One for each branch that reaches this counter."""
    query = "SELECT origin, counter, hash FROM entries WHERE origin = ? AND counter = ?"
    return [Cursor(*row) for row in db.execute(query, [origin, counter])]


def own_cursor(db: Database, counter: int) -> Cursor | None:
    """None past the log's end. The next entry is the best witness of an entry's hash."""
    head = own_head(db)
    return (
        Cursor(head.store, counter, _hash_at(db, head, counter))
        if counter <= head.counter
        else None
    )


def require_own(db: Database, cursor: Cursor) -> None:
    if own_cursor(db, cursor.counter) != cursor:
        raise CursorMismatchError(f"this store's log has no entry {cursor.counter} with that hash")


def read_batch(
    db: Database, after: Cursor, limit: int = BATCH_ENTRIES, most_bytes: int | None = None
) -> Batch:
    """This store's own changes that follow a cursor."""
    require_own(db, after)
    head, batch = own_head(db), Batch(format=BATCH_FORMAT, after=after, changes=[], flaws=[])
    room, previous = min(most_bytes or BATCH_BYTES, BATCH_BYTES), after.hash
    last = min(head.counter, after.counter + min(limit, BATCH_ENTRIES))
    for counter in range(after.counter + 1, last + 1):
        change, flaw = _change_at(db, head, counter, previous)
        batch.changes.append(change)
        batch.flaws.extend([flaw] if flaw else [])
        previous = change.hash
        if (room := room - len(change.entry) - len(change.record)) <= 0:
            break
    return batch


def sound_entry(body: bytes, cursor: Cursor) -> Entry | None:
    """The entry, if these bytes are those of the one at the cursor."""
    if sha256(body) == cursor.hash:
        with suppress(StoreError):
            entry = decoded(body, Entry, "an entry")
            if (entry.origin, entry.counter) == (cursor.store, cursor.counter):
                return entry
    return None


def _change_at(
    db: Database, head: Cursor, counter: int, previous: str
) -> tuple[Change, Flaw | None]:
    cursor = Cursor(head.store, counter, _hash_at(db, head, counter))
    _, body, subject, record_id = _filed(db, head.store, counter)
    if entry := sound_entry(body, cursor):
        subject, record_id = entry.subject, entry.record_id
    query = "SELECT CAST(body AS BLOB) FROM records WHERE id = ?"
    row = _unless_ruined(lambda: db.execute(query, [record_id]).fetchone())
    record = row[0] or b"" if row else b""
    if sha256(body) == cursor.hash and not (entry and entry.previous == previous):
        # The reader would take it for a forgery and stop. Without its first byte it is damage.
        body, entry = body[1:], None
    if entry and sha256(record) == entry.record_sha256:
        return Change(cursor.hash, body, record), None
    is_freed = entry and entry.kind == Kind.CHUNK and latest_id(db, Kind.TOMBSTONE, subject)
    return Change(cursor.hash, body, record), Flaw(counter, FREED if is_freed else DAMAGED, subject)


def _hash_at(db: Database, head: Cursor, counter: int) -> str:
    if counter in (0, head.counter):
        return head.hash if counter else ""
    next_hash, next_body, *_ = _filed(db, head.store, counter + 1)
    if following := sound_entry(next_body, Cursor(head.store, counter + 1, next_hash)):
        return following.previous
    filed_hash = _filed(db, head.store, counter)[0]
    if re.fullmatch("[0-9a-f]{64}", filed_hash):
        return filed_hash
    return sha256(f"lost {head.store} {counter}".encode())


def _filed(db: Database, origin: str, counter: int) -> tuple[str, bytes, str, str]:
    """An entry's hash, body, subject and record as the table has them, or else empty."""
    query = """
        SELECT CAST(hash AS BLOB), CAST(body AS BLOB), CAST(subject AS BLOB),
            CAST(record_id AS BLOB)
        FROM entries WHERE origin = ? AND counter = ?
    """
    row = _unless_ruined(lambda: db.execute(query, [origin, counter]).fetchone()) or [b""] * 4
    texts = [(column or b"").decode(errors="replace") for column in (row[0], *row[2:])]
    return texts[0], row[1] or b"", texts[1], texts[2]


def _unless_ruined(read: Callable[[], Any]) -> Any:
    """None where a page is corrupt, or lies on a sector that cannot be read."""
    try:
        return read()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_IOERR):
            raise
        return None
