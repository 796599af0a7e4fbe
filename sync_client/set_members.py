"""Gathers the runs of a set, from files or an archive, all under one method."""

from collections.abc import Mapping, Sequence

from msgspec import structs
from sqlite_utils import Database

from core_ext.assay import Assay
from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method, Revisions
from core_ext.run_sets import Member
from core_ext.sample import Sample
from core_ext.sequence_step import SHUTDOWN
from core_ext.sequencing.progress import Progress
from core_ext.store.audit import read_record
from core_ext.store.catalogue import Search, find_runs
from core_ext.store.imports import trace_sha256
from core_ext.store.methods import stored_method
from core_ext.store.results import Change
from core_ext.store.runs import StoredRun, find_run
from core_ext.store.sequences import find_sequence, progress_of
from sync_client.file_processing import storable
from sync_client.reports.archived_results import cautions_of
from sync_client.sources import Source, file_processed, run_drafted, sources_in

MAX_RUNS = 2000


def counting_runs(progress: Progress) -> list[str]:
    """Without the shutdown, and without the injections that were made again."""
    return [
        run_id
        for run_id, done in progress.runs.items()
        if done.judged and done.step and done.step.role != SHUTDOWN and not done.is_superseded
    ]


class SetReader:
    """An archived run gives its stored result, unless a method or details are given."""

    def __init__(
        self,
        db: Database | None,
        method: Method | None,
        details: Mapping[str, str],
        channel: str | None,
        choices: Choices,
    ) -> None:
        self._db, self._given, self._details = db, method, details
        self._channel, self._choices = channel, choices
        self.method, self.notes = method or Method(), list[str]()
        self._assay = method and Assay(method)
        self._revisions: set[str] = set()
        self._traces: dict[str, str] = {}

    def found(self, search: Search) -> list[Member]:
        """In the order in which they were started."""
        assert self._db is not None
        if not (ids := find_runs(self._db, search, MAX_RUNS + 1)[::-1]):
            raise InputError("no run fits that")
        started = {run_id: StoredRun(self._db, run_id).header.started_at for run_id in ids}
        return self._members(
            [Source(each, None, {}) for each in sorted(ids, key=started.__getitem__)]
        )

    def of_sequence(self, id_start: str) -> list[Member]:
        assert self._db is not None
        ids = counting_runs(progress_of(self._db, find_sequence(self._db, id_start)))
        counting = [Source(run_id, None, {}) for run_id in ids]
        if not counting:
            raise InputError("that sequence has no finished run")
        return self._members(counting)

    def listed(self, words: Sequence[str]) -> list[Member]:
        if self._db and self._given is None:
            # The first run's method says which words are compounds.
            self._adopt(StoredRun(self._db, find_run(self._db, words[0])))
        return self._members(sources_in(words, self.method, has_archive=self._db is not None))

    def _members(self, sources: Sequence[Source]) -> list[Member]:
        if len(sources) > MAX_RUNS:
            raise InputError(f"a set holds at most {MAX_RUNS:,} runs")
        for source in sources:
            if source.amount is not None:
                raise InputError(f"{source.text}: give an amount after it, as COMPOUND=AMOUNT")
        return [self._of_file(each) if each.is_file else self._of_run(each) for each in sources]

    def _once(self, source: Source, sha256: str) -> None:
        """An injection that counts twice would flatter the statistics."""
        if sha256 in self._traces:
            raise InputError(f"{source.text}: it is the same injection as {self._traces[sha256]}")
        self._traces[sha256] = source.text

    def _of_file(self, source: Source) -> Member:
        if not (self._assay and self.method.has_analysis):
            raise InputError(f"{source.text}: give a --method with compounds or limits")
        chromatogram, done = file_processed(
            source, self._assay, self._details, self._channel, self._choices
        )
        assert done.analysis is not None
        self._once(source, trace_sha256(chromatogram))
        self.notes += [f"{source.text}: {n}" for n in (*chromatogram.notes, *done.analysis.notes)]
        return Member(storable(source.text), done.sample, done.analysis)

    def _of_run(self, source: Source) -> Member:
        assert self._db is not None
        run = StoredRun(self._db, find_run(self._db, source.text))
        if (result := run.result()) is None:
            raise StoreError(f"run {run.id[:8]} has no result yet")
        self._once(source, result.run_sha256)
        if self._given is None:
            self._adopt(run)
        if self._given or self._details or source.details:
            draft = run_drafted(self._db, source, Change(method=self._given, details=self._details))
            result, sample = draft.result, draft.sample
            if (note := "These are not the stored results of the runs.") not in self.notes:
                self.notes.append(note)
        elif run.is_stale(result):
            raise InputError(
                f"run {run.id[:8]}: its details changed after its result; reprocess it"
            )
        else:
            sample = run.sample() or read_record(self._db, result.sample_revision, Sample)
            self.notes += [f"{run.id[:8]}: {note}" for note in cautions_of(self._db, run, result)]
        if result.analysis is None:
            raise InputError(f"run {run.id[:8]}: its method has no compounds; give a --method")
        return Member(run.id[:8], sample, result.analysis)

    def _adopt(self, run: StoredRun) -> None:
        """The runs may have different calibrations, but not different limits or formulas."""
        assert self._db is not None
        revision = (run.result() or run.header).method_revision
        if revision not in self._revisions:
            method = stored_method(self._db, Revisions(revision))
            if self._revisions and structs.replace(method, name=self.method.name) != self.method:
                raise InputError(
                    f"run {run.id[:8]} has another method than the first; give a --method for all"
                )
            self.method = method
            self._revisions.add(revision)
