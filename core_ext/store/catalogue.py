"""A row for each run, so that a search reads no records. What is shown never comes from it."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.run import RunHeader, RunState, Seal
from core_ext.sample import Sample

# The kinds of record that a row is made from.
KINDS = ("run", "sample", "seal")
MAX_SEARCH = 200

_OF_SEQUENCE = """run_id IN (
    SELECT subject FROM entries JOIN records ON id = record_id
    WHERE kind = 'injection' AND instr(CAST(records.body AS TEXT), ?) = 1
)"""

_Row = tuple[int, str, str, str, str, str, str]


class Search(Struct, frozen=True, kw_only=True):
    """A run must fit all that is given."""

    # Each word must occur in the sample's details, the box's name or the instrument's.
    text: Annotated[str, Meta(max_length=MAX_SEARCH)] = ""
    # The name that a box gave itself, or its store's id.
    box: Annotated[str, Meta(max_length=MAX_SEARCH)] | None = None
    state: RunState | None = None
    # A sequence's id, or the start of it.
    sequence: Annotated[str, Meta(max_length=MAX_SEARCH)] | None = None
    since: date | None = None
    until: date | None = None


def find_runs(db: Database, search: Search, limit: int = -1, offset: int = 0) -> list[str]:
    """Their ids, newest first."""
    tests = [("instr(words, ?)", word) for word in _folded(search.text).split()]
    if search.box:
        tests.append(("? IN (box, origin)", _folded(search.box)))
    if search.state == RunState.DAMAGED:
        tests.append(("run_id IN (SELECT subject FROM voids WHERE cause = ?)", search.state))
    elif search.state:
        tests.append(("state = ?", search.state))
        tests.append(("run_id NOT IN (SELECT subject FROM voids WHERE cause = ?)", "damaged"))
    if search.sequence:
        tests.append((_OF_SEQUENCE, f'{{"sequence":"{_folded(search.sequence)}'))
    if search.since:
        tests.append(("started_at >= ?", search.since.isoformat()))
    if search.until:
        tests.append(("substr(started_at, 1, 10) <= ?", search.until.isoformat()))
    where = " AND ".join(test for test, _ in tests) or "1"
    query = f"SELECT run_id FROM catalogue WHERE {where} ORDER BY position DESC LIMIT ? OFFSET ?"
    values = [value for _, value in tests]
    return [run_id for (run_id,) in db.execute(query, [*values, limit, offset])]


def origin_of(db: Database, run_id: str) -> str | None:
    row = db.execute("SELECT origin FROM catalogue WHERE run_id = ?", [run_id]).fetchone()
    return str(row[0]) if row else None


def file_run(db: Database, run_id: str) -> None:
    if row := _row(db, run_id):
        db.execute("REPLACE INTO catalogue VALUES (?, ?, ?, ?, ?, ?, ?)", row)
    db.execute("DELETE FROM unfiled WHERE run_id = ?", [run_id])


def catch_up(db: Database) -> None:
    if db.execute("SELECT 1 FROM catalogue LIMIT 1").fetchall():
        due = [run_id for (run_id,) in db.execute("SELECT run_id FROM unfiled")]
    else:
        due = _run_ids(db)
    for run_id in due:
        file_run(db, run_id)


def problems(db: Database) -> Iterator[str]:
    filed = {row[1]: row for row in db.execute("SELECT * FROM catalogue")}
    for run_id in _run_ids(db):
        if filed.pop(run_id, None) != _row(db, run_id):
            yield f"run {run_id} is missing from the catalogue, or differs there"
    for run_id in filed:
        yield f"the catalogue lists a run {run_id}, of which there is no record"


def _run_ids(db: Database) -> list[str]:
    query = "SELECT DISTINCT subject FROM entries WHERE kind IN (?, ?, ?)"
    return [run_id for (run_id,) in db.execute(query, KINDS)]


def _row(db: Database, run_id: str) -> _Row | None:
    """A run with a record that cannot be read must still be listed."""
    query = """
        SELECT position, origin, kind, CAST(records.body AS BLOB)
        FROM entries LEFT JOIN records ON id = record_id
        WHERE subject = ? AND kind IN (?, ?, ?)
    """
    if not (records := sorted(db.execute(query, [run_id, *KINDS]))):
        return None
    box = instrument = started_at = details = ""
    state, points = RunState.RUNNING, -1
    for _, _, kind, body in records:
        with suppress(ValueError, RecursionError):
            if kind == "run":
                header = msgspec.json.decode(body or b"", type=RunHeader)
                box, instrument, started_at = header.box, header.instrument or "", header.started_at
            elif kind == "sample":
                sample = msgspec.json.decode(body or b"", type=Sample)
                details = " ".join([sample.name, sample.vial, sample.operator, sample.comment])
                # Only if there is one, so that the rows of earlier releases stay right.
                details += f" {sample.lims_id}" * bool(sample.lims_id)
            else:
                seal = msgspec.json.decode(body or b"", type=Seal)
                if (sealed := sum(channel.points for channel in seal.channels)) > points:
                    state, points = seal.state, sealed
    position, origin = records[0][:2]
    words = _folded(f"{details} {box} {instrument}")
    return position, run_id, origin, _folded(box), started_at, str(state), words


def _folded(text: str) -> str:
    return text.encode(errors="replace").decode().casefold()
