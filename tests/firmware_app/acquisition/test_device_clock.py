import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_app.acquisition.device_clock import DeviceClock
from firmware_app.acquisition.fitted_clock import LOOKAHEAD_NS
from firmware_app.drivers.source import Reading

MS = 10**6


def sent(rate_hz, duration_s=40, error=0.02):
    """The true times, and the device's in whole milliseconds."""
    device_s = np.arange(int(duration_s * rate_hz)) / rate_hz
    return 1000.0123 + device_s / (1 + error), np.floor(device_s * 1000 + 5000.4)


def through_usb(true_s):
    """Handed over every 16 ms."""
    return np.ceil(true_s / 0.016) * 0.016


def fit(arrival_s, stamp_ms, nominal_hz, every_s=0.05):
    clock, fitted = DeviceClock(nominal_hz), []
    arrival_ns = np.rint(arrival_s * 1e9).astype(np.int64)
    readings = [
        Reading(int(ns), 0, None, False, 0, round(ms * MS))
        for ns, ms in zip(arrival_ns, stamp_ms.tolist(), strict=True)
    ]
    nows_ns = np.arange(arrival_ns[0], arrival_ns[-1] + (every_s + 1) * 1e9, every_s * 1e9)
    arrived = np.searchsorted(arrival_ns, nows_ns, "right")
    old = np.searchsorted(arrival_ns, nows_ns - LOOKAHEAD_NS, "right")
    for now_ns, start, stop, due in zip(nows_ns, [0, *arrived], arrived, old, strict=False):
        fitted += clock.feed(readings[start:stop], int(now_ns))
        assert len(fitted) == due
    times = np.array([reading.time_ns for reading in fitted])
    assert np.all(np.diff(times) > 0)
    return times / 1e9, np.diff([reading.number for reading in fitted]), clock


@pytest.mark.parametrize("rate_hz", [1, 10, 100, 300, 1000])
@pytest.mark.parametrize("error", [-0.02, 0.02])
def test_a_wrong_oscillator_bursts_and_whole_milliseconds_are_smoothed_out(rate_hz, error):
    true_s, stamp_ms = sent(rate_hz, 12 + 100 / rate_hz, error)
    times, steps, clock = fit(through_usb(true_s), stamp_ms, rate_hz)
    assert abs(times - true_s).max() < 0.03
    assert abs(times - true_s)[len(times) // 2 :].max() < 0.004
    assert set(steps) == {1}
    assert clock.rate_hz == pytest.approx(rate_hz * (1 + error), rel=0.002)


def test_it_follows_a_wandering_oscillator_for_hours():
    device_s = np.arange(0, 3 * 3600, 0.5)
    # 2% slow, and 0.05% either way as the room warms and cools each hour.
    true_s = 1.02 * device_s + 5e-4 * 3600 / (2 * np.pi) * np.sin(2 * np.pi * device_s / 3600)
    delay_s = np.random.default_rng(0).exponential(0.008, len(true_s))
    times, steps, _ = fit(true_s + delay_s, device_s * 1000, 2, every_s=1)
    assert abs(times - true_s)[60:].max() < 0.003
    assert set(steps) == {1}


@pytest.mark.parametrize("rate_hz", [1, 10, 100])
def test_a_counter_that_wraps_leaves_no_mark(rate_hz):
    true_s, stamp_ms = sent(rate_hz, 30 + 100 / rate_hz)
    wrapped_ms = (stamp_ms - stamp_ms[len(stamp_ms) // 2]) % 2**32
    times, steps, _ = fit(through_usb(true_s), wrapped_ms, rate_hz)
    assert abs(times - true_s)[len(times) // 3 :].max() < 0.005
    assert set(steps) == {1}


@pytest.mark.parametrize("restarts_at_ms", [0, 26_000, 10**9])
def test_a_restart_is_a_gap_of_its_true_length(restarts_at_ms):
    true_s, stamp_ms = sent(50)
    # It stops at 25,000 ms by its own clock, for 200 periods.
    stamp_ms[1200:] += restarts_at_ms - stamp_ms[1200]
    true_s, stamp_ms = (np.delete(each, range(1000, 1200)) for each in (true_s, stamp_ms))
    times, steps, _ = fit(through_usb(true_s), stamp_ms, 50)
    assert abs(times - true_s)[500:].max() < 0.005
    assert (steps[999], set(np.delete(steps, 999))) == (201, {1})


@pytest.mark.parametrize("stall_s", [0.2, 0.5, 5])
def test_lines_that_were_only_held_up_keep_their_times(stall_s):
    true_s, stamp_ms = sent(50)
    held = (true_s > 1020) & (true_s < 1020 + stall_s)
    times, steps, _ = fit(np.where(held, 1020 + stall_s, true_s), stamp_ms, 50)
    assert abs(times - true_s)[500:].max() < 0.002
    assert set(steps) == {1}


@pytest.mark.parametrize(("rate_hz", "missing"), [(1, 1), (100, 1), (100, 500), (400, 1)])
def test_lines_that_never_came_are_counted(rate_hz, missing):
    true_s, stamp_ms = sent(rate_hz, 1600 / rate_hz)
    true_s, stamp_ms = (np.delete(each, range(1000, 1000 + missing)) for each in (true_s, stamp_ms))
    _, steps, _ = fit(through_usb(true_s), stamp_ms, rate_hz)
    assert (steps[999], set(np.delete(steps, 999))) == (missing + 1, {1})


@pytest.mark.parametrize("rate_hz", [1, 50])
@pytest.mark.parametrize("damage_ms", [-20_000, -1500, 100, 1500, 10**12])
def test_one_damaged_time_moves_no_reading(rate_hz, damage_ms):
    true_s, stamp_ms = sent(rate_hz, 20 + 100 / rate_hz)
    stamp_ms[len(stamp_ms) // 2] += damage_ms
    times, steps, _ = fit(through_usb(true_s), stamp_ms, rate_hz)
    assert abs(times - true_s)[len(times) // 3 :].max() < 0.005 + 0.011 / rate_hz
    assert set(steps) == {1}


def test_a_time_that_is_only_a_little_wrong_moves_no_other_reading():
    true_s, stamp_ms = sent(10, 100)
    stamp_ms[500] += 20
    times, steps, _ = fit(true_s, stamp_ms, 10)
    assert abs(times - true_s)[100:].max() < 0.001
    assert set(steps) == {1}


@pytest.mark.parametrize(("rate_hz", "tick_ms"), [(40, 10), (10, 1000)])
def test_a_coarse_counter_gives_the_right_rate_and_no_false_losses(rate_hz, tick_ms):
    true_s, stamp_ms = sent(rate_hz)
    times, steps, clock = fit(through_usb(true_s), stamp_ms // tick_ms * tick_ms, rate_hz)
    assert abs(times - true_s)[200:].max() < 0.016
    assert (clock.rate_hz, set(steps)) == (pytest.approx(rate_hz * 1.02, rel=0.03), {1})


@pytest.mark.parametrize("true_hz", [2, 40])
def test_a_wrong_nominal_rate_is_found_out_and_spoils_no_time(true_hz):
    true_s, stamp_ms = sent(true_hz, error=0)
    times, steps, clock = fit(true_s, stamp_ms, 10)
    assert times == pytest.approx(true_s, abs=0.001)
    assert (clock.rate_hz, set(steps[20:])) == (pytest.approx(true_hz), {1})


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 400), st.integers(-300, 600) | st.integers()), min_size=2))
def test_whatever_the_device_prints_times_rise_and_never_follow_the_arrival(moves):
    arrival_s = np.cumsum([wait_ms for wait_ms, _ in moves]) / 1000
    stamp_ms = np.cumsum(
        [float(step_ms % 10**15 if step_ms > 0 else step_ms) for _, step_ms in moves]
    )
    times, steps, _ = fit(arrival_s, stamp_ms, 10)
    assert np.all(times < arrival_s + 1e-6)
    assert np.all(steps > 0)
