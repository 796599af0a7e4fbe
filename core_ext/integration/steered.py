"""The slope detector under the timed events that need no later data: set and inhibit."""

from math import ceil, inf

import numpy as np

from core_ext.events import Inhibit
from core_ext.integration.live import SlopeRow, SlopeSearch, bunch_size, rise_notes
from core_ext.integration.timeline import Timeline
from core_ext.result import SettingsUsed
from core_ext.trace import Floats

# A search that takes over starts this many bunches back, to see a rise that was about to count.
_HANDOVER_BUNCHES = 6
_HANDOVER_POINTS = 32_768


class SteeredDetector:
    """Takes a signal in blocks. An event waits for the end of a running cluster."""

    def __init__(
        self, rate_hz: float, start_s: float, used: SettingsUsed, timeline: Timeline
    ) -> None:
        self._rate_hz, self._start_s = rate_hz, start_s
        self._used, self._timeline = used, timeline
        self._inhibits = [(start, end) for _, start, end in timeline.each(Inhibit)]
        changes = timeline.changes("width_s") + timeline.changes("threshold")
        turns = [at for at, _ in changes] + [start for start, _ in self._inhibits]
        # The points at which the search must be replaced, the last first.
        self._turns = sorted({max(0, ceil(at)) for at in turns}, reverse=True)
        self._fed = self._last_end = self._resume = 0
        self._recent: Floats = np.empty(0)
        self._searches = [self._new_search(0, 0, is_handover=False)]
        self._search: SlopeSearch | None = self._searches[0]

    @property
    def notes(self) -> list[str]:
        return rise_notes(self._searches, self._rate_hz, self._start_s)

    def feed(self, values: Floats) -> list[SlopeRow]:
        rows: list[SlopeRow] = []
        while len(values):
            if self._is_time_to_turn():
                self._turn(rows)
            count = min(len(values), self._points_until_next_question())
            if self._search:
                rows += self._kept(self._search.feed(values[:count]))
            if self._turns:
                recent = values[max(0, count - _HANDOVER_POINTS) : count]
                self._recent = np.append(self._recent, recent)[-_HANDOVER_POINTS:]
            self._fed += count
            values = values[count:]
        return rows

    def finish(self) -> list[SlopeRow]:
        return self._kept(self._search.finish()) if self._search else []

    def _is_time_to_turn(self) -> bool:
        if self._search is None:
            return self._fed >= self._resume
        is_due = bool(self._turns) and self._fed >= self._turns[-1]
        # Asked at whole bunches only, so that the cutting of blocks changes nothing.
        return is_due and self._search.kernel.is_idle and not self._to_next_bunch(self._search)

    def _to_next_bunch(self, search: SlopeSearch) -> int:
        return (search.origin - self._fed) % search.bunch

    def _points_until_next_question(self) -> int:
        if self._search is None:
            return self._resume - self._fed
        if not self._turns:
            return 2**62
        if self._fed < self._turns[-1]:
            return self._turns[-1] - self._fed
        return self._to_next_bunch(self._search) or self._search.bunch

    def _turn(self, rows: list[SlopeRow]) -> None:
        """Stop for an inhibit, or go on with the settings that now hold."""
        is_handover, self._search = self._search is not None and self._fed > 0, None
        while self._turns and self._turns[-1] <= self._fed:
            self._turns.pop()
        for start, end in self._inhibits:
            if start <= self._fed < end:
                self._resume = 2**62 if end == inf else ceil(end)
                return
        back = 0
        if is_handover:
            bunch = max(self._searches[-1].bunch, bunch_size(self._rate_hz, self._value("width_s")))
            back = min(_HANDOVER_BUNCHES * bunch, len(self._recent), self._fed - self._last_end)
        self._search = self._new_search(self._fed - back, self._fed, is_handover=is_handover)
        self._searches.append(self._search)
        rows += self._kept(self._search.feed(self._recent[len(self._recent) - back :]))

    def _value(self, name: str) -> float:
        return self._timeline.value(name, self._fed, getattr(self._used, name))

    def _new_search(self, origin: int, at: int, *, is_handover: bool) -> SlopeSearch:
        width_s = self._value("width_s")
        return SlopeSearch(
            self._rate_hz,
            width_s,
            self._value("threshold"),
            origin=origin,
            # A width that an event has set is kept.
            follow_width=bool(self._used.follow_width)
            and not any(changed <= at for changed, _ in self._timeline.changes("width_s")),
            area_threshold=self._used.area_threshold or 0.0,
            starts_on_baseline=is_handover,
        )

    def _kept(self, rows: list[SlopeRow]) -> list[SlopeRow]:
        if rows:
            self._last_end = rows[-1].end
        return [row for row in rows if not self._timeline.covers(Inhibit, row.apex)]
