from functools import partial

import pytest

from firmware_app.drivers.ads1220 import Ads1220Settings
from hw_sim.ads1220 import Ads1220

import converter_rigs
from converter_rigs import take

Board = partial(converter_rigs.Board, Ads1220)


@pytest.mark.parametrize(
    ("settings", "registers"),
    [
        ({}, "81 44 00 00"),
        ({"rate_hz": 20, "mains_filter": "50 Hz", "positive_input": 3, "gain": 4}, "b5 04 20 00"),
        ({"rate_hz": 20, "mains_filter": "both", "negative_input": 3, "gain": 8}, "26 04 10 00"),
        ({"rate_hz": 1000, "positive_input": 3, "negative_input": 2, "gain": 128}, "7e c4 00 00"),
    ],
)
def test_registers_are_those_of_the_datasheet(settings, registers):
    board = Board()
    Ads1220Settings(**settings).open(board)
    assert board.chip.registers == bytes.fromhex(registers)


@pytest.mark.parametrize(
    ("positive", "negative"), [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (1, 0), (3, 2)]
)
def test_every_pair_of_inputs(positive, negative):
    levels = {0: 2.500, 1: 2.501, 2: 2.503, 3: 2.507}
    settings = Ads1220Settings(positive_input=positive, negative_input=negative, gain=128)
    (reading,) = take(settings.open(Board(levels)), 1)
    assert reading.value == pytest.approx(levels[positive] - levels[negative], abs=2e-9)


@pytest.mark.parametrize(
    ("volts", "clipped"), [(2.04, False), (2.05, True), (-0.09, False), (-0.11, True)]
)
def test_the_end_code_and_an_input_far_below_ground_are_clipping_despite_the_offset(volts, clipped):
    assert take(Ads1220Settings().open(Board({0: volts}, offset_v=1e-4)), 1)[0].clipped == clipped


def test_without_calibration_the_offset_stays():
    source = Ads1220Settings(self_calibrate=False).open(Board(offset_v=1e-4))
    assert take(source, 1)[0].value == pytest.approx(1.0001, abs=2e-7)


def test_it_takes_no_reset_pin_and_tells_its_true_rate():
    assert (Ads1220Settings().pins, Ads1220Settings().channel_rate_hz(1)) == ({17, 22}, 88.8)
