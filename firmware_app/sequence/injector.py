"""Brings about a sequence's next injection: by inviting an autosampler, or by the box's outputs."""

import threading
import uuid
from collections.abc import Generator, Iterator

import msgspec

from core_ext.errors import PeakboxError
from core_ext.method import Revisions
from core_ext.sequence_step import SHUTDOWN, Injection, Step
from core_ext.sequencing import ledger
from firmware_app.acquisition.box import Box, NotNowError
from firmware_app.acquisition.instrument import Instrument, Prepared
from firmware_app.sampler import messages as said
from firmware_app.sequence.journal import Journal
from firmware_app.sequence.programs import failure_of

_USUAL_TIMEOUT_S = 600.0
# An autosampler that has been silent for longer than this and a whole run may have injected.
_SHORTEST_SILENCE_S = 300.0


class ObstructedError(PeakboxError):
    """The next injection cannot be made."""

    def __init__(self, text: str, *, is_in_doubt: bool = False) -> None:
        super().__init__(text)
        # Whether a vial may have been used all the same.
        self.is_in_doubt = is_in_doubt


class Injector:
    """For the runner's thread only."""

    def __init__(
        self, box: Box, instrument: Instrument, journal: Journal, stop: threading.Event
    ) -> None:
        self._box, self._instrument, self._journal, self._stop = box, instrument, journal, stop
        self._station = box.station
        self._work: Generator[None] | None = None
        self._work_is_for: object = None
        self._invited: Step | None = None
        self._expected: said.Expect | None = None
        self._requests: dict[tuple[Revisions, bytes | None], said.RunRequest] = {}
        self._ended_ns: int | None = None
        # A person has just been here, and the first injection may take as long as they do.
        self.is_attended = True

    def note_run(self) -> None:
        """Call for as long as a run is going."""
        self._ended_ns, self.is_attended = self._station.now_ns, False

    def work_on(self, step: Step) -> None:
        """Does what can be done now. Raises ObstructedError."""
        if (key := (step, len(self._journal.progress.history))) != self._work_is_for:
            self.drop()
            self._work, self._work_is_for = self._injecting(step), key
        assert self._work is not None
        try:
            next(self._work, None)
        except BaseException:
            self.drop()
            raise

    def drop(self) -> None:
        work, self._work, self._work_is_for, self._invited = self._work, None, None, None
        if work:
            work.close()

    def expect(self, signals: int) -> None:
        """Tells the sampler whose the next start signal is. `signals` are those accounted for."""
        progress = self._journal.progress
        if progress.sequence.trigger != "autosampler":
            return
        step = next(iter(progress.upcoming), None)
        is_due = step is not None and step == progress.next_step
        method = step.method if step else progress.steps[-1].method
        expected = said.Expect(
            stray=self._request(method, None),
            named=self._request(method, step) if is_due else None,
            signals=signals,
            invite=is_due and step == self._invited,
        )
        if expected != self._expected:
            self._box.order(self._instrument, expected)
            self._expected = expected

    def forget(self) -> None:
        """A new sampler knows nothing of what the last one was told."""
        self._expected = None
        self.drop()

    def _request(self, method_name: str, step: Step | None) -> said.RunRequest:
        progress, method = self._journal.progress, self._journal.method(method_name)
        key = progress.revisions(method_name), msgspec.json.encode(step) if step else None
        if key not in self._requests:
            with self._station.lock:
                injection = Injection(progress.id, step) if step else None
                token = self._instrument.prepare(Prepared(method, injection))
            cueing = said.Cueing(token, method.timetable, not (step and step.role == SHUTDOWN))
            sample = step.sample if step else said.UNIDENTIFIED
            # Only the latest of each kind, whose token the instrument is sure to have kept.
            self._requests = {
                k: v for k, v in self._requests.items() if (k[1] is None) != (step is None)
            }
            self._requests[key] = said.RunRequest(sample, method.duration_s, said.SYSTEM, cueing)
        return self._requests[key]

    def _injecting(self, step: Step) -> Generator[None]:
        sequence = self._journal.progress.sequence
        if step.role == SHUTDOWN:
            self._start(step)
            return
        if self._ended_ns is not None:
            yield from self._until(self._ended_ns + round(sequence.wait_s * 1e9))
        yield from self._fit(sequence.ready_timeout_s or _USUAL_TIMEOUT_S)
        if command := self._box.config.programs.before_run:
            facts = {"event": "before_run", "sequence": sequence.name, "sample": step.sample}
            limit_s = self._box.config.programs.time_limit_s
            if failure := failure_of(
                command, facts | {"instrument": self._instrument.name}, limit_s, self._stop
            ):
                raise ObstructedError(failure)
            # It took time, in which anything may have changed.
            yield
        if sequence.trigger == "autosampler":
            yield from self._inviting(step)
        else:
            yield from self._loading(step)
            self._start(step)

    def _until(self, time_ns: int) -> Iterator[None]:
        while self._station.now_ns < time_ns:
            yield

    def _fit(self, timeout_s: float, valve: tuple[str, str] | None = None) -> Iterator[None]:
        began_ns = self._station.now_ns
        while hindrance := self._hindrance(valve):
            if self._station.now_ns - began_ns > timeout_s * 1e9:
                raise ObstructedError(f"it was not ready within {timeout_s:g} s: {hindrance}")
            yield

    def _hindrance(self, valve: tuple[str, str] | None) -> str | None:
        with self._station.lock:
            if valve and self._instrument.standing.outputs.get(valve[0]) != valve[1]:
                return f"{valve[0]} is not at {valve[1]}"
            return self._instrument.hindrance

    def _inviting(self, step: Step) -> Iterator[None]:
        timeout_s = self._journal.progress.sequence.ready_timeout_s
        if timeout_s is None and not self.is_attended:
            timeout_s = max(self._journal.method(step.method).duration_s, _SHORTEST_SILENCE_S)
        self._invited, began_ns = step, self._station.now_ns
        while timeout_s is None or self._station.now_ns - began_ns <= timeout_s * 1e9:
            yield
        raise ObstructedError(f"no start signal came within {timeout_s:g} s", is_in_doubt=True)

    def _loading(self, step: Step) -> Iterator[None]:
        sequence, place = self._journal.progress.sequence, None
        timeout_s = sequence.ready_timeout_s or _USUAL_TIMEOUT_S
        for valve in self._instrument.config.valves:
            if valve.name == sequence.vial_valve:
                place = valve.name, valve.position(step.sample.vial)
                self._order(said.Switch(*place))
                yield from self._fit(timeout_s, place)
        try:
            if sequence.load_relay:
                self._order(said.Switch(sequence.load_relay, "on"))
            began_ns = self._station.now_ns
            while self._station.now_ns < began_ns + sequence.load_s * 1e9:
                if hindrance := self._hindrance(place):
                    raise ObstructedError(f"loading was broken off: {hindrance}")
                yield
        finally:
            if sequence.load_relay:
                off = said.Switch(sequence.load_relay, "off", ends_loading=True)
                with self._station.lock:
                    self._station.ask(self._instrument, off)
        if hindrance := self._hindrance(place):
            raise ObstructedError(hindrance)

    def _order(self, order: said.Order) -> None:
        try:
            self._box.order(self._instrument, order)
        except PeakboxError as error:
            raise ObstructedError(str(error)) from None

    def _start(self, step: Step) -> None:
        journal, progress = self._journal, self._journal.progress
        with journal.lock:
            if progress.next_step != step:
                self._work_is_for = None
                return
            request = self._request(step.method, step)
            journal.add(ledger.Triggering(step))
            try:
                self._box.order(self._instrument, said.Start(str(uuid.uuid4()), request))
            except NotNowError as error:
                journal.add(ledger.Triggering(None))
                raise ObstructedError(str(error)) from None
            except PeakboxError as error:
                raise ObstructedError(str(error), is_in_doubt=True) from None
