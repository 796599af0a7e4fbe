"""Pulls a box's log. Each batch is committed with its cursor, so a sync resumes where it broke."""

import time

from core_ext.errors import SyncError
from core_ext.store import parcels
from core_ext.store.audit import Cursor
from core_ext.store.change_log import CursorMismatchError, Greeting, cursors_at, holds
from core_ext.store.intake import furthest_counter
from core_ext.store.receipts import receipt_at
from net_link.messages import RefusedError
from sync_client.sync.box_client import BoxClient
from sync_client.sync.reception import Reception

# So that a box's backlog is seen to fall, and its retention can work, during a long sync.
_CONFIRM_EVERY_S = 5.0


class Puller:
    """`name` is the fleet's for the box. Without one it is found at the first contact."""

    def __init__(self, box: BoxClient, reception: Reception, name: str | None = None) -> None:
        self.box, self.name = box, name
        self._reception, self._archive = reception, reception.archive
        self._listed_name = name
        self.origin: str | None = None
        # Since it was made: changes that were new, and batches whether they were or not.
        self.new_changes = self.batches = 0
        self._again_from: Cursor | None = None

    def pull(self, *, from_start: bool = False) -> None:
        """Bring the archive up to the box's present state, and hand over what is queued for it."""
        try:
            greeting = self._catch_up(from_start)
            if self._deliver(greeting):
                self._catch_up(from_start=False)
        except CursorMismatchError:
            raise SyncError(f"{self.box.url}: the box's log changed during the sync") from None
        origin, following = greeting.head.store, self._reception.following
        for run_id in following.wanted(origin) if greeting.version else ():
            if glimpse := self.box.glimpse(run_id):
                following.keep(origin, glimpse)

    def _catch_up(self, from_start: bool) -> Greeting:
        greeting = self.box.greeting(self._archive.id)
        head, confirmed = greeting.head, greeting.confirmed
        self.name = name = self._reception.greet(greeting, "pull", self._listed_name)
        self.origin, cursor = head.store, self._last_shared(head)
        if (confirmed or 0) > cursor.counter:
            # At once, lest the box free what only the archive's lost part held.
            confirmed = self._confirm(cursor)
        if from_start:
            cursor, confirmed = self._again_from or Cursor(head.store), None
        confirm_at = time.monotonic() + _CONFIRM_EVERY_S
        while cursor.counter < head.counter:
            if not (batch := self.box.batch(cursor)).changes:
                raise CursorMismatchError
            with self.box.naming():
                self.new_changes += self._reception.take(batch, name).count
            cursor, self.batches = batch.end, self.batches + 1
            if from_start:
                self._again_from = cursor
            elif time.monotonic() > confirm_at:
                confirmed, confirm_at = self._confirm(cursor), time.monotonic() + _CONFIRM_EVERY_S
        if confirmed != cursor.counter:
            self._confirm(cursor)
        return greeting

    def _confirm(self, cursor: Cursor) -> int:
        with self._archive.reading() as db:
            receipt = receipt_at(db, cursor)
        self.box.post("sync/receipts", receipt)
        return cursor.counter

    def _deliver(self, greeting: Greeting) -> bool:
        with self._archive.reading() as db:
            queued = parcels.queued(db, greeting.head.store)
        if queued and greeting.version is None:
            raise RefusedError(
                f"{self.box.url}: its runs are here, but it takes no methods; upgrade it"
            )
        for parcel in queued:
            self.box.post("sync/parcels", parcel)
        return bool(queued)

    def _last_shared(self, head: Cursor) -> Cursor:
        """The last entry of the box's log that the archive has too."""
        with self._archive.reading() as db:
            if holds(db, head):
                return head
            guess = most = min(head.counter, furthest_counter(db, head.store))
        shared = Cursor(head.store)
        # Shared entries are a prefix of the log. Nearly always it is all that the archive has.
        while shared.counter < most:
            with self._archive.reading() as db:
                candidates = cursors_at(db, head.store, guess)
            if known := next(filter(self.box.holds, candidates), None):
                shared = known
            else:
                most = guess - 1
            guess = (shared.counter + most + 1) // 2
        return shared
