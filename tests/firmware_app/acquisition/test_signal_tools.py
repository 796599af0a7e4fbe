"""The baseline monitor, auto-zero and fraction follower, on signals of known shape."""

import numpy as np
import pytest

from core_ext.timetable import Collect
from firmware_app.acquisition.auto_zero import AutoZeroing
from firmware_app.acquisition.baseline_monitor import BaselineMonitor, judged
from firmware_app.acquisition.feed import Block
from firmware_app.acquisition.fractions import FractionFollower

from shapes import gaussian, seconds


def block(time_s, values):
    count = len(time_s)
    return Block(
        np.rint(time_s * 1e9).astype(np.int64),
        values,
        np.zeros(count, np.uint8),
        np.zeros(count - 1, np.int64),
    )


def test_noise_and_drift_are_those_of_a_least_squares_line():
    time_s = np.arange(600) / 10
    values = 1e6 + 0.5 * time_s + np.random.default_rng(1).normal(0, 0.2, 600)
    slope, intercept = np.polyfit(time_s, values, 1)
    residuals = values - slope * time_s - intercept
    figures = judged(values, 10)
    assert figures.drift_per_hour == pytest.approx(3600 * slope)
    assert figures.noise == pytest.approx(6 * np.sqrt((residuals**2).sum() / 598), rel=1e-6)
    assert figures.peak_to_peak == pytest.approx(np.ptp(residuals), rel=1e-6)


def test_the_monitor_judges_only_signal_since_the_last_gap():
    monitor = BaselineMonitor(10, 100)
    monitor.take(block(np.array([0, 0.01]), np.zeros(2)))
    time_s = np.r_[0.01:30:0.01, 33:38:0.01]
    monitor.take(block(time_s, np.where(time_s < 31, 50, 2 * time_s)))
    assert monitor.figures() is None
    time_s = np.r_[37.99:50:0.01]
    monitor.take(block(time_s, 2 * time_s))
    assert monitor.figures().drift_per_hour == pytest.approx(7200)
    assert monitor.figures().noise == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("size", [1, 7, 100])
def test_auto_zero_takes_the_second_before_however_the_signal_is_cut(size):
    zeroing, zeroed = AutoZeroing([2, 6], rate_hz=10, longest_silence=3), []
    for first in range(0, 100, size):
        times = np.arange(first, min(100, first + size) + 1.0)
        zeroing.watch(times, times)
        zeroed += list(zeroing.apply(first, times[:-1] + 0.5))
    # Readings 11 to 20, and 51 to 60.
    offsets = np.repeat([0, 15.5, 55.5], [20, 40, 40])
    assert zeroed == pytest.approx(np.arange(100) + 0.5 - offsets)


def test_a_zero_in_a_gap_is_marked_as_resting_on_an_old_reading():
    zeroing, times = AutoZeroing([1, 5], rate_hz=10, longest_silence=3), np.r_[0:20.0, 80:90]
    zeroing.watch(times, times)
    zeroing.apply(0, np.zeros(89))
    assert zeroing.made == [(1, 5.5, True), (5, 19, False)]


def cues(signal, size, **settings):
    row = Collect(
        **{"time_min": 0, "channel": "UV", "relay": "r", "width_s": 8, "threshold": 0.5} | settings
    )
    follower = FractionFollower(row, 10)
    made = [
        cue
        for first in range(0, len(signal), size)
        for cue in follower.feed(signal[first : first + size])
    ]
    return [(cue.at_s, cue.state) for cue in made]


def test_fractions_do_not_depend_on_blocks_and_skip_low_peaks():
    time_s = seconds(120)
    signal = (
        7
        + gaussian(time_s, 30, 2, 1000)
        + gaussian(time_s, 60, 2, 10)
        + gaussian(time_s, 90, 2, 1000)
    )
    assert [state for _, state in cues(signal, 13)] == ["on", "off"] * 3
    tall = cues(signal, 1, min_height=20)
    assert tall == cues(signal, 1000, min_height=20)
    # Three to five deviations from each apex.
    assert [at for at, _ in tall] == pytest.approx([22, 38, 82, 98], abs=2.1)


def test_a_fraction_is_cut_at_the_ends_of_its_window():
    time_s = seconds(60)
    made = cues(gaussian(time_s, 30, 2, 1000), 10, time_min=28 / 60, end_min=31 / 60, delay_s=2)
    assert made == [(pytest.approx(30), "on"), (pytest.approx(33), "off")]
