"""A Runge mikron 31 photometer."""

from hw_sim.clock import FreeClock
from hw_sim.serial_detector import SerialDetector, Signal


class Mikron(SerialDetector):
    """Two absorbances in µAU, streamed from SIG_START until STOP.

    The real rate is unknown, as is whatever follows the colon in `AZ:` and `STOP:`. Not modelled:
    the queries, errors, the time that zeroing takes, and the baud rate, which USB ignores.
    """

    def __init__(
        self,
        clock: FreeClock,
        first: Signal,
        second: Signal,
        rate_hz: float = 10.0,
        *,
        oscillator_error: float = 0.0,
        jitter_s: float = 0.0,
    ) -> None:
        super().__init__(
            clock,
            [first, second],
            rate_hz,
            oscillator_error=oscillator_error,
            jitter_s=jitter_s,
            line_format="SIG:{:.2f},{:.2f},0,25.0,{ms}\r",
            start_command="SIG_START",
            stop_command="STOP",
            zero_command="AZ",
        )

    def _obey(self, command: str) -> None:
        super()._obey(command)
        if command in ("AZ", "STOP"):
            self._send(f"{command}:\r", self._clock.now_ns())
