"""What people and programs can ask of the box. Each call checks, orders and awaits the outcome."""

import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

from msgspec import structs

from core_ext.errors import InputError, PeakboxError, StoreError
from core_ext.live_run import ThinnedTrace
from core_ext.method import Method
from core_ext.run import RunState
from core_ext.sample import TEXT_FIELDS, Sample
from core_ext.sequencing.progress import State
from core_ext.store.recording import revise_sample
from core_ext.store.runs import StoredRun
from core_ext.timetable import MAX_DURATION_S
from firmware_app.acquisition.instrument import Instrument
from firmware_app.acquisition.room import excess, room_refusal
from firmware_app.acquisition.run_recorder import RunRecorder
from firmware_app.acquisition.run_view import baseline_trace, live_plots
from firmware_app.acquisition.station import Station
from firmware_app.acquisition.status import Status, status_of
from firmware_app.acquisition.stored_plots import stored_plots
from firmware_app.drivers.source import DeviceError
from firmware_app.sampler import messages as said
from firmware_app.sampler.messages import Arming, Ending, RunRequest

_ANSWER_PATIENCE_S = 5.0
_DISK_PATIENCE_S = 5.0
_STOP_WAIT_S = 20.0

_View = TypeVar("_View")


class NotNowError(PeakboxError):
    """The request does not fit the box's state."""


class Box:
    """Safe to use from any thread."""

    def __init__(self, station: Station) -> None:
        self.station = station
        self.store, self.config, self.logbook = station.store, station.config, station.logbook
        self.note_sync = station.vitals.note_sync
        self._lock = station.lock
        # Held while an instrument is handed to a sequence, and while its method is exchanged.
        self._claim_lock, self.method_lock = threading.Lock(), threading.Lock()
        # What is wrong with each desk that it calls and with the broker, or None.
        self.links: dict[str, str | None] = {}

    def instrument(self, name: str | None = None) -> Instrument:
        instruments = self.station.instruments
        found = [each for each in instruments if name in (None, each.name)]
        if len(found) != 1:
            given = "" if name is None else f", not {name!r}"
            names = ", ".join(each.name for each in instruments)
            raise InputError(f"instrument: must be one of {names}{given}")
        return found[0]

    def status(self) -> Status:
        with self._lock:
            return status_of(self.station, dict(self.links))

    def start(self, request: RunRequest, instrument_name: str | None = None) -> str:
        """Start a run at once. Its header is on the disk on return, unless the disk is stalled."""
        instrument = self.instrument(instrument_name)
        self._check_fits(instrument, request.duration_s)
        run_id = str(uuid.uuid4())
        with self._by_hand(instrument):
            self.order(instrument, said.Start(run_id, request))
        if begun := self.view_unfinished(run_id, lambda run: run.begun):
            wait([begun], _DISK_PATIENCE_S)
        return run_id

    def arm(self, arming: Arming, instrument_name: str | None = None) -> None:
        """Record the next start signals. This replaces any earlier arming."""
        instrument, request = self.instrument(instrument_name), arming.request
        if not instrument.config.contacts.start_input:
            raise InputError(f"{instrument.name} cannot be armed: it has no contacts.start_input")
        self._check_fits(instrument, request.duration_s)
        with self._by_hand(instrument):
            self.order(instrument, said.Arm(arming))
        count = arming.injections or "any number"
        self._log(
            instrument,
            "armed",
            f"Armed for {request.sample.name}; injections: {count}.",
            request.actor,
        )

    def disarm(self, actor: str, instrument_name: str | None = None) -> None:
        instrument = self.instrument(instrument_name)
        with self._by_hand(instrument):
            self.order(instrument, said.Arm(None))
        self._log(instrument, "disarmed", "Disarmed.", actor)

    def extend(self, run_id: str, by_s: float, actor: str) -> None:
        instrument, run = self._in_progress(run_id)
        if run.duration_s + by_s > MAX_DURATION_S:
            raise InputError(f"by_s: a run lasts at most {MAX_DURATION_S // 86_400} days")
        _check_points(instrument, run.duration_s + by_s, "by_s")
        self._check_room(instrument, run.duration_s + by_s - run.elapsed_s)
        self.order(instrument, said.Extend(run_id, by_s, actor))

    def stop(self, run_id: str, actor: str) -> None:
        """End a run early, keeping its data, and wait for its result. An arming stays."""
        instrument, _ = self._in_progress(run_id)
        self._end(instrument, said.End(run_id, Ending(RunState.STOPPED, None, actor)))

    def abort(self, actor: str, instrument_name: str | None = None) -> None:
        """End any run, keeping its data; disarm; and hold the outputs safe."""
        instrument = self.instrument(instrument_name)
        self._end(instrument, said.Halt(Ending(RunState.STOPPED, "it was aborted", actor)))
        self._log(instrument, "aborted", "Aborted: disarmed, with the outputs held safe.", actor)

    def release(self, actor: str, instrument_name: str | None = None) -> None:
        instrument = self.instrument(instrument_name)
        self.order(instrument, said.Release())
        self._log(instrument, "released", "Released after an abort.", actor)

    def switch(self, output: str, state: str, actor: str, instrument_name: str | None) -> None:
        """Set a relay or start a valve's move, between runs."""
        instrument = self.instrument(instrument_name)
        config = instrument.config
        if valve := next((valve for valve in config.valves if valve.name == output), None):
            try:
                state = valve.position(state, "state")
            except ValueError as error:
                raise InputError(str(error)) from None
        elif all(relay.name != output for relay in config.relays):
            raise InputError(f"output: {instrument.name} has no relay or valve {output!r}")
        elif state not in ("on", "off"):
            raise InputError(f"state: a relay is 'on' or 'off', not {state!r}")
        if instrument.sequence and instrument.sequence.state in (State.RUNNING, State.STOPPING):
            raise NotNowError("a sequence is running; pause it first")
        self.order(instrument, said.Switch(output, state))
        self._log(instrument, "switched", f"{output} was sent to {state} by hand.", actor)

    def use_method(self, instrument: Instrument, method: Method) -> None:
        """For the runs to come. Raises NotNowError during a run or a counted series."""
        self.order(instrument, said.UseMethod(method))

    def edit_sample(
        self, run_id: str, changes: Mapping[str, object], reason: str, actor: str
    ) -> None:
        """Add a revision of a run's sample details, during the run or after it.

        A result whose amounts rest on them is made again.
        """

        def edited(sample: Sample) -> Sample | None:
            differences = [
                f"{field} from {getattr(sample, field)!r} to {value!r}"
                for field, value in changes.items()
                if getattr(sample, field) != value
            ]
            if not differences:
                return None
            text = f"Sample details changed: {', '.join(differences)}. Reason: {reason}"
            self.logbook.add("info", "sample edited", text, run_id=run_id, actor=actor)
            return structs.replace(sample, **changes)

        def edit_live(run: RunRecorder) -> list[Future[None]]:
            sample = edited(run.sample)
            return [run.revise_sample(sample, actor, reason) if sample else run.begun]

        if written := self.view_unfinished(run_id, edit_live):
            if wait(written, _DISK_PATIENCE_S).not_done:
                written[0].add_done_callback(lambda _: self.station.refresh_result(run_id))
                return
        else:
            self._edit_stored(run_id, edited, reason, actor)
        if set(changes) - set(TEXT_FIELDS):
            wait([self.station.refresh_result(run_id)], _DISK_PATIENCE_S)

    def _edit_stored(
        self, run_id: str, edited: Callable[[Sample], Sample | None], reason: str, actor: str
    ) -> None:
        with self.store.writing() as db:
            if sample := edited(StoredRun(db, run_id).sample() or Sample(name="")):
                revise_sample(db, run_id, sample, actor=actor, reason=reason)

    def add_note(self, text: str, actor: str, run_id: str | None = None) -> None:
        time_min = None
        if run_id is not None:
            self.require_run(run_id)
            time_min = self.view_unfinished(run_id, lambda run: run.elapsed_s / 60)
        written = self.logbook.add(
            "info", "note", text, run_id=run_id, time_min=time_min, actor=actor
        )
        wait([written] if written else [], _DISK_PATIENCE_S)

    def require_run(self, run_id: str) -> None:
        """Raises UnknownRunError."""
        if not self.view_unfinished(run_id, lambda _: True):
            with self.store.reading() as db:
                StoredRun(db, run_id)

    def view_unfinished(self, run_id: str, view: Callable[[RunRecorder], _View]) -> _View | None:
        """A view of a run that is being recorded or processed; None for any other."""
        with self._lock:
            runs = (run for each in self.station.instruments for run in each.runs)
            run = next((run for run in runs if run.id == run_id), None)
            return view(run) if run else None

    def traces(self, run_id: str, channel: str | None = None) -> list[ThinnedTrace]:
        """Of every channel, or of the one named."""
        plots = self.view_unfinished(run_id, live_plots) or stored_plots(
            self.store, run_id, channel
        )
        if not (wanted := [plot for plot in plots if channel in (None, plot.layout.name)]):
            raise InputError(f"channel: the run has no {channel!r}")
        return [plot.trace() for plot in wanted]

    def baselines(self, instrument_name: str | None = None) -> list[ThinnedTrace]:
        """The last minutes between runs."""
        instrument = self.instrument(instrument_name)
        with self._lock:
            return [baseline_trace(each.signal.name, each.monitor) for each in instrument.watches]

    @contextmanager
    def _by_hand(self, instrument: Instrument) -> Iterator[None]:
        with self._claim_lock:
            if instrument.runs_sequence:
                raise NotNowError(
                    "a sequence has the instrument; add a priority sample, or stop it"
                )
            yield

    @contextmanager
    def claiming(self, instrument: Instrument) -> Iterator[None]:
        """For a sequence that starts within the block. It ends the hold after an abort."""
        with self._claim_lock:
            with self._lock:
                if instrument.runs_sequence:
                    raise NotNowError("another sequence has the instrument")
                if instrument.run:
                    raise NotNowError("a run is in progress")
                if instrument.standing.arming and not instrument.standing.held:
                    raise NotNowError("the instrument is armed; disarm it first")
                instrument.heard.clear()
            self.order(instrument, said.Arm(None))
            self.order(instrument, said.Release())
            yield

    def _in_progress(self, run_id: str) -> tuple[Instrument, RunRecorder]:
        with self._lock:
            for instrument in self.station.instruments:
                if (run := instrument.open_run) and run.id == run_id:
                    return instrument, run
        self.require_run(run_id)
        raise NotNowError("that run is not in progress")

    def _check_fits(self, instrument: Instrument, duration_s: float) -> None:
        _check_points(instrument, duration_s, "duration_s")
        self._check_room(instrument, duration_s)
        if failure := self.station.scribe.failure:
            raise StoreError(f"no run can start while the store fails: {failure}")

    def _check_room(self, instrument: Instrument, duration_s: float) -> None:
        if refusal := room_refusal(self.station.vitals, instrument.run_bytes(duration_s)):
            raise NotNowError(refusal)

    def order(self, instrument: Instrument, order: said.Order) -> None:
        """Raises NotNowError if it is refused, and DeviceError if there is no answer."""
        with self._lock:
            answer = self.station.ask(instrument, order)
        _await(answer, _ANSWER_PATIENCE_S)

    def _end(self, instrument: Instrument, order: said.End | said.Halt) -> None:
        """The station sees to it that the run ends, even if the sampler fails meanwhile."""
        with self._lock:
            run = instrument.open_run
            answer = self.station.ask(instrument, order)
            self._lock.wait_for(lambda: run not in instrument.runs, _STOP_WAIT_S)
        if isinstance(order, said.Halt):
            _await(answer, _STOP_WAIT_S if run is None else _ANSWER_PATIENCE_S)

    def _log(self, instrument: Instrument, topic: str, text: str, actor: str) -> None:
        with self._lock:
            instrument.log("info", topic, text, actor=actor)


def _await(answer: Future[str | None], patience_s: float) -> None:
    try:
        refusal = answer.result(patience_s)
    except TimeoutError:
        raise DeviceError("the sampler does not answer") from None
    if refusal:
        raise NotNowError(refusal)


def _check_points(instrument: Instrument, duration_s: float, field: str) -> None:
    if too_much := excess(instrument.config, instrument.rates_hz, duration_s):
        raise InputError(f"{field}: {too_much}")
