"""An archive's word on what it has, and what a box concludes from it."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.store.audit import DAMAGED, FREED, Counter, Cursor, Kind, own_head
from core_ext.store.change_log import Word, cursors_at, own_cursor

MOST_LANDMARKS = 2000
# Past this many, damaged records are given as one range, which errs towards keeping runs.
MOST_LACKS = 100
_MARK_LENGTH = 32
_SYNCED_KINDS = (Kind.SEAL, Kind.RESULT, Kind.SAMPLE)

Ranges = list[tuple[Counter, Counter]]


class Receipt(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """The archive has committed the log up to the cursor, and checked every hash."""

    archive: Word
    cursor: Cursor
    # Other entries that it holds, each with the start of its hash, for a box that went back.
    landmarks: Annotated[list[tuple[Counter, Word]], Meta(max_length=MOST_LANDMARKS)] = []
    # First and last counters between which it may lack records.
    lacks: Annotated[Ranges, Meta(max_length=MOST_LACKS + 1)] = []


class Confirmation(Struct, frozen=True):
    """A receipt as the box keeps it."""

    archive: str
    counter: int
    lacks: Ranges
    # Where the box's log ended when the archive last took something back. A receipt on a stick
    # that knows of nothing later may be from before that.
    retracted_at: int = 0

    def covers(self, counters: list[int]) -> bool:
        is_lacking = any(a <= counter <= b for a, b in self.lacks for counter in counters)
        return max(counters) <= self.counter and not is_lacking


def receipt_at(db: Database, cursor: Cursor, *, with_landmarks: bool = False) -> Receipt:
    """For a cursor that this archive holds."""
    query = "SELECT counter FROM voids WHERE origin = ? AND cause = ? ORDER BY counter"
    damaged = [(counter, counter) for (counter,) in db.execute(query, [cursor.store, DAMAGED])]
    lacks = damaged if len(damaged) <= MOST_LACKS else [(damaged[0][0], damaged[-1][0])]
    ends = "SELECT (SELECT min(counter) {0}), (SELECT max(counter) {0})"
    query = ends.format("FROM voids WHERE origin = ?1 AND cause = ?2")
    if (freed := db.execute(query, [cursor.store, FREED]).fetchone())[0]:
        lacks.append(freed)
    landmarks = _landmarks(db, cursor.store) if with_landmarks else []
    return Receipt(archive=own_head(db).store, cursor=cursor, landmarks=landmarks, lacks=lacks)


def _landmarks(db: Database, origin: str) -> list[tuple[int, str]]:
    """Each branch's end, and ever further back from it."""
    query = "SELECT counter FROM branches WHERE origin = ? ORDER BY id DESC"
    ends = [end for (end,) in db.execute(query, [origin])]
    counters = dict.fromkeys(
        end - 4**step + 1 for step in range(31) for end in ends if end >= 4**step
    )
    cursors = (cursor for counter in counters for cursor in cursors_at(db, origin, counter))
    return [(cursor.counter, cursor.hash[:_MARK_LENGTH]) for cursor in cursors][:MOST_LANDMARKS]


def place_of(db: Database, receipt: Receipt) -> Cursor:
    """The furthest entry of this store's own log that the receipt shows the archive to hold."""
    origin = own_head(db).store
    marks = [(receipt.cursor.counter, receipt.cursor.hash), *receipt.landmarks]
    for counter, mark in sorted(marks, reverse=True) if receipt.cursor.store == origin else ():
        cursor = own_cursor(db, counter)
        if cursor and len(mark) >= _MARK_LENGTH and cursor.hash.startswith(mark):
            return cursor
    return Cursor(origin)


def confirmations(db: Database) -> dict[str, Confirmation]:
    query = """
        SELECT archive, counter, coalesce(lacks, '[]'), coalesce(retracted_at, 0)
        FROM receipts LEFT JOIN reservations USING (archive)
    """
    return {
        archive: Confirmation(archive, counter, msgspec.json.decode(lacks, type=Ranges), retracted)
        for archive, counter, lacks, retracted in db.execute(query)
    }


def record(db: Database, archive: str, counter: int, lacks: Ranges) -> None:
    old = confirmations(db).get(archive, Confirmation(archive, 0, []))
    takes_back = counter < old.counter or any(
        first <= old.counter and (first, last) not in old.lacks for first, last in lacks
    )
    retracted_at = own_head(db).counter if takes_back else old.retracted_at
    db.execute("REPLACE INTO receipts VALUES (?, ?)", [archive, counter])
    text = msgspec.json.encode(lacks).decode()
    db.execute("REPLACE INTO reservations VALUES (?, ?, ?)", [archive, text, retracted_at])


def forget(db: Database, archive: str) -> None:
    """What it has confirmed counts no longer, until it syncs again."""
    record(db, archive, 0, [])


def confirming_archives(db: Database, run_id: str) -> list[str]:
    """Those that hold every record of a run but its logbook, to which notes may yet be added."""
    query = "SELECT counter FROM entries WHERE subject = ? AND kind != ?"
    counters = [counter for (counter,) in db.execute(query, [run_id, Kind.LOG])]
    return [name for name, each in confirmations(db).items() if counters and each.covers(counters)]


def sync_progress(db: Database) -> list[object]:
    """Quick to find, and different whenever `unsynced_run_ids` may be."""
    latest = "SELECT max(position) FROM entries WHERE kind = ?"
    positions = [db.execute(latest, [kind]).fetchone() for kind in _SYNCED_KINDS]
    return [*positions, confirmations(db)]


def unsynced_run_ids(db: Database, archive: str | None = None) -> set[str]:
    """Finished runs of which that archive, or else any, has not confirmed every record."""
    confirmed = [each for each in confirmations(db).values() if archive in (None, each.archive)]
    asked = {each.archive for each in confirmed}
    furthest = max((each.counter for each in confirmed), default=0)
    # The pluses keep the search on the counter's index.
    query = """
        SELECT subject FROM entries AS later
        WHERE origin = (SELECT store FROM identity) AND counter BETWEEN ? AND ? AND {}
        AND EXISTS (SELECT 1 FROM entries WHERE subject = later.subject AND kind = 'seal')
    """
    since = db.execute(query.format("+kind IN (?, ?, ?)"), [furthest + 1, 2**62, *_SYNCED_KINDS])
    waiting = {run_id for (run_id,) in since}
    unfreed = "NOT EXISTS (SELECT 1 FROM entries WHERE subject = later.subject AND kind = ?)"
    doubtful = {
        run_id
        for each in confirmed
        for first, last in each.lacks
        for (run_id,) in db.execute(query.format(unfreed), [first, last, Kind.TOMBSTONE])
    }
    return waiting | {
        run_id for run_id in doubtful if asked.isdisjoint(confirming_archives(db, run_id))
    }
