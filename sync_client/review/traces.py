"""Signals for display: read once, kept for zooming, and thinned with no top or bottom lost."""

import threading
from collections import OrderedDict
from contextlib import suppress

import numpy as np
from msgspec import Struct

from core_ext.errors import PeakboxError
from core_ext.overview import extremes
from core_ext.store.database import Store
from core_ext.store.runs import StoredRun
from core_ext.trace import MAX_POINTS, Channel

_MOST_KEPT = 500
_LONG_POINTS = 500_000


class Thinned(Struct, frozen=True):
    time_min: list[float]
    signal: list[float]
    # Whether every point of the range is there.
    is_whole: bool


class Traces:
    """Those used last, up to as many points as one run can have."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[str, str, str], Channel] = OrderedDict()
        # Also so that a page's two requests for one long trace read it once.
        self._lock = threading.Lock()

    def read_ahead(self, archive: Store, run_id: str) -> None:
        """A long first channel is read while the browser is still loading the page's scripts."""

        def read() -> None:
            # The page asks for it too, and is then told what is wrong.
            with suppress(PeakboxError), archive.reading() as db:
                run = StoredRun(db, run_id)
                is_long = run.seal and run.seal.channels[0].points > _LONG_POINTS
                if is_long and run.header.channels[0].spectrum is None:
                    self.of(run, run.header.channels[0].name)

        threading.Thread(target=read, name="read ahead", daemon=True).start()

    def of(self, run: StoredRun, name: str) -> Channel:
        if run.seal is None:
            return run.trace(name)
        with self._lock:
            if (key := (run.id, run.seal.sha256, name)) not in self._kept:
                self._kept[key] = run.trace(name)
            self._kept.move_to_end(key)
            while len(self._kept) > _MOST_KEPT or (
                len(self._kept) > 1 and sum(len(c.signal) for c in self._kept.values()) > MAX_POINTS
            ):
                self._kept.popitem(last=False)
            return self._kept[key]


def window(channel: Channel, start_min: float | None, end_min: float | None) -> slice:
    """With one point beyond each end, so that a line reaches the plot's edges."""
    times = channel.time_min
    first = 0 if start_min is None else int(np.searchsorted(times, start_min)) - 1
    stop = len(times) if end_min is None else int(np.searchsorted(times, end_min)) + 1
    return slice(max(first, 0), stop)


def thinned(
    channel: Channel,
    start_min: float | None,
    end_min: float | None,
    most_points: int,
) -> Thinned:
    part = window(channel, start_min, end_min)
    times, values = channel.time_min[part], channel.signal[part]
    kept = extremes(values, most_points)
    return Thinned(times[kept].tolist(), values[kept].tolist(), len(kept) == len(values))
