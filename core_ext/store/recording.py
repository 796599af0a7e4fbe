"""Writing a run: begin it, append points, seal it. The caller owns the transaction."""

import hashlib
import uuid
from collections.abc import Iterable, Sequence

import msgspec
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.run import ChannelLayout, Extension, RunHeader, RunState, Seal, SealedChannel
from core_ext.sample import Sample
from core_ext.store.audit import Kind, add_record, latest_id, record_body
from core_ext.store.chunks import Points, pack, pieces
from core_ext.store.journal import read_journal
from core_ext.store.runs import StoredRun

# The journal becomes a chunk at either size, which keeps every commit short.
CHUNK_VALUES = 32_768
JOURNAL_ROWS = 2048


def begin_run(
    db: Database, header: RunHeader, sample: Sample, actor: str, run_id: str | None = None
) -> str:
    run_id = run_id or str(uuid.uuid4())
    for kind, record in ((Kind.RUN, header), (Kind.SAMPLE, sample)):
        add_record(db, kind, run_id, msgspec.json.encode(record), actor=actor, reason="run started")
    return run_id


def revise_sample(db: Database, run_id: str, sample: Sample, *, actor: str, reason: str) -> str:
    body = msgspec.json.encode(sample)
    return add_record(db, Kind.SAMPLE, run_id, body, actor=actor, reason=reason)


def extend_run(db: Database, run_id: str, duration_s: float, actor: str) -> None:
    body = msgspec.json.encode(Extension(duration_s=duration_s))
    add_record(db, Kind.EXTENSION, run_id, body, actor=actor, reason="run extended")


def append_points(
    db: Database, run_id: str, channel: int, layout: ChannelLayout, points: Points
) -> None:
    if latest_id(db, Kind.SEAL, run_id):
        raise StoreError(f"run {run_id} is sealed, and takes no more points")
    for piece in pieces(points, max(1, CHUNK_VALUES // _width(layout))):
        db.execute(
            "INSERT INTO journal VALUES (?, ?, ?, ?)",
            [run_id, channel, piece.first, pack(channel, layout, piece)],
        )
        rows, first = db.execute(
            "SELECT count(*), min(first) FROM journal WHERE run_id = ? AND channel = ?",
            [run_id, channel],
        ).fetchone()
        if rows >= JOURNAL_ROWS or (piece.stop - first) * _width(layout) >= CHUNK_VALUES:
            _chunk_journal(db, run_id, channel, layout)


def seal_run(
    db: Database,
    run_id: str,
    state: RunState,
    reason: str | None,
    *,
    due_points: Sequence[int] | None = None,
    actor: str = "peakbox",
) -> None:
    """End a run for good. `due_points` is how many each channel should have had by then."""
    run = StoredRun(db, run_id)
    if run.seal:
        return
    channels = flush_journal(db, run)
    if due_points:
        channels = [
            msgspec.structs.replace(channel, missing_points=max(0, due - channel.points))
            for channel, due in zip(channels, due_points, strict=True)
        ]
    digest = run_hash(db, run.header_id, channels)
    seal = Seal(state=state, reason=reason, sha256=digest, channels=channels)
    body = msgspec.json.encode(seal)
    add_record(db, Kind.SEAL, run_id, body, actor=actor, reason=reason or f"run {state}")


def flush_journal(db: Database, run: StoredRun) -> list[SealedChannel]:
    """Make the journal's points chunks. Returns what each channel then holds."""
    for number, layout in enumerate(run.header.channels):
        _chunk_journal(db, run.id, number, layout)
    return run.contents()


def run_hash(db: Database, header_id: str, channels: Iterable[SealedChannel]) -> str:
    digest = hashlib.sha256(record_body(db, header_id))
    for channel in channels:
        for chunk_id in channel.chunk_ids:
            digest.update(record_body(db, chunk_id))
    return digest.hexdigest()


def _width(layout: ChannelLayout) -> int:
    return layout.spectrum.width if layout.spectrum else 1


def _chunk_journal(db: Database, run_id: str, channel: int, layout: ChannelLayout) -> None:
    if points := read_journal(db, run_id, channel, layout):
        add_record(db, Kind.CHUNK, run_id, pack(channel, layout, points), reason="points acquired")
    db.execute("DELETE FROM journal WHERE run_id = ? AND channel = ?", [run_id, channel])
