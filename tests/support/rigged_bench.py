"""Any driver's rig as a whole box's hardware, with one Gaussian peak a channel."""

import math

from hw_sim.clock import SteppedClock

import converter_rigs
import serial_rigs

RIGS = converter_rigs.RIGS | serial_rigs.RIGS
SIGMA_S, HEIGHT = 2.0, 1.0
CENTRES_S = (52.0, 45.0, 38.0)


class RiggedBench:
    def __init__(self, name, oscillator_error, speed):
        make, channels = RIGS[name]
        self.clock, self._zero_ns = SteppedClock(speed), math.inf
        signals = [self._signal(centre_s) for centre_s in CENTRES_S[:channels]]
        self.rig = make(self.clock, signals, oscillator_error)

    def _signal(self, centre_s):
        def signal(time_ns):
            since_s = (time_ns - self._zero_ns) / 1e9 - centre_s
            return 0.1 + HEIGHT * math.exp(-0.5 * (since_s / SIGMA_S) ** 2)

        return signal

    def start_run(self, instrument):
        self._zero_ns = self.clock.now_ns()
        return self._zero_ns

    def __getattr__(self, name):
        return getattr(self.rig.hardware, name)
