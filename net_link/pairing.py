"""The caller's half of pairing: check the certificate against the code, then fetch a token."""

import ssl
from contextlib import closing
from urllib.parse import urlsplit

from msgspec import structs

from core_ext.errors import SyncError
from net_link.access.certificate import fingerprint_of
from net_link.access.invitations import parts_of
from net_link.access.keyring import Link
from net_link.addresses import checked_url, place_in
from net_link.client import Client
from net_link.messages import BOX, DESK, Introduction

_PATIENCE_S = 15


def pair(url: str, code: str, program: str, store: str, name: str) -> tuple[str, Link]:
    """`program`, `store` and `name` are our own. Returns the other side's name, and the link."""
    other = DESK if program == BOX else BOX
    url, (pin, secret) = f"https://{place_in(checked_url(url, other))}", parts_of(code)
    parts = urlsplit(url)
    try:
        address = parts.hostname or "", parts.port or 443
        fingerprint = fingerprint_of(ssl.get_server_certificate(address, timeout=_PATIENCE_S))
    except ssl.SSLError:
        raise SyncError(f"{url}: what answers there has no TLS; is it older than 0.4?") from None
    except (OSError, ValueError):
        raise SyncError(
            f"{url}: the {other} cannot be reached; does it run with --host 0.0.0.0?"
        ) from None
    if not fingerprint.startswith(pin):
        raise SyncError(
            f"{url}: its certificate is not the one that the code names. The code is mistyped, or"
            f" something other than that {other} answers there. Nothing was sent."
        )
    link = Link(url=url, store="", fingerprint=fingerprint, token="")
    own = Introduction(program=program, store=store, name=name, secret=secret)
    with closing(Client(url, other, link)) as client:
        theirs = client.parsed(client.post("pair", own), Introduction)
    return theirs.name, structs.replace(link, store=theirs.store, token=theirs.secret)
