"""A program's users, tokens and pairings, in a private file that no log, bundle or backup holds."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout
from msgspec import Struct

from core_ext.errors import StoreError
from net_link.messages import Versioned
from net_link.whole_file import whole_file

KEYRING_FORMAT = 1
PRIVATE_FOLDER = "private"


class Role(StrEnum):
    """Each of the first three may do all that the ones before it may."""

    VIEWER = "viewer"
    OPERATOR = "operator"
    MANAGER = "manager"
    # The program at the other end of a pairing.
    PEER = "peer"


PEOPLES_ROLES = (Role.VIEWER, Role.OPERATOR, Role.MANAGER)


class User(Struct, frozen=True, kw_only=True):
    name: str
    role: Role
    password_hash: str


class Token(Struct, frozen=True, kw_only=True):
    name: str
    role: Role
    sha256: str
    made_at: str
    # The only store that a peer may speak for.
    store: str | None = None


class Invitation(Struct, frozen=True, kw_only=True):
    sha256: str
    made_by: str
    expires: float


class Link(Struct, frozen=True, kw_only=True):
    """How to call a program that we are paired with."""

    url: str
    store: str
    # The SHA-256 of its certificate.
    fingerprint: str
    token: str

    def __repr__(self) -> str:
        return f"Link({self.url})"


class Keys(Struct, kw_only=True):
    format: int = KEYRING_FORMAT
    users: list[User] = []
    tokens: list[Token] = []
    invitations: list[Invitation] = []
    # By the other program's name here.
    links: dict[str, Link] = {}


class Keyring:
    """Commands change it while a server runs, so every use looks at the file again."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder / PRIVATE_FOLDER
        self._path = self.folder / "keyring.json"
        self._cached: tuple[object, Keys] = (None, Keys())

    def read(self) -> Keys:
        """Raises StoreError rather than take an unreadable file for one with no users."""
        try:
            with self._path.open("rb") as file:
                stat, cached = os.fstat(file.fileno()), self._cached
                if cached[0] != (stamp := (stat.st_ino, stat.st_mtime_ns, stat.st_size)):
                    self._cached = cached = stamp, self._decoded(file.read())
                return cached[1]
        except FileNotFoundError:
            return Keys()
        except OSError as error:
            raise StoreError(f"{self._path}: cannot be read: {error.strerror}") from None

    @contextmanager
    def changing(self) -> Iterator[Keys]:
        """Saved if the block ends without an error."""
        with self.locked():
            keys = Keyring(self.folder.parent).read()
            yield keys
            with whole_file(self._path, 0o600) as file:
                file.write(msgspec.json.format(msgspec.json.encode(keys)))

    @contextmanager
    def locked(self) -> Iterator[None]:
        try:
            self.folder.mkdir(0o700, exist_ok=True)
            held = FileLock(self.folder / "lock").acquire(timeout=90)
        except Timeout:
            raise StoreError(f"{self.folder}: another program is holding it") from None
        except OSError as error:
            raise StoreError(f"{self.folder}: {error.strerror}") from None
        with held:
            yield

    def _decoded(self, data: bytes) -> Keys:
        try:
            if (version := msgspec.json.decode(data, type=Versioned).format) > KEYRING_FORMAT:
                raise StoreError(f"{self._path}: format {version} is newer than this one; upgrade")
            return msgspec.json.decode(data, type=Keys)
        except (ValueError, RecursionError):
            raise StoreError(
                f"{self._path}: damaged, so nobody is let in; delete it, add users and pair again"
            ) from None
