"""Contact closures on GPIO pins: start and stop inputs, and outputs that drive relays."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from firmware_app.drivers.gpio_lines import PinNumber, request_lines
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError

# An edge this soon after another is the contact bouncing, as it closes or as it opens.
_BOUNCE_NS = 50_000_000


class InputPin(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pin: PinNumber
    active: Literal["low", "high"] = "low"
    # By default the pin is pulled to its inactive level.
    pull: Literal["up", "down", "none"] | None = None
    hold_off_s: Annotated[float, Meta(ge=0, le=3600)] = 1.0


class OutputPin(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pin: PinNumber
    active: Literal["low", "high"] = "high"
    # Only ever pulls low, for a line that others pull too.
    open_drain: bool = False


class Closure(NamedTuple):
    name: str
    time_ns: int


class Inputs:
    """The kernel's debouncing would stamp an edge late, so the first edge counts and is held."""

    def __init__(self, hardware: Hardware, chip: str | None, pins: Mapping[str, InputPin]) -> None:
        gpiod = hardware.gpiod()
        line = gpiod.line
        biases = {"up": line.Bias.PULL_UP, "down": line.Bias.PULL_DOWN, "none": line.Bias.DISABLED}
        self._pins = {pin.pin: (name, pin) for name, pin in pins.items()}
        self._last_edge_ns: dict[int, int] = {}
        self._held_until_ns: dict[int, int] = {}
        config = {
            pin.pin: gpiod.LineSettings(
                direction=line.Direction.INPUT,
                edge_detection=line.Edge.BOTH,
                bias=biases[pin.pull or ("up" if pin.active == "low" else "down")],
                active_low=pin.active == "low",
            )
            for pin in pins.values()
        }
        # Room for a long burst of bounces, since overflow would drop the first edge.
        self._lines = request_lines(gpiod, chip, config, event_buffer_size=1024)

    def is_active(self, name: str) -> bool:
        (number,) = (number for number, (own, _) in self._pins.items() if own == name)
        return bool(self._lines.get_value(number).name == "ACTIVE")

    def closures(self, timeout_s: float) -> list[Closure]:
        """The inputs that went active, each at the time of its first edge."""
        try:
            ready = self._lines.wait_edge_events(timeout_s)
            events = self._lines.read_edge_events() if ready else []
        except OSError as error:
            raise DeviceError(f"pins {sorted(self._pins)}: {error.strerror}") from None
        closures = []
        for event in events:
            number, time_ns = event.line_offset, event.timestamp_ns
            name, pin = self._pins[number]
            was_quiet = time_ns - self._last_edge_ns.get(number, -_BOUNCE_NS) >= _BOUNCE_NS
            self._last_edge_ns[number] = time_ns
            # With active_low the kernel swaps the edges, so rising always means 'to active'.
            is_closing = event.event_type.name == "RISING_EDGE"
            if is_closing and was_quiet and time_ns >= self._held_until_ns.get(number, 0):
                self._held_until_ns[number] = time_ns + round(pin.hold_off_s * 1e9)
                closures.append(Closure(name, time_ns))
        return closures

    def close(self) -> None:
        with suppress(OSError):
            self._lines.release()


class Outputs:
    """Each pin is in its given state from the moment that it is claimed."""

    def __init__(
        self, hardware: Hardware, chip: str | None, states: Mapping[OutputPin, bool]
    ) -> None:
        gpiod = hardware.gpiod()
        line = gpiod.line
        self._values = {True: line.Value.ACTIVE, False: line.Value.INACTIVE}
        config = {
            pin.pin: gpiod.LineSettings(
                direction=line.Direction.OUTPUT,
                drive=line.Drive.OPEN_DRAIN if pin.open_drain else line.Drive.PUSH_PULL,
                active_low=pin.active == "low",
                output_value=self._values[on],
            )
            for pin, on in states.items()
        }
        self._lines = request_lines(gpiod, chip, config)

    def set(self, pin: OutputPin, on: bool) -> None:
        try:
            self._lines.set_value(pin.pin, self._values[on])
        except OSError as error:
            raise DeviceError(f"pin {pin.pin}: {error.strerror}") from None

    def close(self) -> None:
        with suppress(OSError):
            self._lines.release()
