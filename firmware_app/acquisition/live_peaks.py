"""Provisional peaks while a run is being recorded."""

import logging
from collections.abc import Sequence

import numpy as np

from core_ext.errors import InputError
from core_ext.integration.live import LiveDetector, bunch_size
from core_ext.integration.screening import screened
from core_ext.method import IntegrationSettings
from core_ext.processing import settings_for
from core_ext.result import Peak
from core_ext.trace import Floats, Span

LEARNING_POINTS = 262_144
_FIRST_GUESS_BUNCHES = 60
_GUESS_AGAIN_AFTER = 1.1


class LivePeaks:
    """With width and threshold given, these are the final peaks.

    Otherwise the run so far is judged again each time that it has grown by a tenth, and the
    settings are kept once it has LEARNING_POINTS, which bounds the memory and the work.
    """

    def __init__(self, given: IntegrationSettings, rate_hz: float, start_s: float) -> None:
        self.peaks: list[Peak] = []
        self._given = given
        self._rate_hz = rate_hz
        self._start_s = start_s
        self._detector: LiveDetector | None = None
        self._history: Floats | None = np.empty(0)
        bunch = bunch_size(rate_hz, given.width_s) if given.width_s else 1
        self._is_explicit = given.width_s is not None and given.threshold is not None
        self._next_guess = 0.0 if self._is_explicit else _FIRST_GUESS_BUNCHES * bunch

    def feed(self, values: Floats, gaps: Sequence[Span], clipped: Sequence[Span]) -> None:
        try:
            self._detect(values, gaps, clipped)
        except InputError as error:
            # Provisional peaks are never worth the recording.
            logging.getLogger(__name__).error("Live peaks are off for this run: %s", error)
            self._history = self._detector = None

    def _detect(self, values: Floats, gaps: Sequence[Span], clipped: Sequence[Span]) -> None:
        if self._history is not None:
            self._history = history = np.append(self._history, values)
            if len(history) >= min(self._next_guess, LEARNING_POINTS):
                used = settings_for(history, self._rate_hz, self._given)
                self._detector = LiveDetector(
                    self._rate_hz, used.width_s, used.threshold, start_s=self._start_s
                )
                self.peaks, values = [], history
                self._next_guess = _GUESS_AGAIN_AFTER * len(history)
                if self._is_explicit or len(history) >= LEARNING_POINTS:
                    self._history = None
        if self._detector:
            self.peaks += screened(self._detector.feed(values), self._given, gaps, clipped)
