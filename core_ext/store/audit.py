"""Records, each added together with the audit entry that vouches for it."""

import hashlib
import time
import uuid
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.errors import StoreError

_Record = TypeVar("_Record")
Counter = Annotated[int, Meta(ge=0, lt=2**62)]


class Kind(StrEnum):
    """A method's subject is its name, a branch's a store, an arming's an instrument, and every
    other's a run. A logbook entry that belongs to no run has an empty subject."""

    METHOD = "method"
    RUN = "run"
    SAMPLE = "sample"
    CHUNK = "chunk"
    SEAL = "seal"
    RESULT = "result"
    BRANCH = "branch"
    EXTENSION = "extension"
    LOG = "log"
    ARMING = "arming"


_REVISED_KINDS = (Kind.METHOD, Kind.SAMPLE, Kind.RESULT)


class Entry(Struct, frozen=True, kw_only=True):
    """One change. It is hashed, stored and sent as the JSON that its origin wrote."""

    format: int = 1
    origin: str
    counter: Counter
    previous: str
    at: str
    actor: str
    reason: str
    # Text, not Kind, so that records of a later version's kinds are kept.
    kind: str
    subject: str
    record_id: str
    parent_id: str | None
    record_sha256: str


class Cursor(Struct, frozen=True):
    """A place in a store's log. Before the first entry the counter is 0 and the hash empty."""

    store: str
    counter: Counter = 0
    hash: str = ""


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def wall_time(timestamp: float | None = None) -> str:
    """Now, unless a moment is given."""
    timestamp = time.time() if timestamp is None else timestamp
    return datetime.fromtimestamp(timestamp, UTC).isoformat(timespec="seconds")


def own_head(db: Database) -> Cursor:
    query = "SELECT origin, counter, hash FROM branches JOIN identity ON origin = store"
    if (row := db.execute(query).fetchone()) is None:
        raise StoreError("the end of the store's own audit trail is missing")
    return Cursor(*row)


def add_record(
    db: Database, kind: Kind, subject: str, body: bytes, *, reason: str, actor: str = "peakbox"
) -> str:
    """Add a record and its entry, and return its id. A revision's parent is the one before it."""
    head = own_head(db)
    entry = Entry(
        origin=head.store,
        counter=head.counter + 1,
        previous=head.hash,
        at=wall_time(),
        actor=actor,
        reason=reason,
        kind=kind,
        subject=subject,
        record_id=str(uuid.uuid4()),
        parent_id=latest_id(db, kind, subject) if kind in _REVISED_KINDS else None,
        record_sha256=sha256(body),
    )
    entry_hash = insert(db, entry, msgspec.json.encode(entry), body)
    move_branch(db, head, Cursor(head.store, entry.counter, entry_hash))
    return entry.record_id


def insert(db: Database, entry: Entry, entry_body: bytes, record_body: bytes) -> str:
    """Write an entry and its record, and return the entry's hash."""
    entry_hash = sha256(entry_body)
    db.execute(
        "INSERT INTO entries (hash, origin, counter, kind, subject, record_id, body)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        [entry_hash, *lookup_columns(entry), entry_body],
    )
    db.execute("INSERT INTO records VALUES (?, ?)", [entry.record_id, record_body])
    return entry_hash


def lookup_columns(entry: Entry) -> tuple[str, int, str, str, str]:
    return entry.origin, entry.counter, entry.kind, entry.subject, entry.record_id


def branch_ending_at(db: Database, cursor: Cursor) -> int | None:
    query = "SELECT min(id) FROM branches WHERE origin = ? AND counter = ? AND hash = ?"
    branch: int | None = db.execute(query, msgspec.structs.astuple(cursor)).fetchone()[0]
    return branch


def move_branch(db: Database, old: Cursor, new: Cursor) -> None:
    db.execute(
        "UPDATE branches SET counter = ?, hash = ? WHERE id = ?",
        [new.counter, new.hash, branch_ending_at(db, old)],
    )


def record_ids(db: Database, kind: Kind, subject: str) -> list[str]:
    """Oldest first."""
    query = "SELECT record_id FROM entries WHERE subject = ? AND kind = ? ORDER BY position"
    return [record_id for (record_id,) in db.execute(query, [subject, kind])]


def latest_id(db: Database, kind: Kind, subject: str) -> str | None:
    return next(reversed(record_ids(db, kind, subject)), None)


def record_body(db: Database, record_id: str) -> bytes:
    """A record's bytes, only if they are those that its entry vouches for."""
    row = db.execute(
        "SELECT CAST(entries.body AS BLOB), CAST(records.body AS BLOB) FROM entries"
        " JOIN records ON id = record_id WHERE record_id = ?",
        [record_id],
    ).fetchone()
    if row is None:
        raise StoreError(f"record {record_id} is missing")
    entry = decoded(row[0], Entry, f"the audit entry of record {record_id}")
    if sha256(row[1]) != entry.record_sha256:
        raise StoreError(f"{entry.kind} {record_id} of {entry.subject} does not match its hash")
    return bytes(row[1])


def read_record(db: Database, record_id: str, record: type[_Record]) -> _Record:
    return decoded(record_body(db, record_id), record, f"record {record_id}")


def decoded(body: bytes, record: type[_Record], name: str) -> _Record:
    try:
        return msgspec.json.decode(body, type=record)
    except (ValueError, RecursionError) as error:
        raise StoreError(f"{name} cannot be read: {error}") from None
