"""An arming and an abort outlast a restart: no injection goes unrecorded, and none is invited."""

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Kind, add_record, latest_id, read_record
from firmware_app.acquisition.scribe import Job
from firmware_app.sampler.messages import SYSTEM, Standing


class Readiness(Struct, frozen=True):
    """All that is kept. After a time in which signals may have been missed, no name can be."""

    # The length of the runs that the instrument is armed for, if it is.
    duration_s: float | None = None
    halted: bool = False
    # Armed by a sequence, so that after a restart it records but does not invite.
    held: bool = False


def readiness_of(standing: Standing) -> Readiness:
    arming = standing.arming
    return Readiness(arming.request.duration_s if arming else None, standing.halted, standing.held)


def save_readiness(instrument: str, standing: Standing) -> Job:
    body, arming = msgspec.json.encode(readiness_of(standing)), standing.arming
    actor = arming.request.actor if arming else SYSTEM
    reason = "armed" if arming else "aborted" if standing.halted else "disarmed"
    return lambda db: add_record(db, Kind.ARMING, instrument, body, actor=actor, reason=reason)


def stored_readiness(db: Database, instrument: str) -> Readiness:
    try:
        record_id = latest_id(db, Kind.ARMING, instrument)
        return read_record(db, record_id, Readiness) if record_id else Readiness()
    except StoreError:
        return Readiness()
