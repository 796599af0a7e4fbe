"""The noise of a trace's curvature, level by level, told apart from its peaks."""

from functools import cached_property
from math import inf, log2, sqrt

from core_ext.kernels import (
    Scale,
    calmest_stretch,
    count_turns,
    curvature_noise,
    curvature_skewness,
    typical_white_noise,
)

# In a run that is nearly all peaks, the threshold is held to this share of the strongest.
_CROWDED_SHARE = 0.02
_ABOVE_PULSES = 20
_SHORT_ROW_TURNS = 40
_FEW_TURNS = 12
_FAR_CALMER = 5
# How many times the noise may grow from one level to the next: the smoothest quadruples, but is
# underrated at the finest levels. Once peaks are known to hide it, far less is allowed.
_GROWTH, _CROWDED_GROWTH = 8.0, 2.0


class NoiseJudge:
    """Each level is judged between two points, in the light of the finer levels' `noise`."""

    def __init__(self, levels: list[Scale], first: int, last: int) -> None:
        self._levels = levels
        self._judged = (first, last)
        self._growth = _GROWTH
        self.noise: list[float] = []

    @cached_property
    def white_noise(self) -> float:
        """The deviation of one point that is independent of its neighbours'."""
        return typical_white_noise(self._levels[1])

    def of_next_level(self) -> float:
        """The caller appends it to `noise`, raised to any floor that it knows of."""
        scale = self._levels[len(self.noise)]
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
        finer = self._levels[len(self.noise) - 1]
        is_sure = lobe <= 8 or curvature_skewness(finer, 2 * self.noise[-1]) < -0.8
        return calmest if is_sure else None
