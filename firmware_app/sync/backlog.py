"""The finished runs that no desk has. After weeks alone they are too many to find at every poll."""

import threading

from core_ext.errors import StoreError
from core_ext.store.database import Store
from core_ext.store.receipts import sync_progress, unsynced_run_ids


class Backlog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._lock = threading.Lock()
        self._progress: object = None
        self._run_ids: set[str] = set()

    def run_ids(self) -> set[str]:
        with self._lock, self._store.reading() as db:
            if (progress := sync_progress(db)) != self._progress:
                self._run_ids, self._progress = unsynced_run_ids(db), progress
            return self._run_ids

    def count(self) -> int | None:
        """None if the store cannot be read, which must not hide the rest of the box's state."""
        try:
            return len(self.run_ids())
        except StoreError:
            return None
