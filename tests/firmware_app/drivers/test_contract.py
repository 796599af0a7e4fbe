"""What every driver must do, checked against its device's simulator."""

import pickle
from contextlib import ExitStack

import msgspec
import numpy as np
import pytest

from firmware_app.drivers import DeviceError
from firmware_app.drivers.catalogue import driver_named
from hw_sim.clock import SteppedClock

import converter_rigs
import serial_rigs

# By name: what makes the rig, and how many channels share its device.
RIGS = converter_rigs.RIGS | serial_rigs.RIGS
LEVELS = (0.2, 0.7, 1.1)
SLOPE_PER_S = 0.005


class Bench:
    def __init__(self, name, cleanup):
        make, self.channels = RIGS[name]
        self.clock = SteppedClock(1e9)
        cleanup.enter_context(self.clock.attending())
        signals = [lambda ns, at=at: at + SLOPE_PER_S * ns / 1e9 for at in LEVELS[: self.channels]]
        self.rig = make(self.clock, signals, -0.02)
        self.settings = self.rig.settings[0]
        self.rate_hz = self.settings.channel_rate_hz(self.channels)
        self._cleanup = cleanup
        cleanup.callback(self.rig.close)

    def open(self):
        source = self.settings.open(self.rig.hardware, self.rig.settings[1:])
        self._cleanup.callback(source.close)
        return source

    def read(self, source, periods):
        """Each channel's readings."""
        end_ns, readings = self.clock.now_ns() + periods / self.rate_hz * 1e9, []
        while self.clock.now_ns() < end_ns:
            readings += source.read(0.25)
        return [[r for r in readings if r.channel == n] for n in range(self.channels)]

    def assert_true(self, channels):
        """Every value is its own channel's signal, from no more than two periods before."""
        slack = SLOPE_PER_S * 2 / self.rate_hz + 32 * self.settings.step
        for level, readings in zip(LEVELS, channels, strict=False):
            assert readings
            for reading in readings:
                due = level + SLOPE_PER_S * reading.time_ns / 1e9
                assert (reading.value, reading.clipped) == (pytest.approx(due, abs=slack), False)


@pytest.fixture(params=RIGS)
def bench(request):
    with ExitStack() as cleanup:
        yield Bench(request.param, cleanup)


def test_every_built_in_driver_has_a_rig():
    with ExitStack() as cleanup:
        tested = {type(Bench(name, cleanup).settings) for name in RIGS}
    names = ["ads1263", "ads1256", "ads1220", "lines", "spectra", "34401a"]
    assert tested == set(map(driver_named, names))


def test_settings_reach_the_sampler_and_the_runs_header_whole(bench):
    settings = bench.settings
    settings.check_sharing(bench.rig.settings[1:])
    assert pickle.loads(pickle.dumps(settings)) == settings
    assert msgspec.json.decode(msgspec.json.encode(settings), type=type(settings)) == settings


def test_each_channel_gets_its_own_signal_at_its_rate_with_nothing_lost(bench):
    channels = bench.read(bench.open(), 60)
    bench.assert_true(channels)
    for readings in channels:
        periods_s = np.diff([reading.time_ns for reading in readings]) / 1e9
        assert periods_s.min() >= 0
        assert periods_s.mean() == pytest.approx(1 / bench.rate_hz, rel=0.05)
        if readings[0].number is not None:
            assert set(np.diff([reading.number for reading in readings])) == {1}


def test_a_read_returns_by_its_timeout(bench):
    source = bench.open()
    for _ in range(50):
        began_ns = bench.clock.now_ns()
        source.read(0.001)
        assert bench.clock.now_ns() - began_ns < 5e6


def test_damaged_data_is_never_a_reading(bench):
    source = bench.open()
    bench.read(source, 5)
    bench.rig.garble()
    try:
        channels = bench.read(source, 200)
        assert source.last_discard
    except DeviceError:
        source.close()
        channels = bench.read(bench.open(), 20)
    bench.assert_true(channels)


def test_a_failed_device_is_named_within_seconds_and_can_be_opened_again(bench):
    source = bench.open()
    bench.read(source, 5)
    bench.rig.fail()
    with pytest.raises(DeviceError, match=bench.settings.device):
        bench.read(source, 10 * bench.rate_hz)
    source.close()
    source.close()
    bench.rig.mend()
    bench.assert_true(bench.read(bench.open(), 20))


def test_an_open_device_is_refused_to_a_second_reader(bench):
    source = bench.open()
    with pytest.raises(DeviceError, match="another program"):
        bench.open()
    bench.assert_true(bench.read(source, 20))
