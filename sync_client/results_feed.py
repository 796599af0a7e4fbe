"""Hands each of an archive's results to a LIMS exactly once, as tables in a folder.

A table is written under a hidden name, then the place reached is recorded, then the table is
renamed. So after a crash it is either written again unseen or only renamed, and it does not matter
whether the LIMS has taken the earlier tables away.
"""

from pathlib import Path

import msgspec
from filelock import FileLock
from msgspec import Struct

from core_ext.errors import InputError, StoreError
from core_ext.store.audit import Kind
from core_ext.store.database import Store
from net_link.whole_file import whole_file
from sync_client.reports.archived_results import revision_rows
from sync_client.reports.results_table import SUFFIXES, write_table

RESULTS_PER_TABLE = 1000


class _Place(Struct, frozen=True):
    """The last entry that was handed over, and how many tables that took."""

    position: int = 0
    hash: str = ""
    tables: int = 0


def write_new_results(store: Store, folder: Path, most_tables: int | None = None) -> list[Path]:
    """Write the results that `folder` has not had yet, and return the new tables.

    `most_tables` bounds one call's work; the next call goes on from there. Raises PeakboxError if
    the folder cannot be written, and a later call makes up for it.
    """
    try:
        if folder.suffix.lower() in SUFFIXES and not folder.is_dir():
            raise InputError(f"{folder}: give a folder, in which each new table gets a file")
        # Not its parents: a network drive that is away must not be replaced by a local folder.
        folder.mkdir(exist_ok=True)
        with FileLock(store.folder / "results.lock"):
            return _Feed(store, folder).catch_up(most_tables)
    except OSError as error:
        raise StoreError(f"{folder}: cannot be written: {error.strerror}") from None


class _Feed:
    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self._folder = store, folder
        self._record = folder / f".peakbox-{store.id}"

    def catch_up(self, most_tables: int | None) -> list[Path]:
        place = self._place()
        tables = self._reveal(place)
        while most_tables is None or len(tables) < most_tables:
            if (reached := self._stage(place)) is None:
                break
            with whole_file(self._record) as file:
                file.write(msgspec.json.encode(place := reached))
            tables += self._reveal(place)
        return tables

    def _place(self) -> _Place:
        try:
            return msgspec.json.decode(self._record.read_bytes(), type=_Place)
        except FileNotFoundError:
            return _Place()
        except ValueError:
            raise self._lost("is damaged") from None

    def _lost(self, cause: str) -> StoreError:
        return StoreError(
            f"{self._record}: this record of the results handed over {cause};"
            " give a new folder, which gets every result again"
        )

    def _name(self, number: int) -> str:
        return f"results-{self._store.id[:8]}-{number:06}"

    def _hidden(self, number: int) -> Path:
        return self._folder / f".{self._name(number)}.waiting"

    def _stage(self, place: _Place) -> _Place | None:
        with self._store.reading() as db:
            query = "SELECT 1 FROM entries WHERE position = ? AND hash = ?"
            if place.position and not db.execute(query, [place.position, place.hash]).fetchall():
                raise self._lost("does not fit the archive, which may be a restored backup")
            query = """
                SELECT position, hash, subject, record_id FROM entries
                WHERE kind = ? AND position > ? ORDER BY position LIMIT ?
            """
            new = db.execute(query, [Kind.RESULT, place.position, RESULTS_PER_TABLE]).fetchall()
            if not new:
                return None
            rows = (row for *_, run, result in new for row in revision_rows(db, run, result))
            with whole_file(self._hidden(place.tables + 1)) as file:
                write_table(file, ".csv", rows)
        return _Place(new[-1][0], new[-1][1], place.tables + 1)

    def _reveal(self, place: _Place) -> list[Path]:
        if not (hidden := self._hidden(place.tables)).exists():
            return []
        return [hidden.replace(self._folder / f"{self._name(place.tables)}.csv")]
