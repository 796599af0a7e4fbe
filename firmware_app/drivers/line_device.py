"""What the devices that print lines have in common, whatever a line holds."""

import re
from abc import ABC, abstractmethod
from typing import Annotated, Literal

from msgspec import Meta

from core_ext.settings_file import Name, Number, Positive
from firmware_app.drivers.serial_port import MAX_LINE_BYTES, Baud, Parity, excerpt
from firmware_app.drivers.source import Reading, SourceSettings

Column = Annotated[int, Meta(ge=1, le=256)]
_Command = Annotated[str, Meta(max_length=200)]

_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
_STAMP = re.compile(r"([-+]?[0-9]{1,19})(?:\.([0-9]{0,19}))?")
_UNIT_NS = {"s": 10**9, "ms": 10**6, "us": 10**3}


class LineDevice(SourceSettings, frozen=True, kw_only=True):
    """The port, the commands, and how numbers are printed."""

    port: Name
    rate_hz: Annotated[float, Meta(ge=0.01, le=1000)]
    baud: Baud = 9600
    data_bits: Literal[7, 8] = 8
    parity: Parity = "none"
    stop_bits: Literal[1, 2] = 1
    terminator: Annotated[str, Meta(min_length=1, max_length=8)] = "\n"
    start_command: _Command = ""
    stop_command: _Command = ""
    poll_command: _Command = ""
    zero_command: _Command = ""
    # For a board that restarts when its port is opened: nothing is sent or believed for this long.
    startup_s: Annotated[float, Meta(ge=0, le=600)] = 0.0
    # So long without a reading is a fault.
    silence_s: Annotated[float, Meta(gt=0, le=10**7)] | None = None
    # The smallest change that the device can print.
    resolution: Positive
    prefix: Annotated[str, Meta(max_length=40)] = ""
    separator: Annotated[str, Meta(min_length=1, max_length=8)] = ","
    decimals: Annotated[int, Meta(ge=0, le=20)] | None = None
    clips_at: tuple[Number, Number] | None = None
    time_column: Column | None = None
    time_unit: Literal["s", "ms", "us"] = "ms"

    def __post_init__(self) -> None:
        if self.clips_at and self.clips_at[0] >= self.clips_at[1]:
            raise ValueError("clips_at: must be [lowest, highest]")
        if not self.prefix.isascii() or self.prefix != self.prefix.lstrip():
            raise ValueError("prefix: must be ASCII, and must not begin with white space")
        if not self.separator.isascii() or re.search("[-+.0-9]", self.separator):
            raise ValueError("separator: must be ASCII, and hold no digit, sign or point")
        if self.poll_command and self.time_column:
            raise ValueError("time_column: a polled reading is timed by its poll; leave it out")
        if self.has_fields and self.terminator in self.separator:
            raise ValueError("separator: must not hold the terminator")
        if self.silence_s and self.silence_s <= 2 / self.rate_hz:
            raise ValueError(f"silence_s: must be over two periods, {2 / self.rate_hz:g} s")

    @property
    def device(self) -> str:
        return self.port

    @property
    def step(self) -> float:
        # A mean of several readings is finer than one.
        return self.resolution / 16

    @property
    def zeroes_itself(self) -> bool:
        return bool(self.zero_command)

    @property
    def has_fields(self) -> bool:
        return True

    @property
    def longest_line(self) -> int:
        return MAX_LINE_BYTES

    @property
    def sound_range(self) -> tuple[float, float]:
        """A reading at either end or past it is clipped."""
        return self.clips_at or (-float("inf"), float("inf"))

    def number_pattern(self) -> re.Pattern[str]:
        if (decimals := self.decimals) is None:
            digits = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
        else:
            digits = rf"[0-9]*\.[0-9]{{{decimals}}}" if decimals else "[0-9]+"
        return re.compile(f"[-+]?{digits}{_EXPONENT}")


class Parser(ABC):
    def __init__(self, device: LineDevice) -> None:
        self.last_discard: str | None = None
        self._device = device
        self._separator = None if device.separator == " " else device.separator

    def readings(self, line: bytes, time_ns: int, number: int | None) -> list[Reading]:
        """Those that the line holds. With no number, the time is that of the line's arrival."""
        if not (text := line.decode("ascii", "replace").strip()):
            return []
        if len(line) > self._device.longest_line:
            return self._drop(f"over {self._device.longest_line} bytes", line)
        if prefix := self._device.prefix:
            if text.rfind(prefix) != 0:
                return self._drop(f"not one {prefix!r}, at the start,", line)
            text = text[len(prefix) :].lstrip()
        return self._readings(line, text, time_ns, number)

    @abstractmethod
    def _readings(self, line: bytes, text: str, time_ns: int, number: int | None) -> list[Reading]:
        """`text` is the line without its prefix."""

    def _stamp_ns(self, field: str) -> int | None:
        """In whole numbers, since a float cannot hold a calendar time to the nanosecond."""
        if not (found := _STAMP.fullmatch(field.strip())):
            return None
        whole, fraction = found.groups("")
        scale: int = 10 ** len(fraction)
        return int(whole + fraction) * _UNIT_NS[self._device.time_unit] // scale

    def _drop(self, cause: str, line: bytes) -> list[Reading]:
        self.last_discard = f"{cause} in the line {excerpt(line)}"
        return []
