"""The threads that attend an instrument's inputs and valves, and pass on their news."""

from collections.abc import Callable
from contextlib import closing

from msgspec import Struct

from firmware_app.config import Contacts, ValveConfig
from firmware_app.drivers.contacts import Closure, Inputs
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError
from firmware_app.sampler.mailbox import Mailbox
from firmware_app.sampler.messages import Cue
from firmware_app.sampler.reader import REOPEN_AFTER_S, WAIT_S, fault_text

_CHECK_POSITION_S = 5.0
# A jammed valve is not forced again and again.
_VALVE_REST_S = 10.0


class InputNews(Struct, frozen=True):
    fault: str | None


class Move(Struct, frozen=True):
    position: str
    # The run and the cue that ask for it, if any do.
    cause: tuple[str, Cue] | None = None


class ValveNews(Struct, frozen=True):
    valve: str
    position: str | None
    time_ns: int
    # The moves that are over: made, or with a fault, given up.
    moves: list[Move]
    fault: str | None = None


def watch_inputs(
    contacts: Contacts, hardware: Hardware, tell: Callable[[Closure | InputNews], None]
) -> None:
    while True:
        try:
            with closing(Inputs(hardware, contacts.gpio_chip, contacts.inputs)) as inputs:
                tell(InputNews(None))
                while True:
                    for closure in inputs.closures(WAIT_S):
                        tell(closure)
        except Exception as error:
            tell(InputNews(fault_text("the inputs", error)))
            hardware.clock.sleep(REOPEN_AFTER_S)


class ValveAttendant:
    """Moves take a while, so each valve has a thread. Opening one makes it safe."""

    def __init__(
        self, config: ValveConfig, hardware: Hardware, tell: Callable[[ValveNews], None]
    ) -> None:
        self._config, self._hardware, self._tell = config, hardware, tell
        self.safe = None if config.safe is None else config.position(config.safe)
        self.mailbox = Mailbox[Move](hardware.clock)
        self._waiting: list[Move] = []

    def run(self) -> None:
        while True:
            try:
                self._attend()
            except Exception as error:
                fault = fault_text(self._config.port, error)
            rest_ends_ns = self._hardware.clock.now_ns() + _VALVE_REST_S * 1e9
            while (rest_s := (rest_ends_ns - self._hardware.clock.now_ns()) / 1e9) > 1e-3:
                given_up, self._waiting = self._waiting, []
                self._report(None, given_up, fault)
                self._waiting = self.mailbox.collect(rest_s)
            self._report(None, self._waiting, fault)
            self._waiting = []

    def _attend(self) -> None:
        with closing(self._config.open(self._hardware)) as valve:
            if self.safe is not None:
                valve.move(self.safe)
            position = valve.position()
            while True:
                self._report(position, [])
                self._waiting = self.mailbox.collect(_CHECK_POSITION_S)
                # Also before a move: to where the valve already is, it would inject nothing.
                if (found := valve.position()) != position:
                    raise DeviceError(
                        f"{self._config.port}: something else turned the valve"
                        f" from {position} to {found}"
                    )
                while self._waiting:
                    valve.move(position := self._waiting[0].position)
                    self._report(position, [self._waiting.pop(0)])
                    self._waiting += self.mailbox.collect(0)

    def _report(self, position: str | None, moves: list[Move], fault: str | None = None) -> None:
        now_ns = self._hardware.clock.now_ns()
        self._tell(ValveNews(self._config.name, position, now_ns, moves, fault))
