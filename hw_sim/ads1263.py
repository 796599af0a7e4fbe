"""ADC1 of the TI ADS1263, at the level of registers, pins and bytes.

Not modelled: ADC2, calibration commands, chop, one-shot mode, the start delay, current sources,
external references, CRC, the filters' frequency response, and reading without RDATA1.
"""

import random
from collections.abc import Callable, Generator, Mapping

from hw_sim.clock import FreeClock

# Nanoseconds -> volts against ground.
Input = Callable[[float], float]

_AFTER_RESET = bytes.fromhex(
    "23 11 05 00 80 04 01 000000 000040 bb 00 00 0000 000000 00 01 0000 0040"
)
_RESTARTING_REGISTERS = {3, 4, 5, 6, 13, 14, 15}
_PER_SECOND = (
    2.5, 5, 10, 50 / 3, 20, 50, 60, 100, 400, 1200, 2400, 4800, 7200, 14400, 19200, 38400,
)  # fmt: skip
_FIR_RATES = (0, 1, 2, 4)
_SUPPLY_V = 5.0
_INTERNAL_REFERENCE_V = 2.5
_FASTEST_SCLK_HZ = 8_000_000
_REFERENCE_SETTLING_NS = 50_000_000
_WAKE_UP_NS = 9_000_000
_EIGHT_CLOCKS_NS = 1086


class Ads1263:
    """`inputs` maps AIN numbers to signals; the rest are grounded. The oscillator runs fast by the
    share `oscillator_error`. Results are worked out on demand, so an idle chip costs nothing."""

    def __init__(
        self,
        clock: FreeClock,
        inputs: Mapping[int, Input],
        oscillator_error: float = 0.0,
        noise_v: float = 0.0,
    ) -> None:
        self._clock = clock
        self._inputs = inputs
        self._pace = 1 + oscillator_error
        self._noise_v = noise_v
        self._random = random.Random(1263)
        self._selected = False
        self._reset_since_ns: int | None = None
        self._deaf_until_ns = 0
        self._reference_ready_ns = 0
        self._next_out = 0
        self._restart_interface()
        # Called with the times of new falling edges of DRDY.
        self.on_data_ready: Callable[[range], None] = lambda _: None
        # A fault to inject: this many of the coming results have a bit flipped on the wire.
        self.frames_to_corrupt = 0
        self.brown_out()

    def brown_out(self) -> None:
        """Lose every setting and stop converting, as at power-up."""
        self.registers = bytearray(_AFTER_RESET)
        self._next_edge_ns: int | None = None
        self._held_ns: int | None = None
        self._held: tuple[int, int] | None = None
        self._unread = False

    def set_chip_select(self, high: bool) -> None:
        self._selected = not high
        self._restart_interface()

    def set_reset(self, high: bool) -> None:
        now = self._clock.now_ns()
        if not high:
            self._reset_since_ns = now
            self.brown_out()
        elif self._reset_since_ns is not None:
            slept = now - self._reset_since_ns > _WAKE_UP_NS
            self._deaf_until_ns = now + (_WAKE_UP_NS if slept else _EIGHT_CLOCKS_NS)
            self._reference_ready_ns = now + _REFERENCE_SETTLING_NS
            self._reset_since_ns = None

    def next_edge_ns(self) -> int | None:
        """When DRDY next falls. Edges that are already past are reported first."""
        if self._next_edge_ns is not None:
            edges = range(self._next_edge_ns, self._clock.now_ns() + 1, self._period_ns())
            if edges:
                self._next_edge_ns = edges[-1] + edges.step
                self._held_ns, self._held, self._unread = edges[-1], None, True
                self.on_data_ready(edges)
        return self._next_edge_ns

    def exchange(self, sent: bytes, mode: int, speed_hz: int) -> bytes:
        """Clock bytes in and out."""
        awake = self._reset_since_ns is None and self._clock.now_ns() >= self._deaf_until_ns
        if not (self._selected and awake):
            return bytes(len(sent))
        if mode != 1 or speed_hz > _FASTEST_SCLK_HZ:
            return self._random.randbytes(len(sent))
        self.next_edge_ns()
        reply = bytearray()
        for byte in sent:
            reply.append(self._next_out)
            self._next_out = self._conversation.send(byte)
        return bytes(reply)

    def _restart_interface(self) -> None:
        self._conversation = self._converse()
        self._next_out = next(self._conversation)

    def _converse(self) -> Generator[int, int, None]:
        """Yields the byte to shift out, and is sent the byte that was shifted in meanwhile."""
        while True:
            opcode = yield 0
            if opcode >> 5 in (1, 2):
                first, count = opcode & 31, ((yield 0) & 31) + 1
                for address in range(first, first + count):
                    if opcode >> 5 == 2:
                        self._write(address, (yield 0))
                    else:
                        yield self.registers[address] if address < len(self.registers) else 0
            elif opcode in (18, 19):
                for byte in self._frame():  # noqa: UP028 (bytes cannot be sent to)
                    yield byte
            elif opcode in (6, 7):
                self.brown_out()
            elif opcode in (8, 9):
                self._start()
            elif opcode in (10, 11):
                self._next_edge_ns = None

    def _write(self, address: int, value: int) -> None:
        if 0 < address < len(self.registers):
            self.registers[address] = value
        if address in _RESTARTING_REGISTERS:
            self._held_ns, self._held, self._unread = None, None, False
            if self._next_edge_ns is not None:
                self._start()

    def _period_ns(self) -> int:
        return round(1e9 / (_PER_SECOND[self.registers[5] & 15] * self._pace))

    def _filter_periods(self) -> int:
        """How many periods one result averages over."""
        if self.registers[5] & 15 > 12:
            return 5
        return (self.registers[4] >> 5) % 4 + 1

    def _start(self) -> None:
        is_fir = self.registers[4] >> 5 == 4
        if is_fir and self.registers[5] & 15 not in _FIR_RATES:
            self._next_edge_ns = None
            return
        latency_ns = self._filter_periods() * self._period_ns() + (2_200_000 if is_fir else 400_000)
        self._next_edge_ns = self._clock.now_ns() + latency_ns

    def _frame(self) -> bytes:
        if self._held is None:
            self._held = (0, 0) if self._held_ns is None else self._convert(self._held_ns)
        code, alarms = self._held
        data = bytearray(code.to_bytes(4, signed=True))
        status = self._unread << 6 | alarms | self.registers[1] >> 4 & 1
        check = (sum(data) + 155) % 256
        self._unread = False
        if self.frames_to_corrupt:
            self.frames_to_corrupt -= 1
            data[0] ^= 16
        interface = self.registers[2]
        return bytes([status] * (interface >> 2 & 1) + [*data] + [check] * (interface & 3 == 1))

    def _convert(self, edge_ns: int) -> tuple[int, int]:
        """The code, and the status byte's alarm bits."""
        middle_ns = edge_ns - self._filter_periods() * self._period_ns() / 2
        plus, minus = (self._pin_v(pin, middle_ns) for pin in divmod(self.registers[6], 16))
        gain, alarms = 1, 0
        if not self.registers[5] & 128:
            gain = 1 << (self.registers[5] >> 4 & 7)
            common, swing = (plus + minus) / 2, abs(plus - minus) * gain / 2
            alarms |= 8 * (common - swing < 0.2) | 4 * (common + swing > _SUPPLY_V - 0.2)
            alarms |= 2 * (2 * swing > 1.05 * _INTERNAL_REFERENCE_V)
        reference_v = _SUPPLY_V if self.registers[15] == 0b100100 else _INTERNAL_REFERENCE_V
        if not self.registers[1] & 1 or edge_ns < self._reference_ready_ns:
            reference_v, alarms = 0.3, alarms | 16
        volts = plus - minus + self._random.gauss(0, self._noise_v)
        offset = int.from_bytes(self.registers[7:10], "little", signed=True) * 256
        full_scale = int.from_bytes(self.registers[10:13], "little") / 4194304
        code = round((volts * gain / reference_v * 2147483648 - offset) * full_scale)
        return max(-2147483648, min(2147483647, code)), alarms

    def _pin_v(self, pin: int, time_ns: float) -> float:
        if pin in self._inputs:
            return self._inputs[pin](time_ns)
        return _SUPPLY_V / 2 if pin == 10 and self.registers[1] & 2 else 0.0
