"""The TI ADS1256 on a 7.68 MHz crystal. See datasheet SBAS288.

It has neither a checksum nor a reset flag, so its registers are read after every result.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

from msgspec import Meta

from firmware_app.drivers.converter import Converter
from firmware_app.drivers.converter_chip import Chip, ConverterSettings
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError
from firmware_app.drivers.spi_port import Wiring

# At the three faster rates, the next result would be due before one was read and checked.
_RATE_CODES = {
    2.5: 0x03, 5: 0x13, 10: 0x23, 15: 0x33, 25: 0x43, 30: 0x53, 50: 0x63, 60: 0x72, 100: 0x82,
    500: 0x92, 1000: 0xA1, 2000: 0xB0, 3750: 0xC0,
}  # fmt: skip
_AINCOM = 8
_WAKEUP, _RDATA, _RREG, _WREG, _SELFCAL, _SYNC = 0x00, 0x01, 0x10, 0x50, 0xF0, 0xFC
_STATUS, _MUX, _OFC = 0x00, 0x01, 0x05
_ID, _BUFFER_ON, _DRDY_LEVEL = 0x30, 0x02, 0x01
_READ_DATA_THEN_SETTINGS = ((_RDATA,), bytes(3), (_RREG + _STATUS, 3), bytes(4))
_TOP_CODE = 2**23 - 1
# The buffer follows its input to 2 V under the supply, which may be as low as 4.75 V.
_BUFFERED_TOP_V = 2.75

_Pin = Annotated[int, Meta(ge=0, le=7)] | Literal["com"]


class Ads1256Settings(ConverterSettings, frozen=True, kw_only=True, tag="ads1256"):
    presets: ClassVar[Mapping[str, Mapping[str, object]]] = {
        "waveshare-ad-da": {
            "reference_v": 2.5,
            "wiring": {
                "chip_select_pin": 22,
                "data_ready_pin": 17,
                "reset_pin": 18,
                # The DAC's chip select, and SYNC/PDWN.
                "held_high_pins": [23, 27],
            },
        }
    }

    rate_hz: float = 100
    positive_input: _Pin = 0
    negative_input: _Pin = "com"
    gain: Literal[1, 2, 4, 8, 16, 32, 64] = 1
    buffer: bool = False
    reference_v: Annotated[float, Meta(ge=0.5, le=2.6)] = 2.5
    self_calibrate: bool = True
    wiring: Wiring = Wiring()

    def __post_init__(self) -> None:
        self._require_rate(list(_RATE_CODES))
        if not self.self_calibrate:
            raise ValueError(
                "self_calibrate: must be true, as an ADS1256's scale is wrong until it has been"
                " calibrated at the rate in use"
            )
        super().__post_init__()

    @property
    def volts_per_code(self) -> float:
        return 2 * self.reference_v / (self.gain * _TOP_CODE)

    @property
    def step(self) -> float:
        # A stored point averages many codes.
        return self.volts_per_code / 16

    @property
    def settling_s(self) -> float:
        return 1 / self.rate_hz + 0.00018

    def open(self, hardware: Hardware, others: Sequence[Self] = ()) -> Converter:
        return Converter(_Ads1256, [self, *others], hardware)


def _status_to_drate(settings: Ads1256Settings) -> list[int]:
    positive, negative = (
        _AINCOM if pin == "com" else pin
        for pin in (settings.positive_input, settings.negative_input)
    )
    status = _ID | settings.buffer * _BUFFER_ON
    # The clock output is off, so ADCON never reads as it does after a reset.
    adcon = settings.gain.bit_length() - 1
    return [status, positive << 4 | negative, adcon, _RATE_CODES[settings.rate_hz]]


class _Ads1256(Chip[Ads1256Settings]):
    name = "ADS1256"
    speed_hz = 1_000_000
    # Longer than t6, t10 and t11.
    pause_us = 10

    def prepare(self) -> None:
        self._registers = list(map(_status_to_drate, self._channels))
        self._top_v = _BUFFERED_TOP_V if self._shared.buffer else float("inf")
        self._clock.sleep(0.03)  # to leave power-down, if SYNC/PDWN has only just risen
        self._port.pulse_low(self._shared.wiring.reset_pin)
        # It calibrates itself after a reset, and must not be spoken to meanwhile.
        self._port.await_edge(0.5)
        if (status := self._read(_STATUS, 1)[0]) & 0xF0 != _ID:
            raise DeviceError(
                f"no ADS1256 answers (its status reads {status:02X}); check the wiring"
            )
        self._calibrations: dict[int, list[int]] = {}
        for channel, settings in enumerate(self._channels):
            if settings.gain not in self._calibrations:
                self._calibrations[settings.gain] = self._calibrate(channel)
                self._calibrated_gain = settings.gain

    def _calibrate(self, channel: int) -> list[int]:
        """The offset and full-scale registers for this channel's gain."""
        self._port.transfer([_WREG + _STATUS, 3, *self._registers[channel]])
        self.check(channel)
        self._port.transfer([_SELFCAL])
        self._port.await_edge(0.5 + 4 / self._shared.rate_hz)
        calibration = self._read(_OFC, 6)
        self._expect(self._read(_OFC, 6), calibration)
        # After a reset they would be those of another rate.
        self.check(channel)
        return calibration

    def start(self, channel: int) -> None:
        if (gain := self._channels[channel].gain) != self._calibrated_gain:
            self._port.transfer([_WREG + _OFC, 5, *self._calibrations[gain]])
            self._expect(self._read(_OFC, 6), self._calibrations[gain])
            self._calibrated_gain = gain
        # DRATE is never written again, so that a reset cannot be papered over.
        _, mux, adcon, _ = self._registers[channel]
        self._port.transfer([_WREG + _MUX, 1, mux, adcon], [_SYNC], [_WAKEUP])

    def fetch(self, channel: int, may_repeat: bool) -> tuple[float, bool]:
        reply = self._port.transfer(*_READ_DATA_THEN_SETTINGS)
        reply[6] &= ~_DRDY_LEVEL
        if reply[6:] != self._registers[channel]:
            raise self._doubt(channel)
        code = int.from_bytes(reply[1:4], signed=True)
        volts = code * self._volts_per_code[channel]
        return volts, abs(code) >= _TOP_CODE or abs(volts) > self._top_v

    def check(self, channel: int) -> None:
        status, *others = self._read(_STATUS, 4)
        self._expect([status & ~_DRDY_LEVEL, *others], self._registers[channel])

    def _read(self, first: int, count: int) -> list[int]:
        return self._port.transfer([_RREG + first, count - 1], bytes(count))[2:]
