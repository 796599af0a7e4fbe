"""What the simulated converters have in common: the SPI interface, and the data-ready pin.

A transfer takes no time on the clock. A pause that the host asks the bus for is only credited
against the silence that the chip needs. Results are worked out on demand, so an idle chip costs
nothing.
"""

import random
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping
from typing import ClassVar

from hw_sim.clock import FreeClock

# Nanoseconds -> volts against ground.
Input = Callable[[float], float]
# Yields the byte to shift out, and is sent the byte that was shifted in meanwhile.
Conversation = Generator[int, int, None]


def twos_complement(code: float, size: int) -> bytes:
    """Rounded, and held at the end codes."""
    limit = 1 << 8 * size - 1
    return max(-limit, min(limit - 1, round(code))).to_bytes(size, signed=True)


class ConverterChip(ABC):
    """`inputs` maps AIN numbers to signals; the rest are grounded. The oscillator runs fast by the
    share `oscillator_error`. The chip's own `offset_v` adds to every input, shorted or not."""

    _fastest_sclk_hz: ClassVar[float]
    _registers_after_reset: ClassVar[bytes]

    def __init__(
        self,
        clock: FreeClock,
        inputs: Mapping[int, Input],
        oscillator_error: float = 0.0,
        noise_v: float = 0.0,
        offset_v: float = 0.0,
    ) -> None:
        self._clock = clock
        self._inputs = inputs
        self._pace = 1 + oscillator_error
        self._noise_v = noise_v
        self._offset_v = offset_v
        self._random = random.Random(1263)
        # Faults are injected from other threads than the driver's.
        self._lock = threading.RLock()
        self._selected = False
        self._asleep = False
        self._next_out = 0
        self._now_ns = self._deaf_until_ns = self._quiet_until_ns = clock.now_ns()
        self._next_edge_ns: int | None = None
        self._conversions = 0
        self._stuck = False
        # Called with the times of new falling edges of DRDY.
        self.on_data_ready: Callable[[range], None] = lambda _: None
        # A fault to inject: the host reads only this byte, as when DOUT is cut or shorted.
        self.bus_stuck_at: int | None = None
        self.brown_out()

    @property
    def conversions_made(self) -> int:
        """Since the chip was built, whether or not they were signalled or read."""
        with self._lock:
            return self._conversions + len(self._edges_due(self._clock.now_ns()))

    @property
    def data_ready_stuck(self) -> bool:
        """A fault to inject: conversions go on, but no edge reaches the host."""
        return self._stuck

    @data_ready_stuck.setter
    def data_ready_stuck(self, stuck: bool) -> None:
        with self._lock:
            self._catch_up()
            self._stuck = stuck

    def brown_out(self) -> None:
        """Lose every setting, as at power-up."""
        with self._lock:
            self._catch_up()
            self._reset()
            self._restart_interface()

    def set_chip_select(self, high: bool) -> None:
        with self._lock:
            self._selected = not high
            self._restart_interface()

    def next_edge_ns(self) -> int | None:
        """When DRDY next falls. Edges that are already past are reported first."""
        with self._lock:
            self._catch_up()
            return None if self._stuck else self._next_edge_ns

    def exchange(self, sent: bytes, mode: int, speed_hz: int) -> bytes:
        """Clock bytes in and out."""
        with self._lock:
            self._catch_up()
            if not self._selected or self._asleep or self._now_ns < self._deaf_until_ns:
                reply = bytes(len(sent))
            else:
                self._confused |= mode != 1 or speed_hz > self._fastest_sclk_hz
                # Between two bytes, SCLK rests for half a period.
                next_rise_ns = self._now_ns + 5e8 / speed_hz
                reply = bytes([self._shift(byte, next_rise_ns) for byte in sent])
        return reply if self.bus_stuck_at is None else bytes([self.bus_stuck_at] * len(sent))

    def pause(self, duration_ns: int) -> None:
        """The host has left SCLK still for so long."""
        self._quiet_until_ns -= duration_ns

    def _shift(self, byte: int, time_ns: float) -> int:
        self._confused |= time_ns < self._quiet_until_ns
        if self._confused:
            return self._random.randrange(256)
        out, self._next_out = self._next_out, self._conversation.send(byte)
        return out

    def _need_quiet(self, duration_ns: float) -> None:
        """A byte that comes sooner, and all after it until chip select rises, is garbage."""
        self._quiet_until_ns = self._now_ns + round(duration_ns)

    def _restart_interface(self) -> None:
        self._confused = False
        self._conversation = self._converse()
        self._next_out = next(self._conversation)

    def _edges_due(self, now_ns: int) -> range:
        if self._next_edge_ns is None:
            return range(0)
        edges = range(self._next_edge_ns, now_ns + 1, self._period_ns())
        return edges if self._is_continuous() else edges[:1]

    def _catch_up(self) -> None:
        self._now_ns = self._clock.now_ns()
        if self._next_edge_ns is None or self._now_ns < self._next_edge_ns:
            return
        edges = self._edges_due(self._now_ns)
        self._next_edge_ns = edges[-1] + edges.step if self._is_continuous() else None
        self._conversions += len(edges)
        self._unconverted_ns: int | None = edges[-1]
        self._on_new_result()
        if not self._stuck:
            self.on_data_ready(edges)

    def _held_result(self) -> bytes:
        """Call it before a register changes, so that the result is that of the old settings."""
        if self._unconverted_ns is not None:
            self._held, self._unconverted_ns = self._convert(self._unconverted_ns), None
        return self._held

    def _forget_result(self, size: int) -> None:
        self._held, self._unconverted_ns = bytes(size), None

    def _pin_v(self, pin: int, time_ns: float) -> float:
        return self._inputs[pin](time_ns) if pin in self._inputs else 0.0

    def _own_error_v(self) -> float:
        return self._offset_v + self._random.gauss(0, self._noise_v)

    def _reset(self) -> None:
        self.registers = bytearray(self._registers_after_reset)
        self._next_edge_ns = None

    def _is_continuous(self) -> bool:
        return True

    @abstractmethod
    def set_reset(self, high: bool) -> None: ...

    @abstractmethod
    def _converse(self) -> Conversation: ...

    @abstractmethod
    def _period_ns(self) -> int: ...

    @abstractmethod
    def _on_new_result(self) -> None: ...

    @abstractmethod
    def _convert(self, edge_ns: int) -> bytes:
        """The result of the conversion that ended then."""
