"""Reading stored runs."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import Struct
from sqlite_utils import Database

from core_ext.analysis import Verdict, worst
from core_ext.errors import StoreError, UnknownRunError
from core_ext.result import Result
from core_ext.run import Extension, LogEntry, RunHeader, RunState, RunSummary, Seal, SealedChannel
from core_ext.sample import Sample
from core_ext.sequence_step import Injection
from core_ext.store.audit import (
    DAMAGED,
    FREED,
    Kind,
    latest_id,
    read_record,
    record_body,
    record_ids,
)
from core_ext.store.catalogue import Search, find_runs
from core_ext.store.chunks import Points, concatenated, read_chunk, unpack
from core_ext.store.logbook import run_log
from core_ext.store.signatures import latest_standing, signing_cautions
from core_ext.trace import Channel, channel_number, joined

_ARRIVED_DAMAGED = "part of it was already damaged on the box"
_STALE = "The sample's details were changed after this result was made; reprocess the run."
_OVERTAKEN = (
    "The box made this result after the desk had made one. It lacks the desk's changes; see"
    " peakdesk audit."
)


class _Judgement(Struct):
    verdict: str | None = None


class _Judged(Struct):
    """As little of a result as a list needs."""

    run_sha256: str
    sample_revision: str
    analysis: _Judgement | None = None
    provisional: str = ""


_Result = TypeVar("_Result", Result, _Judged)


def list_runs(
    db: Database, limit: int = -1, offset: int = 0, search: Search | None = None
) -> list[RunSummary]:
    """Newest first, by the order in which they reached this store."""
    return [summary_of(db, run_id) for run_id in find_runs(db, search or Search(), limit, offset)]


def summary_of(db: Database, run_id: str) -> RunSummary:
    """Even of a run that cannot be read."""
    try:
        return StoredRun(db, run_id).summary()
    except StoreError as error:
        return RunSummary(id=run_id, state=RunState.DAMAGED, reason=str(error))


def find_run(db: Database, id_start: str) -> str:
    """The one run whose id begins with this text."""
    query = "SELECT run_id FROM catalogue WHERE run_id >= ?1 AND run_id < ?1 || 'z' LIMIT 2"
    found = db.execute(query, [id_start.lower()]).fetchall() if id_start.isascii() else []
    if len(found) != 1:
        raise UnknownRunError(f"{'more than one' if found else 'no'} run id starts {id_start!r}")
    return str(found[0][0])


def unfinished_run_ids(db: Database) -> list[str]:
    """This store's own runs that have no result yet, sealed or not."""
    query = """
        SELECT subject FROM entries AS run JOIN identity ON origin = store
        WHERE kind = ?
        AND NOT EXISTS (SELECT 1 FROM entries WHERE subject = run.subject AND kind = ?)
        ORDER BY position
    """
    return [run_id for (run_id,) in db.execute(query, [Kind.RUN, Kind.RESULT])]


class StoredRun:
    """One run, within a transaction. Every record is checked against its hash as it is read."""

    def __init__(self, db: Database, run_id: str) -> None:
        self._db = db
        self.id = run_id
        if (header_id := latest_id(db, Kind.RUN, run_id)) is None:
            raise UnknownRunError(f"there is no run {run_id!r}")
        self.header_id = header_id
        self.header = read_record(db, header_id, RunHeader)
        # A box restored from a backup made in mid-run seals that run again, shorter.
        self.seal = max(
            (read_record(db, seal_id, Seal) for seal_id in record_ids(db, Kind.SEAL, run_id)),
            key=lambda seal: sum(channel.points for channel in seal.channels),
            default=None,
        )
        self.sample_revision = latest_id(db, Kind.SAMPLE, run_id)

    def sample(self) -> Sample | None:
        revision = self.sample_revision
        return read_record(self._db, revision, Sample) if revision else None

    def logbook(self) -> list[LogEntry]:
        return run_log(self._db, self.id)

    def summary(self) -> RunSummary:
        sample, extension_id = self.sample(), latest_id(self._db, Kind.EXTENSION, self.id)
        planned = read_record(self._db, extension_id, Extension) if extension_id else self.header
        state, reason = (self.seal.state, self.seal.reason) if self.seal else (None, None)
        if DAMAGED in (lacking := self._lacking()):
            state, reason = RunState.DAMAGED, _ARRIVED_DAMAGED
        return RunSummary(
            id=self.id,
            sample=sample.name if sample else None,
            state=state or RunState.RUNNING,
            reason=reason,
            sha256=self.seal.sha256 if self.seal else None,
            box=self.header.box,
            started_at=self.header.started_at,
            duration_s=planned.duration_s,
            instrument=self.header.instrument,
            trace_freed=FREED in lacking,
            **self._standing(),
        )

    def injection(self) -> Injection | None:
        record_id = latest_id(self._db, Kind.INJECTION, self.id)
        return read_record(self._db, record_id, Injection) if record_id else None

    def _standing(self) -> dict[str, Any]:
        """What cannot be read of these is left out, and is no reason not to list the run."""
        fields: dict[str, Any] = {}
        with suppress(StoreError):
            if injection := self.injection():
                fields["sequence"] = injection.sequence
        with suppress(StoreError):
            fields["standing"] = latest_standing(self._db, self.id) or None
        with suppress(StoreError):
            if (result := self._latest(_Judged)) and result.analysis:
                fields["provisional"] = bool(result.provisional)
                if verdict := result.analysis.verdict:
                    is_stale = self._has_other_details(result.sample_revision)
                    fields["verdict"] = worst([verdict, Verdict.REVIEW if is_stale else None])
        return fields

    def _lacking(self) -> set[str]:
        """Why this store does not have all of the run's records."""
        query = """
            SELECT cause FROM voids WHERE subject = ?1
            UNION ALL SELECT ?2 FROM entries JOIN identity ON +origin = store
            WHERE subject = ?1 AND kind = ?3
        """
        return {cause for (cause,) in self._db.execute(query, [self.id, FREED, Kind.TOMBSTONE])}

    def result(self) -> Result | None:
        """The latest result of the sealed data."""
        return self._latest(Result)

    def _latest(self, record: type[_Result]) -> _Result | None:
        for result_id in reversed(record_ids(self._db, Kind.RESULT, self.id)):
            result = read_record(self._db, result_id, record)
            if self.seal and result.run_sha256 == self.seal.sha256:
                return result
        return None

    def is_stale(self, result: Result) -> bool:
        """Whether details that its amounts rest on have been changed since."""
        return result.analysis is not None and self._has_other_details(result.sample_revision)

    def _has_other_details(self, revision: str) -> bool:
        if revision == self.sample_revision or (sample := self.sample()) is None:
            return False
        return read_record(self._db, revision, Sample).preparation != sample.preparation

    def cautions(self, result: Result | None) -> list[str]:
        """What the latest result cannot say of itself."""
        query = "SELECT origin FROM entries WHERE subject = ? AND kind = ? ORDER BY position"
        origins = [origin for (origin,) in self._db.execute(query, [self.id, Kind.RESULT])]
        provisional = result.provisional if result and result.analysis else ""
        said = {
            f"The amounts are provisional: {provisional}.": provisional,
            _STALE: result and self.is_stale(result),
            _OVERTAKEN: len(set(origins)) > 1 and origins[-1] == origins[0],
        }
        cautions = [caution for caution, holds in said.items() if holds]
        return cautions + signing_cautions(self._db, self.id)

    def document(self) -> dict[str, object]:
        """The summary, sample details, logbook and latest result as one JSON object."""
        result = msgspec.to_builtins(latest := self.result()) or {"channels": []}
        more = msgspec.to_builtins(
            {"details": self.sample(), "logbook": self.logbook(), "cautions": self.cautions(latest)}
        )
        document: dict[str, object] = result | msgspec.to_builtins(self.summary()) | more
        return {key: value for key, value in document.items() if not key.startswith("run_")}

    def contents(self) -> list[SealedChannel]:
        """Each channel's chunks: as sealed, or else those so far."""
        if self.seal:
            return self.seal.channels
        chunk_ids: dict[int, list[str]] = defaultdict(list)
        points: dict[int, int] = defaultdict(int)
        for chunk_id in record_ids(self._db, Kind.CHUNK, self.id):
            chunk = read_chunk(record_body(self._db, chunk_id))
            chunk_ids[chunk.channel].append(chunk_id)
            points[chunk.channel] = chunk.first + chunk.points
        return [
            SealedChannel(points=points[number], missing_points=0, chunk_ids=chunk_ids[number])
            for number in range(len(self.header.channels))
        ]

    def has_every_chunk_entry(self) -> bool:
        filed = set(record_ids(self._db, Kind.CHUNK, self.id))
        return all(filed.issuperset(channel.chunk_ids) for channel in self.contents())

    def parts(self, channel: int) -> Iterator[Points]:
        """A channel's chunks, one at a time."""
        expected = 0
        for chunk_id in self.contents()[channel].chunk_ids:
            chunk = read_chunk(record_body(self._db, chunk_id))
            if (chunk.channel, chunk.first) != (channel, expected):
                raise StoreError(f"run {self.id}: chunk {chunk_id} is out of place")
            expected += chunk.points
            yield unpack(chunk, self.header.channels[channel])

    def trace(self, name: str) -> Channel:
        """The signal of the result's channel of that name."""
        names = [layout.name for layout in self.header.channels]
        return self.channel(channel_number(name, names, "channel"))

    def channel(self, number: int) -> Channel:
        layout = self.header.channels[number]
        points = concatenated(list(self.parts(number)) or [Points(first=0, values=np.empty(0))])
        count = len(points.values)
        missing = self.seal.channels[number].missing_points if self.seal else 0
        gaps = joined([*points.gaps, (count, count + missing)]) if missing else points.gaps
        if layout.rate_hz is not None:
            time_min = layout.time_min(np.arange(count))
            gap_spans = [layout.span(*gap) for gap in gaps]
            clipped_spans = [layout.span(*clip) for clip in points.clipped]
        else:
            time_min = np.empty(0) if points.time_s is None else points.time_s / 60
            gap_spans, clipped_spans = (
                [(float(time_min[first]), float(time_min[stop - 1])) for first, stop in ranges]
                for ranges in (points.gaps, points.clipped)
            )
        return Channel(
            name=layout.name,
            unit=layout.unit,
            time_min=time_min,
            signal=points.values,
            rate_hz=layout.rate_hz,
            lost=points.lost,
            gaps=tuple(gap_spans),
            clipped=tuple(clipped_spans),
            zeroed_min=tuple(time_s / 60 for time_s in layout.zeroed_s),
        )
