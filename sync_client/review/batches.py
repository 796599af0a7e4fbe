"""A batch: a sequence's runs, or any that were picked, to be looked at and processed together."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.analysis import COMPOUND, GROUP, Finding
from core_ext.errors import InputError, StoreError
from core_ext.method import Revisions
from core_ext.result import Result
from core_ext.run import RunSummary
from core_ext.sample import Sample
from core_ext.sequence_step import SHUTDOWN
from core_ext.store.audit import Kind, latest_id
from core_ext.store.methods import stored_method
from core_ext.store.runs import StoredRun, find_run, summary_of
from core_ext.store.sequence_view import summary_of_progress
from core_ext.store.sequences import find_sequence, progress_of
from core_ext.store.signatures import Meaning
from sync_client.reports.archived_results import cautions_of, recording_cautions
from sync_client.reports.calibration_cautions import CalibrationCautions
from sync_client.reports.sequence_tables import title_of
from sync_client.review.pages import Id
from sync_client.review.uploads import source_of, worded_for_pages

MAX_RUNS = 500
# Enough of an id to be alone in any archive, and short enough for hundreds in an address.
ID_START = 13


class BatchQuery(Struct, frozen=True, kw_only=True):
    # Ids or their starts, between commas.
    runs: Annotated[str, Meta(max_length=37 * MAX_RUNS)] = ""
    sequence: Id | None = None

    @property
    def query(self) -> dict[str, str]:
        return {"sequence": self.sequence} if self.sequence else {"runs": self.runs}


class BatchRun(Struct, frozen=True, kw_only=True):
    summary: RunSummary
    sample: Sample
    title: str
    # The file's name, if it was imported.
    source: str = ""
    result: Result | None = None
    result_id: str | None = None
    cautions: list[str] = []
    # Why it is in no statistics.
    aside: str = ""

    @property
    def is_edited(self) -> bool:
        return bool(self.result and any(each.edits for each in self.result.channels))

    @property
    def named(self) -> dict[str, Finding]:
        findings = self.result.analysis.findings if self.result and self.result.analysis else []
        return {each.name: each for each in findings if each.kind in (COMPOUND, GROUP)}


class Batch(Struct, frozen=True):
    title: str
    sequence_id: str | None
    runs: list[BatchRun]

    @property
    def analytes(self) -> list[str]:
        return list(dict.fromkeys(name for run in self.runs for name in run.named))

    @property
    def unapproved(self) -> dict[str, str]:
        """By run, the id of its latest result."""
        runs = (run for run in self.runs if run.summary.standing != Meaning.APPROVED)
        return {run.summary.id: run.result_id for run in runs if run.result_id}

    @property
    def cautions(self) -> dict[str, list[int]]:
        """Each with the numbers of the runs that have it."""
        numbers: dict[str, list[int]] = {}
        for number, run in enumerate(self.runs, 1):
            for caution in run.cautions:
                numbers.setdefault(caution, []).append(number)
        return numbers

    @property
    def channels(self) -> list[str]:
        results = (run.result for run in self.runs if run.result)
        return list(dict.fromkeys(each.name for result in results for each in result.channels))


def titles_of(db: Database, runs: Sequence[RunSummary]) -> list[str]:
    """The samples' names, and where one is there twice, the files' too."""
    counts, titles = Counter(run.sample for run in runs), []
    for run in runs:
        source = source_of(db, run.id) if counts[run.sample] > 1 else ""
        titles.append((run.sample or run.id[:8]) + f" [{source}]" * bool(source))
    return titles


def batch_ids(db: Database, query: BatchQuery) -> dict[str, str]:
    """In order of injection, each with the reason for which it does not count, if any."""
    if query.sequence:
        runs = progress_of(db, find_sequence(db, query.sequence)).runs.items()
        return {
            run_id: "it is unidentified"
            if done.step is None
            else "it is the shutdown"
            if done.step.role == SHUTDOWN
            else "it was injected again" * done.is_superseded
            for run_id, done in runs
        }
    if not 0 < len(starts := list(filter(None, query.runs.split(",")))) <= MAX_RUNS:
        raise InputError(f"runs: give 1 to {MAX_RUNS} runs, or a sequence")
    place = "SELECT started_at, position FROM catalogue WHERE run_id = ?"
    ids = {find_run(db, start) for start in starts}
    return dict.fromkeys(sorted(ids, key=lambda each: db.execute(place, [each]).fetchone()), "")


def batch_of(db: Database, query: BatchQuery) -> Batch:
    asides = batch_ids(db, query)
    summaries = [summary_of(db, run_id) for run_id in asides]
    cautions = CalibrationCautions(db)
    runs = [
        _batch_run(db, summary, title, asides[summary.id], cautions)
        for summary, title in zip(summaries, titles_of(db, summaries), strict=True)
    ]
    if not query.sequence:
        return Batch(f"{len(runs)} run{'s' * (len(runs) > 1)}", None, runs)
    progress = progress_of(db, find_sequence(db, query.sequence))
    return Batch(title_of(summary_of_progress(progress)), progress.id, runs)


def _batch_run(
    db: Database, summary: RunSummary, title: str, aside: str, cautions: CalibrationCautions
) -> BatchRun:
    run_id = summary.id
    try:
        run = StoredRun(db, run_id)
        result = run.result()
        method = result and stored_method(
            db, Revisions(result.method_revision, result.calibration_revision)
        )
        return BatchRun(
            summary=summary,
            sample=run.sample() or Sample(name=""),
            source=source_of(db, run_id),
            title=title,
            result=result,
            result_id=latest_id(db, Kind.RESULT, run_id) if result else None,
            cautions=[
                *cautions_of(db, run, result),
                *cautions.of(summary.place, method.calibration if method else None),
                *map(worded_for_pages, recording_cautions(db, run)),
            ],
            aside=aside or "it has no result yet" * (result is None),
        )
    except StoreError as error:
        return BatchRun(summary=summary, sample=Sample(name=""), title=title, aside=str(error))
