"""The sampler process: it reads, stamps and switches, and waits for neither the box nor a disk.

Each device has a thread, so that one's fault never delays another.
"""

import os
import signal
import sys
import threading
import time
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection

from core_ext.run import RunState
from firmware_app.sampler.attendants import watch_inputs
from firmware_app.sampler.conductor import Conductor
from firmware_app.sampler.mailbox import drained
from firmware_app.sampler.messages import (
    Assignment,
    Ending,
    Envelope,
    Halt,
    InstrumentReport,
    Permit,
    Report,
)
from firmware_app.sampler.reader import Reader

SEND_INTERVAL_S = 0.05
# For valves to reach their safe positions, and devices to be told that we are going.
FAREWELL_S = 6.0
# Under the kernel's interrupt threads, which have 50.
_REAL_TIME_PRIORITY = 10


class _Sampler:
    def __init__(self, connection: Connection, assignment: Assignment) -> None:
        self._connection = connection
        self._hardware = hardware = assignment.make_hardware()
        config = assignment.config
        self._readers = {name: Reader(each, hardware) for name, each in config.devices.items()}
        self._work: list[Callable[[], None]] = []
        self._conductors: list[Conductor] = []
        # For each instrument's channels: the reader, and which of its channels.
        self._taps: list[list[tuple[Reader, int]]] = []
        seen: Counter[str] = Counter()
        for number, instrument in enumerate(config.all_instruments):
            self._taps.append([])
            zeroing = {}
            for channel in instrument.channels:
                reader = self._readers[device := channel.source.device]
                self._taps[-1].append((reader, seen[device]))
                seen[device] += 1
                zeroing[channel.name] = reader.zero
            conductor = Conductor(number, assignment, hardware, zeroing)
            self._conductors.append(conductor)
            self._work += [conductor.run, *(valve.run for valve in conductor.board.valves.values())]
            if instrument.contacts.inputs:
                tell = conductor.mailbox.post
                self._work.append(partial(watch_inputs, instrument.contacts, hardware, tell))

    def run(self) -> None:
        reading = [self._attend(reader.run) for reader in self._readers.values()]
        for work in self._work:
            self._attend(work)
        # Its own thread, so that orders are obeyed even while the box takes no reports.
        listening = threading.Thread(target=self._pass_orders_on, daemon=True)
        listening.start()
        with suppress(OSError):
            while listening.is_alive():
                listening.join(SEND_INTERVAL_S)
                self._connection.send(self._report())
        listening.join()
        self._leave(reading)

    def _attend(self, work: Callable[[], None]) -> threading.Thread:
        def attending() -> None:
            with self._hardware.clock.attending():
                work()

        thread = threading.Thread(target=attending, daemon=True)
        thread.start()
        return thread

    def _report(self) -> Report:
        now_ns = self._hardware.clock.now_ns()
        # Events are taken last, so that none is sent after the readings that follow it.
        readings = [[reader.report(channel) for reader, channel in taps] for taps in self._taps]
        events = [drained(conductor.events) for conductor in self._conductors]
        return Report(now_ns, list(map(InstrumentReport, readings, events)))

    def _pass_orders_on(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                envelope: Envelope = self._connection.recv()
                self._conductors[envelope.instrument].mailbox.post(envelope)

    def _leave(self, reading: list[threading.Thread]) -> None:
        """The box has closed or died."""
        deadline = time.monotonic() + FAREWELL_S
        for number, conductor in enumerate(self._conductors):
            for order in (Permit(refusal="the box has gone"), Halt(Ending(RunState.INTERRUPTED))):
                conductor.mailbox.post(Envelope(number, order))
        for reader in self._readers.values():
            reader.stop()
        time.sleep(SEND_INTERVAL_S)
        for conductor in self._conductors:
            conductor.at_rest.wait(max(0.0, deadline - time.monotonic()))
        for thread in reading:
            thread.join(min(0.5, max(0.0, deadline - time.monotonic())))


def _crash(failure: threading.ExceptHookArgs) -> None:
    """A fresh sampler makes the outputs safe; one with a dead thread would only seem to work."""
    traceback.print_exception(failure.exc_value)
    os._exit(1)


def _hurry() -> None:
    """Threads inherit this. Without the right to it, the sampler merely competes with the rest."""
    with suppress(OSError):
        os.nice(-10)
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(_REAL_TIME_PRIORITY))


def main() -> None:
    """Serve the connection whose descriptor is the argument, until the box closes it or dies."""
    # A stop signal reaches the whole group, and the box needs the last readings to seal its run.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # A reader that wakes should not wait the usual 5 ms for another thread to yield.
    sys.setswitchinterval(0.0005)
    threading.excepthook = _crash
    connection = Connection(int(sys.argv[1]))
    with suppress(EOFError, ConnectionError):
        assignment: Assignment = connection.recv()
        if assignment.urgent:
            _hurry()
        _Sampler(connection, assignment).run()
    os._exit(0)
