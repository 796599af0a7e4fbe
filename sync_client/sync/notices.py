"""What a person should know of a box's sync. Each is in the audit trail, and shows until seen."""

from contextlib import suppress

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Kind, add_record, ids_from, own_head, read_record, wall_time
from core_ext.store.logbook import ACKNOWLEDGED


class Notice(Struct, frozen=True):
    at: str
    topic: str
    text: str


def open_notices(db: Database, store: str) -> list[Notice]:
    """Those since the last acknowledgement, oldest first."""
    notices = []
    for record_id in reversed(ids_from(db, own_head(db).store, Kind.NOTICE, store)):
        with suppress(StoreError):
            if (notice := read_record(db, record_id, Notice)).topic == ACKNOWLEDGED:
                break
            notices.append(notice)
    return notices[::-1]


def add_notice(db: Database, store: str, topic: str, text: str, actor: str = "peakdesk") -> None:
    body = msgspec.json.encode(Notice(wall_time(), topic, text))
    add_record(db, Kind.NOTICE, store, body, actor=actor, reason=topic)


def acknowledge(db: Database, store: str | None, actor: str) -> int:
    if count := len(open_notices(db, store)) if store else 0:
        add_notice(db, store or "", ACKNOWLEDGED, f"Notices acknowledged: {count}.", actor)
    return count
