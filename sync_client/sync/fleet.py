"""The boxes that a desk knows, and what it last heard of each."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import TypeVar

import msgspec
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.store.audit import decoded, own_head
from core_ext.store.catalogue import Search
from core_ext.store.database import Store
from net_link.access.invitations import free_name
from net_link.addresses import place_in

MAX_BOXES = 1000
# A contact that brings no news is written down no more often than this.
CONTACT_GRAIN_S = 30

_Search = TypeVar("_Search", bound=Search)


class UnknownBoxError(InputError):
    pass


class KnownBox(Struct, frozen=True, kw_only=True):
    name: str
    # Where the desk pulls from. None for a box that pushes, comes by stick, or was only announced.
    url: str | None = None
    store: str | None = None
    # Of the last contact: "pull", "push" or "bundle", and its time by the desk's clock.
    route: str | None = None
    contact_at: str | None = None
    state: str | None = None
    version: str | None = None
    # The end of its log; how much of that the archive lacks; and how many runs those are.
    head: int = 0
    backlog_entries: int = 0
    backlog_runs: int | None = None
    clock_ahead_s: int | None = None
    # Why the last attempt failed, if it did.
    trouble: str | None = None
    # What the broker says.
    announced_url: str | None = None
    announced_state: str | None = None


def all_boxes(db: Database) -> list[KnownBox]:
    rows = db.execute("SELECT name, CAST(body AS BLOB) FROM boxes ORDER BY name COLLATE NOCASE")
    return [_box(name, body) for name, body in rows]


def _box(name: str, body: bytes) -> KnownBox:
    with suppress(StoreError):
        return decoded(body, KnownBox, name)
    return KnownBox(name=name, trouble="its entry in the fleet is damaged; add it again")


def box_named(db: Database, name: str) -> KnownBox:
    boxes = all_boxes(db)
    for box in boxes:
        if box.name.casefold() == name.casefold():
            return box
    known = ", ".join(box.name for box in boxes[:20]) or "none"
    raise UnknownBoxError(f"there is no box {name[:200]!r}; the fleet has {known}")


def box_at(db: Database, url: str) -> KnownBox | None:
    return next((b for b in all_boxes(db) if b.url and place_in(b.url) == place_in(url)), None)


def box_with_store(db: Database, store: str, own_name: str) -> KnownBox:
    """A new one, not yet saved, if the fleet has none. Of cloned cards, one that is not pulled."""
    query = "SELECT name, CAST(body AS BLOB) FROM boxes WHERE instr(body, ?)"
    found = (_box(*row) for row in db.execute(query, [store.encode(errors="replace")]))
    if alike := [box for box in found if box.store == store]:
        return min(alike, key=lambda box: (box.url is not None, box.name))
    return KnownBox(name=new_name(db, own_name), store=store)


def store_names(db: Database) -> dict[str, str]:
    return {box.store: box.name for box in all_boxes(db) if box.store} | {
        own_head(db).store: "the desk"
    }


def resolved(db: Database, search: _Search) -> _Search:
    """A box may be given by its name in the fleet, which need not be its own."""
    stores = {name.casefold(): store for store, name in store_names(db).items()}
    return structs.replace(search, box=stores.get((search.box or "").casefold(), search.box))


def new_name(db: Database, wanted: str) -> str:
    names = [name for (name,) in db.execute("SELECT name FROM boxes")]
    if len(names) >= MAX_BOXES:
        raise InputError(f"the fleet has reached the limit of {MAX_BOXES:,} boxes")
    return free_name(wanted, names)


def save(db: Database, box: KnownBox) -> None:
    db.execute("REPLACE INTO boxes VALUES (?, ?)", [box.name, msgspec.json.encode(box)])


def forget(db: Database, name: str) -> None:
    db.execute("DELETE FROM boxes WHERE name = ?", [name])


def saved(db: Database, name: str) -> KnownBox | None:
    row = db.execute("SELECT name, CAST(body AS BLOB) FROM boxes WHERE name = ?", [name]).fetchone()
    return _box(*row) if row else None


def revise(archive: Store, revised: Callable[[Database], KnownBox | None]) -> KnownBox | None:
    """Save what `revised` gives, if it is news. An idle fleet must not keep the disk busy."""
    with archive.reading() as db:
        if (box := revised(db)) is None or not _is_news(saved(db, box.name), box):
            return box
    with archive.writing() as db:
        if box := revised(db):
            save(db, box)
    return box


def amend(archive: Store, name: str, **fields: object) -> None:
    """Nothing happens if the box has been removed meanwhile."""
    revise(archive, lambda db: (box := saved(db, name)) and structs.replace(box, **fields))


def _is_news(old: KnownBox | None, new: KnownBox) -> bool:
    if old is None or not (old.contact_at and new.contact_at):
        return old != new
    apart = datetime.fromisoformat(new.contact_at) - datetime.fromisoformat(old.contact_at)
    is_same = structs.replace(old, contact_at=new.contact_at) == new
    return not is_same or abs(apart.total_seconds()) >= CONTACT_GRAIN_S
