"""The clock and buses that start-up hands to the drivers."""

import importlib
import select
import time
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

from core_ext.errors import PeakboxError


class Clock(Protocol):
    """Monotonic time. Drivers wait only through it, or for a GPIO edge."""

    def now_ns(self) -> int: ...

    def sleep(self, seconds: float) -> None: ...

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool: ...

    def attending(self) -> AbstractContextManager[None]:
        """Marks a thread as one that reads devices, for a clock that can wait for it."""


class Hardware(Protocol):
    @property
    def clock(self) -> Clock: ...

    def spidev(self) -> Any:
        """The `spidev` module."""

    def gpiod(self) -> Any:
        """The `gpiod` module, version 2."""

    def serial_path(self, port: str) -> str:
        """The device file of a port that the configuration names."""

    def start_run(self, instrument: int) -> int:
        """A run starts now, by hand. Returns its time zero."""


class LinuxClock:
    """CLOCK_MONOTONIC, by which the kernel also stamps GPIO edges."""

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        return bool(select.select([descriptor], [], [], timeout_s)[0])

    def attending(self) -> AbstractContextManager[None]:
        return nullcontext()


class LinuxHardware:
    clock = LinuxClock()

    def spidev(self) -> Any:
        return _pi_module("spidev", needs="SpiDev")

    def gpiod(self) -> Any:
        return _pi_module("gpiod", needs="request_lines")

    def serial_path(self, port: str) -> str:
        return port

    def start_run(self, instrument: int) -> int:
        return self.clock.now_ns()


def _pi_module(name: str, needs: str) -> Any:
    try:
        module = importlib.import_module(name)
    except ImportError:
        module = None
    if not hasattr(module, needs):
        raise PeakboxError(
            f"the {name} package is missing or too old; install Peakbox with its extra: peakbox[pi]"
        )
    return module
