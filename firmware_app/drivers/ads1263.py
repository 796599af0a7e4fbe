"""ADC1 of the TI ADS1263 or ADS1262, converting one input continuously. See datasheet SBAS661."""

from typing import Annotated, Literal

from msgspec import Meta

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError, Reading, SourceSettings
from firmware_app.drivers.spi_port import Edge, SpiPort, Wiring

# In the order of their codes. The three faster rates are beyond a reader outside the kernel.
RATES_HZ = (2.5, 5, 10, 16.6, 20, 50, 60, 100, 400, 1200, 2400, 4800, 7200)
_FIR_RATES_HZ = (2.5, 5, 10, 20)
_FILTERS = ("sinc1", "sinc2", "sinc3", "sinc4", "fir")
_REFERENCE_V = 2.5
_AINCOM = 0x0A

_START1, _STOP1, _RDATA1, _RREG, _WREG = 0x08, 0x0A, 0x12, 0x20, 0x40
_READ_DATA = (_RDATA1, 0, 0, 0, 0, 0, 0)
_ID, _POWER, _INTERFACE, _MODE0, _MODE1, _MODE2, _INPMUX, _REFMUX = 0, 1, 2, 3, 4, 5, 6, 0x0F
_NEW_DATA, _LOW_REFERENCE, _PGA_ALARMS, _WAS_RESET = 0x40, 0x10, 0x0E, 0x01
_CHECKSUM_SEED = 0x9B
_END_CODES = (-(2**31), 2**31 - 1)

_Pin = Annotated[int, Meta(ge=0, le=9)] | Literal["com"]


class Ads1263Settings(SourceSettings, frozen=True, kw_only=True, tag="ads1263"):
    """Readings are in volts."""

    rate_hz: float = 100
    positive_input: _Pin = 0
    negative_input: _Pin = "com"
    filter: Literal["sinc1", "sinc2", "sinc3", "sinc4", "fir"] = "sinc1"
    # With no gain the amplifier is bypassed, as a signal measured against ground needs.
    gain: Literal[1, 2, 4, 8, 16, 32] | None = None
    bias_com: bool = False
    wiring: Wiring = Wiring()

    def __post_init__(self) -> None:
        allowed = _FIR_RATES_HZ if self.filter == "fir" else RATES_HZ
        if self.rate_hz not in allowed:
            raise ValueError(
                f"rate_hz: with the {self.filter} filter it must be one of"
                f" {', '.join(map(str, allowed))}, not {self.rate_hz:g}"
            )
        if self.positive_input == self.negative_input:
            raise ValueError("positive_input and negative_input must differ")

    @property
    def device(self) -> str:
        return self.wiring.spi_path

    @property
    def volts_per_code(self) -> float:
        return _REFERENCE_V / ((self.gain or 1) * 2**31)

    @property
    def step(self) -> float:
        # 9 nV at gain 1: far under the noise, and even full-scale swings pack into four bytes.
        return 8 * self.volts_per_code

    def open(self, hardware: Hardware) -> "Ads1263":
        return Ads1263(self, hardware)

    def registers(self) -> dict[int, int]:
        positive, negative = (
            _AINCOM if pin == "com" else pin for pin in (self.positive_input, self.negative_input)
        )
        amplifier = 0x80 if self.gain is None else (self.gain.bit_length() - 1) << 4
        return {
            # The internal reference on; the reset flag cleared, so that a brown-out shows.
            _POWER: 0x01 | self.bias_com << 1,
            # A status byte and a checksum. Sources disagree on the CRC's seed.
            _INTERFACE: 0x05,
            _MODE0: 0x00,
            _MODE1: _FILTERS.index(self.filter) << 5,
            _MODE2: amplifier | RATES_HZ.index(self.rate_hz),
            _INPMUX: positive << 4 | negative,
            _REFMUX: 0x00,
        }


class Ads1263:
    def __init__(self, settings: Ads1263Settings, hardware: Hardware) -> None:
        self.last_discard: str | None = None
        self._settings = settings
        self._volts_per_code = settings.volts_per_code
        self._clock = hardware.clock
        # The slowest filter needs four periods for its first result.
        self._patience_ns = round((0.5 + 6 / settings.rate_hz) * 1e9)
        self._port = SpiPort(hardware, settings.wiring, mode=1, speed_hz=2_000_000)
        try:
            self._set_up()
        except (OSError, DeviceError) as error:
            self.close()
            raise DeviceError(f"{settings.device}: {error}") from None
        self._last_edge_ns = self._clock.now_ns()

    def _set_up(self) -> None:
        port = self._port
        port.hold_in_reset(True)
        self._clock.sleep(0.001)
        port.hold_in_reset(False)
        # Long enough to wake from power-down, in case the pulse above was stretched past 9 ms.
        self._clock.sleep(0.01)
        port.transfer([_STOP1])
        # A dead bus reads 00 or FF. An ADS1262's ID may be 00 too, so only FF is refused here.
        if (identity := self._read_register(_ID)) >> 5 > 1:
            raise DeviceError(f"no ADS1263 answers (its ID reads {identity:02X}); check the wiring")
        registers = self._settings.registers()
        for address, value in registers.items():
            port.transfer([_WREG + address, 0, value])
        for address, value in registers.items():
            if (found := self._read_register(address)) != value:
                raise DeviceError(
                    f"no ADS1263 answers properly (register {address:02X} was set to {value:02X}"
                    f" but reads {found:02X}); check the wiring and the power"
                )
        self._clock.sleep(0.05)  # for the reference to settle
        port.newest_edge(0)
        port.transfer([_START1])

    def _read_register(self, address: int) -> int:
        return self._port.transfer([_RREG + address, 0, 0])[2]

    def read(self, timeout_s: float) -> list[Reading]:
        try:
            if (edge := self._port.newest_edge(timeout_s)) is None:
                self._check_alive()
                return []
            self._last_edge_ns = edge.time_ns
            frame = self._port.transfer(_READ_DATA)
            # If a conversion ended meanwhile, a second read shows which one the frame holds.
            if later := self._port.newest_edge(0):
                again = self._port.transfer(_READ_DATA)
                edge, frame = later, again if again[1] & _NEW_DATA else frame
                if self._port.newest_edge(0):
                    return self._discard("conversions come faster than they can be read")
            return self._reading(edge, frame)
        except OSError as error:
            raise DeviceError(f"{self._settings.device}: {error.strerror}") from None

    def _check_alive(self) -> None:
        if self._clock.now_ns() - self._last_edge_ns > self._patience_ns:
            was_reset = self._read_register(_POWER) == 0x11
            pin = self._settings.wiring.data_ready_pin
            cause = "the converter was reset" if was_reset else f"no data-ready edge on pin {pin}"
            raise DeviceError(f"{self._settings.device}: {cause}")

    def _reading(self, edge: Edge, frame: list[int]) -> list[Reading]:
        status, data, checksum = frame[1], frame[2:6], frame[6]
        if (sum(data) + _CHECKSUM_SEED) & 0xFF != checksum:
            return self._discard("bad checksum")
        if status & _WAS_RESET:
            raise DeviceError(f"{self._settings.device}: the converter was reset")
        if not status & _NEW_DATA:
            return self._discard("a repeated conversion")
        if status & _LOW_REFERENCE:
            return self._discard("the reference voltage is low")
        code = int.from_bytes(data, signed=True)
        clipped = code in _END_CODES or bool(status & _PGA_ALARMS)
        return [Reading(edge.time_ns, code * self._volts_per_code, edge.number, clipped)]

    def _discard(self, reason: str) -> list[Reading]:
        self.last_discard = reason
        return []

    def close(self) -> None:
        self._port.close()
