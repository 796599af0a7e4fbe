"""A run as the page draws it, whether it is being recorded or is in the store."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.live_run import LiveChannel, LiveRun, ThinnedTrace
from core_ext.overview import Overview
from core_ext.run import ChannelLayout, RunState
from core_ext.trace import Floats
from firmware_app.acquisition.baseline_monitor import BaselineMonitor
from firmware_app.acquisition.channel_recorder import ChannelRecorder
from firmware_app.acquisition.live_signal import LiveSignal
from firmware_app.acquisition.run_recorder import RunRecorder


class Plot(Struct, frozen=True, eq=False):
    """The points of a channel that are worth drawing."""

    layout: ChannelLayout
    indexes: NDArray[np.int64]
    values: Floats

    def trace(self) -> ThinnedTrace:
        time_min = np.round(self.layout.time_min(self.indexes), 6)
        return ThinnedTrace(self.layout.name, time_min.tolist(), self.values.tolist())


def live_run(run: RunRecorder) -> LiveRun:
    """Has the fields of a stored run's document that are known so far."""
    return LiveRun(
        id=run.id,
        sample=run.sample.name,
        details=run.sample,
        instrument=run.header.instrument,
        state=RunState.RUNNING,
        box=run.header.box,
        started_at=run.header.started_at,
        duration_s=run.duration_s,
        channels=[
            LiveChannel(
                name=signal.layout.name,
                unit=signal.layout.unit,
                points=channel.points_stored,
                lost=channel.lost,
                gaps=list(channel.gaps),
                clipped=list(channel.clipped),
                peaks=list(signal.live.peaks),
            )
            for channel, signal in _shown(run)
        ],
    )


def live_plots(run: RunRecorder) -> list[Plot]:
    return [Plot(s.layout, s.overview.indexes, s.overview.values) for _, s in _shown(run)]


def _shown(run: RunRecorder) -> list[tuple[ChannelRecorder, LiveSignal]]:
    """Extracted channels come last, as in the result."""
    channels = sorted(run.channels, key=lambda channel: channel.layout.spectrum is not None)
    return [(channel, signal) for channel in channels for signal in channel.signals]


def glimpse_of(run: RunRecorder) -> tuple[LiveRun, list[Plot]]:
    return live_run(run), live_plots(run)


def baseline_trace(name: str, monitor: BaselineMonitor) -> ThinnedTrace:
    """Times are minutes before now, and so are negative."""
    overview = Overview(most_points=1500)
    overview.feed(np.array(monitor.points, np.float64))
    time_min = np.round((overview.indexes - len(monitor.points)) / monitor.rate_hz / 60, 6)
    return ThinnedTrace(name, time_min.tolist(), overview.values.tolist())
