"""How fast files are read: a large CSV against NumPy, and a usual file from start to finish."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import core_ext

ROWS, USUAL_POINTS = 1_000_000, 18_000
TARGET_RATIO, TARGET_S = 1.5, 1.0
PEAKDESK = Path(sys.executable).with_name("peakdesk")


def write_csv(path: Path, rows: int, line_end: str = "\n") -> None:
    """10 Hz, with a peak each minute."""
    time_min = np.arange(rows) / 600
    signal = 100 * np.exp(-0.5 * ((time_min % 1 - 0.5) / 0.03) ** 2)
    signal += np.random.default_rng(1).normal(0, 0.05, rows)
    table, header = np.column_stack([time_min, signal]), "Time (min),UV (mAU)"
    np.savetxt(path, table, "%.6f", ",", line_end, header, comments="")


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def peakdesk(*words: str | Path) -> None:
    subprocess.run([PEAKDESK, *words], check=True, capture_output=True)


def main() -> int:
    is_met = True
    with tempfile.TemporaryDirectory() as name:
        path = Path(name) / "trace.csv"
        print(f"A CSV of {ROWS:,} rows, best of 7 (target {TARGET_RATIO:g} times numpy.loadtxt)")
        for kind, line_end in (("Unix", "\n"), ("Windows", "\r\n")):
            write_csv(path, ROWS, line_end)
            readers: tuple[Callable[[], object], ...] = (
                partial(core_ext.read, path),
                partial(np.loadtxt, path, delimiter=",", skiprows=1),
            )
            # In turn, so that a busy moment slows both.
            ours, theirs = np.min([list(map(seconds, readers)) for _ in range(7)], axis=0)
            print(f"  {kind} line ends: {ours:.3f} s and {theirs:.3f} s, {ours / theirs:.2f} times")
            is_met &= ours <= TARGET_RATIO * theirs
        print(f"peakdesk process on {USUAL_POINTS:,} points, median of 5 (target {TARGET_S:g} s)")
        write_csv(path, USUAL_POINTS)
        for suffix in (".csv", ".cdf", ".asc"):
            peakdesk("export", path, "--output", usual := path.with_name(f"usual{suffix}"))
            taken = median(seconds(partial(peakdesk, "process", usual)) for _ in range(5))
            print(f"  {suffix}: {taken:.2f} s")
            is_met &= taken < TARGET_S
    return 0 if is_met else 1


if __name__ == "__main__":
    sys.exit(main())
