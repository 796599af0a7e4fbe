"""A box's sync routes, as the desk calls them."""

from contextlib import suppress
from urllib.parse import quote

import msgspec

from core_ext.errors import SyncError
from core_ext.live_run import Glimpse
from core_ext.store.audit import Cursor
from core_ext.store.change_log import BATCH_FORMAT, Batch, CursorMismatchError, Greeting
from core_ext.store.intake import check_batch
from net_link.access.keyring import Link
from net_link.client import Answer, Client
from net_link.messages import BOX


class BoxClient(Client):
    def __init__(self, url: str, link: Link | None = None) -> None:
        super().__init__(url, BOX, link)

    def greeting(self, archive: str) -> Greeting:
        return self.parsed(self.get("sync/head", {"archive": archive}), Greeting)

    def holds(self, cursor: Cursor) -> bool:
        try:
            self._batch_in(self.get("sync/batch", _query(cursor, limit=0)), cursor)
        except CursorMismatchError:
            return False
        return True

    def batch(self, after: Cursor) -> Batch:
        query = _query(after, bytes=self.pace.batch_bytes)
        batch = self._batch_in(answer := self.carry("sync/batch", query), after)
        # Without a hash of the whole, only a second copy tells damage on the box from a bad link.
        if not answer.is_vouched_for:
            with self.naming():
                flawed = [each for each in check_batch(batch) if each.flaw]
            again = self._batch_in(self.get("sync/batch", query), after) if flawed else batch
            if again.changes[: len(batch.changes)] != batch.changes:
                raise SyncError(f"{self.url}: a batch arrived damaged")
        return batch

    def glimpse(self, run_id: str) -> Glimpse | None:
        with suppress(CursorMismatchError):
            return self.parsed(self.get(f"sync/glimpses/{quote(run_id, safe='')}"), Glimpse)
        return None

    def _batch_in(self, answer: Answer, after: Cursor) -> Batch:
        with suppress(ValueError, RecursionError):
            batch = msgspec.msgpack.decode(answer.body, type=Batch)
            if (batch.format, batch.after) == (BATCH_FORMAT, after):
                return batch
        if answer.body.lstrip().startswith(b"<"):
            raise self.stranger()
        raise SyncError(f"{self.url}: a batch arrived damaged")


def _query(cursor: Cursor, **more: int) -> dict[str, object]:
    return msgspec.structs.asdict(cursor) | more
