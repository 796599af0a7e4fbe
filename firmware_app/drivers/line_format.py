"""Finding the readings in a line of text, and telling a damaged line from a whole one."""

import re
from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from core_ext.settings_file import Number, Positive
from firmware_app.drivers.serial_port import MAX_LINE_BYTES, excerpt
from firmware_app.drivers.source import MAX_STEPS, Reading, SourceSettings

_Column = Annotated[int, Meta(ge=1, le=256)]

_WHOLE_LINE = "^(.*)$"
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}")
_STAMP = re.compile(r"([-+]?[0-9]{1,19})(?:\.([0-9]{0,19}))?")
_UNIT_NS = {"s": 10**9, "ms": 10**6, "us": 10**3}
# Once decoded: a zero byte, or one that is no UTF-8 and is not Latin-1's ° or µ.
_NOISE = re.compile("[\0\udc80-\udcaf\udcb1-\udcb4\udcb6-\udcff]")
_NOT_PLAIN = re.compile("[\0\ufffd]")


class LineFormat(SourceSettings, frozen=True, kw_only=True):
    """The settings that say what a line looks like, and which of its numbers is the channel's."""

    per_channel: ClassVar[frozenset[str]] = frozenset(
        {"column", "pattern", "resolution", "decimals", "clips_at"}
    )

    # The smallest change that the device can print.
    resolution: Positive
    prefix: Annotated[str, Meta(max_length=40)] = ""
    separator: Annotated[str, Meta(min_length=1, max_length=8)] = ","
    columns: _Column | None = None
    column: _Column | None = None
    # Its one group is the number. The default takes the whole line, or the whole column.
    pattern: str = _WHOLE_LINE
    decimals: Annotated[int, Meta(ge=0, le=20)] | None = None
    clips_at: tuple[Number, Number] | None = None
    time_column: _Column | None = None
    time_unit: Literal["s", "ms", "us"] = "ms"

    def __post_init__(self) -> None:
        try:
            groups = re.compile(self.pattern).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"pattern: not a regular expression: {error}") from None
        if groups != 1:
            raise ValueError(f"pattern: needs one (group) round the number, but has {groups}")
        if self.clips_at and self.clips_at[0] >= self.clips_at[1]:
            raise ValueError("clips_at: must be [lowest, highest]")
        if not self.prefix.isascii() or self.prefix != self.prefix.lstrip():
            raise ValueError("prefix: must be ASCII, and must not begin with white space")
        if not self.separator.isascii() or re.search("[-+.0-9]", self.separator):
            raise ValueError("separator: must be ASCII, and hold no digit, sign or point")
        self._check_columns()

    def _check_columns(self) -> None:
        for field, number in (("column", self.column), ("time_column", self.time_column)):
            if number and not self.columns:
                raise ValueError(f"{field}: also give columns, the count in a whole line")
            if number and self.columns and number > self.columns:
                raise ValueError(f"{field}: is {number}, but columns = {self.columns}")
        if self.column and self.column == self.time_column:
            raise ValueError(f"column: {self.column} is the time_column")
        if (self.columns or 1) > 1 and not self.column and self.pattern == _WHOLE_LINE:
            raise ValueError(f"column: say which of the {self.columns} to read, or give a pattern")

    @property
    def step(self) -> float:
        # A mean of several readings is finer than one.
        return self.resolution / 16

    def check_sharing(self, others: Sequence[SourceSettings]) -> None:
        super().check_sharing(others)
        places = [(each.column, each.pattern) for each in others if isinstance(each, LineFormat)]
        if (self.column, self.pattern) in places:
            raise ValueError(f"two use the device {self.device!r} with the same column and pattern")


class _Channel:
    def __init__(self, settings: LineFormat) -> None:
        self.low, self.high = settings.clips_at or (-float("inf"), float("inf"))
        self._column = settings.column
        self._pattern = None if settings.pattern == _WHOLE_LINE else re.compile(settings.pattern)
        self._largest = MAX_STEPS * settings.step
        self._number = _NUMBER
        if (decimals := settings.decimals) is not None:
            digits = rf"[0-9]*\.[0-9]{{{decimals}}}" if decimals else "[0-9]+"
            self._number = re.compile(f"[-+]?{digits}{_EXPONENT}")

    def value(self, text: str, fields: Sequence[str], noisy: bool) -> float | None:
        if self._column:
            text = fields[self._column - 1].strip()
        if self._pattern:
            if not (found := self._pattern.search(text)) or not found[1]:
                return None
            start, end = found.span(1)
            # Noise inside a number leaves a shorter one, which a loose pattern would take.
            if noisy and _NOT_PLAIN.search(text, start - 1, end + 1):
                return None
            text = found[1].strip()
        if self._number.fullmatch(text) and abs(value := float(text)) < self._largest:
            return value
        return None


class LineParser:
    def __init__(self, channels: Sequence[LineFormat]) -> None:
        self.last_discard: str | None = None
        self._format = channels[0]
        self._channels = list(enumerate(map(_Channel, channels)))
        self._separator = None if self._format.separator == " " else self._format.separator
        self._unit_ns = _UNIT_NS[self._format.time_unit]

    def readings(self, line: bytes, time_ns: int, number: int | None) -> list[Reading]:
        """One for each channel whose number the line holds."""
        layout = self._format
        if not (text := line.decode("ascii", "replace").strip()):
            return []
        if len(line) > MAX_LINE_BYTES:
            return self._drop(f"over {MAX_LINE_BYTES} bytes", line)
        if prefix := layout.prefix:
            if text.rfind(prefix) != 0:
                return self._drop(f"not one {prefix!r}, at the start,", line)
            text = text[len(prefix) :].lstrip()
        noisy = _NOISE.search(line.decode("utf-8", "surrogateescape")) is not None
        fields: Sequence[str] = ()
        device_ns = None
        if layout.columns:
            if noisy:
                return self._drop("noise", line)
            if len(fields := text.split(self._separator)) != layout.columns:
                return self._drop(f"{len(fields)} columns, not {layout.columns},", line)
            if layout.time_column:
                device_ns = self._stamp_ns(fields[layout.time_column - 1])
                if device_ns is None:
                    return self._drop("no usable time", line)
        readings = []
        for index, channel in self._channels:
            if (value := channel.value(text, fields, noisy)) is not None:
                clipped = not channel.low < value < channel.high
                readings.append(Reading(time_ns, value, number, clipped, index, device_ns))
        # Without columns, each channel may have a line of its own.
        if len(readings) < (len(self._channels) if fields else 1):
            self._drop("no usable number", line)
        return readings

    def _stamp_ns(self, field: str) -> int | None:
        """In whole numbers, since a float cannot hold a calendar time to the nanosecond."""
        if not (found := _STAMP.fullmatch(field.strip())):
            return None
        whole, fraction = found.groups("")
        scale: int = 10 ** len(fraction)
        return int(whole + fraction) * self._unit_ns // scale

    def _drop(self, cause: str, line: bytes) -> list[Reading]:
        self.last_discard = f"{cause} in the line {excerpt(line)}"
        return []
