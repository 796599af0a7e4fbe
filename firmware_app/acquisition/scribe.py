"""The thread that writes to the store, so that nothing else has to wait for the disk."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

from sqlite_utils import Database

from core_ext.errors import PeakboxError
from core_ext.store.database import Store

Job = Callable[[Database], object]

_RETRY_S = 1.0
_log = logging.getLogger(__name__)


@dataclass
class _Write:
    job: Job
    done: Future[None] = field(default_factory=Future)
    asked_at: float = field(default_factory=time.monotonic)


class Scribe:
    """A lane's writes are made in order, and kept until they succeed. No lane holds up another."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._changed = threading.Condition()
        self._lanes: dict[str, list[_Write]] = {}
        self._failures: dict[str, str] = {}
        self._retry_at: dict[str, float] = {}
        self._closed = False
        threading.Thread(target=self._work, name="scribe", daemon=True).start()

    def write(self, lane: str, job: Job) -> Future[None]:
        """The future is done once the job's transaction is on the disk."""
        write = _Write(job)
        with self._changed:
            self._lanes.setdefault(lane, []).append(write)
            self._changed.notify_all()
        return write.done

    @property
    def failure(self) -> str | None:
        with self._changed:
            return next(iter(self._failures.values()), None)

    @property
    def backlog_s(self) -> float:
        """How long the oldest write has been waiting."""
        with self._changed:
            now = time.monotonic()
            return max((now - writes[0].asked_at for writes in self._lanes.values()), default=0.0)

    def drain(self, patience_s: float) -> list[str]:
        """Wait for every write, or for one more failure of it. Returns the lanes left."""
        with self._changed:
            self._failures.clear()
            self._retry_at.clear()
            self._changed.notify_all()
            self._changed.wait_for(lambda: self._lanes.keys() <= self._failures.keys(), patience_s)
            return list(self._lanes)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()

    def _work(self) -> None:
        while (lane := self._next_lane()) is not None:
            with self._changed:
                writes = list(self._lanes[lane])
            failure = self._commit(writes)
            for write in [] if failure else writes:
                write.done.set_result(None)
            with self._changed:
                waiting = self._lanes.pop(lane)[0 if failure else len(writes) :]
                if waiting:
                    # Put back last, so that the lanes take turns.
                    self._lanes[lane] = waiting
                if failure:
                    self._failures[lane] = failure
                    self._retry_at[lane] = time.monotonic() + _RETRY_S
                else:
                    self._failures.pop(lane, None)
                    self._retry_at.pop(lane, None)
                self._changed.notify_all()

    def _next_lane(self) -> str | None:
        with self._changed:
            while not self._closed:
                now = time.monotonic()
                for lane in self._lanes:
                    if self._retry_at.get(lane, now) <= now:
                        return lane
                self._changed.wait(min(self._retry_at.values()) - now if self._retry_at else None)
            return None

    def _commit(self, writes: list[_Write]) -> str | None:
        try:
            with self._store.writing(priority=True) as db:
                for write in writes:
                    write.job(db)
        except PeakboxError as error:
            return str(error)
        except Exception as error:  # A bug of ours must not cost the other lanes their data.
            _log.exception("A write failed.")
            return repr(error)
        return None
