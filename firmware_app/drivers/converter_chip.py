"""What the driver of one kind of converter supplies: its settings, and the commands of its chip."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, Generic, TypeVar

from firmware_app.drivers.hardware import Clock
from firmware_app.drivers.source import DeviceError, SourceSettings
from firmware_app.drivers.spi_port import SpiPort, SpiWiring


class ConverterSettings(SourceSettings, frozen=True, kw_only=True):
    """Readings are in volts. Each driver narrows these fields to what its chip has."""

    per_channel = frozenset({"positive_input", "negative_input", "gain"})

    positive_input: int | str
    negative_input: int | str
    gain: int | None
    self_calibrate: bool
    wiring: SpiWiring

    def __post_init__(self) -> None:
        if self.positive_input == self.negative_input:
            raise ValueError("negative_input: must differ from positive_input")

    def _require_rate(self, allowed: Sequence[float], condition: str = "") -> None:
        if self.rate_hz not in allowed:
            raise ValueError(
                f"rate_hz: {condition}must be one of {', '.join(map(str, allowed))},"
                f" not {self.rate_hz:g}"
            )

    @property
    @abstractmethod
    def volts_per_code(self) -> float: ...

    @property
    @abstractmethod
    def settling_s(self) -> float:
        """From a change of input to its first result."""

    @property
    def conversions_hz(self) -> float:
        return self.rate_hz

    @property
    def device(self) -> str:
        return self.wiring.spi_path

    @property
    def pins(self) -> frozenset[int]:
        return frozenset([self.wiring.data_ready_pin, *(pin for _, pin in self.wiring.outputs)])

    @property
    def gpio_chip(self) -> str | None:
        return self.wiring.gpio_chip

    def channel_rate_hz(self, channels: int) -> float:
        return self.conversions_hz if channels == 1 else 1 / (channels * self.settling_s)

    def check_sharing(self, others: Sequence[SourceSettings]) -> None:
        super().check_sharing(others)
        inputs = {self.positive_input, self.negative_input}
        for other in others:
            assert isinstance(other, ConverterSettings)
            if {other.positive_input, other.negative_input} == inputs:
                raise ValueError(
                    f"two use the device {self.device!r} for the same inputs,"
                    f" {self.positive_input} and {self.negative_input}"
                )


class Unusable(Exception):
    """One result cannot be trusted, for the reason given. The next may be."""


_Settings = TypeVar("_Settings", bound=ConverterSettings)


class Chip(ABC, Generic[_Settings]):
    """Its errors leave the naming of the device to the caller."""

    name: ClassVar[str]
    speed_hz: ClassVar[int] = 2_000_000
    pause_us: ClassVar[int] = 0

    def __init__(self, port: SpiPort, clock: Clock, channels: Sequence[_Settings]) -> None:
        self._port = port
        self._clock = clock
        self._channels = channels
        # For the settings in which the channels agree.
        self._shared = channels[0]
        self._volts_per_code = [channel.volts_per_code for channel in channels]

    @abstractmethod
    def prepare(self) -> None:
        """Reset, configure and calibrate."""

    @abstractmethod
    def start(self, channel: int) -> None:
        """Drop the conversion in progress, and convert this channel's input from now on."""

    @abstractmethod
    def fetch(self, channel: int, may_repeat: bool) -> tuple[float, bool]:
        """The newest result in volts, and whether it is clipped. May raise Unusable."""

    @abstractmethod
    def check(self, channel: int) -> None:
        """Raise DeviceError unless the chip still has the settings that it was started with."""

    def _expect(self, found: Sequence[int], wanted: Sequence[int]) -> None:
        if list(found) != list(wanted):
            raise DeviceError(
                f"no {self.name} answers, or it was reset (registers that should hold"
                f" {bytes(wanted).hex(' ').upper()} read {bytes(found).hex(' ').upper()});"
                " check the wiring and the power"
            )

    def _doubt(self, channel: int) -> Unusable:
        """Registers read back wrong. If they are right at a second look, the bus was at fault."""
        self.check(channel)
        return Unusable("interference on the SPI bus")
