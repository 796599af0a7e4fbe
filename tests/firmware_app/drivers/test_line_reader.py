import os
import tty
from contextlib import ExitStack, suppress

import pytest

from firmware_app.drivers.hardware import LinuxHardware
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.drivers.source import DeviceError


class Device:
    """The far end of a real pseudo-terminal."""

    def __init__(self, cleanup):
        self.own_end, far_end = os.openpty()
        tty.setraw(far_end)
        self.port = os.ttyname(far_end)
        self._cleanup = cleanup
        cleanup.callback(os.close, far_end)
        cleanup.callback(self.unplug)

    def open(self, **settings):
        settings = {"port": self.port, "rate_hz": 10, "resolution": 0.001} | settings
        self.reader = LineReaderSettings(**settings).open(LinuxHardware())
        self._cleanup.callback(self.reader.close)

    def send(self, data):
        os.write(self.own_end, data)
        readings = self.reader.read(5)
        while more := self.reader.read(0.02):
            readings += more
        return readings

    def values(self, data):
        return [reading.value for reading in self.send(data)]

    def unplug(self):
        own_end, self.own_end = self.own_end, -1
        with suppress(OSError):
            os.close(own_end)


@pytest.fixture
def device():
    with ExitStack() as cleanup:
        yield Device(cleanup)


def test_the_first_line_may_be_half_and_is_dropped(device):
    device.open()
    assert device.values(b"3.4\r\n123.5\r\n-1e-2\r\n") == [123.5, -0.01]


def test_a_line_may_come_in_pieces(device):
    device.open()
    assert device.values(b"\n12") == []
    assert device.values(b"3.5\n4") == [123.5]


@pytest.mark.parametrize("junk", [b"nan", b"inf", b"1e300", b"1_0", b"1.2.3", b"1,5", b"1\xff2"])
def test_garbage_is_never_a_reading(device, junk):
    device.open()
    assert device.values(b"\n1\n" + junk + b"\n2\n") == [1, 2]
    assert "no usable number" in device.reader.last_discard


def test_an_endless_line_is_dropped_with_its_end(device):
    device.open()
    for _ in range(5):
        assert device.values(b"0" * 1000) == []
    assert "no terminator" in device.reader.last_discard
    assert device.values(b"7\n8\n") == [8]


def test_pattern_terminator_and_start_command(device):
    device.open(terminator="\r", pattern=r"^SIG:[^,]*,([^,]*),", start_command="SIG_START\r")
    assert os.read(device.own_end, 99) == b"SIG_START\r"
    assert device.values(b"\rSIG:1,20,0\rAZ:5\rSIG:3,40,0\r") == [20, 40]


def test_readings_at_the_devices_limits_are_clipped(device):
    device.open(clips_at=(0, 1023))
    assert [r.clipped for r in device.send(b"\n0\n5\n1023\n")] == [True, False, True]


def test_an_unplugged_port_is_a_fault(device):
    device.open()
    device.unplug()
    with pytest.raises(DeviceError, match="unplugged"):
        device.reader.read(5)


def test_a_missing_wrong_or_busy_port_is_named(device, tmp_path):
    with pytest.raises(DeviceError, match="ttyNone: No such file"):
        device.open(port=str(tmp_path / "ttyNone"))
    (tmp_path / "file").touch()
    with pytest.raises(DeviceError, match="no serial port"):
        device.open(port=str(tmp_path / "file"))
    device.open()
    with pytest.raises(DeviceError, match="busy"):
        device.open()
