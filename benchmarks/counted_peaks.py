"""Areas in sparse traces of ions, against the numbers of ions that were simulated."""

import sys

import numpy as np
from scipy.stats import exponnorm

from core_ext.method import IntegrationSettings, Method
from core_ext.processing import process_channel
from core_ext.result import Peak
from core_ext.trace import Channel, Floats

POINTS, RATE_HZ, ION = 200, 2.0, 50.0
BACKGROUNDS, SIGMAS = (0, 0.02, 0.3), (1.5, 4, 10)


def peaks_in(ions: Floats, method: Method) -> list[Peak]:
    time_min = np.arange(len(ions)) / RATE_HZ / 60
    channel = Channel(name="303>70", unit="cps", time_min=time_min, signal=ions * ION)
    return process_channel(channel, method).peaks


def trial(height: float, runs: int, method: Method) -> tuple[float, float]:
    """The share of areas within three deviations of counting and 1%, and their mean error."""
    chance, right, errors = np.random.default_rng(7), [], []
    for number in range(runs):
        background, sigma = BACKGROUNDS[number % 3], SIGMAS[number // 3 % 3]
        shape = exponnorm.pdf(np.arange(POINTS), 0.7, chance.uniform(90, 110), sigma)
        shape *= height / shape.max()
        found = peaks_in(chance.poisson(shape + background).astype(float), method)
        distances = [abs(peak.rt_min * 60 * RATE_HZ - shape.argmax()) for peak in found]
        is_found = bool(found) and min(distances) < 2.5 * sigma
        ions = found[int(np.argmin(distances))].area * RATE_HZ / ION if is_found else 0
        due = shape.sum()
        right.append(abs(ions - due) < 3 * np.sqrt(due + 8 * sigma * background) + 0.01 * due)
        errors.append(ions / due - 1)
    return float(np.mean(right)), float(np.mean(errors))


def false_peaks(runs: int, method: Method) -> float:
    """The share of blanks that have one."""
    chance = np.random.default_rng(8)
    blanks = (chance.poisson((0.02, 0.1, 0.3, 1)[n % 4], POINTS) for n in range(runs))
    return float(np.mean([bool(peaks_in(each.astype(float), method)) for each in blanks]))


def main() -> None:
    methods = Method(), Method(integration=IntegrationSettings(detector="apex"))
    print("Ions in the top point: right, mean error; with the apex detector")
    is_met = True
    for height in (5, 20, 100, 10_000):
        ours, apex = (trial(height, 450, method) for method in methods)
        print(f"{height:6}: {ours[0]:.1%}, {ours[1]:+.1%}; {apex[0]:.1%}, {apex[1]:+.1%}")
        is_met &= height < 20 or (ours[0] > 0.97 and abs(ours[1]) < 0.02)
    ours_false, apex_false = (false_peaks(1000, method) for method in methods)
    print(f"Blanks with a peak: {ours_false:.1%}; {apex_false:.1%}")
    sys.exit(0 if is_met and ours_false < 0.02 else "A target was missed.")


if __name__ == "__main__":
    main()
