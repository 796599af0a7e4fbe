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
UNSOUND_BRACKET = "a set of standards of its bracket failed, or did not run"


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
    # How many steps of the plan lay behind it, with its own.
    position: int = 0


class _Undo(Struct, frozen=True):
    """What a finished batch replaced, in case it gets another injection."""

    members: list[Done]
    calibration: str | None
    is_sound: bool
    bracketed: list[tuple[Done, Basis | None]]


class Progress:
    """`methods` has every method that an event names, without its calibration."""

    defined: ledger.Defined

    def __init__(self, sequence_id: str, methods: dict[str, Method]) -> None:
        self.id, self.pages, self.methods = sequence_id, 0, methods
        # Counts the changes to its rows and settings.
        self.edition = 0
        self.history: list[Done] = []
        self.runs: dict[str, Done] = {}
        self.steps: list[Step] = []
        # The next step of the plan, and the first that has never been reached.
        self.cursor = self.reached = 0
        self._inserted: list[Step] = []
        # By method: the calibration that its standards have made.
        self.calibrations: dict[str, str] = {}
        # The methods whose calibration is from a set of this sequence that did not fail.
        self._sound: set[str] = set()
        self.open_batches: dict[int, list[Done]] = {}
        self._undoable: dict[int, _Undo] = {}
        self.closed: list[tuple[Step, ledger.Closed]] = []
        self.jumps = Counter[str]()
        self.begun: ledger.Begun | None = None
        self.due_at: str | None = None
        self.hold: ledger.Paused | ledger.Asked | None = None
        self.triggering: Step | None = None
        self.stopping: ledger.Stopping | None = None
        self.is_shut_down = False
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
        is_due = is_wanted and not self.is_shut_down and not self.finished
        return shutdown_step(self.sequence) if is_due else None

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
        # By the plan, so that skipping the closing standards makes no result final.
        position = self.runs[run_id].position if run_id in self.runs else self.cursor
        later = [done.step for done in self.unjudged if done.run_id != run_id]
        later += [*self._inserted, *self.steps[position:]]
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
                if not self.edition or event.sequence != self.defined.sequence:
                    self.edition += 1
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
            self.is_shut_down |= step.role == SHUTDOWN
            self._consume(done, step)

    def _consume(self, done: Done, step: Step) -> None:
        is_repeat = step.row > 0 and self.cursor < self.reached
        if step in self._inserted:
            self._inserted.remove(step)
        elif self.steps[self.cursor : self.cursor + 1] == [step]:
            self.cursor += 1
            self.reached = max(self.reached, self.cursor)
        done.position = self.cursor
        # A priority sample may be given twice. Any other step comes again only to be repeated.
        if done.run_id and (step.attempt > 1 or is_repeat):
            alike = (
                d
                for d in reversed(self.runs.values())
                if d is not done and d.step and d.step.place == step.place
                if structs.replace(d.step, attempt=step.attempt) == step
            )
            if last := next(alike, None):
                last.is_superseded = True
        if done.run_id and step.batch in self._undoable:
            self._reopen(step)
        if step.batch:
            self.open_batches.setdefault(step.batch, []).append(done)

    def _reopen(self, step: Step) -> None:
        """A set counts once, so what it did to the calibration and to its bracket is undone."""
        undo = self._undoable.pop(step.batch)
        self.open_batches[step.batch] = undo.members + self.open_batches.get(step.batch, [])
        if step.update:
            self.calibrations.pop(step.method, None)
            self.calibrations |= {step.method: undo.calibration} if undo.calibration else {}
            self._set_sound(step.method, is_sound=undo.is_sound)
        for done, basis in undo.bracketed:
            done.basis = basis

    def _set_sound(self, method: str, *, is_sound: bool) -> None:
        (self._sound.add if is_sound else self._sound.discard)(method)

    def _jump(self, row: int, rule: str) -> None:
        """Backwards to where the row last began, or else forwards to where it next does."""
        self.jumps[rule] += 1
        starts = [n for n, step in enumerate(self.steps) if (step.row, step.injection) == (row, 1)]
        target = max(
            (n for n in starts if n < self.cursor), default=min(starts, default=self.cursor)
        )
        # Part of a set would calibrate, or test, by itself.
        batch = self.steps[target].batch if target < len(self.steps) else 0
        if batch and batch not in self.open_batches:
            target = next(n for n, step in enumerate(self.steps) if step.batch == batch)
        self._undoable.clear()
        for step in self.steps[self.cursor : target]:
            self.history.append(skipped := Done(step, None, f"a rule went on to row {row}"))
            if step.batch in self.open_batches:
                self.open_batches[step.batch].append(skipped)
        for step in self.steps[target : self.cursor]:
            for done in self.open_batches.get(step.batch, ()):
                done.is_superseded |= done.step is not None and done.step.place == step.place
        self.cursor, self.reached = target, max(self.reached, target)

    def _close(self, event: ledger.Closed) -> None:
        members = self.open_batches.pop(event.batch)
        step = members[0].step
        assert step is not None
        self.closed.append((step, event))
        bracketed = self.awaiting_bracket(step.method) if event.bracket else []
        was_sound, has_run = step.method in self._sound, any(done.run_id for done in members)
        is_sound = bool(event.calibration and event.outcome and not event.outcome.is_fail)
        if has_run or event.batch not in self._undoable:
            bases = [(done, done.basis) for done in bracketed]
            calibration = self.calibrations.get(step.method)
            self._undoable[event.batch] = _Undo(members, calibration, was_sound, bases)
        if event.calibration:
            self._set_sound(step.method, is_sound=is_sound)
        for done in bracketed:
            revisions = Revisions(self.defined.methods[step.method].method, event.bracket)
            done.basis = Basis(revisions, UNSOUND_BRACKET * (not (was_sound and is_sound)))
        if event.calibration:
            self.calibrations[step.method] = event.calibration
        for done in members if step.update and not event.is_discarded else ():
            done.basis = Basis(self.revisions(step.method)) if done.run_id else None
