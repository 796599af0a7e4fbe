"""A serial port that carries lines of text."""

import errno
import os
import termios
from contextlib import suppress
from typing import Annotated, Literal

import serial
from msgspec import Meta

from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError

Baud = Annotated[int, Meta(gt=0, le=12_000_000)]
Parity = Literal["none", "even", "odd"]

MAX_LINE_BYTES = 4096
# A hang-up may raise termios.error, which is no OSError.
_PORT_ERRORS = (OSError, termios.error)
_ADVICE = {
    errno.ENOENT: "check the cable, and the names in /dev/serial/by-id",
    errno.EACCES: "add this user to the group dialout",
}


class SerialPort:
    """Open for this user alone. It waits only through the clock, and every fault names the port."""

    def __init__(
        self,
        hardware: Hardware,
        name: str,
        terminator: str,
        baud: int,
        data_bits: int = 8,
        parity: Parity = "none",
        stop_bits: int = 1,
    ) -> None:
        # What has come since the last terminator.
        self.unfinished = b""
        self.name = name
        self.longest_line = MAX_LINE_BYTES
        self._clock = hardware.clock
        self._terminator = terminator.encode()
        self._character_ns = character_bits(data_bits, parity, stop_bits) * 1e9 / baud
        self._port = serial.Serial(timeout=0, exclusive=True)
        try:
            self._port.port = hardware.serial_path(name)
            self._port.baudrate = baud
            self._port.bytesize = data_bits
            self._port.parity = parity[0].upper()
            self._port.stopbits = stop_bits
            self._port.open()
            if parity != "none":
                _check_parity(self._port.fileno())
        except (*_PORT_ERRORS, ValueError) as error:
            self.close()
            raise DeviceError(f"cannot open {name}: {_cause(error)}") from None
        self._descriptor = self._port.fileno()

    def wire_ns(self, text: str) -> int:
        """How long this takes to send."""
        return round(len(text.encode()) * self._character_ns)

    def send(self, text: str) -> None:
        self._require_open()
        data = text.encode()
        try:
            sent = os.write(self._descriptor, data)
        except BlockingIOError:
            sent = 0
        except OSError:
            raise self._gone() from None
        if sent < len(data):
            raise DeviceError(f"{self.name}: the device takes no more commands; restart it")

    def lines(self, until_ns: int) -> list[bytes]:
        """Those that the next bytes to arrive complete, without their terminators.

        A line over `longest_line` may have lost its middle, but is still over that length.
        """
        self._require_open()
        try:
            timeout_s = max(0, until_ns - self._clock.now_ns()) / 1e9
            if not self._clock.wait_readable(self._descriptor, timeout_s):
                return []
            data = os.read(self._descriptor, 65536)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        if not data:
            raise self._gone()
        *lines, rest = (self.unfinished + data).split(self._terminator)
        # The end is kept, since it may hold part of a terminator.
        self.unfinished = rest[-2 * self.longest_line :]
        return lines

    def discard_input(self) -> None:
        self._require_open()
        self.unfinished = b""
        try:
            termios.tcflush(self._descriptor, termios.TCIFLUSH)
        except _PORT_ERRORS:
            raise self._gone() from None

    def close(self, farewell: str = "") -> None:
        """Send any `farewell` first. Safe to call twice, and on a port that has gone."""
        with suppress(DeviceError):
            if farewell:
                self.send(farewell)
        with suppress(*_PORT_ERRORS):
            self._port.close()

    def _require_open(self) -> None:
        # The descriptor's number may by now be another file's.
        if not self._port.is_open:
            raise DeviceError(f"{self.name}: the port has been closed")

    def _gone(self) -> DeviceError:
        return DeviceError(f"{self.name}: the port has gone; is it unplugged?")


def character_bits(data_bits: int, parity: Parity, stop_bits: int) -> int:
    """With the start bit."""
    return 1 + data_bits + (parity != "none") + stop_bits


def excerpt(line: bytes) -> str:
    """Enough of what a device sent to recognise it in a message."""
    return repr(line.strip()[:40])[1:]


def _check_parity(descriptor: int) -> None:
    """Have a damaged character delivered as a zero byte. pyserial lets it pass as it came."""
    flags = termios.tcgetattr(descriptor)
    flags[0] = flags[0] & ~termios.IGNPAR | termios.INPCK
    termios.tcsetattr(descriptor, termios.TCSANOW, flags)


def _cause(error: Exception) -> str:
    number = error.errno if isinstance(error, OSError) else None
    if number in (errno.EAGAIN, errno.EBUSY):
        return "it is busy; another program is using it"
    if number is None:
        return f"it is no serial port, or refuses these settings ({error})"
    return "; ".join(filter(None, [os.strerror(number), _ADVICE.get(number)]))
