"""The commands for pairing, bundles, users and tokens. All work beside a running box."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from core_ext.errors import InputError, StoreError
from firmware_app.upkeep.ownership import as_owner_of
from net_link.access import commands
from net_link.access.commands import login_name, reason_option

if TYPE_CHECKING:
    from core_ext.store.database import Store
    from net_link.access.accounts import Accounts

_PATH = click.Path(path_type=Path, readable=False)
data_option = click.option(
    "--data",
    "folder",
    type=_PATH,
    metavar="DIR",
    default="/var/lib/peakbox",
    show_default=True,
    help="The box's data folder.",
)


def open_store(folder: Path) -> "Store":
    from core_ext.store.database import FILE_NAME, Store

    try:
        (folder / FILE_NAME).stat()
    except PermissionError:
        raise StoreError(f"{folder}: not allowed; use sudo") from None
    except OSError:
        raise StoreError(f"{folder}: no box has run here; give its folder as --data") from None
    return Store(folder)


@contextmanager
def _accounts(folder: Path, reason: str | None) -> Iterator["Accounts"]:
    from net_link.access.accounts import Accounts

    actor = login_name()
    with as_owner_of(folder), open_store(folder) as store:
        yield Accounts(store, actor, reason)


@click.command()
@click.argument("url")
@click.argument("code")
@data_option
@reason_option()
def pair(url: str, code: str, folder: Path, reason: str | None) -> None:
    """Have the box push its runs to a desk. `peakdesk invite` prints this command."""
    from firmware_app.acquisition.naming import stored_name
    from net_link import pairing
    from net_link.access.invitations import free_name
    from net_link.messages import BOX

    with _accounts(folder, reason) as accounts:
        store = accounts.store
        name, link = pairing.pair(url, code, BOX, store.id, stored_name(store))
        with accounts.keyring.changing() as keys:
            same = [
                k for k, old in keys.links.items() if link.store == old.store or link.url == old.url
            ]
            for key in same:
                if keys.links[key].store != link.store:
                    _forget(accounts, keys.links[key].store)
            keys.links = {key: old for key, old in keys.links.items() if key not in same}
            keys.links[name := free_name(name, keys.links)] = link
            accounts.audit("paired", f"The box now pushes to the desk {name} at {link.url}.")
    click.echo(f"Paired with {name}. The box sends its runs there whenever it can.")


@click.command()
@click.argument("name", required=False)
@data_option
@reason_option()
def unpair(name: str | None, folder: Path, reason: str | None) -> None:
    """Stop pushing to the desk NAME. With no name, list the desks."""
    with _accounts(folder, reason) as accounts:
        if name is None:
            lines = [f"{key}  {link.url}" for key, link in accounts.keyring.read().links.items()]
            click.echo("\n".join(lines) or "The box pushes to no desk.")
            return
        with accounts.keyring.changing() as keys:
            if (link := keys.links.pop(name, None)) is None:
                raise InputError(f"the box pushes to no desk {name!r}")
            _forget(accounts, link.store)
            accounts.audit("unpaired", f"The box no longer pushes to the desk {name}.")
    click.echo(f"The box no longer pushes to {name}.")


@click.command()
@click.option("--forget", metavar="ID", help="Stop counting on this one; give the start of its id.")
@data_option
@reason_option()
def archives(forget: str | None, folder: Path, reason: str | None) -> None:
    """List the archives that have confirmed runs, on whose word retention frees them."""
    from core_ext.store.receipts import confirmations, unsynced_run_ids

    with _accounts(folder, reason) as accounts:
        with accounts.store.reading() as db:
            known = [name for name, each in confirmations(db).items() if each.counter]
            lines = [
                f"{name!a}  runs that it lacks: {len(unsynced_run_ids(db, name))}" for name in known
            ]
        if forget is None:
            click.echo("\n".join(lines).replace("'", "") or "No archive has confirmed anything.")
            return
        if len(found := [name for name in known if name.startswith(forget)]) != 1:
            raise InputError(f"{'more than one' if found else 'no'} archive's id starts {forget!r}")
        _forget(accounts, found[0])
    click.echo("What it confirmed counts no longer, unless it syncs again.")


def _forget(accounts: "Accounts", archive: str) -> None:
    from core_ext.store import receipts

    with accounts.store.writing() as db:
        receipts.forget(db, archive)
    accounts.audit("archive forgotten", f"What the archive {archive} confirmed counts no longer.")


@click.command()
@click.argument("stick", metavar="FOLDER", type=_PATH)
@data_option
@click.option("--all", "everything", is_flag=True, help="The whole log, confirmed or not.")
def bundle(stick: Path, folder: Path, everything: bool) -> None:
    """Read a desk's receipt in FOLDER, and write there what the desk lacks.

    sudo peakbox bundle /media/stick
    """
    from core_ext.store.audit import Cursor
    from firmware_app.acquisition.naming import stored_name
    from firmware_app.sync import bundles
    from firmware_app.sync.outpost import Outpost

    def warn(text: str) -> None:
        click.echo(f"Warning: {text}", err=True)

    # The stick may be root's alone, and the store's files must stay the service's.
    with as_owner_of(folder):
        store = open_store(folder)
    try:
        replies = bundles.read_replies(stick, store.id, warn)
        with as_owner_of(folder):
            outpost = Outpost(store, stored_name(store))
            greeting, after, sent = bundles.take_replies(outpost, replies, warn)
        click.echo(f"Receipts read: {len(replies)}. New methods from the desk: {sent}.")
        after = Cursor(store.id) if everything else after
        for path in bundles.write_bundles(store, greeting, after, stick):
            click.echo(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB).")
    finally:
        with as_owner_of(folder):
            store.close()
    click.echo(f"Runs that are not yet confirmed: {greeting.unsynced}. On the desk, run:")
    click.echo("  peakdesk bundle FOLDER --archive DIR")


_INVITATION = """On the desk, run this with the box's address and the archive's folder:
  peakdesk pair https://{host}:8600 {code} --archive DIR"""

COMMANDS = [
    pair,
    unpair,
    archives,
    bundle,
    commands.invite_command(data_option, _accounts, _INVITATION),
    commands.users_group(data_option, _accounts),
    commands.tokens_group(data_option, _accounts),
]
