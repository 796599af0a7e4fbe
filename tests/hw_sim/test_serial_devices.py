"""The serial simulators, spoken to without the drivers."""

import os
import time
from pathlib import Path

import pytest
import serial

from hw_sim.clock import FreeClock, SteppedClock
from hw_sim.multimeter import Multimeter
from hw_sim.serial_detector import SerialDetector
from hw_sim.valve import Valve

from serial_rigs import plug as plug


def say(bench, text, wait_s=1, **port_settings):
    with serial.Serial(bench.device.path, timeout=0, **port_settings) as port:
        port.write(text)
        bench.clock.sleep(wait_s)
        # The kernel hands over what it still holds only to a reader that finds nothing.
        return b"".join(iter(lambda: port.read(4096), b""))


def test_the_meter_refuses_to_read_in_local_mode(plug):
    bench = plug(Multimeter, lambda _: 1.23456789)
    assert say(bench, b"READ?\n", stopbits=2) == b""
    assert say(bench, b"SYST:ERR?\n", stopbits=2).startswith(b"+550,")
    assert say(bench, b"SYST:REM\nREAD?\n", stopbits=2) == b"+1.23456789E+00\r\n"


def test_the_meter_drops_a_query_that_comes_before_the_last_reply_is_read(plug):
    bench = plug(Multimeter, lambda _: 0)
    with serial.Serial(bench.device.path, timeout=0, stopbits=2) as port:
        for query in (b"*IDN?\n*IDN?\n", b"*IDN?\n"):
            port.write(query)
            bench.clock.sleep(1)
        assert port.read(4096).count(b"34401A") == 1
    assert [error[:4] for error in bench.device.errors] == ["-410", "-410"]


@pytest.mark.parametrize("port_settings", [{"baudrate": 4800, "stopbits": 2}, {"stopbits": 1}])
def test_the_meter_is_silent_on_a_port_with_other_settings(plug, port_settings):
    assert say(plug(Multimeter, lambda _: 0), b"*IDN?\n", **port_settings) == b""


def test_the_valve_answers_long_or_short_and_takes_its_time(plug):
    bench = plug(Valve, 10, travel_s=2)
    assert say(bench, b"GO7\rCP\r") == b"Position is  = 1\r"
    bench.clock.sleep(2)
    assert say(bench, b"LG0\rCP\r") == b"CP07\r"
    # Four characters of ten bits at 9600 baud, and the travel.
    assert bench.device.moves == [(pytest.approx(2e9 + 40e9 / 9600, abs=1), "7")]


@pytest.mark.parametrize("kind", [FreeClock, SteppedClock])
def test_an_idle_valve_never_wakes(kind):
    waits = []

    class Counting(kind):
        def wait_for_any(self, descriptors, until_ns):
            waits.extend(descriptors[:1])
            return super().wait_for_any(descriptors, until_ns)

    clock = Counting() if kind is FreeClock else Counting(1e9)
    valve = Valve(clock)
    while not waits:
        time.sleep(0.001)
    for _ in range(20):
        clock.sleep(0.001 if kind is FreeClock else 3600)
    assert len(waits) == 1
    valve.unplug()


def test_garbage_and_a_cut_each_damage_one_line(plug):
    bench = plug(SerialDetector, lambda _: 12.345, 10)
    bench.device.cut_next_line()
    assert say(bench, b"", 0.35) == b"12.312.3450\r\n12.3450\r\n"
    bench.device.send_garbage()
    damaged, whole = say(bench, b"", 0.2).split(b"\r\n")[:2]
    assert (damaged.isascii(), whole) == (False, b"12.3450")


def test_unplugging_takes_the_port_away_and_plugging_in_restarts_the_counter(plug):
    bench = plug(SerialDetector, lambda _: 0, 10, line_format="{ms}\n", oscillator_error=0.02)
    assert say(bench, b"", 0.295) == b"100\n200\n300\n"
    with serial.Serial(bench.device.path, timeout=0) as port:
        bench.device.unplug()
        assert bench.clock.wait_readable(port.fileno(), 1)
        assert os.read(port.fileno(), 1) == b""
    assert not Path(bench.device.path).exists()
    bench.device.plug_in()
    assert say(bench, b"", 0.1) == b"100\n"
