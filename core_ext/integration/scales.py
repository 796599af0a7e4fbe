"""A trace at every bunch size, and the noise of its curvature at each."""

from itertools import repeat
from math import log, log2, sqrt

import numpy as np

from core_ext.integration.coarse_signals import hidden_noise, readings_of_held, white_noise
from core_ext.integration.even_spacing import EvenTrace
from core_ext.integration.noise_judge import NoiseJudge
from core_ext.kernels import (
    Scale,
    curvature_noise,
    find_spikes,
)
from core_ext.trace import Floats

# In pure noise, about one run in this many has a false peak at a given level.
_RUNS_PER_FALSE_PEAK = 2000
_FEWEST_BUNCHES = 16
# A peak has from one to two times this many bunches in its sigma, at the scale that suits it.
_BUNCHES_PER_SIGMA = 2.2


class Scales:
    """Level 0 has the points and unsmoothed filters; level n has bunches of 2 ** (n - 1).

    Noise is judged between the points `first` and `last`. `signal` is the trace without its
    spikes and dropouts, if they are to be bridged; `spikes` has the first point and length of each.
    """

    def __init__(self, trace: EvenTrace, first: int, last: int, *, bridge_spikes: bool) -> None:
        self.signal = signal = trace.signal
        points = Scale.of(signal)
        self.levels = [points.sharp(), points]
        self.spikes: list[tuple[int, int]] = []
        reading_noise, reading_points, floor = trace.reading_noise, trace.reading_points, 0.0
        quiet, _, still = curvature_noise(self.levels[0], first, last)
        if still > 0.5 and (held := readings_of_held(signal)):
            # Peaks are looked for on the line through the readings, which has no stairs.
            self.replace(0, np.interp(np.arange(len(signal)), *held))
            reading_noise, reading_points = white_noise(held[1]), len(signal) / len(held[1])
        else:
            floor = hidden_noise(signal) if still > 0.1 else 0.0
            if bridge_spikes:
                least = max(3.3 * quiet, 8 * max(floor, reading_noise), 1e-9 * abs(signal[0]))
                self._bridge_spikes(least)
        while self.levels[-1].count >= 2 * _FEWEST_BUNCHES:
            self.levels.append(self.levels[-1].coarser())
        self.low, self.high = self.levels[max(1, len(self.levels) - 6)].extent()
        self.span = self.high - self.low
        # A computed signal, with no noise at all, must still have a threshold.
        floor = max(floor, 5e-8 * self.span, 1e-14 * max(self.high, -self.low), 1e-140)
        self._judge = judge = NoiseJudge(self.levels, first, last)
        noise = judge.noise
        for scale in self.levels:
            least = floor
            if reading_noise:
                averaged = sqrt(min(1, reading_points / scale.bunch))
                least = max(least, points.noise_gain * reading_noise * averaged)
            noise.append(max(judge.of_next_level() if noise else quiet, least))
        noise[0] = min(noise[0], noise[1] * self.levels[0].noise_gain / points.noise_gain)
        floors = trace.earlier_noise or repeat(floor)
        self.noise = [max(own, least, floor) for own, least in zip(noise, floors, strict=False)]

    @property
    def white_noise(self) -> float:
        return self._judge.white_noise

    def level_for(self, sigma: float) -> int:
        """The level that suits a peak with this sigma, in points."""
        if sigma < _BUNCHES_PER_SIGMA:
            return 0 if sigma < 0.6 * _BUNCHES_PER_SIGMA else 1
        return min(len(self.levels) - 1, 1 + int(log2(sigma / _BUNCHES_PER_SIGMA)))

    def threshold(self, level: int) -> float:
        """The curvature that noise alone does not reach in a trace of this length."""
        return sqrt(2 * log(_RUNS_PER_FALSE_PEAK * self.levels[level].count)) * self.noise[level]

    def bunch_noise(self, level: int) -> float:
        """The deviation of one bunch's mean."""
        return self.noise[level] / self.levels[level].noise_gain

    def replace(self, first: int, values: Floats) -> None:
        """Overwrite points at every level, but not in `signal`."""
        self.levels[1].replace(first, values)
        for finer, coarser in zip(self.levels[1:], self.levels[2:], strict=False):
            coarser.follow(finer, first, first + len(values))

    def _bridge_spikes(self, least: float) -> None:
        self.spikes = find_spikes(self.signal, least)
        if self.spikes:
            self.signal = signal = self.signal.copy()
            for first, length in self.spikes:
                before, after = signal[first - 1], signal[first + length]
                steps = np.arange(1, length + 1)
                signal[first : first + length] = before + (after - before) * steps / (length + 1)
            self.replace(0, signal)
