"""One sequence's ledger on the box. Nothing counts as having happened until it is on the disk."""

import threading
from collections.abc import Callable, Sequence

from msgspec import structs
from sqlite_utils import Database

from core_ext.method import Method, Revisions
from core_ext.sequence import Sequence as SampleSequence
from core_ext.sequencing import ledger
from core_ext.sequencing.progress import Progress
from core_ext.store.database import Store
from core_ext.store.methods import save_method, stored_method
from core_ext.store.sequences import add_page, methods_in
from firmware_app.sampler.messages import SYSTEM


class Journal:
    """Hold `lock` to read `progress` or to add to it."""

    def __init__(self, store: Store, progress: Progress) -> None:
        self._store, self.progress = store, progress
        self.lock = threading.RLock()
        self.on_change: Callable[[], None] = lambda: None
        self._methods: dict[Revisions, Method] = {}

    def add(
        self,
        *events: ledger.Event,
        actor: str = SYSTEM,
        reason: str = "",
        also: Callable[[Database], object] = lambda _: None,
    ) -> None:
        """`also` is done in the same transaction."""
        with self.lock:
            progress = self.progress
            reason = reason or ", ".join(dict.fromkeys(type(e).__name__.lower() for e in events))
            with self._store.writing() as db:
                also(db)
                add_page(db, progress.id, progress.pages + 1, events, actor, reason)
                progress.methods |= methods_in(db, events)
            progress.take(events)
            self.on_change()

    def method(self, name: str) -> Method:
        """With the calibration that it has by now."""
        if (revisions := self.progress.revisions(name)) not in self._methods:
            with self._store.reading() as db:
                kept = {
                    key: each
                    for key, each in self._methods.items()
                    if key.method != revisions.method
                }
                self._methods = kept | {revisions: stored_method(db, revisions)}
        return self._methods[revisions]


def defined(
    db: Database,
    sequence: SampleSequence,
    box: str,
    instrument: str,
    actor: str,
    known: Sequence[str] = (),
) -> ledger.Defined:
    """Stores its methods, but for those that are `known`."""
    methods = {
        name: Revisions(save_method(db, method, actor, "used by a sequence"), method.calibration_id)
        for name, method in sequence.methods.items()
        if name not in known
    }
    bare = structs.replace(sequence, methods={})
    return ledger.Defined(sequence=bare, methods=methods, box=box, instrument=instrument)
