"""Provisional peaks while a run is being recorded."""

import logging
from collections.abc import Sequence
from math import inf

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.integration.live import as_values, bunch_size
from core_ext.integration.screening import flagged, with_anchors
from core_ext.integration.slope_detector import slope_settings
from core_ext.integration.steered import SteeredDetector
from core_ext.integration.timeline import Timeline
from core_ext.method import IntegrationSettings
from core_ext.result import Peak
from core_ext.trace import Floats, Span

LEARNING_POINTS = 262_144
_FIRST_GUESS_BUNCHES = 60
_GUESS_AGAIN_AFTER = 1.1


class LivePeaks:
    """The slope detector's peaks, under the method's set and inhibit events.

    Unless width and threshold are given, the run so far is judged again each time that it has
    grown by a tenth, and the settings are kept once it has LEARNING_POINTS, which bounds the
    memory and the work.
    """

    def __init__(self, given: IntegrationSettings, rate_hz: float, start_s: float) -> None:
        self.peaks: list[Peak] = []
        # The range in which noise is to be judged may not have come yet.
        self._given = structs.replace(given, noise_range_min=None)
        self._timeline = Timeline(given.events or (), rate_hz, start_s, inf)
        self._rate_hz = rate_hz
        self._start_s = start_s
        self._detector: SteeredDetector | None = None
        self._history: Floats | None = np.empty(0)
        bunch = bunch_size(rate_hz, given.width_s) if given.width_s else 1
        has_threshold = given.threshold is not None or given.noise_threshold not in (
            None,
            "automatic",
        )
        self._is_explicit = given.width_s is not None and has_threshold
        self._next_guess = 0.0 if self._is_explicit else _FIRST_GUESS_BUNCHES * bunch

    def feed(self, values: Floats, gaps: Sequence[Span], clipped: Sequence[Span]) -> None:
        try:
            self._detect(values, gaps, clipped)
        except InputError as error:
            # Provisional peaks are never worth the recording.
            logging.getLogger(__name__).error("Live peaks are off for this run: %s", error)
            self._history = self._detector = None

    def _detect(self, values: Floats, gaps: Sequence[Span], clipped: Sequence[Span]) -> None:
        rate_hz, start_s = self._rate_hz, self._start_s
        if self._history is not None:
            self._history = history = np.append(self._history, values)
            if len(history) >= min(self._next_guess, LEARNING_POINTS):
                used = slope_settings(history, rate_hz, start_s, self._given)
                self._detector = SteeredDetector(rate_hz, start_s, used, self._timeline)
                self.peaks, values = [], history
                self._next_guess = _GUESS_AGAIN_AFTER * len(history)
                if self._is_explicit or len(history) >= LEARNING_POINTS:
                    self._history = None
        if self._detector:
            rows = self._detector.feed(as_values(values, "the signal"))
            found = with_anchors([row.peak(rate_hz, start_s) for row in rows])
            self.peaks += [
                flagged(peak, anchors, gaps, clipped)
                for row, (peak, anchors) in zip(rows, found, strict=True)
                if peak.area >= self._least("min_area", row.apex)
                and peak.height >= self._least("min_height", row.apex)
            ]

    def _least(self, name: str, at: float) -> float:
        return self._timeline.value(name, at, getattr(self._given, name) or 0.0)
