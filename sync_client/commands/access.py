"""Commands for pairing, users and tokens."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from net_link.access import commands
from net_link.access.commands import login_name, reason_option
from sync_client.commands.options import PATH, open_archive
from sync_client.commands.syncing import config_option
from sync_client.reports.terminal import say

if TYPE_CHECKING:
    from net_link.access.accounts import Accounts

folder_option = click.option(
    "--archive", "folder", type=PATH, metavar="DIR", required=True, help="The archive's folder."
)


@contextmanager
def accounts_of(folder: Path, reason: str | None, create: bool = False) -> Iterator["Accounts"]:
    from net_link.access.accounts import Accounts

    with open_archive(folder, create) as store:
        yield Accounts(store, login_name(), reason)


@click.command()
@click.argument("url")
@click.argument("code")
@click.option("--name", help="The box's name in the fleet.  [default: its own]")
@folder_option
@config_option
@reason_option()
def pair(
    url: str, code: str, name: str | None, folder: Path, config: Path | None, reason: str | None
) -> None:
    """Add a box to the fleet, with TLS and a token. `peakbox invite` prints this command."""
    from sync_client.config import load_config
    from sync_client.sync.enrolment import pair_box

    own_name = load_config(config).name
    with accounts_of(folder, reason, create=True) as accounts:
        box = pair_box(accounts, url, code, own_name, name)
    say(f"Paired with {box.name}. `peakdesk sync` and `peakdesk serve` now pull from it.")


_INVITATION = """Start `peakdesk serve --host 0.0.0.0`. Then on the box, with the desk's address:
  sudo peakbox pair https://{host}:8601 {code}"""

COMMANDS = [
    pair,
    commands.invite_command(folder_option, accounts_of, _INVITATION),
    commands.users_group(folder_option, accounts_of),
    commands.tokens_group(folder_option, accounts_of),
]
