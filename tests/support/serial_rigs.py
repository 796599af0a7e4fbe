"""Simulated serial devices, wired to the drivers."""

from contextlib import ExitStack, closing

import msgspec
import numpy as np
import pytest

from firmware_app import startup
from firmware_app.drivers.line_reader import LineReaderSettings
from firmware_app.drivers.multimeter import MultimeterSettings
from hw_sim.clock import SteppedClock
from hw_sim.diode_array import DiodeArray
from hw_sim.mikron import Mikron
from hw_sim.multimeter import Multimeter
from hw_sim.serial_detector import SerialDetector

from driver_rig import Rig

PORT = "the-port"


class SerialHardware:
    """One simulated device, whatever the port is called."""

    def __init__(self, clock, device, cleanup=None):
        self.clock = clock
        self.device = device
        self._cleanup = cleanup

    def serial_path(self, port):
        return self.device.path

    def open(self, settings, *others):
        opened = settings.open(self, others) if others else settings.open(self)
        return self._cleanup.enter_context(closing(opened))

    def read(self, source, duration_s):
        end_ns, readings = self.clock.now_ns() + round(duration_s * 1e9), []
        while (left_ns := end_ns - self.clock.now_ns()) > 0:
            readings += source.read(min(0.25, left_ns / 1e9))
        return readings


@pytest.fixture
def plug():
    """Makes a device on a stepped clock, and returns the hardware that has it."""
    clock = SteppedClock(1e9)
    with clock.attending(), ExitStack() as cleanup:

        def make(simulator, *arguments, **options):
            device = simulator(clock, *arguments, **options)
            cleanup.callback(device.unplug)
            return SerialHardware(clock, device, cleanup)

        yield make


def lines(preset=None, **given):
    table = {"port": PORT, "rate_hz": 10, "resolution": 0.0001}
    table |= LineReaderSettings.presets[preset] if preset else {}
    return msgspec.convert(table | given, LineReaderSettings)


def whole_array():
    """The settings that suit the simulated diode array."""
    (channel,) = startup.simulated_diode_array(1).config.instruments[0].channels
    return msgspec.structs.replace(channel.source, port=PORT)


def _rig(clock, device, settings, *, hangs_up):
    def garble():
        device.send_garbage()
        device.cut_next_line()

    def mend():
        device.mute = False
        device.power_cycle()
        device.plug_in()

    fail = device.unplug if hangs_up else lambda: setattr(device, "mute", True)
    return Rig(SerialHardware(clock, device), settings, garble, fail, mend, device.unplug)


def _streamed(clock, signals, error):
    device = SerialDetector(clock, signals, 20, oscillator_error=error, jitter_s=0.008)
    return _rig(clock, device, [lines(rate_hz=20)], hangs_up=True)


def _polled(clock, signals, error):
    device = SerialDetector(
        clock, signals, 10, line_format="A={:.4f} B={:.4f}\r\n", poll_command="?", baud=9600
    )
    patterns = (r"^A=(\S+) B=[-.\d]+$", r"^A=[-.\d]+ B=(\S+)$")
    settings = [lines(poll_command="?\n", pattern=pattern) for pattern in patterns]
    return _rig(clock, device, settings, hangs_up=False)


def _columns(clock, signals, error):
    line_format = "{ms},{:.4f},{:.4f},{:.4f}\r\n"
    device = SerialDetector(
        clock, signals, 20, oscillator_error=error, jitter_s=0.008, line_format=line_format
    )
    settings = [lines(rate_hz=20, columns=4, time_column=1, column=n) for n in (2, 3, 4)]
    return _rig(clock, device, settings, hangs_up=True)


def _spectra(clock, signals, error):
    device = DiodeArray(clock, lambda time_ns: np.full(256, signals[0](time_ns)), error)
    return _rig(clock, device, [whole_array()], hangs_up=True)


def _mikron(clock, signals, error):
    device = Mikron(clock, *signals, oscillator_error=error)
    settings = [lines("runge-mikron", column=n, resolution=0.01) for n in (1, 2)]
    return _rig(clock, device, settings, hangs_up=False)


def _multimeter(clock, signals, error):
    device = Multimeter(clock, *signals)
    return _rig(clock, device, [MultimeterSettings(port=PORT)], hangs_up=False)


RIGS = {
    "streamed lines": (_streamed, 1),
    "polled lines": (_polled, 2),
    "columns with device time": (_columns, 3),
    "spectra": (_spectra, 1),
    "runge-mikron": (_mikron, 2),
    "34401a": (_multimeter, 1),
}
