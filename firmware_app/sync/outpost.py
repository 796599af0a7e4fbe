"""The box's end of a sync, whichever route it takes."""

import threading
import time
from contextlib import suppress
from typing import Self

import msgspec

from core_ext.errors import InputError, StoreError
from core_ext.live_run import Glimpse
from core_ext.store import receipts
from core_ext.store.audit import Cursor, Kind, add_record, latest_id, own_head
from core_ext.store.change_log import BATCH_FORMAT, Greeting
from core_ext.store.database import Store
from core_ext.store.logbook import log_now
from core_ext.store.parcels import Parcel
from core_ext.store.receipts import Confirmation, Ranges, Receipt
from core_ext.version import VERSION
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.logbook import Level
from firmware_app.acquisition.run_view import glimpse_of
from firmware_app.sampler.messages import SYSTEM
from firmware_app.sync.backlog import Backlog


class Outpost:
    """Without `box` it stands for the store alone, as when a command writes a bundle."""

    def __init__(self, store: Store, name: str, box: Box | None = None) -> None:
        self.store, self.name, self._box = store, name, box
        self.backlog = Backlog(store)
        # Archives whose latest word could not be stored. Retention must wait for it.
        self.unsaved_receipts: set[str] = set()
        self.parcel_came = threading.Event()

    @classmethod
    def of(cls, box: Box) -> Self:
        return cls(box.store, box.config.name, box)

    def log(self, level: Level, topic: str, text: str, actor: str = SYSTEM) -> None:
        if self._box:
            self._box.logbook.add(level, topic, text, actor=actor, recurring=actor == SYSTEM)
        else:
            with self.store.writing() as db:
                log_now(db, topic, text, actor, level=level)

    def note_sync(self, was_news: bool) -> None:
        if self._box:
            self._box.note_sync(was_news)

    def greeting(self, archive: str | None = None) -> Greeting:
        with self.store.reading() as db:
            head, known = own_head(db), receipts.confirmations(db).get(archive or "")
        state: str | None = None
        if self._box:
            status = self._box.status()
            state = "attention" if status.verdict == "attention" else status.state
        return Greeting(
            format=BATCH_FORMAT,
            name=self.name,
            head=head,
            version=VERSION,
            state=state,
            unsynced=self.backlog.count(archive),
            confirmed=known.counter if known else 0 if archive else None,
            clock=round(time.time()),
        )

    def take_receipt(self, receipt: Receipt, *, may_be_old: bool = False) -> Cursor:
        """Returns how far it confirms this log, which after a restore is less than it claims."""
        archive = receipt.archive
        with self.store.reading() as db:
            cursor, head = receipts.place_of(db, receipt), own_head(db)
            known = receipts.confirmations(db).get(archive, Confirmation(archive, 0, []))
        if may_be_old and known.counter <= cursor.counter <= known.retracted_at:
            return cursor
        # An idle desk must not wear the card with a write at every check.
        if is_news := (cursor.counter, receipt.lacks) != (known.counter, known.lacks):
            self.unsaved_receipts.add(archive)
            # A box whose card is full or failing must still be able to get its runs out.
            with suppress(StoreError):
                waiting = self.backlog.run_ids() if receipt.lacks != known.lacks else None
                with self.store.writing() as db:
                    receipts.record(db, archive, cursor.counter, receipt.lacks)
                self.unsaved_receipts.discard(archive)
                if waiting:
                    self._warn_of_damage(receipt.lacks, waiting)
        else:
            self.unsaved_receipts.discard(archive)
        if cursor == head:
            self.note_sync(is_news)
        return cursor

    def _warn_of_damage(self, lacks: Ranges, waiting: set[str]) -> None:
        query = "SELECT subject FROM entries WHERE origin = ? AND counter = ?"
        with self.store.reading() as db:
            singles = (first for first, last in lacks if first == last)
            found = {row[0] for each in singles for row in db.execute(query, [self.store.id, each])}
        if damaged := sorted(run_id[:8] for run_id in found & waiting):
            text = f"Run {', '.join(damaged)} has damaged records. Is the card failing?"
            self.log("alert", "damaged data", text)

    def take_parcel(self, parcel: Parcel) -> bool:
        """Keep it until it can be used. False if it had come before."""
        if parcel.box != self.store.id:
            raise InputError("the parcel is for another box")
        with self.store.writing() as db:
            if is_new := latest_id(db, Kind.PARCEL, parcel.id) is None:
                body = msgspec.json.encode(parcel)
                add_record(
                    db, Kind.PARCEL, parcel.id, body, actor=parcel.actor, reason=parcel.reason
                )
        self.parcel_came.set()
        return is_new

    def glimpse(self, run_id: str) -> Glimpse | None:
        if not (seen := self._box and self._box.view_unfinished(run_id, glimpse_of)):
            return None
        return Glimpse(seen[0], [plot.trace() for plot in seen[1]])
