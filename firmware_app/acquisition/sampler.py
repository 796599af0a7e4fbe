"""The sampler process, which only reads and stamps.

Each source has a thread, so that one device's fault never delays another. No thread waits for
the recorder: readings pile up in memory until the main thread can send them.
"""

import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from multiprocessing.connection import Connection

from msgspec import Struct, field

from core_ext.errors import PeakboxError
from firmware_app.drivers.hardware import Clock, Hardware
from firmware_app.drivers.source import Reading, Source, SourceSettings

SEND_INTERVAL_S = 0.05
# Past this the oldest readings go, and are counted as lost: 8 minutes at 400 a second.
BACKLOG_READINGS = 200_000
_READ_TIMEOUT_S = 0.25
_REOPEN_AFTER_S = 1.0


class Assignment(Struct, frozen=True):
    """The first message to the sampler. Each later one asks for a run's time zero."""

    make_hardware: Callable[[], Hardware]
    sources: list[SourceSettings]


class SourceReport(Struct, frozen=True):
    readings: list[Reading]
    # Why the device is not open or has failed, until it delivers again.
    fault: str | None
    last_discard: str | None


class Report(Struct, frozen=True):
    """What the sampler sends, twenty times a second."""

    now_ns: int
    sources: list[SourceReport]
    time_zero_ns: int | None
    # By the machine's clock, which the box shares even where `now_ns` runs faster.
    made_at: float = field(default_factory=time.monotonic)


class _Reader:
    """Reads one source for good, opening it again after each fault."""

    def __init__(self, settings: SourceSettings, hardware: Hardware) -> None:
        self._settings = settings
        self._hardware = hardware
        self._backlog: deque[Reading] = deque(maxlen=BACKLOG_READINGS)
        self._fault: str | None = None
        self._source: Source | None = None

    def run(self) -> None:
        clock: Clock = self._hardware.clock
        with clock.attending():
            while True:
                try:
                    self._read_until_fault()
                except PeakboxError as error:
                    self._fault = str(error)
                except Exception as error:  # A driver's own bug must not end its channel for good.
                    self._fault = f"{self._settings.device}: the driver failed: {error!r}"
                clock.sleep(_REOPEN_AFTER_S)

    def _read_until_fault(self) -> None:
        self._source = self._settings.open(self._hardware)
        with closing(self._source) as source:
            while True:
                if readings := source.read(_READ_TIMEOUT_S):
                    self._backlog.extend(readings)
                    self._fault = None

    def report(self) -> SourceReport:
        readings = [self._backlog.popleft() for _ in range(len(self._backlog))]
        last_discard = self._source.last_discard if self._source else None
        return SourceReport(readings, self._fault, last_discard)


class _Sampler:
    def __init__(self, connection: Connection, assignment: Assignment) -> None:
        self._connection = connection
        self._hardware = assignment.make_hardware()
        self._readers = [_Reader(source, self._hardware) for source in assignment.sources]
        # Keeps a time zero from being reported after readings that follow it.
        self._lock = threading.Lock()
        self._time_zero_ns: int | None = None

    def run(self) -> None:
        for work in (self._obey, *(reader.run for reader in self._readers)):
            threading.Thread(target=work, daemon=True).start()
        while True:
            time.sleep(SEND_INTERVAL_S)
            with self._lock:
                now_ns = self._hardware.clock.now_ns()
                sources = [reader.report() for reader in self._readers]
                report, self._time_zero_ns = Report(now_ns, sources, self._time_zero_ns), None
            self._connection.send(report)

    def _obey(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._connection.recv()
                with self._hardware.clock.attending(), self._lock:
                    self._time_zero_ns = self._hardware.start_run()
        os._exit(0)


def main() -> None:
    """Serve the connection whose descriptor is the argument, until the box closes it or dies."""
    # A stop signal reaches the whole group, and the box needs the last readings to seal its run.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # A reader that wakes should not wait the usual 5 ms for another thread to yield.
    sys.setswitchinterval(0.0005)
    with suppress(PermissionError):
        os.nice(-10)
    connection = Connection(int(sys.argv[1]))
    with suppress(EOFError, OSError):
        _Sampler(connection, connection.recv()).run()
    os._exit(0)
