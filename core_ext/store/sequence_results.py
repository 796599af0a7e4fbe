"""Judging a sequence's stored runs. The box does it as they end, and the desk for all at once."""

import uuid
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.analysis import Check, Verdict
from core_ext.calibration import Calibration, Standard
from core_ext.errors import InputError, StoreError
from core_ext.figures import PAIR_FIGURES
from core_ext.method import Method, Revisions
from core_ext.quantitation.calibrating import standard_of
from core_ext.run import RunState
from core_ext.run_sets import Member, summarise
from core_ext.sample import PAIRED_TYPES, Sample
from core_ext.sequencing import judging, ledger
from core_ext.sequencing.judging import LEFT_OUT, Stamp
from core_ext.sequencing.ledger import Outcome
from core_ext.sequencing.progress import Done, Progress
from core_ext.store.audit import Kind, latest_id, wall_time
from core_ext.store.database import Store
from core_ext.store.methods import (
    as_last_excluded,
    exclusion_notes,
    save_calibration,
    save_method,
    stored_method,
)
from core_ext.store.results import Change, ChangedMeanwhileError, Draft, Processor
from core_ext.store.runs import StoredRun
from core_ext.store.sequences import methods_in, pages_of, progress_of
from core_ext.store.signatures import Meaning, latest_standing, require_unlocked

# What a run's own logbook says when the instrument did not do its part.
_MISHAPS = ("timetable given up", "early start", "no auto-zero")


def judged(db: Database, progress: Progress, done: Done) -> ledger.Judged:
    """Of a run whose result has its right basis."""
    assert done.run_id and done.step  # noqa: PT018
    run, step = StoredRun(db, done.run_id), done.step
    result, summary = run.result(), run.summary()
    mishaps = [entry.topic for entry in run.logbook() if entry.topic in _MISHAPS]
    outcomes = [hardware := judging.hardware_outcome(summary, result, mishaps)]
    if result and result.analysis and summary.state != RunState.INTERRUPTED:
        checks = [*result.analysis.checks, *_pair_checks(db, progress, done)]
        outcomes += judging.limit_outcomes(step.sample.type, checks)
    standard = None
    if step.update:
        try:
            if hardware.is_fail:
                raise InputError(hardware.text)
            draft = Processor().draft(db, run, result)
            standard = _standard(run, draft, latest_id(db, Kind.RESULT, run.id))
        except InputError as error:
            outcomes.append(Outcome(LEFT_OUT, Verdict.FAIL, str(error)))
    return ledger.Judged(run.id, tuple(outcomes), standard)


def _standard(run: StoredRun, draft: Draft, result_id: str | None) -> Standard:
    if run.seal and run.seal.state != RunState.COMPLETE:
        raise InputError(f"the run is {run.seal.state}")
    if draft.sample.type != "standard" or draft.sheet is None:
        raise InputError("it is no longer a standard of this method")
    standard = standard_of(draft.sheet, draft.result.run_sha256)
    return structs.replace(standard, run_id=run.id, result_id=result_id)


def members_of(db: Database, runs: Sequence[Done]) -> list[Member]:
    """Those that count: analysed, and not replaced by a reinjection."""
    members = []
    for done in runs:
        if done.run_id and done.step and not done.is_superseded:
            # One that cannot be read has failed as hardware, and must not hold the others up.
            with suppress(StoreError):
                run = StoredRun(db, done.run_id)
                if (result := run.result()) and result.analysis:
                    sample = run.sample() or Sample(name="")
                    members.append(Member(run.id[:8], sample, result.analysis))
    return members


def _pair_checks(db: Database, progress: Progress, done: Done) -> list[Check]:
    """Of a duplicate or spike against its original."""
    step = done.step
    if step is None or step.sample.type not in PAIRED_TYPES:
        return []
    earlier = takewhile(lambda each: each is not done, progress.runs.values())
    before = [(d, d.step.sample) for d in earlier if d.step and d.step.method == step.method]
    name = step.sample.of or next((s.name for _, s in reversed(before) if s.type == "sample"), "")
    start = next((n for n, (_, sample) in enumerate(before) if sample.name == name), len(before))
    related = [d for d, s in before[start:] if s.name == name or s.type == "spike"]
    method = progress.sequence.methods[step.method]
    paired = tuple(
        each for each in method.limits if each.figure in PAIR_FIGURES and each.has_bounds
    )
    method = structs.replace(method, limits=paired)
    known, every = (
        summarise(method, members_of(db, runs)).checks for runs in (related, [*related, done])
    )
    return list((Counter(every) - Counter(known)).elements())


def closed(
    db: Database, progress: Progress, batch: int, stamp: Stamp
) -> tuple[ledger.Closed, list[Calibration]]:
    """A complete batch's event, and the calibrations that it names."""
    members = progress.open_batches[batch]
    step = members[0].step
    assert step is not None
    method = stored_method(db, progress.revisions(step.method))
    if not step.update:
        runs = members_of(db, members)
        checks = summarise(method, runs).checks if runs else []
        outcome = judging.outcome_of("suitability", checks) if checks else None
        return ledger.Closed(batch=batch, outcome=outcome, checks=tuple(checks)), []
    is_closing = bool(progress.awaiting_bracket(step.method))
    made = judging.recalibrated(method, step, members, stamp, closes_bracket=is_closing)
    event = ledger.Closed(
        batch=batch,
        outcome=made.outcome,
        calibration=made.calibration.id if made.calibration else None,
        bracket=made.bracket.id if made.bracket else None,
    )
    return event, [each for each in (made.calibration, made.bracket) if each]


class Reprocessed(Struct, frozen=True):
    drafts: list[Draft]
    # Of each set of standards.
    outcomes: list[Outcome]
    # By run.
    errors: dict[str, str]
    notes: list[str] = []


def reprocess_sequence(
    store: Store, sequence_id: str, method: Method | None, details: Mapping[str, str], stamp: Stamp
) -> Reprocessed:
    """Plays the ledger again, with the standards measured afresh. All is stored, or nothing.

    Each run keeps its manual edits, and has its latest method and sample details. One that is
    approved keeps its result.
    """
    with store.writing() as db:
        return replay_sequence(db, sequence_id, method, details, stamp)


def replay_sequence(
    db: Database,
    sequence_id: str,
    method: Method | None,
    details: Mapping[str, str],
    stamp: Stamp,
    only: Container[str] | None = None,
) -> Reprocessed:
    """As `reprocess_sequence`, in the caller's transaction. `only` those runs get new results."""
    replay = _Replay(db, sequence_id, method, details, stamp, only)
    for page in pages_of(db, sequence_id):
        for event in page.events:
            replay.take(event)
    return replay.store()


class _Replay:
    def __init__(
        self,
        db: Database,
        sequence_id: str,
        method: Method | None,
        details: Mapping[str, str],
        stamp: Stamp,
        only: Container[str] | None,
    ) -> None:
        self._db, self._details, self._stamp = db, details, stamp
        original = progress_of(db, sequence_id)
        self._wanted = [each for each in original.runs if only is None or each in only]
        self._result_ids = {
            run_id: str(uuid.uuid4())
            for run_id in self._wanted
            if latest_standing(db, run_id) != Meaning.APPROVED
        }
        self._standards: list[Standard] = []
        self._replaced = _names_replaced(original, method) if method else []
        self._swapped = _latest_methods(db, original, is_strict=method is None)
        if method:
            revision = save_method(db, method, stamp.actor, stamp.reason)
            for name in self._replaced:
                calibration = method.calibration_id or original.defined.methods[name].calibration
                self._swapped[name] = Revisions(revision, calibration)
        self._methods: dict[str, Method] = {}
        self._progress = Progress(sequence_id, self._methods)
        # By a set's first injection, so that one which was reinjected counts once.
        self._outcomes: dict[int, Outcome] = {}
        self._processors: dict[object, Processor] = {}

    def take(self, event: ledger.Event) -> None:
        progress = self._progress
        if isinstance(event, ledger.Defined):
            # The plan stays as it was run; only the results' method changes.
            self._methods |= methods_in(self._db, [event])
            progress.take([event])
            progress.defined = structs.replace(event, methods=event.methods | self._swapped)
            return
        if isinstance(event, ledger.Judged):
            event = self._judged(event)
        elif isinstance(event, ledger.Closed) and not event.is_discarded:
            first = progress.open_batches[event.batch][0]
            if first.step and first.step.update:
                event, calibrations = closed(self._db, progress, event.batch, self._stamp)
                for calibration in calibrations:
                    save_calibration(self._db, calibration)
                if event.outcome:
                    self._outcomes[id(first)] = event.outcome
        progress.take([event])

    def _judged(self, event: ledger.Judged) -> ledger.Judged:
        step = self._progress.runs[event.run_id].step
        if not (step and step.update):
            return event
        try:
            # Somebody has left it out on purpose, so its set does not fail for that.
            with suppress(StoreError):
                sample = StoredRun(self._db, event.run_id).sample()
                if sample and sample.type != "standard":
                    left_out = Outcome(LEFT_OUT, Verdict.REVIEW, "it is no longer a standard")
                    return ledger.Judged(event.run_id, (left_out,))
            for outcome in event.outcomes:
                if outcome.condition == "hardware" and outcome.is_fail:
                    raise InputError(outcome.text)
            run, draft = StoredRun(self._db, event.run_id), self._draft(event.run_id)
            standard = _standard(run, draft, self._result_ids.get(run.id))
            self._standards.append(
                standard := as_last_excluded(self._db, standard, draft.method.name)
            )
            return ledger.Judged(run.id, (), standard)
        except InputError as error:
            return ledger.Judged(event.run_id, (Outcome(LEFT_OUT, Verdict.FAIL, str(error)),))

    def _draft(self, run_id: str) -> Draft:
        run, step = StoredRun(self._db, run_id), self._progress.runs[run_id].step
        assert step is not None
        if (basis := self._progress.basis_of(run_id, step)) not in self._processors:
            change = Change(
                revisions=basis.revisions,
                provisional=basis.provisional,
                details=self._details,
                afresh=step.method in self._replaced,
            )
            self._processors = {basis: Processor(change)}
        return self._processors[basis].draft(self._db, run, run.result())

    def store(self) -> Reprocessed:
        drafts, errors = [], {}
        for run_id in (each for each in self._wanted if self._progress.runs[each].judged):
            try:
                require_unlocked(self._db, run_id)
                draft = self._draft(run_id).without_traces()
            except StoreError as error:
                errors[run_id] = str(error)
                continue
            drafts.append(structs.replace(draft, result_id=self._result_ids.get(run_id)))
        stamp = self._stamp
        if None in Processor().store(self._db, drafts, reason=stamp.reason, actor=stamp.actor):
            raise ChangedMeanwhileError(self._progress.id)
        notes = exclusion_notes(self._standards) + [
            f"{each.sample} gets no new result, but was measured again as a standard. To leave it"
            " out of the curves, exclude its points."
            for each in self._standards
            if each.result_id is None
        ]
        return Reprocessed(drafts, list(self._outcomes.values()), errors, notes)


def _latest_methods(db: Database, progress: Progress, *, is_strict: bool) -> dict[str, Revisions]:
    """What the runs were last processed with, so that an earlier reprocessing is not undone."""
    calibrating = {step.method for step in progress.steps if step.update}
    used: dict[str, Counter[Revisions]] = {}
    for run_id, done in progress.runs.items():
        with suppress(StoreError):
            if done.step and done.judged and (result := StoredRun(db, run_id).result()):
                name, calibration = done.step.method, result.calibration_revision
                if name in calibrating:
                    calibration = progress.defined.methods[name].calibration
                used.setdefault(name, Counter())[
                    Revisions(result.method_revision, calibration)
                ] += 1
    if is_strict and any(len(each) > 1 for each in used.values()):
        raise InputError(
            "some of the sequence's runs have since got another method or calibration;"
            " give --method to say which is for all"
        )
    return {name: each.most_common(1)[0][0] for name, each in used.items()}


def _names_replaced(progress: Progress, method: Method) -> list[str]:
    """The sequence's one method for samples, or else those of the same name."""
    sequence = progress.sequence
    used = {sequence.method_name(row) for row in sequence.rows}
    names = [name for name in used if len(used) == 1 or sequence.methods[name].name == method.name]
    if not names:
        known = ", ".join(sorted(sequence.methods[name].name for name in used))
        raise InputError(f"the sequence has several methods; name yours as one of them: {known}")
    return names


def stamp_of(progress: Progress, actor: str) -> Stamp:
    return Stamp(wall_time(), actor, f"sequence {progress.sequence.name} ({progress.id[:8]})")
