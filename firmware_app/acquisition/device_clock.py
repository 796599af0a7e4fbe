"""When a serial device took its readings, from the times that it prints.

Its clock has its own zero and runs at its own pace. A line arrives late by a varying amount, never
early, so on a plot of arrival against device time the true relation is the straight line that runs
just under the points. A time that cannot be true is replaced by the device's beat. Two in a row
mean that the counter has wrapped or restarted, and the line is then moved or drawn afresh.
"""

from collections import deque
from collections.abc import Sequence
from statistics import fmean, median_low

from firmware_app.acquisition.fitted_clock import LOOKAHEAD_NS
from firmware_app.drivers.source import Reading

# A device time, and a time by the box's clock.
_Point = tuple[int, int]

_MS = 1_000_000
# The fit rests on the least late arrival in each of so many spells, of up to this length.
_SPELLS = 32
_SPELL_NS = 2000 * _MS
_SHORTEST_SPELL_NS = 50 * _MS
_MOST_SKEW = 0.05
# Over a shorter span than this, a new pace must show through so much jitter to be believed.
_SETTLED_NS = 8000 * _MS
_JITTER_NS = 8 * _MS
_IMPOSSIBLY_EARLY_NS = 30 * _MS
_TOO_LATE_NS = 250 * _MS
_INTERVALS = 16


class DeviceClock:
    def __init__(self, nominal_rate_hz: float) -> None:
        self._beat = _Beat(nominal_rate_hz)
        self._waiting: deque[Reading] = deque()
        self._fit: _Envelope | None = None
        self._last_ns = self._last_stamp = self._number = 0
        # Whether the last reading was timed by its stamp, and whether its stamp was impossible.
        self._trusted = self._doubted = False

    @property
    def rate_hz(self) -> float:
        return 1e9 / self._beat.period_ns

    def feed(self, arrivals: list[Reading], now_ns: int) -> list[Reading]:
        """The readings that are now old enough to judge, with the box's times and numbers."""
        waiting, timed = self._waiting, []
        waiting.extend(arrivals)
        while waiting and waiting[0].time_ns <= now_ns - LOOKAHEAD_NS:
            arrived_ns, value, _, clipped, channel, stamp, spectrum = waiting.popleft()
            self._advance(stamp or 0, arrived_ns)
            timed.append(
                Reading(self._last_ns, value, self._number, clipped, channel, stamp, spectrum)
            )
        return timed

    def _advance(self, stamp: int, arrived_ns: int) -> None:
        if (fit := self._fit) is None:
            self._fit = _Envelope(stamp, arrived_ns, 1.0)
            self._last_ns, self._last_stamp, self._trusted = arrived_ns, stamp, True
            return
        interval_ns = None
        if stamp == self._last_stamp:
            # The counter is coarser than the lines.
            time_ns, self._trusted = self._by_beat(arrived_ns), False
        elif self._is_possible(fit, stamp, arrived_ns):
            time_ns = min(fit.add(stamp, arrived_ns), arrived_ns)
            if self._trusted:
                interval_ns = (stamp - self._last_stamp) * fit.pace
            self._last_stamp, self._trusted, self._doubted = stamp, True, False
        else:
            time_ns = self._by_beat(arrived_ns)
            if self._doubted:
                self._start_again(fit, stamp, time_ns, arrived_ns)
            self._trusted, self._doubted = self._doubted, not self._doubted
        if time_ns <= self._last_ns:
            # The fit has moved back, and is caught up with over several lines.
            halfway_ns = self._last_ns + round(self._beat.period_ns / 2)
            time_ns = max(self._last_ns + 1, min(halfway_ns, arrived_ns))
        if interval_ns is None:
            self._number += self._beat.count(time_ns - self._last_ns, _MS)
        else:
            self._number += self._beat.count(interval_ns, 0 if stamp % _MS else _MS * fit.pace)
            self._beat.learn(interval_ns)
        self._last_ns = time_ns

    def _start_again(self, fit: "_Envelope", stamp: int, time_ns: int, arrived_ns: int) -> None:
        self._last_stamp = stamp
        kept_its_beat = abs(time_ns - self._last_ns - self._beat.period_ns) < _MS
        if kept_its_beat and arrived_ns - time_ns < _IMPOSSIBLY_EARLY_NS:
            fit.renumber(stamp, time_ns)
        else:
            self._fit = _Envelope(stamp, time_ns, fit.pace)

    def _is_possible(self, fit: "_Envelope", stamp: int, arrived_ns: int) -> bool:
        if stamp < self._last_stamp:
            return False
        if self._waiting and self._last_stamp < (self._waiting[0].device_ns or 0) < stamp:
            return False
        delay_ns = arrived_ns - fit.time_ns(stamp)
        if delay_ns < 0:
            return -delay_ns < _IMPOSSIBLY_EARLY_NS + _MOST_SKEW * (arrived_ns - self._last_ns)
        if delay_ns < _TOO_LATE_NS + self._beat.period_ns:
            return True
        # Lines that were only held up are followed by others that are less late.
        return any(
            later.time_ns - fit.time_ns(later.device_ns or 0) < delay_ns - _TOO_LATE_NS / 2
            for later in reversed(self._waiting)
        )

    def _by_beat(self, arrived_ns: int) -> int:
        """A period after the last reading, unless the arrivals show that lines were lost."""
        period_ns = self._beat.period_ns
        latest_ns = arrived_ns
        for count, later in enumerate(self._waiting, 1):
            latest_ns = min(latest_ns, later.time_ns - round(count * period_ns))
        if latest_ns - self._last_ns > 1.5 * period_ns + _MS:
            return latest_ns
        return min(self._last_ns + round(period_ns), arrived_ns)


class _Beat:
    """The device's period, learnt from its own times."""

    def __init__(self, nominal_rate_hz: float) -> None:
        self.period_ns = 1e9 / nominal_rate_hz
        self._intervals: list[float] = []
        self._weight = 0
        self._early_ns = 0.0

    def count(self, interval_ns: float, tick_ns: float) -> int:
        """The periods in an interval, which may be wrong by a tick of the counter."""
        # A line that came early makes the next interval long, with nothing lost.
        early_ns, self._early_ns = self._early_ns, max(0.0, self.period_ns - interval_ns)
        if interval_ns - early_ns <= self.period_ns + 1.1 * tick_ns:
            return 1
        return max(1, round((interval_ns - early_ns) / self.period_ns))

    def learn(self, interval_ns: float) -> None:
        self._intervals.append(interval_ns)
        if len(self._intervals) < _INTERVALS:
            return
        usual_ns = median_low(self._intervals)
        longest_ns = max(1.7 * usual_ns, usual_ns + 1.1 * _MS)
        mean_ns = fmean([each for each in self._intervals if each < longest_ns])
        self._intervals.clear()
        rate_changed = abs(mean_ns / self.period_ns - 1) > 0.2
        self._weight = 1 if rate_changed else min(self._weight + 1, 16)
        self.period_ns += (mean_ns - self.period_ns) / self._weight


class _Envelope:
    """The straight line under the recent arrivals. `pace` is box time per device time."""

    def __init__(self, stamp: int, time_ns: int, pace: float) -> None:
        self.pace = self._first_pace = pace
        self._through = stamp, time_ns
        self._points = deque([self._through], maxlen=_SPELLS)
        self._began_ns = self._spell_ends_ns = time_ns

    def time_ns(self, stamp: int) -> int:
        return self._through[1] + round((stamp - self._through[0]) * self.pace)

    def renumber(self, stamp: int, time_ns: int) -> None:
        """Keep the line, for a counter that has jumped so as to read `stamp` at this time."""
        jump = stamp - self._through[0] - round((time_ns - self._through[1]) / self.pace)
        earlier = [(old + jump, ns) for old, ns in self._points if old + jump < stamp]
        self._through, self._spell_ends_ns = (stamp, time_ns), time_ns
        self._points = deque([*earlier, self._through], maxlen=_SPELLS)

    def add(self, stamp: int, arrived_ns: int) -> int:
        """Take note of an arrival, and return its time."""
        points, time_ns = self._points, self.time_ns(stamp)
        if arrived_ns >= self._spell_ends_ns:
            # Short spells at first, to have a fit soon.
            length_ns = max(_SHORTEST_SPELL_NS, (arrived_ns - self._began_ns) // 8)
            self._spell_ends_ns = arrived_ns + min(length_ns, _SPELL_NS)
            points.append((stamp, arrived_ns))
        elif arrived_ns - time_ns < points[-1][1] - self.time_ns(points[-1][0]):
            points[-1] = stamp, arrived_ns
            if arrived_ns > time_ns - _MS:
                return time_ns
        else:
            return time_ns
        self._refit()
        return self.time_ns(stamp)

    def _refit(self) -> None:
        points = list(self._points)
        middle = sum(stamp for stamp, _ in points) // len(points)
        edges = [_edge_under(points, middle)]
        # One damaged time would drag the line down, so the point that does so most is left out.
        if len(points) > 5:
            edges = [_edge_under([p for p in points if p != end], middle) for end in edges[0]]
        left, right = max(edges, key=lambda edge: _height(edge[0], edge[1], middle))
        pace = (right[1] - left[1]) / (right[0] - left[0])
        span_ns = points[-1][0] - points[0][0]
        if span_ns < _SETTLED_NS and abs(pace - self._first_pace) * span_ns < _JITTER_NS:
            pace = self._first_pace
        self.pace = min(max(pace, 1 - _MOST_SKEW), 1 + _MOST_SKEW)
        # Where the pace was overruled, the line must still pass under the points.
        lowest = sorted(points, key=lambda p: p[1] - left[1] - (p[0] - left[0]) * self.pace)
        self._through = lowest[len(points) > 5]


def _height(left: _Point, right: _Point, stamp: int) -> int:
    return left[1] + (right[1] - left[1]) * (stamp - left[0]) // (right[0] - left[0])


def _edge_under(points: Sequence[_Point], stamp: int) -> tuple[_Point, _Point]:
    """The edge of the points' lower convex hull that lies under this device time."""
    hull: list[_Point] = []
    for point in points:
        while len(hull) > 1 and hull[-1][1] >= _height(hull[-2], point, hull[-1][0]):
            hull.pop()
        hull.append(point)
    index = next((n for n in range(1, len(hull)) if hull[n][0] >= stamp), len(hull) - 1)
    return hull[index - 1], hull[index]
