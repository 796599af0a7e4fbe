"""The audit trail as people read it: who, when, what and why."""

from contextlib import suppress

from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Cursor, Entry, Kind, read_record
from core_ext.store.change_log import sound_entry

_WORDED_KINDS = (Kind.LOG, Kind.NOTICE, Kind.OUTCOME, Kind.DISPATCH, Kind.PARCEL)


class TrailLine(Struct, frozen=True, kw_only=True):
    store: str
    counter: int
    at: str = ""
    actor: str = ""
    kind: str
    subject: str = ""
    text: str = ""
    reason: str = ""


class _Worded(Struct):
    text: str = ""
    # Of a parcel.
    kind: str = ""
    name: str = ""


def read_trail(
    db: Database, limit: int, offset: int = 0, subject: str | None = None
) -> list[TrailLine]:
    """Newest first, by the order in which entries reached this store."""
    where, values = ("WHERE subject = ?", [subject]) if subject else ("", [])
    rows = db.execute(
        f"SELECT CAST(body AS BLOB), origin, counter, hash FROM entries {where}"
        " ORDER BY position DESC LIMIT ? OFFSET ?",
        [*values, limit, offset],
    )
    return [
        _line(db, entry)
        if (entry := sound_entry(body, Cursor(origin, counter, entry_hash)))
        else TrailLine(store=origin, counter=counter, kind=Kind.DAMAGED)
        for body, origin, counter, entry_hash in rows.fetchall()
    ]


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
