"""The simulated bench inside the sampler process, with things done to it and a diary of outputs."""

import json
import multiprocessing
import subprocess
import sys
import threading

from firmware_app.sampler import process
from hw_sim.autosampler import close_contact
from hw_sim.bench import Bench

_FORKS = multiprocessing.get_context("forkserver")
# A child runs the parent's script again, and that may be pytest's.
_FORKS.set_forkserver_preload([process.__name__, "hw_sim.bench", "pytest"])


class ScriptedBench(Bench):
    """`script` is pairs of seconds after the first injection and a statement to run then.

    A statement may use `bench`, `gc` (the first chromatograph), `wires` and `close(pin, s)`.
    `prelude` is run at once, and may use `gc`.
    """

    def __init__(
        self, script, diary, heeds_ready, inject_after_s, speed, epoch_ns, prelude="", **options
    ):
        super().__init__(speed, epoch_ns, **options)
        exec(prelude, {"gc": self.chromatographs[0]})
        self._script, self._zero_ns = script, None
        self._diary = diary.open("a", buffering=1)
        for number, gc in enumerate(self.chromatographs):
            gc.autosampler.heeds_ready = heeds_ready
            gc.inject = gc.autosampler._inject = self._noting_injections(number, gc.inject)
            gc.valve.moves = _Tap(
                lambda move, number=number: self._note(f"valve {number}", move[1])
            )
            for pin in (gc.cabling.ready_pin, gc.cabling.start_request_pin, *gc.cabling.relay_pins):
                self.gpiod().wires.listen(pin, lambda high, pin=pin: self._note(pin, high))

        if inject_after_s:
            threading.Thread(
                target=self._inject_unasked, args=[inject_after_s], daemon=True
            ).start()

    def _inject_unasked(self, after_s):
        with self.clock.attending():
            self.clock.sleep(after_s)
            self.chromatographs[0].autosampler.inject()

    def _note(self, what, value):
        time_s = None if self._zero_ns is None else (self.clock.now_ns() - self._zero_ns) / 1e9
        self._diary.write(json.dumps([what, time_s, value]) + "\n")

    def _noting_injections(self, number, inject):
        def noted():
            now_ns = inject()
            if self._zero_ns is None:
                self._zero_ns, playing = now_ns, threading.Event()
                threading.Thread(target=self._play, args=[playing], daemon=True).start()
                playing.wait()
            self._note(f"injection {number}", True)
            return now_ns

        return noted

    def _play(self, playing):
        wires = self.gpiod().wires
        names = {"bench": self, "gc": self.chromatographs[0], "wires": wires}
        names["close"] = lambda *arguments: close_contact(self.clock, wires, *arguments)
        with self.clock.attending():
            playing.set()
            for time_s, statement in self._script:
                self.clock.sleep_until(self._zero_ns + round(time_s * 1e9))
                exec(statement, names)


class _Tap:
    def __init__(self, append):
        self.append = append


def _serve(connection):
    sys.argv[1:] = [str(connection.fileno())]
    process.main()


class ForkedSampler:
    """Stands in for the sampler's `Popen`, and starts with its slow imports already done."""

    def __init__(self, far_end):
        self._process = _FORKS.Process(target=_serve, args=[far_end])
        self._process.start()
        self.pid, self.kill = self._process.pid, self._process.kill

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise subprocess.TimeoutExpired("sampler", timeout)
