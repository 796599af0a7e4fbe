"""An HP 34401A multimeter on RS-232."""

import math
from collections import deque
from collections.abc import Callable

from hw_sim.clock import FreeClock
from hw_sim.pty_device import PtyDevice

_UNDEFINED = '-113,"Undefined header"'
_OUT_OF_RANGE = '-222,"Data out of range"'
_INTERRUPTED = '-410,"Query INTERRUPTED"'
_IN_LOCAL = '+550,"Command not allowed in local"'
_QUEUE_LENGTH = 20


class Multimeter(PtyDevice):
    """A reading is the mean of `volts` over the integration time, which starts with the query.

    READ? fails in local mode. A query that comes before the last reply has been read gets none.
    Not modelled: functions other than DC volts, autorange, long or joined commands, the trigger
    system and its delay, noise, offset drift, and the DTR/DSR handshake.
    """

    def __init__(
        self,
        clock: FreeClock,
        volts: Callable[[float], float],
        *,
        baud: int = 9600,
        mains_hz: float = 50.0,
    ) -> None:
        self.identity = "HEWLETT-PACKARD,34401A,0,11-5-2"
        # Commands to treat as unknown, as if they had been damaged on the way.
        self.misheard: set[str] = set()
        self._volts = volts
        self._mains_hz = mains_hz
        super().__init__(clock, b"\n", baud, stop_bits=2)

    def _power_on(self) -> None:
        self.remote = False
        self.errors: deque[str] = deque()
        self._configure(10.0)

    def _configure(self, range_v: float) -> None:
        self.range_v, self.nplc, self.auto_zero = range_v, 10.0, True

    def _obey(self, command: str) -> None:
        header, _, argument = command.upper().partition(" ")
        if header in self.misheard:
            self._fail(_UNDEFINED)
        elif header.endswith("?"):
            self._answer(header)
        elif header in ("SYST:REM", "SYST:LOC"):
            self.remote = header == "SYST:REM"
        elif header == "*CLS":
            self.errors.clear()
        elif header == "CONF:VOLT:DC":
            if range_v := self._next_up(argument, (0.1, 1, 10, 100, 1000)):
                self._configure(range_v)
        elif header == "VOLT:DC:NPLC":
            self.nplc = self._next_up(argument, (0.02, 0.2, 1, 10, 100)) or self.nplc
        elif header == "ZERO:AUTO" and argument in ("ON", "OFF"):
            self.auto_zero = argument == "ON"
        else:
            self._fail(_UNDEFINED)

    def _answer(self, query: str) -> None:
        now_ns = self._clock.now_ns()
        if self._reply_unread():
            self._fail(_INTERRUPTED)
        elif query == "*IDN?":
            self._send(f"{self.identity}\r\n", now_ns)
        elif query == "SYST:ERR?":
            self._send((self.errors.popleft() if self.errors else '+0,"No error"') + "\r\n", now_ns)
        elif query != "READ?":
            self._fail(_UNDEFINED)
        elif not self.remote:
            self._fail(_IN_LOCAL)
        else:
            self._measure(now_ns)

    def _measure(self, start_ns: int) -> None:
        window_ns = self.nplc / self._mains_hz * 1e9
        volts = sum(self._volts(start_ns + window_ns * (n + 0.5) / 8) for n in range(8)) / 8
        if abs(volts) > (1000 if self.range_v == 1000 else self.range_v * 1.2):
            volts = math.copysign(9.9e37, volts)
        # Auto-zero measures the meter's own offset for as long again.
        self._send(f"{volts:+.8E}\r\n", start_ns + window_ns * (2 if self.auto_zero else 1))

    def _next_up(self, argument: str, choices: tuple[float, ...]) -> float | None:
        try:
            return min(choice for choice in choices if choice >= float(argument))
        except ValueError:
            self._fail(_OUT_OF_RANGE)
            return None

    def _fail(self, error: str) -> None:
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append(error)
