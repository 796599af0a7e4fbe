"""Fraction collection: a relay that follows the slope detector's peaks."""

import math

import numpy as np

from core_ext.integration.live import SlopeSearch
from core_ext.timetable import Collect
from core_ext.trace import Floats
from firmware_app.sampler.messages import Cue


class FractionFollower:
    """Turns stored points into cues, each for when that liquid reaches the collector.

    A peak is known a few bunches after its foot. With a shorter delay than that, the cue is
    already due when it is made, and the front of the peak is missed.
    """

    def __init__(self, row: Collect, rate_hz: float) -> None:
        self._row, self._rate_hz = row, rate_hz
        self._search = SlopeSearch(rate_hz, row.width_s, row.threshold)
        self._from_s, self._to_s = 60 * row.time_min, 60 * (row.end_min or math.inf)
        self._spare: Floats = np.empty(0)
        self._fed = 0
        self._away_until_s = 0.0
        # Where the peak being collected began.
        self._collecting: int | None = None

    def feed(self, values: Floats) -> list[Cue]:
        cues: list[Cue] = []
        bunch, values = self._search.bunch, np.append(self._spare, values)
        whole = len(values) - len(values) % bunch
        for first in range(0, whole, bunch):
            cues += self._step(values[first : first + bunch])
        self._spare = values[whole:]
        return cues

    def _step(self, bunch: Floats) -> list[Cue]:
        row = self._row
        self._search.feed(bunch)
        self._fed += len(bunch)
        now_s = self._fed / self._rate_hz
        peak = self._search.kernel.peak_in_progress if self._from_s <= now_s < self._to_s else None
        if peak and peak[0] / self._rate_hz < self._away_until_s:
            peak = None
        foot, level = peak or (None, math.inf)
        if foot == self._collecting:
            return []
        was_on, is_on = self._collecting is not None, float(bunch.mean()) - level >= row.min_height
        self._collecting = foot if is_on else None
        seen_s = now_s if foot is None else foot / self._rate_hz
        return self._cues(max(seen_s, self._from_s), was_on, is_on)

    def interrupt(self, time_s: float) -> list[Cue]:
        """The signal is away. No peak that begins before it is back is collected."""
        self._away_until_s = time_s
        was_on, self._collecting = self._collecting is not None, None
        return self._cues(time_s, was_on, is_on=False)

    def _cues(self, seen_s: float, was_on: bool, is_on: bool) -> list[Cue]:
        row = self._row
        at_s = min(seen_s, self._to_s) + row.delay_s
        # At a valley the relay stays on, and only the vial changes.
        cues = [Cue(at_s, row.relay, "on" if is_on else "off")] if is_on != was_on else []
        if was_on and row.advance_relay:
            cues.append(Cue(at_s, row.advance_relay, "on", pulse_s=row.advance_pulse_s))
        return cues
