"""Reading a converter at its data-ready edges: one input all the time, or several in turn."""

from collections.abc import Sequence
from typing import Any

from firmware_app.drivers.converter_chip import Chip, ConverterSettings, Unusable
from firmware_app.drivers.converter_counts import ConversionCount, TurnCount
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError, Reading
from firmware_app.drivers.spi_port import STAMP_DELAY_NS, Edge, SpiPort

# How long nothing but unusable results is borne.
_GARBAGE_PATIENCE_NS = 3_000_000_000


class Converter:
    def __init__(
        self, chip: type[Chip[Any]], channels: Sequence[ConverterSettings], hardware: Hardware
    ) -> None:
        self.last_discard: str | None = None
        shared = channels[0]
        self._device = shared.device
        self._clock = hardware.clock
        # The slowest filter needs four periods for its first result.
        self._patience_ns = round((0.5 + 6 / shared.rate_hz) * 1e9)
        # With a margin for a fast oscillator.
        self._least_settling_ns = round(0.9 * shared.settling_s * 1e9)
        self._port = SpiPort(hardware, shared.wiring, chip.speed_hz, chip.pause_us)
        self._chip = chip(self._port, self._clock, channels)
        try:
            self._chip.prepare()
            self._port.newest_edge(0)
            self._start(0)
        except (OSError, DeviceError) as error:
            self.close()
            raise self._named(error) from None
        rate_hz = shared.channel_rate_hz(len(channels))
        self._counts: Sequence[ConversionCount | TurnCount] = (
            [TurnCount(rate_hz) for _ in channels]
            if len(channels) > 1
            else [ConversionCount(rate_hz, self._port.edges_seen)]
        )
        self._last_edge_ns = self._clock.now_ns()
        self._unusable_since_ns: int | None = None

    def _start(self, channel: int) -> None:
        before_ns = self._clock.now_ns()
        self._chip.start(channel)
        self._channel = channel
        # An earlier edge is the last input's, whose result the chip may still hold.
        self._earliest_edge_ns = max(
            before_ns + self._least_settling_ns, self._clock.now_ns() + STAMP_DELAY_NS
        )

    def read(self, timeout_s: float) -> list[Reading]:
        try:
            edge = self._port.newest_edge(timeout_s)
            if edge is None or edge.time_ns < self._earliest_edge_ns:
                if self._clock.now_ns() - self._last_edge_ns > self._patience_ns:
                    self._chip.check(self._channel)
                    raise self._port.no_edge()
                return []
            self._last_edge_ns = edge.time_ns
            try:
                readings = [self._take(edge)]
            except Unusable as reason:
                self._discard(str(reason))
                readings = []
            if len(self._counts) > 1:
                self._start((self._channel + 1) % len(self._counts))
                self._last_edge_ns = self._clock.now_ns()
            return readings
        except (OSError, DeviceError) as error:
            raise self._named(error) from None

    def _take(self, edge: Edge) -> Reading:
        channel = self._channel
        volts, clipped = self._chip.fetch(channel, may_repeat=False)
        # A conversion that ended meanwhile leaves open which one was read, or tore the bytes.
        if later := self._port.newest_edge(0):
            edge = later
            volts, clipped = self._chip.fetch(channel, may_repeat=True)
            if self._port.newest_edge(0):
                raise Unusable("conversions come faster than they can be read")
        self._unusable_since_ns = None
        return Reading(edge.time_ns, volts, self._counts[channel].number(edge), clipped, channel)

    def _discard(self, reason: str) -> None:
        self.last_discard = reason
        self._unusable_since_ns = self._unusable_since_ns or self._last_edge_ns
        if self._last_edge_ns - self._unusable_since_ns > _GARBAGE_PATIENCE_NS:
            raise DeviceError(
                f"no usable result ({reason}); check the wiring, the power and rate_hz"
            )

    def _named(self, error: OSError | DeviceError) -> DeviceError:
        if isinstance(error, OSError):
            return DeviceError(f"{self._device}: {error.strerror}; check the SPI and GPIO set-up")
        return DeviceError(f"{self._device}: {error}")

    def close(self) -> None:
        self._port.close()
