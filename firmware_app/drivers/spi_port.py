"""A converter's wires: the SPI bus, and GPIO lines for chip select, reset and data ready."""

import errno
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_ADVICE = {
    errno.ENOENT: "check the name, and that the interface is enabled",
    errno.EACCES: "add this user to the groups spi and gpio",
    errno.EBUSY: "another program or a kernel driver is using it",
}

_Index = Annotated[int, Meta(ge=0, le=511)]


class Wiring(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults are those of Waveshare's boards. Pins are BCM numbers."""

    spi_bus: _Index = 0
    spi_device: _Index = 0
    gpio_chip: str | None = None
    chip_select_pin: _Index = 22
    data_ready_pin: _Index = 17
    reset_pin: _Index = 18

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
        opening = wiring.spi_path
        with ExitStack() as opened:
            try:
                self._spi.open(wiring.spi_bus, wiring.spi_device)
                opened.callback(self._spi.close)
                self._spi.mode, self._spi.max_speed_hz = mode, speed_hz
                chip = wiring.gpio_chip or _header_chip(gpiod)
                opening = f"pins {sorted(config)} of {chip}"
                self._lines = gpiod.request_lines(chip, config=config, consumer="peakbox")
                opened.callback(self._lines.release)
            except OSError as error:
                advice = _ADVICE.get(error.errno or 0, "check the wiring settings")
                raise DeviceError(f"cannot open {opening}: {error.strerror}; {advice}") from None
            except ValueError as error:
                raise DeviceError(f"cannot open {opening}: {error}") from None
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


def _header_chip(gpiod: Any) -> str:
    """Found by its label, because its number differs between boards and kernels."""
    for number in range(16):
        path = f"/dev/gpiochip{number}"
        try:
            with gpiod.Chip(path) as chip:
                if chip.get_info().label in _HEADER_LABELS:
                    return path
        except FileNotFoundError:
            continue
        except OSError as error:
            raise DeviceError(
                f"cannot open {path}: {error.strerror}; {_ADVICE[errno.EACCES]}"
            ) from None
    raise DeviceError("found no Raspberry Pi GPIO controller; name yours in wiring.gpio_chip")
