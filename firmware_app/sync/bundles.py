"""The box's end of a sync by stick: read the receipts on it, and leave a bundle."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from core_ext.errors import InputError, SyncError
from core_ext.store import receipts
from core_ext.store.audit import Cursor
from core_ext.store.change_log import Greeting, own_cursor, read_batch
from core_ext.store.database import Store
from firmware_app.sync.outpost import Outpost
from net_link import bundle_file
from net_link.bundle_file import BUNDLE, RECEIPT
from net_link.messages import DESK, Reply, Versioned, require_format
from net_link.wire import from_msgpack

# FAT holds no file of 4 GB, and a full stick should still carry most of a backlog.
BUNDLE_BYTES = 200_000_000


def read_replies(folder: Path, store_id: str, warn: Callable[[str], None]) -> list[Reply]:
    """Those for this box. A damaged receipt only makes the next bundle larger."""
    replies = []
    for path in bundle_file.files_in(folder, RECEIPT):
        try:
            with closing(bundle_file.read_frames(path, RECEIPT)) as frames:
                require_format(from_msgpack(message := next(frames), Versioned).format, DESK)
            if (reply := from_msgpack(message, Reply)).receipt.cursor.store == store_id:
                replies.append(reply)
        except InputError as error:
            warn(str(error))
        except SyncError as error:
            warn(f"{path}: {error}")
    return replies


def outset(outpost: Outpost, replies: list[Reply]) -> tuple[Cursor, str | None]:
    """Take the receipts. Returns where a bundle must start, and for which archive.

    That is the hindmost of the archives on this stick, or else the foremost that is known.
    """
    places = [(outpost.take_receipt(each.receipt), each.receipt.archive) for each in replies]
    if places:
        return min(places, key=lambda place: place[0].counter)
    with outpost.store.reading() as db:
        counters = [each.counter for each in receipts.confirmations(db).values()]
        return own_cursor(db, max(counters, default=0)) or Cursor(outpost.store.id), None


def write_bundles(store: Store, greeting: Greeting, after: Cursor, folder: Path) -> Iterator[Path]:
    """At least one, so that the desk hears of the box even if there is no news."""

    def frames() -> Iterator[bytes]:
        nonlocal after
        yield bundle_file.frame_of(greeting)
        size = 0
        while size < BUNDLE_BYTES:
            with store.reading() as db:
                batch = read_batch(db, after, greeting.head.counter - after.counter)
            yield (frame := bundle_file.frame_of(batch))
            after, size = batch.end, size + len(frame)
            if after.counter >= greeting.head.counter:
                break
        # An empty batch closes the file, so that one cut between two frames is noticed.
        with store.reading() as db:
            yield bundle_file.frame_of(read_batch(db, after, 0))

    while True:
        # The hash tells apart the bundles of two boxes with cloned cards.
        detail = f"{after.counter:09} {greeting.head.hash[:6]}"
        path = folder / bundle_file.file_name(greeting.name, store.id, detail, BUNDLE)
        bundle_file.write_frames(path, BUNDLE, frames())
        yield path
        if after.counter >= greeting.head.counter:
            return
