"""Default results against what the vendors' own software reported for real runs."""

import numpy as np

from core_ext import integrate


def test_each_runs_largest_peak_agrees_with_the_vendors(corpus):
    errors = []
    for folder in sorted((corpus / "cases").iterdir()):
        time_min, signal = np.loadtxt(folder / "signal.csv", delimiter=",", skiprows=1).T
        table = np.loadtxt(
            folder / "vendor_peaks.csv", delimiter=",", skiprows=1, usecols=(0, 3), ndmin=2
        )
        rt_min, area = table[table[:, 1].argmax()]
        peak = min(integrate(time_min, signal).peaks, key=lambda p: abs(p.rt_min - rt_min))
        errors.append(abs(peak.area / area - 1))
    assert np.median(errors) < 0.01
    assert np.quantile(errors, 0.8) < 0.05
