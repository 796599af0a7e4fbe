"""The archive's libraries of UV spectra, as pages list, search and revise them."""

import threading
from collections.abc import Sequence

from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import InputError
from core_ext.spectra.library import Entry, Library
from core_ext.spectra.search import Searcher
from core_ext.store.audit import entry_of
from core_ext.store.database import Store
from core_ext.store.libraries import library_names, revision_ids, save_library, stored_library
from sync_client.library_keeping import SUFFIX, is_file


class LibraryLine(Struct, frozen=True, kw_only=True):
    """One revision."""

    name: str
    revision: int
    at: str
    actor: str
    reason: str


def revisions_of(db: Database, name: str) -> list[LibraryLine]:
    """Newest first."""
    entries = [entry_of(db, each) for each in revision_ids(db, name)]
    return [
        LibraryLine(name=name, revision=number, at=each.at, actor=each.actor, reason=each.reason)
        for number, each in enumerate(entries, 1)
    ][::-1]


class LibraryShelf:
    """Keeps the last search's libraries, since reading a large one is far slower than a search."""

    def __init__(self, archive: Store) -> None:
        self._archive = archive
        self._lock = threading.Lock()
        self._revisions: list[str] = []
        self._searcher = Searcher([])

    def searcher(self, name: str | None) -> Searcher:
        """With no name, of them all."""
        with self._lock, self._archive.reading() as db:
            names = [name] if name else library_names(db)
            revisions = ["".join(revision_ids(db, each)[-1:]) for each in names]
            if revisions != self._revisions:
                self._searcher = Searcher(stored_library(db, each) for each in names)
                self._revisions = revisions
            return self._searcher

    def revise(
        self,
        name: str,
        added: Sequence[Entry] = (),
        removed: Sequence[str] = (),
        *,
        replace: bool = False,
        actor: str,
        reason: str,
    ) -> LibraryLine:
        """A library that does not exist is made."""
        if not (name := name.strip()):
            raise InputError("library: it needs a name")
        if is_file(name):
            raise InputError(f"library: a name that ends in {SUFFIX} would be taken for a file")
        with self._archive.reading() as db:
            library = stored_library(db, name) if revision_ids(db, name) else Library(name=name)
        held = {entry.name.casefold() for entry in library.entries}
        twins = [entry.name for entry in added if entry.name.casefold() in held]
        if twins and not replace:
            raise InputError(f"library {name} has {twins[0]!r} already; choose to replace it")
        library = library.revised(added, [*removed, *twins])
        with self._archive.writing() as db:
            save_library(db, library, actor=actor, reason=reason)
            return revisions_of(db, name)[0]
