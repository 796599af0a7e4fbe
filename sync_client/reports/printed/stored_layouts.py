"""The layouts that an archive keeps. Each change is a record in its audit trail."""

import re

import msgspec
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.store.audit import Entry, Kind, add_record, entry_of, ids_from, own_head, read_record
from sync_client.reports.printed.layout import Design

# The layout that is used when none is named.
DEFAULT = "default"
_PREFIX = "layout/"


class UnknownLayoutError(InputError):
    pass


class LayoutChangedError(StoreError):
    pass


class _Record(Struct, frozen=True, kw_only=True):
    format: int = 1
    # None once it is withdrawn.
    design: Design | None


class Kept(Struct, frozen=True):
    name: str
    revision: int
    entry: Entry
    design: Design | None


def kept_layout(db: Database, name: str) -> Kept | None:
    """Only the archive's own count, as a box could write any record into its log."""
    if not (ids := ids_from(db, own_head(db).store, Kind.LAYOUT, _PREFIX + name)):
        return None
    return Kept(name, len(ids), entry_of(db, ids[-1]), read_record(db, ids[-1], _Record).design)


def kept_layouts(db: Database) -> list[Kept]:
    """Those in use, by name."""
    query = "SELECT DISTINCT subject FROM entries WHERE subject >= ?1 AND subject < ?2 ORDER BY 1"
    subjects = db.execute(query, [_PREFIX, _PREFIX[:-1] + "0"]).fetchall()
    found = (kept_layout(db, subject.removeprefix(_PREFIX)) for (subject,) in subjects)
    return [each for each in found if each and each.design]


def stored_design(db: Database, name: str | None) -> Design:
    kept = kept_layout(db, name or DEFAULT)
    if kept and kept.design:
        return structs.replace(kept.design, name=f"{kept.name} (revision {kept.revision})")
    if name and name != DEFAULT:
        known = ", ".join(each.name for each in kept_layouts(db)) or "none"
        raise UnknownLayoutError(f"the archive has no layout {name!r}; it has {known}")
    return Design()


def save_layout(
    db: Database, name: str, design: Design | None, *, after: int | None, actor: str, reason: str
) -> int:
    """`after` is the revision that was edited, or 0 for a new name. None for `design` withdraws it.

    Returns the new revision. The caller owns the transaction.
    """
    if not re.fullmatch(r"\w([\w .-]{0,58}\w)?", name):
        raise InputError(f"name: {name!r} must be 1 to 60 letters and digits, with - . or spaces")
    kept = kept_layout(db, name)
    in_use = kept.revision if kept and kept.design else 0
    if design is None and not in_use:
        raise UnknownLayoutError(f"the archive has no layout {name!r}")
    if after not in (None, in_use):
        cause = "was changed meanwhile; load it again" if after else "is there already"
        raise LayoutChangedError(f"layout {name} {cause}")
    body = msgspec.json.encode(_Record(design=design and structs.replace(design, name=name)))
    add_record(db, Kind.LAYOUT, _PREFIX + name, body, actor=actor, reason=reason)
    return kept.revision + 1 if kept else 1
