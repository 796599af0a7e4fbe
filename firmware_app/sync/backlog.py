"""The finished runs that no desk has. After weeks alone they are too many to find at every poll."""

import threading

from core_ext.errors import StoreError
from core_ext.store.database import Store
from core_ext.store.receipts import sync_progress, unsynced_run_ids

_MOST_KEPT = 10


class Backlog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._progress: object = None
        self._run_ids: dict[str | None, set[str]] = {}

    def run_ids(self, archive: str | None = None) -> set[str]:
        """Those that one archive lacks, or else those that all do."""
        with self._lock, self._store.reading() as db:
            if (progress := sync_progress(db)) != self._progress or len(self._run_ids) > _MOST_KEPT:
                self._run_ids, self._progress = {}, progress
            if archive not in self._run_ids:
                self._run_ids[archive] = unsynced_run_ids(db, archive)
            return self._run_ids[archive]

    def count(self, archive: str | None = None) -> int | None:
        """None if the store cannot be read, which must not hide the rest of the box's state."""
        try:
            return len(self.run_ids(archive))
        except StoreError:
            return None
