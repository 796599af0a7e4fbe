"""The thread that takes one sequence from its start to its end."""

import logging
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import PeakboxError, StoreError
from core_ext.sequence_step import SHUTDOWN
from core_ext.sequencing import ledger
from core_ext.sequencing.progress import State
from core_ext.sequencing.rules import action_on_obstruction, ending
from core_ext.store.audit import wall_time
from core_ext.store.runs import StoredRun
from core_ext.store.sequence_view import summary_of_progress
from core_ext.store.sequences import add_page, progress_of, runs_since_start
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.instrument import Halted, Heard, Instrument, Launched
from firmware_app.acquisition.logbook import Level
from firmware_app.sampler import messages as said
from firmware_app.sequence import schedule
from firmware_app.sequence.injector import Injector, ObstructedError
from firmware_app.sequence.journal import Journal
from firmware_app.sequence.judge import Judge

_LOOK_EVERY_S = 0.03
_RETRY_S = 1.0
# More than can begin in the time that a page takes to write.
_RUNS_LOOKED_BACK = 50

_log = logging.getLogger(__name__)


class Runner:
    """`on_end` is given the journal of a sequence that is complete, before anybody can see that."""

    def __init__(
        self, box: Box, instrument: Instrument, journal: Journal, on_end: Callable[[Journal], None]
    ) -> None:
        self._box, self._instrument, self._on_end = box, instrument, on_end
        self._station, self._stop = box.station, threading.Event()
        self._signals = -1
        self._take_up(journal)
        self._thread = threading.Thread(target=self._run, name="sequence", daemon=True)

    def _take_up(self, journal: Journal, due_ns: int | None = None) -> None:
        self._injector = Injector(self._box, self._instrument, journal, self._stop)
        self._judge = Judge(self._box, self._instrument, journal, self._stop)
        # By the sampler's clock, which nobody sets.
        self._due_ns = due_ns
        self._began_ns: int | None = self._station.now_ns
        self.journal, journal.on_change = journal, self._publish
        self._publish()

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._stop.set()
        self._thread.join()

    def _publish(self) -> None:
        progress = self.journal.progress
        summary = summary_of_progress(progress)
        with self._station.lock:
            self._instrument.sequence = summary

    def _run(self) -> None:
        failure = None
        while not (self._stop.is_set() or self.journal.progress.finished):
            try:
                is_busy, failure = self._turn(), None
            except Exception as error:  # Not even a bug of ours may end it in silence.
                # The load relay must not stay on for as long as this lasts.
                self._injector.drop()
                if str(error) != failure:
                    if not isinstance(error, PeakboxError):
                        _log.exception("A sequence is held up.")
                    self._log("alert", "sequence held up", f"The sequence is held up: {error}")
                failure = str(error)
                self._stop.wait(_RETRY_S)
            else:
                self._stop.wait(0 if is_busy else _LOOK_EVERY_S)
        self._injector.drop()

    def _turn(self) -> bool:
        """True if there may be more to do at once."""
        is_recording = self.listen()
        with self.journal.lock:
            self._injector.expect(self._signals)
        if is_recording:
            self._injector.note_run()
        if self._judge.work():
            return True
        with self.journal.lock:
            progress = self.journal.progress
            if progress.hold:
                self._injector.is_attended = True
            if progress.state == State.SCHEDULED:
                self._heed_schedule()
            step = None if is_recording or progress.unjudged else progress.next_step
            if step is None:
                self._injector.drop()
                if not (is_recording or progress.unjudged) and progress.is_spent:
                    self._finish()
                return False
        try:
            self._injector.work_on(step)
        except ObstructedError as error:
            self._obstructed(error, is_shutdown=step.role == SHUTDOWN)
        return False

    def listen(self) -> bool:
        """Enters what the instrument has done. True while it records."""
        instrument = self._instrument
        with self.journal.lock:
            while True:
                with self._station.lock:
                    if not instrument.heard:
                        self._signals = instrument.signals
                        return instrument.run is not None
                    news = instrument.heard[0]
                self._enter(news)
                with self._station.lock:
                    instrument.heard.popleft()

    def _enter(self, news: Heard) -> None:
        journal, progress = self.journal, self.journal.progress
        if isinstance(news, Halted):
            if not (progress.stopping and progress.stopping.is_abort):
                journal.add(ledger.Stopping("the instrument was aborted", is_abort=True))
        elif isinstance(news, Launched):
            self._enter_run(news)
        elif news.is_signal or progress.sequence.trigger == "autosampler":
            self._injector.forget()
            self._ask(f"{news.reason}.")
        else:
            self._injector.forget()

    def _enter_run(self, news: Launched) -> None:
        progress, injection = self.journal.progress, news.injection
        if news.run_id in progress.runs:
            return
        if injection is None or injection.sequence != progress.id:
            self._ask("An unexpected start signal came.", ledger.Injected(news.run_id, None))
        elif injection.step == progress.triggering or [injection.step] == progress.upcoming[:1]:
            self.journal.add(ledger.Injected(news.run_id, injection.step))
        else:
            text = f"{injection.step} was injected just as the sequence was changed."
            self._ask(text, ledger.Injected(news.run_id, injection.step))

    def _ask(self, reason: str, *events: ledger.Event) -> None:
        was_asking = isinstance(self.journal.progress.hold, ledger.Asked)
        self.journal.add(*events, ledger.Asked(reason))
        if not (was_asking or self.journal.progress.stopping):
            text = f"{reason} Runs get no names until somebody says which vial is next."
            self._log("alert", "sequence needs an answer", text)

    def recover(self) -> None:
        """After a restart, before the thread starts."""
        journal, progress = self.journal, self.journal.progress
        with self._box.store.reading() as db:
            unlisted = [
                Launched(run.id, run.injection())
                for run in _readable(db, runs_since_start(db, progress.id, _RUNS_LOOKED_BACK))
                if run.header.instrument == self._instrument.name
            ]
        for news in unlisted:
            self._enter_run(news)
        sequence, cause = progress.sequence, "The box was restarted."
        if progress.stopping:
            if progress.stopping.shut_down and not sequence.resume_after_restart:
                journal.add(structs.replace(progress.stopping, shut_down=False))
                self._log("alert", "no shutdown", f"{cause} The shutdown method was not run.")
        elif progress.triggering:
            self._ask(f"The box went down as it was injecting {progress.triggering}.")
        elif sequence.trigger == "autosampler":
            self._ask(f"{cause} The autosampler may have gone on meanwhile.")
        elif not (sequence.resume_after_restart or progress.hold):
            journal.add(ledger.Paused(cause))
            self._log("alert", "sequence paused", f"{cause} The sequence waits to be resumed.")
        elif not progress.hold:
            self._log("warning", "sequence goes on", f"{cause} The sequence goes on by itself.")
        self._began_ns = None

    def _obstructed(self, error: ObstructedError, *, is_shutdown: bool) -> None:
        with self.journal.lock:
            self.listen()
            progress = self.journal.progress
            if is_shutdown:
                self.journal.add(ledger.Stopping(f"the shutdown method could not be run: {error}"))
                self._log("alert", "no shutdown", f"The shutdown method could not be run: {error}.")
                return
            if progress.stopping:
                return
            reason, action = (
                f"The next injection could not be made: {error}.",
                action_on_obstruction(progress),
            )
            if action:
                self.journal.add(ending(progress, action, reason))
                self._log("alert", "not ready", f"{reason} The sequence is stopped.")
            elif error.is_in_doubt:
                self._ask(reason)
            else:
                self.journal.add(ledger.Paused(reason))
                self._log("alert", "not ready", f"{reason} The sequence is paused.")

    def _heed_schedule(self) -> None:
        progress, now_ns = self.journal.progress, self._station.now_ns
        repeat, due_at = progress.sequence.repeat, progress.due_at
        left_s = schedule.remaining_s(repeat, due_at, time.time()) if repeat and due_at else 0
        if repeat and repeat.every_min:
            self._due_ns = self._due_ns or now_ns + round(left_s * 1e9)
            left_s = (self._due_ns - now_ns) / 1e9
        if left_s <= 0:
            self.journal.add(ledger.Due(wall_time()))
            # From when it was due, so that the rounds do not creep.
            is_on_time = self._due_ns and repeat and -left_s < 60 * (repeat.every_min or 0)
            self._began_ns = self._due_ns if is_on_time else now_ns

    def _finish(self) -> None:
        journal, progress = self.journal, self.journal.progress
        stopping, repeat = progress.stopping, progress.sequence.repeat
        state = (
            State.ABORTED
            if stopping and stopping.is_abort
            else State.STOPPED
            if stopping
            else State.COMPLETE
        )
        finished = ledger.Finished(state.value, wall_time(), stopping.reason if stopping else "")
        if state == State.ABORTED and not self._instrument.standing.halted:
            self._box.abort(said.SYSTEM, self._instrument.name)
        if state == State.COMPLETE:
            self._on_end(journal)
        # An edit may have put the last round behind this one.
        is_last = not repeat or (repeat.rounds and progress.defined.round >= repeat.rounds)
        if state == State.COMPLETE and not is_last:
            self._next_round(finished)
            return
        # An autosampler that is stopped early may not have heard of it, so it stays recorded.
        if progress.sequence.trigger == "autosampler" and state == State.COMPLETE:
            self._box.order(self._instrument, said.Arm(None))
        journal.add(finished)
        self._log("info", f"sequence {state}", f"The sequence {progress.sequence.name} is {state}.")

    def _next_round(self, finished: ledger.Finished) -> None:
        progress, now, now_ns = self.journal.progress, time.time(), self._station.now_ns
        repeat, due_ns = progress.sequence.repeat, None
        assert repeat and progress.begun  # noqa: PT018
        if repeat.every_min:
            left_s = schedule.left_of_period_s(repeat, progress.begun.at, now)
            if self._began_ns is not None:
                left_s = max(0, 60 * repeat.every_min - (now_ns - self._began_ns) / 1e9)
            due, due_ns = now + left_s, now_ns + round(left_s * 1e9)
        else:
            due = schedule.next_time_of_day(repeat, now)
        methods = {name: progress.revisions(name) for name in progress.defined.methods}
        events = (
            structs.replace(progress.defined, methods=methods, round=progress.defined.round + 1),
            ledger.Begun(wall_time(), wall_time(due)),
        )
        next_id, loaded = str(uuid.uuid4()), []

        def load(db: Database) -> None:
            add_page(db, next_id, 1, events, said.SYSTEM, "its next round")
            loaded.append(progress_of(db, next_id))

        # Nobody is to see the instrument free in between.
        self.journal.on_change = lambda: None
        try:
            self.journal.add(finished, also=load)
        finally:
            self.journal.on_change = self._publish
        self._take_up(Journal(self._box.store, loaded[0]), due_ns)
        self._injector.is_attended = False

    def _log(self, level: Level, topic: str, text: str) -> None:
        self._box.logbook.add(level, topic, text, instrument=self._instrument.name)


def _readable(db: Database, run_ids: Iterable[str]) -> Iterator[StoredRun]:
    for run_id in run_ids:
        with suppress(StoreError):
            yield StoredRun(db, run_id)
