"""What people can ask of a box's sequences."""

import threading
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import InputError, ListedError, PeakboxError, StoreError
from core_ext.sequence import Row, Sequence
from core_ext.sequence_source import SequenceSource
from core_ext.sequence_step import PRIORITY, SHUTDOWN, Injection, Step
from core_ext.sequencing import ledger
from core_ext.sequencing.checks import Checked, as_table, checked
from core_ext.sequencing.planning import plan, sample_of
from core_ext.sequencing.progress import Progress, State
from core_ext.store import sequences
from core_ext.store.audit import Kind, latest_id, wall_time
from core_ext.store.sequence_view import SequenceView, view_of
from firmware_app.acquisition.box import Box, NotNowError
from firmware_app.acquisition.instrument import Instrument
from firmware_app.acquisition.room import room_refusal
from firmware_app.acquisition.station import Station
from firmware_app.sampler import messages as said
from firmware_app.sequence import schedule
from firmware_app.sequence.fitting import Estimate, Fitter, estimate
from firmware_app.sequence.journal import Journal, defined
from firmware_app.sequence.keeping import keep_calibration
from firmware_app.sequence.runner import Runner

MAX_LOADED = 20
_TELL_THE_AUTOSAMPLER = "The order of the vials was changed. The autosampler must be set to that."


class Sequencer:
    """Safe to use from any thread. An instrument runs one sequence at a time."""

    def __init__(self, box: Box) -> None:
        self._box, self._store = box, box.store
        self._lock = threading.RLock()
        self._runners: dict[str, Runner] = {}
        with self._store.reading() as db:
            unfinished = sequences.unfinished_ids(db)
        for sequence_id in unfinished:
            try:
                self._recover(sequence_id)
            except PeakboxError as error:
                text = f"Sequence {sequence_id[:8]} cannot go on: {error}"
                box.logbook.add("alert", "sequence lost", text)
                with suppress(StoreError), self._store.writing() as db:
                    sequences.mark_end(db, sequence_id, said.SYSTEM, "it cannot go on")

    def _recover(self, sequence_id: str) -> None:
        with self._store.reading() as db:
            journal = Journal(self._store, progress := sequences.progress_of(db, sequence_id))
        if progress.begun:
            instrument = self._box.instrument(progress.defined.instrument)
            (runner := self._runner_for(instrument, journal)).recover()
            runner.start()
            self._runners[instrument.name] = runner

    def _runner_for(self, instrument: Instrument, journal: Journal) -> Runner:
        return Runner(
            self._box,
            instrument,
            journal,
            lambda done: keep_calibration(self._box, instrument, done),
        )

    def close(self) -> None:
        for runner in list(self._runners.values()):
            runner.close()

    def fitter(self, instrument_name: str | None) -> Fitter:
        instrument = self._box.instrument(instrument_name)
        return Fitter(self._box.config, instrument.config, instrument.method)

    def preview(self, source: SequenceSource, instrument_name: str | None) -> Estimate:
        fitter = self.fitter(instrument_name)
        return estimate(checked(source, fitter.surroundings()), fitter)

    def load(
        self, source: SequenceSource, instrument_name: str | None, actor: str, sequence_id: str = ""
    ) -> str:
        """It waits to be started. Loading the same id again does nothing."""
        fitter, sequence_id = self.fitter(instrument_name), sequence_id or str(uuid.uuid4())
        sequence = checked(source, fitter.surroundings()).sequence
        with self._lock, self._store.writing() as db:
            if latest_id(db, Kind.SEQUENCE, sequence_id):
                return sequence_id
            if len(sequences.unfinished_ids(db)) >= MAX_LOADED:
                raise InputError(f"the box holds {MAX_LOADED} sequences already; discard one")
            event = defined(db, sequence, self._box.config.name, fitter.instrument.name, actor)
            sequences.add_page(db, sequence_id, 1, [event], actor, "loaded")
        return sequence_id

    def view(self, sequence_id: str) -> SequenceView:
        with self._store.reading() as db:
            return view_of(db, sequences.progress_of(db, sequence_id))

    @contextmanager
    def _open(self, sequence_id: str, revision: int | None = None) -> Iterator[Journal]:
        """Up to date and locked. With `revision`, only if nothing has happened since that."""
        with self._lock:
            runner = next(
                (r for r in self._runners.values() if r.journal.progress.id == sequence_id), None
            )
            if runner:
                journal = runner.journal
            else:
                with self._store.reading() as db:
                    journal = Journal(self._store, sequences.progress_of(db, sequence_id))
            with journal.lock:
                if journal.progress.finished or (journal.progress.begun and not runner):
                    raise NotNowError("that sequence has ended")
                if runner:
                    runner.listen()
                if revision not in (None, journal.progress.pages):
                    raise NotNowError("the sequence has moved on; look at it again")
                yield journal

    def _record(
        self, journal: Journal, actor: str, text: str, *events: ledger.Event, **more: Any
    ) -> None:
        journal.add(*events, actor=actor, reason=text, **more)
        progress = journal.progress
        self._box.logbook.add(
            "info",
            "sequence",
            f"{progress.sequence.name}: {text}.",
            instrument=progress.defined.instrument,
            actor=actor,
        )

    def start(self, sequence_id: str, actor: str) -> None:
        with self._open(sequence_id) as journal:
            progress = _in_state(journal, "started", State.LOADED)
            instrument = self._box.instrument(progress.defined.instrument)
            fitter = self.fitter(instrument.name)
            # The wiring, or the instrument's own method, may have changed since it was loaded.
            sequence = self._checked(journal, as_table(progress.sequence), refresh=True).sequence
            needed = estimate(Checked(sequence, []), fitter).disk_bytes or 0
            if refusal := room_refusal(self._box.station.vitals, needed):
                raise NotNowError(refusal.replace("the run", "the sequence"))
            repeat, now = sequence.repeat, time.time()
            due_at = (
                wall_time(schedule.next_time_of_day(repeat, now)) if repeat and repeat.at else None
            )
            with self._box.claiming(instrument):
                event = self._redefined(journal, sequence, actor, refresh=True)
                self._record(journal, actor, "started", event, ledger.Begun(wall_time(), due_at))
                if earlier := self._runners.get(instrument.name):
                    earlier.close()
                runner = self._runners[instrument.name] = self._runner_for(instrument, journal)
            runner.start()

    def pause(self, sequence_id: str, actor: str) -> None:
        """A run in progress goes on to its end."""
        with self._open(sequence_id) as journal:
            _in_state(journal, "paused", State.RUNNING, State.SCHEDULED)
            self._record(journal, actor, "paused", ledger.Paused(f"Paused by {actor}."))

    def resume(self, sequence_id: str, actor: str) -> None:
        with self._open(sequence_id) as journal:
            _in_state(journal, "resumed", State.PAUSED)
            self._record(journal, actor, "resumed", ledger.Resumed())

    def stop(self, sequence_id: str, actor: str) -> None:
        """After the run in progress. One that has not been started is discarded."""
        with self._open(sequence_id) as journal:
            if journal.progress.begun is None:
                finished = ledger.Finished(
                    State.STOPPED.value, wall_time(), f"Discarded by {actor}."
                )
                self._record(journal, actor, "discarded", finished)
            elif not journal.progress.stopping:
                shut_down = journal.progress.sequence.shutdown_at_end
                self._record(
                    journal, actor, "stopped", ledger.Stopping(f"Stopped by {actor}.", shut_down)
                )

    def abort(self, sequence_id: str, actor: str) -> None:
        """The outputs are made safe first, whatever the disk does."""
        for name, runner in list(self._runners.items()):
            if runner.journal.progress.id == sequence_id and not runner.journal.progress.finished:
                self._box.abort(actor, name)
                return
        with self._open(sequence_id):
            raise NotNowError("that sequence has not been started")

    def skip(self, sequence_id: str, actor: str, revision: int | None = None) -> None:
        with self._open(sequence_id, revision) as journal:
            progress = _in_state(
                journal, "skipped in", State.RUNNING, State.PAUSED, State.SCHEDULED
            )
            if not (upcoming := progress.upcoming):
                raise NotNowError("there is no injection left to skip")
            event = ledger.Skipped(upcoming[0], f"skipped by {actor}")
            self._record(journal, actor, f"{upcoming[0]} skipped", event, *_reordering(progress))

    def reinject(self, sequence_id: str, actor: str, revision: int | None = None) -> None:
        """The latest injection, once more."""
        with self._open(sequence_id, revision) as journal:
            progress = _in_state(journal, "added to", State.RUNNING, State.PAUSED, State.ASKING)
            _refuse_if_ending(progress)
            steps = [d.step for d in progress.runs.values() if d.step and d.step.role != SHUTDOWN]
            if not steps:
                raise NotNowError("nothing has been injected yet")
            step = structs.replace(steps[-1], attempt=steps[-1].attempt + 1)
            again = [step]
            if step.batch and step.batch not in progress.open_batches:
                # One of a finished set would calibrate, or test, by itself.
                latest = {each.place: each for each in steps if each.batch == step.batch}
                again = [
                    structs.replace(each, attempt=each.attempt + 1) for each in latest.values()
                ]
            if again[0] in progress.upcoming:
                raise NotNowError("its reinjection is planned already")
            text = f"{step if len(again) == 1 else 'the last set'} is to be injected again"
            self._record(
                journal, actor, text, ledger.Inserted(tuple(again)), *_reordering(progress)
            )

    def add_priority(self, sequence_id: str, row: dict[str, Any], actor: str) -> None:
        """It is injected next, or once the set of standards in progress is complete."""
        with self._open(sequence_id) as journal:
            progress = _in_state(journal, "added to", State.RUNNING, State.PAUSED, State.SCHEDULED)
            _refuse_if_ending(progress)
            table = as_table(progress.sequence)
            if not {"method"} & row.keys() and (following := progress.upcoming or progress.steps):
                row = row | {"method": following[0].method}
            places = [f"row {n}" for n in range(1, len(table["rows"]) + 1)]
            source = SequenceSource(
                table=table | {"rows": [*table["rows"], row]},
                places=[*places, "the priority sample"],
            )
            whole = self._checked(journal, source).sequence
            added: Row = whole.rows[-1]
            if added.type == "standard" or added.rules:
                raise InputError("a priority sample is no standard, and has no rules of its own")
            step = Step(
                sample=sample_of(whole, added), method=whole.method_name(added), role=PRIORITY
            )
            steps = tuple(structs.replace(step, injection=n + 1) for n in range(added.injections))
            event = self._redefined(journal, structs.replace(whole, rows=whole.rows[:-1]), actor)
            text = f"{step} is a priority sample"
            self._record(
                journal, actor, text, event, ledger.Inserted(steps), *_reordering(progress)
            )

    def edit(
        self,
        sequence_id: str,
        table: dict[str, Any],
        actor: str,
        reason: str,
        edition: int | None = None,
    ) -> None:
        """All that has been reached must stay as it is."""
        with self._open(sequence_id) as journal:
            progress = journal.progress
            _refuse_if_ending(progress)
            if edition not in (None, progress.edition):
                raise NotNowError("somebody has edited the sequence meanwhile; open it again")
            sequence = self._checked(journal, table).sequence
            before, after = progress.steps, plan(sequence)
            if progress.begun and sequence.trigger != progress.sequence.trigger:
                raise InputError("trigger: it cannot be changed once the sequence has started")
            for number, step in enumerate(before[: progress.reached]):
                if after[number : number + 1] != [step]:
                    raise ListedError(
                        [f"row {step.row}: {step} has been reached, so it and its place must stay"]
                    )
            order = [
                [step.sample.vial or step.sample.name for step in each] for each in (before, after)
            ]
            is_moved = progress.begun and order[1][: len(before)] != order[0]
            event = self._redefined(journal, sequence, actor)
            self._record(
                journal, actor, f"edited: {reason}", event, *_reordering(progress) * bool(is_moved)
            )

    def confirm(
        self, sequence_id: str, revision: int, next_number: int, runs: Mapping[str, int], actor: str
    ) -> None:
        """Numbers count the injections to come from 1. Those before the next are `runs` or lost."""
        with self._open(sequence_id, revision) as journal:
            progress = _in_state(journal, "answered", State.ASKING)
            upcoming, by_number = progress.upcoming, {number: run for run, number in runs.items()}
            if not 1 <= next_number <= len(upcoming) + 1:
                raise InputError(f"next: give 1 to {len(upcoming)}, or one more if none is left")
            if strange := [run_id for run_id in runs if run_id not in progress.strays]:
                raise InputError(f"runs: {strange[0][:40]} is not one of the unidentified runs")
            if len(by_number) < len(runs) or not all(0 < n < next_number for n in by_number):
                raise InputError("runs: each needs an injection of its own, before the next one")
            events: list[ledger.Event] = []
            named: dict[str, Step] = {}
            for number, step in enumerate(upcoming[: next_number - 1], 1):
                if run_id := by_number.get(number):
                    named[run_id] = step
                    events.append(ledger.Injected(run_id, step))
                    self._box.edit_sample(run_id, structs.asdict(step.sample), "identified", actor)
                else:
                    events.append(ledger.Skipped(step, f"not recorded, as {actor} confirmed"))

            def link(db: Database) -> None:
                for run_id, step in named.items():
                    sequences.add_injection(db, run_id, Injection(sequence_id, step), actor)

            following = upcoming[next_number - 1 : next_number]
            text = f"{following[0]} is next" if following else "no injection is left"
            self._record(journal, actor, text, *events, ledger.Resumed(), also=link)

    def _checked(
        self, journal: Journal, given: dict[str, Any] | SequenceSource, *, refresh: bool = False
    ) -> Checked:
        """With the methods that it has. `refresh` takes the instrument's own as it is now."""
        progress = journal.progress
        own = {name for name in progress.defined.methods if name or not refresh}
        around = self.fitter(progress.defined.instrument).surroundings(
            lambda name: journal.method(name) if name in own else None
        )
        source = given if isinstance(given, SequenceSource) else SequenceSource(table=given)
        if any(key.lower() == "methods" for key in source.table):
            raise InputError("methods: a sequence keeps those that it has; give another name")
        return checked(source, around)

    def _redefined(
        self, journal: Journal, sequence: Sequence, actor: str, *, refresh: bool = False
    ) -> ledger.Defined:
        earlier = journal.progress.defined
        kept = {name: each for name, each in earlier.methods.items() if name or not refresh}
        with self._store.writing() as db:
            event = defined(db, sequence, earlier.box, earlier.instrument, actor, list(kept))
        return structs.replace(event, methods=kept | event.methods, round=earlier.round)


def _in_state(journal: Journal, verb: str, *states: State) -> Progress:
    if (state := journal.progress.state) not in states:
        waits = "; say which vial is next first" * (state == State.ASKING)
        raise NotNowError(f"a sequence that is {state} cannot be {verb}{waits}")
    return journal.progress


def _refuse_if_ending(progress: Progress) -> None:
    if progress.stopping:
        raise NotNowError("that sequence is stopping")
    if progress.is_shut_down:
        raise NotNowError("that sequence has shut the instrument down")


def _reordering(progress: Progress) -> list[ledger.Event]:
    """An outside autosampler follows its own list."""
    return [ledger.Asked(_TELL_THE_AUTOSAMPLER)] * (progress.sequence.trigger == "autosampler")


class SequencingBox(Box):
    """A box with its sequencer, which is to be closed before its station."""

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self.sequencer = Sequencer(self)
