"""What the desk learns from a broker: which boxes there are, and when one has news.

Whoever can publish could say anything, so the desk never calls an address that it heard here.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import aiomqtt
import msgspec
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import PeakboxError
from core_ext.store.change_log import Word
from net_link.broker import BrokerLink
from net_link.broker_settings import BrokerSettings
from net_link.messages import StoreId
from sync_client.sync import fleet
from sync_client.sync.fleet import KnownBox
from sync_client.sync.reception import Reception

# So that announcements cannot crowd real boxes out of the fleet.
MOST_STRANGERS = 200


class Announcement(Struct, frozen=True):
    store: StoreId
    name: Word
    url: Word
    state: Word


class Discovery:
    def __init__(
        self, settings: BrokerSettings, reception: Reception, wake: Callable[[str], None]
    ) -> None:
        self._prefix, self._archive, self._wake = settings.prefix, reception.archive, wake
        self._listener, self._was_troubled = reception.listener, False
        self._link = BrokerLink(settings, self._listen, self._hear)

    def close(self) -> None:
        self._link.close()

    def _hear(self, trouble: str | None) -> None:
        if trouble or self._was_troubled:
            self._listener.troubled("the MQTT broker", trouble)
        self._was_troubled = bool(trouble)

    async def _listen(self, client: aiomqtt.Client) -> None:
        await client.subscribe([(f"{self._prefix}/+/{word}", 1) for word in ("status", "runs")])
        async for message in client.messages:
            *_, store, word = message.topic.value.split("/")
            with suppress(ValueError, RecursionError, PeakboxError):
                await asyncio.to_thread(
                    self._take, store, message.payload if word == "status" else None
                )

    def _take(self, store: str, status: bytes | None) -> None:
        if status is not None:
            said = msgspec.json.decode(status, type=Announcement)
            fleet.revise(self._archive, lambda db: _announced(db, said))
        with self._archive.reading() as db:
            names = [box.name for box in fleet.all_boxes(db) if box.store in (store, None)]
        for name in names:
            self._wake(name)


def _announced(db: Database, said: Announcement) -> KnownBox | None:
    box = fleet.box_with_store(db, said.store, said.name)
    strangers = sum(each.route is None for each in fleet.all_boxes(db))
    if strangers >= MOST_STRANGERS and fleet.saved(db, box.name) is None:
        return None
    return structs.replace(box, announced_url=said.url, announced_state=said.state)
