"""Libraries of spectra in a store. Each revision is a whole record, whose subject is its name."""

import zlib

from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.method import Method
from core_ext.spectra.library import Library, library_file, library_in
from core_ext.store.audit import Kind, add_record, ids_from, own_head, record_body


def library_names(db: Database) -> list[str]:
    query = "SELECT DISTINCT subject FROM entries WHERE kind = ? AND +origin = ? ORDER BY subject"
    return [name for (name,) in db.execute(query, [Kind.LIBRARY, own_head(db).store])]


def revision_ids(db: Database, name: str) -> list[str]:
    """Of revision 1, 2 and so on. `audit.entry_of` tells who made each, when and why."""
    return ids_from(db, own_head(db).store, Kind.LIBRARY, name)


def stored_library(db: Database, name: str, revision: int | None = None) -> Library:
    """The latest, unless a revision is given."""
    if not (ids := revision_ids(db, name)):
        others = ", ".join(library_names(db))
        raise InputError(f"the archive has no library {name!r}" + f", only {others}" * bool(others))
    if revision is not None and not 1 <= revision <= len(ids):
        raise InputError(f"library {name} has the revisions 1 to {len(ids)}")
    try:
        return library_in(zlib.decompress(record_body(db, ids[(revision or len(ids)) - 1])))
    except (zlib.error, InputError) as error:
        raise StoreError(f"library {name} cannot be read: {error}") from None


def with_library(db: Database, method: Method) -> Method:
    """For a method that is in no folder: its library is the store's of that name."""
    if not (settings := method.spectra) or not settings.library:
        return method
    # One that came from a folder has brought what it needs of its file.
    if settings.references and settings.library.lower().endswith(".json"):
        return method
    try:
        library = stored_library(db, settings.library)
    except InputError as error:
        raise InputError(f"spectra.library: {error}") from None
    return structs.replace(method, spectra=settings.with_references(library, method.compounds))


def save_library(db: Database, library: Library, *, actor: str, reason: str) -> None:
    """It must follow the latest revision. The caller owns the transaction."""
    if library.revision != len(revision_ids(db, library.name)) + 1:
        raise StoreError(f"library {library.name} got another revision meanwhile; try again")
    body = zlib.compress(library_file(library), level=3)
    add_record(db, Kind.LIBRARY, library.name, body, actor=actor, reason=reason)
