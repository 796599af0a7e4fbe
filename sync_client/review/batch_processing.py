"""Gives a batch's runs their details, a method and a calibration: all of them, or none."""

import uuid
from collections import Counter
from typing import Annotated, Literal

from msgspec import Meta, Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError
from core_ext.method import Method, Revisions
from core_ext.quantitation.calibrating import Stamp, next_calibration, standard_of, updated
from core_ext.quantitation.standards import Standards
from core_ext.run import RunState
from core_ext.sample import Sample
from core_ext.sample_details import stated_volume, with_details
from core_ext.store.imports import import_of
from core_ext.store.methods import (
    as_last_excluded,
    exclusion_notes,
    find_calibration,
    save_calibration,
)
from core_ext.store.recording import revise_sample
from core_ext.store.results import Change, Draft, Processor
from core_ext.store.runs import StoredRun
from core_ext.store.sequence_results import replay_sequence
from core_ext.store.sequences import find_sequence
from core_ext.store.signatures import Meaning, latest_standing, require_unlocked
from sync_client.calibrating import volume_notes
from sync_client.reports.analysis_tables import meaning_of
from sync_client.review import shelf
from sync_client.review.batches import MAX_RUNS
from sync_client.review.pages import Id, Reason
from sync_client.review.proposals import require_latest


class RunOrder(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    id: Id
    # The id of its latest result when the work began.
    parent: Id
    details: dict[str, str] = {}


class BatchOrder(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    runs: Annotated[list[RunOrder], Meta(min_length=1, max_length=MAX_RUNS)]
    # A revision's id.
    method: Id
    calibration: Id | None = None
    # What the standards among the runs do to that calibration. With none, it is used as it is.
    update: Literal["new", "add", "replace", "average"] | None = None
    # Instead of those two: this sequence calibrates by its own schedule.
    sequence: Id | None = None
    reason: Reason


class BatchOutcome(Struct, frozen=True):
    results: int
    # If one was made.
    calibration: str | None
    notes: list[str]


def process_batch(db: Database, order: BatchOrder, stamp: Stamp) -> BatchOutcome:
    """An approved run keeps its result, but can still be a standard."""
    method = shelf.bare_method(db, order.method)
    if len({each.id for each in order.runs}) < len(order.runs):
        raise InputError("runs: one is given twice")
    runs = [_with_details(db, each, method, stamp) for each in order.runs]
    if order.sequence:
        only = {run.id for run in runs}
        done = replay_sequence(db, find_sequence(db, order.sequence), method, {}, stamp, only)
        notes = [
            f"Set {number} of standards: {each.result}. {each.text}"
            for number, each in enumerate(done.outcomes, 1)
        ]
        notes += [f"Not done: run {run_id[:8]}: {why}" for run_id, why in done.errors.items()]
        return BatchOutcome(len(done.drafts), None, notes + done.notes + _on_doubts(done.drafts))
    # So that a calibration can name its standards' results before they are made.
    ids = {r.id: str(uuid.uuid4()) for r in runs if latest_standing(db, r.id) != Meaning.APPROVED}
    notes = [f"{_named(run)} is approved, and was left." for run in runs if run.id not in ids]
    if order.update:
        method = _recalibrated(db, order, method, runs, ids, stamp)
        notes += _on_curves(method)
    else:
        method = shelf.calibrated(db, method, order.calibration)
    processor = _processor(order.method, method.calibration_id)
    drafts = [
        structs.replace(processor.draft(db, run, run.result()), sheet=None, result_id=ids[run.id])
        for run in runs
        if run.id in ids
    ]
    processor.store(db, drafts, reason=stamp.reason, actor=stamp.actor)
    notes += _on_doubts(drafts)
    return BatchOutcome(len(drafts), method.calibration_id if order.update else None, notes)


def _processor(method_id: str, calibration_id: str | None) -> Processor:
    revisions = Revisions(method_id, calibration_id)
    return Processor(Change(revisions=revisions, afresh=True, provisional=""))


def _named(run: StoredRun) -> str:
    return f"{run.summary().sample} (run {run.id[:8]})"


def _with_details(db: Database, order: RunOrder, method: Method, stamp: Stamp) -> StoredRun:
    run = StoredRun(db, order.id)
    require_latest(db, run.id, order.parent)
    if run.summary().trace_freed:
        raise InputError(f"{_named(run)}: its trace is not here; untick it")
    before = run.sample() or Sample(name="")
    try:
        sample = with_details(before, order.details, method)
    except InputError as error:
        raise InputError(f"{_named(run)}: {error}") from None
    if sample == before:
        return run
    require_unlocked(db, run.id)
    revise_sample(db, run.id, sample, actor=stamp.actor, reason=stamp.reason)
    return StoredRun(db, run.id)


def _recalibrated(
    db: Database,
    order: BatchOrder,
    bare: Method,
    runs: list[StoredRun],
    result_ids: dict[str, str],
    stamp: Stamp,
) -> Method:
    assert order.update
    if not bare.calibrated:
        raise InputError(f"the method {bare.name} has no compound that needs standards")
    if order.update != "new" and not order.calibration:
        raise InputError("calibration: say which one the standards are to change")
    earlier = find_calibration(db, order.calibration) if order.calibration else None
    method = bare.calibrated_with(earlier) if earlier and order.update != "new" else bare
    measuring = _processor(order.method, method.calibration_id)
    fresh = []
    for run in (each for each in runs if (s := each.sample()) and s.type == "standard"):
        draft, imported = measuring.draft(db, run, run.result()), import_of(db, run.id)
        assert draft.sheet
        try:
            if run.seal and run.seal.state != RunState.COMPLETE:
                raise InputError(f"the run is {run.seal.state}")
            standard = as_last_excluded(
                db, standard_of(draft.sheet, draft.result.run_sha256), bare.name
            )
        except InputError as error:
            cause = str(error).partition("; give it as")[0]
            raise InputError(f"{_named(run)}: {cause}") from None
        volume = stated_volume(imported.details) if imported else ""
        fresh.append(
            structs.replace(
                standard, run_id=run.id, result_id=result_ids.get(run.id), stated_volume=volume
            )
        )
    if not fresh:
        raise InputError("none of these runs is a standard; set their type and amounts first")
    standards = updated(method, fresh, order.update)
    calibration = next_calibration(bare.name, earlier, standards, stamp)
    save_calibration(db, calibration)
    return structs.replace(bare, calibration=calibration)


def _on_doubts(drafts: list[Draft]) -> list[str]:
    analyses = filter(None, (draft.result.analysis for draft in drafts))
    counts = Counter(
        flag for a in analyses for flag in {d for f in a.findings if f.name for d in f.doubts}
    )
    return [f"Runs flagged {flag}, {n}: {meaning_of(flag)}." for flag, n in counts.items()]


def _on_curves(method: Method) -> list[str]:
    assert method.calibration
    standards, notes = Standards(method), volume_notes(method.calibration.standards)
    notes += exclusion_notes(method.calibration.standards)
    for name in method.calibrated:
        curve = standards.calibrated(name)
        notes += [f"{name} has no curve: {curve.problem}."] * bool(curve.problem)
        notes += [f"{name}: {fault}." for fault in curve.faults]
    return notes
