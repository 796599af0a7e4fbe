"""What is shown and acted on during a run: a channel, or one extracted from a channel's spectra."""

from collections.abc import Sequence

import numpy as np
from msgspec import structs

from core_ext.method import Method
from core_ext.overview import Overview
from core_ext.run import ChannelLayout
from core_ext.timetable import Collect
from core_ext.trace import MAX_MAGNITUDE, Floats, Span
from firmware_app.acquisition.fractions import FractionFollower
from firmware_app.acquisition.live_peaks import LivePeaks
from firmware_app.sampler.messages import Cue
from firmware_app.signals import Signal


class LiveSignal:
    def __init__(self, signal: Signal, stored: ChannelLayout, method: Method) -> None:
        assert stored.rate_hz is not None
        self.layout = structs.replace(stored, name=signal.name, unit=signal.unit, spectrum=None)
        self._signal = signal
        self.overview = Overview()
        given = method.for_channel(signal.name).integration
        self.live = LivePeaks(given, stored.rate_hz, stored.start_s)
        self._fractions = [
            FractionFollower(row, stored.rate_hz)
            for row in method.timetable
            if isinstance(row, Collect) and row.channel == signal.name
        ]

    def feed(self, points: Floats, gaps: Sequence[Span], clipped: Sequence[Span]) -> list[Cue]:
        """Take the points as they are stored. Returns the switches that fractions now need."""
        values = self._signal.of(points)
        self.overview.feed(values)
        if self._signal.has_peaks:
            self.live.feed(values, gaps, clipped)
        return [
            cue
            for follower in self._fractions
            for cue in follower.feed(np.clip(values, -MAX_MAGNITUDE, MAX_MAGNITUDE))
        ]

    def interrupt_fractions(self, time_s: float) -> list[Cue]:
        return [cue for follower in self._fractions for cue in follower.interrupt(time_s)]
