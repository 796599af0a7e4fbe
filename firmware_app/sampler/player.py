"""Plays one run's timetable on an instrument's outputs."""

from collections.abc import Callable, Mapping
from math import inf

from msgspec import Struct

from core_ext.timetable import Collect
from firmware_app.drivers.hardware import Clock
from firmware_app.sampler import messages as said
from firmware_app.sampler.attendants import Move, ValveNews
from firmware_app.sampler.cues import ZERO, Score, in_order
from firmware_app.sampler.messages import Cue
from firmware_app.sampler.switchboard import START, Switchboard


class Stage(Struct, frozen=True):
    """What every run of an instrument plays on."""

    clock: Clock
    board: Switchboard
    zero_by_channel: Mapping[str, Callable[[], bool]]
    tell: Callable[[said.Event], None]


class Player:
    def __init__(
        self, stage: Stage, score: Score, run_id: str, zero_ns: int, duration_s: float
    ) -> None:
        self._stage, self._board, self._score = stage, stage.board, score
        self.id, self.zero_ns, self.duration_s = run_id, zero_ns, duration_s
        self._cues = list(score.cues)
        self._switches = True

    def time_s(self, time_ns: int | None = None) -> float:
        return ((self._stage.clock.now_ns() if time_ns is None else time_ns) - self.zero_ns) / 1e9

    @property
    def next_s(self) -> float:
        """When the next cue or the end is due."""
        return min(self._cues[0].at_s if self._cues else inf, self.duration_s)

    def add(self, cues: list[Cue]) -> None:
        if self._switches:
            self._cues = in_order(self._cues + cues)

    def play(self) -> None:
        """Carry out what is due, unless an output fails."""
        due_s = min(self.time_s(), self.duration_s)
        while self._cues and self._cues[0].at_s <= due_s:
            if not self._carry_out(self._cues.pop(0)):
                return

    def _carry_out(self, cue: Cue) -> bool:
        if cue.state == ZERO:
            if not self._stage.zero_by_channel[cue.output]():
                self._mishap("no auto-zero", f"{cue.output} was not zeroed: its device is away.")
                return True
        elif cue.output in self._board.valves:
            self._board.move(cue.output, Move(cue.state, (self.id, cue)))
            return True
        elif not self._board.switch(cue.output, cue.state == "on"):
            return False
        now_s = self.time_s()
        if cue.pulse_s:
            # However late this pulse began, its end must not undo the relay's next cue.
            following_s = next((each.at_s for each in self._cues if each.output == cue.output), inf)
            back = "off" if cue.state == "on" else "on"
            self._cues = in_order(
                [Cue(min(now_s + cue.pulse_s, following_s), cue.output, back), *self._cues]
            )
        if cue.output != START:
            self._stage.tell(said.Switched(self.id, cue, now_s))
        return True

    def hear(self, news: ValveNews) -> None:
        for move in () if news.fault else news.moves:
            if move.cause and move.cause[0] == self.id:
                self._stage.tell(said.Switched(*move.cause, self.time_s(news.time_ns)))

    def give_up(self, cause: str) -> None:
        """Switch nothing more. The recording goes on."""
        if self._switches:
            self._switches = False
            self._cues = [cue for cue in self._cues if cue.state == ZERO]
            if self._score.needs_outputs:
                text = f"The timetable was given up and the outputs made safe: {cause}."
                self._mishap("timetable given up", text)
            self._leave_vials(self._open_fractions())

    def finish(self, *, may_advance: bool) -> int:
        """Make the outputs safe. Returns how many switches were still to come."""
        open_fractions = self._open_fractions() if self._switches else []
        for row in open_fractions if may_advance else ():
            # Or the next sample's first fraction would go into the same vial.
            assert row.advance_relay
            self._board.pulse(row.advance_relay, row.advance_pulse_s)
            self._stage.tell(
                said.Switched(self.id, Cue(self.time_s(), row.advance_relay, "on"), self.time_s())
            )
        self._leave_vials([] if may_advance else open_fractions)
        self._board.make_safe(sparing_pulses=may_advance)
        return sum(cue.output != START for cue in self._cues)

    def _open_fractions(self) -> list[Collect]:
        states = self._board.states
        rows = {
            row.advance_relay: row
            for row in self._score.fractions
            if row.advance_relay and "on" in (states[row.relay], states[row.advance_relay])
        }
        return list(rows.values())

    def _leave_vials(self, rows: list[Collect]) -> None:
        if rows:
            text = "A fraction was cut short. The collector is still at its vial; move it on."
            self._mishap("vial not changed", text)

    def _mishap(self, topic: str, text: str) -> None:
        self._stage.tell(said.Mishap(topic, text, self.id))
