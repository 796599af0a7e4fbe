"""Example runs: what the simulated analog detector gives for vials of known strength."""

import random
from collections.abc import Iterator

from hw_sim.bench import ANALOG_AREAS_V_S, analog_detector
from hw_sim.chromatograph import standard_mixture
from hw_sim.vials import BENCH_STRENGTH

EXAMPLES = {
    **{f"std-{strength}": strength for strength in (25, 50, 100, 150, 200)},
    **{f"check-{number}": 100 for number in range(1, 7)},
    **{"blank": 0, "qc": 75, "sample": 62.5, "sample-again": 62.5, "sample-spiked": 112.5},
}
RATE_HZ, DURATION_S = 20, 120
# Standard deviations from one injection to the next, as shares.
_VOLUME_SCATTER, _TIME_SCATTER = 0.003, 0.001


def example_trace(name: str) -> Iterator[tuple[float, float]]:
    """Seconds and volts. The same name always gives the same trace."""
    chance = random.Random(name)
    share = EXAMPLES[name] / BENCH_STRENGTH * chance.gauss(1, _VOLUME_SCATTER)
    mixture, pace = (
        standard_mixture([share * a for a in ANALOG_AREAS_V_S]),
        chance.gauss(1, _TIME_SCATTER),
    )
    detector = analog_detector(lambda time_s: mixture(time_s * pace), chance)
    detector.injected_ns = 0
    for point in range(RATE_HZ * DURATION_S):
        yield (time_s := (point + 0.5) / RATE_HZ), detector.output(time_s * 1e9)
