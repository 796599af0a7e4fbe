"""The signal between runs, with its noise and drift, to tell when an instrument has settled."""

from collections import deque
from collections.abc import Callable
from itertools import islice

import numpy as np
from msgspec import Struct

from core_ext.trace import Floats
from firmware_app.acquisition.buncher import Buncher
from firmware_app.acquisition.feed import Block, Feed
from firmware_app.signals import Signal

_SHOWN_S = 300
_JUDGED_S = 60
_LEAST_S = 10
_LEAST_POINTS = 10


class Baseline(Struct, frozen=True, kw_only=True):
    """About a least-squares line through the last `window_s`, in the channel's unit."""

    window_s: float
    # Six standard deviations.
    noise: float
    peak_to_peak: float
    drift_per_hour: float


def judged(values: Floats, rate_hz: float) -> Baseline:
    time_s = (np.arange(len(values)) - (len(values) - 1) / 2) / rate_hz
    level = values - values.mean()
    slope = float((time_s * level).sum() / (time_s * time_s).sum())
    residuals = level - slope * time_s
    return Baseline(
        window_s=len(values) / rate_hz,
        noise=6 * float(residuals.std(ddof=2)),
        peak_to_peak=float(np.ptp(residuals)),
        drift_per_hour=3600 * slope,
    )


class BaselineMonitor:
    """Bunches as a run would, so that its noise is the noise that a run will have."""

    def __init__(
        self,
        rate_hz: float,
        reading_rate_hz: float,
        signal_of: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._signal_of = signal_of
        self.rate_hz, self._reading_rate_hz = rate_hz, reading_rate_hz
        self._least = max(_LEAST_POINTS, round(_LEAST_S * rate_hz))
        self._judged = max(3 * _LEAST_POINTS, round(_JUDGED_S * rate_hz))
        self.points: deque[float] = deque(maxlen=max(self._judged, round(_SHOWN_S * rate_hz)))
        self.restart()

    def restart(self) -> None:
        self.points.clear()
        self._buncher: Buncher | None = None
        self._figures: Baseline | None = None
        # The latest points with no gap or clipping, and how many of them are not yet judged.
        self._sound = self._fresh = 0

    def take(self, block: Block) -> None:
        if self._buncher is None or block.time_ns[-1] - block.time_ns[0] > _SHOWN_S * 1e9:
            self.restart()
            self._buncher = Buncher(self.rate_hz, self._reading_rate_hz, int(block.time_ns[-1]))
        means, marks = self._buncher.feed(self._buncher.times(block), block)
        self.points.extend(self._signal_of(means).tolist())
        self._fresh += len(means)
        self._sound = int(marks[::-1].argmax()) if marks.any() else self._sound + len(means)

    def figures(self) -> Baseline | None:
        """None until there is enough sound signal."""
        if self._sound < self._least:
            self._figures = None
        elif self._figures is None or self._fresh >= self.rate_hz:
            latest = islice(reversed(self.points), min(self._sound, self._judged))
            self._figures, self._fresh = judged(np.fromiter(latest, float)[::-1], self.rate_hz), 0
        return self._figures


class Watch:
    """One signal as the status shows it."""

    def __init__(self, feed: Feed, signal: Signal, rate_hz: float) -> None:
        self.feed, self.signal = feed, signal
        self.monitor = BaselineMonitor(rate_hz, feed.nominal_rate_hz, signal.of)

    @property
    def value(self) -> float | None:
        if self.feed.value is None:
            return None
        return float(self.signal.of(self.feed.recent[-1].values[-1:])[0])
