"""An autosampler with a ready input and a start contact."""

import threading
from collections.abc import Callable

from hw_sim.clock import FreeClock
from hw_sim.wires import Wires

_CLOSED_S = 0.12
_BOUNCES, _BOUNCE_S = 3, 0.0004
_LOOK_EVERY_S = 0.5


def close_contact(clock: FreeClock, wires: Wires, pin: int, closed_s: float = _CLOSED_S) -> None:
    """Pull a pin to ground and let go again, bouncing both times as a relay does."""
    for settled, rest_s in ((False, closed_s), (None, 0)):
        other = None if settled is False else False
        for level in [settled, other] * _BOUNCES:
            wires.drive(pin, level)
            clock.sleep(_BOUNCE_S)
        wires.drive(pin, settled)
        clock.sleep(rest_s)


class Autosampler:
    """Draws a sample for `draw_s` once its ready input is high, and injects if it still is."""

    def __init__(
        self,
        clock: FreeClock,
        wires: Wires,
        inject: Callable[[], object],
        *,
        ready_pin: int,
        start_pin: int,
        draw_s: float = 3.0,
    ) -> None:
        self._clock, self._wires, self._inject = clock, wires, inject
        self._ready_pin, self._start_pin, self._draw_s = ready_pin, start_pin, draw_s
        # While False, it injects only when told to.
        self.heeds_ready = True
        threading.Thread(target=self._work, daemon=True).start()

    def inject(self) -> None:
        self._inject()
        close_contact(self._clock, self._wires, self._start_pin)

    def _is_invited(self) -> bool:
        return self.heeds_ready and self._wires.level(self._ready_pin) is True

    def _work(self) -> None:
        with self._clock.attending():
            while True:
                self._clock.sleep(_LOOK_EVERY_S)
                if self._is_invited():
                    self._clock.sleep(self._draw_s)
                    if self._is_invited():
                        self.inject()
