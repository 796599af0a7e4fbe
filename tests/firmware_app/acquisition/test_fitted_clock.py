import numpy as np
import pytest

from firmware_app.acquisition.fitted_clock import FittedClock
from firmware_app.drivers.source import Reading


def fit(arrival_s, nominal_hz):
    """Fitted times and numbers, with lines handed over every 50 ms as the sampler does."""
    clock, fitted = FittedClock(nominal_hz), []
    for now_s in np.arange(0, arrival_s[-1] + 1, 0.05):
        due = arrival_s[(arrival_s <= now_s) & (arrival_s > now_s - 0.05 + 1e-12)]
        readings = [Reading(round(time * 1e9), 0, None, False) for time in due]
        fitted += clock.feed(readings, round(now_s * 1e9))
    assert len(fitted) == len(arrival_s)
    times = np.array([reading.time_ns / 1e9 for reading in fitted])
    assert np.all(np.diff(times) > 0)
    return times, np.array([reading.number for reading in fitted]), clock


def sent(rate_hz, duration_s=60):
    return 0.0123 + np.arange(int(duration_s * rate_hz)) / rate_hz


@pytest.mark.parametrize("rate_hz", [1, 10, 100, 1000])
@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_a_usb_adapters_bursts_and_a_wrong_oscillator_are_smoothed_out(rate_hz, error):
    true_s = sent(rate_hz * (1 + error), 20 if rate_hz == 1000 else 60)
    times, numbers, _ = fit(np.ceil(true_s / 0.016) * 0.016 + 1e-5, rate_hz)
    settled = slice(len(times) // 3, -rate_hz // 2)
    # The arrivals scatter by 16 ms / sqrt(12) = 4.6 ms. A slow device gives fewer to average.
    assert np.std((times - true_s)[settled]) < (0.003 if rate_hz == 1 else 0.001)
    assert np.all(np.diff(numbers[settled]) == 1)


@pytest.mark.parametrize("stall_s", [0.2, 3])
def test_lines_that_were_only_held_up_keep_their_times(stall_s):
    true_s = sent(50)
    held = (true_s > 30) & (true_s < 30 + stall_s)
    times, numbers, _ = fit(np.where(held, 30.001 + stall_s, true_s), 50)
    assert times == pytest.approx(true_s, abs=0.002)
    assert np.all(np.diff(numbers) == 1)


@pytest.mark.parametrize("missing", [1, 2, 150])
def test_lines_that_never_came_are_counted(missing):
    true_s = np.delete(sent(50.5), range(1500, 1500 + missing))
    jitter = np.random.default_rng(0).uniform(0, 0.01, len(true_s))
    times, numbers, _ = fit(true_s + jitter, 50)
    assert numbers[-1] - len(numbers) == missing
    assert times[100:-20] == pytest.approx(true_s[100:-20], abs=0.004)


@pytest.mark.parametrize("true_hz", [3, 5, 7, 20, 50])
def test_a_wrong_nominal_rate_still_gives_right_times(true_hz):
    true_s = sent(true_hz, 90)
    times, _, _ = fit(true_s, 10)
    assert times[len(times) // 2 :] == pytest.approx(true_s[len(times) // 2 :], abs=0.02)
