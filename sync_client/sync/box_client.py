"""A box's change log over HTTP. Whatever goes wrong becomes one clear SyncError."""

from contextlib import suppress
from typing import TypeVar
from urllib.parse import urlsplit

import msgspec
import requests

from core_ext.errors import InputError, PeakboxError
from core_ext.store.audit import Cursor
from core_ext.store.change_log import BATCH_ENTRIES, BATCH_FORMAT, Batch, Greeting, Receipt

MAX_ANSWER_BYTES = 256_000_000
_TIMEOUTS_S = (5, 30)
_Record = TypeVar("_Record")


class SyncError(PeakboxError):
    """A box cannot be reached, or what it sent cannot be trusted. Nothing is lost by it."""


class _Version(msgspec.Struct):
    format: int


class BoxClient:
    def __init__(self, url: str) -> None:
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            parts = urlsplit(self.url)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or parts.username or parts.query or parts.fragment:
            raise InputError(f"{url!r} is not a box's address, such as http://127.0.0.1:8600")
        self._session = requests.Session()
        # A box is on the lab's own network, so the proxy for the internet is no way to it.
        self._session.trust_env = False

    def greeting(self) -> Greeting:
        body = self._ask("GET", "head") or b""
        if (version := self._parsed(body, _Version).format) != BATCH_FORMAT:
            raise SyncError(
                f"{self.url}: the box sends sync format {version}, but this desk reads"
                f" {BATCH_FORMAT}; upgrade the desk"
            )
        return self._parsed(body, Greeting)

    def batch(self, after: Cursor, limit: int = BATCH_ENTRIES) -> Batch | None:
        """The changes after a cursor, or None if the box's log does not hold it."""
        query = msgspec.structs.asdict(after) | {"limit": limit}
        if (body := self._ask("GET", "batch", query=query)) is None:
            return None
        with suppress(ValueError):
            batch = msgspec.msgpack.decode(body, type=Batch)
            if (batch.format, batch.after) == (BATCH_FORMAT, after):
                return batch
        raise SyncError(f"{self.url}: a batch arrived damaged")

    def confirm(self, receipt: Receipt) -> None:
        self._ask("POST", "receipts", body=msgspec.json.encode(receipt))

    def close(self) -> None:
        self._session.close()

    def _parsed(self, body: bytes, record: type[_Record]) -> _Record:
        try:
            return msgspec.json.decode(body, type=record)
        except (ValueError, RecursionError):
            raise SyncError(f"{self.url}: what answers there is not a Peakbox") from None

    def _ask(
        self, method: str, route: str, query: dict[str, str | int] | None = None, body: bytes = b""
    ) -> bytes | None:
        """The answer's body, or None for a cursor that the box does not know."""
        answer = bytearray()
        try:
            with self._session.request(
                method,
                f"{self.url}/api/v1/sync/{route}",
                params=query,
                data=body,
                timeout=_TIMEOUTS_S,
                stream=True,
                allow_redirects=False,
            ) as response:
                for piece in response.iter_content(65536):
                    answer += piece
                    if len(answer) > MAX_ANSWER_BYTES:
                        raise SyncError(f"{self.url}: an answer is over {MAX_ANSWER_BYTES:,} bytes")
        except requests.Timeout:
            raise SyncError(f"{self.url}: the box did not answer in time") from None
        except requests.RequestException:
            raise SyncError(f"{self.url}: the box cannot be reached, or the link broke") from None
        if response.status_code in (200, 204):
            return bytes(answer)
        if response.status_code == 409:
            return None
        cause = "is this a Peakbox?"
        with suppress(ValueError, KeyError):
            cause = msgspec.json.decode(answer, type=dict[str, str])["error"]
        raise SyncError(f"{self.url}: HTTP {response.status_code}: {cause}")
