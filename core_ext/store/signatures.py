"""A run's result revisions, and who has signed which."""

from collections.abc import Sequence
from enum import StrEnum

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.store.audit import (
    Kind,
    add_record,
    entry_of,
    ids_from,
    latest_id,
    own_head,
    read_record,
    record_ids,
)


class Meaning(StrEnum):
    REVIEWED = "reviewed"
    APPROVED = "approved"
    # Lifts the lock. The approval stays on record, but no longer holds.
    REOPENED = "reopened"


class Signature(Struct, frozen=True, kw_only=True):
    format: int = 1
    result_id: str
    result_sha256: str
    # The sample's details as the signer saw them.
    sample_revision: str | None
    # Text, not Meaning, so that a later version's signature still opens.
    meaning: str
    signer: str
    role: str
    at: str
    comment: str = ""


class Revision(Struct, frozen=True, kw_only=True):
    """One stored result of a run. They count from 1, in the order in which they came."""

    id: str
    number: int
    sha256: str
    at: str
    actor: str
    reason: str
    signatures: list[Signature]

    @property
    def standing(self) -> str:
        return standing_of(self.signatures)


class LockedError(StoreError):
    def __init__(self, run_id: str) -> None:
        super().__init__(
            f"run {run_id[:8]} is approved, and so locked; a manager can reopen it on its page"
        )


def standing_of(signatures: Sequence[Signature]) -> str:
    """Of one result: "approved", "reviewed" or empty."""
    last = signatures[-1].meaning if signatures else ""
    return last if last in (Meaning.REVIEWED, Meaning.APPROVED) else ""


def signatures_of(db: Database, run_id: str) -> list[Signature]:
    """Oldest first. Only this store's count, as a box could write any name into its own log."""
    if not record_ids(db, Kind.SIGNATURE, run_id):
        return []
    ids = ids_from(db, own_head(db).store, Kind.SIGNATURE, run_id)
    return [read_record(db, each, Signature) for each in ids]


def revisions_of(db: Database, run_id: str) -> list[Revision]:
    signatures, revisions = signatures_of(db, run_id), []
    for number, result_id in enumerate(record_ids(db, Kind.RESULT, run_id), 1):
        entry = entry_of(db, result_id)
        revisions.append(
            Revision(
                id=result_id,
                number=number,
                sha256=entry.record_sha256,
                at=entry.at,
                actor=entry.actor,
                reason=entry.reason,
                signatures=[each for each in signatures if each.result_id == result_id],
            )
        )
    return revisions


def latest_standing(db: Database, run_id: str) -> str:
    if not (signatures := signatures_of(db, run_id)):
        return ""
    result_id = latest_id(db, Kind.RESULT, run_id)
    return standing_of([each for each in signatures if each.result_id == result_id])


def signing_cautions(db: Database, run_id: str) -> list[str]:
    """What has changed since the run was last approved."""
    approvals = [each for each in signatures_of(db, run_id) if each.meaning == Meaning.APPROVED]
    if not approvals:
        return []
    approval, ids = approvals[-1], record_ids(db, Kind.RESULT, run_id)
    if approval.result_id != ids[-1]:
        number = ids.index(approval.result_id) + 1
        return [f"Revision {number} was approved. The latest, revision {len(ids)}, is not."]
    if approval.sample_revision != latest_id(db, Kind.SAMPLE, run_id):
        return ["The sample's details were changed on the box after the result was approved."]
    return []


def require_unlocked(db: Database, run_id: str) -> None:
    if latest_standing(db, run_id) == Meaning.APPROVED:
        raise LockedError(run_id)


def add_signature(db: Database, run_id: str, signature: Signature) -> None:
    """Only the latest result can be signed. The caller owns the transaction."""
    if signature.result_id != latest_id(db, Kind.RESULT, run_id):
        raise InputError(f"run {run_id[:8]} has a later revision; look at it before you sign")
    is_approved = latest_standing(db, run_id) == Meaning.APPROVED
    if is_approved != (signature.meaning == Meaning.REOPENED):
        raise InputError(f"run {run_id[:8]} is {'already' if is_approved else 'not'} approved")
    add_record(
        db,
        Kind.SIGNATURE,
        run_id,
        msgspec.json.encode(signature),
        actor=signature.signer,
        reason=": ".join(filter(None, [signature.meaning, signature.comment])),
    )
