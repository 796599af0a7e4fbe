"""The live detector against numpy.cumsum, on a million points with no bunching."""

import sys
import time
from collections.abc import Callable

import numpy as np

import core_ext
from core_ext.trace import Floats

POINTS = 1_000_000
BLOCK = 4096
RATE_HZ = 10.0
SIGMA_POINTS = 3.0
WIDTH_S = 1.5  # 15 points, so a bunch of one
TARGET = 3.0
REPEATS = 30


def chromatogram(peaks: int) -> Floats:
    rng = np.random.default_rng(peaks)
    signal = rng.normal(size=POINTS)
    offsets = np.arange(-20, 21)
    for centre in np.linspace(100, POINTS - 100, peaks).astype(int):
        signal[centre + offsets] += rng.uniform(200, 5000) * np.exp(
            -0.5 * (offsets / SIGMA_POINTS) ** 2
        )
    return signal


def detect(signal: Floats) -> int:
    # Four standard deviations of the noise's slope over two points.
    detector = core_ext.LiveDetector(RATE_HZ, width_s=WIDTH_S, threshold=4 * RATE_HZ / 2**0.5)
    found = sum(len(detector.feed(signal[i : i + BLOCK])) for i in range(0, POINTS, BLOCK))
    return found + len(detector.finish())


def best_ms(work: Callable[[Floats], object], signal: Floats) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        work(signal)
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def main() -> int:
    print(f"Live detector: {POINTS:,} points in blocks of {BLOCK}, best of {REPEATS}")
    met = True
    for peaks in (10, 100, 1000):
        signal = chromatogram(peaks)
        ours, cumsum, found = best_ms(detect, signal), best_ms(np.cumsum, signal), detect(signal)
        met &= ours <= TARGET * cumsum and found == peaks
        print(
            f"  {found:4} of {peaks:4} peaks found: {ours:5.2f} ms, cumsum {cumsum:5.2f} ms,"
            f" ratio {ours / cumsum:.2f} (target {TARGET:g})"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
