"""Reading the journal, where a damaged row must cost no more than its own second of signal."""

from collections.abc import Iterator

import numpy as np
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.run import ChannelLayout
from core_ext.store.chunks import Points, concatenated, read_chunk, unpack


def journal_rows(
    db: Database, run_id: str, channel: int, layout: ChannelLayout
) -> Iterator[tuple[int, Points | None]]:
    """Each row's first index and its points, or None where they are damaged."""
    query = (
        "SELECT first, CAST(body AS BLOB) FROM journal"
        " WHERE run_id = ? AND channel = ? ORDER BY first"
    )
    for first, body in db.execute(query, [run_id, channel]).fetchall():
        try:
            points = unpack(read_chunk(body), layout)
        except StoreError:
            yield first, None
        else:
            yield first, points if points.first == first else None


def read_journal(db: Database, run_id: str, channel: int, layout: ChannelLayout) -> Points | None:
    """The journal's points as one stretch. Damaged rows become a gap, or are left off the end."""
    parts: list[Points] = []
    hole = None
    for first, points in journal_rows(db, run_id, channel, layout):
        if points is None:
            hole = first if hole is None else hole
            continue
        if hole is not None:
            if layout.rate_hz is None or not len(points.values):
                break
            before = parts[-1].values[-1] if parts else points.values[0]
            line = np.linspace(before, points.values[0], first - hole + 2)[1:-1]
            parts.append(Points(first=hole, values=line, gaps=[(hole, first)]))
            hole = None
        parts.append(points)
    return concatenated(parts) if parts else None
