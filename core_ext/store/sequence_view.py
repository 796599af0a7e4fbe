"""A sequence as pages and commands show it, on a box and at a desk."""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.analysis import Check, worst
from core_ext.errors import StoreError
from core_ext.run import RunSummary
from core_ext.sample import PAIRED_TYPES
from core_ext.sequence_step import Step
from core_ext.sequencing.checks import as_table
from core_ext.sequencing.planning import time_s
from core_ext.sequencing.progress import Done, Progress
from core_ext.store.runs import summary_of
from core_ext.store.sequences import progress_of


class Line(Struct, frozen=True, kw_only=True):
    """An injection that is to come, or that has been."""

    sample: str
    vial: str = ""
    type: str = ""
    level: int | None = None
    method: str = ""
    lims_id: str = ""
    # None for a priority sample, the shutdown and an unidentified run.
    row: int | None = None
    injection: int = 1
    attempt: int = 1
    update: str = ""
    # planned, skipped, or its run's state.
    state: str = "planned"
    run_id: str | None = None
    verdict: str | None = None
    provisional: bool = False
    note: str = ""


class Closing(Struct, frozen=True):
    """How a set of standards, or a suitability test, came out on the box."""

    condition: str
    result: str
    text: str
    calibration: str | None
    checks: tuple[Check, ...]


class SequenceSummary(Struct, frozen=True, kw_only=True):
    id: str
    name: str = ""
    box: str = ""
    instrument: str = ""
    round: int = 1
    state: str
    reason: str = ""
    started_at: str | None = None
    due_at: str | None = None
    done: int = 0
    total: int = 0
    # Of the injections to come, without an autosampler's own time.
    left_s: float = 0.0
    next: Line | None = None
    # Counts all that happens to it. An answer names the one that it has seen.
    revision: int = 0


class SequenceView(SequenceSummary, frozen=True, kw_only=True):
    # As a file would give it.
    sequence: dict[str, Any]
    # Counts the changes to that. An edit names the one that it began from.
    edition: int
    # The rows that have been reached, and can no longer be edited.
    locked_rows: list[int]
    past: list[Line]
    upcoming: list[Line]
    # The unidentified runs that an answer can name.
    unidentified: list[str]
    closings: list[Closing]


def line_of(step: Step, **more: Any) -> Line:
    sample = step.sample
    return Line(
        sample=sample.name,
        vial=sample.vial,
        type=sample.type,
        level=sample.level,
        method=step.method,
        lims_id=sample.lims_id,
        row=step.row or None,
        injection=step.injection,
        attempt=step.attempt,
        update=step.update,
        **{"note": step.role, **more},
    )


def summary_of_progress(progress: Progress) -> SequenceSummary:
    upcoming, defined = progress.upcoming, progress.defined
    is_ending = progress.finished or progress.stopping
    return SequenceSummary(
        id=progress.id,
        name=defined.sequence.name,
        box=defined.box,
        instrument=defined.instrument,
        round=defined.round,
        state=str(progress.state),
        reason=progress.reason,
        started_at=progress.begun.at if progress.begun and not progress.due_at else None,
        due_at=progress.due_at,
        done=(done := sum(each.step is not None for each in progress.history)),
        total=done + len(upcoming),
        left_s=0 if is_ending else sum(time_s(progress.sequence, step) or 0 for step in upcoming),
        next=line_of(upcoming[0]) if upcoming and not is_ending else None,
        revision=progress.pages,
    )


def stored_summary(db: Database, sequence_id: str) -> SequenceSummary:
    """Even of one that cannot be read."""
    try:
        return summary_of_progress(progress_of(db, sequence_id))
    except StoreError as error:
        return SequenceSummary(id=sequence_id, state="damaged", reason=str(error))


def view_of(db: Database, progress: Progress) -> SequenceView:
    to_come = "not run" if progress.finished else "planned"
    return SequenceView(
        **structs.asdict(summary_of_progress(progress)),
        sequence=as_table(progress.defined.sequence),
        edition=progress.edition,
        locked_rows=sorted({step.row for step in progress.steps[: progress.reached]}),
        past=[_past(db, done) for done in progress.history],
        upcoming=[line_of(step, state=to_come) for step in progress.upcoming],
        unidentified=list(progress.strays),
        closings=list(_closings(progress)),
    )


def _closings(progress: Progress) -> Iterator[Closing]:
    latest = {event.batch: event for _, event in progress.closed if event.outcome}
    for _, event in progress.closed:
        if outcome := event.outcome:
            again = "it was injected again" * (event is not latest[event.batch])
            text = "; ".join(filter(None, [outcome.text, again]))
            yield Closing(outcome.condition, outcome.result, text, event.calibration, event.checks)


def _past(db: Database, done: Done) -> Line:
    if done.run_id is None:
        assert done.step is not None
        return line_of(done.step, state="skipped", note=done.note)
    run: RunSummary = summary_of(db, done.run_id)
    about: dict[str, Any] = {
        "run_id": run.id,
        "state": str(run.state),
        "provisional": run.provisional,
    }
    if done.step is None:
        return Line(sample=run.sample or "Unidentified", note="unidentified", **about)
    outcomes = done.judged.outcomes if done.judged else ()
    faults = [each.text for each in outcomes if each.is_fail]
    # A duplicate's or spike's check against its original is in no run's own result.
    is_paired = done.step.sample.type in PAIRED_TYPES
    paired = ["fail" for each in outcomes if is_paired and each.is_fail and each.condition == "qc"]
    notes = [done.step.role, *["reinjected"] * done.is_superseded, *dict.fromkeys(faults)]
    line = line_of(done.step, note="; ".join(filter(None, notes)), **about)
    return structs.replace(
        line, sample=run.sample or line.sample, verdict=worst([run.verdict, *paired])
    )
