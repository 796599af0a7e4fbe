"""A method's timed events, placed on a trace's points."""

from bisect import bisect_right
from collections.abc import Sequence
from math import inf
from typing import TypeVar

from core_ext.events import Event, Inhibit, Instant, Ranged, Set
from core_ext.integration.even_spacing import point_at

_Kind = TypeVar("_Kind", bound=Instant | Ranged)


class Timeline:
    """`last` is the trace's last point, which is infinite while it is being recorded."""

    def __init__(
        self, events: Sequence[Event], rate_hz: float, start_s: float, last: float
    ) -> None:
        self._last = float(last)
        self._placed: list[tuple[Event, float, float]] = []
        for event in events:
            start, end = (point_at(minutes, rate_hz, start_s) for minutes in event.span_min)
            self._placed.append((event, start, end))
        self._placed.sort(key=lambda placed: placed[1])
        self._by_kind: dict[object, list[tuple[Event, float, float]]] = {}
        self._changes: dict[str, list[tuple[float, float]]] = {}
        for event, at, _ in self._placed:
            if isinstance(event, Set):
                for name, value in event.values().items():
                    self._changes.setdefault(name, []).append((at, value))

    def __bool__(self) -> bool:
        return bool(self._placed)

    def each(self, kind: type[_Kind]) -> list[tuple[_Kind, float, float]]:
        """The events of a kind that touch the trace, in order, with their first and last points."""
        return [
            (event, max(start, 0.0), min(end, self._last))
            for event, start, end in self._placed
            if isinstance(event, kind) and end >= 0 and start <= self._last
        ]

    def outside(self) -> list[Event]:
        """Those that can have no effect. A `set` before the start has."""
        return [
            event
            for event, start, end in self._placed
            if start > self._last or (end < 0 and not isinstance(event, Set))
        ]

    def covers(self, kind: type[Ranged], at: float) -> bool:
        if not self._placed:
            return False
        if kind not in self._by_kind:
            self._by_kind[kind] = [placed for placed in self._placed if isinstance(placed[0], kind)]
        return any(start <= at <= end for _, start, end in self._by_kind[kind])

    def changes(self, name: str) -> list[tuple[float, float]]:
        """The points at which a setting changes, with its new values."""
        return self._changes.get(name, [])

    def value(self, name: str, at: float, initial: float) -> float:
        if name not in self._changes:
            return initial
        changes = self._changes[name]
        index = bisect_right(changes, (at, inf))
        return changes[index - 1][1] if index else initial

    def uninhibited(self) -> tuple[int, int]:
        """The first and last points that are left by inhibits at the run's two ends."""
        if not self._placed:
            return 0, int(self._last)
        first, last = 0.0, self._last
        inhibits = self.each(Inhibit)
        for _, start, end in inhibits:
            first = max(first, end) if start <= first + 1 else first
        for _, start, end in reversed(inhibits):
            last = min(last, start) if end >= last - 1 else last
        return (int(first), int(last)) if last - first > 16 else (0, int(self._last))
