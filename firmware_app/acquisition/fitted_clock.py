"""When a serial device took its readings, estimated from when they arrived.

The device sends at a steady rate that is not quite the nominal one, and each line is late by a
varying amount, never early. So a line is judged together with those that follow it: if they are
on time, it was only delayed; if they are all late by whole periods, lines were lost.
"""

import numpy as np

from firmware_app.drivers.source import Reading

LOOKAHEAD_NS = 300_000_000
_MEMORY_S = 30
_NOMINAL_WEIGHT = 4
# Even the least late line of many varies by this much.
_JITTER_NS = 2_000_000
_FAR_TOO_EARLY_NS = 50_000_000


class FittedClock:
    def __init__(self, nominal_rate_hz: float) -> None:
        self._period_ns = 1e9 / nominal_rate_hz
        self._most_weight = max(20, round(_MEMORY_S * nominal_rate_hz))
        # How many lines the fit rests on.
        self._weight = _NOMINAL_WEIGHT
        self._waiting: list[Reading] = []
        self._last_ns: int | None = None
        self._number = 0

    @property
    def rate_hz(self) -> float:
        return 1e9 / self._period_ns

    def feed(self, arrivals: list[Reading], now_ns: int) -> list[Reading]:
        """The readings that are now old enough to judge, with fitted times and numbers."""
        self._waiting += arrivals
        times = np.array([reading.time_ns for reading in self._waiting], np.int64)
        ready = int(np.searchsorted(times, now_ns - LOOKAHEAD_NS, "right"))
        stops = np.searchsorted(times, times + LOOKAHEAD_NS, "right")
        # Against a steady beat. The least late follower shows how much of it was mere delay.
        lateness = (times - now_ns) - np.arange(len(times)) * self._period_ns
        fitted = []
        for index, reading in enumerate(self._waiting[:ready]):
            delay_ns = round(lateness[index] - lateness[index : stops[index]].min())
            time_ns = self._advance(reading.time_ns - delay_ns, reading.time_ns)
            fitted.append(reading._replace(time_ns=time_ns, number=self._number))
        del self._waiting[:ready]
        return fitted

    def _advance(self, sent_ns: int, arrived_ns: int) -> int:
        last_ns = self._last_ns
        self._number += 1
        if last_ns is None:
            self._last_ns = sent_ns
            return sent_ns
        error_ns = sent_ns - last_ns - self._period_ns
        if error_ns > max(0.75 * self._period_ns, _JITTER_NS):
            self._number += round(error_ns / self._period_ns)
            # If losses keep coming, it is the period that is wrong, so the fit must loosen.
            self._weight = max(min(self._weight, 20), self._weight // 2)
            self._last_ns = sent_ns
            return sent_ns
        if error_ns < -max(self._period_ns, _FAR_TOO_EARLY_NS):
            # The fit is wrong, and must learn afresh.
            self._weight = _NOMINAL_WEIGHT
        error_ns = max(error_ns, -self._period_ns)
        # These gains make the recursion a least-squares line through the last `weight` lines.
        weight = self._weight = min(self._weight + 1, self._most_weight)
        step_ns = self._period_ns + error_ns * 2 * (2 * weight - 1) / (weight * (weight + 1))
        self._period_ns = max(1e3, self._period_ns + error_ns * 6 / (weight * (weight + 1)))
        # While a wrong nominal rate is being unlearnt, the fit must not run ahead of the arrivals.
        step_ns = min(step_ns, arrived_ns - last_ns + self._period_ns / 2)
        self._last_ns = last_ns + max(1, round(step_ns))
        return self._last_ns
