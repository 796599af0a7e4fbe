"""The threads that call desks and the broker, open parcels and free old traces."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from core_ext.errors import PeakboxError
from core_ext.method import Method
from core_ext.store.receipts import sync_progress
from firmware_app.acquisition.box import Box
from firmware_app.config import Retention
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.sync.methods import MethodKeeper
from firmware_app.sync.outpost import Outpost
from firmware_app.sync.retention import free_run, freeable
from net_link.access.keyring import Keyring, Link
from net_link.messages import RefusedError

_ROUND_S = 0.5
_RETENTION_EVERY_S = 600
# For those that `peakbox bundle` puts into the store from its own process.
_PARCELS_EVERY_S = 4
_JOIN_PATIENCE_S = 2.0

_log = logging.getLogger(__name__)


@contextmanager
def errands(
    outpost: Outpost, box: SequencingBox, configured: Sequence[Method], url: str
) -> Iterator[None]:
    stop = threading.Event()
    with ExitStack() as stack:
        calls = stack.enter_context(closing(_Calls(outpost, box)))
        tasks = [partial(_open_parcels, MethodKeeper(box, configured), outpost, stop), calls.tend]

        if box.config.retention:
            tasks.append(_Reaper(outpost, box, box.config.retention, stop).tend)
        if box.config.mqtt:
            # Only a box that uses it pays for the library's memory.
            from firmware_app.sync.mqtt import Herald

            stack.enter_context(closing(Herald(outpost, box, box.config.mqtt, url)))
        for task in tasks:
            stack.callback(_started(_repeat, task, stop).join, _JOIN_PATIENCE_S)
        stack.callback(outpost.parcel_came.set)
        stack.callback(stop.set)
        yield


def _open_parcels(keeper: MethodKeeper, outpost: Outpost, stop: threading.Event) -> None:
    outpost.parcel_came.clear()
    if not keeper.tend() and not stop.is_set():
        outpost.parcel_came.wait(_PARCELS_EVERY_S)


def _started(work: Callable[..., None], *arguments: object) -> threading.Thread:
    (thread := threading.Thread(target=work, args=arguments, name="errand", daemon=True)).start()
    return thread


def _repeat(task: Callable[[], None], stop: threading.Event) -> None:
    last_failure = None
    while not stop.is_set():
        try:
            task()
            last_failure = None
        except Exception as error:  # Not even a bug of ours may end it for good.
            if str(error) != last_failure:
                _log.error("%s", error, exc_info=not isinstance(error, PeakboxError))
            last_failure = str(error)
        stop.wait(_ROUND_S)


class _Calls:
    """One thread for each desk in the keyring, which `peakbox pair` may change at any time."""

    def __init__(self, outpost: Outpost, box: Box) -> None:
        self._outpost, self._box, self._keyring = outpost, box, Keyring(box.store.folder)
        self._stops: dict[tuple[str, Link], threading.Event] = {}
        self._refused: set[str] = set()

    def tend(self) -> None:
        wanted = set(self._keyring.read().links.items())
        for name, link in self._stops.keys() - wanted:
            self._stops.pop((name, link)).set()
            self._box.links.pop(f"Desk {name}", None)
        for name, link in wanted - self._stops.keys():
            from firmware_app.sync.push import push_until

            stop = self._stops[name, link] = threading.Event()
            tell, interval_s = partial(self._hear, name, stop), self._box.config.push.interval_s
            _started(
                _repeat, partial(push_until, stop, self._outpost, link, interval_s, tell), stop
            )

    def _hear(self, name: str, stop: threading.Event, error: Exception | None) -> None:
        """A dead link is everyday life in the field. A refusal needs a person."""
        if stop.is_set():
            return
        self._box.links[f"Desk {name}"] = str(error) if error else None
        if error is None:
            self._refused.discard(name)
        elif isinstance(error, RefusedError) and name not in self._refused:
            self._refused.add(name)
            self._outpost.log("alert", "sync refused", f"Runs are not reaching {name}: {error}")

    def close(self) -> None:
        for stop in list(self._stops.values()):
            stop.set()


class _Reaper:
    def __init__(self, outpost: Outpost, box: Box, rules: Retention, stop: threading.Event) -> None:
        self._outpost, self._store, self._rules, self._stop = outpost, box.store, rules, stop
        self._vitals = box.station.vitals
        self._seen: object = None

    def _is_needed(self) -> bool:
        below_mb = self._rules.when_free_below_mb
        return below_mb is None or self._vitals.measure_free_bytes() < below_mb * 1e6

    def tend(self) -> None:
        if not self._is_needed():
            return
        with self._store.reading() as db:
            seen = sync_progress(db), time.monotonic() // _RETENTION_EVERY_S
        if seen == self._seen:
            return
        freed = 0
        for run_id in freeable(self._store, self._rules, self._vitals.clock_synced):
            if self._stop.is_set() or self._outpost.unsaved_receipts:
                return
            if free_run(self._store, run_id, self._rules.archives):
                freed += 1
                self._store.shrink()
                if not self._is_needed():
                    break
        self._seen = seen
        if freed:
            self._outpost.log("info", "traces freed", f"Traces freed by retention: {freed}.")
