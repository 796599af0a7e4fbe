"""Calling a box or a desk. Whatever goes wrong becomes one clear SyncError."""

import io
import socket
import ssl
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, TypeVar

import msgspec
import requests
import urllib3
from requests.adapters import HTTPAdapter

from core_ext.errors import SyncError
from core_ext.store.change_log import CursorMismatchError
from net_link import wire
from net_link.access.keyring import Link
from net_link.addresses import checked_url
from net_link.messages import RefusedError, Versioned, require_format
from net_link.retrying import USUAL_PATIENCE_S, Pace

_CONNECT_S = 4.0
_MOST_QUOTED = 300
_Record = TypeVar("_Record")


class TimedOutError(SyncError):
    pass


class Answer(NamedTuple):
    body: bytes
    # Whether it came with a hash of the whole, which servers before 0.4 do not send.
    is_vouched_for: bool


class _Pinned(HTTPAdapter):
    """Accepts one certificate, whatever its name and dates: a box's clock may be wrong."""

    def __init__(self, fingerprint: str) -> None:
        self._fingerprint = fingerprint
        super().__init__()

    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        settings = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
        if sys.platform == "linux":
            # Or the kernel takes a whole batch at once, and a slow link looks like a silent desk.
            settings.append((socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 16_384))
        # Given none, urllib3 would load the system's authorities at every connection, in vain.
        options["ssl_context"] = urllib3.util.create_urllib3_context(cert_reqs=ssl.CERT_NONE)
        super().init_poolmanager(
            *arguments, assert_fingerprint=self._fingerprint, socket_options=settings, **options
        )


class Client:
    """`other` is what should answer: "box" or "desk". Use it from one thread at a time."""

    def __init__(self, url: str, other: str, link: Link | None = None) -> None:
        self.url, self._other, self.pace = checked_url(url, other), other, Pace()
        self._session = session = requests.Session()
        # The other side is in the lab or behind its VPN, so the web's proxy is no way to it.
        session.trust_env = False
        session.headers.clear()
        session.headers["Accept-Encoding"] = "gzip"
        session.headers["User-Agent"] = "peakbox"
        if link:
            # The token must never travel without the pin.
            self.url = f"https://{self.url.partition('://')[2]}"
            session.verify = False
            session.mount("https://", _Pinned(link.fingerprint))
            if link.token:
                session.headers["Authorization"] = f"Bearer {link.token}"

    def close(self) -> None:
        self._session.close()

    def get(self, route: str, query: Mapping[str, Any] | None = None) -> Answer:
        return self._ask("GET", route, query, None, USUAL_PATIENCE_S)

    def post(self, route: str, message: object) -> Answer:
        return self._ask("POST", route, None, msgspec.json.encode(message), USUAL_PATIENCE_S)

    def carry(
        self, route: str, query: Mapping[str, Any] | None = None, body: bytes | None = None
    ) -> Answer:
        """Fetch or send a batch, and learn from it what the link can take."""
        began, method = time.monotonic(), "GET" if body is None else "POST"
        try:
            answer = self._ask(method, route, query, body, self.pace.patience_s)
        except SyncError as error:
            self.pace.batch_failed(timed_out=isinstance(error, TimedOutError))
            raise
        self.pace.batch_arrived(time.monotonic() - began)
        return answer

    def parsed(self, answer: Answer, record: type[_Record]) -> _Record:
        try:
            if "format" in getattr(record, "__struct_fields__", ()):
                with self.naming():
                    require_format(
                        msgspec.json.decode(answer.body, type=Versioned).format, self._other
                    )
            return msgspec.json.decode(answer.body, type=record)
        except (ValueError, RecursionError):
            raise self.stranger() from None

    def stranger(self) -> SyncError:
        return SyncError(
            f"{self.url}: what answers there is not a Peakbox {self._other};"
            " is the address wrong, or does the network want a login?"
        )

    @contextmanager
    def naming(self) -> Iterator[None]:
        """Puts the address before an error's message."""
        try:
            yield
        except SyncError as error:
            raise type(error)(f"{self.url}: {error}") from None

    def _ask(
        self,
        method: str,
        route: str,
        query: Mapping[str, Any] | None,
        body: bytes | None,
        patience_s: float,
    ) -> Answer:
        data, headers = (None, {}) if body is None else wire.for_sending(body)
        with self.naming(), self._explained():
            with self._session.request(
                method,
                f"{self.url}/api/v1/{route}",
                params=query,
                # From a file it is sent in pieces, so the time limit is for each, not for all.
                data=None if data is None else io.BytesIO(data),
                headers=headers,
                timeout=(_CONNECT_S if len(data or b"") < 8000 else patience_s, patience_s),
                stream=True,
                allow_redirects=False,
            ) as response:
                received = _whole(response)
            digest, encoding = map(response.headers.get, (wire.HASH_HEADER, "Content-Encoding"))
            answer = wire.as_received(received, encoding, digest, wire.MAX_MESSAGE_BYTES)
        if response.status_code not in (200, 204):
            raise self._refusal(response.status_code, answer)
        return Answer(answer, digest is not None)

    def _refusal(self, status: int, answer: bytes) -> Exception:
        with suppress(ValueError, KeyError, RecursionError):
            cause = msgspec.json.decode(answer, type=dict[str, str])["error"][:_MOST_QUOTED]
            if status == 409:
                return CursorMismatchError(cause)
            if status == 401:
                cause = (
                    f"the {self._other} does not know us, or has revoked our token; pair with it"
                )
            kind = RefusedError if status in (401, 403, 404, 426) else SyncError
            return kind(f"{self.url}: HTTP {status}: {cause}")
        return SyncError(f"{self.stranger()} (HTTP {status})")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (requests.ReadTimeout, urllib3.exceptions.ReadTimeoutError):
            raise TimedOutError(f"the {self._other} did not answer in time") from None
        # A mangled header can surface as any of these.
        except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
            if "Fingerprints did not match" in str(error):
                raise SyncError(
                    f"the certificate is not the one that was paired with. If the {self._other} was"
                    " set up anew, pair again; otherwise something else answers in its place"
                ) from None
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise RefusedError("its certificate is not trusted; pair with it") from None
            kind = TimedOutError if "write operation timed out" in str(error) else SyncError
            raise kind(f"the {self._other} cannot be reached, or the link broke") from None


def _whole(response: requests.Response) -> bytes:
    received = bytearray()
    for piece in response.raw.stream(65_536, decode_content=False):
        received += piece
        if len(received) > wire.MAX_MESSAGE_BYTES:
            raise SyncError(f"an answer is over {wire.MAX_MESSAGE_BYTES:,} bytes")
    return bytes(received)
