"""The box's end of the sampler process."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from firmware_app.sampler.messages import Assignment, Envelope, Report
from firmware_app.sampler.process import FAREWELL_S

_LAUNCH = "from firmware_app.sampler.process import main; main()"
_RESTART_AFTER_S = 1.0
_LAUNCH_PATIENCE_S = 60.0
HUNG_AFTER_S = 5.0


def _spawn(far_end: Connection) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _LAUNCH, str(far_end.fileno())],
        stdin=subprocess.DEVNULL,
        pass_fds=[far_end.fileno()],
        # The sampler does no algebra, and each idle thread of NumPy's would cost memory.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    )


class SamplerLink:
    """`receive` is for one thread, and the rest for one at a time."""

    def __init__(self, assignment: Assignment) -> None:
        self.restarts = 0
        self._launch(assignment)

    def restart(self, assignment: Assignment) -> None:
        self.close()
        self._launch(assignment)
        self.restarts += 1

    def _launch(self, assignment: Assignment) -> None:
        # True once it has died, or has hung and been killed, and it is time for another.
        self.is_gone = False
        self._launched_at = time.monotonic()
        self._patience_s = _LAUNCH_PATIENCE_S
        self._connection, far_end = Pipe()
        with far_end:
            self._process = _spawn(far_end)
        with suppress(OSError):
            self._connection.send(assignment)

    @property
    def pid(self) -> int:
        return self._process.pid

    def receive(self, timeout_s: float) -> Report | None:
        """The next report, or None if none came in time."""
        try:
            if not self._connection.poll(timeout_s):
                # Summed waits, not the clock: a pause of the whole machine is no hang.
                self._patience_s -= timeout_s
                if self._patience_s < 0:
                    self._process.kill()
                return None
            report: Report = self._connection.recv()
            self._patience_s = HUNG_AFTER_S
        except (EOFError, OSError):
            self.is_gone = time.monotonic() - self._launched_at >= _RESTART_AFTER_S
            if not self.is_gone:
                time.sleep(timeout_s)
            return None
        return report

    def send(self, envelope: Envelope) -> None:
        """It is lost if the sampler has died."""
        with suppress(OSError):
            self._connection.send(envelope)

    def close(self) -> None:
        self._connection.close()
        try:
            self._process.wait(FAREWELL_S + 1)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
