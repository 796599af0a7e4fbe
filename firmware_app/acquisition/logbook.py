"""What the box tells its people: logbook entries, and alerts that stay until acknowledged."""

import logging
import threading
import time
from collections import defaultdict, deque
from concurrent.futures import Future
from functools import partial
from typing import Literal

from core_ext.run import LogEntry
from core_ext.store.audit import wall_time
from core_ext.store.database import Store
from core_ext.store.logbook import ACKNOWLEDGED, add_log_entry, open_alerts
from firmware_app.acquisition.scribe import Scribe
from firmware_app.sampler.messages import SYSTEM

LANE = "logbook"
MOST_ALERTS = 20
# A loose plug must not fill the card in a month.
MOST_REPEATS_AN_HOUR = 20

Level = Literal["info", "warning", "alert"]
_log = logging.getLogger(__name__)


class Logbook:
    """Safe to use from any thread. It never waits for the disk."""

    def __init__(self, store: Store, scribe: Scribe) -> None:
        self._scribe = scribe
        self._lock = threading.Lock()
        self._recent: dict[tuple[str | None, str], deque[float]] = defaultdict(deque)
        with store.reading() as db:
            self._alerts = deque(open_alerts(db, MOST_ALERTS), maxlen=MOST_ALERTS)

    @property
    def alerts(self) -> list[LogEntry]:
        """Newest first."""
        with self._lock:
            return list(self._alerts)

    def add(
        self,
        level: Level,
        topic: str,
        text: str,
        *,
        instrument: str | None = None,
        run_id: str | None = None,
        time_min: float | None = None,
        actor: str = SYSTEM,
        recurring: bool = False,
    ) -> Future[None] | None:
        """`recurring` is for what a fault could cause again and again. It may be left out."""
        if recurring:
            if (count := self._count_repeat(level, topic, instrument)) is None:
                return None
            if count == MOST_REPEATS_AN_HOUR:
                text += f" Past {count} an hour, entries like this are left out."
        entry = LogEntry(
            at=wall_time(),
            level=level,
            topic=topic,
            text=text,
            actor=actor,
            instrument=instrument,
            run_id=run_id,
            time_min=time_min,
        )
        if level != "info":
            _log.warning("%s", ascii(text)[1:-1] if not text.isprintable() else text)
        with self._lock:
            if level == "alert":
                self._alerts.appendleft(entry)
            return self._scribe.write(LANE, partial(add_log_entry, entry=entry))

    def _count_repeat(self, level: Level, topic: str, instrument: str | None) -> int | None:
        """Which of this hour's entries of its kind this is, or None if it is one too many."""
        now = time.monotonic()
        with self._lock:
            recent = self._recent[instrument, topic]
            while recent and recent[0] < now - 3600:
                recent.popleft()
            is_unseen = level == "alert" and all(each.topic != topic for each in self._alerts)
            if len(recent) >= MOST_REPEATS_AN_HOUR and not is_unseen:
                return None
            recent.append(now)
            return len(recent)

    def acknowledge(self, actor: str) -> None:
        with self._lock:
            count = len(self._alerts)
            self._alerts.clear()
        if count:
            self.add("info", ACKNOWLEDGED, f"Alerts acknowledged: {count}.", actor=actor)
