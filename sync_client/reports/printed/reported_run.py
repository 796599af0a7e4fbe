"""One result with all that a report says of it, from an archive or from a file."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.analysis import Analysis, channel_rank, is_looked_at
from core_ext.errors import InputError, StoreError
from core_ext.method import Method, Revisions
from core_ext.result import ChannelResult, Result
from core_ext.sample import TEXT_FIELDS, Sample
from core_ext.store.audit import Kind, entry_of, read_record, record_ids, sha256
from core_ext.store.imports import import_of, trace_sha256
from core_ext.store.methods import method_body, stored_method
from core_ext.store.runs import StoredRun
from core_ext.store.signatures import Revision, revisions_of
from core_ext.trace import Channel, Chromatogram, channel_number
from core_ext.version import VERSION
from sync_client.file_processing import Processed, storable, unused_settings
from sync_client.file_sources import contents_of
from sync_client.reports.archived_results import cautions_of, recording_cautions
from sync_client.reports.archived_run import NO_RESULT
from sync_client.reports.plot import MAX_PANELS

Pairs = list[tuple[str, str]]
_MOST_FILES = 8


class NoResultError(StoreError):
    pass


class ReportedRun(Struct, frozen=True, kw_only=True):
    # The start of the run's id, or the file's name.
    source: str
    sample: Sample
    injected_at: str
    channels: list[ChannelResult]
    analysis: Analysis | None
    method: Method
    # Which revision of the method that is.
    method_revision: str
    # The signal of a channel, by its name. It needs the transaction that the run was read in.
    trace: Callable[[str], Channel]
    sha256: str
    # Of every channel, shown or not, by its name.
    signal_units: dict[str, str]
    # Where and how it was measured.
    origin: Pairs
    # The ids and hashes that tie it to its records.
    provenance: Pairs
    cautions: list[str]
    provisional: str = ""
    # One of these two is set.
    stored: StoredRun | None = None
    chromatogram: Chromatogram | None = None
    revision: Revision | None = None
    revisions: Sequence[Revision] = ()
    is_latest: bool = True
    # Whether the sample's details were changed after the result was made, or signed.
    is_stale: bool = False

    @property
    def name(self) -> str:
        return self.sample.name or self.source

    @property
    def detailed(self) -> Sequence[ChannelResult]:
        """Those that get a picture. A hundred that no method chose would fill a book."""
        if self.analysis and self.analysis.channels:
            return self.channels
        named = (
            {each.channel for each in self.analysis.findings if each.name} if self.analysis else ()
        )
        return [
            each
            for place, each in enumerate(self.channels)
            if place < MAX_PANELS or each.name in named or each.edits or each.blank
        ]


def moment(text: str | None) -> str:
    """An ISO 8601 time, for people."""
    try:
        written = datetime.fromisoformat(text or "").isoformat(" ", "seconds")
    except ValueError:
        return text or ""
    return written[:19] + " UTC" if written.endswith("+00:00") else written


def stored_revision(db: Database, method_id: str) -> str:
    entry = entry_of(db, method_id)
    number = record_ids(db, Kind.METHOD, entry.subject).index(method_id) + 1
    return f"{method_id}, revision {number}, stored {moment(entry.at)} by {entry.actor}"


def file_revision(method: Method) -> str:
    digest = sha256(method_body(structs.replace(method, calibration=None)))
    return f"{digest[:16]} (the hash of its settings; not from an archive)"


def archived_run(
    db: Database, run_id: str, number: int | None = None, channel: str | None = None
) -> ReportedRun:
    """The latest result, or revision `number`."""
    run, revisions = StoredRun(db, run_id), revisions_of(db, run_id)
    latest, result = _latest(db, run, revisions)
    revision = latest
    if number is not None:
        if not 1 <= number <= len(revisions):
            raise InputError(f"revision: run {run.id[:8]} has revisions 1 to {len(revisions)}")
        revision = revisions[number - 1]
        result = read_record(db, revision.id, Result)
    channels, is_latest = result.channels, revision is latest
    if channel is not None:
        channels = [channels[channel_number(channel, [c.name for c in channels], "--channel")]]
    else:
        channels = _looked_at(channels, result.analysis)
    summary, imported = run.summary(), import_of(db, run.id)
    sample, is_stale = _sample(db, run, result, revision, is_latest=is_latest)
    cautions = recording_cautions(db, run)
    if is_latest:
        cautions += cautions_of(db, run, result)
    else:
        cautions.append(
            f"Revision {latest.number} replaced this one, by {latest.actor} at"
            f" {moment(latest.at)}: {latest.reason}."
        )
        cautions += [f"The amounts are provisional: {result.provisional}."] * bool(
            result.provisional
        )
    if is_stale and not run.is_stale(result):
        cautions.append("The sample's details were changed after this result was signed.")
    cautions += [
        f"{each.name}, which is not shown, has manual edits."
        for each in result.channels
        if each.edits and each not in channels
    ]
    if result.run_sha256 != summary.sha256:
        cautions.append("This result is of a shorter copy of the run than the one that is drawn.")
    analysis, injection = result.analysis, run.injection()
    if analysis and is_latest:
        # As in the lists of runs, where a result that is out of date does not pass.
        analysis = structs.replace(analysis, verdict=summary.verdict or analysis.verdict)
    origin = _said(imported.details) if imported else [("Instrument", summary.place)]
    provenance = [("Run id", run.id), ("Sequence id", injection.sequence if injection else "")]
    provenance += [("Data SHA-256", result.run_sha256)]
    if imported:
        provenance += [("Imported from", f"{imported.origin.path} ({imported.file_format})")]
        provenance += _hashes(imported.origin.files)
    provenance += [
        ("Result", f"{revision.id}, revision {revision.number} of {len(revisions)}"),
        ("Result SHA-256", revision.sha256),
        ("Processed", f"{moment(revision.at)} by {revision.actor}: {revision.reason}"),
        ("Processed with", f"Peakbox {result.software_version}"),
    ]
    return ReportedRun(
        source=run.id[:8],
        sample=sample,
        injected_at=moment(imported.injected_at if imported else run.header.started_at),
        channels=channels,
        analysis=analysis,
        method=stored_method(db, Revisions(result.method_revision, result.calibration_revision)),
        method_revision=stored_revision(db, result.method_revision),
        trace=run.trace,
        sha256=result.run_sha256,
        signal_units={each.name: each.unit for each in result.channels},
        origin=origin,
        provenance=provenance,
        cautions=cautions,
        provisional=result.provisional if result.analysis else "",
        stored=run,
        revision=revision,
        revisions=revisions,
        is_latest=is_latest,
        is_stale=is_stale,
    )


def _latest(db: Database, run: StoredRun, revisions: list[Revision]) -> tuple[Revision, Result]:
    for revision in reversed(revisions):
        result = read_record(db, revision.id, Result)
        if run.seal and result.run_sha256 == run.seal.sha256:
            return revision, result
    raise NoResultError(f"run {run.id[:8]}: {NO_RESULT}")


def _sample(
    db: Database, run: StoredRun, result: Result, revision: Revision, *, is_latest: bool
) -> tuple[Sample, bool]:
    """The details that the numbers rest on, under the names that the sample has, or had then."""
    used = named = read_record(db, result.sample_revision, Sample)
    if signed := revision.signatures[-1].sample_revision if revision.standing else None:
        named = read_record(db, signed, Sample)
    is_stale = False
    if is_latest and (present := run.sample()):
        named, is_stale = present, run.is_stale(result) or bool(signed and present != named)
    return structs.replace(used, **{key: getattr(named, key) for key in TEXT_FIELDS}), is_stale


def file_run(
    file: Path, chromatogram: Chromatogram, done: Processed, method: Method, notes: Sequence[str]
) -> ReportedRun:
    channels = {c.name: c for c in (*chromatogram.status_channels, *chromatogram.channels)}
    # A pipe cannot be read a second time.
    contents, signals = contents_of(file) if file.is_file() or file.is_dir() else ({}, [])
    digest = trace_sha256(chromatogram)
    return ReportedRun(
        source=storable(file.absolute().name),
        sample=done.sample,
        injected_at=moment(chromatogram.injected_at),
        channels=_looked_at(done.results, done.analysis),
        analysis=done.analysis,
        method=method,
        method_revision=file_revision(method),
        trace=channels.__getitem__,
        sha256=digest,
        signal_units={name: each.unit for name, each in channels.items()},
        origin=_said(chromatogram.details),
        provenance=[
            ("Read from", f"{storable(str(file))} ({chromatogram.file_format})"),
            *_hashes({name: sha256(contents[name]) for name in signals}),
            ("Data SHA-256", digest),
            ("Processed with", f"Peakbox {VERSION}"),
        ],
        cautions=[
            *chromatogram.notes,
            *unused_settings(method, chromatogram.channels, "file"),
            *map(storable, notes),
        ],
        chromatogram=chromatogram,
    )


def _looked_at(channels: Sequence[ChannelResult], analysis: Analysis | None) -> list[ChannelResult]:
    """Of a run's hundreds of transitions, those of the method."""
    shown = [each for each in channels if is_looked_at(analysis, each.name)] or channels
    return sorted(shown, key=lambda each: channel_rank(analysis, each.name))


def _hashes(files: dict[str, str]) -> Iterator[tuple[str, str]]:
    for name, digest in list(files.items())[:_MOST_FILES]:
        yield "File SHA-256", f"{digest} {name}"
    if len(files) > _MOST_FILES:
        yield "Other files", str(len(files) - _MOST_FILES)


def _said(details: dict[str, str]) -> Pairs:
    return [
        (key.replace("_", " ").capitalize(), text)
        for key, text in details.items()
        if key not in TEXT_FIELDS
    ]
