"""Queueing a method, calibration or sequence for a box. Any route then delivers it."""

import uuid

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.sequence import Sequence
from core_ext.store.audit import Kind, add_record, entry_of, latest_id, own_head
from core_ext.store.methods import method_body
from core_ext.store.parcels import (
    MAX_PARCEL_CHARACTERS,
    Choice,
    Fate,
    Outcome,
    Parcel,
    latest_choice,
    queued,
    sequence_body,
)
from sync_client.sync.fleet import KnownBox


class Order(Struct, frozen=True, kw_only=True):
    # A method brings its calibration along. One alone is for the method that the box has.
    contents: Method | Calibration | Sequence
    instrument: str | None
    # Whether it is meant to undo a change that was made on the box or by another desk.
    replace: bool
    actor: str
    reason: str


def instruments_of(db: Database, store: str) -> list[str]:
    """Every one that the box has had, as far as the archive knows."""
    query = "SELECT DISTINCT subject FROM entries WHERE kind = ? AND +origin = ?"
    return [name for (name,) in db.execute(query, [Kind.CHOICE, store])]


def queue_parcel(db: Database, box: KnownBox, order: Order) -> Parcel:
    if box.store is None or box.route is None:
        raise InputError(f"{box.name} has never synced, so nothing can be addressed to it yet")
    if box.version is None:
        raise InputError(f"{box.name} is older than 0.4, and takes no methods; upgrade it")
    if isinstance(contents := order.contents, Method):
        kind, name, body = Kind.METHOD, contents.name, method_body(contents).decode()
    elif isinstance(contents, Sequence):
        kind, name, body = Kind.SEQUENCE, contents.name, sequence_body(contents)
    else:
        kind, name, body = Kind.CALIBRATION, str(contents), msgspec.json.encode(contents).decode()
    if len(body) > MAX_PARCEL_CHARACTERS:
        raise InputError(f"the {kind} is over the limit of {MAX_PARCEL_CHARACTERS:,} characters")
    known, instrument = instruments_of(db, box.store), order.instrument
    if known and (instrument not in known if instrument else len(known) > 1):
        raise InputError(f"instrument: {box.name} has {', '.join(known)}; name one of them")
    archive, replaces = own_head(db).store, None
    latest = latest_choice(db, box.store, instrument or next(iter(known), ""))
    if latest and latest.is_unknown_to(archive) and kind != Kind.SEQUENCE:
        replaces, revision = latest.mark, latest.method_revision
        if not order.replace:
            calibration = latest.calibration_revision
            also = f" and `peakdesk calibrations {calibration[:8]}`" if calibration else ""
            raise InputError(
                f"the method on {box.name} was changed there or by another desk, at"
                f" {_changed_at(db, latest)}. Look at it with `peakdesk methods"
                f" {revision[:8]}`{also}, and give --replace to send yours all the same."
                " Both revisions are kept."
            )
    parcel = Parcel(
        id=str(uuid.uuid4()),
        archive=archive,
        box=box.store,
        kind=kind,
        name=name,
        body=body,
        instrument=instrument,
        replaces=replaces,
        actor=order.actor[:200],
        reason=order.reason,
    )
    record = msgspec.json.encode(parcel)
    add_record(db, Kind.DISPATCH, box.store, record, actor=order.actor, reason=order.reason)
    return parcel


def _changed_at(db: Database, choice: Choice) -> str:
    calibration = latest_id(db, Kind.CALIBRATION, choice.calibration_revision or "")
    return max(entry_of(db, each).at for each in (choice.method_revision, calibration) if each)


def withdraw(db: Database, box: KnownBox, actor: str, reason: str | None) -> int:
    """All that is queued for a box. Returns how many."""
    parcels = queued(db, box.store or "")
    for parcel in parcels:
        body = msgspec.json.encode(Outcome(Fate.WITHDRAWN, f"{parcel.name} was withdrawn."))
        add_record(db, Kind.OUTCOME, parcel.id, body, actor=actor, reason=reason or Fate.WITHDRAWN)
    return len(parcels)
