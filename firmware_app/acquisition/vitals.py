"""The board's own state, looked at once a second: disk, temperature and wall clock."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path

from core_ext.store.audit import wall_time
from core_ext.wording import span_text
from firmware_app.acquisition.logbook import Logbook
from firmware_app.acquisition.scribe import Scribe
from firmware_app.host import Host

# No run starts without this and its own size; under the second, runs are ended.
SPARE_BYTES = 50_000_000
FULL_BYTES = 20_000_000
# Held in a file, and given back when something else fills the disk, so that runs can be sealed.
RESERVE_BYTES = 16_000_000
# A Pi slows itself down from here.
HOT_C = 80.0
_LOOK_EVERY_S = 1.0
_CLOCK_STEP_S = 2.0


class Vitals:
    """Has its own thread, since even asking a stalled disk for its size can block."""

    def __init__(self, folder: Path, host: Host, scribe: Scribe, logbook: Logbook) -> None:
        self._folder, self._host, self._scribe, self._logbook = folder, host, scribe, logbook
        self._reserve = folder / "reserve"
        self._sync_mark = folder / "last-sync"
        self.boot_id = host.boot_id()
        self.free_bytes = 0
        self.is_full = False
        self.temperature_c: float | None = None
        self.clock_synced: bool | None = None
        self.last_sync_at: str | None = None
        with suppress(OSError):
            self.last_sync_at = wall_time(self._sync_mark.stat().st_mtime)
        self._wall_ahead_s = time.time() - time.monotonic()
        self._closed = threading.Event()
        self._look()
        threading.Thread(target=self._watch, name="vitals", daemon=True).start()

    def note_sync(self, was_news: bool) -> None:
        """A desk is up to date. An idle one must not wear the card with a write at every check."""
        self.last_sync_at = wall_time()
        if was_news:
            with suppress(OSError):
                self._sync_mark.touch()

    def measure_free_bytes(self) -> int:
        return self._host.free_bytes(self._folder)

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(_LOOK_EVERY_S):
            self._look()

    def _look(self) -> None:
        self.temperature_c = self._host.temperature_c()
        self.clock_synced = self._host.clock_synced()
        ahead_s = time.time() - time.monotonic()
        if abs(step_s := ahead_s - self._wall_ahead_s) > _CLOCK_STEP_S:
            text = (
                f"The wall clock was set {'forward' if step_s > 0 else 'back'} by"
                f" {span_text(abs(step_s))}. Dates before this may be wrong; run times are not."
            )
            self._logbook.add("warning", "clock stepped", text, recurring=True)
        self._wall_ahead_s = ahead_s
        # If the disk cannot even be asked, the scribe's failure will tell of it.
        with suppress(OSError):
            self._look_at_disk()

    def _look_at_disk(self) -> None:
        self.free_bytes = free = self.measure_free_bytes()
        # A quota stops writes while the disk still seems to have room.
        if free < FULL_BYTES or "disk is full" in (self._scribe.failure or ""):
            if not self.is_full:
                self.is_full = True
                self._logbook.add("alert", "disk full", "The disk is full.", recurring=True)
            self._reserve.unlink(missing_ok=True)
        elif free >= SPARE_BYTES:
            self.is_full = False
            if free >= SPARE_BYTES + RESERVE_BYTES and not self._reserve.exists():
                self._make_reserve()

    def _make_reserve(self) -> None:
        try:
            with self._reserve.open("wb") as file:
                os.posix_fallocate(file.fileno(), 0, RESERVE_BYTES)
        except OSError:
            self._reserve.unlink(missing_ok=True)
