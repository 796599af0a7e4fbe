"""The simulated chip against the datasheet, with raw bytes and no driver."""

import numpy as np
import pytest

from hw_sim.ads1263 import Ads1263
from hw_sim.clock import SteppedClock
from hw_sim.spi import Spidev

READ = [0x12, 0, 0, 0, 0, 0, 0]


class Wires:
    def __init__(self, volts=1.0, **options):
        self.clock = SteppedClock(1e9)
        self.chip = Ads1263(self.clock, {0: lambda _: volts}, **options)
        self.edges = []
        self.chip.on_data_ready = self.edges.extend
        self.spi = Spidev(self.chip).SpiDev()
        self.spi.open(0, 0)
        self.spi.mode, self.spi.max_speed_hz = 1, 1_000_000

    def send(self, *data):
        self.chip.set_chip_select(high=False)
        reply = self.spi.xfer2(list(data))
        self.chip.set_chip_select(high=True)
        return reply

    def convert(self, mode1=0x00, mode2=0x87, seconds=0.5):
        self.send(0x41, 0, 0x01)
        self.send(0x44, 1, mode1, mode2)
        self.send(0x08)
        self.clock.sleep(seconds)
        return self.send(*READ)[1:]


def test_registers_after_reset():
    assert Wires().send(0x21, 5, 0, 0, 0, 0, 0, 0)[2:] == [0x11, 0x05, 0x00, 0x80, 0x04, 0x01]


def test_the_datasheets_checksum_example():
    frame = Wires(0x12345678 * 2.5 / 2**31).convert()
    assert frame == [0x40, 0x12, 0x34, 0x56, 0x78, 0xAF]


@pytest.mark.parametrize(
    ("volts", "code"), [(3, "7fffffff"), (-3, "80000000"), (-1.25, "c0000000")]
)
def test_codes_are_twos_complement_and_clip(volts, code):
    assert bytes(Wires(volts).convert()[1:5]).hex() == code


def test_a_second_read_is_marked_as_a_repeat():
    wires = Wires()
    first = wires.convert()
    assert wires.send(*READ)[1:] == [0x00, *first[1:]]


def test_data_ready_follows_the_oscillator_after_the_filter_has_settled():
    wires = Wires(oscillator_error=0.02)
    wires.convert(mode1=0x40)  # sinc3 at 100 a second
    assert wires.edges[0] / 1e9 == pytest.approx(3 / 102 + 0.0004)
    assert np.diff(wires.edges) / 1e9 == pytest.approx(1 / 102)


def test_the_fir_filter_does_not_run_at_100_a_second():
    wires = Wires()
    wires.convert(mode1=0x80)
    assert wires.edges == []


def test_the_amplifier_cannot_reach_ground():
    assert Wires().convert(mode2=0x07)[0] == 0x48


@pytest.mark.parametrize(("mode", "speed_hz"), [(0, 1_000_000), (1, 9_000_000)])
def test_a_wrong_mode_or_too_fast_a_clock_gives_garbage(mode, speed_hz):
    wires = Wires()
    wires.spi.mode, wires.spi.max_speed_hz = mode, speed_hz
    assert wires.send(0x21, 1, 0, 0)[2:] != [0x11, 0x05]


def test_the_chip_is_deaf_without_chip_select_and_while_waking():
    wires = Wires()
    assert wires.spi.xfer2([0x21, 0, 0]) == [0, 0, 0]
    wires.chip.set_reset(high=False)
    wires.clock.sleep(0.02)
    wires.chip.set_reset(high=True)
    assert wires.send(0x21, 0, 0)[2] == 0
    wires.clock.sleep(0.009)
    assert wires.send(0x21, 0, 0)[2] == 0x11
