"""One writer at a time, across threads and processes, with the recorder first."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from core_ext.errors import StoreError

_POLL_S = 0.002


class WriteLock:
    """Every writer reaches the lock through a gate. One with priority waits inside the gate,
    so nobody else can take the lock when it comes free."""

    def __init__(self, folder: Path, patience_s: float = 60) -> None:
        self._folder = folder
        self._patience_s = patience_s
        self._gate = FileLock(folder / "gate.lock")
        self._lock = FileLock(folder / "write.lock")

    @contextmanager
    def held(self, priority: bool = False) -> Iterator[None]:
        deadline = time.monotonic() + self._patience_s
        while not self._try(self._patience_s if priority else 0):
            if time.monotonic() > deadline:
                raise StoreError(
                    f"{self._folder}: another writer has held the store for {self._patience_s:g} s"
                )
            time.sleep(_POLL_S)
        try:
            yield
        finally:
            self._lock.release()

    def _try(self, wait_s: float) -> bool:
        with suppress(Timeout), self._gate.acquire(wait_s, poll_interval=_POLL_S):
            self._lock.acquire(wait_s, poll_interval=_POLL_S)
            return True
        return False
