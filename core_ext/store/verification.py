"""Checks everything in a store against its hashes."""

from collections.abc import Iterator

from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import FreedError, StoreError
from core_ext.run import Seal
from core_ext.store import catalogue
from core_ext.store.audit import (
    Cursor,
    Entry,
    Kind,
    decoded,
    lookup_columns,
    own_head,
    read_record,
    record_body,
    sha256,
)
from core_ext.store.change_log import cursors_at, holds
from core_ext.store.journal import journal_rows
from core_ext.store.recording import run_hash
from core_ext.store.runs import StoredRun


class Verdict(Struct, frozen=True, kw_only=True):
    entries: int
    sealed_runs: int
    # Sealed runs whose trace this store lacks, as retention had freed it.
    freed_runs: int
    problems: list[str]


def verify(db: Database) -> Verdict:
    damage = [f"SQLite: {line}" for (line,) in db.execute("PRAGMA integrity_check") if line != "ok"]
    checks = (_chain_problems, _record_problems, _seal_problems, _journal_problems)
    problems = damage + [problem for check in checks for problem in check(db)]
    # Any other damage would show in the catalogue too, as mere noise.
    problems = problems or list(catalogue.problems(db))
    query = "SELECT count(*), count(DISTINCT CASE kind WHEN ? THEN subject END) FROM entries"
    entries, sealed_runs = db.execute(query, [Kind.SEAL]).fetchone()
    query = """
        SELECT count(DISTINCT subject) FROM entries
        WHERE kind = ? AND record_id NOT IN (SELECT id FROM records)
        AND subject IN (SELECT subject FROM entries WHERE kind = ?)
    """
    return Verdict(
        entries=entries,
        sealed_runs=sealed_runs,
        freed_runs=db.execute(query, [Kind.CHUNK, Kind.TOMBSTONE]).fetchone()[0],
        problems=list(dict.fromkeys(problems)),
    )


def _chain_problems(db: Database) -> Iterator[str]:
    own_head(db)
    # Entries that nothing follows so far. Each must turn out to be the end of a branch.
    ends: set[Cursor] = set()
    for position, entry_hash, body, *columns in db.execute(
        "SELECT position, hash, CAST(body AS BLOB), origin, counter, kind, subject, record_id"
        " FROM entries ORDER BY position"
    ):
        name = f"audit entry {columns[1]} of store {columns[0]}"
        ends.add(Cursor(columns[0], columns[1], entry_hash))
        if columns[2] == Kind.DAMAGED:
            yield f"{name} was already damaged on the box"
            ends -= set(cursors_at(db, columns[0], columns[1] - 1))
            continue
        if sha256(body) != entry_hash:
            yield f"{name} does not match its hash"
            continue
        entry = decoded(body, Entry, name)
        if tuple(columns) != lookup_columns(entry):
            yield f"{name} is filed under the wrong name"
        before = Cursor(entry.origin, entry.counter - 1, entry.previous)
        later = "SELECT 1 FROM entries WHERE hash = ? AND position > ?"
        if not holds(db, before):
            yield f"the entry before {name} is missing"
        elif db.execute(later, [entry.previous, position]).fetchall():
            yield f"{name} is out of order"
        ends.discard(before)
    for row in db.execute("SELECT origin, counter, hash FROM branches"):
        ends.discard(head := Cursor(*row))
        if not holds(db, head):
            yield f"audit entry {head.counter}, the last of store {head.store}, is missing"
    for end in ends:
        yield f"the audit trail of store {end.store} breaks off after entry {end.counter}"


def _record_problems(db: Database) -> Iterator[str]:
    for (record_id,) in db.execute("SELECT record_id FROM entries WHERE kind != ?", [Kind.DAMAGED]):
        try:
            record_body(db, record_id)
        except FreedError:
            pass
        except StoreError as error:
            yield str(error)
    query = "SELECT id FROM records WHERE id NOT IN (SELECT record_id FROM entries)"
    for (record_id,) in db.execute(query):
        yield f"record {record_id} has no audit entry"


def _seal_problems(db: Database) -> Iterator[str]:
    query = "SELECT subject, record_id FROM entries WHERE kind = ?"
    for run_id, seal_id in db.execute(query, [Kind.SEAL]):
        try:
            run, seal = StoredRun(db, run_id), read_record(db, seal_id, Seal)
            if run_hash(db, run.header_id, seal.channels) != seal.sha256:
                yield f"run {run_id} does not match its seal"
            for number, sealed in enumerate(run.seal.channels if run.seal else []):
                if sum(len(part.values) for part in run.parts(number)) != sealed.points:
                    yield f"run {run_id} does not hold the points that its seal counts"
        except FreedError:
            pass
        except StoreError as error:
            yield str(error)


def _journal_problems(db: Database) -> Iterator[str]:
    for (run_id,) in db.execute("SELECT DISTINCT run_id FROM journal"):
        try:
            for number, layout in enumerate(StoredRun(db, run_id).header.channels):
                if any(points is None for _, points in journal_rows(db, run_id, number, layout)):
                    yield f"run {run_id} has damaged points in channel {layout.name}"
        except StoreError as error:
            yield str(error)
