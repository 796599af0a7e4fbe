"""A library of spectra where a user keeps it: in a file, or in an archive."""

import os
from collections.abc import Callable
from pathlib import Path

from core_ext.errors import InputError
from core_ext.spectra.library import Library, library_file, load_library
from core_ext.store.database import Store
from core_ext.store.libraries import revision_ids, save_library, stored_library
from net_link.access.commands import login_name
from net_link.whole_file import whole_file
from sync_client.file_processing import name_of

SUFFIX = ".json"


def is_file(name: str) -> bool:
    return name.lower().endswith(SUFFIX)


def _store(name: str, archive: Path | None) -> Store:
    if archive is None:
        raise InputError(
            f"{name}: a library's file ends in {SUFFIX}; for an archive's, give --archive"
        )
    return Store(archive, create=False)


def kept_library(name: str, archive: Path | None, revision: int | None = None) -> Library:
    if not is_file(name):
        with _store(name, archive) as store, store.reading() as db:
            return stored_library(db, name, revision)
    if revision is not None:
        raise InputError(f"{name}: a file holds one revision; an archive keeps them all")
    return load_library(Path(name))


def change_library(
    name: str, archive: Path | None, reason: str | None, change: Callable[[Library], Library]
) -> Library:
    """One that is not there yet begins empty."""
    if is_file(name):
        empty = Library(name=name_of(path := Path(name))[: -len(SUFFIX)] or "library")
        library = change(load_library(path) if os.path.lexists(path) else empty)
        with whole_file(path) as file:
            file.write(library_file(library))
        return library
    with _store(name, archive) as store, store.writing() as db:
        if not reason:
            raise InputError("give a --reason, for the archive's audit trail")
        library = change(stored_library(db, name) if revision_ids(db, name) else Library(name=name))
        save_library(db, library, actor=login_name(), reason=reason)
        return library
