"""A converter's wires: the SPI bus, and GPIO lines for chip select, reset and data ready."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from msgspec import Struct

from firmware_app.drivers.gpio_lines import PinNumber, cannot_open, request_lines
from firmware_app.drivers.hardware import Hardware


class Wiring(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults are those of Waveshare's boards. Pins are BCM numbers."""

    spi_bus: PinNumber = 0
    spi_device: PinNumber = 0
    gpio_chip: str | None = None
    chip_select_pin: PinNumber = 22
    data_ready_pin: PinNumber = 17
    reset_pin: PinNumber = 18

    def __post_init__(self) -> None:
        if len({self.chip_select_pin, self.data_ready_pin, self.reset_pin}) < 3:
            raise ValueError("chip_select_pin, data_ready_pin and reset_pin must differ")

    @property
    def spi_path(self) -> str:
        return f"/dev/spidev{self.spi_bus}.{self.spi_device}"


class Edge(NamedTuple):
    time_ns: int
    number: int


class SpiPort:
    def __init__(self, hardware: Hardware, wiring: Wiring, mode: int, speed_hz: int) -> None:
        self._wiring = wiring
        self._spi, gpiod = hardware.spidev().SpiDev(), hardware.gpiod()
        self._low, self._high = gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE
        output = gpiod.LineSettings(direction=gpiod.line.Direction.OUTPUT, output_value=self._high)
        # No debouncing: the kernel would stamp the edge late.
        falling = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, edge_detection=gpiod.line.Edge.FALLING
        )
        config = {
            wiring.chip_select_pin: output,
            wiring.reset_pin: output,
            wiring.data_ready_pin: falling,
        }
        with ExitStack() as opened:
            try:
                self._spi.open(wiring.spi_bus, wiring.spi_device)
                opened.callback(self._spi.close)
                self._spi.mode, self._spi.max_speed_hz = mode, speed_hz
            except (OSError, ValueError) as error:
                raise cannot_open(wiring.spi_path, error) from None
            self._lines = request_lines(gpiod, wiring.gpio_chip, config)
            opened.callback(self._lines.release)
            self._opened = opened.pop_all()

    def transfer(self, data: Sequence[int]) -> list[int]:
        """One whole command, with chip select held low."""
        self._lines.set_value(self._wiring.chip_select_pin, self._low)
        try:
            # xfer2 overwrites its argument.
            reply: list[int] = self._spi.xfer2(list(data))
        finally:
            self._lines.set_value(self._wiring.chip_select_pin, self._high)
        return reply

    def hold_in_reset(self, held: bool) -> None:
        self._lines.set_value(self._wiring.reset_pin, self._low if held else self._high)

    def newest_edge(self, timeout_s: float) -> Edge | None:
        """The last of the queued data-ready edges. Earlier ones have no data left."""
        if not self._lines.wait_edge_events(timeout_s):
            return None
        event = self._lines.read_edge_events()[-1]
        return Edge(event.timestamp_ns, event.line_seqno)

    def close(self) -> None:
        with suppress(OSError):
            self._opened.close()
