"""What a box and a desk say to each other, besides greetings, batches and receipts."""

from typing import Annotated, TypeVar

from msgspec import Meta, Struct

from core_ext.errors import SyncError
from core_ext.store.change_log import BATCH_FORMAT, Word
from core_ext.store.parcels import Parcel
from core_ext.store.receipts import Receipt
from net_link.wire import from_msgpack

BOX, DESK = "box", "desk"

StoreId = Annotated[str, Meta(pattern=r"^[0-9a-f-]{36}\Z")]
_Record = TypeVar("_Record")


class RefusedError(SyncError):
    """Trying again at once is useless: a person must pair, upgrade or correct something."""


class Reply(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """A desk's answer to a box that calls, over the network or on a stick."""

    format: int
    receipt: Receipt
    parcels: list[Parcel] = []
    # Runs of which somebody at the desk wants glimpses.
    followed: list[str] = []


class Introduction(Struct, frozen=True, kw_only=True):
    """Each side's part in pairing. `secret` is the invitation's, and in the answer the token."""

    program: Word
    store: StoreId
    name: Annotated[str, Meta(min_length=1, max_length=200)]
    secret: Word


class Versioned(Struct):
    """All that can be read of a message from any version."""

    format: int


def require_format(theirs: int, sender: str) -> None:
    if theirs != BATCH_FORMAT:
        reader = DESK if sender == BOX else BOX
        raise RefusedError(
            f"the {sender} uses sync format {theirs}, but the {reader} reads {BATCH_FORMAT};"
            f" upgrade the {reader if theirs > BATCH_FORMAT else sender}"
        )


def message_from(sender: str, body: bytes, record: type[_Record]) -> _Record:
    """The format comes first, or a later one would look like damage."""
    require_format(from_msgpack(body, Versioned).format, sender)
    return from_msgpack(body, record)
