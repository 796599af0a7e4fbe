"""ADC1 of the TI ADS1263 or ADS1262. See datasheet SBAS661."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from msgspec import Meta

from firmware_app.drivers.converter import Converter
from firmware_app.drivers.converter_chip import Chip, ConverterSettings, Unusable
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError
from firmware_app.drivers.spi_port import Wiring

# In the order of their codes. The three faster rates are beyond a reader outside the kernel.
RATES_HZ = (2.5, 5, 10, 16.6, 20, 50, 60, 100, 400, 1200, 2400, 4800, 7200)
_FIR_RATES_HZ = (2.5, 5, 10, 20)
_FILTERS = ("sinc1", "sinc2", "sinc3", "sinc4", "fir")
_REFERENCE_V = 2.5
_AINCOM, _BOTH_OPEN = 0x0A, 0xFF

_START1, _STOP1, _RDATA1, _SFOCAL1, _RREG, _WREG = 0x08, 0x0A, 0x12, 0x19, 0x20, 0x40
_READ_DATA = (_RDATA1, 0, 0, 0, 0, 0, 0)
_ID, _POWER, _MODE2, _OFCAL, _REFMUX = 0x00, 0x01, 0x05, 0x07, 0x0F
_POWER_AFTER_RESET = 0x11
_NEW_DATA, _LOW_REFERENCE, _PGA_ALARMS, _WAS_RESET = 0x40, 0x10, 0x0E, 0x01
_CHECKSUM_SEED = 0x9B
_END_CODES = (-(2**31), 2**31 - 1)
_RESET_MESSAGE = "the converter was reset; check its power supply"

_Pin = Annotated[int, Meta(ge=0, le=9)] | Literal["com"]


class Ads1263Settings(ConverterSettings, frozen=True, kw_only=True, tag="ads1263"):
    presets: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "waveshare-ad-hat": {
            "wiring": {"chip_select_pin": 22, "data_ready_pin": 17, "reset_pin": 18}
        }
    }

    rate_hz: float = 100
    positive_input: _Pin = 0
    negative_input: _Pin = "com"
    filter: Literal["sinc1", "sinc2", "sinc3", "sinc4", "fir"] = "sinc1"
    # With no gain the amplifier is bypassed, as a signal measured against ground needs.
    gain: Literal[1, 2, 4, 8, 16, 32] | None = None
    bias_com: bool = False
    self_calibrate: bool = False
    wiring: Wiring = Wiring()

    def __post_init__(self) -> None:
        allowed = _FIR_RATES_HZ if self.filter == "fir" else RATES_HZ
        self._require_rate(allowed, f"with the {self.filter} filter it ")
        super().__post_init__()

    @property
    def volts_per_code(self) -> float:
        return _REFERENCE_V / ((self.gain or 1) * 2**31)

    @property
    def step(self) -> float:
        # 9 nV at gain 1: far under the noise, and even full-scale swings pack into four bytes.
        return 8 * self.volts_per_code

    @property
    def settling_s(self) -> float:
        if self.filter == "fir":
            return 1 / self.rate_hz + 0.0022
        return (_FILTERS.index(self.filter) + 1) / self.rate_hz + 0.0004

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> Converter:
        return Converter(_Ads1263, [self, *others], hardware)


def _mode2(settings: Ads1263Settings) -> int:
    amplifier = 0x80 if settings.gain is None else (settings.gain.bit_length() - 1) << 4
    return amplifier | RATES_HZ.index(settings.rate_hz)


def _inpmux(settings: Ads1263Settings) -> int:
    positive, negative = (
        _AINCOM if pin == "com" else pin
        for pin in (settings.positive_input, settings.negative_input)
    )
    return positive << 4 | negative


class _Ads1263(Chip[Ads1263Settings]):
    name = "ADS1263"

    def prepare(self) -> None:
        shared = self._shared
        self._port.pulse_low(shared.wiring.reset_pin)
        # Long enough to wake from power-down, in case the pulse was stretched past 9 ms.
        self._clock.sleep(0.01)
        self._port.transfer([_STOP1])
        # A dead bus reads 00 or FF. An ADS1262's ID may be 00 too, so only FF is refused here.
        if (identity := self._read(_ID, 1)[0]) >> 5 > 1:
            raise DeviceError(f"no ADS1263 answers (its ID reads {identity:02X}); check the wiring")
        self._power_to_mode1 = [
            # The internal reference on; the reset flag cleared, so that a brown-out shows.
            0x01 | shared.bias_com << 1,
            # A status byte and a checksum. Sources disagree on the CRC's seed.
            0x05,
            0x00,
            _FILTERS.index(shared.filter) << 5,
        ]
        self._write(_POWER, self._power_to_mode1)
        self._write(_REFMUX, [0x00])
        self._clock.sleep(0.05)  # for the reference to settle
        offsets = {mode2: self._offset(mode2) for mode2 in set(map(_mode2, self._channels))}
        self._mode2_to_ofcal = [
            [_mode2(each), _inpmux(each), *offsets[_mode2(each)]] for each in self._channels
        ]

    def _offset(self, mode2: int) -> list[int]:
        """What the offset registers should hold at one setting of the amplifier."""
        if not self._shared.self_calibrate:
            return [0, 0, 0]
        self._write(_MODE2, [mode2, _BOTH_OPEN, 0, 0, 0])
        timeout_s = 0.5 + 25 / self._shared.rate_hz
        self._port.transfer([_START1])
        # Calibration holds the whole bus, which a chip with a dead data-ready line must not.
        self._port.await_edge(timeout_s)
        self._port.transfer([_SFOCAL1], await_edge_s=timeout_s)
        self._port.transfer([_STOP1])
        offset = self._read(_OFCAL, 3)
        # Twice, since registers come with no checksum.
        self._expect(self._read(_OFCAL, 3), offset)
        return offset

    def start(self, channel: int) -> None:
        self._write(_MODE2, self._mode2_to_ofcal[channel], then=[_START1])

    def fetch(self, channel: int, may_repeat: bool) -> tuple[float, bool]:
        _, status, *data, checksum = self._port.transfer(_READ_DATA)
        if (sum(data) + _CHECKSUM_SEED) & 0xFF != checksum:
            raise Unusable("bad checksum")
        if status & _WAS_RESET:
            raise DeviceError(_RESET_MESSAGE)
        if not (status & _NEW_DATA or may_repeat):
            raise Unusable("a repeated conversion")
        if status & _LOW_REFERENCE:
            raise Unusable("the reference voltage is low")
        code = int.from_bytes(data, signed=True)
        clipped = code in _END_CODES or bool(status & _PGA_ALARMS)
        return code * self._volts_per_code[channel], clipped

    def check(self, channel: int) -> None:
        wanted = self._power_to_mode1 + self._mode2_to_ofcal[channel]
        found = self._read(_POWER, len(wanted))
        if found[0] == _POWER_AFTER_RESET:
            raise DeviceError(_RESET_MESSAGE)
        self._expect(found, wanted)

    def _read(self, first: int, count: int) -> list[int]:
        return self._port.transfer([_RREG + first, count - 1, *bytes(count)])[2:]

    def _write(self, first: int, values: list[int], then: Sequence[int] = ()) -> None:
        count = len(values)
        read_back = [_RREG + first, count - 1, *bytes(count)]
        reply = self._port.transfer([_WREG + first, count - 1, *values, *then, *read_back])
        self._expect(reply[-count:], values)
