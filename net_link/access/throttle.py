"""Slowing down whoever keeps guessing."""

import math
import threading
import time
from collections.abc import Callable

from core_ext.errors import PeakboxError

LONGEST_LOCK_S = 300
_FORGOTTEN_AFTER_S = 3600
_MOST_KEYS = 10_000


class ThrottledError(PeakboxError):
    def __init__(self, wait_s: int) -> None:
        super().__init__(f"too many failed attempts; try again in {wait_s} s")
        self.wait_s = wait_s


class Throttle:
    """After so many failures, each further one doubles the wait."""

    def __init__(self, free_tries: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._free_tries, self._clock = free_tries, clock
        self._lock = threading.Lock()
        # The count and the time of the last, with the oldest first.
        self._failures: dict[str, tuple[int, float]] = {}

    def check(self, key: str) -> None:
        with self._lock:
            count, last = self._failures.get(key, (0, -math.inf))
        if count >= self._free_tries:
            lock_s = min(2 ** min(count - self._free_tries + 1, 20), LONGEST_LOCK_S)
            if (wait_s := last + lock_s - self._clock()) > 0:
                raise ThrottledError(math.ceil(wait_s))

    def fail(self, key: str) -> bool:
        """True for the failure that uses up the free tries."""
        now = self._clock()
        with self._lock:
            count, last = self._failures.pop(key, (0, now))
            count = 1 if now - last > _FORGOTTEN_AFTER_S else count + 1
            self._failures[key] = count, now
            if len(self._failures) > _MOST_KEYS:
                del self._failures[next(iter(self._failures))]
        return count == self._free_tries

    def forgive(self, key: str) -> None:
        with self._lock:
            self._failures.pop(key, None)
