"""One instrument's runs in time: when they start and end, and the ready signal."""

import threading
import uuid
from collections import deque
from collections.abc import Callable, Mapping

from msgspec import structs

from core_ext.method import Method
from core_ext.run import RunState
from firmware_app.drivers.contacts import Closure
from firmware_app.drivers.hardware import Hardware
from firmware_app.sampler import messages as said
from firmware_app.sampler.attendants import InputNews, Move, ValveNews
from firmware_app.sampler.cues import Score, score_of
from firmware_app.sampler.mailbox import Mailbox
from firmware_app.sampler.messages import Arming, Cue, Ending, RunRequest
from firmware_app.sampler.player import Player, Stage
from firmware_app.sampler.switchboard import READY, START, Switchboard

# An injection this early still leaves the run before it whole.
_OVERLAP_S = 1.0
# Later than this, the box may have closed the run before it hears of the extension.
_LAST_MOMENT_S = 0.5
_HALTED = "the instrument was aborted, and has not been released"


class Conductor:
    """Everything happens on one thread, in the order in which it reaches the mailbox."""

    def __init__(
        self,
        number: int,
        assignment: said.Assignment,
        hardware: Hardware,
        zero_by_channel: Mapping[str, Callable[[], bool]],
    ) -> None:
        config, method = assignment.config.all_instruments[number], assignment.methods[number]
        self._number, self._contacts, self._hardware = number, config.contacts, hardware
        self._clock = clock = hardware.clock
        self._config = config
        self._learn(method)
        self.mailbox = Mailbox[said.Envelope | Closure | InputNews | ValveNews](clock)
        self.board = Switchboard(config, hardware, self.mailbox.post)
        self.events: deque[said.Event] = deque()
        # Set while halted, with every output safe.
        self.at_rest = threading.Event()
        self._stage = Stage(clock, self.board, zero_by_channel, self.events.append)
        outset = assignment.outsets[number]
        self._arming, self._halted = outset.arming, outset.halted
        self._held, self._signals = outset.held, 0
        self._expected: said.Expect | None = None
        self._run: Player | None = None
        if outset.run:
            self._run = Player(self._stage, structs.replace(self._score, cues=[]), *outset.run)
            self._run.give_up("the sampler failed")
        self._permit = said.Permit()
        self._standing: said.Standing | None = None
        self._known_faults = 0

    def _learn(self, method: Method) -> None:
        self._score = score_of(method.timetable, self._config)
        self._unnamed = RunRequest(said.UNIDENTIFIED, method.duration_s, said.SYSTEM)

    def run(self) -> None:
        while True:
            self._keep_time()
            self._publish()
            wait_s = self.board.time_to_tend_s
            if run := self._run:
                wait_s = min(wait_s, run.next_s - run.time_s())
            for message in self.mailbox.collect(max(1e-6, wait_s)):
                self._keep_time()
                self._take(message)

    def _keep_time(self) -> None:
        self.board.tend()
        if run := self._run:
            is_over = run.time_s() >= run.duration_s
            run.play()
            self._heed_faults()
            if is_over:
                self._end(run, Ending(RunState.COMPLETE), self._clock.now_ns())

    def _take(self, message: said.Envelope | Closure | InputNews | ValveNews) -> None:
        match message:
            case said.Envelope():
                refusal = self._obey(message.order)
                if message.ticket is not None:
                    self._publish()
                    self.events.append(said.Answer(message.ticket, refusal))
            case Closure("start", time_ns) if not self._is_own_pulse(time_ns):
                self._on_start_signal(time_ns)
                self._count_signal()
            case Closure("stop", time_ns) if self._run and time_ns > self._run.zero_ns:
                ending = Ending(RunState.STOPPED, "the instrument sent its stop signal")
                self._end(self._run, ending, time_ns)
            case InputNews(fault):
                self.board.hear(message)
                if fault:
                    self.events.append(said.Missed("The start input failed", is_signal=False))
                    self._count_signal()
                if fault and self._arming and self._arming.request.sample != said.UNIDENTIFIED:
                    self._arming = said.unidentified(self._arming.request.duration_s)
                    text = "Start signals may be missed, so later runs are named Unidentified."
                    self._mishap("inputs failed", text)
            case ValveNews():
                self.board.hear(message)
                if self._run:
                    self._run.hear(message)
                self._heed_faults()

    def _obey(self, order: said.Order) -> str | None:
        """Returns why the order is refused, if it is."""
        run = self._run
        match order:
            case said.Start() | said.Switch(ends_loading=False) | said.UseMethod() if run:
                return "a run is in progress"
            case said.Start(_, request) if request.cueing and self._halted:
                return _HALTED
            case said.Start(run_id, request):
                return self._start_by_hand(run_id, request)
            case said.Switch() if self._halted:
                return _HALTED
            case said.Switch(output, state) if output in self.board.valves:
                self.board.move(output, Move(state))
            case said.Switch(output, state):
                if not self.board.switch(output, state == "on"):
                    return self.board.output_faults[0]
            case said.Arm(arming):
                self._arming, self._halted = arming, self._halted and arming is None
                self._held, self._expected = False, None
            case said.Expect():
                self._expect(order)
            case said.Halt(ending):
                self._arming, self._halted = None, True
                self._held, self._expected = False, None
                if run:
                    self._end(run, ending, self._clock.now_ns())
                else:
                    self.board.make_safe()
            case said.UseMethod():
                return self._change_method(order)
            case said.Release():
                self._halted = False
            case said.Permit():
                self._permit = order
            case said.End() | said.Extend() | said.AddCues():
                if run is None or run.id != order.run_id:
                    return "that run is not in progress"
                return self._steer(run, order)
        return None

    def _expect(self, order: said.Expect) -> None:
        """An order that crossed an abort or a start signal on its way must not undo that."""
        if not self._halted:
            done = self._arming.done if self._held and self._arming else 0
            self._arming, self._held = Arming(order.stray, None, done), True
            self._expected = order if order.signals == self._signals else None

    def _count_signal(self) -> None:
        self._signals, self._expected = self._signals + 1, None
        self.events.append(said.Counted(self._signals))

    def _score_for(self, request: RunRequest) -> Score:
        return score_of(request.cueing.timetable, self._config) if request.cueing else self._score

    def _change_method(self, order: said.UseMethod) -> str | None:
        arming, method = self._arming, order.method
        if arming and arming.injections is not None:
            return "the instrument is armed for a series"
        # An endless arming follows the method's length, unless it was given one of its own.
        if arming and arming.request.duration_s == self._unnamed.duration_s:
            request = structs.replace(arming.request, duration_s=method.duration_s)
            self._arming = structs.replace(arming, request=request)
        self._learn(method)
        self.events.append(order)
        return None

    def _steer(self, run: Player, order: said.End | said.Extend | said.AddCues) -> str | None:
        match order:
            case said.End():
                self._end(run, order.ending, self._clock.now_ns())
            case said.Extend():
                if run.time_s() > run.duration_s - _LAST_MOMENT_S:
                    return "the run is already ending"
                run.duration_s += order.by_s
                self.events.append(said.Extended(run.id, run.duration_s, order.actor))
            case said.AddCues():
                run.add(order.cues)
        return None

    def _start_by_hand(self, run_id: str, request: RunRequest) -> str | None:
        pulse, score = self._contacts.start_output, self._score_for(request)
        if request.cueing and not request.cueing.pulses_start:
            pulse = None
        if self.board.output_faults and (pulse or score.needs_outputs):
            return f"the run needs its outputs, but {self.board.output_faults[0]}"
        if pulse:
            score = structs.replace(score, cues=[Cue(0, START, "on", pulse.pulse_s), *score.cues])
        self._halted = False
        zero_ns = self._hardware.start_run(self._number)
        self._begin(said.Started(run_id, request, zero_ns, by_signal=False), score)
        return None

    def _is_own_pulse(self, time_ns: int) -> bool:
        """It comes back on a line that the modules share."""
        run, contact = self._run, self._contacts.start_input
        return bool(run and contact and run.time_s(time_ns) < max(contact.hold_off_s, 0.05))

    def _on_start_signal(self, time_ns: int) -> None:
        run, arming = self._run, self._arming
        is_early = run is not None and run.duration_s - run.time_s(time_ns) > _OVERLAP_S
        if self._expected and self._expected.named and not is_early:
            request = self._expected.named
        else:
            # Counted even if it cannot be recorded, or the next injection would get its name.
            request = self._count_injection(arming) if arming else self._unnamed
        is_armed = arming or self._contacts.always_armed
        if refusal := self._permit.refusal if is_armed else "the box was not armed":
            whose = f" for {request.sample.name}" if arming else ""
            when = f" {run.time_s(time_ns) / 60:.2f} min into the run" if run else ""
            text = f"A start signal came{whose}{when}, but {refusal}: no run began."
            self._mishap("missed start", text)
            self.events.append(said.Missed("A start signal came, but no run began", is_signal=True))
            return
        if run and is_early:
            self._mishap("early start", "The next start signal came before this run's end.")
            self._end(run, Ending(RunState.STOPPED, "the next injection began"), time_ns)
        elif run:
            end_ns = run.zero_ns + round(run.duration_s * 1e9) + 1
            self._end(run, Ending(RunState.COMPLETE), end_ns)
        started = said.Started(str(uuid.uuid4()), request, time_ns, by_signal=True)
        self._begin(started, self._score_for(request))

    def _count_injection(self, arming: Arming) -> RunRequest:
        done, request = arming.done + 1, arming.request
        self._arming = None if done == arming.injections else structs.replace(arming, done=done)
        if arming.injections == 1:
            return request
        sample = structs.replace(request.sample, name=f"{request.sample.name} #{done}")
        return structs.replace(request, sample=sample)

    def _begin(self, started: said.Started, score: Score) -> None:
        duration_s = started.request.duration_s
        self._run = run = Player(self._stage, score, started.run_id, started.zero_ns, duration_s)
        self.board.switch(READY, False)
        self.events.append(started)
        if causes := [_HALTED] if self._halted else self.board.output_faults:
            run.give_up(causes[0])
        self._keep_time()

    def _end(self, run: Player, ending: Ending, time_ns: int) -> None:
        self._run = None
        dropped = run.finish(may_advance=ending.state != RunState.INTERRUPTED and not self._halted)
        self.events.append(said.Ended(run.id, time_ns, ending, dropped))

    def _heed_faults(self) -> None:
        """After an output's failure the timetable means nothing."""
        faults = self.board.output_faults
        is_new, self._known_faults = len(faults) > self._known_faults, len(faults)
        if is_new:
            if self._run:
                self._run.give_up(faults[-1])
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
        is_invited = not self._held or bool(self._expected and self._expected.invite)
        ready = is_waiting and is_fit and is_invited and not self._halted
        board.switch(READY, ready)
        standing = said.Standing(
            self._arming,
            self._halted,
            ready,
            board.states,
            dict(board.faults),
            board.is_opening,
            self._held,
        )
        if standing != self._standing:
            self._standing = standing
            self.events.append(standing)
        if self._halted and not board.is_moving:
            self.at_rest.set()
        else:
            self.at_rest.clear()
