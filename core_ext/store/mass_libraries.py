"""Libraries of mass spectra in a store: the MSP file as an original, and a record that names it."""

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.store.audit import Kind, add_record, ids_from, own_head, read_record, sha256
from core_ext.store.imports import keep_original, original_file

LIBRARY_FORMAT = 1
_LONGEST_NAME = 200


class StoredLibrary(Struct, frozen=True, kw_only=True):
    format: int = LIBRARY_FORMAT
    name: str
    revision: int
    entries: int
    # Of its MSP text, in UTF-8.
    sha256: str


def _revision_ids(db: Database, name: str) -> list[str]:
    return ids_from(db, own_head(db).store, Kind.MASS_LIBRARY, name)


def mass_libraries(db: Database) -> list[StoredLibrary]:
    """The latest revision of each, by name."""
    query = "SELECT DISTINCT subject FROM entries WHERE kind = ? AND +origin = ? ORDER BY subject"
    names = db.execute(query, [Kind.MASS_LIBRARY, own_head(db).store]).fetchall()
    return [read_record(db, _revision_ids(db, name)[-1], StoredLibrary) for (name,) in names]


def mass_library(db: Database, name: str) -> StoredLibrary:
    known = {each.name: each for each in mass_libraries(db)}
    if name not in known:
        others = f", only {', '.join(known)}" * bool(known)
        raise InputError(f"the archive has no library of mass spectra {name[:200]!r}{others}")
    if known[name].format > LIBRARY_FORMAT:
        raise StoreError(f"library {name} was stored by a later Peakbox; upgrade this one")
    return known[name]


def library_text(db: Database, library: StoredLibrary) -> str:
    return original_file(db, library.sha256).decode()


def save_mass_library(
    db: Database, name: str, text: str, entries: int, *, actor: str
) -> StoredLibrary:
    """As the name's next revision, unless nothing changed. The caller owns the transaction."""
    if not (0 < len(name := name.strip()) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(f"a library's name has 1 to {_LONGEST_NAME} printable characters")
    data, earlier = text.encode(), _revision_ids(db, name)
    library = StoredLibrary(
        name=name, revision=len(earlier) + 1, entries=entries, sha256=sha256(data)
    )
    if earlier and (latest := read_record(db, earlier[-1], StoredLibrary)).sha256 == library.sha256:
        return latest
    keep_original(db, library.sha256, data, actor)
    body = msgspec.json.encode(library)
    add_record(db, Kind.MASS_LIBRARY, name, body, actor=actor, reason="library imported")
    return library
