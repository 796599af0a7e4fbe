"""A stand-in for version 2 of the `gpiod` module, wired like Waveshare's High-Precision AD HAT."""

import errno
import os
from collections import deque
from dataclasses import dataclass
from enum import Enum
from types import SimpleNamespace
from typing import Self

from hw_sim.ads1263 import Ads1263
from hw_sim.clock import FreeClock

_CHIP_SELECT, _DATA_READY, _RESET = 22, 17, 18
# The header's controller is not always the first.
_CHIPS = {"/dev/gpiochip0": "gpio-brcmstb", "/dev/gpiochip4": "pinctrl-rp1"}
_HEADER = "/dev/gpiochip4"

Direction = Enum("Direction", "AS_IS INPUT OUTPUT")
Edge = Enum("Edge", "NONE RISING FALLING BOTH")
Value = Enum("Value", "INACTIVE ACTIVE")


@dataclass(kw_only=True)
class LineSettings:
    direction: Direction = Direction.AS_IS
    edge_detection: Edge = Edge.NONE
    output_value: Value = Value.INACTIVE


@dataclass(frozen=True, slots=True)
class EdgeEvent:
    timestamp_ns: int
    line_offset: int
    line_seqno: int


_LineConfig = dict[int, LineSettings]


def _os_error(number: int) -> OSError:
    return OSError(number, os.strerror(number))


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
    Chip = Chip
    LineSettings = LineSettings
    line = SimpleNamespace(Direction=Direction, Edge=Edge, Value=Value)

    def __init__(self, clock: FreeClock, converter: Ads1263) -> None:
        self._clock = clock
        self._converter = converter
        self._taken: set[int] = set()

    def request_lines(
        self,
        path: str,
        config: _LineConfig,
        consumer: str | None = None,
    ) -> "LineRequest":
        Chip(path)
        if self._taken & config.keys():
            raise _os_error(errno.EBUSY)
        converter = self._converter if path == _HEADER else None
        return LineRequest(self._clock, converter, config, self._taken)


class LineRequest:
    """Settings are read by name, so that the real module's objects work here too."""

    def __init__(
        self,
        clock: FreeClock,
        converter: Ads1263 | None,
        config: _LineConfig,
        taken: set[int],
    ) -> None:
        self._clock = clock
        self._converter = converter
        self._config = config
        self._taken = taken
        taken.update(config)
        # As in the kernel, overflow drops the oldest event and leaves a hole in the numbering.
        self._events: deque[EdgeEvent] = deque(maxlen=16 * len(config))
        self._edges_seen = 0
        for offset, settings in config.items():
            if settings.direction.name == "OUTPUT":
                self.set_value(offset, settings.output_value)
        watch = config.get(_DATA_READY, LineSettings()).edge_detection.name in ("FALLING", "BOTH")
        self._watched = converter if watch else None
        if self._watched:
            self._watched.next_edge_ns()
            self._watched.on_data_ready = self._queue

    def set_value(self, offset: int, value: Value) -> None:
        if self._config[offset].direction.name != "OUTPUT":
            raise _os_error(errno.EPERM)
        if self._converter and offset == _CHIP_SELECT:
            self._converter.set_chip_select(high=value.name == "ACTIVE")
        elif self._converter and offset == _RESET:
            self._converter.set_reset(high=value.name == "ACTIVE")

    def wait_edge_events(self, timeout: float) -> bool:
        deadline_ns = self._clock.now_ns() + round(timeout * 1e9)
        while True:
            edge_ns = self._watched.next_edge_ns() if self._watched else None
            if self._events or self._clock.now_ns() >= deadline_ns:
                return bool(self._events)
            self._clock.sleep_until(min(edge_ns or deadline_ns, deadline_ns))

    def read_edge_events(self, max_events: int = 64) -> list[EdgeEvent]:
        while not self.wait_edge_events(1):
            pass
        return [self._events.popleft() for _ in range(min(max_events, len(self._events)))]

    def release(self) -> None:
        self._taken.difference_update(self._config)

    def _queue(self, edges_ns: range) -> None:
        kept = edges_ns[-(self._events.maxlen or 0) :]
        self._edges_seen += len(edges_ns) - len(kept)
        for edge_ns in kept:
            self._edges_seen += 1
            self._events.append(EdgeEvent(edge_ns, _DATA_READY, self._edges_seen))
