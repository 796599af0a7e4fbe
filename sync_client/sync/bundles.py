"""The desk's end of a sync by stick: read the bundles on it, and leave receipts."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from msgspec import Struct, structs

from core_ext.errors import InputError, SyncError
from core_ext.store import parcels
from core_ext.store.audit import Cursor
from core_ext.store.change_log import Batch, CursorMismatchError, Greeting
from net_link import bundle_file
from net_link.bundle_file import BUNDLE, RECEIPT
from net_link.messages import BOX, message_from
from net_link.wire import from_msgpack
from sync_client.sync import fleet
from sync_client.sync.reception import Reception


class Visit(Struct):
    """What came of reading a stick."""

    bundles: int = 0
    new_changes: int = 0
    problems: list[str] = []
    # The fleet's name of each box that left one, by its store.
    boxes: dict[str, str] = {}


def read_bundles(paths: list[Path], reception: Reception) -> Visit:
    """In the order of their logs, whatever their names. A bad one holds up no other."""
    visit, headed = Visit(), []
    for path in paths:
        try:
            headed.append((*_heading(path), path))
        except InputError as error:
            visit.problems.append(str(error))
        except SyncError as error:
            visit.problems.append(f"{path}: {error}")
    for greeting, _, path in sorted(headed, key=lambda each: (each[1], each[0].head.counter)):
        try:
            name = reception.greet(greeting, "bundle", None)
            visit.boxes[greeting.head.store] = name
            for batch in _batches(path, greeting):
                visit.new_changes += reception.take(batch, name).count
            visit.bundles += 1
        except InputError as error:
            visit.problems.append(f"{error}. What came before that is in the archive.")
        except SyncError as error:
            visit.problems.append(f"{path}: {error}")
        except CursorMismatchError:
            visit.problems.append(
                f"{path}: it starts after what this archive has. With the receipt on this stick,"
                " the box's next bundle will start early enough."
            )
    return visit


def _heading(path: Path) -> tuple[Greeting, int]:
    """With the counter after which it starts."""
    with closing(bundle_file.read_frames(path, BUNDLE)) as frames:
        greeting = message_from(BOX, next(frames), Greeting)
        return greeting, from_msgpack(next(frames, b""), Batch).after.counter


def _batches(path: Path, greeting: Greeting) -> Iterator[Batch]:
    with closing(bundle_file.read_frames(path, BUNDLE)) as frames:
        next(frames)
        for frame in frames:
            if (batch := from_msgpack(frame, Batch)).after.store != greeting.head.store:
                raise SyncError("it mixes the logs of two boxes")
            yield batch
            if not batch.changes:
                return
    raise InputError(f"{path}: cut short")


def write_receipts(folder: Path, visit: Visit, reception: Reception) -> Iterator[tuple[Path, int]]:
    """For each box that left a bundle or has a method queued; with how many methods it holds."""
    archive = reception.archive
    with archive.reading() as db:
        awaited = {
            box.store: box.name
            for box in fleet.all_boxes(db)
            if box.store and parcels.queued(db, box.store)
        }
    for store, name in (awaited | visit.boxes).items():
        reply = structs.replace(reception.reply(Cursor(store)), followed=[])
        path = folder / bundle_file.file_name(name, store, f"from {archive.id[:8]}", RECEIPT)
        bundle_file.write_frames(path, RECEIPT, [bundle_file.frame_of(reply)])
        yield path, len(reply.parcels)
