"""A chromatograph with two detectors: one wired to an ADS1263, one on a serial port."""

import time

from hw_sim.ads1263 import Ads1263
from hw_sim.chromatograph import Detector, Replay, standard_mixture
from hw_sim.clock import FreeClock, SteppedClock
from hw_sim.gpio import Gpiod
from hw_sim.serial_detector import SerialDetector
from hw_sim.spi import Spidev

SERIAL_PORT = "simulated-detector"
SERIAL_RATE_HZ = 10.0
ANALOG_AREAS_V_S = (0.6, 1.5, 0.9, 0.7, 0.25, 2.0)
SERIAL_AREAS_MAU_S = (90.0, 300.0, 450.0, 380.0, 700.0, 160.0)


class Bench:
    """`replay` takes the place of the analog detector, and is in volts.

    `epoch_ns` is when the simulation began by the machine's clock. A second bench with the same
    epoch starts no earlier than the first one had got, as real time would.
    """

    def __init__(self, speed: float, epoch_ns: int, replay: Replay | None = None) -> None:
        start_ns = round((time.monotonic_ns() - epoch_ns) * speed)
        self.clock = FreeClock() if speed == 1 else SteppedClock(speed, start_ns)
        analog = (
            Detector(replay)
            if replay
            else Detector(standard_mixture(ANALOG_AREAS_V_S), 0.02, drift=1e-3, noise=5e-5)
        )
        serial = Detector(standard_mixture(SERIAL_AREAS_MAU_S), 2.0, drift=0.3, noise=0.01)
        self._detectors = analog, serial
        self.converter = Ads1263(
            self.clock, {0: analog.output}, oscillator_error=0.012, noise_v=3e-7
        )
        self.serial_detector = SerialDetector(
            self.clock, serial.output, SERIAL_RATE_HZ, oscillator_error=-0.004, jitter_s=0.008
        )
        self._gpiod = Gpiod(self.clock, self.converter)

    def spidev(self) -> Spidev:
        return Spidev(self.converter)

    def gpiod(self) -> Gpiod:
        return self._gpiod

    def serial_path(self, port: str) -> str:
        return self.serial_detector.path if port == SERIAL_PORT else port

    def start_run(self) -> int:
        """Inject the sample, flushing out what is left of the last one."""
        now_ns = self.clock.now_ns()
        for detector in self._detectors:
            detector.injected_ns = now_ns
        return now_ns
