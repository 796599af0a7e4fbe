"""core_ext.integrate beside a SciPy script, and its time against the length of the run."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import find_peaks, peak_widths, savgol_filter

import core_ext
from core_ext.trace import Floats

RUN_S = 1200
RATES_HZ = (5, 10, 20, 50)
RUNS_PER_RATE = 5
TARGET = 3
# Of the time a point, over a hundredfold length. Some comes of outgrowing the caches.
MOST_GROWTH = 3
POINTS_PER_PEAK = 2000
LENGTHS = (10_000, 100_000, 1_000_000, 10_000_000)


def clean_run(rate_hz: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Twenty minutes of white noise, with ten Gaussians 200 to 100,000 times as tall."""
    time_s = np.arange(RUN_S * rate_hz) / rate_hz
    signal = rng.uniform(-500, 5000) + rng.normal(size=len(time_s))
    sigma_s = rng.uniform(1.5, 3)
    for centre in np.linspace(80, RUN_S - 100, 10) + rng.uniform(-8, 8, 10):
        height = 200 * 500 ** rng.uniform()
        signal += height * np.exp(-0.5 * ((time_s - centre) / sigma_s) ** 2)
    return time_s / 60, signal


def long_run(points: int, spacing_sigmas: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A peak in every 2,000 points. At a spacing of 6 sigmas they are all one fused group."""
    sigma = POINTS_PER_PEAK / spacing_sigmas
    reach = int(6 * sigma)
    bell = np.exp(-0.5 * (np.arange(-reach, reach) / sigma) ** 2)
    margin = reach + 4 * POINTS_PER_PEAK
    signal = rng.normal(size=points + 2 * margin)
    for centre in range(margin, margin + points, POINTS_PER_PEAK):
        signal[centre - reach : centre + reach] += rng.uniform(2000, 10_000) * bell
    return np.arange(len(signal)) / 6000, signal


def scipy_script(time_min: Floats, signal: Floats) -> list[float]:
    """As lean as such a script gets: it is told the noise, and that the baseline is level."""
    step_s = 60 * (time_min[1] - time_min[0])
    smooth = savgol_filter(signal, int(2 / step_s) | 1, 2)
    tops, _ = find_peaks(smooth, height=np.median(smooth) + 20, prominence=20)
    widths = peak_widths(smooth, tops)[0]
    areas = []
    for top, width in zip(tops, widths, strict=True):
        first, last = int(top - 2 * width), int(top + 2 * width)
        baseline = np.linspace(smooth[first], smooth[last], last - first + 1)
        areas.append(float(np.trapezoid(signal[first : last + 1] - baseline, dx=step_s)))
    return areas


def best_s(work: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        started = time.perf_counter()
        work()
        return time.perf_counter() - started

    return min(once() for _ in range(repeats))


def main() -> None:
    rng = np.random.default_rng(0)
    print(f"integrate against a SciPy script, on clean runs (target: {TARGET} times as fast)")
    ours_total = theirs_total = 0.0
    for rate_hz in RATES_HZ:
        ours = theirs = 0.0
        for _ in range(RUNS_PER_RATE):
            run = clean_run(rate_hz, rng)
            if not len(core_ext.integrate(*run).peaks) == len(scipy_script(*run)) == 10:
                raise SystemExit("the two do not find the same ten peaks")
            ours += best_s(partial(core_ext.integrate, *run), 30) / RUNS_PER_RATE
            theirs += best_s(partial(scipy_script, *run), 30) / RUNS_PER_RATE
        ours_total, theirs_total = ours_total + ours, theirs_total + theirs
        print(
            f"  {RUN_S * rate_hz:6,} points: {1e3 * ours:5.2f} ms against {1e3 * theirs:5.2f} ms,"
            f" {theirs / ours:.1f} times as fast"
        )
    print(f"  all: {theirs_total / ours_total:.1f} times as fast")
    is_met = theirs_total >= TARGET * ours_total

    for title, spacing_sigmas in (("separate peaks", 40), ("one fused group", 6)):
        print(f"integrate against the run's length, with {title}")
        per_point = []
        for points in LENGTHS:
            run = long_run(points, spacing_sigmas, rng)
            seconds = best_s(partial(core_ext.integrate, *run), 3)
            peaks = len(core_ext.integrate(*run).peaks)
            per_point.append(seconds / len(run[1]))
            print(
                f"  {len(run[1]):10,} points, {peaks:5,} peaks:"
                f" {1e3 * seconds:7.1f} ms, {1e9 * per_point[-1]:4.0f} ns a point"
            )
            is_met &= peaks == points // POINTS_PER_PEAK
        is_met &= per_point[-1] <= MOST_GROWTH * per_point[1]
    if not is_met:
        raise SystemExit("a target was missed")


if __name__ == "__main__":
    main()
