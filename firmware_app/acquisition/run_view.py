"""A run as the page draws it, whether it is being recorded or is in the store."""

import numpy as np
from msgspec import Struct

from core_ext.overview import Overview
from core_ext.result import Peak
from core_ext.run import ChannelLayout, RunState, RunSummary
from core_ext.store.runs import StoredRun
from core_ext.trace import Span
from firmware_app.acquisition.run_recorder import RunRecorder


class LiveChannel(Struct, frozen=True, kw_only=True):
    name: str
    unit: str
    points: int
    lost: int
    gaps: list[Span]
    clipped: list[Span]
    peaks: list[Peak]


class LiveRun(RunSummary, frozen=True, kw_only=True):
    channels: list[LiveChannel]


class ThinnedTrace(Struct, frozen=True):
    name: str
    time_min: list[float]
    signal: list[float]


def live_run(run: RunRecorder) -> LiveRun:
    """Has the fields of a stored run's document that are known so far."""
    return LiveRun(
        id=run.id,
        sample=run.request.sample,
        state=RunState.RUNNING,
        box=run.header.box,
        started_at=run.header.started_at,
        duration_s=run.header.duration_s,
        channels=[
            LiveChannel(
                name=channel.layout.name,
                unit=channel.layout.unit,
                points=channel.points_stored,
                lost=channel.lost,
                gaps=list(channel.gaps),
                clipped=list(channel.clipped),
                peaks=list(channel.live.peaks),
            )
            for channel in run.channels
        ],
    )


def live_traces(run: RunRecorder) -> list[ThinnedTrace]:
    return [_thinned(channel.layout, channel.overview) for channel in run.channels]


def stored_traces(run: StoredRun) -> list[ThinnedTrace]:
    traces = []
    for number, layout in enumerate(run.header.channels):
        overview = Overview()
        for part in run.parts(number):
            overview.feed(part.values)
        traces.append(_thinned(layout, overview))
    return traces


def _thinned(layout: ChannelLayout, overview: Overview) -> ThinnedTrace:
    time_min = np.round(layout.time_min(overview.indexes), 6)
    return ThinnedTrace(layout.name, time_min.tolist(), overview.values.tolist())
