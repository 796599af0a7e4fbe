"""What a desk sends to a box, and what came of it. Each step is a record in its maker's log."""

import time
from contextlib import suppress
from enum import StrEnum
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.method import Revisions
from core_ext.sequence import Sequence
from core_ext.store.audit import Kind, ids_from, own_head, read_record
from core_ext.store.change_log import Word
from core_ext.store.database import Store

MAX_PARCEL_CHARACTERS = 2_000_000


class Parcel(Struct, frozen=True, kw_only=True):
    id: Word
    # The stores that it goes from and to.
    archive: Word
    box: Word
    # The kind of the record that `body` is, as JSON. A box refuses a kind that it does not know.
    kind: Word
    name: Word
    body: Annotated[str, Meta(max_length=MAX_PARCEL_CHARACTERS)]
    instrument: Word | None = None
    # The revision in use that the sender has seen, and means to override.
    replaces: Word | None = None
    # Whether a sequence starts as soon as it is loaded.
    start: bool = False
    actor: Word
    reason: Annotated[str, Meta(max_length=10_000)]


class Fate(StrEnum):
    QUEUED = "queued"
    WAITING = "waiting on the box"
    IN_USE = "taken into use"
    CONFLICT = "conflict"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"


class Outcome(Struct, frozen=True):
    # Text, not Fate, so that a later version's are shown.
    fate: str
    text: str = ""


class Choice(Struct, frozen=True, kw_only=True):
    """The method and calibration that an instrument uses from here on."""

    method_revision: str
    calibration_revision: str | None = None
    # Of the method that the box was configured with, to notice when that is edited.
    configured_sha256: str
    # Where it was sent from, if it was.
    archive: str | None = None
    # False for a box's first method, which replaced none.
    is_edit: bool = True
    # Whether a sequence on the box made its calibration.
    is_from_sequence: bool = False

    @property
    def revisions(self) -> Revisions:
        return Revisions(self.method_revision, self.calibration_revision)

    @property
    def mark(self) -> str:
        """What a parcel names in `replaces`."""
        return " ".join(filter(None, [self.method_revision, self.calibration_revision]))

    def is_unknown_to(self, archive: str) -> bool:
        """Whether a method from that archive would undo somebody else's change."""
        return self.is_edit and self.archive != archive


def latest_choice(db: Database, box: str, instrument: str) -> Choice | None:
    """Raises StoreError if it is damaged."""
    if ids := ids_from(db, box, Kind.CHOICE, instrument):
        return read_record(db, ids[-1], Choice)
    return None


def outcome_of(db: Database, parcel: Parcel) -> Outcome:
    try:
        for record_id in ids_from(db, parcel.box, Kind.OUTCOME, parcel.id)[-1:]:
            return read_record(db, record_id, Outcome)
    except StoreError as error:
        return Outcome("unknown", str(error))
    if ids_from(db, parcel.box, Kind.PARCEL, parcel.id):
        return Outcome(Fate.WAITING)
    is_withdrawn = ids_from(db, parcel.archive, Kind.OUTCOME, parcel.id)
    return Outcome(Fate.WITHDRAWN if is_withdrawn else Fate.QUEUED)


def dispatched(db: Database, box: str) -> list[Parcel]:
    """Oldest first. One that is damaged is left to `verify`, and holds up no other."""
    parcels = []
    for record_id in ids_from(db, own_head(db).store, Kind.DISPATCH, box):
        with suppress(StoreError):
            parcels.append(read_record(db, record_id, Parcel))
    return parcels


def queued(db: Database, box: str) -> list[Parcel]:
    return [each for each in dispatched(db, box) if outcome_of(db, each).fate == Fate.QUEUED]


def sequence_body(sequence: Sequence) -> str:
    if len(body := msgspec.json.encode(sequence).decode()) > MAX_PARCEL_CHARACTERS:
        raise InputError(f"the sequence is over the limit of {MAX_PARCEL_CHARACTERS:,} characters")
    return body


def awaited_outcome(store: Store, parcel: Parcel, patience_s: float) -> Outcome:
    deadline = time.monotonic() + patience_s
    while True:
        with store.reading() as db:
            outcome = outcome_of(db, parcel)
        if outcome.fate != Fate.WAITING or time.monotonic() >= deadline:
            return outcome
        time.sleep(0.1)
