"""What a report is about: runs, a sequence or a calibration."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.method import Method, Revisions
from core_ext.run_sets import Member, Summary, summarise
from core_ext.store.audit import Kind, record_ids
from core_ext.store.methods import (
    calibration_ids,
    find_calibration,
    stored_calibration,
    stored_method,
)
from core_ext.store.runs import find_run
from core_ext.store.sequence_view import SequenceView, view_of
from core_ext.store.sequences import find_sequence, progress_of
from sync_client.reports.printed.layout import Layout
from sync_client.reports.printed.reported_run import ReportedRun, archived_run, stored_revision
from sync_client.set_members import MAX_RUNS, counting_runs


class MethodUsed(Struct, frozen=True):
    method: Method
    revision: str


class Batch(Struct, frozen=True):
    """The runs that one method judges together, by their places in the scope."""

    method: Method
    places: list[int]
    summary: Summary


class Scope(Struct, kw_only=True, dict=True):
    runs: list[ReportedRun] = []
    sequence: SequenceView | None = None
    # Of a report on a calibration alone.
    calibrated: MethodUsed | None = None
    # Whether all runs are injections of one solution.
    replicates: bool = False
    # Why runs of the sequence are missing.
    omissions: list[str] = []
    # Where the archive is at hand, and only for as long as its transaction lasts.
    db: Database | None = None
    layout: Layout = Layout()

    @property
    def run(self) -> ReportedRun:
        return self.runs[0]

    @cached_property
    def methods(self) -> list[MethodUsed]:
        """Each pairing of a method's revision and a calibration, once."""
        used = {(run.method_revision, run.method.calibration_id): run for run in self.runs}
        found = [MethodUsed(run.method, run.method_revision) for run in used.values()]
        return [self.calibrated] if self.calibrated else found

    @cached_property
    def batches(self) -> list[Batch]:
        """Runs of one batch may have different calibrations, but not different limits."""
        methods: list[Method] = []
        groups: list[dict[int, Member]] = []
        for place, run in enumerate(self.runs):
            if run.analysis:
                bare = structs.replace(run.method, name="any", calibration=None)
                if bare not in methods:
                    methods.append(bare)
                    groups.append({})
                groups[methods.index(bare)][place] = Member(run.source, run.sample, run.analysis)
        return [
            Batch(
                self.runs[min(group)].method,
                list(group),
                summarise(method, list(group.values()), as_one=self.replicates),
            )
            for method, group in zip(methods, groups, strict=True)
        ]

    def members(self) -> Iterator[tuple[int, Member]]:
        """Each run that has names or limits, with its number and the figures of its set."""
        found = [pair for b in self.batches for pair in zip(b.places, b.summary.runs, strict=True)]
        for place, member in sorted(found, key=lambda pair: pair[0]):
            yield place + 1, member

    def successors(self, calibration_id: str) -> list[str]:
        """The calibrations in the archive that were made from this one."""
        later = []
        for other in calibration_ids(self.db) if self.db else ():
            assert self.db is not None
            try:
                if (each := stored_calibration(self.db, other)).parent == calibration_id:
                    later.append(str(each))
            except StoreError:
                continue
        return later


def check_runs(runs: Sequence[ReportedRun]) -> None:
    """An injection that counts twice would flatter the statistics."""
    seen: dict[str, ReportedRun] = {}
    for run in runs:
        if (first := seen.setdefault(run.sha256, run)) is not run:
            raise InputError(f"{run.source}: it is the same injection as {first.source}")


def check_count(count: int, revision: int | None = None) -> None:
    if count > MAX_RUNS:
        raise InputError(f"a report holds at most {MAX_RUNS:,} runs")
    if revision is not None and count != 1:
        raise InputError("revision: it is of one archived run")


def of_runs(db: Database, id_starts: Sequence[str], revision: int | None = None) -> Scope:
    """In the order in which they were started, or else in which they reached the archive."""
    check_count(len(id_starts), revision)
    query = "SELECT min(position) FROM entries WHERE subject = ?"
    ids = {find_run(db, start) for start in id_starts}
    arrived = sorted(ids, key=lambda run_id: db.execute(query, [run_id]).fetchone()[0])
    runs = [archived_run(db, run_id, revision) for run_id in arrived]
    starts = {run.source: run.stored.header.started_at for run in runs if run.stored}
    if all(starts.values()):
        runs.sort(key=lambda run: starts[run.source])
    return Scope(runs=runs, db=db)


def of_sequence(db: Database, id_start: str, channel: str | None = None) -> Scope:
    """A run that cannot be read is named, and does not keep the others from being reported."""
    progress = progress_of(db, find_sequence(db, id_start))
    scope, ids = Scope(sequence=view_of(db, progress), db=db), counting_runs(progress)
    check_count(len(ids))
    for run_id in ids:
        try:
            scope.runs.append(archived_run(db, run_id, channel=channel))
        except StoreError as error:
            scope.omissions.append(f"Run {run_id[:8]} is left out: {error}")
    return scope


def of_calibration(db: Database, id_start: str, method_id: str = "") -> Scope:
    """With the fits of that revision of a method, or else of its own method's latest that suits."""
    calibration = find_calibration(db, id_start)
    query = "SELECT 1 FROM entries WHERE record_id = ? AND kind = ?"
    if method_id and not db.execute(query, [method_id, Kind.METHOD]).fetchone():
        raise InputError(f"method: there is no revision {method_id[:40]!r}")
    for each in [method_id] if method_id else record_ids(db, Kind.METHOD, calibration.method)[::-1]:
        with suppress(InputError):
            method = stored_method(db, Revisions(each)).calibrated_with(calibration)
            return Scope(calibrated=MethodUsed(method, stored_revision(db, each)), db=db)
    raise InputError(
        f"calibration {calibration}: no method with its compounds was found;"
        " report it from a run that used it"
    )
