"""Reading stored runs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import numpy as np
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.analysis import Verdict, worst
from core_ext.errors import InputError, StoreError, UnknownRunError
from core_ext.method import Revisions
from core_ext.result import Result
from core_ext.run import (
    ChannelLayout,
    Extension,
    LogEntry,
    RunHeader,
    RunState,
    RunSummary,
    Seal,
    SealedChannel,
)
from core_ext.sample import Sample
from core_ext.sequence_step import Injection
from core_ext.spectra.derivation import Derivation, derived, sources_of
from core_ext.spectra.extraction import (
    Extraction,
    derivation_for,
    extracted_names,
    finished,
    required_extraction,
)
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
from core_ext.store.chunks import Points, as_channel, read_chunk, unpack
from core_ext.store.logbook import run_log
from core_ext.store.methods import stored_method
from core_ext.store.series import StoredSeries
from core_ext.store.signatures import latest_standing, signing_cautions
from core_ext.trace import Channel, SpectrumAxis, channel_number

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
        self._series: dict[int, StoredSeries] = {}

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

    @property
    def recorded_names(self) -> list[str]:
        """Of the channels that are no series of spectra."""
        return [layout.name for layout in self.header.channels if not layout.spectrum]

    @property
    def axes(self) -> dict[str, SpectrumAxis]:
        """Of its series of spectra, by their names."""
        return {each.name: each.spectrum for each in self.header.channels if each.spectrum}

    def channel_names(self) -> list[str]:
        """Those of its latest result, or else those that its first result will have."""
        recorded, axes = self.recorded_names, self.axes
        if result := self.result():
            return [channel.name for channel in result.channels]
        if not axes:
            return recorded
        revisions = Revisions(self.header.method_revision, self.header.calibration_revision)
        wanted = stored_method(self._db, revisions).wanted_channels
        return recorded + extracted_names(recorded, axes, wanted)

    def trace(self, name: str) -> Channel:
        """The signal of a recorded channel, or of any that its spectra can give."""
        return next(self.traces([name]))

    def traces(self, names: Sequence[str]) -> Iterator[Channel]:
        """In that order. Each series is read once for them all, a chunk at a time."""
        recorded, made = self.recorded_names, {}
        ways = {name: way for name in names if (way := self._derivation(name, recorded))}
        plain = (each for name in names for each in sources_of(ways.get(name, [[name]])))
        extractions = [self._extraction(n) for n in dict.fromkeys(plain) if n not in recorded]
        for series, axis in self.axes.items():
            if not (own := [each for each in extractions if each.series == series]):
                continue
            number = self._number(series)
            parts = [[_extracted(part, each) for each in own] for part in self.parts(number)]
            for place, each in enumerate(own):
                by_rows = self._whole(number, [row[place] for row in parts])
                made[each.name] = finished(by_rows, axis, each)
        for name in names:
            own_names = sources_of(ways.get(name, [[name]]))
            sources = {n: made.get(n) or self.channel(self._number(n)) for n in own_names}
            yield derived(name, ways[name], sources) if name in ways else sources[name]

    def trace_parts(self, name: str) -> tuple[ChannelLayout, Iterator[Points]]:
        """As `trace`, a chunk at a time. Not for ragged series, whose spectra span chunks."""
        way = self._derivation(name, self.recorded_names)
        if way and len(sources := sources_of(way)) == 1:
            layout, parts = self.trace_parts(sources[0])
            return structs.replace(layout, name=name), parts
        if name in self.recorded_names:
            return self.header.channels[number := self._number(name)], self.parts(number)
        extraction = self._extraction(name)
        series = self.header.channels[number := self._number(extraction.series)]
        unit = series.unit if extraction.recipe.unit is None else extraction.recipe.unit
        layout = structs.replace(series, name=name, unit=unit, step=None, spectrum=None)
        return layout, (_extracted(part, extraction) for part in self.parts(number))

    def series(
        self, name: str | None = None, start_min: float = -math.inf, end_min: float = math.inf
    ) -> Channel:
        """The spectra of that series, or of the first, at these times and between them."""
        if not (names := list(self.axes)):
            raise InputError(f"run {self.id[:8]} has no spectra")
        number = self._number(names[0 if name is None else channel_number(name, names, "series")])
        if number not in self._series:
            layout, chunk_ids = self.header.channels[number], self.contents()[number].chunk_ids
            self._series[number] = StoredSeries(self._db, self.id, layout, chunk_ids)
        return self._series[number].between(start_min, end_min)

    def channel(self, number: int) -> Channel:
        """As it is stored, by its place in the header. It may be a series of spectra."""
        return self._whole(number, list(self.parts(number)))

    def _whole(self, number: int, parts: Sequence[Points]) -> Channel:
        missing = self.seal.channels[number].missing_points if self.seal else 0
        return as_channel(self.header.channels[number], parts, missing)

    def _number(self, name: str) -> int:
        return [layout.name for layout in self.header.channels].index(name)

    def _derivation(self, name: str, recorded: Sequence[str]) -> Derivation | None:
        return None if name in recorded else derivation_for(name, recorded, self.axes, "channel")

    def _extraction(self, name: str) -> Extraction:
        return required_extraction(name, self.axes, self.recorded_names, "channel")


def _extracted(part: Points, extraction: Extraction) -> Points:
    # A copy, as a view of one column would keep the whole chunk in memory.
    return structs.replace(part, values=np.array(extraction.recipe.of_rows(part.values)))
