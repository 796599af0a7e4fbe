"""Runs in progress that somebody at the desk is watching. Nothing is fetched for the others.

Wishes and glimpses are files, since whoever watches and whoever syncs may be two processes.
"""

import time
from contextlib import suppress
from pathlib import Path

import msgspec

from core_ext.errors import StoreError
from core_ext.live_run import Glimpse
from core_ext.store.audit import sha256
from core_ext.store.catalogue import origin_of
from core_ext.store.database import Store
from net_link.whole_file import whole_file

_WISH_LASTS_S = 20
_MOST_AT_ONCE = 8


class Following:
    def __init__(self, archive: Store) -> None:
        self._archive, self._folder = archive, archive.folder / "live"

    def watch(self, run_id: str) -> tuple[Glimpse, float] | None:
        """Wish for glimpses of a run. Returns the latest and its age in seconds, if any came."""
        with self._archive.reading() as db:
            path = self._path(origin_of(db, run_id) or "", run_id)
        with suppress(OSError, StoreError):
            self._folder.mkdir(exist_ok=True)
            with whole_file(path.with_suffix(".wish"), durable=False) as file:
                file.write(run_id.encode())
        with suppress(OSError, ValueError):
            glimpse = msgspec.msgpack.decode(path.read_bytes(), type=Glimpse)
            return glimpse, max(0, time.time() - path.stat().st_mtime)
        return None

    def wanted(self, origin: str) -> list[str]:
        run_ids = []
        with suppress(OSError, ValueError):
            for wish in self._folder.glob(f"{_short(origin)}-*.wish"):
                if abs(time.time() - wish.stat().st_mtime) < _WISH_LASTS_S:
                    run_ids.append(wish.read_text())
                else:
                    wish.with_suffix(".glimpse").unlink(missing_ok=True)
                    wish.unlink()
        return run_ids[:_MOST_AT_ONCE]

    def keep(self, origin: str, glimpse: Glimpse) -> None:
        """Only if it was wished for, and is of that box's run."""
        path = self._path(origin, glimpse.run.id)
        if path.with_suffix(".wish").exists():
            # Windows cannot replace a file that is being read. The next glimpse will do.
            with suppress(StoreError), whole_file(path, durable=False) as file:
                file.write(msgspec.msgpack.encode(glimpse))

    def _path(self, origin: str, run_id: str) -> Path:
        return self._folder / f"{_short(origin)}-{_short(run_id)}.glimpse"


def _short(text: str) -> str:
    return sha256(text.encode())[:16]
