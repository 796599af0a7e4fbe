"""Adding and removing users and tokens. No change is saved unless the audit trail has it."""

import re
import secrets
import unicodedata
from collections.abc import Iterable
from typing import TypeVar

from msgspec import structs
from werkzeug.security import generate_password_hash

from core_ext.errors import InputError
from core_ext.store.audit import sha256, wall_time
from core_ext.store.database import Store
from core_ext.store.logbook import log_now
from net_link.access.keyring import Keyring, Keys, Role, Token, User

LOCAL_USER = "local user"
SHORTEST_PASSWORD, LONGEST_PASSWORD = 8, 1000
# The audit trail names these for what the programs do themselves.
_RESERVED = (LOCAL_USER, "peakbox", "peakdesk")

_Named = TypeVar("_Named", User, Token)


def normalized(text: str) -> str:
    """A phone and a workstation may encode one accented letter in different ways."""
    return unicodedata.normalize("NFKC", text)


def named(things: Iterable[_Named], name: str) -> _Named | None:
    wanted = normalized(name).strip().casefold()
    return next((each for each in things if each.name.casefold() == wanted), None)


def token_hash(secret: str) -> str:
    """A token is random and long, so a fast hash is enough."""
    return sha256(secret.encode(errors="replace"))


def mint_token(keys: Keys, name: str, role: Role, store: str | None = None) -> str:
    secret = f"pbx_{secrets.token_urlsafe(24)}"
    token = Token(name=name, role=role, sha256=token_hash(secret), made_at=wall_time(), store=store)
    keys.tokens.append(token)
    return secret


class Accounts:
    def __init__(self, store: Store, actor: str, reason: str | None = None) -> None:
        self.store, self.keyring = store, Keyring(store.folder)
        self.actor, self._reason = actor, reason

    def audit(self, topic: str, text: str) -> None:
        with self.store.writing() as db:
            log_now(db, topic, text, self.actor, self._reason)

    def add_user(self, name: str, role: Role, password: str) -> None:
        user = User(name=checked_name(name), role=role, password_hash=_hashed(password))
        with self.keyring.changing() as keys:
            if named(keys.users, name):
                raise InputError(f"there is already a user {name!r}")
            keys.users.append(user)
            self.audit("user added", f"User {user.name} was added as {role}.")

    def change_user(self, name: str, role: Role | None, password: str | None) -> None:
        password_hash = None if password is None else _hashed(password)
        with self.keyring.changing() as keys:
            user = _existing(keys.users, name, "user")
            keys.users[keys.users.index(user)] = structs.replace(
                user, role=role or user.role, password_hash=password_hash or user.password_hash
            )
            news = [f"the role {role}"] * bool(role) + ["a new password"] * bool(password_hash)
            self.audit("user changed", f"User {user.name} was given {' and '.join(news)}.")

    def remove_user(self, name: str) -> None:
        with self.keyring.changing() as keys:
            keys.users.remove(user := _existing(keys.users, name, "user"))
            self.audit("user removed", f"User {user.name} was removed.")

    def add_token(self, name: str, role: Role) -> str:
        name = checked_name(name)
        with self.keyring.changing() as keys:
            if named(keys.tokens, name):
                raise InputError(f"there is already a token {name!r}")
            secret = mint_token(keys, name, role)
            self.audit("token added", f"Token {name} was added as {role}.")
        return secret

    def revoke_token(self, name: str) -> None:
        with self.keyring.changing() as keys:
            keys.tokens.remove(token := _existing(keys.tokens, name, "token"))
            self.audit("token revoked", f"Token {token.name} was revoked.")


def checked_name(name: str) -> str:
    name = normalized(name)
    if not re.fullmatch(r"\w([\w.@' -]{0,62}[\w.])?", name):
        raise InputError(
            f"{name[:80]!r} cannot be a name: use up to 64 letters, digits, spaces and . @ ' -"
        )
    if name.casefold() in _RESERVED:
        raise InputError(f"{name!r} cannot be a name: the programs themselves use it")
    return name


def _existing(things: list[_Named], name: str, kind: str) -> _Named:
    if (found := named(things, name)) is None:
        raise InputError(f"there is no {kind} {name!r}")
    return found


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise InputError(
            f"a password has from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} printable characters"
        )
    return generate_password_hash(normalized(password), "scrypt")
