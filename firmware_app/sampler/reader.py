"""The thread that reads one device. It never waits for the box: readings pile up in memory."""

from collections import deque
from collections.abc import Sequence
from contextlib import closing

from core_ext.errors import PeakboxError
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import Reading, SelfZeroing, Source, SourceSettings
from firmware_app.sampler.mailbox import drained
from firmware_app.sampler.messages import SourceReport

# Past this a channel's oldest readings go, and are counted as lost: after 8 minutes at 400 a
# second, or 12 minutes of 256 wavelengths at 20 a second.
BACKLOG_BYTES = 32_000_000
_BYTES_A_READING = 160
REOPEN_AFTER_S = 1.0
WAIT_S = 0.25


def fault_text(device: str, error: Exception) -> str:
    if isinstance(error, PeakboxError):
        return str(error)
    return f"{device}: the driver failed: {error!r}"


class Reader:
    """Reads for good, opening the device again after each fault."""

    def __init__(self, channels: Sequence[SourceSettings], hardware: Hardware) -> None:
        self._settings, *self._others = channels
        self._hardware = hardware
        size = _BYTES_A_READING + 8 * len(self._settings.spectrum_nm)
        self._backlogs = [deque[Reading](maxlen=BACKLOG_BYTES // size) for _ in channels]
        self._fault: str | None = None
        self._source: Source | None = None
        self._zero_wanted = self._stopping = False

    def run(self) -> None:
        while not self._stopping:
            try:
                self._read_until_fault()
            except Exception as error:  # Not even a driver's own bug may end its channel for good.
                self._fault = fault_text(self._settings.device, error)
                self._hardware.clock.sleep(REOPEN_AFTER_S)

    def _read_until_fault(self) -> None:
        self._source = self._settings.open(self._hardware, self._others)
        self._zero_wanted = False
        with closing(self._source) as source:
            while not self._stopping:
                for reading in source.read(WAIT_S):
                    self._backlogs[reading.channel].append(reading)
                    self._fault = None
                if self._zero_wanted and isinstance(source, SelfZeroing):
                    self._zero_wanted = False
                    source.zero()

    def zero(self) -> bool:
        """Ask the device to zero itself. False if it is away."""
        self._zero_wanted = self._fault is None
        return self._fault is None

    def stop(self) -> None:
        self._stopping = True

    def report(self, channel: int) -> SourceReport:
        last_discard = self._source.last_discard if self._source else None
        return SourceReport(drained(self._backlogs[channel]), self._fault, last_discard)
