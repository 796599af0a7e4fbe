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

from core_ext.errors import FreedError, StoreError
from core_ext.store import catalogue

_Record = TypeVar("_Record")
Counter = Annotated[int, Meta(ge=0, lt=2**62)]
# Why an entry may come without its record.
DAMAGED, FREED = "damaged", "freed"


class Kind(StrEnum):
    """A record's subject is a run, or empty for a logbook entry that has none, except:

    a method's is its name; a calibration's its own id; an arming's and a choice's an instrument; a
    branch's, a notice's and a dispatch's a box's store; a parcel's and an outcome's the parcel;
    a sequence's and its end's the sequence; a saved filter's and a library's its name.
    """

    METHOD = "method"
    CALIBRATION = "calibration"
    RUN = "run"
    SAMPLE = "sample"
    CHUNK = "chunk"
    SEAL = "seal"
    RESULT = "result"
    BRANCH = "branch"
    EXTENSION = "extension"
    LOG = "log"
    TOMBSTONE = "tombstone"
    CHOICE = "choice"
    DISPATCH = "dispatch"
    PARCEL = "parcel"
    OUTCOME = "outcome"
    NOTICE = "notice"
    # Holds the place of an entry that was already damaged at its origin.
    DAMAGED = "damaged"
    ARMING = "arming"
    # A page of a sequence's ledger, the mark that it has ended, and a run's place in one.
    SEQUENCE = "sequence"
    SEQUENCE_END = "sequence_end"
    INJECTION = "injection"
    # These three, and their subjects, are described in imports.py.
    ORIGINAL = "original"
    IMPORT = "import"
    IMPORT_MARK = "import_mark"
    SIGNATURE = "signature"
    LIBRARY = "library"
    MASS_LIBRARY = "mass_library"
    FILTER = "filter"
    # Of reports. Its subject is "layout/" and its name.
    LAYOUT = "layout"


_REVISED_KINDS = (Kind.METHOD, Kind.SAMPLE, Kind.RESULT, Kind.LIBRARY, Kind.MASS_LIBRARY)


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
    db: Database,
    kind: Kind,
    subject: str,
    body: bytes,
    *,
    reason: str,
    actor: str = "peakbox",
    record_id: str | None = None,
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
        record_id=record_id or str(uuid.uuid4()),
        parent_id=latest_id(db, kind, subject) if kind in _REVISED_KINDS else None,
        record_sha256=sha256(body),
    )
    entry_hash = insert(db, entry, msgspec.json.encode(entry), body)
    move_branch(db, head, Cursor(head.store, entry.counter, entry_hash))
    return entry.record_id


def insert(db: Database, entry: Entry, entry_body: bytes, record_body: bytes | None) -> str:
    """Write an entry, and its record if there is one. Returns the entry's hash."""
    entry_hash = sha256(entry_body)
    db.execute(
        "INSERT INTO entries (hash, origin, counter, kind, subject, record_id, body)"
        " VALUES (?, ?, ?, ?, ?, ?, ?)",
        [entry_hash, *lookup_columns(entry), entry_body],
    )
    attach(db, entry, record_body)
    return entry_hash


def attach(db: Database, entry: Entry, record_body: bytes | None) -> None:
    if record_body is not None:
        # It is there already if only its entry had gone.
        db.execute("INSERT OR IGNORE INTO records VALUES (?, ?)", [entry.record_id, record_body])
    if entry.kind in catalogue.KINDS:
        catalogue.file_run(db, entry.subject)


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


def ids_from(db: Database, origin: str, kind: Kind, subject: str) -> list[str]:
    """As `record_ids`, for what one store alone has a say in."""
    query = (
        "SELECT record_id FROM entries WHERE subject = ? AND kind = ? AND +origin = ?"
        " ORDER BY position"
    )
    return [record_id for (record_id,) in db.execute(query, [subject, kind, origin])]


def entry_of(db: Database, record_id: str) -> Entry:
    query = "SELECT CAST(body AS BLOB) FROM entries WHERE record_id = ?"
    if (row := db.execute(query, [record_id]).fetchone()) is None:
        raise StoreError(f"record {record_id} is missing")
    return decoded(row[0], Entry, f"the audit entry of record {record_id}")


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
        raise _absence(db, record_id)
    entry = decoded(row[0], Entry, f"the audit entry of record {record_id}")
    if sha256(row[1]) != entry.record_sha256:
        raise StoreError(f"{entry.kind} {record_id} of {entry.subject} does not match its hash")
    return bytes(row[1])


def _absence(db: Database, record_id: str) -> StoreError:
    query = """
        SELECT kind, entries.subject, cause, entries.origin = store
        FROM entries JOIN identity LEFT JOIN voids USING (hash) WHERE record_id = ?
    """
    kind, subject, cause, is_own = db.execute(query, [record_id]).fetchone() or [None] * 4
    if cause == DAMAGED:
        return StoreError(f"{kind} {record_id} of {subject} was already damaged on the box")
    is_freed = kind == Kind.CHUNK and (is_own or cause == FREED)
    if is_freed and latest_id(db, Kind.TOMBSTONE, subject):
        return FreedError(f"the box freed the trace of run {subject} once an archive had it")
    return StoreError(f"record {record_id} is missing")


def read_record(db: Database, record_id: str, record: type[_Record]) -> _Record:
    return decoded(record_body(db, record_id), record, f"record {record_id}")


def decoded(body: bytes, record: type[_Record], name: str) -> _Record:
    try:
        return msgspec.json.decode(body, type=record)
    except (ValueError, RecursionError) as error:
        raise StoreError(f"{name} cannot be read: {error}") from None
