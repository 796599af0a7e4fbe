import numpy as np
import pytest

from firmware_app.drivers import DeviceError
from hw_sim.serial_detector import SerialDetector

from serial_rigs import lines
from serial_rigs import plug as plug

# Two characters of ten bits.
POLL_S = 20 / 9600


def polled(plug, rate_hz=10, **options):
    """A device whose reading is the time at which it heard the poll."""
    options = {"poll_command": "?", "zero_command": "Z", "baud": 9600} | options
    bench = plug(SerialDetector, lambda ns: ns / 1e9, rate_hz, **options)
    return bench, bench.open(lines(rate_hz=rate_hz, poll_command="?\n", zero_command="Z\n"))


def assert_timed_at_their_polls(readings):
    assert readings
    for reading in readings:
        assert reading.value == pytest.approx(reading.time_ns / 1e9, abs=1e-4)


@pytest.mark.parametrize("rate_hz", [0.1, 1, 50])
def test_polls_keep_a_steady_beat(plug, rate_hz):
    bench, reader = polled(plug, rate_hz)
    readings = bench.read(reader, 1 + 20 / rate_hz)
    assert_timed_at_their_polls(readings)
    assert set(np.diff([reading.number for reading in readings])) == {1}
    for reading in readings[1:]:
        assert reading.time_ns / 1e9 == pytest.approx(reading.number / rate_hz + POLL_S, abs=1e-6)


@pytest.mark.parametrize("late_s", [0.11, 0.2, 0.35, 0.49, 0.51, 0.62, 1.01, 2.03])
def test_a_late_reply_is_a_hole_and_never_the_next_polls(plug, late_s):
    bench, reader = polled(plug)
    readings = bench.read(reader, 1.95)
    bench.device.reply_s = late_s
    readings += bench.read(reader, 0.1)
    bench.device.reply_s = 0.005
    readings += bench.read(reader, 4)
    assert_timed_at_their_polls(readings)
    numbers = [reading.number for reading in readings]
    assert (19 in numbers, 20 in numbers, numbers[-1]) == (True, False, 60)
    assert reader.last_discard


@pytest.mark.parametrize("fault", ["send_garbage", "cut_next_line"])
def test_a_damaged_reply_is_a_hole(plug, fault):
    bench, reader = polled(plug)
    bench.read(reader, 1.95)
    getattr(bench.device, fault)()
    readings = bench.read(reader, 2)
    assert_timed_at_their_polls(readings)
    # Half a second for the reply, one poll to test for life, and half a second of quiet.
    assert [reading.number for reading in readings] == list(range(30, 40))


def test_beats_that_pass_while_nobody_reads_are_holes_and_no_fault(plug):
    bench, reader = polled(plug)
    assert bench.read(reader, 1.95)[-1].number == 19
    bench.clock.sleep(60.02)
    assert [reading.number for reading in bench.read(reader, 0.2)] == [620, 621]


def test_an_echo_and_a_prompt_do_no_harm(plug):
    bench, reader = polled(plug, line_format="?\r\n{:.4f}\r\nOK\r\n> ")
    bench.read(reader, 0.95)
    readings = bench.read(reader, 1)
    assert_timed_at_their_polls(readings)
    assert len(readings) == 10


def test_the_zero_command_takes_a_polls_place(plug):
    bench, reader = polled(plug)
    bench.read(reader, 1.95)
    reader.zero()
    readings = bench.read(reader, 1)
    assert [reading.value for reading in readings] == pytest.approx([0.5, 0.6, 0.7, 0.8, 0.9])


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"reply_s": 0.15}, "over a period; is rate_hz too high"),
        ({"poll_command": None}, "answers no poll"),
        ({"poll_command": "R"}, "no reading for 8 s; .*poll_command"),
    ],
)
def test_a_device_that_cannot_be_polled_so_says_why(plug, options, complaint):
    bench, reader = polled(plug, **options)
    with pytest.raises(DeviceError, match=complaint):
        bench.read(reader, 10)
