"""A detector that streams one line of text for each reading, at a steady rate."""

import errno
import os
import re
import termios
from contextlib import suppress
from typing import Annotated, Literal

import serial
from msgspec import Meta

from core_ext.settings_file import Name, Number, Positive
from firmware_app.drivers.hardware import Hardware
from firmware_app.drivers.source import DeviceError, Reading, SourceSettings

MAX_LINE_BYTES = 4096
# Stored points are whole steps, which must stay exact in a 64-bit float.
_MAX_STEPS = 2**50
# A hang-up may raise termios.error, which is no OSError.
_PORT_ERRORS = (OSError, termios.error)
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ADVICE = {
    errno.ENOENT: "check the cable, and the names in /dev/serial/by-id",
    errno.EACCES: "add this user to the group dialout",
}


class LineReaderSettings(SourceSettings, frozen=True, kw_only=True, tag="lines"):
    """Readings are the numbers that the device prints."""

    port: Name
    rate_hz: Annotated[float, Meta(ge=0.01, le=1000)]
    # The smallest change that the device can print.
    resolution: Positive
    baud: Annotated[int, Meta(gt=0, le=12_000_000)] = 9600
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    terminator: Annotated[str, Meta(min_length=1, max_length=8)] = "\n"
    # Its one group is the number. The default takes the whole line.
    pattern: str = "^(.*)$"
    start_command: Annotated[str, Meta(max_length=200)] = ""
    clips_at: tuple[Number, Number] | None = None

    def __post_init__(self) -> None:
        try:
            groups = re.compile(self.pattern).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"pattern: not a regular expression: {error}") from None
        if groups != 1:
            raise ValueError(f"pattern: needs one (group) round the number, but has {groups}")
        if self.clips_at and self.clips_at[0] >= self.clips_at[1]:
            raise ValueError("clips_at: must be [lowest, highest]")

    @property
    def device(self) -> str:
        return self.port

    @property
    def step(self) -> float:
        # A mean of several readings is finer than one.
        return self.resolution / 16

    def open(self, hardware: Hardware) -> "LineReader":
        return LineReader(self, hardware)


class LineReader:
    def __init__(self, settings: LineReaderSettings, hardware: Hardware) -> None:
        self.last_discard: str | None = None
        self._settings = settings
        self._clock = hardware.clock
        self._pattern = re.compile(settings.pattern)
        self._terminator = settings.terminator.encode()
        self._unfinished = b""
        # The port may open in mid-line, and the end of 123.4 would pass for a reading.
        self._in_step = False
        self._port = serial.Serial(timeout=0, write_timeout=1, exclusive=True)
        try:
            self._port.port = hardware.serial_path(settings.port)
            self._port.baudrate = settings.baud
            self._port.bytesize = settings.data_bits
            self._port.parity = settings.parity[0].upper()
            self._port.stopbits = settings.stop_bits
            self._port.open()
            if settings.start_command:
                self._port.write(settings.start_command.encode())
        except (OSError, termios.error, ValueError) as error:
            self.close()
            raise DeviceError(f"cannot open {settings.port}: {_cause(error)}") from None

    def read(self, timeout_s: float) -> list[Reading]:
        try:
            if not self._clock.wait_readable(self._port.fileno(), timeout_s):
                return []
            data = self._port.read(65536)
        except _PORT_ERRORS:
            raise DeviceError(
                f"{self._settings.port}: the port has gone; is it unplugged?"
            ) from None
        arrived_ns = self._clock.now_ns()
        *lines, self._unfinished = (self._unfinished + data).split(self._terminator)
        if lines and not self._in_step:
            del lines[0]
            self._in_step = True
        if len(self._unfinished) > MAX_LINE_BYTES:
            self._unfinished, self._in_step = b"", False
            self.last_discard = (
                f"no terminator in {MAX_LINE_BYTES} bytes; check baud and terminator"
            )
        limits = self._settings.clips_at
        return [
            Reading(
                arrived_ns, value, None, limits is not None and not limits[0] < value < limits[1]
            )
            for line in lines
            if (value := self._value(line)) is not None
        ]

    def _value(self, line: bytes) -> float | None:
        text = line.decode("ascii", errors="replace").strip()
        found = self._pattern.search(text) if len(line) <= MAX_LINE_BYTES else None
        if found and _NUMBER.fullmatch(number := (found[1] or "").strip()):
            value = float(number)
            if abs(value) < _MAX_STEPS * self._settings.step:
                return value
        if text:
            self.last_discard = f"no usable number in the line {text[:40]!r}"
        return None

    def close(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._port.close()


def _cause(error: Exception) -> str:
    number = error.errno if isinstance(error, OSError) else None
    if number in (errno.EAGAIN, errno.EBUSY):
        return "it is busy; another program is using it"
    if number is None:
        return f"it is no serial port, or refuses these settings ({error})"
    return "; ".join(filter(None, [os.strerror(number), _ADVICE.get(number)]))
