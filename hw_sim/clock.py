"""Time for the simulated bench: the machine's own, or one that waits for its users."""

import select
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from operator import itemgetter

_SECOND_NS = 1_000_000_000
# After a stall, no more real time than this is made up by running above the set speed.
_CATCH_UP_NS = 50_000_000
# Input from a thread that does not attend is noticed after no more simulated time than this.
_LONGEST_QUIET_NS = 100_000_000


class FreeClock:
    """Real time. Devices run on whether or not anybody reads them."""

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(0.0, seconds))

    def sleep_until(self, time_ns: int) -> None:
        self.sleep((time_ns - self.now_ns()) / _SECOND_NS)

    def idle_until(self, time_ns: int) -> None:
        """Sleep, for a thread that has written to no descriptor since it last waited."""
        self.sleep_until(time_ns)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        return bool(select.select([descriptor], [], [], timeout_s)[0])

    def wait_for_any(self, descriptors: Sequence[int], until_ns: int | None) -> Sequence[int]:
        """Those that are readable, or none at `until_ns`. With None there is no limit."""
        timeout_s = None if until_ns is None else max(0, until_ns - self.now_ns()) / _SECOND_NS
        return select.select(descriptors, [], [], timeout_s)[0]

    def attending(self) -> AbstractContextManager[None]:
        return nullcontext()


@dataclass(eq=False, slots=True)
class _Sleeper:
    until_ns: int | None
    descriptors: Sequence[int]
    alarm: threading.Lock
    readable: Sequence[int] = ()


class SteppedClock(FreeClock):
    """Time that moves only while every attending thread waits, and no faster than `speed`.

    A slow machine therefore makes the simulation slower, and never loses a reading.
    """

    def __init__(self, speed: float, start_ns: int = 0) -> None:
        self._speed = speed
        self._now_ns = start_ns
        self._paced = (start_ns, time.monotonic_ns())
        self._lock = threading.Lock()
        self._awake = 0
        self._sleepers: list[_Sleeper] = []
        self._attendants: set[int] = set()
        # Until then no sleeper is due, and none had input when they were last asked.
        self._quiet_until_ns = 0

    def now_ns(self) -> int:
        return self._now_ns

    def sleep(self, seconds: float) -> None:
        self.sleep_until(self._now_ns + round(seconds * _SECOND_NS))

    def sleep_until(self, time_ns: int) -> None:
        self.wait_for_any((), time_ns)

    def idle_until(self, time_ns: int) -> None:
        """Most waits are a converter's for its next edge, with nothing else due before it."""
        with self._lock:
            is_alone = self._awake == 1 and threading.get_ident() in self._attendants
            if skips := is_alone and time_ns < self._quiet_until_ns:
                self._now_ns = max(self._now_ns, time_ns)
        if skips:
            self._keep_pace()
        else:
            self.sleep_until(time_ns)

    def wait_readable(self, descriptor: int, timeout_s: float) -> bool:
        self.wait_for_any((descriptor,), self._now_ns + round(timeout_s * _SECOND_NS))
        return super().wait_readable(descriptor, 0)

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Hold time still, except while this thread waits on the clock."""
        with self._lock:
            self._attendants.add(threading.get_ident())
            self._awake += 1
        try:
            yield
        finally:
            with self._lock:
                self._attendants.remove(threading.get_ident())
                self._step_aside()

    def wait_for_any(self, descriptors: Sequence[int], until_ns: int | None) -> Sequence[int]:
        if threading.get_ident() not in self._attendants:
            with self.attending():
                return self.wait_for_any(descriptors, until_ns)
        sleeper = _Sleeper(until_ns, descriptors, threading.Lock())
        sleeper.alarm.acquire()
        with self._lock:
            self._sleepers.append(sleeper)
            self._step_aside()
        sleeper.alarm.acquire()
        self._keep_pace()
        return sleeper.readable

    def _step_aside(self) -> None:
        """The last thread to stop wakes the next: one with input, or else the earliest."""
        self._awake -= 1
        self._quiet_until_ns = 0
        if self._awake:
            return
        readers = {each: s for s in self._sleepers for each in s.descriptors}
        # A pty delivers a moment after the write. Linux's select finishes that delivery before it
        # answers no, so time never passes a byte in flight. epoll would not.
        if readers and (ready := select.select(readers, [], [], 0)[0]):
            sleeper = readers[ready[0]]
            sleeper.readable = [each for each in ready if readers[each] is sleeper]
        elif timed := [(s.until_ns, s) for s in self._sleepers if s.until_ns is not None]:
            until_ns, sleeper = min(timed, key=itemgetter(0))
            self._now_ns = max(self._now_ns, until_ns)
            others_ns = [at for at, other in timed if other is not sleeper]
            self._quiet_until_ns = min([self._now_ns + _LONGEST_QUIET_NS, *others_ns])
        else:
            return
        self._sleepers.remove(sleeper)
        self._awake += 1
        sleeper.alarm.release()

    def _keep_pace(self) -> None:
        simulated_ns, real_ns = self._paced
        now_ns = time.monotonic_ns()
        ahead_ns = real_ns + (self._now_ns - simulated_ns) / self._speed - now_ns
        if ahead_ns > 1e6:
            time.sleep(ahead_ns / _SECOND_NS)
        elif ahead_ns < -_CATCH_UP_NS:
            self._paced = (self._now_ns, now_ns)
