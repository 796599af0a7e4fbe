"""Checking passwords, and the sessions that they open. A restart ends every session."""

import secrets
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from werkzeug.security import check_password_hash, generate_password_hash

from net_link.access.accounts import named, normalized, token_hash
from net_link.access.keyring import Keyring, User
from net_link.access.throttle import Throttle, ThrottledError

SESSION_S = 12 * 3600
TRIES_FROM_AN_ADDRESS = 5
# More, so that one careless or hostile computer does not at once lock a person out.
TRIES_AT_A_NAME = 10
_MOST_SESSIONS = 1000
_QUEUE_PATIENCE_S = 2

# Takes a topic, a text and who did it.
Diary = Callable[[str, str, str], None]


class Session(NamedTuple):
    name: str
    # A new password ends the sessions of the old one.
    password_hash: str
    csrf_token: str
    ends: float


class Logins:
    def __init__(
        self, keyring: Keyring, diary: Diary, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._keyring, self._diary, self._clock = keyring, diary, clock
        self._addresses = Throttle(TRIES_FROM_AN_ADDRESS, clock)
        self._names = Throttle(TRIES_AT_A_NAME, clock)
        self._sessions: dict[str, Session] = {}
        # One check at a time: each takes 32 MB, and parallel guesses must not outrun the count.
        self._lock = threading.Lock()

    def log_in(self, name: str, password: str, address: str) -> str | None:
        """The new session's secret, or None. Raises ThrottledError."""
        if (user := self.user_with(name, password, address)) is None:
            return None
        secret, ends = secrets.token_urlsafe(32), self._clock() + SESSION_S
        session = Session(user.name, user.password_hash, secrets.token_urlsafe(24), ends)
        self._sessions[token_hash(secret)] = session
        for oldest in list(self._sessions)[:-_MOST_SESSIONS]:
            self._sessions.pop(oldest, None)
        self._diary("logged in", f"{user.name} logged in from {address}.", user.name)
        return secret

    def user_with(self, name: str, password: str, address: str) -> User | None:
        """None counts as a failed login. Raises ThrottledError."""
        self._addresses.check(address)
        if not self._lock.acquire(timeout=_QUEUE_PATIENCE_S):
            raise ThrottledError(_QUEUE_PATIENCE_S)
        try:
            return self._checked(name, normalized(password), address)
        finally:
            self._lock.release()

    def _checked(self, name: str, password: str, address: str) -> User | None:
        key = token_hash(normalized(name).strip().casefold())
        self._addresses.check(address)
        self._names.check(key)
        if (user := named(self._keyring.read().users, name)) is None:
            # As slow as a real check, so that the time does not tell which names exist.
            generate_password_hash(password, "scrypt")
        elif check_password_hash(user.password_hash, password):
            # The address is not forgiven, or a viewer could guess on between logins of their own.
            self._names.forgive(key)
            return user
        if self._addresses.fail(address) | self._names.fail(key):
            # An unknown name is left out: it is often a password in the wrong field.
            whose = f", lately as {user.name}" if user else ""
            self._diary(
                "logins throttled", f"Logins from {address} keep failing{whose}.", "peakbox"
            )
        return None

    def resume(self, secret: str) -> tuple[User, Session] | None:
        session = self._sessions.get(token_hash(secret))
        if session is None or self._clock() >= session.ends:
            return None
        user = named(self._keyring.read().users, session.name)
        return (user, session) if user and user.password_hash == session.password_hash else None

    def log_out(self, secret: str) -> None:
        self._sessions.pop(token_hash(secret), None)
