"""What the three converters' drivers share, tried on each chip."""

import random
import threading
from contextlib import closing, suppress
from pathlib import Path

import msgspec
import pytest
from msgspec import structs
from pytest import approx

from firmware_app.config_file import load_config
from firmware_app.drivers.catalogue import presets
from firmware_app.drivers.source import DeviceError
from firmware_app.drivers.spi_port import Wiring
from hw_sim.spi import Spidev

from converter_rigs import CONVERTERS, Board, take

LEVELS = {0: 0.2, 1: 0.7, 2: 1.1}


class Bench(Board):
    def __init__(self, name, inputs=LEVELS, **options):
        chip, self.settings = CONVERTERS[name]
        super().__init__(chip, inputs, **options)
        self.period_s = 1 / self.settings().channel_rate_hz(1)

    def open(self, channels=1, **settings):
        first, *others = (self.settings(positive_input=n, **settings) for n in range(channels))
        return first.open(self, others)

    def rewired(self, **changes):
        return structs.replace(self.settings().wiring, **changes)

    def around_transfers(self, disturb):
        """Call `disturb` before and after every transfer on the bus."""
        exchange = self.chip.exchange

        def disturbed(*arguments):
            disturb()
            reply = exchange(*arguments)
            disturb()
            return reply

        self.chip.exchange = disturbed

    def at_moment(self, moment, action):
        """Act once, at the given one of the moments before and after each coming transfer."""
        moments = iter(range(10**9))
        self.around_transfers(lambda: next(moments) == moment and action())


def assert_own_levels(readings):
    assert [r.value for r in readings] == approx([LEVELS[r.channel] for r in readings], abs=1e-6)


@pytest.fixture(params=CONVERTERS)
def name(request):
    return request.param


@pytest.mark.parametrize("missed", [1, 200])
def test_a_late_read_gives_the_newest_conversion_and_a_hole_in_the_numbers(name, missed):
    bench = Bench(name, {0: lambda time_ns: time_ns / 1e10})
    source = bench.open()
    (first,) = take(source, 1)
    bench.clock.sleep(bench.period_s * (missed + 1.5))
    (second,) = take(source, 1)
    assert second.number - first.number == missed + 1
    elapsed_s = (second.time_ns - first.time_ns) / 1e9
    assert second.value - first.value == approx(elapsed_s / 10, abs=2000 * bench.settings().step)


@pytest.mark.parametrize("oscillator_error", [-0.02, 0.02])
def test_conversions_made_are_those_read_and_those_counted_as_lost(name, oscillator_error):
    """Whatever the stalls, each value is also that of the conversion whose time it bears."""
    bench = Bench(name, {0: lambda time_ns: time_ns / 1e10}, oscillator_error=oscillator_error)
    source, chance = bench.open(), random.Random(1)
    made_before, period_s = bench.chip.conversions_made, bench.period_s / (1 + oscillator_error)

    def stall_sometimes():
        if chance.random() < 0.05:
            bench.clock.sleep(chance.uniform(0, 3 * period_s))

    bench.around_transfers(stall_sometimes)
    readings = [reading for _ in range(400) for reading in source.read(0.25)]
    del bench.chip.exchange
    readings += take(source, 2)
    assert 300 < len(readings) < readings[-1].number == bench.chip.conversions_made - made_before
    assert len({reading.number for reading in readings}) == len(readings)
    middles_s = [reading.time_ns / 1e9 - period_s / 2 for reading in readings]
    assert [reading.value * 10 for reading in readings] == approx(middles_s, abs=1e-5)


@pytest.mark.parametrize("missed", [1, 40])
def test_conversions_whose_edges_never_came_are_counted_too(name, missed):
    bench = Bench(name, oscillator_error=0.02)
    source = bench.open()
    take(source, 20)
    bench.chip.data_ready_stuck = True
    assert source.read(bench.period_s / 1.02 * (missed + 0.5)) == []
    bench.chip.data_ready_stuck = False
    assert [reading.number for reading in take(source, 2)] == [21 + missed, 22 + missed]


def test_no_stall_puts_a_reading_on_the_wrong_channel(name):
    bench, chance = Bench(name, oscillator_error=0.02), random.Random(2)
    source = bench.open(3)
    bench.around_transfers(
        lambda: chance.random() < 0.1 and bench.clock.sleep(chance.uniform(0, 3 * bench.period_s))
    )
    readings = [reading for _ in range(600) for reading in source.read(0.25)]
    assert len(readings) > 300
    assert_own_levels(readings)


@pytest.mark.parametrize("late_s", [0.00005, 0.005])
def test_a_stray_edge_after_a_change_of_input_gives_no_reading(name, late_s):
    bench = Bench(name)
    source = bench.open(3)
    take(source, 1)
    bench.clock.sleep(late_s)
    bench.chip.on_data_ready(range(bench.clock.now_ns(), bench.clock.now_ns() + 1))
    readings = take(source, 3)
    assert [(r.channel, r.number) for r in readings] == [(1, 1), (2, 1), (0, 2)]
    assert_own_levels(readings)


def test_a_stall_costs_every_channel_the_turns_that_it_missed(name):
    bench = Bench(name)
    source = bench.open(3)
    take(source, 3)
    bench.clock.sleep(10.4 / bench.settings().channel_rate_hz(3))
    assert [(r.channel, r.number) for r in take(source, 3)] == [(0, 12), (1, 12), (2, 12)]


def test_channels_may_differ_in_gain_and_each_loses_its_offset(name):
    bench = Bench(name, {0: 3.0, 1: 2.0, 2: 2.49, 3: 2.51}, offset_v=2e-4, noise_v=1e-8)
    coarse, fine = (
        bench.settings(positive_input=n, negative_input=n + 1, gain=gain, self_calibrate=True)
        for n, gain in [(0, 1), (2, 32)]
    )
    coarse.check_sharing([fine])
    readings = take(coarse.open(bench, [fine]), 4)
    assert [reading.value for reading in readings] == approx([1, -0.02] * 2, rel=1e-6)
    assert not any(reading.clipped for reading in readings)


@pytest.mark.parametrize("channels", [1, 3])
def test_no_reading_comes_from_after_a_reset_whenever_it_strikes(name, channels):
    for moment in range(16):
        bench, readings = Bench(name), []
        source = bench.open(channels)
        bench.at_moment(moment, bench.chip.brown_out)
        with pytest.raises(DeviceError, match=r"spidev0\.0: .*was reset.*check"):  # noqa: PT012
            for _ in range(400):
                readings += source.read(0.25)
        assert_own_levels(readings)


@pytest.mark.parametrize("level", [0x00, 0xFF])
def test_a_dead_bus_gives_no_reading_and_is_a_fault(name, level):
    bench = Bench(name)
    with closing(bench.open()) as source:
        bench.chip.bus_stuck_at = level
        with pytest.raises(DeviceError, match=r"spidev0\.0: .*check the wiring"):
            next(reading for _ in range(400) for reading in source.read(0.25))
    with pytest.raises(DeviceError, match=f"no {name.upper()} answers"):
        bench.open()


def test_a_bus_that_fails_for_one_read_costs_one_reading(name):
    bench = Bench(name)
    source = bench.open()
    bench.chip.bus_stuck_at = 0
    # The ADS1256's result and registers take four transfers.
    bench.at_moment(
        7 if name == "ads1256" else 1, lambda: setattr(bench.chip, "bus_stuck_at", None)
    )
    (reading,) = take(source, 1)
    assert (reading.number, reading.value) == (2, approx(0.2, abs=1e-6))
    assert source.last_discard in ("bad checksum", "interference on the SPI bus")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data_ready_pin": 5}, "no data-ready edge on pin 5; check"),
        ({"chip_select_pin": 5}, "no ADS12.. answers"),
        ({"spi_bus": 1}, "/dev/spidev1.0: No such file"),
        ({"gpio_chip": "/dev/gpiochip9"}, "spidev0.0: .*gpiochip9: No such file"),
    ],
)
def test_wrong_wiring_is_named_and_nothing_stays_open(name, changes, message):
    bench = Bench(name)
    with (
        pytest.raises(DeviceError, match=message),
        closing(bench.open(wiring=bench.rewired(**changes))) as source,
    ):
        take(source, 1)
    assert_own_levels(take(bench.open(), 1))


def test_a_pin_that_fails_is_a_fault_and_leaves_the_bus_free(name):
    bench = Bench(name)
    with closing(bench.open()) as source:
        bench.gpio.broken_pins.add(22)
        with pytest.raises(DeviceError, match=r"spidev0\.0: Input/output error"):
            take(source, 1)
    bench.gpio.broken_pins.clear()
    assert_own_levels(take(bench.open(), 1))


def test_two_chips_on_one_bus_are_never_selected_together():
    bench = Bench("ads1256")
    second = Bench("ads1220", {0: 1.5}, clock=bench.clock)
    bench.spi = Spidev(bench.chip, second.chip)
    bench.gpio.attach(second.chip, chip_select=5, data_ready=6, reset=None)
    wiring = second.rewired(spi_device=1, chip_select_pin=5, data_ready_pin=6)
    sources, values = [bench.open(), second.settings(wiring=wiring).open(bench)], {}
    # A slow bus, so that each thread's edges fall in the middle of the other's commands.
    bench.around_transfers(lambda: bench.clock.sleep(0.0005))
    both_attend = threading.Barrier(2)

    def read(source):
        with bench.clock.attending(), suppress(DeviceError):
            both_attend.wait()
            values[source] = [reading.value for reading in take(source, 40)]

    threads = [threading.Thread(target=read, args=[source]) for source in sources]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert [values[source] for source in sources] == [approx([v] * 40, 1e-5) for v in (0.2, 1.5)]
    assert [source.last_discard for source in sources] == [None, None]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"gain": 2}, "the same inputs, 0 and 1"),
        ({"positive_input": 1, "negative_input": 0}, "the same inputs, 0 and 1"),
        ({"negative_input": 2, "wiring": {"data_ready_pin": 5}}, "differ in wiring"),
    ],
)
def test_what_cannot_share_a_chip(name, other, message):
    first, second = (
        msgspec.convert({"negative_input": 1} | table, CONVERTERS[name][1]) for table in ({}, other)
    )
    with pytest.raises(ValueError, match=message):
        first.check_sharing([second])


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("ads1263", {"filter": "fir"}, "rate_hz: with the fir filter .* 10, 20, not 100"),
        ("ads1263", {"negative_input": 0}, "negative_input: must differ"),
        ("ads1263", {"wiring": {"reset_pin": 22}}, "reset_pin: .* already given as chip_select"),
        ("ads1256", {"wiring": {"held_high_pins": [17]}}, "held_high_pins: pin 17"),
        ("ads1256", {"rate_hz": 400}, "rate_hz: must be one of .* 500"),
        ("ads1256", {"self_calibrate": False}, "self_calibrate: must be true"),
        ("ads1256", {"reference_v": 5}, "reference_v"),
        ("ads1220", {"gain": 8}, "gain: at most 4 against avss"),
        ("ads1220", {"positive_input": 2, "negative_input": 0}, "negative_input: .* 3 or 'avss'"),
        ("ads1220", {"mains_filter": "50 Hz"}, "mains_filter: needs rate_hz = 20"),
        ("ads1220", {"wiring": {"reset_pin": 18}}, "unknown field `reset_pin`"),
    ],
)
def test_bad_settings_name_the_field_and_the_cause(name, table, message):
    with pytest.raises(msgspec.ValidationError, match=message):
        msgspec.convert(table, CONVERTERS[name][1])


def test_the_ad_hats_preset_has_its_pins():
    settings = msgspec.convert(presets("ads1263")["waveshare-ad-hat"], CONVERTERS["ads1263"][1])
    assert (settings.device, settings.gpio_chip) == ("/dev/spidev0.0", None)
    assert settings.pins == {17, 18, 22}


def test_the_manual_has_every_setting_and_an_example_that_loads(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "converters.md").read_text()
    for _, settings in CONVERTERS.values():
        words = [*settings.__struct_fields__, *Wiring.__struct_fields__, *settings.presets]
        assert [word for word in words if word not in page] == []
    (path := tmp_path / "box.toml").write_text(page.split("```toml\n")[1].split("```")[0])
    config = load_config(path)
    assert config.reading_rate_hz(config.channels[1]) == approx(1 / (2 * 0.01018))
