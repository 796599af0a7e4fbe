"""Pulling from many boxes at once, each on its own thread, so that none waits for another."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import NamedTuple

from core_ext.errors import PeakboxError
from core_ext.store.database import Store
from net_link.access.keyring import Keyring, Link
from net_link.addresses import checked_url
from net_link.messages import BOX, RefusedError
from net_link.retrying import Backoff
from sync_client.sync import fleet
from sync_client.sync.box_client import BoxClient
from sync_client.sync.pull import Puller
from sync_client.sync.reception import Reception

_LOOK_EVERY_S = 0.5
_GLIMPSE_EVERY_S = 2.0
# For one pass: how many quick failures in a row to try through.
_TRIES, _QUICK_S = 4, 2.0

_log = logging.getLogger(__name__)


class Target(NamedTuple):
    url: str
    name: str | None = None
    link: Link | None = None


def fleet_targets(archive: Store) -> list[Target]:
    links = Keyring(archive.folder).read().links
    with archive.reading() as db:
        return [Target(b.url, b.name, links.get(b.name)) for b in fleet.all_boxes(db) if b.url]


def target_for(archive: Store, url_or_name: str) -> Target:
    """An address need not be in the fleet."""
    known = {target.name: target for target in fleet_targets(archive)}
    for name, target in known.items():
        if name and name.casefold() == url_or_name.casefold():
            return target
    with archive.reading() as db:
        box = fleet.box_at(db, url := checked_url(url_or_name, BOX))
    return known.get(box.name, Target(url)) if box else Target(url)


@contextmanager
def puller_for(target: Target, reception: Reception) -> Iterator[Puller]:
    with closing(BoxClient(target.url, target.link)) as box:
        yield Puller(box, reception, target.name)


def pull_once(target: Target, reception: Reception, *, from_start: bool = False) -> int:
    """Goes on through a link that keeps breaking, as long as something arrives."""
    backoff, failures = Backoff(), 0
    with puller_for(target, reception) as puller:
        while True:
            batches, began = puller.batches, time.monotonic()
            try:
                puller.pull(from_start=from_start)
            except PeakboxError as error:
                if puller.batches > batches:
                    backoff.reset()
                    failures = 0
                else:
                    failures += 1 if time.monotonic() - began < _QUICK_S else _TRIES
                if failures >= _TRIES or isinstance(error, RefusedError):
                    _note(reception, puller, str(error))
                    raise
                time.sleep(backoff.wait_s())
            else:
                _note(reception, puller, None)
                return puller.new_changes


def _note(reception: Reception, puller: Puller, trouble: str | None) -> None:
    # It may be the archive that fails.
    with suppress(PeakboxError):
        fleet.amend(reception.archive, puller.name or "", trouble=trouble)


class _Worker:
    def __init__(self, target: Target, reception: Reception, interval_s: float) -> None:
        self._target, self._reception, self._interval_s = target, reception, interval_s
        self.wake, self.stop = threading.Event(), threading.Event()
        self._trouble: str | None = None
        threading.Thread(target=self._run, name="pull", daemon=True).start()

    def _run(self) -> None:
        backoff = Backoff()
        with puller_for(self._target, self._reception) as puller:
            while not self.stop.is_set():
                self.wake.clear()
                batches, failure = puller.batches, None
                try:
                    puller.pull()
                except Exception as error:  # Not even a bug of ours may end a box's sync.
                    failure = error
                if failure is None or puller.batches > batches:
                    backoff.reset()
                self._report(puller, failure)
                if failure:
                    self.wake.wait(backoff.wait_s(failure))
                else:
                    self._rest(puller.origin or "")

    def _report(self, puller: Puller, failure: Exception | None) -> None:
        trouble = str(failure) if failure else None
        if self.stop.is_set():
            return
        if trouble != self._trouble:
            if failure and not isinstance(failure, PeakboxError):
                _log.error("A sync failed.", exc_info=failure)
            self._reception.listener.troubled(puller.name or self._target.url, trouble)
        self._trouble = trouble
        _note(self._reception, puller, trouble)

    def _rest(self, origin: str) -> None:
        due = time.monotonic() + self._interval_s
        while (left_s := due - time.monotonic()) > 0:
            if self.wake.wait(min(left_s, _GLIMPSE_EVERY_S)):
                return
            if self._reception.following.wanted(origin):
                return


class Collector:
    """Asks `targets` again and again, so that boxes can be added and removed while it runs."""

    def __init__(
        self, reception: Reception, targets: Callable[[], list[Target]], interval_s: float
    ) -> None:
        self._reception, self._targets, self._interval_s = reception, targets, interval_s
        self._workers: dict[Target, _Worker] = {}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._watch, name="fleet", daemon=True)
        self._thread.start()

    def wake(self, name: str) -> None:
        """Sync with that box at once. A bare address has no name, so it may be the one."""
        for target, worker in list(self._workers.items()):
            if target.name in (name, None):
                worker.wake.set()

    def close(self) -> None:
        self._closed.set()
        self._thread.join()

    def _watch(self) -> None:
        trouble = None
        while not self._closed.is_set():
            try:
                self._staff(set(self._targets()))
            except PeakboxError as error:
                if str(error) != trouble:
                    self._reception.listener.troubled("the fleet", trouble := str(error))
            self._closed.wait(_LOOK_EVERY_S)
        self._staff(set())

    def _staff(self, wanted: set[Target]) -> None:
        for target in self._workers.keys() - wanted:
            worker = self._workers.pop(target)
            worker.stop.set()
            worker.wake.set()
        for target in wanted - self._workers.keys():
            self._workers[target] = _Worker(target, self._reception, self._interval_s)
