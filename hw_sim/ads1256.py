"""The TI ADS1256 on a 7.68 MHz crystal, at the level of registers, pins and bytes.

The datasheet does not say what breaking a timing rule does; here it gives random bytes. Chip select
raised too soon spoils the next command.

Not modelled: RDATAC, system calibration, calibrating offset or gain alone, automatic calibration,
the bit order, SYNC by the pin, clock out, sensor currents, the digital pins, the load on the
source, and the filter's frequency response.
"""

from hw_sim.converter import Conversation, ConverterChip, twos_complement

# By DRATE: conversions a second, and the datasheet's α, by which the filter's gain varies.
_RATES = {
    0x03: (2.5, 0x5DC000), 0x13: (5, 0x5DC000), 0x23: (10, 0x5DC000), 0x33: (15, 0x3E8000),
    0x43: (25, 0x4B0000), 0x53: (30, 0x3E8000), 0x63: (50, 0x4B0000), 0x72: (60, 0x3E8000),
    0x82: (100, 0x4B0000), 0x92: (500, 0x3C0000), 0xA1: (1000, 0x3C0000), 0xB0: (2000, 0x3C0000),
    0xC0: (3750, 0x400000), 0xD0: (7500, 0x400000), 0xE0: (15000, 0x400000),
    0xF0: (30000, 0x400000),
}  # fmt: skip
# α times the ideal FSC, which is the same at every rate.
_UNITY = 0x400000 * 0x44AC08
_WRITABLE_BITS = (0b1110, 255, 127, 255, 255, 255, 255, 255, 255, 255, 255)
_CLOCK_NS = 1e9 / 7_680_000
_FILTER_DELAY_NS = 180_000
_WAKE_UP_NS = 30_000_000
_BUFFER_TOP_V = 3.0


class Ads1256(ConverterChip):
    """AINCOM is input 8. It converts from power-up, at 30,000 a second."""

    _fastest_sclk_hz = 1_920_000
    _registers_after_reset = bytes.fromhex("31 01 20 f0 e0 000000 000000")
    _held_in_reset = False
    _powered_down = False
    _select_held_until_ns = 0.0
    _cut_short = False
    reference_v = 2.5
    # The share by which each doubling of the amplifier's gain is too large.
    gain_error = 0.0

    def _reset(self) -> None:
        super()._reset()
        self._forget_result(3)
        self._unread = self._sending_result = False
        self._calibrate()

    def set_reset(self, high: bool) -> None:
        was_held, self._held_in_reset = self._held_in_reset, not high
        if was_held or not high:
            self.brown_out()
        self._follow_pins()

    def set_power_down(self, high: bool) -> None:
        """The SYNC/PDWN pin, which is high until it is set."""
        self.next_edge_ns()
        if high and self._powered_down:
            self._deaf_until_ns = self._now_ns + _WAKE_UP_NS
            self._start()
        self._powered_down = not high
        self._follow_pins()

    def _follow_pins(self) -> None:
        self._asleep = self._held_in_reset or self._powered_down
        if self._asleep:
            self._next_edge_ns = None

    def set_chip_select(self, high: bool) -> None:
        super().set_chip_select(high)
        self._sending_result = False
        if high:
            self._cut_short = self._clock.now_ns() < self._select_held_until_ns
        else:
            self._confused = self._cut_short

    def exchange(self, sent: bytes, mode: int, speed_hz: int) -> bytes:
        reply = super().exchange(sent, mode, speed_hz)
        if self._selected:
            self._select_held_until_ns = self._now_ns + 8 * _CLOCK_NS  # t10
        return reply

    def pause(self, duration_ns: int) -> None:
        super().pause(duration_ns)
        self._select_held_until_ns -= duration_ns

    def _converse(self) -> Conversation:
        while True:
            opcode = yield 0
            if opcode == 1:
                yield from self._send_result()
            elif opcode >> 4 in (1, 5):
                first, count = opcode & 15, ((yield 0) & 15) + 1
                if opcode >> 4 == 1:
                    self._need_quiet(50 * _CLOCK_NS)  # t6
                for address in range(first, first + count):
                    if opcode >> 4 == 1:
                        yield self._read(address)
                    else:
                        self._write(address, (yield 0))
                self._need_quiet(4 * _CLOCK_NS)  # t11
            elif opcode in (252, 253):
                self._held_result()
                self._next_edge_ns, self._unread = None, False
                self._need_quiet(24 * _CLOCK_NS)  # t11
            elif opcode in (0, 255) and self._next_edge_ns is None:
                self._start()
            elif opcode == 240:
                self._calibrate()
            elif opcode == 254:
                clock_out = self.registers[2] & 96
                self._reset()
                self.registers[2] = clock_out

    def _send_result(self) -> Conversation:
        self._need_quiet(50 * _CLOCK_NS)  # t6
        result = self._held_result()
        if self._next_edge_ns is not None and self._next_edge_ns - self._now_ns < 16 * _CLOCK_NS:
            result = self._random.randbytes(3)
        self._sending_result = True
        for byte in result:  # noqa: UP028 (bytes cannot be sent to)
            yield byte
        self._sending_result = self._unread = False
        self._need_quiet(4 * _CLOCK_NS)  # t11

    def _on_new_result(self) -> None:
        self._unread = True
        if self._sending_result:
            self._next_out ^= self._random.randrange(1, 256)

    def _read(self, address: int) -> int:
        if address == 0:
            return self.registers[0] & 254 | (not self._unread)
        return self.registers[address] if address < len(self.registers) else 0

    def _write(self, address: int, value: int) -> None:
        if address >= len(self.registers):
            return
        self._held_result()
        if address == 1:
            self._last_switch = (self._now_ns, self.registers[1])
        writable = _WRITABLE_BITS[address]
        self.registers[address] = self.registers[address] & ~writable | value & writable

    def _rate(self) -> tuple[float, int]:
        return _RATES.get(self.registers[3], _RATES[0xF0])

    def _period_ns(self) -> int:
        return round(1e9 / (self._rate()[0] * self._pace))

    def _start(self, periods: float = 1, delay_ns: int = _FILTER_DELAY_NS) -> None:
        begin_ns = max(self._now_ns, self._deaf_until_ns)
        self._next_edge_ns = begin_ns + round(periods * self._period_ns() + delay_ns / self._pace)
        self._last_switch = (self._now_ns, self.registers[1])

    def _calibrate(self) -> None:
        alpha = self._rate()[1]
        self.registers[5:8] = twos_complement(self._share(self._offset_v) * alpha, 3)[::-1]
        self.registers[8:11] = round(_UNITY / alpha / self._gain_excess()).to_bytes(3, "little")
        self._unread = False
        # This line passes through the datasheet's times at 2.5, 100 and 1000 a second.
        self._start(periods=3.066, delay_ns=540_000)
        self._need_quiet((self._next_edge_ns or 0) - self._now_ns)

    def _doublings(self) -> int:
        return min(6, self.registers[2] & 7)

    def _gain_excess(self) -> float:
        return 1 + self.gain_error * self._doublings()

    def _share(self, volts: float) -> float:
        """Of the full scale, before calibration."""
        return volts * (1 << self._doublings()) * self._gain_excess() / (2 * self.reference_v)

    def _convert(self, edge_ns: int) -> bytes:
        middle_ns = edge_ns - self._period_ns() / 2
        volts = self._difference_v(self.registers[1], middle_ns)
        switched_ns, old_mux = self._last_switch
        # The filter still holds the old input, unless it was restarted.
        old_share = 1 - (edge_ns - switched_ns) / (self._period_ns() + _FILTER_DELAY_NS)
        if old_share > 0 and old_mux != self.registers[1]:
            volts += old_share * (self._difference_v(old_mux, middle_ns) - volts)
        offset = int.from_bytes(self.registers[5:8], "little", signed=True)
        full_scale = int.from_bytes(self.registers[8:11], "little")
        raw = self._share(volts + self._own_error_v()) * self._rate()[1]
        return twos_complement((raw - offset) * full_scale / _UNITY * 8388607, 3)

    def _difference_v(self, mux: int, time_ns: float) -> float:
        plus, minus = (self._pin_v(min(pin, 8), time_ns) for pin in divmod(mux, 16))
        if self.registers[0] & 2:
            plus, minus = (max(0.0, min(_BUFFER_TOP_V, volts)) for volts in (plus, minus))
        return plus - minus
