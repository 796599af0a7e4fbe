"""Decides, before any view runs, who is asking and whether they may."""

import secrets
from typing import NamedTuple

from flask import abort, current_app, g, request

from core_ext.errors import InputError
from net_link.access.accounts import LOCAL_USER, token_hash
from net_link.access.keyring import Keyring, Role
from net_link.access.logins import Logins
from net_link.web.locality import is_cross_site, is_local
from net_link.web.operations import ROLES_FOR, Need, operation_of

CSRF_HEADER, CSRF_FIELD = "X-CSRF-Token", "csrf_token"


class Caller(NamedTuple):
    # As the audit trail gives it.
    name: str
    role: Role
    # Of a peer.
    store: str | None = None
    # Of a person who has logged in.
    csrf_token: str | None = None


def caller() -> Caller:
    """In a view that needs a role."""
    known: Caller = g.caller
    return known


def require_password(password: str) -> Caller:
    """For what a person signs. A token is nobody's signature."""
    guard: Guard = current_app.extensions["guard"]
    if (known := caller()).csrf_token is None:
        raise InputError("this needs a person who has logged in; a manager adds users under Users")
    if guard.logins.user_with(known.name, password, request.remote_addr or "") is None:
        raise InputError("the password is wrong")
    return known


def require_store(store: str) -> None:
    """A peer speaks for its own store alone."""
    if caller().store not in (None, store):
        abort(403, "this token was paired for another store; pair again")


class Guard:
    def __init__(self, keyring: Keyring, logins: Logins, store_id: str) -> None:
        self.keyring, self.logins = keyring, logins
        # Browsers share cookies between the ports of one host.
        self.cookie = f"peakbox-{store_id[:8]}"

    def check(self) -> None:
        # With no endpoint, the answer is 404 or 405.
        if request.endpoint is None:
            return
        needs = operation_of(current_app.view_functions[request.endpoint]).needs
        if needs == Need.NOTHING:
            return
        host = request.headers.get("Host")
        is_here = is_local(request.remote_addr, host)
        if is_cross_site(host, request.origin):
            abort(403, "requests from other sites' pages are refused")
        if not (is_here or request.is_secure):
            abort(403, "from another computer or under another name, use https:// and log in")
        if needs == Need.PRIVACY:
            return
        g.caller = known = self._identified(is_here)
        if known.role not in ROLES_FOR[needs]:
            abort(403, f"this needs the role {needs}, and yours is {known.role}")
        if known.csrf_token and request.method not in ("GET", "HEAD", "OPTIONS"):
            given = request.headers.get(CSRF_HEADER) or request.form.get(CSRF_FIELD, "")
            if not secrets.compare_digest(token_hash(given), token_hash(known.csrf_token)):
                abort(403, "the request lacks this login's CSRF token; load the page again")

    def _identified(self, is_here: bool) -> Caller:
        keys = self.keyring.read()
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            wanted = token_hash(secret.strip())
            for token in keys.tokens:
                if secrets.compare_digest(token.sha256, wanted):
                    return Caller(f"token:{token.name}", token.role, token.store)
            abort(401, "the token is unknown or revoked")
        if resumed := self.logins.resume(request.cookies.get(self.cookie, "")):
            user, session = resumed
            return Caller(user.name, user.role, csrf_token=session.csrf_token)
        if keys.users or not is_here:
            abort(401, "log in, or send a token")
        return Caller(LOCAL_USER, Role.MANAGER)
