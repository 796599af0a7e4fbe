"""The desk's end of a sync, whichever route it takes: it files what comes, and says what is odd."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Literal

from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.run import RunSummary
from core_ext.store import parcels
from core_ext.store.audit import DAMAGED, FREED, Cursor, Kind, read_record, wall_time
from core_ext.store.catalogue import origin_of
from core_ext.store.change_log import BATCH_FORMAT, Batch, Greeting, holds
from core_ext.store.database import Store
from core_ext.store.intake import Taken, accept, check_batch, furthest_counter
from core_ext.store.parcels import Fate, Outcome
from core_ext.store.receipts import receipt_at
from core_ext.store.runs import summary_of
from core_ext.wording import span_text
from net_link.messages import RefusedError, Reply
from sync_client.sync import fleet
from sync_client.sync.fleet import KnownBox
from sync_client.sync.following import Following
from sync_client.sync.notices import add_notice, open_notices

Route = Literal["pull", "push", "bundle"]
CLOCK_TOLERANCE_S = 120
_MOST_NAMED = 10

# A topic and a text.
_News = tuple[str, str]


class Listener:
    """Hears of a sync as it goes, from any thread."""

    def arrived(self, box: str, run: RunSummary) -> None:
        pass

    def progressed(self, box: str, entries_left: int) -> None:
        pass

    def noticed(self, box: str, topic: str, text: str) -> None:
        pass

    def troubled(self, box: str, trouble: str | None) -> None:
        """None once it is over."""


class Reception:
    """Safe to use from any thread, and beside other processes."""

    def __init__(self, archive: Store, listener: Listener | None = None) -> None:
        self.archive, self.listener = archive, listener or Listener()
        self.following = Following(archive)

    def greet(self, greeting: Greeting, route: Route, name: str | None = None) -> str:
        """Note a contact. `name` is the fleet's for the box, if known. Returns that name."""
        head = greeting.head
        if head.store == self.archive.id:
            raise RefusedError(f"{self.archive.folder}: this is the box's own data, or a copy")
        if route == "bundle" and greeting.archive != self.archive.id:
            # These counts are of the archive for which the bundle was written.
            greeting = structs.replace(greeting, unsynced=None, confirmed=None)
        news: list[_News] = []

        def revised(db: Database) -> KnownBox:
            known = fleet.saved(db, name or "") or fleet.box_with_store(
                db, head.store, greeting.name
            )
            if route == "bundle":
                box, news[:] = _heard_by_stick(db, known, greeting)
            else:
                box, news[:] = _heard(db, known, greeting, route, _ahead_s(greeting, known))
            return box

        box = fleet.revise(self.archive, revised)
        assert box
        for topic, text in self._file_untold(head.store, news):
            self.listener.noticed(box.name, topic, text)
        self.listener.progressed(box.name, box.backlog_entries)
        return box.name

    def _file_untold(self, origin: str, news: list[_News]) -> list[_News]:
        """Make notices of the news that no open one tells, and return that news."""
        if not news:
            return []
        with self.archive.writing() as db:
            told = [notice.text for notice in open_notices(db, origin)]
            untold = [(topic, text) for topic, text in news if text not in told]
            for topic, text in untold:
                add_notice(db, origin, topic, text)
        return untold

    def take(self, batch: Batch, name: str) -> Taken:
        """The batch, the cursor and any notices are committed together."""
        changes, origin, left = check_batch(batch), batch.after.store, 0
        with self.archive.writing() as db:
            taken = accept(db, batch.after, changes, name)
            for topic, text in (news := list(_news_in(db, taken))):
                add_notice(db, origin, topic, text)
            if box := fleet.saved(db, name):
                left = max(0, box.head - batch.end.counter)
            if box and (taken.entries or taken.flaws):
                sealed = sum(entry.kind == Kind.SEAL for entry in taken.entries)
                runs = box.backlog_runs and max(0, box.backlog_runs - sealed) if left else 0
                fleet.save(
                    db, structs.replace(box, backlog_entries=left, backlog_runs=runs, trouble=None)
                )
        with self.archive.reading() as db:
            runs_here = [summary_of(db, e.subject) for e in taken.entries if e.kind == Kind.SEAL]
        for run in runs_here:
            self.listener.arrived(name, run)
        for topic, text in news:
            self.listener.noticed(name, topic, text)
        self.listener.progressed(name, left)
        return taken

    def reply(self, head: Cursor) -> Reply:
        """For a box that cannot be asked questions, so must find its own place."""
        with self.archive.reading() as db:
            if head.counter and holds(db, head):
                receipt = receipt_at(db, head)
            else:
                receipt = receipt_at(db, Cursor(head.store), with_landmarks=True)
            queued = parcels.queued(db, head.store)
        followed = self.following.wanted(head.store)
        return Reply(format=BATCH_FORMAT, receipt=receipt, parcels=queued, followed=followed)


def _heard(
    db: Database, known: KnownBox, greeting: Greeting, route: Route, clock_ahead_s: int | None
) -> tuple[KnownBox, list[_News]]:
    """The box as its greeting shows it, and what is odd about that."""
    head = greeting.head
    held = furthest_counter(db, head.store)
    behind = 0 if holds(db, head) else max(1, head.counter - held)
    box = structs.replace(
        known,
        store=head.store,
        route=route,
        contact_at=wall_time(),
        state=greeting.state,
        version=greeting.version,
        head=head.counter,
        backlog_entries=behind,
        backlog_runs=greeting.unsynced if behind else 0,
        clock_ahead_s=clock_ahead_s,
        trouble=known.trouble if behind else None,
    )
    return box, list(_oddities(known, box, greeting.confirmed, held))


def _heard_by_stick(
    db: Database, known: KnownBox, greeting: Greeting
) -> tuple[KnownBox, list[_News]]:
    # A stick keeps its old bundles, which say nothing of the box as it is now.
    if known.route and holds(db, greeting.head):
        return known, []
    # Even a new one has been on its way for an unknown time, so it cannot show a wrong clock.
    return _heard(db, known, greeting, "bundle", known.clock_ahead_s)


def _ahead_s(greeting: Greeting, known: KnownBox) -> int | None:
    """0 within the tolerance. It keeps its last value while that is near, so as not to be news."""
    if greeting.clock is None:
        return None
    ahead_s, last_s = greeting.clock - round(time.time()), known.clock_ahead_s or 0
    if abs(ahead_s - last_s) <= CLOCK_TOLERANCE_S:
        return last_s
    return 0 if abs(ahead_s) <= CLOCK_TOLERANCE_S else ahead_s


def _oddities(old: KnownBox, new: KnownBox, confirmed: int | None, held: int) -> Iterator[_News]:
    if old.store not in (None, new.store):
        yield (
            "another store",
            f"It now has another store than before ({old.store}), as after a new card. What the old"
            " one had sent is kept; anything that it had not is only on the old card.",
        )
    if (ahead_s := new.clock_ahead_s) and ahead_s != old.clock_ahead_s:
        yield (
            "wrong clock",
            f"Its clock is {span_text(abs(ahead_s))} {'ahead of' if ahead_s > 0 else 'behind'} the"
            " desk's. The dates of its runs may be wrong; their order and their times are not.",
        )
    if (confirmed or 0) > held:
        yield (
            "archive went back",
            f"The archive once confirmed {confirmed} entries of this box but holds {held},"
            " as when it is restored from a backup. The rest is fetched again.",
        )


def _news_in(db: Database, taken: Taken) -> Iterator[_News]:
    if taken.fork:
        yield (
            "log forked",
            f"Its log differs from the archive's copy after entry {taken.fork.counter}, as when a"
            " box is restored from a backup or its card is cloned. A new branch was started; both"
            " histories are kept. Check which method it uses.",
        )
    if taken.mended:
        yield "mended", f"Records that were lacking or damaged here, now replaced: {taken.mended}."
    places: dict[str, dict[str, None]] = {DAMAGED: {}, FREED: {}}
    for flaw in taken.flaws:
        is_run = origin_of(db, flaw.subject) is not None
        places[flaw.cause][f"run {flaw.subject}" if is_run else f"entry {flaw.counter}"] = None
    if places[DAMAGED]:
        yield (
            "damaged on the box",
            f"Records are damaged on the box: {_listed(places[DAMAGED])}. Their bytes are kept"
            " apart, and the sync goes on. A bundle from a backup of the box can mend them.",
        )
    if places[FREED]:
        yield (
            "traces freed",
            f"Retention had freed the traces of {_listed(places[FREED])}, so this archive has only"
            " their results. The traces are in the archive that first confirmed them, or a backup.",
        )
    for entry in taken.entries:
        with suppress(StoreError):
            if entry.kind == Kind.OUTCOME:
                outcome = read_record(db, entry.record_id, Outcome)
                if outcome.fate != Fate.IN_USE:
                    yield (
                        f"method {outcome.fate}",
                        f"The box did not take what was sent: {outcome.text}",
                    )


def _listed(places: dict[str, None]) -> str:
    more = len(places) - _MOST_NAMED
    return ", ".join(list(places)[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
