"""Sending the log to a desk, for a box that no desk can reach."""

import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

import msgspec

from core_ext.errors import PeakboxError, StoreError, SyncError
from core_ext.store.audit import Cursor, own_head
from core_ext.store.change_log import CursorMismatchError, read_batch
from core_ext.store.receipts import Receipt
from firmware_app.sync.outpost import Outpost
from net_link.access.keyring import Link
from net_link.client import Client
from net_link.messages import DESK, Reply
from net_link.retrying import Backoff

_LOOK_EVERY_S = 0.5
_GLIMPSE_EVERY_S = 2.0


class Pusher:
    def __init__(self, outpost: Outpost, desk: Client, archive: str) -> None:
        self._outpost, self._desk, self._archive = outpost, desk, archive
        self._backoff = Backoff()
        self._is_followed = False

    def push(self, stop: threading.Event | None = None) -> Cursor:
        """Bring the desk up to the log's present end. Returns how far that is."""
        outpost, desk = self._outpost, self._desk
        greeting = outpost.greeting(self._archive)
        answer = desk.post("sync/greetings", greeting)
        if (
            answer.is_vouched_for
            and not answer.body
            and greeting.confirmed == greeting.head.counter
        ):
            outpost.note_sync(False)
            self._is_followed = False
            return greeting.head
        reply = desk.parsed(answer, Reply)
        cursor = self._confirmed(reply.receipt)
        # They stay queued at the desk while the card is full.
        with suppress(StoreError):
            for parcel in reply.parcels:
                outpost.take_parcel(parcel)
        while cursor.counter < greeting.head.counter and not (stop and stop.is_set()):
            with outpost.store.reading() as db:
                batch = read_batch(db, cursor, most_bytes=desk.pace.batch_bytes)
            try:
                answer = desk.carry("sync/batches", body=msgspec.msgpack.encode(batch))
            except CursorMismatchError:
                raise SyncError(f"{desk.url}: the archive changed during the sync") from None
            if (cursor := self._confirmed(desk.parsed(answer, Receipt))) != batch.end:
                raise SyncError(f"{desk.url}: the desk did not confirm what it was sent")
            self._backoff.reset()
        self._is_followed = bool(reply.followed)
        for glimpse in filter(None, map(outpost.glimpse, reply.followed)):
            desk.post("sync/glimpses", glimpse)
        return cursor

    def _confirmed(self, receipt: Receipt) -> Cursor:
        if receipt.archive != self._archive:
            raise SyncError(f"{self._desk.url}: it has another archive now; pair again")
        return self._outpost.take_receipt(receipt)

    def keep_pushing(
        self, interval_s: float, stop: threading.Event, tell: Callable[[Exception | None], None]
    ) -> None:
        """News goes at once. With none, the desk is asked for its own every `interval_s`."""
        while not stop.is_set():
            try:
                cursor = self.push(stop)
                tell(None)
                self._backoff.reset()
                pause_s = min(interval_s, _GLIMPSE_EVERY_S) if self._is_followed else interval_s
                due = time.monotonic() + pause_s
                while not stop.wait(_LOOK_EVERY_S) and time.monotonic() < due:
                    with self._outpost.store.reading() as db:
                        if own_head(db) != cursor:
                            break
            except PeakboxError as error:
                tell(error)
                stop.wait(self._backoff.wait_s(error))


def push_until(
    stop: threading.Event,
    outpost: Outpost,
    link: Link,
    interval_s: float,
    tell: Callable[[Exception | None], None],
) -> None:
    with closing(Client(link.url, DESK, link)) as desk:
        Pusher(outpost, desk, link.store).keep_pushing(interval_s, stop, tell)
