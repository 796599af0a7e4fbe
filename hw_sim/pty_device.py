"""What the simulated serial devices share: a real pseudo-terminal, a wire and a plug."""

import heapq
import itertools
import os
import select
import termios
import threading
import tty
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from hw_sim.clock import FreeClock

_NO_SUCH_PORT = "/dev/pts/unplugged"
_NOISE = b"\xf8\x00\x9c#\xfe~"


class _Cable:
    def __init__(self) -> None:
        self.own_end, self.far_end = os.openpty()
        tty.setraw(self.far_end)
        os.set_blocking(self.own_end, False)
        self.path = os.ttyname(self.far_end)
        # Wakes the device's thread when another has changed its plans.
        self.bell = os.eventfd(0)

    def close(self) -> None:
        for descriptor in (self.own_end, self.far_end, self.bell):
            os.close(descriptor)


class PtyDevice:
    """A device with a thread of its own, which sleeps until a command comes or an action is due.

    With a `baud`, bytes take their time on the wire, and a port at another speed or with other stop
    bits is not understood and receives noise. Data bits, parity and the handshake lines are not
    modelled, since a pseudo-terminal has none. The public methods may be called from any thread.
    """

    def __init__(
        self, clock: FreeClock, command_end: bytes, baud: int | None, stop_bits: int = 1
    ) -> None:
        # The latest commands that the device has heard.
        self.commands: deque[str] = deque(maxlen=1000)
        # While set, nothing passes either way, as with a broken wire.
        self.mute = False
        self._clock = clock
        self._command_end = command_end
        self._baud = baud
        self._stop_bits = stop_bits
        self._lock = threading.RLock()
        self._cable: _Cable | None = None
        self._agenda: list[tuple[int, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._heard = b""
        self._heard_until_ns = self._sent_until_ns = 0
        self._damage: list[Callable[[bytes], bytes]] = []
        self.plug_in()

    @property
    def path(self) -> str:
        cable = self._cable
        return cable.path if cable else _NO_SUCH_PORT

    def plug_in(self) -> None:
        """Come back as after a power cycle, on a new pseudo-terminal."""
        with self._lock:
            if self._cable:
                return
            self.power_cycle()
            cable = self._cable = _Cable()
        running = threading.Event()
        threading.Thread(target=self._run, args=[cable, running], daemon=True).start()
        running.wait()

    def unplug(self) -> None:
        """Hang up, and end the device's thread."""
        with self._lock:
            if cable := self._cable:
                self._cable = None
                os.eventfd_write(cable.bell, 1)

    def power_cycle(self) -> None:
        """Restart while the port stays open, as behind a USB adapter."""
        with self._lock:
            self._agenda.clear()
            self._heard = b""
            self._heard_until_ns = self._sent_until_ns = 0
            self._power_on()
            if self._cable:
                os.eventfd_write(self._cable.bell, 1)

    def send_garbage(self) -> None:
        """Put noise into the middle of the next line."""
        self._damage.append(lambda line: line[: len(line) // 2] + _NOISE + line[len(line) // 2 :])

    def cut_next_line(self) -> None:
        """Lose the next line's second half, terminator and all, so that it joins the one after."""
        self._damage.append(lambda line: line[: len(line) // 2])

    def _power_on(self) -> None:
        """Take up the state that follows a power cycle."""

    def _obey(self, command: str) -> None:
        raise NotImplementedError

    def _at(self, time_ns: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._agenda, (round(time_ns), next(self._order), action))

    def _send(self, text: str, ready_ns: float) -> None:
        """The line arrives whole, when its last byte would."""
        self._sent_until_ns = max(round(ready_ns), self._sent_until_ns) + self._wire_ns(len(text))
        self._at(self._sent_until_ns, partial(self._deliver, text.encode()))

    def _deliver(self, line: bytes) -> None:
        if self._damage:
            line = self._damage.pop(0)(line)
        if not self._port_agrees():
            line = bytes(byte | 0x80 for byte in line)
        # With nobody reading, the line is lost, as it would be on a wire.
        with suppress(BlockingIOError):
            if self._cable and not self.mute:
                os.write(self._cable.own_end, line)

    def _reply_unread(self) -> bool:
        if self._clock.now_ns() < self._sent_until_ns:
            return True
        return bool(self._cable and select.select([self._cable.far_end], [], [], 0)[0])

    def _wire_ns(self, characters: int) -> int:
        return round(characters * (9 + self._stop_bits) * 1e9 / self._baud) if self._baud else 0

    def _port_agrees(self) -> bool:
        if not self._baud or not self._cable:
            return True
        _, _, flags, _, _, speed, _ = termios.tcgetattr(self._cable.far_end)
        stop_bits = 2 if flags & termios.CSTOPB else 1
        return (speed, stop_bits) == (getattr(termios, f"B{self._baud}"), self._stop_bits)

    def _hear(self, data: bytes) -> None:
        if self.mute or not self._port_agrees():
            return
        *commands, self._heard = (self._heard + data).split(self._command_end)
        for command in commands:
            begins_ns = max(self._heard_until_ns, self._clock.now_ns())
            self._heard_until_ns = begins_ns + self._wire_ns(len(command + self._command_end))
            self._at(self._heard_until_ns, partial(self._take, command.decode("latin-1").strip()))

    def _take(self, command: str) -> None:
        if command:
            self.commands.append(command)
            self._obey(command)

    def _run(self, cable: _Cable, running: threading.Event) -> None:
        watched = (cable.own_end, cable.bell)
        ready: Sequence[int] = ()
        with self._clock.attending():
            running.set()
            while True:
                with self._lock:
                    if self._cable is not cable:
                        break
                    if cable.bell in ready:
                        os.eventfd_read(cable.bell)
                    if cable.own_end in ready:
                        self._hear(os.read(cable.own_end, 4096))
                    while self._agenda and self._agenda[0][0] <= self._clock.now_ns():
                        heapq.heappop(self._agenda)[2]()
                    due_ns = self._agenda[0][0] if self._agenda else None
                ready = self._clock.wait_for_any(watched, due_ns)
            cable.close()
