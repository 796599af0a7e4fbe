"""Messages between a box and a desk: compressed, and with a hash of the whole."""

import gzip
import zlib
from typing import TypeVar

import msgspec

from core_ext.errors import SyncError
from core_ext.store.audit import sha256

HASH_HEADER = "Peakbox-SHA256"
# Of one message, unpacked. A batch is about 500 kB unless one record is larger.
MAX_MESSAGE_BYTES = 256_000_000
_WORTH_PACKING = 600
_GZIP_FORMAT = 16 + zlib.MAX_WBITS

_Record = TypeVar("_Record")


class GarbledError(SyncError):
    """A message changed on its way. Sending it again will do."""


def packed(body: bytes) -> bytes:
    # Traces are packed already, and a higher level gains under 2% on the rest.
    return gzip.compress(body, 3, mtime=0)


def unpacked(data: bytes, limit: int = MAX_MESSAGE_BYTES) -> bytes:
    inflater = zlib.decompressobj(_GZIP_FORMAT)
    try:
        body = inflater.decompress(data, limit + 1)
    except zlib.error:
        raise GarbledError("a message arrived damaged") from None
    if len(body) > limit:
        raise SyncError(f"a message is over the limit of {limit:,} bytes")
    if not inflater.eof:
        raise GarbledError("a message arrived cut short")
    return body


def for_sending(body: bytes, *, may_pack: bool = True) -> tuple[bytes, dict[str, str]]:
    """The bytes and their headers. The hash is of the unpacked body, as a proxy may repack it."""
    headers = {HASH_HEADER: sha256(body)}
    if may_pack and len(body) >= _WORTH_PACKING:
        return packed(body), headers | {"Content-Encoding": "gzip"}
    return body, headers


def as_received(data: bytes, encoding: str | None, digest: str | None, limit: int) -> bytes:
    body = unpacked(data, limit) if encoding == "gzip" else data
    if digest is not None and digest != sha256(body):
        raise GarbledError("a message arrived damaged")
    return body


def from_msgpack(body: bytes, record: type[_Record]) -> _Record:
    try:
        return msgspec.msgpack.decode(body, type=record)
    except (ValueError, RecursionError):
        raise GarbledError(f"a {record.__name__.lower()} arrived damaged") from None
