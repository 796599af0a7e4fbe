"""The TI ADS1220 in its normal mode, on its internal reference. See datasheet SBAS501.

It has neither a checksum nor a reset flag, so its registers are read after every result.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from msgspec import Meta

from firmware_app.drivers.converter import Converter
from firmware_app.drivers.converter_chip import Chip, ConverterSettings
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.spi_port import SpiWiring

# By their round names, in the order of their codes.
_TRUE_RATES_HZ: dict[float, float] = {
    20: 20.0, 45: 44.95, 90: 88.80, 175: 173.09, 330: 328.63, 600: 593.97, 1000: 988.42,
}  # fmt: skip
_PAIRS = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (1, 0), (3, 2))
_MAINS_FILTERS = ("off", "both", "50 Hz", "60 Hz")
_REFERENCE_V = 2.048
_MOST_BYPASSED_GAIN = 4
_LOWEST_INPUT_V = -0.1

_RESET, _START, _RDATA, _RREG, _WREG = 0x06, 0x08, 0x10, 0x20, 0x40
_READ_SETTINGS = (_RREG + 3, 0, 0, 0, 0)
_READ_DATA_THEN_SETTINGS = (_RDATA, 0, 0, 0, *_READ_SETTINGS)
_AGAINST_AVSS, _SHORTED, _CONTINUOUS = 0x08, 0xE0, 0x04
_END_CODES = (-(2**23), 2**23 - 1)
_OFFSET_READINGS = 15

_Pin = Annotated[int, Meta(ge=0, le=3)]


class Ads1220Settings(ConverterSettings, frozen=True, kw_only=True, tag="ads1220"):
    rate_hz: float = 90
    positive_input: _Pin = 0
    negative_input: _Pin | Literal["avss"] = "avss"
    # Up to 4 the amplifier is bypassed, as a signal measured against ground needs.
    gain: Literal[1, 2, 4, 8, 16, 32, 64, 128] = 1
    mains_filter: Literal["off", "50 Hz", "60 Hz", "both"] = "off"
    self_calibrate: bool = True
    wiring: SpiWiring = SpiWiring()

    def __post_init__(self) -> None:
        self._require_rate(list(_TRUE_RATES_HZ))
        super().__post_init__()
        if self.mains_filter != "off" and self.rate_hz != 20:
            raise ValueError("mains_filter: needs rate_hz = 20")
        if self.negative_input == "avss":
            if self.gain > _MOST_BYPASSED_GAIN:
                raise ValueError("gain: at most 4 against avss, which the amplifier cannot reach")
        elif (self.positive_input, self.negative_input) not in _PAIRS:
            partners = [str(minus) for plus, minus in sorted(_PAIRS) if plus == self.positive_input]
            raise ValueError(
                f"negative_input: with positive_input {self.positive_input} it must be"
                f" {', '.join(partners)} or 'avss', not {self.negative_input}"
            )

    @property
    def volts_per_code(self) -> float:
        return _REFERENCE_V / (self.gain * 2**23)

    @property
    def step(self) -> float:
        return self.volts_per_code / 16

    @property
    def conversions_hz(self) -> float:
        return _TRUE_RATES_HZ[self.rate_hz]

    @property
    def settling_s(self) -> float:
        return 1 / self.conversions_hz + 0.000075

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> Converter:
        return Converter(_Ads1220, [self, *others], hardware)


def _registers(settings: Ads1220Settings) -> list[int]:
    if settings.negative_input == "avss":
        mux = _AGAINST_AVSS + settings.positive_input
    else:
        mux = _PAIRS.index((settings.positive_input, settings.negative_input))
    return [
        mux << 4 | (settings.gain.bit_length() - 1) << 1 | (settings.gain <= _MOST_BYPASSED_GAIN),
        # Never 00 or FF, as it would read after a reset or on a dead bus.
        list(_TRUE_RATES_HZ).index(settings.rate_hz) << 5 | _CONTINUOUS,
        _MAINS_FILTERS.index(settings.mains_filter) << 4,
        0x00,
    ]


class _Ads1220(Chip[Ads1220Settings]):
    name = "ADS1220"

    def prepare(self) -> None:
        self._registers = list(map(_registers, self._channels))
        self._port.transfer([_RESET])
        self._clock.sleep(0.001)
        self._port.transfer([_WREG + 3, *self._registers[0]])
        self.check(0)
        offsets: dict[int, int] = {}
        for settings, registers in zip(self._channels, self._registers, strict=True):
            if settings.self_calibrate and settings.gain not in offsets:
                offsets[settings.gain] = self._shorted_code(registers)
        self._offsets = [offsets.get(settings.gain, 0) for settings in self._channels]

    def _shorted_code(self, registers: list[int]) -> int:
        """The median, which one damaged result cannot move."""
        shorted = [_SHORTED | registers[0] & 0x0F, *registers[1:]]
        self._port.transfer([_WREG, shorted[0], _START])
        codes = []
        for _ in range(_OFFSET_READINGS):
            self._port.await_edge(0.5)
            code, found = self._code_and_registers()
            self._expect(found, shorted)
            codes.append(code)
        return sorted(codes)[_OFFSET_READINGS // 2]

    def start(self, channel: int) -> None:
        # The other registers are never written again, so that a reset cannot be papered over.
        self._port.transfer([_WREG, self._registers[channel][0], _START])

    def fetch(self, channel: int, may_repeat: bool) -> tuple[float, bool]:
        code, found = self._code_and_registers()
        if found != self._registers[channel]:
            raise self._doubt(channel)
        volts = (code - self._offsets[channel]) * self._volts_per_code[channel]
        too_low = volts < _LOWEST_INPUT_V and self._channels[channel].negative_input == "avss"
        return volts, code in _END_CODES or too_low

    def _code_and_registers(self) -> tuple[int, list[int]]:
        reply = self._port.transfer(_READ_DATA_THEN_SETTINGS)
        return int.from_bytes(reply[1:4], signed=True), reply[5:]

    def check(self, channel: int) -> None:
        self._expect(self._port.transfer(_READ_SETTINGS)[1:], self._registers[channel])
