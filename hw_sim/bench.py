"""One or two chromatographs, wired to a board that has one ADS1263."""

import random
import time
from dataclasses import dataclass
from operator import mul

from hw_sim.ads1263 import Ads1263
from hw_sim.autosampler import Autosampler
from hw_sim.chromatograph import Detector, Elution, Replay, standard_mixture
from hw_sim.clock import FreeClock, SteppedClock
from hw_sim.diode_array import DiodeArray, FlowCell, solutes
from hw_sim.gpio import Gpiod
from hw_sim.pty_device import PtyDevice
from hw_sim.serial_detector import SerialDetector
from hw_sim.spi import Spidev
from hw_sim.valve import Valve
from hw_sim.vials import RACK, shares

SERIAL_RATE_HZ = 10.0
ANALOG_AREAS_V_S = (0.6, 1.5, 0.9, 0.7, 0.25, 2.0)
SERIAL_AREAS_MAU_S = (90.0, 300.0, 450.0, 380.0, 700.0, 160.0)


@dataclass(frozen=True)
class Cabling:
    """Where a chromatograph is plugged in. Its contacts close to ground; the rest is true high."""

    analog_input: int
    detector_port: str
    valve_port: str
    start_pin: int
    stop_pin: int
    ready_pin: int
    start_request_pin: int
    relay_pins: tuple[int, int]

    @property
    def selector_port(self) -> str:
        return f"{self.valve_port}-selector"

    @property
    def diode_array_port(self) -> str:
        return f"{self.detector_port}-array"


CABLING = (
    Cabling(0, "simulated-detector", "simulated-valve", 6, 13, 20, 21, (5, 25)),
    Cabling(1, "simulated-detector-2", "simulated-valve-2", 19, 26, 12, 16, (24, 4)),
)


def analog_detector(elution: Elution, chance: random.Random) -> Detector:
    return Detector(elution, 0.02, drift=1e-3, noise=5e-5, chance=chance)


class Chromatograph:
    """Has an analog, a serial and a diode-array detector, a two-position valve and an autosampler.

    What is injected comes from the vial that a second valve, the selector, is at.
    """

    def __init__(
        self, gpiod: Gpiod, cabling: Cabling, replay: Replay | None, serial_error: float
    ) -> None:
        self._clock = clock = gpiod.clock
        self.cabling = cabling
        self.analog = (
            Detector(replay)
            if replay
            else analog_detector(standard_mixture(ANALOG_AREAS_V_S), random.Random(1))
        )
        self._uv = Detector(standard_mixture(SERIAL_AREAS_MAU_S), 2.0, drift=0.3, noise=0.01)
        self.serial_detector = SerialDetector(
            clock, self._uv.output, SERIAL_RATE_HZ, oscillator_error=serial_error, jitter_s=0.008
        )
        self.cell = FlowCell()
        # It is costly to simulate, so it is there only once its port has been asked for.
        self.diode_array: DiodeArray | None = None
        self._serial_error = serial_error
        self.valve, self.selector = Valve(clock), Valve(clock, len(RACK))
        self._is_replay = replay is not None
        # Each compound's sensitivity changes by this share with every injection.
        self.fading = [0.0] * len(ANALOG_AREAS_V_S)
        self.injections = 0
        # An autosampler's own list of vials. While it lasts, the selector does not count.
        self.tray: list[int] = []
        self.autosampler = Autosampler(
            clock,
            gpiod.wires,
            self.inject,
            ready_pin=cabling.ready_pin,
            start_pin=cabling.start_pin,
        )

    def connect_diode_array(self) -> DiodeArray:
        if self.diode_array is None:
            self.diode_array = DiodeArray(self._clock, self.cell.absorbance, self._serial_error)
        return self.diode_array

    def inject(self) -> int:
        """Flushes out what is left of the last sample. Returns the time."""
        sizes = shares(
            self.tray.pop(0) if self.tray else int(self.selector.position), len(self.fading)
        )
        sizes = [
            size * (1 - each) ** self.injections
            for size, each in zip(sizes, self.fading, strict=True)
        ]
        self.injections += 1
        uv_areas = list(map(mul, sizes, SERIAL_AREAS_MAU_S))
        self._uv.elution, self.cell.solutes = standard_mixture(uv_areas), solutes(uv_areas)
        if not self._is_replay:
            self.analog.elution = standard_mixture(list(map(mul, sizes, ANALOG_AREAS_V_S)))
        self.analog.injected_ns = self._uv.injected_ns = now_ns = self._clock.now_ns()
        self.cell.injected_ns = now_ns
        return now_ns


class Bench:
    """`replay` takes the place of the analog detectors, and is in volts.

    `epoch_ns` is when the simulation began by the machine's clock. A second bench with the same
    epoch starts no earlier than the first one had got, as real time would.
    """

    def __init__(
        self,
        speed: float,
        epoch_ns: int,
        replay: Replay | None = None,
        instruments: int = 1,
        oscillator_errors: tuple[float, float] = (0.012, -0.004),
    ) -> None:
        start_ns = round((time.monotonic_ns() - epoch_ns) * speed)
        self.clock = FreeClock() if speed == 1 else SteppedClock(speed, start_ns)
        self._gpiod = Gpiod(self.clock)
        converter_error, serial_error = oscillator_errors
        self.chromatographs = [
            Chromatograph(self._gpiod, cabling, replay, serial_error)
            for cabling in CABLING[:instruments]
        ]
        inputs = {each.cabling.analog_input: each.analog.output for each in self.chromatographs}
        self.converter = Ads1263(self.clock, inputs, converter_error, noise_v=3e-7)
        self._gpiod.attach(self.converter, chip_select=22, data_ready=17, reset=18)
        self._ports: dict[str, PtyDevice] = {}
        for each in self.chromatographs:
            self._ports[each.cabling.detector_port] = each.serial_detector
            self._ports[each.cabling.valve_port] = each.valve
            self._ports[each.cabling.selector_port] = each.selector

    def spidev(self) -> Spidev:
        return Spidev(self.converter)

    def gpiod(self) -> Gpiod:
        return self._gpiod

    def serial_path(self, port: str) -> str:
        for each in self.chromatographs:
            if port == each.cabling.diode_array_port:
                return each.connect_diode_array().path
        return self._ports[port].path if port in self._ports else port

    def start_run(self, instrument: int) -> int:
        """Whoever presses Start injects at the same moment."""
        return self.chromatographs[instrument].inject()
