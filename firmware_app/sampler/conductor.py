"""One instrument's runs in time: starts and ends, the timetable, and the ready signal."""

import threading
import uuid
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from msgspec import structs

from core_ext.method import Method
from core_ext.run import RunState
from core_ext.timetable import AutoZero
from firmware_app.config import InstrumentConfig
from firmware_app.drivers.contacts import Closure
from firmware_app.drivers.hardware import Hardware
from firmware_app.sampler import messages as said
from firmware_app.sampler.attendants import InputNews, Move, ValveNews
from firmware_app.sampler.cues import ZERO, cues_of, in_order
from firmware_app.sampler.mailbox import Mailbox
from firmware_app.sampler.messages import Arming, Cue, Ending, RunRequest
from firmware_app.sampler.reader import REOPEN_AFTER_S
from firmware_app.sampler.switchboard import READY, START, Switchboard

# An injection this early still leaves the run before it whole.
_OVERLAP_S = 1.0
# Later than this, the box may have closed the run before it hears of the extension.
_LAST_MOMENT_S = 0.5


@dataclass
class _Run:
    id: str
    zero_ns: int
    duration_s: float
    cues: list[Cue]
    # False once a failure has put an end to its timetable.
    switches: bool = True

    def time_s(self, time_ns: int) -> float:
        return (time_ns - self.zero_ns) / 1e9


class Conductor:
    """Everything happens on one thread, in the order in which it reaches the mailbox."""

    def __init__(
        self,
        number: int,
        config: InstrumentConfig,
        method: Method,
        hardware: Hardware,
        zero_by_channel: Mapping[str, Callable[[], bool]],
    ) -> None:
        self._number, self._contacts, self._hardware = number, config.contacts, hardware
        self._clock = hardware.clock
        self._zero_by_channel = zero_by_channel
        self._cues = cues_of(method, config)
        self._needs_outputs = any(not isinstance(row, AutoZero) for row in method.timetable)
        self._unnamed = RunRequest(said.UNIDENTIFIED, method.duration_s, said.SYSTEM)
        self.mailbox = Mailbox[said.Envelope | Closure | InputNews | ValveNews](self._clock)
        self.board = Switchboard(config, hardware, self.mailbox.post)
        self.events: deque[said.Event] = deque()
        # Set while halted, with every output safe.
        self.at_rest = threading.Event()
        self._run: _Run | None = None
        self._arming: Arming | None = None
        self._halted = False
        self._permit = said.Permit()
        self._standing: said.Standing | None = None
        self._known_faults: list[str] = []

    def run(self) -> None:
        while True:
            self.board.open_if_due()
            self._keep_time()
            self._publish()
            for message in self.mailbox.collect(self._time_to_next_s()):
                self._keep_time()
                self._take(message)

    def _time_to_next_s(self) -> float:
        if (run := self._run) is None:
            return REOPEN_AFTER_S
        next_s = min(run.cues[0].at_s, run.duration_s) if run.cues else run.duration_s
        return min(REOPEN_AFTER_S, max(1e-6, next_s - run.time_s(self._clock.now_ns())))

    def _keep_time(self) -> None:
        if run := self._run:
            now_s = run.time_s(self._clock.now_ns())
            while run.cues and run.cues[0].at_s <= min(now_s, run.duration_s):
                self._carry_out(run, run.cues.pop(0))
            if now_s >= run.duration_s:
                self._end(run, Ending(RunState.COMPLETE), self._clock.now_ns())

    def _carry_out(self, run: _Run, cue: Cue) -> None:
        if cue.state == ZERO:
            if not self._zero_by_channel[cue.output]():
                self._mishap("no auto-zero", f"{cue.output} was not zeroed: its device is away.")
                return
        elif cue.output in self.board.valves:
            self.board.move(cue.output, Move(cue.state, (run.id, cue)))
            return
        elif not self.board.switch(cue.output, cue.state == "on"):
            self._heed_faults()
            return
        now_s = run.time_s(self._clock.now_ns())
        if cue.pulse_s:
            back = Cue(now_s + cue.pulse_s, cue.output, "off" if cue.state == "on" else "on")
            # However late this pulse began, its end must not undo the relay's next cue.
            following = (each.at_s for each in run.cues if each.output == cue.output)
            back = structs.replace(back, at_s=min(back.at_s, next(following, back.at_s)))
            run.cues = in_order([back, *run.cues])
        if cue.output != START:
            self.events.append(said.Switched(run.id, cue, now_s))

    def _take(self, message: said.Envelope | Closure | InputNews | ValveNews) -> None:
        match message:
            case said.Envelope():
                refusal = self._obey(message.order)
                if message.ticket is not None:
                    self._publish()
                    self.events.append(said.Answer(message.ticket, refusal))
            case Closure("start", time_ns):
                self._on_start_signal(time_ns)
            case Closure("stop", time_ns) if self._run and time_ns > self._run.zero_ns:
                ending = Ending(RunState.STOPPED, "the instrument sent its stop signal")
                self._end(self._run, ending, time_ns)
            case InputNews():
                self.board.hear(message)
            case ValveNews():
                self.board.hear(message)
                for move in message.moves:
                    run = self._run
                    if run and move.cause and move.cause[0] == run.id and not message.fault:
                        at_s = run.time_s(message.time_ns)
                        self.events.append(said.Switched(*move.cause, at_s))
                self._heed_faults()

    def _obey(self, order: said.Order) -> str | None:
        """Returns why the order is refused, if it is."""
        run = self._run
        match order:
            case said.Start() | said.Switch() if run:
                return "a run is in progress"
            case said.Start(run_id, request):
                return self._start_by_hand(run_id, request)
            case said.Switch(output, state) if output in self.board.valves:
                self.board.move(output, Move(state))
            case said.Switch(output, state):
                if not self.board.switch(output, state == "on"):
                    return self.board.output_faults[0]
            case said.Arm(arming):
                self._arming, self._halted = arming, self._halted and arming is None
            case said.Halt(ending):
                self._arming, self._halted = None, True
                if run:
                    self._end(run, ending, self._clock.now_ns())
                else:
                    self.board.make_safe()
            case said.Permit():
                self._permit = order
            case said.Resume(arming, halted, going):
                self._arming, self._halted = arming, halted
                self._run = _Run(*going, cues=[], switches=False) if going else run
            case said.End() | said.Extend() | said.AddCues():
                if run is None or run.id != order.run_id:
                    return "that run is not in progress"
                return self._steer(run, order)
        return None

    def _steer(self, run: _Run, order: said.End | said.Extend | said.AddCues) -> str | None:
        now_ns = self._clock.now_ns()
        match order:
            case said.End():
                self._end(run, order.ending, now_ns)
            case said.Extend():
                if run.time_s(now_ns) > run.duration_s - _LAST_MOMENT_S:
                    return "the run is already ending"
                run.duration_s += order.by_s
                self.events.append(said.Extended(run.id, run.duration_s, order.actor))
            case said.AddCues() if run.switches:
                run.cues = in_order(run.cues + order.cues)
        return None

    def _start_by_hand(self, run_id: str, request: RunRequest) -> str | None:
        pulse = self._contacts.start_output
        if self.board.output_faults and (pulse or self._needs_outputs):
            return f"the run needs its outputs, but {self.board.output_faults[0]}"
        self._halted = False
        cues = [Cue(0, START, "on", pulse.pulse_s)] if pulse else []
        zero_ns = self._hardware.start_run(self._number)
        self._begin(said.Started(run_id, request, zero_ns, by_signal=False), cues)
        return None

    def _on_start_signal(self, time_ns: int) -> None:
        run, arming, contact = self._run, self._arming, self._contacts.start_input
        # Our own start pulse comes back on a line that the modules share.
        if run and contact and run.time_s(time_ns) < max(contact.hold_off_s, 0.05):
            return
        is_armed = arming or self._contacts.always_armed
        if refusal := self._permit.refusal if is_armed else "the box was not armed":
            when = f" {run.time_s(time_ns) / 60:.2f} min into the run," if run else ","
            self._mishap("missed start", f"A start signal came{when} but {refusal}: no run began.")
            return
        if run and run.duration_s - run.time_s(time_ns) > _OVERLAP_S:
            self._mishap("early start", "The next start signal came before this run's end.")
            self._end(run, Ending(RunState.STOPPED, "the next injection began"), time_ns)
        elif run:
            end_ns = run.zero_ns + round(run.duration_s * 1e9)
            self._end(run, Ending(RunState.COMPLETE), end_ns)
        request = self._count_injection(arming) if arming else self._unnamed
        self._begin(said.Started(str(uuid.uuid4()), request, time_ns, by_signal=True), [])

    def _count_injection(self, arming: Arming) -> RunRequest:
        done, request = arming.done + 1, arming.request
        self._arming = None if done == arming.injections else structs.replace(arming, done=done)
        if arming.injections == 1:
            return request
        sample = structs.replace(request.sample, name=f"{request.sample.name} #{done}")
        return structs.replace(request, sample=sample)

    def _begin(self, started: said.Started, cues: list[Cue]) -> None:
        duration_s = started.request.duration_s
        self._run = _Run(started.run_id, started.zero_ns, duration_s, in_order(cues + self._cues))
        self.board.switch(READY, False)
        self.events.append(started)
        self._known_faults = []
        self._heed_faults()
        self._keep_time()

    def _end(self, run: _Run, ending: Ending, time_ns: int) -> None:
        self._run = None
        self.board.make_safe()
        self.events.append(said.Ended(run.id, time_ns, ending))

    def _heed_faults(self) -> None:
        """After an output's failure the timetable means nothing, but the recording goes on."""
        faults, run = self.board.output_faults, self._run
        is_new = len(faults) > len(self._known_faults)
        self._known_faults = faults
        if not is_new:
            return
        if run and run.switches:
            run.switches = False
            run.cues = [cue for cue in run.cues if cue.state == ZERO]
            if self._needs_outputs:
                text = f"The timetable was given up and the outputs made safe: {faults[-1]}."
                self._mishap("output failed", text)
        self.board.make_safe()

    def _mishap(self, topic: str, text: str) -> None:
        self.events.append(said.Mishap(topic, text, self._run.id if self._run else None))

    def _publish(self) -> None:
        board = self.board
        self._heed_faults()
        is_armed = bool(self._arming) or self._contacts.always_armed
        # With no start input, ready can only mean that a run could be started by hand.
        is_waiting = (is_armed or not self._contacts.start_input) and not self._run
        is_fit = self._permit.ready and not (board.faults or board.is_opening or board.is_moving)
        ready = is_waiting and is_fit and not self._halted
        board.switch(READY, ready)
        standing = said.Standing(
            self._arming, self._halted, ready, board.states, dict(board.faults), board.is_opening
        )
        if standing != self._standing:
            self._standing = standing
            self.events.append(standing)
        if self._halted and not board.is_moving:
            self.at_rest.set()
        else:
            self.at_rest.clear()
