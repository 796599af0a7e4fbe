"""One instrument's outputs and faults, as its conductor knows them."""

from collections import Counter
from collections.abc import Callable

from firmware_app.config import InstrumentConfig
from firmware_app.drivers.contacts import OutputPin, Outputs
from firmware_app.drivers.hardware import Hardware
from firmware_app.sampler.attendants import InputNews, Move, ValveAttendant, ValveNews
from firmware_app.sampler.reader import REOPEN_AFTER_S, fault_text

# No relay can be named like these, since names hold no control characters.
READY, START = "\0ready", "\0start"
_INPUTS, _OUTPUTS = "inputs", "outputs"


class Switchboard:
    """For the conductor's thread only. Nothing here raises; a failure shows in `faults`."""

    def __init__(
        self, config: InstrumentConfig, hardware: Hardware, tell: Callable[[ValveNews], None]
    ) -> None:
        self._config, self._hardware = config, hardware
        contacts = config.contacts
        named: dict[str, OutputPin | None] = {
            READY: contacts.ready_output,
            START: contacts.start_output,
            **{relay.name: relay for relay in config.relays},
        }
        self._pins = {name: pin for name, pin in named.items() if pin}
        self._safe = config.output_pins
        self._outputs: Outputs | None = None
        self._reopen_at_ns = 0
        self._is_on: dict[str, bool] = {}
        self._pulses_end_ns: dict[str, int] = {}
        self.valves = {valve.name: ValveAttendant(valve, hardware, tell) for valve in config.valves}
        self._positions: dict[str, str | None] = {}
        self._moves_due: Counter[str] = Counter()
        self._inputs_tried = not contacts.inputs
        self.faults: dict[str, str] = {}

    @property
    def states(self) -> dict[str, str | None]:
        words = {True: "on", False: "off", None: None}
        relays = {relay.name: words[self._is_on.get(relay.name)] for relay in self._config.relays}
        return relays | {
            name: None if self._moves_due[name] else self._positions.get(name)
            for name in self.valves
        }

    @property
    def is_opening(self) -> bool:
        return not self._inputs_tried or len(self._positions) < len(self.valves)

    @property
    def is_moving(self) -> bool:
        return self._moves_due.total() > 0 or bool(self._pulses_end_ns)

    @property
    def time_to_tend_s(self) -> float:
        now_ns = self._hardware.clock.now_ns()
        return min(
            [REOPEN_AFTER_S, *((end - now_ns) / 1e9 for end in self._pulses_end_ns.values())]
        )

    @property
    def output_faults(self) -> list[str]:
        return [fault for part, fault in self.faults.items() if part != _INPUTS]

    def tend(self) -> None:
        """End the pulses that are due, and claim the pins if they are not held."""
        now_ns = self._hardware.clock.now_ns()
        for name in [name for name, end_ns in self._pulses_end_ns.items() if end_ns <= now_ns]:
            del self._pulses_end_ns[name]
            self.switch(name, False)
        if self._pins and not self._outputs and now_ns >= self._reopen_at_ns:
            try:
                self._outputs = Outputs(self._hardware, self._config.contacts.gpio_chip, self._safe)
            except Exception as error:
                self._fail(error)
            else:
                self._is_on = {name: self._safe[pin] for name, pin in self._pins.items()}
                self.faults.pop(_OUTPUTS, None)

    def switch(self, name: str, on: bool) -> bool:
        """True if the pin is now in that state."""
        if self._outputs and self._is_on.get(name) == (not on):
            try:
                self._outputs.set(self._pins[name], on)
                self._is_on[name] = on
            except Exception as error:
                self._make_pins_safe(self._outputs)
                self._fail(error)
        return self._is_on.get(name) == on

    def pulse(self, name: str, length_s: float) -> None:
        """One that belongs to no run."""
        self.switch(name, True)
        self._pulses_end_ns[name] = self._hardware.clock.now_ns() + round(length_s * 1e9)

    def move(self, name: str, move: Move) -> None:
        self._moves_due[name] += 1
        self.valves[name].mailbox.post(move)

    def make_safe(self, *, sparing_pulses: bool = False) -> None:
        if not sparing_pulses:
            self._pulses_end_ns.clear()
        for name, pin in self._pins.items():
            if name not in self._pulses_end_ns:
                self.switch(name, self._safe[pin])
        for name, valve in self.valves.items():
            if valve.safe is not None and self.states[name] != valve.safe:
                self.move(name, Move(valve.safe))

    def hear(self, news: InputNews | ValveNews) -> None:
        if isinstance(news, InputNews):
            part, self._inputs_tried = _INPUTS, True
        else:
            part = f"valve {news.valve}"
            self._positions[news.valve] = news.position
            self._moves_due[news.valve] -= len(news.moves)
        if news.fault:
            self.faults[part] = news.fault
        else:
            self.faults.pop(part, None)

    def _make_pins_safe(self, outputs: Outputs) -> None:
        """One bad pin must not leave the others on."""
        for pin, on in self._safe.items():
            try:
                outputs.set(pin, on)
            except Exception:
                continue
        outputs.close()

    def _fail(self, error: Exception) -> None:
        self._outputs, self._is_on = None, {}
        self._reopen_at_ns = self._hardware.clock.now_ns() + round(REOPEN_AFTER_S * 1e9)
        self.faults[_OUTPUTS] = fault_text("the outputs", error)
