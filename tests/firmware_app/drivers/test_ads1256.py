from functools import partial

import msgspec
import pytest

from firmware_app.drivers.ads1256 import Ads1256Settings
from firmware_app.drivers.catalogue import with_preset
from firmware_app.drivers.source import DeviceError
from hw_sim.ads1256 import Ads1256

import converter_rigs
from converter_rigs import take

Board = partial(converter_rigs.Board, Ads1256)


@pytest.mark.parametrize(
    ("settings", "registers"),
    [
        ({}, "31 08 00 82"),
        ({"rate_hz": 10, "gain": 64, "buffer": True}, "33 08 06 23"),
        ({"rate_hz": 3750, "positive_input": "com", "negative_input": 7}, "31 87 00 c0"),
    ],
)
def test_registers_are_those_of_the_datasheet(settings, registers):
    board = Board()
    Ads1256Settings(**settings).open(board)
    assert board.chip.registers[:4] == bytes.fromhex(registers)


@pytest.mark.parametrize("rate_hz", [2.5, 5, 10, 15, 25, 30, 50, 60, 100, 500, 1000, 2000, 3750])
def test_every_rate_runs_at_its_name_and_has_the_right_scale(rate_hz):
    first, second = take(Ads1256Settings(rate_hz=rate_hz).open(Board({0: 4.5})), 2)
    assert 1e9 / (second.time_ns - first.time_ns) == pytest.approx(rate_hz, rel=1e-5)
    assert first.value == pytest.approx(4.5, abs=2e-6)


def test_the_scale_follows_the_boards_reference():
    board = Board({0: 0.1, 1: 0.6})
    board.chip.reference_v = 2.048
    source = Ads1256Settings(negative_input=1, gain=4, reference_v=2.048).open(board)
    assert take(source, 1)[0].value == pytest.approx(-0.5, abs=3e-7)


@pytest.mark.parametrize(
    ("volts", "settings", "clipped"),
    [
        (4.99, {}, False),
        (5.01, {}, True),
        (-0.08, {"gain": 64}, True),
        (2.7, {"buffer": True}, False),
        (4.0, {"buffer": True}, True),
    ],
)
def test_end_codes_and_the_buffers_limit_are_clipping(volts, settings, clipped):
    assert take(Ads1256Settings(**settings).open(Board({0: volts})), 1)[0].clipped == clipped


def test_each_gain_has_its_own_calibration():
    board = Board({0: 4.0, 1: 0.05}, offset_v=0.002)
    board.chip.gain_error = 0.003
    source = Ads1256Settings().open(board, [Ads1256Settings(positive_input=1, gain=64)])
    assert [reading.value for reading in take(source, 4)] == pytest.approx([4, 0.05] * 2, rel=1e-6)


def test_a_reset_during_calibration_is_noticed_though_the_next_gain_sets_all_up_again():
    board = Board()
    pause = board.chip.pause

    def reset_once_calibrating(duration_ns):
        pause(duration_ns)
        if board.chip.next_edge_ns() > board.clock.now_ns() + 30e6:
            board.chip.pause = pause
            board.chip.brown_out()

    board.chip.pause = reset_once_calibrating
    with pytest.raises(DeviceError, match="was reset"):
        Ads1256Settings().open(board, [Ads1256Settings(positive_input=1, gain=2)])


@pytest.mark.parametrize(("rate_hz", "total_hz"), [(2.5, 2.5), (60, 59), (100, 98)])
def test_multiplexed_rates_are_the_datasheets(rate_hz, total_hz):
    assert 4 * Ads1256Settings(rate_hz=rate_hz).channel_rate_hz(4) == pytest.approx(total_hz, 0.01)


def test_the_preset_wakes_the_chip_and_keeps_the_dac_off_the_bus():
    board = Board()
    board.gpio.wires.listen(27, board.chip.set_power_down)
    board.gpio.wires.bias(27, False)
    with pytest.raises(DeviceError, match="no data-ready edge"):
        Ads1256Settings().open(board)
    settings = msgspec.convert(with_preset({"preset": "waveshare-ad-da"}), Ads1256Settings)
    assert take(settings.open(board), 1)[0].value == pytest.approx(1, abs=1e-6)
    assert board.gpio.wires.level(23)
    assert settings.pins == {17, 18, 22, 23, 27}
