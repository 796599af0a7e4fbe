"""The audit trail as people read it: who, when, what and why."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import islice
from typing import Annotated

from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Cursor, Entry, Kind, read_record
from core_ext.store.change_log import sound_entry

_WORDED_KINDS = (Kind.LOG, Kind.NOTICE, Kind.OUTCOME, Kind.DISPATCH, Kind.PARCEL)
_BULK_KINDS = (Kind.CHUNK, Kind.ORIGINAL, Kind.IMPORT_MARK)


class TrailLine(Struct, frozen=True, kw_only=True):
    store: str
    counter: int
    at: str = ""
    actor: str = ""
    kind: str
    subject: str = ""
    text: str = ""
    reason: str = ""


class TrailSearch(Struct, frozen=True, kw_only=True):
    """A line must fit all that is given. A damaged one, of which nothing is known, always does."""

    kind: Kind | None = None
    # Part of a name, in any letter case.
    actor: Annotated[str, Meta(max_length=200)] = ""
    # Each word must occur in the line's text, reason or subject.
    text: Annotated[str, Meta(max_length=200)] = ""
    since: date | None = None
    until: date | None = None
    # Whether to leave out the pieces of traces and of imported files.
    brief: bool = False

    def fits(self, line: TrailLine) -> bool:
        said, day = f"{line.text} {line.reason} {line.subject}".casefold(), line.at[:10]
        return not line.at or (
            self.actor.strip().casefold() in line.actor.casefold()
            and all(word in said for word in self.text.casefold().split())
            and str(self.since or day) <= day <= str(self.until or day)
        )


class _Worded(Struct):
    text: str = ""
    # Of a parcel.
    kind: str = ""
    name: str = ""


def read_trail(
    db: Database,
    limit: int,
    offset: int = 0,
    subject: str | None = None,
    search: TrailSearch | None = None,
) -> list[TrailLine]:
    """Newest first, by the order in which entries reached this store."""
    search = search or TrailSearch()
    if search.actor or search.text or search.since or search.until:
        fitting = filter(search.fits, _lines(db, subject, search, 0))
        return list(islice(fitting, offset, offset + limit))
    return list(islice(_lines(db, subject, search, offset), limit))


def _lines(
    db: Database, subject: str | None, search: TrailSearch, offset: int
) -> Iterator[TrailLine]:
    tests = [("subject = ?", subject), ("kind = ?", search.kind)]
    tests += [("kind != ?", kind) for kind in _BULK_KINDS if search.brief and not search.kind]
    where = " AND ".join(test for test, value in tests if value) or "1"
    rows = db.execute(
        f"SELECT CAST(body AS BLOB), origin, counter, hash FROM entries WHERE {where}"
        " ORDER BY position DESC LIMIT -1 OFFSET ?",
        [*(value for _, value in tests if value), offset],
    )
    for body, origin, counter, entry_hash in rows:
        entry = sound_entry(body, Cursor(origin, counter, entry_hash))
        damaged = TrailLine(store=origin, counter=counter, kind=Kind.DAMAGED)
        yield _line(db, entry) if entry else damaged


def _line(db: Database, entry: Entry) -> TrailLine:
    text = ""
    if entry.kind in _WORDED_KINDS:
        text = "(damaged)"
        with suppress(StoreError):
            words = read_record(db, entry.record_id, _Worded)
            done = "queued" if entry.kind == Kind.DISPATCH else "received"
            text = words.text or f"The {words.kind} {words.name} was {done}."
    return TrailLine(
        store=entry.origin,
        counter=entry.counter,
        at=entry.at,
        actor=entry.actor,
        kind=entry.kind,
        subject=entry.subject,
        text=text,
        reason=entry.reason,
    )
