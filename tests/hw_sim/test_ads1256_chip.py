"""The simulated chip against the datasheet, with raw bytes and no driver."""

import pytest

from hw_sim.ads1256 import Ads1256

from converter_rigs import ChipPins

READ = ("01", "00 00 00")
READ_SETTINGS = ("11 02", "00 00 00")
AFTER_RESET = "01 20 f0"


def awake(inputs=None, **options):
    pins = ChipPins(Ads1256, inputs, **options)
    pins.await_edge()
    return pins


def converting(inputs=None, settings="00 08 00 82", **options):
    """AIN0 against AINCOM at 100 a second, calibrated, with a result waiting."""
    pins = awake(inputs, **options)
    pins.send(f"50 03 {settings}", "f0")
    pins.await_edge()
    return pins


def volts(pins):
    return int.from_bytes(bytes.fromhex(pins.send(*READ)), signed=True) * 5 / 0x7FFFFF


def test_registers_after_reset():
    assert awake().send("10 0a", "00" * 11) == "30 01 20 f0 e0 00 00 00 08 ac 44"


def test_the_status_register_shows_data_ready_and_keeps_its_id():
    pins = converting(settings="f2 08 00 82")
    assert [pins.send("10 00", "00"), pins.send(*READ, "10 00", "00")] == ["32", "33"]


@pytest.mark.parametrize(
    ("level", "code"), [(5.1, "7f ff ff"), (-5.1, "80 00 00"), (-5 / 0x7FFFFF, "ff ff ff")]
)
def test_codes_are_twos_complement_and_clip_at_twice_the_reference(level, code):
    assert converting({0: level}).send(*READ) == code


@pytest.mark.parametrize(("pause_us", "is_right"), [(5, False), (7, True)])
def test_t6_is_needed_before_a_reply(pause_us, is_right):
    pins = converting({0: 5.1})
    assert (pins.send(*READ, pause_us=pause_us) == "7f ff ff") == is_right
    assert (pins.send(*READ_SETTINGS, pause_us=pause_us) == "08 00 82") == is_right


def test_a_read_in_one_transfer_gives_garbage():
    assert converting({0: 5.1}).send("01 00 00 00")[3:] != "7f ff ff"


@pytest.mark.parametrize(("pause_us", "wakes"), [(2, False), (4, True)])
def test_t11_is_needed_after_sync(pause_us, wakes):
    pins = converting()
    pins.send("fc", "00", pause_us=pause_us)
    assert (pins.chip.next_edge_ns() is not None) == wakes


def test_t11_is_needed_after_a_write():
    pins = converting()
    pins.send("51 00 18 51 00 28")
    assert pins.send("11 00", "00") == "18"


def test_chip_select_raised_before_t10_spoils_the_next_command():
    pins = converting()
    pins.send("00", pause_us=1)
    assert pins.send(*READ_SETTINGS) != "08 00 82"
    assert pins.send(*READ_SETTINGS) == "08 00 82"


@pytest.mark.parametrize(("mode", "speed_hz"), [(0, 1_000_000), (1, 2_000_000)])
def test_a_wrong_mode_or_too_fast_a_clock_gives_garbage(mode, speed_hz):
    pins = awake()
    pins.bus.mode, pins.bus.max_speed_hz = mode, speed_hz
    assert pins.send(*READ_SETTINGS) != AFTER_RESET


def test_nothing_may_be_sent_after_a_reset_until_data_ready_falls():
    pins = converting()
    pins.chip.set_reset(high=False)
    assert (pins.send(*READ_SETTINGS), pins.chip.next_edge_ns()) == ("00 00 00", None)
    pins.chip.set_reset(high=True)
    assert pins.send(*READ_SETTINGS) != AFTER_RESET
    pins.await_edge()
    assert pins.send(*READ_SETTINGS) == AFTER_RESET


def test_the_reset_command_leaves_the_clock_output_alone():
    pins = converting()
    pins.send("fe")
    pins.await_edge()
    assert pins.send(*READ_SETTINGS) == "01 00 f0"


def test_leaving_power_down_takes_30_ms():
    pins = converting()
    pins.chip.set_power_down(high=False)
    assert pins.chip.next_edge_ns() is None
    pins.chip.set_power_down(high=True)
    pins.clock.sleep(0.029)
    assert pins.send(*READ_SETTINGS) == "00 00 00"
    pins.clock.sleep(0.001)
    assert pins.send(*READ_SETTINGS) == "08 00 82"


@pytest.mark.parametrize(("rate", "seconds"), [("03", 1.227), ("82", 0.0312), ("a1", 0.0036)])
def test_calibration_takes_the_datasheets_time_and_bears_no_command(rate, seconds):
    pins = awake()
    assert pins.send(f"53 00 {rate}", "f0", *READ_SETTINGS) != f"01 20 {rate}"
    assert pins.await_edge() == pytest.approx(seconds, rel=0.002)


@pytest.mark.parametrize("change", ["53 00 23", "52 00 03"], ids=["rate", "gain"])
def test_a_new_rate_or_gain_reads_wrong_until_it_is_calibrated(change):
    pins = converting({0: 0.5}, offset_v=0.001)
    pins.chip.gain_error = 0.001
    due = 0.5 * (8 if change.startswith("52") else 1)
    pins.send(change, "fc", "00")
    pins.await_edge()
    assert abs(volts(pins) - due) > 0.005
    pins.send("f0")
    pins.await_edge()
    assert volts(pins) == pytest.approx(due, abs=3e-6)


def test_the_datasheets_multiplexer_cycle():
    pins = converting({0: 1.0, 1: 2.0})
    pins.send("51 00 18", "fc", "00")
    assert volts(pins) == pytest.approx(1, abs=1e-6)
    assert pins.await_edge() == pytest.approx(0.01018)
    assert volts(pins) == pytest.approx(2, abs=1e-6)


def test_a_change_of_input_without_sync_mixes_both():
    pins = converting({0: 1.0, 1: 2.0})
    pins.clock.sleep(0.005)
    pins.send("51 00 18")
    pins.await_edge()
    assert volts(pins) == pytest.approx(1.5, abs=0.02)
    pins.await_edge()
    assert volts(pins) == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize(("before_s", "between_s"), [(0.009999, 0), (0.009, 0.002)])
def test_a_result_read_while_it_is_updated_is_invalid(before_s, between_s):
    pins = converting({0: 5.1})
    pins.clock.sleep(before_s)
    pins.chip.set_chip_select(high=False)
    pins.bus.xfer2([1], 0, 10)
    pins.clock.sleep(between_s)
    assert pins.bus.xfer2([0, 0, 0]) != [0x7F, 0xFF, 0xFF]


def test_the_buffer_stops_two_volts_under_the_supply():
    assert volts(converting({0: 4.0}, "02 08 00 82")) == pytest.approx(3, abs=1e-6)
