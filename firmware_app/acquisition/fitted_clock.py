"""When a serial device took its readings, estimated from when they arrived.

The device sends at a steady rate that is not quite the nominal one, and each line is late by a
varying amount, never early. So a line is judged together with those that follow it: if they are
on time, it was only delayed; if they are all late by whole periods, lines were lost.
"""

from bisect import bisect_right

from firmware_app.drivers.source import Reading

LOOKAHEAD_NS = 300_000_000
_MEMORY_S = 30
_MOST_FOLLOWERS = 40


class FittedClock:
    def __init__(self, nominal_rate_hz: float) -> None:
        self._period_ns = 1e9 / nominal_rate_hz
        self._most_weight = max(20, round(_MEMORY_S * nominal_rate_hz))
        # How many lines the fit rests on. The nominal rate counts for a few.
        self._weight = 4
        self._waiting: list[Reading] = []
        self._last_ns: int | None = None
        self._number = 0

    @property
    def rate_hz(self) -> float:
        return 1e9 / self._period_ns

    def feed(self, arrivals: list[Reading], now_ns: int) -> list[Reading]:
        """The readings that are now old enough to judge, with fitted times and numbers."""
        self._waiting += arrivals
        times = [reading.time_ns for reading in self._waiting]
        ready = bisect_right(times, now_ns - LOOKAHEAD_NS)
        fitted = []
        for index in range(ready):
            stop = bisect_right(times, times[index] + LOOKAHEAD_NS)
            followers = range(stop - 1, index, -((stop - index) // _MOST_FOLLOWERS + 1))
            # The latest that this line can have been sent, as a delay from its arrival.
            delay_ns = max(
                [0, *((i - index) * self._period_ns - (times[i] - times[index]) for i in followers)]
            )
            time_ns = self._advance(times[index] - round(delay_ns), times[index])
            fitted.append(self._waiting[index]._replace(time_ns=time_ns, number=self._number))
        del self._waiting[:ready]
        return fitted

    def _advance(self, sent_ns: int, arrived_ns: int) -> int:
        last_ns = self._last_ns
        periods = 1 if last_ns is None else int((sent_ns - last_ns) / self._period_ns + 0.25)
        self._number += max(1, periods)
        if last_ns is None or periods > 1:
            self._last_ns = sent_ns
            return sent_ns
        # These gains make the recursion a least-squares line through the last `weight` lines.
        weight = self._weight = min(self._weight + 1, self._most_weight)
        error_ns = max(sent_ns - last_ns - self._period_ns, -self._period_ns)
        step_ns = self._period_ns + error_ns * 2 * (2 * weight - 1) / (weight * (weight + 1))
        self._period_ns = max(1e3, self._period_ns + error_ns * 6 / (weight * (weight + 1)))
        self._last_ns = max(last_ns + 1, min(last_ns + round(step_ns), arrived_ns))
        return self._last_ns
