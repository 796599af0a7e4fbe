"""A run in progress, as a page shows it. All of it is provisional."""

from msgspec import Struct

from core_ext.analysis import Analysis
from core_ext.result import Peak
from core_ext.run import RunSummary
from core_ext.sample import Sample
from core_ext.trace import Span


class LiveChannel(Struct, frozen=True, kw_only=True):
    name: str
    unit: str
    points: int
    lost: int
    gaps: list[Span]
    clipped: list[Span]
    peaks: list[Peak]


class LiveRun(RunSummary, frozen=True, kw_only=True):
    """A finished run's document has these fields too, and more."""

    details: Sample | None
    channels: list[LiveChannel]
    # Only a finished run has these.
    analysis: Analysis | None = None
    cautions: list[str] = []


class ThinnedTrace(Struct, frozen=True):
    name: str
    time_min: list[float]
    signal: list[float]


class Glimpse(Struct, frozen=True):
    """What a desk gets of a run that somebody there is following."""

    run: LiveRun
    traces: list[ThinnedTrace]

    def __post_init__(self) -> None:
        is_even = all(len(trace.time_min) == len(trace.signal) for trace in self.traces)
        if not is_even or len(self.traces) != len(self.run.channels):
            raise ValueError("each channel needs a trace, with a time for each point")
