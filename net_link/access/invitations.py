"""The server's half of pairing: a code that names its certificate and lets one caller in."""

import base64
import re
import secrets
import time
from collections.abc import Collection

from core_ext.errors import InputError, PeakboxError
from net_link.access.accounts import Accounts, mint_token, normalized, token_hash
from net_link.access.certificate import own_fingerprint
from net_link.access.keyring import Invitation, Role
from net_link.messages import Introduction

VALID_HOURS = 24
_PIN_BYTES, _SECRET_BYTES = 15, 10


class UninvitedError(PeakboxError):
    pass


def invite(accounts: Accounts) -> str:
    """A new code."""
    pin = bytes.fromhex(own_fingerprint(accounts.keyring))[:_PIN_BYTES]
    secret, now = secrets.token_bytes(_SECRET_BYTES), time.time()
    invitation = Invitation(
        sha256=token_hash(secret.hex()), made_by=accounts.actor, expires=now + VALID_HOURS * 3600
    )
    with accounts.keyring.changing() as keys:
        keys.invitations = [each for each in keys.invitations if each.expires > now] + [invitation]
        accounts.audit("invited", "A pairing code was made.")
    return "-".join(re.findall(".{5}", base64.b32encode(pin + secret).decode()))


def parts_of(code: str) -> tuple[str, str]:
    """The start of the certificate's hash, and the secret."""
    # The alphabet has no 0, 1 or 8, which are misread letters.
    letters = re.sub(r"[\s-]", "", code).upper().translate(str.maketrans("018", "OIB"))
    if not re.fullmatch("[A-Z2-7]{40}", letters):
        raise InputError("a pairing code has eight groups of five letters and digits")
    data = base64.b32decode(letters)
    return data[:_PIN_BYTES].hex(), data[_PIN_BYTES:].hex()


def admit(accounts: Accounts, caller: Introduction) -> str:
    """Spend the caller's invitation on a token."""

    def its_own(invitations: list[Invitation]) -> Invitation:
        for each in invitations:
            if each.sha256 == token_hash(caller.secret) and each.expires > time.time():
                return each
        raise UninvitedError("the code is mistyped, used or expired; make a new one")

    # Looked for first without the lock, so that a stranger's guess writes nothing.
    its_own(accounts.keyring.read().invitations)
    with accounts.keyring.changing() as keys:
        keys.invitations.remove(invitation := its_own(keys.invitations))
        # Pairing again must shut out whoever has the old card.
        keys.tokens = [token for token in keys.tokens if token.store != caller.store]
        name = free_name(caller.name, [token.name for token in keys.tokens])
        secret = mint_token(keys, name, Role.PEER, caller.store)
        accounts.audit(
            "paired",
            f"The {caller.program} {name}, store {caller.store}, was paired with a code from"
            f" {invitation.made_by}.",
        )
    return secret


def free_name(wanted: str, taken: Collection[str]) -> str:
    """Made of what another program calls itself, which may be anything."""
    stem = re.sub(r"[^\w.]+", "-", normalized(wanted))[:50].strip("-.") or "unnamed"
    names = (f"{stem}-{number}" if number > 1 else stem for number in range(1, len(taken) + 2))
    used = {name.casefold() for name in taken}
    return next(name for name in names if name.casefold() not in used)
