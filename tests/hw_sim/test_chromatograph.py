import numpy as np
import pytest
from scipy.stats import exponnorm

from hw_sim.chromatograph import Detector, Replay, TailingPeak


def test_a_tailing_peak_is_scipys_exponentially_modified_gaussian():
    times = np.linspace(0, 100, 500)
    found = [TailingPeak(30, 2, 3, area=7).at(time) for time in times]
    assert found == pytest.approx(7 * exponnorm.pdf(times, 1.5, 30, 2), abs=1e-9)


def test_a_replay_waits_for_the_injection_and_is_interpolated():
    detector = Detector(Replay([0, 10, 20], [1, 5, 3]))
    assert detector.output(15e9) == 1
    detector.injected_ns = 100e9
    assert [detector.output(s * 1e9) for s in (99, 105, 115, 500)] == [1, 3, 4, 3]
