"""A board with one simulated converter, which can be stopped and asked what it has done."""

import threading
import time
from pathlib import Path

from hw_sim.ads1263 import Ads1263
from hw_sim.bench import ANALOG_AREAS_V_S
from hw_sim.chromatograph import Detector, standard_mixture
from hw_sim.clock import FreeClock, SteppedClock
from hw_sim.gpio import Gpiod
from hw_sim.spi import Spidev

CYCLE_S = 120


def repeating(areas: tuple[float, ...], baseline: float, noise: float) -> Detector:
    """The standard mixture, injected every two minutes."""
    mixture = standard_mixture(areas)
    return Detector(lambda time_s: mixture(time_s % CYCLE_S), baseline, noise=noise, injected_ns=0)


class _CountedChip(Ads1263):
    tally: Path | None = None

    def exchange(self, sent: bytes, mode: int, speed_hz: int) -> bytes:
        """The edges stop right after a read, so that no conversion is left half accounted for."""
        reply = super().exchange(sent, mode, speed_hz)
        if self.tally:
            self.data_ready_stuck = True
            self.tally.write_text(str(self.conversions_made))
            self.tally = None
        return reply


class CountedBoard:
    """Once the file `tally` exists, the converter falls silent and writes its count there."""

    def __init__(self, speed: float, tally: Path | None) -> None:
        self.clock = FreeClock() if speed == 1 else SteppedClock(speed)
        self._detector = repeating(ANALOG_AREAS_V_S, 0.02, 5e-5)
        self._chip = _CountedChip(self.clock, {0: self._detector.output}, oscillator_error=0.012)
        self._gpiod = Gpiod(self.clock, self._chip)
        if tally:
            threading.Thread(target=self._await_request, args=[tally], daemon=True).start()

    def _await_request(self, tally: Path) -> None:
        while not tally.exists():
            time.sleep(0.5)
        self._chip.tally = tally

    def spidev(self) -> Spidev:
        return Spidev(self._chip)

    def gpiod(self) -> Gpiod:
        return self._gpiod

    def serial_path(self, port: str) -> str:
        return port

    def start_run(self, instrument: int) -> int:
        self._detector.injected_ns = now_ns = self.clock.now_ns()
        return now_ns
