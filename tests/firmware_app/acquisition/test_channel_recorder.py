import numpy as np
import pytest

from core_ext import Method
from firmware_app.acquisition.channel_recorder import ChannelRecorder
from firmware_app.acquisition.feed import Feed
from firmware_app.config import ChannelConfig
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.drivers.source import Reading
from firmware_app.sampler.messages import SourceReport


def record(times_s, rate_hz, value=1.0, scale=1.0, clipped_s=None):
    source = LineReaderSettings(port="port", rate_hz=rate_hz, resolution=0.01)
    config = ChannelConfig(name="UV", unit="mAU", source=source, scale=scale)
    feed = Feed(config, rate_hz)
    recorder = ChannelRecorder(feed, rate_hz, Method(), 0, 100)
    readings = [Reading(round(time * 1e9), value, None, time == clipped_s) for time in times_s]
    recorder.take(feed.take(SourceReport(readings, None, None), round((times_s[-1] + 0.5) * 1e9)))
    return recorder, feed


def test_a_device_that_first_speaks_in_mid_run_has_lost_readings():
    recorder, _ = record(np.arange(40, 100) / 10, 10)
    assert recorder.lost == 40
    assert np.ravel(recorder.gaps) * 60 == pytest.approx([0, 4])


def test_a_clipped_reading_marks_the_points_on_both_sides():
    recorder, _ = record(np.arange(0, 10.0), 1, clipped_s=5)
    assert np.ravel(recorder.clipped) * 60 == pytest.approx([4, 6])


def test_stopping_between_a_slow_devices_readings_loses_nothing():
    recorder, _ = record([-1, 4, 9], 0.2)
    recorder.end_at(10.5)
    recorder.finish(13.5)
    assert (recorder.due_points, recorder.lost) == (1, 0)


def test_values_that_the_live_detector_refuses_are_still_recorded():
    recorder, _ = record(np.arange(100) / 10, 10, value=50, scale=1e100)
    assert recorder.unsaved().values == pytest.approx([5e101] * 99)


@pytest.mark.parametrize("true_hz", [2, 5, 7, 20])
def test_a_wrong_nominal_rate_shows_as_a_problem(true_hz):
    _, feed = record(np.arange(600) / true_hz, 10)
    assert "rate_hz" in feed.problem.text


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_what_no_point_could_hold_is_a_lost_reading_whatever_the_driver(value):
    _, feed = record(np.arange(10) / 10, 10)
    readings = [Reading(10**9, value, None, False), Reading(11 * 10**8, 2.0, None, False)]
    block = feed.take(SourceReport(readings, None, None), 2 * 10**9)
    assert (list(block.values), feed.lost) == ([1, 2], 1)
