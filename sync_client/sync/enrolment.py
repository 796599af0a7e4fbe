"""Adding boxes to the fleet, and taking them out. Their runs stay in the archive."""

from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import InputError
from net_link import pairing
from net_link.access.accounts import Accounts, checked_name
from net_link.addresses import checked_url, place_in
from net_link.messages import BOX, DESK
from sync_client.sync import fleet
from sync_client.sync.fleet import KnownBox, UnknownBoxError


def add_box(accounts: Accounts, name: str, url: str) -> KnownBox:
    """For a name that the fleet has, this is a new address. A pairing stays."""
    name, url = checked_name(name), checked_url(url, BOX)
    with accounts.store.writing() as db:
        box = _named_or_new(db, name)
        if (other := fleet.box_at(db, url)) and other.name != box.name:
            raise InputError(f"{url} is already in the fleet, as {other.name}")
        fleet.save(db, box := structs.replace(box, url=url, trouble=None))
    accounts.audit("box added", f"The box {box.name} is pulled from {url}.")
    return box


def pair_box(accounts: Accounts, url: str, code: str, own_name: str, name: str | None) -> KnownBox:
    archive, name = accounts.store, name and checked_name(name)
    its_name, link = pairing.pair(url, code, DESK, archive.id, own_name)
    with accounts.keyring.changing() as keys:
        with archive.writing() as db:
            earlier = fleet.box_at(db, link.url) or fleet.box_with_store(db, link.store, its_name)
            if earlier.url and place_in(earlier.url) != place_in(link.url):
                # The same store at a second address is a cloned card, and both must be pulled.
                earlier = KnownBox(name=fleet.new_name(db, its_name), store=link.store)
            box = _named_or_new(db, name, earlier) if name else earlier
            fleet.forget(db, earlier.name)
            box = structs.replace(box, url=link.url, store=box.store or link.store, trouble=None)
            fleet.save(db, box)
        keys.links.pop(earlier.name, None)
        keys.links[box.name] = link
        accounts.audit(
            "paired", f"The box {box.name}, store {link.store}, is pulled from {link.url}."
        )
    return box


def remove_box(accounts: Accounts, name: str) -> KnownBox:
    """Its token goes too, unless another entry is the same box."""
    with accounts.keyring.changing() as keys:
        with accounts.store.writing() as db:
            fleet.forget(db, (box := fleet.box_named(db, name)).name)
            remaining = {each.store for each in fleet.all_boxes(db)}
        keys.links.pop(box.name, None)
        if box.store and box.store not in remaining:
            keys.tokens = [token for token in keys.tokens if token.store != box.store]
        accounts.audit("box removed", f"The box {box.name} was removed from the fleet.")
    return box


def _named_or_new(db: Database, name: str, model: KnownBox | None = None) -> KnownBox:
    try:
        return fleet.box_named(db, name)
    except UnknownBoxError:
        fleet.new_name(db, name)  # Refuses past the limit.
        return structs.replace(model, name=name) if model else KnownBox(name=name)
