"""A stand-in for version 2 of the `gpiod` module.

Not modelled: kernel debouncing, and what a released output does; here it keeps its level.
"""

import errno
import os
from collections import Counter, deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum
from functools import partial
from types import SimpleNamespace
from typing import Protocol, Self

from hw_sim.clock import FreeClock
from hw_sim.wires import Wires

# The header's controller is not always the first.
_CHIPS = {"/dev/gpiochip0": "gpio-brcmstb", "/dev/gpiochip4": "pinctrl-rp1"}
_HEADER = "/dev/gpiochip4"

Direction = Enum("Direction", "AS_IS INPUT OUTPUT")
Edge = Enum("Edge", "NONE RISING FALLING BOTH")
Value = Enum("Value", "INACTIVE ACTIVE")
Bias = Enum("Bias", "AS_IS DISABLED PULL_UP PULL_DOWN")
Drive = Enum("Drive", "PUSH_PULL OPEN_DRAIN")
EventType = Enum("EventType", "RISING_EDGE FALLING_EDGE")


class Converter(Protocol):
    """A chip's pins. Its edges are worked out on demand, so that an idle one costs nothing."""

    # Called with the times of new falling edges of data ready.
    on_data_ready: Callable[[range], None]

    def set_chip_select(self, high: bool) -> None: ...

    def set_reset(self, high: bool) -> None: ...

    def next_edge_ns(self) -> int | None:
        """When data ready next falls. Edges that are already past are reported first."""


@dataclass(kw_only=True)
class LineSettings:
    direction: Direction = Direction.AS_IS
    edge_detection: Edge = Edge.NONE
    bias: Bias = Bias.AS_IS
    drive: Drive = Drive.PUSH_PULL
    active_low: bool = False
    output_value: Value = Value.INACTIVE


@dataclass(slots=True)
class EdgeEvent:
    event_type: EventType
    timestamp_ns: int
    line_offset: int
    line_seqno: int


_LineConfig = dict[int, LineSettings]


def _os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


def _levels_of(settings: LineSettings) -> dict[str, bool | None]:
    """What an output does to its wire, by the value's name. None lets go. An input has none."""
    if settings.direction.name != "OUTPUT":
        return {}
    high = None if settings.drive.name == "OPEN_DRAIN" else True
    active, inactive = (False, high) if settings.active_low else (high, False)
    return {"ACTIVE": active, "INACTIVE": inactive}


def _reported_by(settings: LineSettings) -> dict[bool, EventType]:
    """The events that a line was asked for, by the wire's new level."""
    low = settings.active_low
    kinds = {not low: EventType.RISING_EDGE, low: EventType.FALLING_EDGE}
    return {
        high: kind
        for high, kind in kinds.items()
        if settings.edge_detection.name in ("BOTH", kind.name.removesuffix("_EDGE"))
    }


class Chip:
    def __init__(self, path: str) -> None:
        if path not in _CHIPS:
            raise _os_error(errno.ENOENT)
        self._label = _CHIPS[path]

    def get_info(self) -> SimpleNamespace:
        return SimpleNamespace(label=self._label)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Nothing is held open."""


class Gpiod:
    """A `converter` is wired as on Waveshare's boards."""

    Chip = Chip
    LineSettings = LineSettings
    line = SimpleNamespace(Direction=Direction, Edge=Edge, Value=Value, Bias=Bias, Drive=Drive)

    def __init__(self, clock: FreeClock, converter: Converter | None = None) -> None:
        self.clock = clock
        self.wires = Wires()
        # By their data-ready pins.
        self.converters: dict[int, Converter] = {}
        self.taken: set[int] = set()
        # A fault to inject: setting one of these pins fails.
        self.broken_pins: set[int] = set()
        if converter:
            self.attach(converter, chip_select=22, data_ready=17, reset=18)

    def attach(self, chip: Converter, chip_select: int, data_ready: int, reset: int | None) -> None:
        self.wires.listen(chip_select, chip.set_chip_select)
        if reset is not None:
            self.wires.listen(reset, chip.set_reset)
        self.converters[data_ready] = chip

    def request_lines(
        self,
        path: str,
        config: _LineConfig,
        consumer: str | None = None,
        event_buffer_size: int | None = None,
    ) -> "LineRequest":
        Chip(path)
        if self.taken & config.keys():
            raise _os_error(errno.EBUSY)
        # Nothing is wired to the other controller.
        return LineRequest(
            self if path == _HEADER else Gpiod(self.clock), config, event_buffer_size
        )


class LineRequest:
    """Settings are read by name, so that the real module's objects work here too."""

    def __init__(self, gpiod: Gpiod, config: _LineConfig, room: int | None) -> None:
        self._gpiod, self._wires, self._clock = gpiod, gpiod.wires, gpiod.clock
        self._config = config
        gpiod.taken.update(config)
        # As in the kernel, overflow drops the oldest event and leaves a hole in the numbering.
        self._events: deque[EdgeEvent] = deque(maxlen=room or 16 * len(config))
        self._edges_seen: Counter[int] = Counter()
        self._converters: list[Converter] = []
        self._listeners: dict[int, Callable[[bool], None]] = {}
        # Wakes a waiting thread when another one changes a wire.
        self._bell: tuple[int, int] | None = None
        # Looked up once, as a converter's pins change several times for every reading.
        self._levels = {offset: _levels_of(each) for offset, each in config.items()}
        self._reported = {offset: _reported_by(each) for offset, each in config.items()}
        for offset, settings in config.items():
            if settings.bias.name != "AS_IS":
                pulls = {"PULL_UP": True, "PULL_DOWN": False}
                self._wires.bias(offset, pulls.get(settings.bias.name))
            if settings.direction.name == "OUTPUT":
                self.set_value(offset, settings.output_value)
            elif settings.edge_detection.name != "NONE":
                self._watch(offset)

    def _watch(self, offset: int) -> None:
        if converter := self._gpiod.converters.get(offset):
            converter.next_edge_ns()
            converter.on_data_ready = partial(self._queue, offset, False)
            self._converters.append(converter)
            return
        if self._bell is None:
            self._bell = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
        self._listeners[offset] = partial(self._wire_changed, offset)
        self._wires.listen(offset, self._listeners[offset])

    def set_value(self, offset: int, value: Value) -> None:
        if not (levels := self._levels[offset]):
            raise _os_error(errno.EPERM)
        if offset in self._gpiod.broken_pins:
            raise _os_error(errno.EIO)
        self._wires.drive_from_board(offset, levels[value.name])

    def get_value(self, offset: int) -> Value:
        is_active = bool(self._wires.level(offset)) != self._config[offset].active_low
        return Value.ACTIVE if is_active else Value.INACTIVE

    def wait_edge_events(self, timeout: float) -> bool:
        deadline_ns = self._clock.now_ns() + round(timeout * 1e9)
        while True:
            until_ns = deadline_ns
            for converter in self._converters:
                until_ns = min(until_ns, converter.next_edge_ns() or deadline_ns)
            now_ns = self._clock.now_ns()
            if self._events or now_ns >= deadline_ns:
                return bool(self._events)
            if self._bell is None:
                self._clock.idle_until(until_ns)
            elif self._clock.wait_readable(self._bell[0], max(0, until_ns - now_ns) / 1e9):
                os.read(self._bell[0], 4096)

    def read_edge_events(self, max_events: int = 64) -> list[EdgeEvent]:
        while not (self._events or self.wait_edge_events(1)):
            pass
        for converter in self._converters:
            converter.next_edge_ns()
        return [self._events.popleft() for _ in range(min(max_events, len(self._events)))]

    def release(self) -> None:
        self._gpiod.taken.difference_update(self._config)
        while self._listeners:
            self._wires.stop_listening(*self._listeners.popitem())
        bell, self._bell = self._bell, None
        for descriptor in bell or ():
            os.close(descriptor)

    def _wire_changed(self, offset: int, high: bool) -> None:
        now_ns = self._clock.now_ns()
        self._queue(offset, high, range(now_ns, now_ns + 1))
        if self._bell:
            with suppress(BlockingIOError):
                os.write(self._bell[1], b".")

    def _queue(self, offset: int, high: bool, edges_ns: range) -> None:
        if (kind := self._reported[offset].get(high)) is None:
            return
        kept = edges_ns[-(self._events.maxlen or 0) :]
        self._edges_seen[offset] += len(edges_ns) - len(kept)
        for edge_ns in kept:
            self._edges_seen[offset] += 1
            self._events.append(EdgeEvent(kind, edge_ns, offset, self._edges_seen[offset]))
