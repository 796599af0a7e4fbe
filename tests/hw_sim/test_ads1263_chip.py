"""The simulated chip against the datasheet, with raw bytes and no driver."""

import numpy as np
import pytest

from hw_sim.ads1263 import Ads1263

from converter_rigs import ChipPins

READ = "12 00 00000000 00"


def converting(volts=1.0, modes="00 87", **options):
    pins = ChipPins(Ads1263, {0: volts}, **options)
    pins.send("41 00 01", f"44 01 {modes}", "08")
    pins.clock.sleep(0.5)
    return pins


def test_registers_after_reset():
    assert ChipPins(Ads1263).send("21 05", "00" * 6) == "11 05 00 80 04 01"


def test_the_datasheets_checksum_example_and_a_repeat():
    pins = converting(0x12345678 * 2.5 / 2**31)
    assert [pins.send(READ), pins.send(READ)] == ["00 40 12 34 56 78 af", "00 00 12 34 56 78 af"]


@pytest.mark.parametrize(
    ("volts", "code"), [(3, "7f ff ff ff"), (-3, "80 00 00 00"), (-1.25, "c0 00 00 00")]
)
def test_codes_are_twos_complement_and_clip(volts, code):
    assert converting(volts).send(READ)[6:-3] == code


def test_data_ready_follows_the_oscillator_after_the_filter_has_settled():
    pins = converting(modes="40 87", oscillator_error=0.02)  # sinc3 at 100 a second
    pins.await_edge()
    assert pins.edges[0] / 1e9 == pytest.approx(3 / 102 + 0.0004)
    assert np.diff(pins.edges) / 1e9 == pytest.approx(1 / 102)


def test_the_fir_filter_does_not_run_at_100_a_second():
    assert converting(modes="80 87").chip.conversions_made == 0


def test_the_amplifier_cannot_reach_ground():
    assert converting(modes="00 07").send("12", "00") == "48"


def test_a_change_of_input_clears_the_result():
    assert converting().send("46 00 1a", READ) == "00 00 00 00 00 00 9b"


@pytest.mark.parametrize(("mode", "speed_hz"), [(0, 1_000_000), (1, 9_000_000)])
def test_a_wrong_mode_or_too_fast_a_clock_gives_garbage(mode, speed_hz):
    pins = ChipPins(Ads1263)
    pins.bus.mode, pins.bus.max_speed_hz = mode, speed_hz
    assert pins.send("21 01", "00 00") != "11 05"


def test_the_chip_is_deaf_without_chip_select_and_while_waking():
    pins = ChipPins(Ads1263)
    assert pins.bus.xfer2([0x21, 0, 0]) == [0, 0, 0]
    pins.chip.set_reset(high=False)
    pins.clock.sleep(0.02)
    pins.chip.set_reset(high=True)
    assert pins.send("21 00", "00") == "00"
    pins.clock.sleep(0.009)
    assert pins.send("21 00", "00") == "11"


@pytest.mark.parametrize(
    ("mux", "holds_select", "offset"),
    [("ff", True, "34 12 00"), ("ff", False, "00 00 00"), ("0a", True, "34 12 40")],
    ids=["properly", "chip select raised", "input of 1.25 V still connected"],
)
def test_offset_calibration(mux, holds_select, offset):
    pins = converting(1.25, offset_v=0x123400 * 2.5 / 2**31)
    pins.send(f"46 00 {mux}")
    pins.chip.set_chip_select(high=False)
    pins.bus.xfer2([0x19])
    if not holds_select:
        pins.chip.set_chip_select(high=True)
    assert pins.await_edge() == pytest.approx(17 / 100)
    assert pins.send("27 02", "00 00 00") == offset


def test_a_command_during_calibration_gives_garbage():
    assert converting().send("19", "21 01", "00 00") != "01 05"
