"""Whether a request comes from this computer, and from our own pages."""

from ipaddress import ip_address
from urllib.parse import urlsplit


def is_local(peer: str | None, host: str | None) -> bool:
    """Host is checked because a web page can point its own name at 127.0.0.1."""
    try:
        name = urlsplit(f"//{host or ''}").hostname or ""
    except ValueError:
        return False
    return _is_loopback(peer or "") and (name == "localhost" or _is_loopback(name))


def is_cross_site(host: str | None, origin: str | None) -> bool:
    """Any page can make a browser post to us, but cannot hide that it did."""
    return origin is not None and origin.partition("://")[2] != host


def _is_loopback(address: str) -> bool:
    try:
        return ip_address(address.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False
