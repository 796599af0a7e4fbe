"""The computer itself: a card that can fill up or stall, a thermometer and a wall clock."""

import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

_PAGE_BYTES = 4096


class Board:
    """The card holds `capacity_bytes`, of which the data folder's files use their share.

    Not modelled: a card that tears or reorders writes when its power goes.
    """

    def __init__(self, capacity_bytes: int = 10**10) -> None:
        self.capacity_bytes = capacity_bytes
        self.temperature: float | None = 48.5
        self.has_time_server = True
        self._answering = threading.Event()
        self._answering.set()

    def free_bytes(self, folder: Path) -> int:
        self._answering.wait()
        return max(0, self.capacity_bytes - self._used_bytes(folder))

    def temperature_c(self) -> float | None:
        return self.temperature

    def clock_synced(self) -> bool | None:
        return self.has_time_server

    def boot_id(self) -> str | None:
        return "simulated"

    def fill(self, folder: Path) -> None:
        """Something else takes all the room that is left."""
        self.capacity_bytes = self._used_bytes(folder)

    @contextmanager
    def stalled(self) -> Iterator[None]:
        self._answering.clear()
        try:
            yield
        finally:
            self._answering.set()

    def carrying(
        self, folder: Path, transaction: Callable[..., AbstractContextManager[Any]]
    ) -> Callable[..., AbstractContextManager[Any]]:
        """A store's way to open a transaction, made to feel this card. Commits need a page."""

        @contextmanager
        def on_this_card(**options: object) -> Iterator[Any]:
            with transaction(**options) as database:
                yield database
                if self.free_bytes(folder) < _PAGE_BYTES:
                    raise sqlite3.OperationalError("database or disk is full")

        return on_this_card

    @contextmanager
    def wall_clock_stepped(self, by_s: float) -> Iterator[None]:
        """For this process, as when a time server first answers. Monotonic time goes on."""
        true_time = time.time
        with mock.patch.object(time, "time", side_effect=lambda: true_time() + by_s):
            yield

    @staticmethod
    def _used_bytes(folder: Path) -> int:
        used = 0
        for path in folder.iterdir():
            try:
                used += path.stat().st_size
            except FileNotFoundError:
                continue
        return used
