from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_app.drivers.ads1263 import Ads1263Settings
from firmware_app.drivers.source import DeviceError
from firmware_app.drivers.spi_port import Wiring
from hw_sim.ads1263 import Ads1263
from hw_sim.clock import SteppedClock
from hw_sim.gpio import Gpiod
from hw_sim.spi import Spidev


class Board:
    def __init__(self, inputs=None, **options):
        self.clock = SteppedClock(1e9)
        self.chip = Ads1263(self.clock, inputs or {0: lambda _: 1.0}, **options)
        self.spi, self.gpio = Spidev(self.chip), Gpiod(self.clock, self.chip)

    def spidev(self):
        return self.spi

    def gpiod(self):
        return self.gpio


def take(source, count):
    readings = []
    for _ in range(count + 50):
        readings += source.read(0.25)
        if len(readings) == count:
            return readings
    raise AssertionError(source.last_discard)


@pytest.mark.parametrize(
    ("settings", "registers"),
    [
        ({}, "01 05 00 00 87 0a"),
        ({"rate_hz": 20, "filter": "fir", "gain": 32, "bias_com": True}, "03 05 00 80 54 0a"),
        (
            {"rate_hz": 400, "filter": "sinc4", "positive_input": 2, "negative_input": 3},
            "01 05 00 60 88 23",
        ),
    ],
)
def test_registers_are_those_of_the_datasheet(settings, registers):
    board = Board()
    Ads1263Settings(**settings).open(board)
    assert board.chip.registers[1:7] == bytes.fromhex(registers)


@pytest.mark.parametrize(("gain", "volts"), [(None, 2.4), (None, -0.7), (1, 1.0), (32, -0.05)])
def test_readings_are_in_volts(gain, volts):
    board = Board({4: lambda _: 2.5 + volts / 2, 5: lambda _: 2.5 - volts / 2})
    source = Ads1263Settings(gain=gain, positive_input=4, negative_input=5).open(board)
    (reading,) = take(source, 1)
    assert (reading.value, reading.clipped) == (pytest.approx(volts, abs=2e-9), False)


@pytest.mark.parametrize(("rate_hz", "true_hz"), [(2.5, 2.5), (16.6, 50 / 3), (7200, 7200)])
def test_times_come_from_the_edges_not_from_the_nominal_rate(rate_hz, true_hz):
    source = Ads1263Settings(rate_hz=rate_hz, filter="sinc4").open(Board(oscillator_error=-0.02))
    times = [reading.time_ns / 1e9 for reading in take(source, 20)]
    assert np.diff(times) == pytest.approx(1 / (0.98 * true_hz), rel=1e-5)


@pytest.mark.parametrize("missed", [1, 200])
def test_a_late_read_gives_the_newest_conversion_and_a_hole_in_the_numbers(missed):
    board = Board({0: lambda time_ns: time_ns / 1e10})
    source = Ads1263Settings().open(board)
    (first,) = take(source, 1)
    board.clock.sleep(0.01 * missed + 0.015)
    (second,) = take(source, 1)
    assert second.number - first.number == missed + 1
    assert second.value - first.value == pytest.approx(
        (second.time_ns - first.time_ns) / 1e10, abs=3e-9
    )


@pytest.mark.parametrize("stall_is_before", [True, False])
def test_a_conversion_that_ends_during_a_read_keeps_its_own_time(stall_is_before):
    board = Board({0: lambda time_ns: time_ns / 1e9})
    source = Ads1263Settings().open(board)
    exchange = board.chip.exchange

    def stalled_once(*arguments):
        board.chip.exchange = exchange
        board.clock.sleep(0.011 * stall_is_before)
        reply = exchange(*arguments)
        board.clock.sleep(0.011 * (not stall_is_before))
        return reply

    board.chip.exchange = stalled_once
    for reading in take(source, 3):
        # The ramp's value at the middle of the conversion, 5 ms before the edge.
        assert reading.value == pytest.approx(reading.time_ns / 1e9 - 0.005, abs=1e-8)


def test_a_bad_checksum_is_discarded():
    board = Board()
    source = Ads1263Settings().open(board)
    board.chip.frames_to_corrupt = 2
    (reading,) = take(source, 1)
    assert (reading.number, reading.value) == (3, pytest.approx(1))
    assert source.last_discard == "bad checksum"


@pytest.mark.parametrize(("volts", "gain"), [(2.6, None), (-2.6, None), (0.1, 2)])
def test_end_codes_and_amplifier_alarms_are_clipping(volts, gain):
    source = Ads1263Settings(gain=gain).open(Board({0: lambda _: volts}))
    assert take(source, 1)[0].clipped


def test_readings_with_a_low_reference_are_discarded():
    board = Board()
    source = Ads1263Settings().open(board)
    board.chip.registers[1] = 0
    assert source.read(1) == []
    assert "reference" in source.last_discard


@pytest.mark.parametrize("keeps_converting", [True, False])
def test_a_reset_is_a_fault_and_reopening_mends_it(keeps_converting):
    board = Board()
    with closing(Ads1263Settings().open(board)) as source:
        if keeps_converting:
            board.chip.registers[1] |= 0x10
        else:
            board.chip.brown_out()
        with pytest.raises(DeviceError, match="was reset"):
            take(source, 1)
    source.close()
    assert take(Ads1263Settings().open(board), 1)[0].value == pytest.approx(1)


def test_a_wrong_data_ready_pin_is_named():
    with pytest.raises(DeviceError, match="no data-ready edge on pin 5"):
        take(Ads1263Settings(wiring=Wiring(data_ready_pin=5)).open(Board()), 1)


@pytest.mark.parametrize(
    ("wiring", "message"),
    [
        (Wiring(chip_select_pin=5), "no ADS1263 answers"),
        (Wiring(spi_bus=1), "/dev/spidev1.0: No such file"),
        (Wiring(gpio_chip="/dev/gpiochip9"), "gpiochip9: No such file"),
    ],
)
def test_a_missing_device_is_named_and_nothing_stays_open(wiring, message):
    board = Board()
    with pytest.raises(DeviceError, match=message):
        Ads1263Settings(wiring=wiring).open(board)
    assert take(Ads1263Settings().open(board), 1)[0].value == pytest.approx(1)


def test_busy_pins_are_named():
    board = Board()
    Ads1263Settings().open(board)
    with pytest.raises(DeviceError, match=r"\[17, 18, 22\] .* another program"):
        Ads1263Settings().open(board)


def test_the_driver_works_with_the_real_gpiod_types():
    gpiod = pytest.importorskip("gpiod", reason="gpiod is for Linux only")
    board = Board()
    board.gpio = SimpleNamespace(
        line=gpiod.line,
        LineSettings=gpiod.LineSettings,
        Chip=board.gpio.Chip,
        request_lines=board.gpio.request_lines,
    )
    assert take(Ads1263Settings().open(board), 1)[0].value == pytest.approx(1)
