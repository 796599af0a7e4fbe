"""The simulated converters, wired to their drivers."""

from functools import partial

from firmware_app.drivers.ads1220 import Ads1220Settings
from firmware_app.drivers.ads1256 import Ads1256Settings
from firmware_app.drivers.ads1263 import Ads1263Settings
from hw_sim.ads1220 import Ads1220
from hw_sim.ads1256 import Ads1256
from hw_sim.ads1263 import Ads1263
from hw_sim.clock import SteppedClock
from hw_sim.gpio import Gpiod
from hw_sim.spi import Spidev

from driver_rig import Rig

CONVERTERS = {
    "ads1263": (Ads1263, Ads1263Settings),
    "ads1256": (Ads1256, Ads1256Settings),
    "ads1220": (Ads1220, Ads1220Settings),
}


class Board:
    """One chip on the default pins. An input is a signal, or steady volts."""

    def __init__(self, chip, inputs=None, clock=None, **options):
        self.clock = clock or SteppedClock(1e9)
        signals = {
            pin: signal if callable(signal) else lambda _, volts=signal: volts
            for pin, signal in (inputs or {0: 1.0}).items()
        }
        self.chip = chip(self.clock, signals, **options)
        self.spi, self.gpio = Spidev(self.chip), Gpiod(self.clock, self.chip)

    def spidev(self):
        return self.spi

    def gpiod(self):
        return self.gpio


class ChipPins(Board):
    """The chip spoken to in raw bytes, with no driver."""

    def __init__(self, chip, inputs=None, **options):
        super().__init__(chip, inputs, **options)
        self.edges = []
        self.chip.on_data_ready = self.edges.extend
        self.bus = self.spi.SpiDev()
        self.bus.open(0, 0)
        self.bus.mode, self.bus.max_speed_hz = 1, 1_000_000

    def send(self, *parts, pause_us=10):
        """Each part is one transfer, in hex. Returns the bytes that answered the last."""
        self.chip.set_chip_select(high=False)
        for part in parts:
            reply = self.bus.xfer2(list(bytes.fromhex(part)), 0, pause_us)
        self.chip.set_chip_select(high=True)
        return bytes(reply).hex(" ")

    def await_edge(self):
        """Returns the seconds that it took."""
        began_ns = self.clock.now_ns()
        self.clock.sleep_until(self.chip.next_edge_ns())
        self.chip.next_edge_ns()
        return (self.clock.now_ns() - began_ns) / 1e9


def take(source, count):
    readings = []
    for _ in range(count + 50):
        readings += source.read(0.25)
        if len(readings) == count:
            return readings
    raise AssertionError(source.last_discard)


def _rig(name, clock, signals, oscillator_error):
    chip_type, settings_type = CONVERTERS[name]
    board = Board(chip_type, dict(enumerate(signals)), clock, oscillator_error=oscillator_error)
    chip = board.chip

    def mend():
        chip.data_ready_stuck = False
        chip.brown_out()

    has_checksum = chip_type is Ads1263
    return Rig(
        board,
        [settings_type(positive_input=pin) for pin in range(len(signals))],
        garble=partial(setattr, chip, "frames_to_corrupt", 2) if has_checksum else chip.brown_out,
        fail=partial(setattr, chip, "data_ready_stuck", True),
        mend=mend,
    )


RIGS = {
    f"{name}x{channels}": (partial(_rig, name), channels)
    for name in CONVERTERS
    for channels in (1, 3)
}
