"""The records that describe a stored run."""

from enum import StrEnum

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.trace import Floats, Span
from core_ext.trace import SpectrumAxis as SpectrumAxis


def _place(box: str | None, instrument: str | None) -> str:
    """The box, and the instrument if it has a name of its own."""
    return " / ".join(dict.fromkeys(filter(None, [box, instrument])))


class RunState(StrEnum):
    RUNNING = "running"
    COMPLETE = "complete"
    STOPPED = "stopped"
    INTERRUPTED = "interrupted"
    # Never in a seal: a run of which a record is missing or does not match its hash.
    DAMAGED = "damaged"


class ChannelLayout(Struct, frozen=True, kw_only=True):
    """How to read a channel's chunks."""

    name: str
    unit: str
    # Point i lies at start_s + i / rate_hz. With no rate, each chunk carries its own times.
    rate_hz: float | None
    start_s: float = 0.0
    # Values are whole multiples of the step. With no step they are kept as 64-bit floats.
    step: float | None
    # With an axis, each point is a spectrum.
    spectrum: SpectrumAxis | None = None
    # The settings of the device that made the readings.
    source: dict[str, object] = {}
    # When the method has the signal set to zero, which puts a step into the trace.
    zeroed_s: tuple[float, ...] = ()

    def time_min(self, indexes: NDArray[np.int64]) -> Floats:
        """The times of evenly spaced points."""
        return self._as_minutes(indexes.astype(np.float64))

    def times_between(self, first: int, stop: int) -> Floats:
        """As `time_min` of that range, in one array: fresh memory is most of a long run's cost."""
        return self._as_minutes(np.arange(first, stop, dtype=np.float64))

    def _as_minutes(self, places: Floats) -> Floats:
        assert self.rate_hz is not None
        places /= self.rate_hz
        places += self.start_s
        places /= 60
        return places

    def span(self, first: int, stop: int) -> Span:
        """The time that a range of evenly spaced points stands for."""
        assert self.rate_hz is not None
        return (
            (self.start_s + (first - 0.5) / self.rate_hz) / 60,
            (self.start_s + (stop - 0.5) / self.rate_hz) / 60,
        )


class RunHeader(Struct, frozen=True, kw_only=True):
    """What is known when a run starts."""

    box: str
    # By the box's wall clock, which may be wrong: for people to read, never for ordering.
    started_at: str
    duration_s: float
    method_revision: str
    calibration_revision: str | None = None
    software_version: str
    channels: list[ChannelLayout]
    instrument: str | None = None
    # Whether time zero is an edge on the start input, not a person's or a program's command.
    started_by_signal: bool = False
    # Whether a time server had set the wall clock, and which boot of the box this was.
    clock_synced: bool | None = None
    boot_id: str | None = None

    @property
    def place(self) -> str:
        return _place(self.box, self.instrument)


class Extension(Struct, frozen=True, kw_only=True):
    """A run's new length, set while it ran."""

    duration_s: float


class SealedChannel(Struct, frozen=True, kw_only=True):
    points: int
    # Points that were due after the last one, and never came.
    missing_points: int
    chunk_ids: list[str]


class Seal(Struct, frozen=True, kw_only=True):
    """The end of a run. The hash covers the header, then each channel's chunks in order."""

    state: RunState
    reason: str | None
    sha256: str
    channels: list[SealedChannel]


class RunSummary(Struct, frozen=True, kw_only=True):
    """A run as lists show it."""

    id: str
    sample: str | None = None
    state: RunState
    reason: str | None = None
    sha256: str | None = None
    box: str | None = None
    started_at: str | None = None
    duration_s: float | None = None
    instrument: str | None = None
    # Whether retention took the trace before it reached this store, or out of it.
    trace_freed: bool = False
    # Of its latest result, if a limit applies to it.
    verdict: str | None = None
    provisional: bool = False
    sequence: str | None = None
    # Of its latest result: "reviewed" or "approved", once somebody has signed it.
    standing: str | None = None

    @property
    def place(self) -> str:
        return _place(self.box, self.instrument)


class LogEntry(Struct, frozen=True, kw_only=True):
    """A line of the logbook."""

    at: str
    # "info", "warning", or "alert" for what a person must acknowledge.
    level: str
    # A few fixed words that hold no sample data.
    topic: str
    text: str
    actor: str
    instrument: str | None = None
    run_id: str | None = None
    time_min: float | None = None
