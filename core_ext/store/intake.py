"""Adding another store's batch to an archive. A batch may come twice, late, or by any route."""

from contextlib import suppress

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError, SyncError
from core_ext.store.audit import (
    DAMAGED,
    FREED,
    Cursor,
    Entry,
    Kind,
    add_record,
    attach,
    branch_ending_at,
    insert,
    lookup_columns,
    own_head,
    sha256,
)
from core_ext.store.catalogue import origin_of
from core_ext.store.change_log import Batch, Change, CursorMismatchError, Flaw, holds, sound_entry
from core_ext.store.runs import StoredRun

# Their subjects are names that people chose, which may be anything.
_NAMED_KINDS = (Kind.METHOD, Kind.ARMING, Kind.CHOICE)


class ForeignRecordError(SyncError):
    """A box wrote about what is not its own."""


class Checked(Struct, frozen=True):
    cursor: Cursor
    change: Change
    # None if the entry itself is damaged.
    entry: Entry | None
    flaw: Flaw | None


class Taken(Struct):
    """What a batch brought that was new."""

    entries: list[Entry] = []
    flaws: list[Flaw] = []
    # Records and entries that a sound copy has replaced.
    mended: int = 0
    # The last shared entry, if the log went another way than the archive's copy.
    fork: Cursor | None = None

    @property
    def count(self) -> int:
        return len(self.entries) + self.mended


def check_batch(batch: Batch) -> list[Checked]:
    """Judges each change by its hashes. It needs no store, so it holds up no other writer."""
    declared = {flaw.counter: flaw for flaw in batch.flaws}
    checked, previous = [], batch.after.hash
    for counter, change in enumerate(batch.changes, batch.after.counter + 1):
        cursor = Cursor(batch.after.store, counter, change.hash)
        entry = sound_entry(change.entry, cursor)
        is_another = entry is None and sha256(change.entry) == change.hash
        if is_another or (entry and entry.previous != previous):
            raise SyncError(f"audit entry {counter} does not follow the one before it")
        said, flaw = declared.get(counter, Flaw(counter, DAMAGED, "")), None
        if entry is None:
            flaw = Flaw(counter, DAMAGED, said.subject)
        elif sha256(change.record) != entry.record_sha256:
            is_freed = said.cause == FREED and entry.kind == Kind.CHUNK
            flaw = Flaw(counter, FREED if is_freed else DAMAGED, entry.subject)
        checked.append(Checked(cursor, change, entry, flaw))
        previous = change.hash
    return checked


def accept(db: Database, after: Cursor, changes: list[Checked], source: str) -> Taken:
    """Add what is new, and move the cursor with it."""
    if after.store == own_head(db).store:
        raise ForeignRecordError("this is the archive's own log, or that of a copy of it")
    if not holds(db, after):
        raise CursorMismatchError(f"the archive lacks entry {after.counter} of that store")
    taken, before, branch = Taken(), after, None
    for each in changes:
        if (position := _position_of(db, each)) is not None:
            taken.mended += _mend(db, each, position)
            branch = None
        else:
            _require_own_subject(db, each)
            branch = branch or branch_ending_at(db, before) or _branch(db, before, source, taken)
            _add(db, each, taken)
            query = "UPDATE branches SET counter = ?, hash = ? WHERE id = ?"
            db.execute(query, [each.cursor.counter, each.cursor.hash, branch])
        before = each.cursor
    return taken


def furthest_counter(db: Database, origin: str) -> int:
    query = "SELECT coalesce(max(counter), 0) FROM branches WHERE origin = ?"
    return int(db.execute(query, [origin]).fetchone()[0])


def _require_own_subject(db: Database, each: Checked) -> None:
    if each.entry and each.entry.kind in _NAMED_KINDS:
        return
    subject = each.entry.subject if each.entry else each.flaw.subject if each.flaw else ""
    if origin_of(db, subject) not in (None, each.cursor.store):
        raise ForeignRecordError(f"entry {each.cursor.counter} is about a run of another box")


def _branch(db: Database, shared: Cursor, source: str, taken: Taken) -> int | None:
    if furthest_counter(db, shared.store):
        taken.fork = shared
        body = msgspec.json.encode({"after": shared, "source": source})
        add_record(db, Kind.BRANCH, shared.store, body, actor="peakdesk", reason="the log forked")
    query = "INSERT INTO branches (origin, counter, hash) VALUES (?, ?, ?)"
    return db.execute(query, msgspec.structs.astuple(shared)).lastrowid


def _add(db: Database, each: Checked, taken: Taken) -> None:
    cursor, change, flaw = each.cursor, each.change, each.flaw
    if each.entry:
        insert(db, each.entry, change.entry, None if flaw else change.record)
        taken.entries.append(each.entry)
        if each.entry.kind == Kind.SEAL:
            _claim_lost_entries(db, each.entry)
    else:
        db.execute(
            "INSERT INTO entries (hash, origin, counter, kind, subject, record_id, body)"
            " VALUES (?1, ?2, ?3, ?4, '', ?1, ?5)",
            [cursor.hash, cursor.store, cursor.counter, Kind.DAMAGED, change.entry],
        )
    if flaw:
        db.execute(
            "INSERT INTO voids VALUES (?, ?, ?, ?, ?, ?)",
            [cursor.hash, cursor.store, cursor.counter, flaw.subject, flaw.cause, change.record],
        )
        taken.flaws.append(flaw)


def _claim_lost_entries(db: Database, seal: Entry) -> None:
    """Whose a lost entry was shows only when a seal names a chunk that never came."""
    among_its_own = """
        origin = ?1 AND cause = 'damaged' AND +subject = '' AND counter < ?2
        AND counter > (SELECT min(counter) FROM entries WHERE subject = ?3)
    """
    values = [seal.origin, seal.counter, seal.subject]
    if db.execute(f"SELECT 1 FROM voids WHERE {among_its_own}", values).fetchall():
        with suppress(StoreError):
            if not StoredRun(db, seal.subject).has_every_chunk_entry():
                db.execute(f"UPDATE voids SET subject = ?3 WHERE {among_its_own}", values)


def _position_of(db: Database, each: Checked) -> int | None:
    """Where the archive has this entry, even if its copy has been damaged since."""
    query = "SELECT position FROM entries WHERE hash = ? OR (record_id = ? AND body = ?)"
    values = [each.cursor.hash, each.entry and each.entry.record_id, each.change.entry]
    return int(row[0]) if (row := db.execute(query, values).fetchone()) else None


def _mend(db: Database, each: Checked, position: int) -> bool:
    """A sound copy replaces what came damaged or not at all, or was damaged here."""
    cursor, change, entry = each.cursor, each.change, each.entry
    if each.flaw or entry is None:
        return False
    sound = [cursor.hash, *lookup_columns(entry), change.entry]
    columns = "hash, origin, counter, kind, subject, record_id, body"
    query = f"""
        SELECT 1 FROM entries WHERE position = ? AND ({columns}) = (?, ?, ?, ?, ?, ?, ?)
        AND (SELECT body FROM records WHERE id = record_id) = ?
    """
    if db.execute(query, [position, *sound, change.record]).fetchall():
        return False
    _require_own_subject(db, each)
    # Only under a void do the triggers let anything be replaced.
    db.execute("REPLACE INTO voids VALUES (?, '', 0, '', '', x'')", [cursor.hash])
    query = f"UPDATE entries SET ({columns}) = (?, ?, ?, ?, ?, ?, ?) WHERE position = ?"
    db.execute(query, [*sound, position])
    db.execute("DELETE FROM records WHERE id = ?", [entry.record_id])
    db.execute("DELETE FROM voids WHERE hash = ?", [cursor.hash])
    attach(db, entry, change.record)
    return True
