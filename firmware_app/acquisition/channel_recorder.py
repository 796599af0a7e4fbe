"""One channel of the run in progress: readings in, stored points and live peaks out."""

import math

import msgspec
import numpy as np

from core_ext.kernels import CLIPPED, GAP, IntervalMeans
from core_ext.method import Method
from core_ext.overview import Overview
from core_ext.run import ChannelLayout
from core_ext.store.chunks import Points, to_steps
from core_ext.trace import Span, true_ranges
from firmware_app.acquisition.feed import Block
from firmware_app.acquisition.fitted_clock import LOOKAHEAD_NS
from firmware_app.acquisition.live_peaks import LivePeaks
from firmware_app.config import ChannelConfig

# An oscillator's error must not turn exactly three periods into a gap.
_GAP_PERIODS = 3 * 1.03


class ChannelRecorder:
    """Point i is the mean from i to i + 1 intervals after time zero, and is timed at the middle."""

    def __init__(
        self, config: ChannelConfig, method: Method, time_zero_ns: int, duration_s: float
    ) -> None:
        self._rate_hz = rate_hz = method.for_channel(config.name).storage_rate_hz or min(
            10.0, config.source.rate_hz
        )
        self._step = config.step
        self._readings_per_point = config.source.rate_hz / rate_hz
        self._time_zero_ns = time_zero_ns
        self.layout = ChannelLayout(
            name=config.name,
            unit=config.unit,
            rate_hz=rate_hz,
            start_s=0.5 / rate_hz,
            step=config.step,
            source=msgspec.to_builtins(config.source)
            | {"scale": config.line[0], "offset": config.line[1]},
        )
        self._longest_silence = max(1.0, _GAP_PERIODS / self._readings_per_point)
        self._means = IntervalMeans(self._longest_silence)
        self.due_points = self._points_by(duration_s)
        self.unsaved: list[Points] = []
        self.points_stored = 0
        self.lost = 0
        self._lost_in_points = 0
        self._finished = False
        # In stored intervals since time zero.
        self._last_reading = -math.inf
        self.gaps: list[Span] = []
        self.clipped: list[Span] = []
        self.overview = Overview()
        given = method.for_channel(config.name).integration
        self.live = LivePeaks(given, rate_hz, self.layout.start_s)

    def _points_by(self, time_s: float) -> int:
        return math.floor(time_s * self._rate_hz + 1e-6)

    def end_at(self, time_s: float) -> None:
        self.due_points = max(self._means.points, min(self.due_points, self._points_by(time_s)))

    def is_done(self, elapsed_s: float) -> bool:
        """Whether the last point is in, or is so late that the device must have stopped."""
        given_up_s = (self.due_points + self._longest_silence) / self._rate_hz + 1
        return self._means.points >= self.due_points or elapsed_s > given_up_s + LOOKAHEAD_NS / 1e9

    def take(self, block: Block) -> None:
        first = self._means.points
        if first >= self.due_points or self._finished:
            return
        times = (block.time_ns - self._time_zero_ns).astype(np.float64) * (self._rate_hz / 1e9)
        if self._last_reading == -math.inf and times[0] > self._longest_silence:
            self.lost += round(min(times[0], self.due_points) * self._readings_per_point)
        self._last_reading = times[-1]
        if block.lost.any():
            inside = np.diff(np.clip(times, 0, self.due_points)) / np.maximum(np.diff(times), 1e-9)
            self.lost += round(float(block.lost @ inside))
        room = max(0, min(self.due_points, math.floor(times.max())) - first)
        means, marks = np.empty(room), np.empty(room, np.uint8)
        count = self._means.feed(times, block.values, block.clipped, means, marks)
        if not count:
            return
        values = to_steps(means[:count], self._step)
        gaps, clipped = (
            [(first + start, first + stop) for start, stop in true_ranges(marks[:count] & bit > 0)]
            for bit in (GAP, CLIPPED)
        )
        self._queue(Points(first=first, values=values, gaps=gaps, clipped=clipped))
        self._extend(self.gaps, gaps)
        self._extend(self.clipped, clipped)
        self.overview.feed(values)
        self.live.feed(values, self.gaps, self.clipped)

    def finish(self, elapsed_s: float) -> None:
        """Count as lost what a device that fell silent still owed. No points are made up for it."""
        if self._finished:
            return
        self._finished = True
        if elapsed_s * self._rate_hz - self._last_reading <= self._longest_silence:
            # A stop did not wait for a slow device's next reading, which is not overdue.
            self.due_points = self._means.points
        self.lost += round((self.due_points - self._means.points) * self._readings_per_point)
        if self.lost > self._lost_in_points:
            self._queue(Points(first=self._means.points, values=np.empty(0)))

    def _queue(self, points: Points) -> None:
        self.unsaved.append(msgspec.structs.replace(points, lost=self.lost - self._lost_in_points))
        self._lost_in_points = self.lost

    def _extend(self, spans: list[Span], ranges: list[tuple[int, int]]) -> None:
        for start_min, end_min in (self.layout.span(*points) for points in ranges):
            if spans and spans[-1][1] >= start_min:
                start_min = spans.pop()[0]
            spans.append((start_min, end_min))
