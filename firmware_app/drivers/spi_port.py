"""A converter's wires: the SPI bus, and GPIO lines for chip select, reset and data ready."""

import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NamedTuple

from msgspec import Struct

from firmware_app.drivers.gpio_lines import PinNumber, cannot_open, request_lines
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError

# The kernel may stamp an edge this long after it fell.
STAMP_DELAY_NS = 100_000
# Few enough that one read takes them all.
_QUEUED_EDGES = 16
# The kernel knows nothing of our chip selects, so it cannot keep two chips on a bus apart.
_BUS_LOCKS: dict[int, threading.Lock] = {}


class SpiWiring(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The defaults are those of Waveshare's boards. Pins are BCM numbers."""

    spi_bus: PinNumber = 0
    spi_device: PinNumber = 0
    gpio_chip: str | None = None
    chip_select_pin: PinNumber = 22
    data_ready_pin: PinNumber = 17
    # Such as another chip's select, or a power-down pin.
    held_high_pins: tuple[PinNumber, ...] = ()

    def __post_init__(self) -> None:
        users: dict[int, str] = {}
        for field, pin in [("data_ready_pin", self.data_ready_pin), *self.outputs]:
            if pin in users:
                raise ValueError(f"{field}: pin {pin} is already given as {users[pin]}")
            users[pin] = field

    @property
    def outputs(self) -> list[tuple[str, int]]:
        """Each pin that rests high, after the setting that names it."""
        held = [("held_high_pins", pin) for pin in self.held_high_pins]
        return [("chip_select_pin", self.chip_select_pin), *held]

    @property
    def spi_path(self) -> str:
        return f"/dev/spidev{self.spi_bus}.{self.spi_device}"


class Wiring(SpiWiring, frozen=True, kw_only=True):
    """For a chip that has a reset pin."""

    reset_pin: PinNumber = 18

    @property
    def outputs(self) -> list[tuple[str, int]]:
        return [*super().outputs, ("reset_pin", self.reset_pin)]


class Edge(NamedTuple):
    time_ns: int
    number: int


class SpiPort:
    """In SPI mode 1. Every part of a command is followed by `pause_us` of silence."""

    def __init__(self, hardware: Hardware, wiring: SpiWiring, speed_hz: int, pause_us: int) -> None:
        self._wiring, self._speed_hz, self._pause_us = wiring, speed_hz, pause_us
        self._clock = hardware.clock
        self._bus = _BUS_LOCKS.setdefault(wiring.spi_bus, threading.Lock())
        self._spi, gpiod = hardware.spidev().SpiDev(), hardware.gpiod()
        self._low, self._high = gpiod.line.Value.INACTIVE, gpiod.line.Value.ACTIVE
        self.edges_seen = 0
        output = gpiod.LineSettings(direction=gpiod.line.Direction.OUTPUT, output_value=self._high)
        config = {pin: output for _, pin in wiring.outputs}
        # No debouncing: the kernel would stamp the edge late.
        config[wiring.data_ready_pin] = gpiod.LineSettings(
            direction=gpiod.line.Direction.INPUT, edge_detection=gpiod.line.Edge.FALLING
        )
        with ExitStack() as opened:
            try:
                self._spi.open(wiring.spi_bus, wiring.spi_device)
                opened.callback(self._spi.close)
                self._spi.mode, self._spi.max_speed_hz = 1, speed_hz
            except (OSError, ValueError) as error:
                raise cannot_open(wiring.spi_path, error) from None
            try:
                self._lines = request_lines(gpiod, wiring.gpio_chip, config, _QUEUED_EDGES)
            except DeviceError as error:
                raise DeviceError(f"{wiring.spi_path}: {error}") from None
            opened.callback(self._lines.release)
            self._opened = opened.pop_all()

    def transfer(self, *parts: Sequence[int], await_edge_s: float = 0) -> list[int]:
        """Send the parts with chip select low, and keep it so while any edge is awaited."""
        while not self._bus.acquire(blocking=False):
            self._clock.sleep(0.0002)
        try:
            self._lines.set_value(self._wiring.chip_select_pin, self._low)
            try:
                reply: list[int] = []
                for part in parts:
                    # xfer2 overwrites its argument.
                    reply += self._spi.xfer2(list(part), self._speed_hz, self._pause_us)
                if await_edge_s:
                    self.await_edge(await_edge_s)
                return reply
            finally:
                self._lines.set_value(self._wiring.chip_select_pin, self._high)
        finally:
            self._bus.release()

    def pulse_low(self, pin: int) -> None:
        self._lines.set_value(pin, self._low)
        self._clock.sleep(0.001)
        self._lines.set_value(pin, self._high)

    def newest_edge(self, timeout_s: float) -> Edge | None:
        """The last of the queued data-ready edges. Earlier ones have no data left."""
        if not self._lines.wait_edge_events(timeout_s):
            return None
        event = self._lines.read_edge_events()[-1]
        self.edges_seen = event.line_seqno
        return Edge(event.timestamp_ns, event.line_seqno)

    def await_edge(self, timeout_s: float) -> None:
        """Wait for an edge that has yet to fall."""
        earliest_ns = self._clock.now_ns() + STAMP_DELAY_NS
        while edge := self.newest_edge(timeout_s):
            if edge.time_ns > earliest_ns:
                return
        raise self.no_edge()

    def no_edge(self) -> DeviceError:
        pin = self._wiring.data_ready_pin
        return DeviceError(f"no data-ready edge on pin {pin}; check the wiring and the power")

    def close(self) -> None:
        with suppress(OSError):
            self._opened.close()
