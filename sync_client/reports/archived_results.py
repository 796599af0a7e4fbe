"""Archived runs as rows of the results table."""

from collections.abc import Sequence

from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.method import Revisions
from core_ext.result import Result
from core_ext.run import RunState
from core_ext.sample import Sample
from core_ext.sample_details import unapplied_details
from core_ext.store.audit import Kind, entry_of, read_record, record_ids
from core_ext.store.imports import import_of
from core_ext.store.methods import stored_method
from core_ext.store.runs import StoredRun
from sync_client.reports.results_table import Row, RunFacts, rows_of

_NO_RESULT = "No result has arrived yet."


def latest_rows(db: Database, run_id: str, figures: Sequence[str] = ()) -> list[Row]:
    try:
        run = StoredRun(db, run_id)
        result = run.result()
        channels, analysis = (result.channels, result.analysis) if result else ([], None)
        return list(rows_of(run_facts(db, run, result), channels, analysis, figures))
    except StoreError as error:
        return _damaged(run_id, error, figures)


def revision_rows(db: Database, run_id: str, result_id: str) -> list[Row]:
    """None for the result of a shorter copy of the run, which a restored box may make."""
    try:
        run, result = StoredRun(db, run_id), read_record(db, result_id, Result)
        if run.seal and result.run_sha256 != run.seal.sha256:
            return []
        return list(
            rows_of(run_facts(db, run, result, result_id), result.channels, result.analysis)
        )
    except StoreError as error:
        return _damaged(run_id, error)


def run_facts(
    db: Database, run: StoredRun, result: Result | None, result_id: str | None = None
) -> RunFacts:
    summary, sample = run.summary(), run.sample() or Sample(name="")
    imported, revisions = import_of(db, run.id), record_ids(db, Kind.RESULT, run.id)
    notes = [summary.reason, *(imported.notes if imported else ()), None if result else _NO_RESULT]
    notes += cautions_of(db, run, result)
    return RunFacts(
        run=run.id,
        revision=revisions.index(result_id) + 1 if result_id else len(revisions) or None,
        sample=sample.name,
        vial=sample.vial,
        lims_id=sample.lims_id,
        sequence=summary.sequence or "",
        provisional="yes" * bool(result and result.analysis and result.provisional),
        operator=sample.operator,
        injected_at=summary.started_at or "",
        source=imported.origin.path if imported else summary.place,
        state=str(summary.state),
        method=entry_of(db, result.method_revision).subject if result else "",
        run_notes=" ".join(filter(None, notes)),
    )


def cautions_of(db: Database, run: StoredRun, result: Result | None) -> list[str]:
    """What should temper trust in the amounts, and is in no finding's flags."""
    cautions = run.cautions(result)
    if result and result.analysis and (imported := import_of(db, run.id)):
        method = stored_method(db, Revisions(result.method_revision, result.calibration_revision))
        cautions += unapplied_details(imported.details, run.sample() or Sample(name=""), method)
    return cautions


def recording_cautions(db: Database, run: StoredRun) -> list[str]:
    """What holds for every result of the run."""
    summary, imported = run.summary(), import_of(db, run.id)
    cautions = [*(imported.notes if imported else ())]
    if summary.state != RunState.COMPLETE:
        reason = f": {summary.reason}" * bool(summary.reason)
        cautions.append(f"The run is {summary.state}{reason}.")
    if run.header.clock_synced is False:
        cautions.append("No time server had set the box's clock, so the time may be wrong.")
    return cautions


def _damaged(run_id: str, error: StoreError, figures: Sequence[str] = ()) -> list[Row]:
    facts = RunFacts(run=run_id, state=str(RunState.DAMAGED), run_notes=str(error))
    return list(rows_of(facts, [], None, figures))
