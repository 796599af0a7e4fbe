"""An armed instrument stays armed through a restart, so that no injection goes unrecorded."""

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.store.audit import Kind, add_record, latest_id, read_record
from firmware_app.acquisition.scribe import Job
from firmware_app.sampler.messages import SYSTEM, UNIDENTIFIED, Arming, RunRequest


class _Armed(Struct, frozen=True):
    # None when disarmed.
    duration_s: float | None


def armed_duration_s(arming: Arming | None) -> float | None:
    """All of an arming that is kept."""
    return arming.request.duration_s if arming else None


def save_arming(instrument: str, arming: Arming | None) -> Job:
    body = msgspec.json.encode(_Armed(armed_duration_s(arming)))
    actor, reason = (arming.request.actor, "armed") if arming else (SYSTEM, "disarmed")
    return lambda db: add_record(db, Kind.ARMING, instrument, body, actor=actor, reason=reason)


def unidentified(duration_s: float) -> Arming:
    """After a time in which start signals may have been missed, no name or count can be trusted."""
    return Arming(RunRequest(UNIDENTIFIED, duration_s, SYSTEM), injections=None)


def restored_arming(db: Database, instrument: str) -> Arming | None:
    try:
        record_id = latest_id(db, Kind.ARMING, instrument)
        duration_s = read_record(db, record_id, _Armed).duration_s if record_id else None
    except StoreError:
        return None
    return unidentified(duration_s) if duration_s else None
