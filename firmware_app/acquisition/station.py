"""The thread that takes the sampler's reports and keeps the box's picture up to date.

It never waits for the disk, so the page stays live and fractions are cut while a card stalls.
"""

import itertools
import math
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from msgspec import structs

from core_ext.errors import StoreError
from core_ext.run import RunState
from core_ext.store.database import Store
from core_ext.store.logbook import latest_log
from firmware_app.acquisition.arming import Readiness, readiness_of, stored_readiness
from firmware_app.acquisition.instrument import Instrument, Services
from firmware_app.acquisition.logbook import LANE, Logbook
from firmware_app.acquisition.recovery import finish_run, recover, refresh_result
from firmware_app.acquisition.room import room_refusal
from firmware_app.acquisition.run_recorder import RunRecorder
from firmware_app.acquisition.scribe import Scribe
from firmware_app.acquisition.vitals import Vitals
from firmware_app.config import BoxConfig
from firmware_app.drivers.source import DeviceError
from firmware_app.host import Host
from firmware_app.sampler import messages as said
from firmware_app.sampler.link import HUNG_AFTER_S, SamplerLink

_FIRST_READING_S = 3.0
_OPENING_PATIENCE_S = 20.0
# Long enough for a hung sampler to be replaced.
_NO_SAMPLER_S = 3 * HUNG_AFTER_S
_DRAIN_PATIENCE_S = 60.0
# For what processing has added since.
_LAST_TRY_S = 3.0
_SHUT_DOWN = said.Ending(RunState.INTERRUPTED, "the box was shut down")
_DISK_FULL = said.Ending(RunState.INTERRUPTED, "the disk is full")


class Station:
    def __init__(
        self, store: Store, assignment: said.Assignment, host: Host, *, wait_for_devices: bool
    ) -> None:
        """Finish what a crash left, and open every device. Raises DeviceError if one is missing."""
        self.store, self._assignment = store, assignment
        self.config: BoxConfig = assignment.config
        # Guards the instruments and the fields below. It is never held while the disk is written.
        self.lock = threading.Condition()
        # Set when the thread has ended, which before `close` means that it has failed.
        self.halted = threading.Event()
        self.heard_at = time.monotonic()
        # By the sampler's clock, as of its last report.
        self.now_ns = 0
        self._tickets = itertools.count()
        self._asked: dict[int, tuple[said.Envelope, Future[str | None]]] = {}
        # The endings that have been ordered, by run, and when.
        self._endings: dict[str, tuple[said.Ending, float]] = {}
        self._closing = self._disk_was_troubled = False
        self._processor = ThreadPoolExecutor(1, "processor")
        self.scribe = Scribe(store)
        self.logbook = Logbook(store, self.scribe)
        self.vitals = Vitals(store.folder, host, self.scribe, self.logbook)
        try:
            self._unprocessed = recover(store, self.logbook)
            self._open(wait_for_devices)
        except BaseException:
            self._release_store()
            raise
        threading.Thread(target=self._run, name="station", daemon=True).start()

    def _open(self, wait_for_devices: bool) -> None:
        services = Services(self.config, self.scribe, self.logbook, self.vitals)
        methods = self._assignment.methods
        self.instruments = [
            Instrument(config, methods[number], services, partial(self._send, number))
            for number, config in enumerate(self.config.all_instruments)
        ]
        with self.store.reading() as db:
            kept = [stored_readiness(db, each.name) for each in self.instruments]
            has_run_before = any(latest_log(db, 1))
        self.sampler = SamplerLink(self._assigned(kept))
        try:
            self._await_first_readings(wait_for_devices)
        except BaseException:
            self.sampler.close()
            raise
        self.logbook.add("info", "box started", "The box started.")
        for instrument in self.instruments if has_run_before else ():
            instrument.warn_of_absence("the box")

    def _assigned(self, readiness: Sequence[Readiness]) -> said.Assignment:
        outsets = list(map(Instrument.resume, self.instruments, readiness))
        methods = [each.method for each in self.instruments]
        return structs.replace(self._assignment, methods=methods, outsets=outsets)

    def _await_first_readings(self, wait_for_devices: bool) -> None:
        """A device that opens but says nothing may only be warming up, so that is no error."""
        began = math.inf
        while not self.sampler.is_gone:
            if (report := self.sampler.receive(0.1)) is None:
                continue
            began = min(began, time.monotonic())
            self._take(report)
            for each in () if wait_for_devices else self.instruments:
                faults = [f"{part}: {fault}" for part, fault in each.standing.faults.items()] + [
                    f"channel {feed.config.name}: {feed.problem.text}"
                    for feed in each.feeds
                    if feed.problem and feed.problem.topic == "device fault"
                ]
                if faults:
                    raise DeviceError(faults[0])
            is_opening = any(each.standing.opening for each in self.instruments)
            is_silent = any(feed.value is None for each in self.instruments for feed in each.feeds)
            patience_s = _OPENING_PATIENCE_S if is_opening else _FIRST_READING_S * is_silent
            if time.monotonic() >= began + patience_s:
                return
        raise DeviceError("the sampler process does not start")

    def _send(self, number: int, order: said.Order) -> None:
        self.sampler.send(said.Envelope(number, order))

    def ask(self, instrument: Instrument, order: said.Order) -> Future[str | None]:
        """Under the lock. The answer is the conductor's refusal, or None once it has obeyed."""
        answer: Future[str | None] = Future()
        if self._closing:
            answer.set_result("the box is stopping")
            return answer
        if isinstance(order, said.End | said.Halt) and (run := instrument.open_run):
            self._endings.setdefault(run.id, (order.ending, time.monotonic()))
        ticket = next(self._tickets)
        envelope = said.Envelope(self.instruments.index(instrument), order, ticket)
        self._asked[ticket] = envelope, answer
        self.sampler.send(envelope)
        return answer

    def close(self) -> None:
        """Seal and process the runs in progress, then release the devices."""
        with self.lock:
            for instrument in self.instruments:
                instrument.permit(said.Permit(refusal="the box is stopping"))
            self._closing = True
        self.halted.wait()
        self.sampler.close()
        self.logbook.add("info", "box stopped", "The box stopped.")
        if lost := [lane for lane in self._release_store() if lane != LANE]:
            cause = self.scribe.failure or "the disk does not answer"
            raise StoreError(f"the end of run {lost[0]} is lost: {cause}")

    def _release_store(self) -> list[str]:
        self.scribe.drain(_DRAIN_PATIENCE_S)
        self._processor.shutdown()
        self.vitals.close()
        lost = self.scribe.drain(_LAST_TRY_S)
        self.scribe.close()
        return lost

    def _run(self) -> None:
        try:
            while self._turn():
                pass
        finally:
            self.halted.set()

    def _turn(self) -> bool:
        report = self.sampler.receive(0.1)
        with self.lock:
            if self.sampler.is_gone:
                self._replace_sampler()
            if report:
                self._take(report)
            for instrument in self.instruments:
                self._tend(instrument)
            self._retry_processing()
            is_recording = any(run.sealed is None for each in self.instruments for run in each.runs)
            return is_recording or not self._closing

    def _take(self, report: said.Report) -> None:
        self.heard_at, self.now_ns = time.monotonic(), report.now_ns
        for instrument, own in zip(self.instruments, report.instruments, strict=True):
            instrument.take(own, report.now_ns)
            for event in own.events:
                if isinstance(event, said.Answer):
                    self._asked.pop(event.ticket)[1].set_result(event.refusal)

    def _replace_sampler(self) -> None:
        """An order to make things safe must hold, even if the last sampler never heard it."""
        text = "The sampler process died or hung, and another was started."
        self.logbook.add("alert", "sampler restarted", text, recurring=True)
        readiness = [readiness_of(each.standing) for each in self.instruments]
        for ticket, (envelope, answer) in list(self._asked.items()):
            number, order = envelope.instrument, envelope.order
            if isinstance(order, said.Halt) or order == said.Arm(None):
                halted = isinstance(order, said.Halt) or readiness[number].halted
                readiness[number] = Readiness(None, halted)
            else:
                del self._asked[ticket]
                answer.set_exception(DeviceError("the sampler failed; try again"))
        self.sampler.restart(self._assigned(readiness))
        for envelope, _ in self._asked.values():
            self.sampler.send(envelope)
        for number, instrument in enumerate(self.instruments):
            instrument.warn_of_absence("the sampler")
            if (run := instrument.open_run) and run.id in self._endings:
                self._send(number, said.End(run.id, self._endings[run.id][0]))

    def _tend(self, instrument: Instrument) -> None:
        silent_s = time.monotonic() - self.heard_at
        if run := instrument.open_run:
            forced = _SHUT_DOWN if self._closing else _DISK_FULL if self.vitals.is_full else None
            if forced and run.id not in self._endings:
                self._endings[run.id] = forced, time.monotonic()
                self._send(self.instruments.index(instrument), said.End(run.id, forced))
            if silent_s > _NO_SAMPLER_S:
                self._end_unheard(instrument, run, silent_s)
        for run in instrument.runs:
            if run.sealed is None:
                run.save_if_due(hurry=silent_s > _NO_SAMPLER_S)
                if run.sealed:
                    self._endings.pop(run.id, None)
                    run.sealed.add_done_callback(partial(self._on_sealed, instrument, run))
        if not self._closing:
            instrument.permit(self._permit(instrument))

    def _end_unheard(self, instrument: Instrument, run: RunRecorder, silent_s: float) -> None:
        """With no sampler to say when a run ends, our own clock must do. The rest is a gap."""
        now_ns = self.now_ns + round(silent_s * 1e9)
        run.elapsed_s = run.time_s(now_ns)
        if run.id in self._endings:
            ending, asked_at = self._endings[run.id]
            end_ns = now_ns - round((time.monotonic() - asked_at) * 1e9)
            instrument.end(run, said.Ended(run.id, end_ns, ending))
        elif run.elapsed_s >= run.duration_s:
            instrument.end(run, said.Ended(run.id, now_ns, said.Ending(RunState.COMPLETE)))

    def _permit(self, instrument: Instrument) -> said.Permit:
        duration_s = readiness_of(instrument.standing).duration_s or instrument.method.duration_s
        refusal = room_refusal(self.vitals, instrument.run_bytes(duration_s))
        has_signal = any(feed.value is not None for feed in instrument.feeds)
        return said.Permit(has_signal and not refusal and not self.scribe.failure, refusal)

    def _retry_processing(self) -> None:
        """A result that could not be written is made again when the disk has recovered."""
        is_troubled = self.vitals.is_full or bool(self.scribe.failure)
        while self._disk_was_troubled and not is_troubled and self._unprocessed:
            self._processor.submit(self._finish, self._unprocessed.pop(0))
        self._disk_was_troubled = is_troubled

    def refresh_result(self, run_id: str, *, always: bool = False) -> Future[None]:
        """After any processing that is under way."""
        return self._processor.submit(
            refresh_result, self.store, run_id, self.logbook, always=always
        )

    def _finish(self, run_id: str) -> None:
        if not finish_run(self.store, run_id, self.logbook):
            with self.lock:
                self._unprocessed.append(run_id)

    def _on_sealed(self, instrument: Instrument, run: RunRecorder, _: Future[None]) -> None:
        self._processor.submit(self._process, instrument, run)

    def _process(self, instrument: Instrument, run: RunRecorder) -> None:
        self._finish(run.id)
        with self.lock:
            instrument.runs.remove(run)
            self.lock.notify_all()
