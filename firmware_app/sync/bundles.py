"""The box's end of a sync by stick: read the receipts on it, and leave a bundle."""

from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from msgspec import structs

from core_ext.errors import InputError, StoreError, SyncError
from core_ext.store import receipts
from core_ext.store.audit import Cursor, own_head
from core_ext.store.change_log import Greeting, own_cursor, read_batch
from core_ext.store.database import Store
from firmware_app.sync.outpost import Outpost
from net_link import bundle_file
from net_link.bundle_file import BUNDLE, RECEIPT
from net_link.messages import DESK, Reply, message_from

# FAT holds no file of 4 GB, and a full stick should still carry most of a backlog.
BUNDLE_BYTES = 200_000_000


def read_replies(folder: Path, store_id: str, warn: Callable[[str], None]) -> list[Reply]:
    """Those for this box. A damaged receipt only makes the next bundle larger."""
    replies = []
    for path in bundle_file.files_in(folder, RECEIPT):
        try:
            with closing(bundle_file.read_frames(path, RECEIPT)) as frames:
                reply = message_from(DESK, next(frames), Reply)
            if reply.receipt.cursor.store == store_id:
                replies.append(reply)
        except InputError as error:
            warn(str(error))
        except SyncError as error:
            warn(f"{path}: {error}")
    return replies


class Outset(NamedTuple):
    greeting: Greeting
    # Where the bundle must start.
    after: Cursor
    new_parcels: int


def take_replies(outpost: Outpost, replies: list[Reply], warn: Callable[[str], None]) -> Outset:
    """A bundle is for the hindmost archive on this stick, or else the foremost that is known."""
    places = [
        (outpost.take_receipt(r.receipt, may_be_old=True), r.receipt.archive) for r in replies
    ]
    with outpost.store.reading() as db:
        known, head = receipts.confirmations(db).values(), own_head(db)
        foremost = own_cursor(db, max((each.counter for each in known), default=0))
    after, archive = min(
        places, key=lambda place: place[0].counter, default=(foremost or Cursor(head.store), None)
    )
    new_parcels = 0
    try:
        new_parcels = sum(outpost.take_parcel(each) for reply in replies for each in reply.parcels)
        if any(0 < head.counter <= each.retracted_at for each in known):
            # Only a receipt that holds a later entry can be told from an old one.
            outpost.log(
                "info", "bundle written", "A bundle was written for an archive that is behind."
            )
    except StoreError as error:
        warn(str(error))
    if outpost.unsaved_receipts:
        warn("the receipts could not be stored; is the disk full?")
    greeting = structs.replace(outpost.greeting(archive), archive=archive)
    return Outset(greeting, after, new_parcels)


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
