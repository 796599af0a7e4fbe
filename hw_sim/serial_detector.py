"""A detector that prints one number a line, on a real pseudo-terminal."""

import os
import random
import threading
import tty
from collections.abc import Callable
from contextlib import suppress

from hw_sim.clock import FreeClock


class SerialDetector:
    """Each line is up to `jitter_s` late, as through a USB adapter. Baud rate is not modelled."""

    def __init__(
        self,
        clock: FreeClock,
        signal: Callable[[float], float],
        rate_hz: float,
        *,
        oscillator_error: float = 0.0,
        jitter_s: float = 0.0,
        line_format: str = "{:.4f}\r\n",
    ) -> None:
        self._clock = clock
        self._signal = signal
        self._period_ns = 1e9 / (rate_hz * (1 + oscillator_error))
        self._jitter_ns = jitter_s * 1e9
        self._line_format = line_format
        self._random = random.Random(232)
        self._own_end, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        os.set_blocking(self._own_end, False)
        self.path = os.ttyname(self._far_end)
        self._unplugged = threading.Event()
        talking = threading.Event()
        threading.Thread(target=self._talk, args=[talking], daemon=True).start()
        talking.wait()

    def unplug(self) -> None:
        """Hang up, at the time of the next line."""
        self._unplugged.set()

    def _talk(self, talking: threading.Event) -> None:
        with self._clock.attending():
            talking.set()
            sampled_ns = float(self._clock.now_ns())
            while not self._unplugged.is_set():
                sampled_ns += self._period_ns
                self._clock.sleep_until(round(sampled_ns + self._random.random() * self._jitter_ns))
                # With nobody reading, the line is lost, as it would be on a wire.
                with suppress(BlockingIOError):
                    line = self._line_format.format(self._signal(sampled_ns))
                    os.write(self._own_end, line.encode())
            os.close(self._own_end)
            os.close(self._far_end)
