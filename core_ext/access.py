"""Who may use a server. Both programs ask here, so that they cannot differ."""

from ipaddress import ip_address
from urllib.parse import urlsplit

SECURITY_HEADERS = {
    # Plotly sets styles inline.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
        " frame-ancestors 'none'; base-uri 'none'; form-action 'self'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def refusal(peer: str | None, host: str | None, origin: str | None) -> str | None:
    """Why a request may not see sample data or change anything, or None if it may.

    Host is checked because a web page can point its own name at 127.0.0.1, and Origin because
    any page can make a browser post to it.
    """
    if not _is_loopback(peer or ""):
        return "samples and controls are open only on this computer, or through an SSH tunnel"
    try:
        name = urlsplit(f"//{host or ''}").hostname or ""
    except ValueError:
        name = ""
    if name != "localhost" and not _is_loopback(name):
        return "the Host header must be localhost or a loopback address"
    if origin is not None and origin.partition("://")[2] != host:
        return "requests from other sites' pages are refused"
    return None


def _is_loopback(address: str) -> bool:
    try:
        return ip_address(address.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False
