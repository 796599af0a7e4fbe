"""The addresses that people type."""

from urllib.parse import urlsplit

from core_ext.errors import InputError
from net_link.messages import BOX

MAX_URL = 500


def checked_url(url: str, program: str) -> str:
    """With a scheme, and no slash at its end."""
    whole = (url if "://" in url else f"http://{url}").rstrip("/")
    try:
        parts = urlsplit(whole)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if usable and parts.username is not None:
        # It is not quoted, as it may hold a password.
        raise InputError(f"a {program}'s address holds no name or password; pair with it instead")
    is_plain = whole.isprintable() and " " not in whole and len(whole) <= MAX_URL
    if not (usable and is_plain) or parts.query or parts.fragment:
        example = f"http://127.0.0.1:{8600 if program == BOX else 8601}"
        raise InputError(f"{url[:MAX_URL]!r} is not a {program}'s address, such as {example}")
    return whole


def place_in(url: str) -> str:
    """The same for the plain and the TLS address of one server."""
    return url.partition("://")[2].lower()
