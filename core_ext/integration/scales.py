"""A trace at every bunch size, and the noise of its curvature at each."""

from functools import cached_property
from itertools import repeat
from math import inf, log, log2, sqrt

import numpy as np

from core_ext.integration.coarse_signals import hidden_noise, readings_of_held, white_noise
from core_ext.integration.even_spacing import EvenTrace
from core_ext.kernels import (
    Scale,
    calmest_stretch,
    count_turns,
    curvature_noise,
    curvature_skewness,
    find_spikes,
    typical_white_noise,
)
from core_ext.trace import Floats

# In pure noise, about one run in this many has a false peak at a given level.
_RUNS_PER_FALSE_PEAK = 2000
# What the curvature filters make of white noise whose deviation is 1.
NOISE_GAIN = 1.32
_SHARP_NOISE_GAIN = 2.45
_FEWEST_BUNCHES = 16
# A peak has from one to two times this many bunches in its sigma, at the scale that suits it.
_BUNCHES_PER_SIGMA = 2.2
# In a run that is nearly all peaks, the threshold is held to this share of the strongest.
_CROWDED_SHARE = 0.02
_ABOVE_PULSES = 20
_SHORT_ROW_TURNS = 40
_FEW_TURNS = 12
_FAR_CALMER = 5
# How many times the noise may grow from one level to the next: the smoothest quadruples, but is
# underrated at the finest levels. Once peaks are known to hide it, far less is allowed.
_GROWTH, _CROWDED_GROWTH = 8.0, 2.0


class Scales:
    """Level 0 has the points and unsmoothed filters; level n has bunches of 2 ** (n - 1).

    Noise is judged between the points `first` and `last`. `signal` is the trace without its
    spikes, if they are to be bridged, and `spikes` holds the first point and length of each.
    """

    def __init__(self, trace: EvenTrace, first: int, last: int, *, bridge_spikes: bool) -> None:
        self._judged = (first, last)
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
        self._growth = _GROWTH
        self.noise: list[float] = []
        for scale in self.levels:
            least = floor
            if reading_noise:
                averaged = sqrt(min(1, reading_points / scale.bunch))
                least = max(least, NOISE_GAIN * reading_noise * averaged)
            self.noise.append(max(self._noise_of(scale) if self.noise else quiet, least))
        self.noise[0] = min(self.noise[0], self.noise[1] * _SHARP_NOISE_GAIN / NOISE_GAIN)
        floors = trace.earlier_noise or repeat(floor)
        self.noise = [
            max(noise, least, floor) for noise, least in zip(self.noise, floors, strict=False)
        ]

    @cached_property
    def white_noise(self) -> float:
        """The deviation of one point that is independent of its neighbours'."""
        return typical_white_noise(self.levels[1])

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
        return self.noise[level] / (NOISE_GAIN if level else _SHARP_NOISE_GAIN)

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
                for step in range(length):
                    signal[first + step] = before + (after - before) * (step + 1) / (length + 1)
            self.replace(0, signal)

    def _noise_of(self, scale: Scale) -> float:
        quiet, strongest, _ = curvature_noise(scale, *self._judged)
        finer = self.noise[-1]
        if quiet > 1.5 * finer and quiet > 0:
            quiet = min(quiet, self._beneath_peaks(scale, quiet, strongest))
            if quiet < finer and scale.bunch <= 2:
                # The same peaks were taken for noise at the points' own scale.
                most = max(quiet, 3 * self.white_noise)
                self.noise[:] = [min(noise, most) for noise in self.noise]
        return min(quiet, self._growth * finer)

    def _beneath_peaks(self, scale: Scale, quiet: float, strongest: float) -> float:
        """The noise, if there are signs that even the calmer stretches hold peaks."""
        turns = count_turns(scale)
        crowded = _CROWDED_SHARE * strongest / 5
        noise = inf
        if turns <= _FEW_TURNS:
            # Noise turns often.
            if scale.bunch == 1:
                return 0.0
            if self.noise[1] < self.noise[0]:
                noise = max(40 * self.noise[1], crowded)
        if self._is_lopsided(scale, quiet, turns):
            self._growth = _CROWDED_GROWTH
            noise = max(crowded / 10, min(self.noise[-1], 3 * self.white_noise))
        if (calmest := self._far_calmer(scale, quiet, turns)) is not None:
            self._growth = _CROWDED_GROWTH
            # A detector that was switched off there says nothing of its noise.
            white = self.white_noise / sqrt(scale.bunch)
            is_live = calmest > 0.2 * min(white, min(self.noise) / sqrt(scale.bunch))
            finer = self.noise[-1]
            if calmest < 5 * self.white_noise:
                finer = min(finer, max(crowded, 3 * self.white_noise))
            noise = min(noise, max(calmest, finer, 0 if is_live else crowded))
        return noise

    def _is_lopsided(self, scale: Scale, quiet: float, turns: int) -> bool:
        """Noise bends as sharply one way as the other. A pump's pulses do not, but are small."""
        if turns <= _SHORT_ROW_TURNS and scale.bunch <= 2:
            return curvature_skewness(scale, inf) > 0.4
        return (
            12 * turns > scale.count
            and abs(curvature_skewness(scale, 2 * quiet)) > max(0.3, 4 / sqrt(turns))
            and quiet > _ABOVE_PULSES * self.white_noise / sqrt(scale.bunch)
        )

    def _far_calmer(self, scale: Scale, quiet: float, turns: int) -> float | None:
        """The curvature of a stretch that is calmer than noise could be by chance, if any."""
        lobe = scale.count / (turns + 1)
        # Among more stretches, each must be longer; a short one must be calmer still.
        calmest = calmest_stretch(scale, max(16, int(lobe * max(4, 2 * log2(turns / 25 + 1)))))
        if _FAR_CALMER * calmest < quiet:
            return calmest
        if not 4 < lobe <= 16:
            return None
        calmest = calmest_stretch(scale, 16)
        # Interpolated data is straight between its readings, and has no white noise at all.
        if not (_FAR_CALMER**2 * calmest < quiet and calmest < 20 * self.white_noise):
            return None
        # Shorter than two lobes, it could be chance, unless peaks' feet skew the finer level.
        finer = self.levels[len(self.noise) - 1]
        is_sure = lobe <= 8 or curvature_skewness(finer, 2 * self.noise[-1]) < -0.8
        return calmest if is_sure else None
