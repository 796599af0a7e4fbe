"""The simulated chip against the datasheet, with raw bytes and no driver."""

import pytest

from hw_sim.ads1220 import Ads1220

from converter_rigs import ChipPins

READ = ("10", "00 00 00")
READ_SETTINGS = ("23", "00 00 00 00")


def converting(inputs=None, settings="81 04", **options):
    """AIN0 against AVSS with the amplifier bypassed, at 20 a second, with a result waiting."""
    pins = ChipPins(Ads1220, inputs, **options)
    pins.clock.sleep(0.1)
    pins.send(f"41 {settings}", "08")
    pins.await_edge()
    return pins


def test_after_a_reset_it_converts_once_from_the_first_two_inputs():
    pins = converting({0: 3.012, 1: 2.5})
    pins.chip.brown_out()
    before = pins.chip.conversions_made
    pins.clock.sleep(1)
    assert pins.chip.conversions_made - before == 1
    assert [pins.send(*READ), pins.send(*READ_SETTINGS)] == ["20 00 00", "00 00 00 00"]


@pytest.mark.parametrize(
    ("volts", "settings", "code"),
    [(2.1, "81 04", "7f ff ff"), (-0.064, "85 04", "f0 00 00"), (2.1, "61 04", "80 00 00")],
)
def test_codes_are_twos_complement_and_clip(volts, settings, code):
    assert converting({0: volts}, settings).send(*READ) == code


def test_a_new_result_can_be_clocked_out_with_no_command():
    assert converting({0: 1.024}).send("00 00 00") == "40 00 00"


@pytest.mark.parametrize(
    ("code", "rate_hz"), list(enumerate([20.00, 44.95, 88.80, 173.09, 328.63, 593.97, 988.42]))
)
def test_true_rates(code, rate_hz):
    pins = converting(settings=f"81 {code << 5 | 4:02x}", oscillator_error=0.02)
    assert 1 / pins.await_edge() == pytest.approx(1.02 * rate_hz, abs=0.006)


def test_nothing_is_converted_before_start():
    pins = converting(settings="81 00")
    pins.send("44 04")
    assert pins.chip.next_edge_ns() is None


def test_a_write_restarts_the_conversion_and_leaves_the_old_result():
    pins = converting({0: 1.024, 1: 0.512})
    pins.clock.sleep(0.03)
    assert pins.send("40 91", *READ) == "40 00 00"
    assert pins.await_edge() == pytest.approx(0.05, abs=0.000075)
    assert pins.send(*READ) == "20 00 00"


@pytest.mark.parametrize(("pause_us", "is_heard"), [(50, False), (60, True)])
def test_a_reset_takes_60_microseconds(pause_us, is_heard):
    reply = converting().send("06", "43 81 04 10 00", *READ_SETTINGS, pause_us=pause_us)
    assert (reply == "81 04 10 00") == is_heard


@pytest.mark.parametrize(("mode", "speed_hz"), [(0, 1_000_000), (1, 7_000_000)])
def test_a_wrong_mode_or_too_fast_a_clock_gives_garbage(mode, speed_hz):
    pins = converting()
    pins.bus.mode, pins.bus.max_speed_hz = mode, speed_hz
    assert pins.send(*READ_SETTINGS) != "81 04 00 00"


@pytest.mark.parametrize(("settings", "gain"), [("80 04", 1), ("87 04", 8)])
def test_the_amplifier_cannot_reach_ground_and_is_never_bypassed_over_a_gain_of_4(settings, gain):
    assert converting({0: 1.024 / gain}, settings).send(*READ) != "40 00 00"


def test_shorted_inputs_show_the_offset():
    assert converting(settings="e3 04", offset_v=2.048 / 2**15).send(*READ) == "00 02 00"
