"""The simulated bench with one fault, 24 s into a run: on the front of the second peak."""

import threading

from hw_sim.bench import Bench


class FaultyBench(Bench):
    def __init__(self, fault, speed, epoch_ns):
        super().__init__(speed, epoch_ns)
        self._fault = fault

    def start_run(self):
        zero_ns = super().start_run()
        armed = threading.Event()
        threading.Thread(target=self._strike, args=[zero_ns, armed], daemon=True).start()
        armed.wait()
        return zero_ns

    def _strike(self, zero_ns, armed):
        with self.clock.attending():
            armed.set()
            self.clock.sleep_until(zero_ns + 24 * 10**9)
            if self._fault == "brown-out":
                self.converter.brown_out()
            elif self._fault == "unplug":
                self.serial_detector.unplug()
            else:
                self.converter.frames_to_corrupt = self._fault
