"""A detector that prints its readings as lines, on a real pseudo-terminal."""

import random
from collections.abc import Callable, Sequence
from functools import partial

from hw_sim.clock import FreeClock
from hw_sim.pty_device import PtyDevice

Signal = Callable[[float], float]


class SerialDetector(PtyDevice):
    """Streams at `rate_hz`, or answers each `poll_command` after `reply_s`.

    `line_format` is given the signals' values in order, and as `ms` and `us` the device's own
    32-bit counters, which start from `counter_s` at power-on. Commands end in CR if lines do, and
    otherwise in LF. For `boot_s` after power-on the device is deaf and silent. Each line is up to
    `jitter_s` late, as through a USB adapter.

    Not modelled: the wire's speed, unless `baud` is given; and the restart of a board whose port
    is opened, since a pseudo-terminal has no DTR. `power_cycle` stands in for that.
    """

    def __init__(
        self,
        clock: FreeClock,
        signal: Signal | Sequence[Signal],
        rate_hz: float,
        *,
        oscillator_error: float = 0.0,
        jitter_s: float = 0.0,
        line_format: str = "{:.4f}\r\n",
        start_command: str | None = None,
        stop_command: str | None = None,
        poll_command: str | None = None,
        zero_command: str | None = None,
        reply_s: float = 0.005,
        boot_s: float = 0.0,
        counter_s: float = 0.0,
        baud: int | None = None,
    ) -> None:
        self.reply_s = reply_s
        self._signals = [signal] if callable(signal) else list(signal)
        self._pace = 1 + oscillator_error
        self._period_ns = 1e9 / (rate_hz * self._pace)
        self._jitter_ns = jitter_s * 1e9
        self._line_format = line_format
        self._start_command, self._stop_command = start_command, stop_command
        self._poll_command, self._zero_command = poll_command, zero_command
        self._boot_ns, self._counter_ns = boot_s * 1e9, counter_s * 1e9
        self._random = random.Random(232)
        self._streams = 0
        super().__init__(clock, b"\r" if line_format.endswith("\r") else b"\n", baud)

    def _power_on(self) -> None:
        self._powered_ns = self._clock.now_ns()
        self._zeros = [0.0] * len(self._signals)
        # The number of the stream that is running. Samples that an earlier one planned are void.
        self._stream: int | None = None
        if not self._start_command and not self._poll_command:
            self._start(self._powered_ns + self._boot_ns)

    def _obey(self, command: str) -> None:
        now_ns = self._clock.now_ns()
        if now_ns < self._powered_ns + self._boot_ns:
            return
        if command == self._poll_command:
            self._print(now_ns, now_ns + self.reply_s * 1e9)
        elif command == self._start_command and self._stream is None and not self._poll_command:
            self._start(now_ns)
        elif command == self._stop_command:
            self._stream = None
        elif command == self._zero_command:
            self._zero(now_ns)

    def _zero(self, now_ns: float) -> None:
        self._zeros = [signal(now_ns) for signal in self._signals]

    def _start(self, from_ns: float) -> None:
        self._stream = self._streams = self._streams + 1
        self._plan(self._stream, from_ns + self._period_ns)

    def _plan(self, stream: int, sampled_ns: float) -> None:
        late_ns = self._random.random() * self._jitter_ns
        self._at(sampled_ns + late_ns, partial(self._sample, stream, sampled_ns))

    def _sample(self, stream: int, sampled_ns: float) -> None:
        if stream == self._stream:
            self._print(sampled_ns, self._clock.now_ns())
            self._plan(stream, sampled_ns + self._period_ns)

    def _print(self, sampled_ns: float, ready_ns: float) -> None:
        us = round((self._counter_ns + (sampled_ns - self._powered_ns) * self._pace) / 1000)
        self._send(self._line(sampled_ns, us), ready_ns)

    def _line(self, sampled_ns: float, us: int) -> str:
        values = [s(sampled_ns) - zero for s, zero in zip(self._signals, self._zeros, strict=True)]
        return self._line_format.format(*values, ms=us // 1000 % 2**32, us=us % 2**32)
