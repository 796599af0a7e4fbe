"""What the box tells a broker. It only looks at the box, and takes no orders from MQTT."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import suppress

import aiomqtt
import msgspec
from msgspec import structs

from core_ext.errors import StoreError
from core_ext.live_run import LiveRun
from core_ext.result import Peak
from core_ext.store.audit import Kind, sha256, wall_time
from core_ext.store.runs import StoredRun
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.health import health_of
from firmware_app.acquisition.run_view import live_run
from firmware_app.acquisition.status import Status
from firmware_app.sync.outpost import Outpost
from net_link.broker import BrokerLink
from net_link.broker_settings import BrokerSettings

_LOOK_EVERY_S = 0.5
_STATUS_EVERY_S = 60
# After a long outage, older runs are for the sync to bring.
MOST_LATE_RUNS = 100
_LINK_NAME = "MQTT broker"

# What it is known by once it has been sent, its topic's last word, and its content.
_Message = tuple[object, str, object]


class Herald:
    """A message counts as sent once the broker has it, so an outage delays but does not drop it."""

    def __init__(self, outpost: Outpost, box: Box, settings: BrokerSettings, url: str) -> None:
        self._outpost, self._box = outpost, box
        self._topic = f"{settings.prefix}/{box.store.id}"
        self._about = {"store": box.store.id, "name": outpost.name, "url": url}
        self._sent: set[object] = set()
        self._peaks_until_min: dict[tuple[str, str], float] = {}
        with box.store.reading() as db:
            self._position = db.execute("SELECT max(position) FROM entries").fetchone()[0] or 0
        box.links[_LINK_NAME] = "not connected yet"
        will = aiomqtt.Will(f"{self._topic}/status", self._absence("lost"), qos=1, retain=True)
        # With the same name after a reboot, the broker cannot publish the old will over the new
        # status. The address keeps a cloned card from taking the name too.
        identifier = f"peak{sha256(f'{box.store.id} {url}'.encode())[:18]}"
        self._link = BrokerLink(settings, self._talk, self._hear, will, identifier)

    def close(self) -> None:
        self._link.close()

    def _hear(self, trouble: str | None) -> None:
        was_in_order = self._box.links[_LINK_NAME] in (None, "not connected yet")
        self._box.links[_LINK_NAME] = trouble
        if trouble and was_in_order:
            self._outpost.log("warning", "no broker", f"MQTT is down; runs go on. {trouble}")

    def _absence(self, state: str) -> bytes:
        return msgspec.json.encode(self._about | {"online": False, "state": state})

    async def _talk(self, client: aiomqtt.Client) -> None:
        topic = f"{self._topic}/status"
        # Nothing is subscribed to, but the wait for a message ends as soon as the connection does.
        tasks = (
            asyncio.create_task(self._report(client)),
            asyncio.create_task(anext(client.messages)),
        )
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            # A proper goodbye cancels the will, so the retained status must be put right here.
            with suppress(aiomqtt.MqttError):
                await client.publish(topic, self._absence("stopped"), 1, retain=True, timeout=2)

    async def _report(self, client: aiomqtt.Client) -> None:
        shown = None
        while True:
            status = self._box.status()
            health = health_of(status, self._outpost.backlog.count())
            states = [each.state for each in health.instruments]
            gist = states, health.reasons, health.unsynced_runs, time.monotonic() // _STATUS_EVERY_S
            if gist != shown:
                whole = msgspec.to_builtins(health) | self._about | {"online": True}
                await self._publish(client, "status", whole, retain=True)
                shown = gist
            alarms = list(_alarms(status))
            for key, topic, content in alarms:
                if key not in self._sent:
                    await self._publish(client, topic, content)
                    self._sent.add(key)
            self._sent &= {key for key, _, _ in alarms}
            await self._report_peaks(client, status)
            # Alarms must still go out while the store cannot be read.
            with suppress(StoreError):
                await self._report_runs(client)
            await asyncio.sleep(_LOOK_EVERY_S)

    async def _report_peaks(self, client: aiomqtt.Client, status: Status) -> None:
        """Peaks are found again while the settings are being learnt, so go by time, not count."""
        ids = [each.run.id for each in status.instruments if each.run]
        until_min = self._peaks_until_min = {
            key: end for key, end in self._peaks_until_min.items() if key[0] in ids
        }
        for run in filter(None, (self._box.view_unfinished(each, live_run) for each in ids)):
            for channel in run.channels:
                for peak in channel.peaks:
                    if peak.rt_min > until_min.get((run.id, channel.name), -1):
                        content = _peak_message(run, channel.name, channel.unit, peak)
                        await self._publish(client, "peaks", content)
                        until_min[run.id, channel.name] = peak.end_min

    async def _report_runs(self, client: aiomqtt.Client) -> None:
        query = """
            SELECT position, subject FROM entries WHERE kind = ? AND position > ?
            ORDER BY position DESC LIMIT ?
        """
        with self._box.store.reading() as db:
            finished = db.execute(query, [Kind.RESULT, self._position, MOST_LATE_RUNS]).fetchall()
        for position, run_id in reversed(finished):
            with suppress(StoreError):
                with self._box.store.reading() as db:
                    run = StoredRun(db, run_id)
                    summary, result = run.summary(), run.result()
                counts = {c.name: len(c.peaks) for c in (result.channels if result else [])}
                await self._publish(client, "runs", structs.asdict(summary) | {"peaks": counts})
            self._position = position

    async def _publish(
        self, client: aiomqtt.Client, topic: str, content: object, *, retain: bool = False
    ) -> None:
        await client.publish(f"{self._topic}/{topic}", msgspec.json.encode(content), 1, retain)


def _alarms(status: Status) -> Iterator[_Message]:
    """Each alert, and each problem's beginning. A problem's text may change while it lasts."""
    for alert in reversed(status.alerts):
        yield alert, "alarms", alert
    for topic, text in zip(status.reasons, status.problems, strict=False):
        yield topic, "alarms", {"at": wall_time(), "level": "problem", "topic": topic, "text": text}


def _peak_message(run: LiveRun, channel: str, unit: str, peak: Peak) -> dict[str, object]:
    fields = ("rt_min", "start_min", "end_min", "area", "height", "code", "flags")
    about = {"run_id": run.id, "instrument": run.instrument, "channel": channel, "unit": unit}
    return about | {field: getattr(peak, field) for field in fields} | {"provisional": True}
