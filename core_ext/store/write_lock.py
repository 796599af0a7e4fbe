"""One writer at a time, across threads and processes, with the recorder first."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
        # Fifty threads that all poll the files would starve the one that is writing.
        self._queue = threading.RLock()

    @contextmanager
    def held(self, priority: bool = False) -> Iterator[None]:
        deadline = time.monotonic() + self._patience_s
        with ExitStack() as stack:
            if not priority:
                if not self._queue.acquire(timeout=self._patience_s):
                    raise self._given_up()
                stack.callback(self._queue.release)
            while not self._try(self._patience_s if priority else 0):
                if time.monotonic() > deadline:
                    raise self._given_up()
                time.sleep(_POLL_S)
            stack.callback(self._lock.release)
            yield

    def _given_up(self) -> StoreError:
        return StoreError(
            f"{self._folder}: another writer has held the store for {self._patience_s:g} s"
        )

    def _try(self, wait_s: float) -> bool:
        with suppress(Timeout), self._gate.acquire(wait_s, poll_interval=_POLL_S):
            self._lock.acquire(wait_s, poll_interval=_POLL_S)
            return True
        return False
