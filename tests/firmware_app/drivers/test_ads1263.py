from contextlib import closing
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_app.drivers.ads1263 import Ads1263Settings
from firmware_app.drivers.source import DeviceError
from hw_sim.ads1263 import Ads1263

import converter_rigs
from converter_rigs import take

Board = partial(converter_rigs.Board, Ads1263)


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


def test_a_late_edge_with_no_new_result_is_no_reading():
    board = Board()
    source = Ads1263Settings().open(board)
    take(source, 1)
    board.clock.sleep(0.004)
    board.chip.on_data_ready(range(board.clock.now_ns(), board.clock.now_ns() + 1))
    assert (source.read(0), source.last_discard) == ([], "a repeated conversion")


def test_by_default_it_is_not_calibrated_and_opens_in_a_tenth_of_a_second():
    board = Board(offset_v=3e-4)
    source = Ads1263Settings(rate_hz=2.5).open(board)
    assert board.clock.now_ns() < 1e8
    assert take(source, 1)[0].value == pytest.approx(1.0003, abs=2e-9)


def test_the_slowest_calibration_is_waited_for():
    source = Ads1263Settings(rate_hz=2.5, filter="sinc4", self_calibrate=True).open(
        Board(offset_v=3e-4, oscillator_error=-0.02)
    )
    # The offset register counts in 256 codes, of 0.3 µV.
    assert take(source, 1)[0].value == pytest.approx(1, abs=1.5e-7)


@pytest.mark.parametrize(
    ("filter", "rate_hz", "settling_s"),
    [("sinc1", 400, 0.0029), ("sinc3", 100, 0.0304), ("fir", 20, 0.0522)],
)
def test_each_of_two_channels_waits_for_the_filter_to_settle(filter, rate_hz, settling_s):
    first, second = (
        Ads1263Settings(rate_hz=rate_hz, filter=filter, positive_input=pin) for pin in (0, 1)
    )
    times = [reading.time_ns / 1e9 for reading in take(first.open(Board(), [second]), 6)]
    assert np.diff(times) == pytest.approx(settling_s)
    assert first.channel_rate_hz(2) == pytest.approx(0.5 / settling_s)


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
