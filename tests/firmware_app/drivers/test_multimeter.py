import pytest

from firmware_app.drivers import DeviceError
from firmware_app.drivers.multimeter import MultimeterSettings
from hw_sim.multimeter import Multimeter

from serial_rigs import PORT
from serial_rigs import plug as plug


def meter(**settings):
    return MultimeterSettings(port=PORT, **settings)


def test_the_dialogue_is_the_manuals_and_ends_in_local_mode(plug):
    bench = plug(Multimeter, lambda _: 0.05)
    source = bench.open(meter(range_v=0.1, nplc=10, rate_hz=1))
    # It is closed in the middle of the second reading.
    assert [reading.value for reading in bench.read(source, 1.8)] == [0.05, 0.05]
    source.close()
    bench.clock.sleep(1)
    assert list(bench.device.commands) == [
        *("SYST:REM", "*IDN?", "*CLS", "CONF:VOLT:DC 0.1", "VOLT:DC:NPLC 10", "ZERO:AUTO OFF"),
        *("SYST:ERR?", "READ?", "READ?", "READ?", "SYST:LOC"),
    ]
    assert (bench.device.remote, list(bench.device.errors)) == (False, [])


@pytest.mark.parametrize(
    ("rate_hz", "nplc", "wiring"),
    [(30, 0.2, {}), (0.4, 100, {"mains_hz": 60}), (1, 1, {"baud": 300}), (10, 1, {})],
)
def test_a_reading_is_timed_at_the_middle_of_its_integration(plug, rate_hz, nplc, wiring):
    bench = plug(Multimeter, lambda ns: ns / 1e10, **wiring)
    readings = bench.read(bench.open(meter(rate_hz=rate_hz, nplc=nplc, **wiring)), 10 / rate_hz)
    assert len(readings) >= 8
    for reading in readings:
        assert reading.value == pytest.approx(reading.time_ns / 1e10, abs=1e-7)


@pytest.mark.parametrize(
    ("volts", "range_v", "expected"),
    [
        (1.19, 1, (1.19, False)),
        (1.21, 1, (1.2, True)),
        (-50, 10, (-12, True)),
        (1001, 1000, (1000, True)),
    ],
)
def test_an_overload_is_full_scale_and_clipped(plug, volts, range_v, expected):
    bench = plug(Multimeter, lambda _: volts)
    [reading] = bench.open(meter(range_v=range_v)).read(1)
    assert (reading.value, reading.clipped) == expected


@pytest.mark.parametrize("fault", ["send_garbage", "cut_next_line"])
def test_a_damaged_reply_is_a_hole(plug, fault):
    bench = plug(Multimeter, lambda _: 2)
    source = bench.open(meter())
    [before] = source.read(1)
    getattr(bench.device, fault)()
    [after] = source.read(2)
    assert (after.value, list(bench.device.errors)) == (2, [])
    assert after.number - before.number == round((after.time_ns - before.time_ns) / 1e8) > 1
    assert "+2.00000" in source.last_discard


def test_a_meter_that_was_switched_off_and_on_says_error_550(plug):
    bench = plug(Multimeter, lambda _: 2)
    source = bench.open(meter(nplc=0.2))
    source.read(1)
    bench.device.power_cycle()
    with pytest.raises(DeviceError, match=rf"{PORT}: .*\+550"):
        bench.read(source, 3)
    source.close()
    assert bench.open(meter(nplc=0.2)).read(1)[0].value == 2
    assert bench.device.nplc == 0.2


def test_a_reading_that_a_killed_program_left_open_does_not_confuse_the_next(plug):
    bench = plug(Multimeter, lambda _: 2)
    settings = meter(nplc=100, rate_hz=0.4)
    source = bench.open(settings)
    while bench.device.commands[-1] != "READ?":
        source.read(0.1)
    source._port.close()
    assert bench.open(settings).read(6)[0].value == 2


def test_a_refused_setting_a_wrong_baud_and_another_instrument_are_named(plug):
    bench = plug(Multimeter, lambda _: 2)
    bench.device.misheard = {"VOLT:DC:NPLC"}
    with pytest.raises(DeviceError, match=r"did not take its settings.*-113"):
        bench.open(meter())
    with pytest.raises(DeviceError, match=r"no meter answers.*baud.*null-modem"):
        bench.open(meter(baud=4800))
    bench.device.identity = "ACME,DMM1,0,1"
    with pytest.raises(DeviceError, match="answers 'ACME,DMM1,0,1', which is no 34401A"):
        bench.open(meter())


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"range_v": 5}, "range_v: must be one of 0.1, 1, 10, 100, 1000, not 5"),
        ({"nplc": 2}, "nplc: must be one of"),
        # 23 characters of 11 bits at 9600 baud, and 10 cycles of 50 Hz.
        ({"nplc": 10}, "rate_hz: a reading takes 0.226 s"),
    ],
)
def test_bad_settings_name_the_field(settings, complaint):
    with pytest.raises(ValueError, match=f"^{complaint}"):
        meter(**settings)
