"""Pulls a box's log. Each batch is committed with its cursor, so a sync resumes where it broke."""

from collections.abc import Callable

from filelock import FileLock
from msgspec import Struct

from core_ext.store import change_log
from core_ext.store.audit import Cursor, Kind, branch_ending_at, sha256
from core_ext.store.database import Store
from sync_client.sync.box_client import BoxClient, SyncError


class RunArrived(Struct, frozen=True):
    run_id: str


class Forked(Struct, frozen=True):
    """The box's log differs from the archive's copy after this entry. Both are kept."""

    shared: Cursor


Listener = Callable[[RunArrived | Forked], None]


def pull(box: BoxClient, archive: Store, tell: Listener = lambda _: None) -> int:
    """Bring the archive up to the box's present state. Returns how many changes were new."""
    # Two pulls of one box would each take the other's progress for a fork. The head is asked
    # for again inside the lock, because it may have moved during the wait.
    origin = box.greeting().head.store
    if origin == archive.id:
        raise SyncError(f"{archive.folder}: this is the box's own data, or a copy; not an archive")
    with FileLock(archive.folder / f"pull-{sha256(origin.encode())[:16]}.lock"):
        return _pull_to(box.greeting().head, box, archive, tell)


def _pull_to(head: Cursor, box: BoxClient, archive: Store, tell: Listener) -> int:
    cursor = _last_shared(box, archive, head)
    with archive.reading() as db:
        is_followed = branch_ending_at(db, cursor) is not None
    if not is_followed:
        with archive.writing() as db:
            forked = change_log.start_branch(db, cursor, box.url)
        if forked:
            tell(Forked(cursor))

    new_changes = 0
    while cursor.counter < head.counter:
        batch = box.batch(cursor)
        if batch is None or not batch.changes:
            raise SyncError(f"{box.url}: the box's log changed during the sync; try again")
        checked, fault = change_log.check_batch(batch)
        with archive.writing() as db:
            added = change_log.accept_batch(db, batch, checked)
        new_changes += len(added)
        for entry in added:
            if entry.kind == Kind.SEAL:
                tell(RunArrived(entry.subject))
        if fault:
            raise SyncError(f"{box.url}: {fault}. Everything before it is in the archive.")
        cursor = Cursor(head.store, checked[-1].counter, batch.changes[-1].hash)
    box.confirm(change_log.Receipt(archive=archive.id, cursor=cursor))
    return new_changes


def _last_shared(box: BoxClient, archive: Store, head: Cursor) -> Cursor:
    """The last entry of the box's log that the archive has too."""
    with archive.reading() as db:
        if change_log.holds(db, head):
            return head
        shared = Cursor(head.store)
        # Shared entries are a prefix of the log. Nearly always it is all that the archive has.
        guess = most = min(head.counter, change_log.furthest_counter(db, head.store))
        while shared.counter < most:
            candidates = change_log.cursors_at(db, head.store, guess)
            if known := next((c for c in candidates if box.batch(c, limit=0)), None):
                shared = known
            else:
                most = guess - 1
            guess = (shared.counter + most + 1) // 2
        return shared
