"""Numbering a converter's readings, so that the holes are the lost ones."""

from firmware_app.drivers.spi_port import Edge

_OSCILLATOR_TOLERANCE = 1.03
_STAMP_JITTER_NS = 500_000
_ENOUGH_TO_MEASURE = 10


class ConversionCount:
    """For one input. The kernel counts the edges, and the time shows any that never arrived."""

    def __init__(self, rate_hz: float, edges_before: int) -> None:
        self._period_ns = 1e9 / rate_hz
        self._slack_ns = max(self._period_ns / 2, _STAMP_JITTER_NS)
        self._uncounted = -edges_before
        self._first: Edge | None = None
        self._last: Edge | None = None

    def number(self, edge: Edge) -> int:
        number = edge.number + self._uncounted
        if self._first and self._last:
            elapsed_ns, counted = edge.time_ns - self._last.time_ns, number - self._last.number
            if elapsed_ns > counted * self._period_ns * _OSCILLATOR_TOLERANCE + self._slack_ns:
                made = round(elapsed_ns / self._true_period_ns(self._first, self._last))
                number = max(number, self._last.number + made)
                self._uncounted = number - edge.number
        self._last = Edge(edge.time_ns, number)
        self._first = self._first or self._last
        return number

    def _true_period_ns(self, first: Edge, last: Edge) -> float:
        if (periods := last.number - first.number) < _ENOUGH_TO_MEASURE:
            return self._period_ns
        return (last.time_ns - first.time_ns) / periods


class TurnCount:
    """For one of several inputs. While the chip waits on another, its turns pass unconverted."""

    def __init__(self, rate_hz: float) -> None:
        self._round_ns = 1e9 / rate_hz
        self._last_ns: int | None = None
        self._number = 0

    def number(self, edge: Edge) -> int:
        elapsed_ns = 0 if self._last_ns is None else edge.time_ns - self._last_ns
        self._number += max(1, round(elapsed_ns / self._round_ns))
        self._last_ns = edge.time_ns
        return self._number
