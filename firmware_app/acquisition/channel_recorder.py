"""One channel of the run in progress: readings in, stored points and live peaks out."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from core_ext.kernels import CLIPPED, GAP
from core_ext.method import Method
from core_ext.run import ChannelLayout
from core_ext.store.chunks import Points, concatenated, no_values, to_steps
from core_ext.trace import Floats, Span, true_ranges
from firmware_app.acquisition.auto_zero import AutoZeroing
from firmware_app.acquisition.buncher import Buncher
from firmware_app.acquisition.feed import Block, Feed
from firmware_app.acquisition.fitted_clock import LOOKAHEAD_NS
from firmware_app.acquisition.live_signal import LiveSignal
from firmware_app.sampler.messages import Cue
from firmware_app.signals import Signal


class ChannelRecorder:
    def __init__(
        self,
        feed: Feed,
        rate_hz: float,
        method: Method,
        zero_ns: int,
        duration_s: float,
        zeroed_s: Sequence[float] = (),
        signals: Sequence[Signal] = (),
    ) -> None:
        config = feed.config
        self._rate_hz, self._step = rate_hz, config.step
        self.layout = ChannelLayout(
            name=config.name,
            unit=config.unit,
            rate_hz=rate_hz,
            start_s=0.5 / rate_hz,
            step=config.step,
            spectrum=config.axis,
            source=msgspec.to_builtins(config.source)
            | dict(zip(("scale", "offset"), config.line, strict=True))
            | {"readings_hz": feed.nominal_rate_hz},
            zeroed_s=tuple(zeroed_s),
        )
        self._buncher = Buncher(rate_hz, feed.nominal_rate_hz, zero_ns)
        self.zeroing = AutoZeroing(
            [] if config.source.zeroes_itself else zeroed_s, rate_hz, self._buncher.longest_silence
        )
        self.due_points = self._points_by(duration_s)
        self._unsaved: list[Points] = []
        self.points_stored = 0
        self.lost = 0
        self._lost_in_points = 0
        # In stored intervals since time zero.
        self._last_reading = -math.inf
        self.gaps: list[Span] = []
        self.clipped: list[Span] = []
        # For the sampler, and not yet collected.
        self.cues: list[Cue] = []
        self.signals = [LiveSignal(each, self.layout, method) for each in signals]

    def _points_by(self, time_s: float) -> int:
        return math.floor(time_s * self._rate_hz + 1e-6)

    def end_at(self, time_s: float) -> None:
        """Earlier or later than planned."""
        self.due_points = max(self._buncher.points, self._points_by(time_s))

    def is_done(self, elapsed_s: float) -> bool:
        """Whether the last point is in, or is so late that the device must have stopped."""
        given_up_s = (self.due_points + self._buncher.longest_silence) / self._rate_hz + 1
        is_late = elapsed_s > given_up_s + LOOKAHEAD_NS / 1e9
        return self._buncher.points >= self.due_points or is_late

    def take(self, block: Block) -> None:
        first = self._buncher.points
        if first >= self.due_points:
            return
        times = self._buncher.times(block)
        self._count_lost(times, block)
        self.zeroing.watch(times, block.values)
        means, marks = self._buncher.feed(times, block, self.due_points)
        if not len(means):
            return
        values = to_steps(self.zeroing.apply(first, means), self._step)
        gaps, clipped = (
            [(first + start, first + stop) for start, stop in true_ranges(marks & bit > 0)]
            if marks.any()
            else []
            for bit in (GAP, CLIPPED)
        )
        self._queue(Points(first=first, values=values, gaps=gaps, clipped=clipped))
        self._extend(self.gaps, gaps)
        self._extend(self.clipped, clipped)
        for signal in self.signals:
            self.cues += signal.feed(values, self.gaps, self.clipped)

    def _count_lost(self, times: Floats, block: Block) -> None:
        if self._last_reading == -math.inf and times[0] > self._buncher.longest_silence:
            self.lost += round(min(times[0], self.due_points) * self._buncher.readings_per_point)
        self._last_reading = times[-1]
        if block.lost.any():
            inside = np.diff(np.clip(times, 0, self.due_points)) / np.maximum(np.diff(times), 1e-9)
            self.lost += round(float(block.lost @ inside))

    def interrupt_fractions(self, time_s: float) -> bool:
        """While there is no signal. True if a fraction was being collected."""
        cues = [cue for signal in self.signals for cue in signal.interrupt_fractions(time_s)]
        self.cues += cues
        return bool(cues)

    def finish(self, elapsed_s: float) -> None:
        """Count as lost what a device that fell silent still owed. No points are made up for it."""
        made = self._buncher.points
        if elapsed_s * self._rate_hz - self._last_reading <= self._buncher.longest_silence:
            # A stop did not wait for a slow device's next reading, which is not overdue.
            self.due_points = made
        self.lost += round((self.due_points - made) * self._buncher.readings_per_point)
        if self.lost > self._lost_in_points:
            self._queue(Points(first=made, values=no_values(self.layout)))

    def unsaved(self) -> Points | None:
        """The points since the last call."""
        parts, self._unsaved = self._unsaved, []
        return concatenated(parts) if parts else None

    def _queue(self, points: Points) -> None:
        self._unsaved.append(msgspec.structs.replace(points, lost=self.lost - self._lost_in_points))
        self._lost_in_points = self.lost

    def _extend(self, spans: list[Span], ranges: list[tuple[int, int]]) -> None:
        for start_min, end_min in (self.layout.span(*points) for points in ranges):
            if spans and spans[-1][1] >= start_min:
                start_min = spans.pop()[0]
            spans.append((start_min, end_min))
