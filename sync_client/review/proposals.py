"""Changes to one run's result, as a page proposes them, tries them and saves them."""

from typing import Annotated, Any

from msgspec import Meta, Struct, structs
from sqlite_utils import Database

from core_ext.edits import as_edits
from core_ext.errors import InputError, StoreError
from core_ext.method import Revisions
from core_ext.result import Result
from core_ext.store.audit import Kind, entry_of, latest_id, read_record, record_ids
from core_ext.store.database import Store
from core_ext.store.libraries import with_library
from core_ext.store.results import Change, ChangedMeanwhileError, Draft, Processor
from core_ext.store.runs import StoredRun, find_run
from core_ext.trace import channel_number
from sync_client.reports.archived_run import NO_RESULT
from sync_client.review import shelf
from sync_client.review.pages import Id, Reason

RevisionNumber = Annotated[int, Meta(ge=1, le=10**9)]


class Proposal(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What is left out stays as it is in that revision, or else in the latest."""

    revision: RevisionNumber | None = None
    # The tables and settings of a method file.
    method: dict[str, Any] | None = None
    # A calibration's id, or empty for none.
    calibration: Annotated[str, Meta(max_length=36)] | None = None
    # By channel: all of its manual edits, and the run to subtract from it, or empty for none.
    edits: dict[str, list[dict[str, Any]]] = {}
    blanks: dict[str, Annotated[str, Meta(max_length=36)]] = {}
    details: dict[str, str] = {}


class Saving(Proposal, frozen=True, kw_only=True):
    # The id of the run's latest result when the work began.
    parent: Id
    reason: Reason


class OvertakenError(StoreError):
    """Somebody else has saved what this was to follow."""


def result_at(db: Database, run: StoredRun, number: int | None) -> tuple[int, Result]:
    """A revision and its number. With none, the latest of the sealed data."""
    ids = record_ids(db, Kind.RESULT, run.id)
    if number and number > len(ids):
        raise InputError(f"revision: run {run.id[:8]} has {len(ids)}, not {number}")
    for candidate in [number] if number else range(len(ids), 0, -1):
        result = read_record(db, ids[candidate - 1], Result)
        if run.seal and result.run_sha256 == run.seal.sha256:
            return candidate, result
    raise InputError(f"revision {number} is of a shorter copy of the run" if number else NO_RESULT)


def drafted(db: Database, run: StoredRun, proposal: Proposal) -> tuple[Processor, Draft]:
    """An earlier revision brings back the sample's details that it had."""
    number, base = result_at(db, run, proposal.revision)
    processor, edited = Processor(_change(db, base, proposal)), _edited(db, base, proposal)
    if proposal.revision is None or number == result_at(db, run, None)[0]:
        return processor, processor.draft(db, run, edited)
    draft = processor.draft(db, run, edited, base.sample_revision)
    return processor, structs.replace(
        draft,
        result=structs.replace(draft.result, sample_revision=run.sample_revision),
        is_new_sample=draft.sample != run.sample(),
    )


def _change(db: Database, base: Result, proposal: Proposal) -> Change:
    before = shelf.bare_method(db, base.method_revision)
    bare = before if proposal.method is None else shelf.method_from(proposal.method)
    wanted = base.calibration_revision if proposal.calibration is None else proposal.calibration
    if bare != before and not shelf.revision_equal_to(db, bare):
        bare = with_library(db, bare)
    is_same = bare == before and (wanted or None) == base.calibration_revision
    if is_same:
        return Change(details=proposal.details)
    method = shelf.calibrated(db, bare, wanted)
    stored = base.method_revision if bare == before else shelf.revision_equal_to(db, bare)
    return Change(
        method=None if stored else method,
        revisions=Revisions(stored, method.calibration_id) if stored else None,
        afresh=bare != before,
        # Amounts that wait for their standards do so under other settings too.
        provisional=base.provisional if method.calibration_id == base.calibration_revision else "",
        details=proposal.details,
    )


def _edited(db: Database, base: Result, proposal: Proposal) -> Result:
    channels, names = list(base.channels), [each.name for each in base.channels]
    for name, edits in proposal.edits.items():
        number = channel_number(name, names, "edits")
        channels[number] = structs.replace(channels[number], edits=as_edits(edits))
    for name, blank in proposal.blanks.items():
        number, blank_id = channel_number(name, names, "blanks"), blank and find_run(db, blank)
        channels[number] = structs.replace(channels[number], blank=blank_id or None)
    return structs.replace(base, channels=channels)


def require_latest(db: Database, run_id: str, parent: str) -> None:
    if (latest := latest_id(db, Kind.RESULT, run_id)) and latest != parent:
        entry, number = entry_of(db, latest), len(record_ids(db, Kind.RESULT, run_id))
        raise OvertakenError(
            f"{entry.actor} saved revision {number} of run {run_id[:8]} meanwhile"
            f" ({entry.reason}). Nothing of yours was saved; load the page again to see theirs."
        )


def save(archive: Store, run_id: str, saving: Saving, actor: str) -> None:
    with archive.reading() as db:
        run = StoredRun(db, run_id)
        require_latest(db, run.id, saving.parent)
        processor, draft = drafted(db, run, saving)
    with archive.writing() as db:
        require_latest(db, run_id, saving.parent)
        if None in processor.store(db, [draft], reason=saving.reason, actor=actor):
            raise ChangedMeanwhileError(run_id)
