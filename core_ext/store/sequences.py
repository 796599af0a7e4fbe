"""Sequences in a store: each is the pages of its ledger, filed under its id."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError, UnknownRunError
from core_ext.method import Method, Revisions
from core_ext.sequence_step import Injection
from core_ext.sequencing import ledger
from core_ext.sequencing.ledger import LEDGER_FORMAT, Page
from core_ext.sequencing.progress import Progress
from core_ext.store.audit import Kind, add_record, decoded, own_head, record_body
from core_ext.store.methods import stored_method


class _Label(Struct):
    format: int


def add_page(
    db: Database,
    sequence_id: str,
    number: int,
    events: Sequence[ledger.Event],
    actor: str,
    reason: str,
) -> None:
    body = msgspec.json.encode(Page(format=LEDGER_FORMAT, number=number, events=tuple(events)))
    add_record(db, Kind.SEQUENCE, sequence_id, body, actor=actor, reason=reason)
    for event in events:
        if isinstance(event, ledger.Finished):
            mark_end(db, sequence_id, actor, event.state)


def mark_end(db: Database, sequence_id: str, actor: str, reason: str) -> None:
    add_record(db, Kind.SEQUENCE_END, sequence_id, b"{}", actor=actor, reason=reason)


def add_injection(db: Database, run_id: str, injection: Injection, actor: str) -> None:
    body, reason = msgspec.json.encode(injection), "part of a sequence"
    add_record(db, Kind.INJECTION, run_id, body, actor=actor, reason=reason)


def pages_of(db: Database, sequence_id: str) -> list[Page]:
    """Only those of the box that began it. If its log has forked, those of the later branch."""
    query = "SELECT origin, record_id FROM entries WHERE subject = ? AND kind = ? ORDER BY position"
    if not (rows := db.execute(query, [sequence_id, Kind.SEQUENCE]).fetchall()):
        raise UnknownRunError(f"there is no sequence {sequence_id!r}")
    pages: list[Page] = []
    name = f"sequence {sequence_id[:8]}"
    for record_id in (record_id for origin, record_id in rows if origin == rows[0][0]):
        if decoded(body := record_body(db, record_id), _Label, name).format > LEDGER_FORMAT:
            raise StoreError(f"{name} is of a later format than this Peakbox reads; upgrade")
        if not 0 < (page := decoded(body, Page, name)).number <= len(pages) + 1:
            raise StoreError(f"{name} lacks part of its record")
        pages[page.number - 1 :] = [page]
    return pages


def methods_in(db: Database, events: Iterable[ledger.Event]) -> dict[str, Method]:
    """By their revisions, and without calibrations."""
    defined = (event for event in events if isinstance(event, ledger.Defined))
    revisions = {each.method for event in defined for each in event.methods.values()}
    return {revision: stored_method(db, Revisions(revision)) for revision in revisions}


def progress_of(db: Database, sequence_id: str) -> Progress:
    pages = pages_of(db, sequence_id)
    progress = Progress(sequence_id, methods_in(db, (e for page in pages for e in page.events)))
    try:
        for page in pages:
            progress.take(page.events)
        _ = progress.sequence
    except (LookupError, AttributeError, AssertionError, InputError):
        raise StoreError(f"the record of sequence {sequence_id[:8]} makes no sense") from None
    return progress


def sequence_ids(db: Database, limit: int = -1, offset: int = 0) -> list[str]:
    """Newest first."""
    query = """
        SELECT subject FROM entries WHERE kind = ? GROUP BY subject
        ORDER BY min(position) DESC LIMIT ? OFFSET ?
    """
    return [subject for (subject,) in db.execute(query, [Kind.SEQUENCE, limit, offset])]


def unfinished_ids(db: Database) -> list[str]:
    """This store's own, oldest first."""
    query = """
        SELECT subject FROM entries WHERE kind = ? AND +origin = ? GROUP BY subject
        HAVING subject NOT IN (SELECT subject FROM entries WHERE kind = ?) ORDER BY min(position)
    """
    values = [Kind.SEQUENCE, own_head(db).store, Kind.SEQUENCE_END]
    return [subject for (subject,) in db.execute(query, values)]


def find_sequence(db: Database, id_start: str) -> str:
    found = [each for each in sequence_ids(db) if each.startswith(id_start.lower())]
    if len(found) != 1:
        raise UnknownRunError(f"{'more than one' if found else 'no'} sequence starts {id_start!r}")
    return found[0]


def runs_since_start(db: Database, sequence_id: str, most: int) -> Iterator[str]:
    """The latest of this store, oldest first."""
    begins = (
        p.number for p in pages_of(db, sequence_id) for e in p.events if isinstance(e, ledger.Begun)
    )
    query = """
        SELECT subject FROM entries WHERE kind = ? AND position > (
            SELECT position FROM entries WHERE subject = ? AND kind = ?
            ORDER BY position LIMIT 1 OFFSET ?
        ) ORDER BY position DESC LIMIT ?
    """
    values = [Kind.RUN, sequence_id, Kind.SEQUENCE, next(begins) - 1, most]
    return (run_id for (run_id,) in reversed(db.execute(query, values).fetchall()))


def runs_still_needed(db: Database) -> set[str]:
    """Those of unfinished sequences, which may get another calibration yet."""
    needed: set[str] = set()
    for sequence_id in unfinished_ids(db):
        with suppress(StoreError):
            needed.update(progress_of(db, sequence_id).runs)
    return needed
