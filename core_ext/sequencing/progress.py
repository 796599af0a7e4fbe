"""Where a sequence stands, worked out from its events in the same way on a box and at a desk."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum

from msgspec import Struct, structs

from core_ext.method import Method, Revisions
from core_ext.sequence_step import PRIORITY, SHUTDOWN, Step
from core_ext.sequencing import ledger
from core_ext.sequencing.planning import UNCOUNTED, plan, shutdown_step

AWAITS_BRACKET = "the standards that close its bracket have not run"
AWAITS_STANDARDS = "its set of standards is not complete"


class State(StrEnum):
    LOADED = "loaded"
    SCHEDULED = "scheduled"
    RUNNING = "running"
    PAUSED = "paused"
    ASKING = "asking"
    STOPPING = "stopping"
    COMPLETE = "complete"
    STOPPED = "stopped"
    ABORTED = "aborted"


ENDED_STATES = (State.COMPLETE, State.STOPPED, State.ABORTED)


class Basis(Struct, frozen=True):
    """What a run's result is to be made with."""

    revisions: Revisions
    provisional: str = ""


class Done(Struct):
    """With no run it was skipped, and with no step it is unidentified."""

    step: Step | None
    run_id: str | None
    note: str = ""
    judged: ledger.Judged | None = None
    basis: Basis | None = None
    is_superseded: bool = False


class Progress:
    """`methods` has every method that an event names, without its calibration."""

    def __init__(self, sequence_id: str, methods: dict[str, Method]) -> None:
        self.id, self.pages, self.methods = sequence_id, 0, methods
        self.history: list[Done] = []
        self.runs: dict[str, Done] = {}
        self.steps: list[Step] = []
        # The next step of the plan, and the first that has never been reached.
        self.cursor = self.reached = 0
        self._inserted: list[Step] = []
        # By method: the calibration that its standards have made.
        self.calibrations: dict[str, str] = {}
        self.open_batches: dict[int, list[Done]] = {}
        self.closed: list[tuple[Step, ledger.Closed]] = []
        self.jumps = Counter[str]()
        self.begun: ledger.Begun | None = None
        self.due_at: str | None = None
        self.hold: ledger.Paused | ledger.Asked | None = None
        self.triggering: Step | None = None
        self.stopping: ledger.Stopping | None = None
        self.finished: ledger.Finished | None = None
        # The unidentified runs that the open question is about.
        self.strays: list[str] = []

    @property
    def state(self) -> str:
        if self.finished:
            return self.finished.state
        if self.stopping:
            return State.STOPPING
        if self.hold:
            return State.ASKING if isinstance(self.hold, ledger.Asked) else State.PAUSED
        return State.LOADED if not self.begun else State.SCHEDULED if self.due_at else State.RUNNING

    @property
    def reason(self) -> str:
        cause = self.finished or self.stopping or self.hold
        return cause.reason if cause else ""

    @property
    def upcoming(self) -> list[Step]:
        """A priority sample does not part a set of standards, or a suitability test."""
        repeats = [step for step in self._inserted if step.role != PRIORITY]
        urgent = [step for step in self._inserted if step.role == PRIORITY]
        rest = self.steps[self.cursor :]
        if not (urgent and self.open_batches):
            return repeats + urgent + rest
        within = max((n for n, s in enumerate(rest, 1) if s.batch in self.open_batches), default=0)
        return repeats + rest[:within] + urgent + rest[within:]

    @property
    def unjudged(self) -> list[Done]:
        return [done for done in self.runs.values() if done.step and not done.judged]

    @property
    def next_step(self) -> Step | None:
        """What is to be injected now, once the runs before it are judged."""
        state, upcoming = self.state, self.upcoming
        if state == State.SCHEDULED:
            return next((step for step in upcoming[:1] if step.role == PRIORITY), None)
        if state == State.RUNNING and upcoming:
            return upcoming[0]
        if self.stopping:
            is_wanted = self.stopping.shut_down and not self.stopping.is_abort
        else:
            is_wanted = state == State.RUNNING and self.sequence.shutdown_at_end
        has_run = any(done.step and done.step.role == SHUTDOWN for done in self.history[-20:])
        return (
            shutdown_step(self.sequence)
            if is_wanted and not has_run and not self.finished
            else None
        )

    @property
    def is_spent(self) -> bool:
        return self.state in (State.RUNNING, State.STOPPING) and self.next_step is None

    def complete_batch(self) -> int | None:
        """The earliest open one, if all of it has been run and judged."""
        for batch, members in self.open_batches.items():
            is_judged = all(done.judged or not done.run_id for done in members)
            return batch if is_judged and all(s.batch != batch for s in self.upcoming) else None
        return None

    def revisions(self, method: str) -> Revisions:
        own = self.defined.methods[method]
        return Revisions(own.method, self.calibrations.get(method, own.calibration))

    def basis_of(self, run_id: str, step: Step) -> Basis:
        """Fixed once the run is judged, until a set of standards changes it."""
        if (done := self.runs.get(run_id)) and done.basis:
            return done.basis
        if step.update:
            return Basis(self.revisions(step.method), AWAITS_STANDARDS)
        return Basis(self.revisions(step.method), AWAITS_BRACKET * self._is_bracketed(run_id, step))

    def _is_bracketed(self, run_id: str, step: Step) -> bool:
        if step.sample.type in UNCOUNTED:
            return False
        latest = next(
            (s for s, _ in reversed(self.closed) if s.update and s.method == step.method), None
        )
        later = [done.step for done in self.unjudged if done.run_id != run_id] + self.upcoming
        return bool(latest and latest.update == "bracket") and any(
            each and (each.method, each.update) == (step.method, "bracket") for each in later
        )

    def awaiting_bracket(self, method: str) -> list[Done]:
        return [
            done
            for done in self.runs.values()
            if done.basis and done.basis.provisional == AWAITS_BRACKET
            if done.step and done.step.method == method
        ]

    def take(self, events: Iterable[ledger.Event]) -> None:
        """One page."""
        self.pages += 1
        for event in events:
            self._take(event)

    def _take(self, event: ledger.Event) -> None:
        match event:
            case ledger.Defined():
                methods = {name: self.methods[each.method] for name, each in event.methods.items()}
                self.defined, self.sequence = (
                    event,
                    structs.replace(event.sequence, methods=methods),
                )
                self.steps = plan(self.sequence)
            case ledger.Begun():
                self.begun, self.due_at = event, event.due_at
            case ledger.Due(at):
                self.begun, self.due_at = ledger.Begun(at), None
            case ledger.Paused() | ledger.Asked():
                # A pause is no answer to a question.
                if not isinstance(self.hold, ledger.Asked):
                    self.hold = event
            case ledger.Resumed():
                self.hold, self.triggering, self.strays = None, None, []
            case ledger.Triggering(step):
                self.triggering = step
            case ledger.Injected(run_id, step):
                self._inject(run_id, step)
            case ledger.Skipped(step, reason):
                self.history.append(done := Done(step, None, reason))
                self._consume(done, step)
            case ledger.Inserted(steps):
                self._inserted += steps
            case ledger.Jumped(row, rule):
                self._jump(row, rule)
            case ledger.Judged(run_id):
                done = self.runs[run_id]
                assert done.step is not None
                done.basis, done.judged = self.basis_of(run_id, done.step), event
            case ledger.Closed():
                self._close(event)
            case ledger.Stopping():
                self.stopping = event
            case ledger.Finished():
                self.finished = event

    def _inject(self, run_id: str, step: Step | None) -> None:
        if (done := self.runs.get(run_id)) is None:
            self.history.append(done := self.runs.setdefault(run_id, Done(None, run_id)))
        if step is None:
            self.strays.append(run_id)
        else:
            done.step, self.triggering = step, None
            self._consume(done, step)

    def _consume(self, done: Done, step: Step) -> None:
        if step in self._inserted:
            self._inserted.remove(step)
        elif self.steps[self.cursor : self.cursor + 1] == [step]:
            self.cursor += 1
            self.reached = max(self.reached, self.cursor)
        if step.attempt > 1 and done.run_id:
            earlier = (d for d in reversed(self.history) if d is not done and d.step)
            alike = (
                d
                for d in earlier
                if d.step and structs.replace(d.step, attempt=step.attempt) == step
            )
            if last := next(alike, None):
                last.is_superseded = True
        if step.batch:
            self.open_batches.setdefault(step.batch, []).append(done)

    def _jump(self, row: int, rule: str) -> None:
        """Backwards to where the row last began, or else forwards to where it next does."""
        self.jumps[rule] += 1
        starts = [n for n, step in enumerate(self.steps) if (step.row, step.injection) == (row, 1)]
        target = max(
            (n for n in starts if n < self.cursor), default=min(starts, default=self.cursor)
        )
        for step in self.steps[self.cursor : target]:
            self.history.append(Done(step, None, f"a rule went on to row {row}"))
        for step in self.steps[target : self.cursor]:
            for done in self.open_batches.get(step.batch, ()):
                done.is_superseded |= done.step is not None and done.step.place == step.place
        self.cursor, self.reached = target, max(self.reached, target)

    def _close(self, event: ledger.Closed) -> None:
        members = self.open_batches.pop(event.batch)
        step = members[0].step
        assert step is not None
        self.closed.append((step, event))
        if event.bracket:
            final = Basis(Revisions(self.defined.methods[step.method].method, event.bracket))
            for done in self.awaiting_bracket(step.method):
                done.basis = final
        if event.calibration:
            self.calibrations[step.method] = event.calibration
        for done in members if step.update and not event.is_discarded else ():
            done.basis = Basis(self.revisions(step.method)) if done.run_id else None
