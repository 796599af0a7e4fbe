"""A stored series of spectra, read a stretch at a time."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import pairwise

from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.run import ChannelLayout
from core_ext.spectra.extraction import between
from core_ext.store.audit import record_body
from core_ext.store.chunks import Points, as_channel, read_chunk, time_span, unpack
from core_ext.trace import Channel

# Neighbouring peaks share their baseline. So many chunks are about 16 MB.
_KEPT_CHUNKS = 64


class StoredSeries:
    def __init__(
        self, db: Database, run_id: str, layout: ChannelLayout, chunk_ids: Sequence[str]
    ) -> None:
        self._run_id, self._layout = run_id, layout
        self._spans = {
            each: time_span(read_chunk(record_body(db, each)), layout) for each in chunk_ids
        }
        self._points = lru_cache(_KEPT_CHUNKS)(partial(_points, db, layout))

    def between(self, start_min: float, end_min: float) -> Channel:
        parts = [
            self._points(chunk_id)
            for chunk_id, span in self._spans.items()
            if span and span[0] <= end_min and start_min <= span[1]
        ]
        if any(before.stop != after.first for before, after in pairwise(parts)):
            raise StoreError(f"run {self._run_id}: a chunk of {self._layout.name} is out of place")
        return between(as_channel(self._layout, parts), start_min, end_min)


def _points(db: Database, layout: ChannelLayout, chunk_id: str) -> Points:
    return unpack(read_chunk(record_body(db, chunk_id)), layout)
