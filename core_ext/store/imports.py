"""Runs that came from files. They are ordinary runs, with three more kinds of record:

- original: a file's bytes. The subject is its SHA-256, so each is kept once.
- import: where a run came from, and what the file said of it. The subject is the run.
- import_mark: that a run is here. The subject is its source's key and its number there;
  a second one has the hash of what was read.

The first two are compressed, and split over as many records as they need.
"""

import hashlib
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime

import msgspec
import numpy as np
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.method import Method
from core_ext.run import ChannelLayout, RunHeader, RunState
from core_ext.sample import TEXT_FIELDS, Sample
from core_ext.sample_details import sample_of, with_details
from core_ext.spectra.extraction import recorded_channels
from core_ext.store.audit import (
    Kind,
    add_record,
    decoded,
    ids_from,
    own_head,
    read_record,
    record_body,
    sha256,
)
from core_ext.store.chunks import Points
from core_ext.store.methods import save_method
from core_ext.store.recording import append_points, begin_run, seal_run
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, Chromatogram, Span, VendorTable, joined
from core_ext.version import VERSION

BOX_NAME = "imported"
_PART_BYTES = 400_000
_REASON = "file imported"


class Origin(Struct, frozen=True, kw_only=True):
    """The file or folder that a run came from."""

    path: str
    # The SHA-256 of each file, by its name from the folder that held the source.
    files: dict[str, str]
    # The same wherever the source lies, and whatever it is called.
    key: str
    run_number: int = 1


class Import(Struct, frozen=True, kw_only=True):
    origin: Origin
    file_format: str
    injected_at: str | None
    details: dict[str, str]
    notes: tuple[str, ...]
    vendor_tables: list[VendorTable | None]


class Mark(Struct, frozen=True):
    run_id: str
    # Tells a file that was read again with another time unit or decimal mark.
    trace_sha256: str


def marks_of(db: Database, origin: Origin) -> list[Mark]:
    ids = _own_ids(db, Kind.IMPORT_MARK, _mark_subject(origin))
    return [read_record(db, record_id, Mark) for record_id in ids]


def same_run(db: Database, chromatogram: Chromatogram, origin: Origin) -> str | None:
    """The id of a run from another file that is equal in all that was read."""
    for record_id in _own_ids(db, Kind.IMPORT_MARK, _content_subject(chromatogram)):
        run_id = read_record(db, record_id, Mark).run_id
        if (imported := import_of(db, run_id)) and imported.origin.key != origin.key:
            return run_id
    return None


def trace_sha256(chromatogram: Chromatogram) -> str:
    digest = hashlib.sha256()
    for channel in _stored(chromatogram):
        digest.update(channel.time_min.tobytes())
        digest.update(channel.signal.tobytes())
    return digest.hexdigest()


def add_imported_run(
    db: Database,
    chromatogram: Chromatogram,
    origin: Origin,
    contents: Mapping[str, bytes],
    *,
    method: Method,
    details: Mapping[str, str],
    actor: str,
) -> str:
    """Add and seal the run, with the files that `origin` names. The caller owns the transaction."""
    for name, digest in origin.files.items():
        keep_original(db, digest, contents[name], actor)
    channels = _stored(chromatogram)
    header = RunHeader(
        box=BOX_NAME,
        instrument=chromatogram.details.get("instrument"),
        started_at=_in_utc(chromatogram.injected_at),
        duration_s=max(float(channel.time_min[-1]) for channel in channels) * 60,
        method_revision=save_method(db, method, actor),
        calibration_revision=method.calibration_id,
        software_version=VERSION,
        channels=list(map(_layout, channels)),
    )
    run_id = begin_run(db, header, with_details(sample_of(chromatogram), details, method), actor)
    for number, (channel, layout) in enumerate(zip(channels, header.channels, strict=True)):
        append_points(db, run_id, number, layout, _points(channel))
    seal_run(db, run_id, RunState.COMPLETE, None, actor=actor)
    record = Import(
        origin=origin,
        file_format=chromatogram.file_format,
        injected_at=chromatogram.injected_at,
        details=chromatogram.details,
        notes=chromatogram.notes,
        vendor_tables=[channel.vendor_table for channel in recorded_channels(chromatogram)],
    )
    _add_parts(db, Kind.IMPORT, run_id, msgspec.json.encode(record), actor)
    mark = msgspec.json.encode(Mark(run_id, trace_sha256(chromatogram)))
    for subject in (_mark_subject(origin), _content_subject(chromatogram)):
        add_record(db, Kind.IMPORT_MARK, subject, mark, reason=_REASON, actor=actor)
    return run_id


def import_of(db: Database, run_id: str) -> Import | None:
    body = _joined_parts(db, Kind.IMPORT, run_id)
    return None if body is None else decoded(body, Import, f"the import of run {run_id}")


def keep_original(db: Database, digest: str, data: bytes, actor: str) -> None:
    if not _own_ids(db, Kind.ORIGINAL, digest):
        _add_parts(db, Kind.ORIGINAL, digest, data, actor)


def original_file(db: Database, digest: str) -> bytes:
    data = _joined_parts(db, Kind.ORIGINAL, digest)
    if data is None or sha256(data) != digest:
        raise StoreError(f"the original file {digest} is missing, or does not match its hash")
    return data


def as_chromatogram(db: Database, run: StoredRun) -> Chromatogram:
    """Any stored run, with what its file said of it if it came from one.

    It has the channels of the latest result. Spectra may be large, and are left in the store.
    """
    imported, sample = import_of(db, run.id), run.sample() or Sample(name="")
    channels = list(run.traces(run.channel_names()))
    if imported:
        tables = dict(zip(run.recorded_names, imported.vendor_tables, strict=True))
        channels = [structs.replace(each, vendor_table=tables.get(each.name)) for each in channels]
    revised = {key: text for key in TEXT_FIELDS[1:] if (text := getattr(sample, key))}
    return Chromatogram(
        channels=channels,
        sample=sample.name,
        injected_at=imported.injected_at if imported else run.header.started_at,
        details=(imported.details if imported else {"instrument": run.summary().place})
        | revised
        | {"run_id": run.id},
        notes=imported.notes if imported else (),
        file_format=imported.file_format if imported else "",
    )


def _stored(chromatogram: Chromatogram) -> list[Channel]:
    return [*recorded_channels(chromatogram), *chromatogram.spectra]


def _mark_subject(origin: Origin) -> str:
    return f"{origin.key}/{origin.run_number}"


def _content_subject(chromatogram: Chromatogram) -> str:
    channels = [(each.name, each.unit, each.vendor_table) for each in _stored(chromatogram)]
    about = chromatogram.sample, chromatogram.injected_at, chromatogram.details, channels
    return f"read/{sha256(msgspec.json.encode([trace_sha256(chromatogram), about]))}"


def _in_utc(injected_at: str | None) -> str:
    """A time with no zone stays as it is."""
    if injected_at and (moment := datetime.fromisoformat(injected_at)).tzinfo:
        return moment.astimezone(UTC).isoformat()
    return injected_at or ""


def _layout(channel: Channel) -> ChannelLayout:
    return ChannelLayout(
        name=channel.name,
        unit=channel.unit,
        rate_hz=channel.rate_hz,
        start_s=float(channel.time_min[0]) * 60 if channel.rate_hz else 0.0,
        step=None,
        spectrum=channel.axis,
        zeroed_s=tuple(at * 60 for at in channel.zeroed_min),
    )


def _points(channel: Channel) -> Points:
    def ranges(spans: tuple[Span, ...]) -> list[tuple[int, int]]:
        times = channel.time_min
        found = [(np.searchsorted(times, a), np.searchsorted(times, b, "right")) for a, b in spans]
        return joined((int(first), int(stop)) for first, stop in found if first < stop)

    return Points(
        first=0,
        values=channel.signal,
        time_s=None if channel.rate_hz else channel.time_min * 60,
        lost=channel.lost,
        gaps=ranges(channel.gaps),
        clipped=ranges(channel.clipped),
    )


def _add_parts(db: Database, kind: Kind, subject: str, data: bytes, actor: str) -> None:
    packed = zlib.compress(data, level=3)
    for at in range(0, len(packed), _PART_BYTES):
        add_record(db, kind, subject, packed[at : at + _PART_BYTES], reason=_REASON, actor=actor)


def _joined_parts(db: Database, kind: Kind, subject: str) -> bytes | None:
    if not (ids := _own_ids(db, kind, subject)):
        return None
    try:
        return zlib.decompress(b"".join(record_body(db, record_id) for record_id in ids))
    except zlib.error:
        raise StoreError(f"the {kind} of {subject} is incomplete") from None


def _own_ids(db: Database, kind: Kind, subject: str) -> list[str]:
    """Any box could write a record under a file's hash."""
    return ids_from(db, own_head(db).store, kind, subject)
