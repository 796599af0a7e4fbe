"""The TI ADS1220 on a 5 V supply, at the level of registers, pins and bytes.

Not modelled: turbo and duty-cycle modes, power-down, external references, the temperature sensor,
the supply and reference monitors, current sources, the mains filter, gain error, the interface's
timeout, data ready on DOUT, and the filter's frequency response.
"""

from hw_sim.converter import Conversation, ConverterChip, twos_complement

_CLOCK_NS = 1e9 / 4_096_000
_CLOCKS_PER_CONVERSION = (204768, 91120, 46128, 23664, 12464, 6896, 4144, 4144)
_CLOCKS_TO_START = 210
_RESET_NS = 60_000
_GROUND = -1
_PAIRS = (
    (0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (1, 0), (3, 2),
    (0, _GROUND), (1, _GROUND), (2, _GROUND), (3, _GROUND),
)  # fmt: skip
_SUPPLY_V = 5.0
_REFERENCE_V = 2.048


class Ads1220(ConverterChip):
    """After a reset it converts once, from AIN0 and AIN1, and then waits."""

    _fastest_sclk_hz = 6_600_000
    _registers_after_reset = bytes(4)

    def _reset(self) -> None:
        super()._reset()
        self._forget_result(3)
        self._unread = False
        self._start()
        self._need_quiet(_RESET_NS)

    def set_reset(self, high: bool) -> None:
        """The chip has no such pin, so the wire leads nowhere."""

    def _on_new_result(self) -> None:
        self._unread = True

    def _shift(self, byte: int, time_ns: float) -> int:
        # A new result is clocked out unasked, until a command takes the line.
        if self._unread and self._between_commands:
            self._unread = False
            self._conversation = self._converse(self._held_result())
            self._next_out = next(self._conversation)
        return super()._shift(byte, time_ns)

    def _converse(self, unasked: bytes = b"") -> Conversation:
        while True:
            self._between_commands = True
            opcode = yield unasked[0] if unasked else 0
            self._between_commands = False
            unasked = b"" if opcode else unasked[1:]
            if opcode >> 4 == 1:
                for byte in self._held_result():  # noqa: UP028 (bytes cannot be sent to)
                    yield byte
            elif opcode >> 4 in (2, 4):
                first, more = divmod(opcode & 15, 4)
                for address in range(first, min(4, first + more + 1)):
                    if opcode >> 4 == 2:
                        yield self.registers[address]
                    else:
                        self._write(address, (yield 0))
            elif opcode >> 1 == 3:
                self._reset()
            elif opcode >> 1 == 4:
                self._start()

    def _write(self, address: int, value: int) -> None:
        self._held_result()
        self.registers[address] = value
        if self._next_edge_ns is not None:
            self._start()

    def _start(self) -> None:
        delay_ns = round(_CLOCKS_TO_START * _CLOCK_NS / self._pace)
        self._next_edge_ns = self._now_ns + delay_ns + self._period_ns()

    def _is_continuous(self) -> bool:
        return bool(self.registers[1] & 4)

    def _period_ns(self) -> int:
        return round(_CLOCKS_PER_CONVERSION[self.registers[1] >> 5] * _CLOCK_NS / self._pace)

    def _convert(self, edge_ns: int) -> bytes:
        mux, gain = self.registers[0] >> 4, 1 << (self.registers[0] >> 1 & 7)
        plus = minus = _SUPPLY_V / 2
        if mux < len(_PAIRS):
            plus, minus = (self._pin_v(pin, edge_ns - self._period_ns() / 2) for pin in _PAIRS[mux])
        common, swing = (plus + minus) / 2, (plus - minus + self._own_error_v()) * gain / 2
        high, low = common + swing, common - swing
        if gain > 4 or not self.registers[0] & 1:
            # The amplifier's outputs stop short of the supply, and nothing tells of it.
            high, low = (max(0.2, min(_SUPPLY_V - 0.2, volts)) for volts in (high, low))
        return twos_complement((high - low) / _REFERENCE_V * 8388608, 3)
