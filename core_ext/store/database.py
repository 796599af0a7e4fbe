"""Opening a store, and its transactions."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store import catalogue
from core_ext.store.schema import APPLICATION_ID, STORE_FORMAT, migrations
from core_ext.store.write_lock import WriteLock

FILE_NAME = "peakbox.db"


class Store:
    """A folder that holds runs: a box's data or a desk's archive. Safe to share between threads."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.folder = folder
        self.path = folder / FILE_NAME
        self._lock = WriteLock(folder)
        with self._explained():
            if not (create or self.path.is_file()):
                raise StoreError(f"{folder}: not a Peakbox archive: it has no {FILE_NAME}")
            folder.mkdir(parents=True, exist_ok=True)
            with self._lock.held():
                connection = sqlite3.connect(self.path, check_same_thread=False, timeout=1)
                try:
                    self._writer = Database(connection, execute_plugins=False)
                    self.id = self._prepare(create)
                except BaseException:
                    connection.close()
                    raise

    def _prepare(self, create: bool) -> str:
        db = self._writer
        is_empty = not db.execute(
            "SELECT 1 FROM sqlite_master WHERE tbl_name != ?", [migrations.migrations_table]
        ).fetchall()
        if is_empty and create:
            # Lets the file shrink when the journal is emptied. It cannot be set later.
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        elif db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise StoreError(f"{self.path}: not a Peakbox store")
        if (version := db.execute("PRAGMA user_version").fetchone()[0]) > STORE_FORMAT:
            raise StoreError(
                f"{self.path}: store format {version} is newer than this Peakbox reads"
                f" ({STORE_FORMAT}); upgrade"
            )
        if db.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
            raise StoreError(f"{self.path}: this disk cannot hold a write-ahead log")
        db.execute("PRAGMA synchronous = FULL")
        try:
            migrations.apply(db)
        except KeyError:
            raise StoreError(f"{self.path}: the list of migrations is damaged") from None
        identity = db.execute("SELECT store FROM identity").fetchall()
        if len(identity) != 1:
            raise StoreError(f"{self.path}: the store's identity is damaged")
        with db.atomic():
            catalogue.catch_up(db)
        return str(identity[0][0])

    @contextmanager
    def writing(self, *, priority: bool = False) -> Iterator[Database]:
        """One transaction, which is on the disk when the block ends."""
        with self._explained(), self._lock.held(priority), self._writer.atomic():
            yield self._writer

    @contextmanager
    def reading(self) -> Iterator[Database]:
        """One consistent view. It is read-only, so it can never checkpoint outside the lock."""
        uri = f"{self.path.absolute().as_uri()}?mode=ro"
        with self._explained(), closing(sqlite3.connect(uri, uri=True)) as connection:
            db = Database(connection, execute_plugins=False)
            db.begin()
            yield db

    def shrink(self) -> None:
        """Give free pages and the write-ahead log back to the disk."""
        with self._explained(), self._lock.held():
            self._writer.conn.executescript("PRAGMA incremental_vacuum")
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()

    def close(self) -> None:
        # Closing checkpoints.
        with self._explained(), self._lock.held():
            self._writer.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(f"{self.path}: {error}") from error
        except UnicodeDecodeError as error:
            raise StoreError(f"{self.path}: the database is damaged") from error
        except (FileExistsError, NotADirectoryError) as error:
            raise StoreError(f"{self.folder}: not a folder") from error
        except OSError as error:
            raise StoreError(f"{self.folder}: {error.strerror}") from error
