"""The signals that the simulated detectors see."""

import math
import random
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

# Seconds since the injection -> signal. Before the first injection the time is -inf.
Elution = Callable[[float], float]


@dataclass(frozen=True)
class TailingPeak:
    """A Gaussian of the given area, smeared by an exponential tail."""

    centre_s: float
    sigma_s: float
    tail_s: float
    area: float

    def at(self, time_s: float) -> float:
        since = time_s - self.centre_s
        if not -8 * self.sigma_s < since < 8 * self.sigma_s + 30 * self.tail_s:
            return 0.0
        ratio = self.sigma_s / self.tail_s
        front = math.erfc((ratio - since / self.sigma_s) / math.sqrt(2))
        return self.area / (2 * self.tail_s) * math.exp(ratio**2 / 2 - since / self.tail_s) * front


@dataclass(frozen=True)
class Mixture:
    peaks: Sequence[TailingPeak]

    def __call__(self, time_s: float) -> float:
        return sum(peak.at(time_s) for peak in self.peaks)


@dataclass(frozen=True)
class Replay:
    """The line through recorded points, held level before the first and after the last."""

    time_s: Sequence[float]
    values: Sequence[float]

    def __call__(self, time_s: float) -> float:
        after = bisect_right(self.time_s, time_s)
        if after in (0, len(self.time_s)):
            return self.values[max(after - 1, 0)]
        share = (time_s - self.time_s[after - 1]) / (self.time_s[after] - self.time_s[after - 1])
        return self.values[after - 1] + share * (self.values[after] - self.values[after - 1])


@dataclass
class Detector:
    """A detector's output: what elutes, on a baseline that drifts slowly up and down."""

    elution: Elution
    baseline: float = 0.0
    drift: float = 0.0
    noise: float = 0.0
    injected_ns: float = math.inf
    drift_period_s: float = 1800.0
    chance: random.Random = field(default_factory=lambda: random.Random(1), repr=False)

    def output(self, time_ns: float) -> float:
        return (
            self.elution((time_ns - self.injected_ns) / 1e9)
            + self.baseline
            + self.drift * math.sin(2 * math.pi * time_ns / 1e9 / self.drift_period_s)
            + self.chance.gauss(0, self.noise)
        )


def standard_mixture(areas: Sequence[float]) -> Mixture:
    """Six compounds in under two minutes. The third and fourth are fused."""
    shapes = [(12, 0.7, 0.4), (26, 0.9, 0.6), (42, 1.1, 0.6), (47.5, 1.2, 0.7), (72, 1.5, 1.2)]
    shapes.append((98, 1.8, 1.6))
    return Mixture([TailingPeak(*shape, area) for shape, area in zip(shapes, areas, strict=True)])
