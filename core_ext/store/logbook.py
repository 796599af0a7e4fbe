"""The logbook. Its entries are records like any other, so they are audited and synced."""

from collections.abc import Iterator
from itertools import takewhile

import msgspec
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.run import LogEntry
from core_ext.store.audit import Kind, add_record, read_record, record_ids, wall_time

ACKNOWLEDGED = "acknowledged"


def add_log_entry(db: Database, entry: LogEntry, reason: str | None = None) -> None:
    body, why = msgspec.json.encode(entry), reason or entry.topic
    add_record(db, Kind.LOG, entry.run_id or "", body, actor=entry.actor, reason=why)


def log_now(
    db: Database, topic: str, text: str, actor: str, reason: str | None = None, level: str = "info"
) -> None:
    entry = LogEntry(at=wall_time(), level=level, topic=topic, text=text, actor=actor)
    add_log_entry(db, entry, reason)


def run_log(db: Database, run_id: str) -> list[LogEntry]:
    """Oldest first."""
    return [_entry(db, record_id) for record_id in record_ids(db, Kind.LOG, run_id)]


def latest_log(db: Database, limit: int = -1, offset: int = 0) -> Iterator[LogEntry]:
    """Newest first, by the order of writing: the wall clock may have jumped."""
    query = "SELECT record_id FROM entries WHERE kind = ? ORDER BY position DESC LIMIT ? OFFSET ?"
    for (record_id,) in db.execute(query, [Kind.LOG, limit, offset]):
        yield _entry(db, record_id)


def open_alerts(db: Database, most: int) -> list[LogEntry]:
    """Those since the last acknowledgement, newest first."""
    query = """
        SELECT record_id FROM entries JOIN records ON id = record_id
        WHERE kind = ? AND (instr(records.body, ?) OR instr(records.body, ?))
        ORDER BY position DESC LIMIT ?
    """
    # Quotes in a note's own text are escaped, so it cannot match these.
    marks = [b'"level":"alert"', f'"topic":"{ACKNOWLEDGED}"'.encode()]
    found = (_entry(db, each) for (each,) in db.execute(query, [Kind.LOG, *marks, most]).fetchall())
    return list(takewhile(lambda entry: entry.topic != ACKNOWLEDGED, found))


def _entry(db: Database, record_id: str) -> LogEntry:
    """One damaged entry must not hide the rest, or the run that it belongs to."""
    try:
        return read_record(db, record_id, LogEntry)
    except StoreError as error:
        return LogEntry(at="", level="warning", topic="damaged entry", text=str(error), actor="")
