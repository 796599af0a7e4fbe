"""ADC1 of the TI ADS1263, at the level of registers, pins and bytes.

Not modelled: ADC2, system calibration, gain error, chop, one-shot mode, the start delay, current
sources, external references, CRC, the filters' frequency response, and reading without RDATA1.
"""

from hw_sim.converter import Conversation, ConverterChip, twos_complement

_RESTARTING_REGISTERS = {3, 4, 5, 6, 13, 14, 15}
_PER_SECOND = (
    2.5, 5, 10, 50 / 3, 20, 50, 60, 100, 400, 1200, 2400, 4800, 7200, 14400, 19200, 38400,
)  # fmt: skip
_FIR_RATES = (0, 1, 2, 4)
_SUPPLY_V = 5.0
_INTERNAL_REFERENCE_V = 2.5
_REFERENCE_SETTLING_NS = 50_000_000
_WAKE_UP_NS = 9_000_000
_EIGHT_CLOCKS_NS = 1086


class Ads1263(ConverterChip):
    """AINCOM is input 10. Offset calibration is spoilt by any byte or a rise of chip select."""

    _fastest_sclk_hz = 8_000_000
    _registers_after_reset = bytes.fromhex(
        "23 11 05 00 80 04 01 000000 000040 bb 00 00 0000 000000 00 01 0000 0040"
    )
    _reset_since_ns = 0
    _reference_ready_ns = 0
    # A fault to inject: this many of the coming results have a bit flipped on the wire.
    frames_to_corrupt = 0

    def _reset(self) -> None:
        super()._reset()
        self._forget_result(5)
        self._unread = self._calibrating = False

    def set_reset(self, high: bool) -> None:
        now = self._clock.now_ns()
        if not high:
            self._reset_since_ns = now
            self.brown_out()
        elif self._asleep:
            slept = now - self._reset_since_ns > _WAKE_UP_NS
            self._deaf_until_ns = now + (_WAKE_UP_NS if slept else _EIGHT_CLOCKS_NS)
            self._reference_ready_ns = now + _REFERENCE_SETTLING_NS
        self._asleep = not high

    def set_chip_select(self, high: bool) -> None:
        if self._calibrating:
            self.next_edge_ns()
            self._calibrating = False
        super().set_chip_select(high)

    def _converse(self) -> Conversation:
        while True:
            opcode = yield 0
            self._calibrating = False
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
                self._reset()
                self._need_quiet(_EIGHT_CLOCKS_NS)
            elif opcode in (8, 9):
                self._start()
            elif opcode in (10, 11):
                self._next_edge_ns = None
            elif opcode == 25 and self._next_edge_ns is not None:
                self._calibrating = True
                periods = 15 + 2 * self._filter_periods()
                self._next_edge_ns = self._now_ns + periods * self._period_ns()
                self._need_quiet(self._next_edge_ns - self._now_ns)

    def _write(self, address: int, value: int) -> None:
        self._held_result()
        if 0 < address < len(self.registers):
            self.registers[address] = value
        if address in _RESTARTING_REGISTERS:
            self._forget_result(5)
            self._unread = False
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
        self._next_edge_ns = self._now_ns + latency_ns

    def _on_new_result(self) -> None:
        self._unread = True
        if self._calibrating:
            self._calibrating = False
            # Whatever the multiplexer selects is taken for zero.
            mean = sum(self._modulate(self._now_ns)[0] for _ in range(16)) / 16
            self.registers[7:10] = twos_complement(mean / 256, 3)[::-1]

    def _frame(self) -> bytes:
        alarms, *data = self._held_result()
        status = self._unread << 6 | alarms | self.registers[1] >> 4 & 1
        check = (sum(data) + 155) % 256
        self._unread = False
        if self.frames_to_corrupt:
            self.frames_to_corrupt -= 1
            data[0] ^= 16
        interface = self.registers[2]
        return bytes([status] * (interface >> 2 & 1) + data + [check] * (interface & 3 == 1))

    def _convert(self, edge_ns: int) -> bytes:
        """The status byte's alarm bits, then the code."""
        raw, alarms = self._modulate(edge_ns)
        offset = int.from_bytes(self.registers[7:10], "little", signed=True) * 256
        full_scale = int.from_bytes(self.registers[10:13], "little") / 4194304
        return bytes([alarms]) + twos_complement((raw - offset) * full_scale, 4)

    def _modulate(self, edge_ns: int) -> tuple[float, int]:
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
        return (plus - minus + self._own_error_v()) * gain / reference_v * 2147483648, alarms

    def _pin_v(self, pin: int, time_ns: float) -> float:
        is_biased = pin == 10 and pin not in self._inputs and self.registers[1] & 2
        return _SUPPLY_V / 2 if is_biased or pin == 15 else super()._pin_v(pin, time_ns)
