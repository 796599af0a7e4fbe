"""The commands for users, tokens and invitations, which are the same in both programs."""

import getpass
import os
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from core_ext.errors import InputError
from core_ext.wording import printable

if TYPE_CHECKING:
    from net_link.access.accounts import Accounts

MAX_REASON = 1000
ROLES = click.Choice(["viewer", "operator", "manager"], case_sensitive=False)

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
# Takes the folder and the reason.
Opener = Callable[[Path, str | None], AbstractContextManager["Accounts"]]


def login_name() -> str:
    """Of whoever typed the command, even through sudo."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        return "unknown user"
    return printable(name)


def checked_reason(_context: object, _option: object, reason: str | None) -> str | None:
    if reason is not None and not 0 < len(reason.strip()) <= MAX_REASON:
        raise InputError(f"--reason: give from 1 to {MAX_REASON:,} characters")
    return reason and printable(reason)


def reason_option(*, required: bool = False) -> Decorator:
    return click.option(
        "--reason",
        metavar="TEXT",
        required=required,
        callback=checked_reason,
        help="Why, for the audit trail.",
    )


def _new_password() -> str:
    """Never an option, which the shell's history and the list of processes would show."""
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline(5000).removeprefix("\ufeff").rstrip("\r\n")


def users_group(folder_option: Decorator, opened: Opener) -> click.Group:
    """`folder_option` must name its value `folder`."""
    users = click.Group("users", help="Who may log in. With the first user, everybody must.")

    @users.command()
    @click.argument("name")
    @click.option("--role", type=ROLES, required=True)
    @folder_option
    @reason_option()
    def add(name: str, role: str, folder: Path, reason: str | None) -> None:
        """Add a user. The password is asked for, or read from a pipe."""
        from net_link.access.keyring import Role

        with opened(folder, reason) as accounts:
            accounts.add_user(name, Role(role), _new_password())
            is_first = len(accounts.keyring.read().users) == 1
        click.echo(f"Added {name}." + " From now on this computer needs a login too." * is_first)

    @users.command()
    @click.argument("name")
    @click.option("--role", type=ROLES)
    @click.option("--password", is_flag=True, help="Ask for a new one. It ends the user's logins.")
    @folder_option
    @reason_option()
    def change(
        name: str, role: str | None, password: bool, folder: Path, reason: str | None
    ) -> None:
        """Give a user another role or password."""
        from net_link.access.keyring import Role

        if not (role or password):
            raise InputError("give --role, --password or both")
        with opened(folder, reason) as accounts:
            accounts.change_user(
                name, Role(role) if role else None, _new_password() if password else None
            )
        click.echo(f"Changed {name}.")

    @users.command()
    @click.argument("name")
    @folder_option
    @reason_option()
    def remove(name: str, folder: Path, reason: str | None) -> None:
        """Remove a user, and end their logins."""
        with opened(folder, reason) as accounts:
            accounts.remove_user(name)
            was_last = not accounts.keyring.read().users
        click.echo(f"Removed {name}." + " With no users, this computer needs no login." * was_last)

    @users.command("list")
    @folder_option
    def list_users(folder: Path) -> None:
        """Show each user's role."""
        with opened(folder, None) as accounts:
            lines = [f"{user.role:9} {user.name}" for user in accounts.keyring.read().users]
        click.echo("\n".join(lines) or "There are no users.")

    return users


def tokens_group(folder_option: Decorator, opened: Opener) -> click.Group:
    tokens = click.Group("tokens", help="What programs log in with, paired ones included.")

    @tokens.command()
    @click.argument("name")
    @click.option("--role", type=ROLES, required=True)
    @folder_option
    @reason_option()
    def add(name: str, role: str, folder: Path, reason: str | None) -> None:
        """Print a new token. It cannot be shown again."""
        from net_link.access.keyring import Role

        with opened(folder, reason) as accounts:
            click.echo(accounts.add_token(name, Role(role)))

    @tokens.command()
    @click.argument("name")
    @folder_option
    @reason_option()
    def revoke(name: str, folder: Path, reason: str | None) -> None:
        """Make a token useless, at once."""
        with opened(folder, reason) as accounts:
            accounts.revoke_token(name)
        click.echo(f"Revoked {name}.")

    @tokens.command("list")
    @folder_option
    def list_tokens(folder: Path) -> None:
        """Show each token's role and date."""
        with opened(folder, None) as accounts:
            found = accounts.keyring.read().tokens
        lines = [f"{token.role:9} {token.made_at}  {token.name}" for token in found]
        click.echo("\n".join(lines) or "There are no tokens.")

    return tokens


def invite_command(folder_option: Decorator, opened: Opener, hint: str) -> click.Command:
    """`hint` is the command to run on the other side, with {host} and {code}."""

    @click.command()
    @folder_option
    @reason_option()
    def invite(folder: Path, reason: str | None) -> None:
        """Print the command that pairs another computer with this one."""
        import socket

        from net_link.access import invitations
        from net_link.access.certificate import own_fingerprint

        with opened(folder, reason) as accounts:
            code, fingerprint = invitations.invite(accounts), own_fingerprint(accounts.keyring)
        click.echo(hint.format(host=socket.gethostname(), code=code))
        click.echo(f"The code works once, for {invitations.VALID_HOURS} hours.")
        click.echo(f"A browser should show this SHA-256 for the certificate: {fingerprint}")

    return invite
