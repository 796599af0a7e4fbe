import os
import re
import termios
import tty
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from firmware_app.config_file import load_config
from firmware_app.drivers import DeviceError
from firmware_app.drivers.hardware import LinuxHardware
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.drivers.multimeter import MultimeterSettings
from firmware_app.drivers.source import SelfZeroing
from firmware_app.drivers.vici import ViciSettings
from hw_sim.mikron import Mikron
from hw_sim.serial_detector import SerialDetector

from serial_rigs import PORT, lines
from serial_rigs import plug as plug


class Device:
    """The far end of a real pseudo-terminal, on the machine's own clock."""

    def __init__(self, cleanup):
        self.own_end, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        self._cleanup = cleanup
        cleanup.callback(os.close, self.far_end)
        cleanup.callback(os.close, self.own_end)

    def open(self, **settings):
        settings = lines(**{"port": os.ttyname(self.far_end)} | settings)
        self.reader = self._cleanup.enter_context(closing(settings.open(LinuxHardware())))

    def send(self, data):
        os.write(self.own_end, data)
        return self.reader.read(0.005) + self.reader.read(0.005)

    def values(self, data):
        return [reading.value for reading in self.send(data)]


@pytest.fixture
def device():
    with ExitStack() as cleanup:
        yield Device(cleanup)


def test_the_first_line_may_be_half_and_is_dropped(device):
    device.open()
    assert device.values(b"3.4\r\n123.5\r\n-1e-2\r\n") == [123.5, -0.01]


def test_a_line_and_its_terminator_may_come_in_pieces(device):
    device.open(terminator="\r\n")
    assert device.values(b"\r\n12") == device.values(b"3.5\r") == []
    assert device.values(b"\n4") == [123.5]


def test_an_endless_line_is_dropped_with_its_end(device):
    device.open()
    assert device.values(b"\n") == []
    for _ in range(4):
        assert device.values(b"0" * 3000) == []
    assert "no terminator" in device.reader.last_discard
    assert device.values(b"7\n8\n") == [8]


def test_pattern_terminator_and_start_command(device):
    device.open(terminator="\r", pattern=r"^SIG:[^,]*,([^,]*),", start_command="SIG_START\r")
    assert os.read(device.own_end, 99) == b"SIG_START\r"
    assert device.values(b"\rSIG:1,20,0\rAZ:5\rSIG:3,40,0\r") == [20, 40]


def test_readings_at_the_devices_limits_are_clipped(device):
    device.open(clips_at=(0, 1023))
    assert [r.clipped for r in device.send(b"\n0\n5\n1023\n")] == [True, False, True]


def test_parity_is_checked_as_well_as_sent(device):
    device.open(parity="odd", data_bits=7)
    assert termios.tcgetattr(device.far_end)[0] & termios.INPCK


def test_a_missing_wrong_or_busy_port_is_named(device, tmp_path):
    with pytest.raises(DeviceError, match="ttyNone: No such file"):
        device.open(port=str(tmp_path / "ttyNone"))
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match="no serial port"):
        device.open(port=str(tmp_path / "file"))
    device.open()
    with pytest.raises(DeviceError, match="busy"):
        device.open()


def test_a_device_that_takes_no_commands_is_a_fault_and_not_a_wait(device):
    device.open(zero_command="Z" * 200)
    with pytest.raises(DeviceError, match="takes no more commands"):
        [device.reader.zero() for _ in range(10_000)]


def test_the_mikron_is_started_zeroed_and_stopped(plug):
    bench = plug(Mikron, lambda _: 1500, lambda ns: ns / 1e9 + 20)
    first, second = lines("runge-mikron"), lines("runge-mikron", column=2)
    reader = bench.open(first, second)
    before = bench.read(reader, 1.05)
    assert [(r.channel, r.value, r.device_ns) for r in before[-2:]] == [
        (0, 1500, 1e9),
        (1, 21, 1e9),
    ]
    assert first.zeroes_itself
    assert isinstance(reader, SelfZeroing)
    reader.zero()
    assert [r.value for r in bench.read(reader, 0.2)] == [0, 0.05, 0, 0.15]
    reader.close()
    reader.close()
    bench.clock.sleep(1)
    assert list(bench.device.commands) == ["SIG_START", "AZ", "STOP"]


def test_a_device_that_has_forgotten_its_start_command_is_a_fault_until_reopened(plug):
    bench = plug(Mikron, lambda _: 1, lambda _: 2)
    reader = bench.open(lines("runge-mikron"))
    bench.read(reader, 1)
    bench.device.power_cycle()
    assert bench.read(reader, 3) == []
    with pytest.raises(DeviceError, match=f"{PORT}: no reading for 4 s; check the device's power"):
        bench.read(reader, 1)
    reader.close()
    assert bench.read(bench.open(lines("runge-mikron")), 1)


def test_a_board_that_restarts_on_opening_is_given_time_before_its_commands(plug):
    commands = {"start_command": "go", "zero_command": "z"}
    bench = plug(SerialDetector, lambda _: 3, 10, boot_s=2, **commands)
    reader = bench.open(lines("arduino", **{key: f"{text}\n" for key, text in commands.items()}))
    reader.zero()
    assert bench.read(reader, 2.45) == []
    assert [reading.value for reading in bench.read(reader, 1)] == [0] * 8


@pytest.mark.parametrize(("rate_hz", "boot_s"), [(0.01, 0), (10, 15)])
def test_a_slow_rate_or_a_slow_start_is_no_fault(plug, rate_hz, boot_s):
    bench = plug(SerialDetector, lambda _: 3, rate_hz, boot_s=boot_s)
    assert len(bench.read(bench.open(lines(rate_hz=rate_hz)), boot_s + 3.5 / rate_hz)) == 2


def test_a_device_that_pauses_may_be_allowed_to(plug):
    bench = plug(SerialDetector, lambda _: 3, 10)
    reader = bench.open(lines(silence_s=60))
    bench.read(reader, 1.05)
    bench.device.mute = True
    assert bench.read(reader, 59) == []
    with pytest.raises(DeviceError, match="no reading for 60 s"):
        bench.read(reader, 2)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"baud": 19200}, r"no terminator after '\\xb3.*baud"),
        ({"columns": 2, "column": 1}, "1 columns, not 2, in the line '3.0000'"),
    ],
)
def test_a_stream_with_no_usable_line_says_what_came(plug, settings, complaint):
    bench = plug(SerialDetector, lambda _: 3, 10, baud=9600)
    with pytest.raises(DeviceError, match=complaint):
        bench.read(bench.open(lines(**settings)), 20)


@pytest.mark.parametrize(("counter", "unit", "pace"), [("ms", "us", "0.001"), ("us", "ms", "1e")])
def test_a_wrong_time_unit_is_a_fault(plug, counter, unit, pace):
    bench = plug(SerialDetector, lambda _: 3, 10, line_format=f"{{{counter}}},{{}}\n")
    reader = bench.open(lines(columns=2, column=2, time_column=1, time_unit=unit))
    with pytest.raises(DeviceError, match=f"run at {pace}.* check time_column and time_unit"):
        bench.read(reader, 10)


def test_a_counter_that_wraps_is_no_fault(plug):
    bench = plug(SerialDetector, lambda _: 3, 10, line_format="{us},{}\n", counter_s=4290)
    reader = bench.open(lines(columns=2, column=2, time_column=1, time_unit="us"))
    assert bench.read(reader, 20.05)[-1].device_ns == (4310 * 10**6 - 2**32) * 1000


def test_the_manual_names_every_setting_and_its_examples_load(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "serial.md").read_text()
    for record in (LineReaderSettings, MultimeterSettings, ViciSettings):
        assert [name for name in record.__struct_fields__ if f"`{name}`" not in page] == []
    examples = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    for text in examples:
        lead = examples[0] if text.startswith("[[valves]]") else ""
        (path := tmp_path / "box.toml").write_text(lead + text)
        assert load_config(path).channels
