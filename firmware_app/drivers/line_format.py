"""Finding the readings in a line of text, and telling a damaged line from a whole one."""

import re
from collections.abc import Sequence
from typing import ClassVar

from firmware_app.drivers.line_device import Column, LineDevice, Parser
from firmware_app.drivers.source import MAX_STEPS, Reading, SourceSettings

_WHOLE_LINE = "^(.*)$"
# Once decoded: a zero byte, or one that is no UTF-8 and is not Latin-1's ° or µ.
_NOISE = re.compile("[\0\udc80-\udcaf\udcb1-\udcb4\udcb6-\udcff]")
_NOT_PLAIN = re.compile("[\0\ufffd]")


class LineFormat(LineDevice, frozen=True, kw_only=True):
    """The settings that say what a line looks like, and which of its numbers is the channel's."""

    per_channel: ClassVar[frozenset[str]] = frozenset(
        {"column", "pattern", "resolution", "decimals", "clips_at"}
    )

    columns: Column | None = None
    column: Column | None = None
    # Its one group is the number. The default takes the whole line, or the whole column.
    pattern: str = _WHOLE_LINE

    def __post_init__(self) -> None:
        try:
            groups = re.compile(self.pattern).groups
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(f"pattern: not a regular expression: {error}") from None
        if groups != 1:
            raise ValueError(f"pattern: needs one (group) round the number, but has {groups}")
        super().__post_init__()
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
    def has_fields(self) -> bool:
        return bool(self.columns)

    def check_sharing(self, others: Sequence[SourceSettings]) -> None:
        super().check_sharing(others)
        places = [(each.column, each.pattern) for each in others if isinstance(each, LineFormat)]
        if (self.column, self.pattern) in places:
            raise ValueError(f"two use the device {self.device!r} with the same column and pattern")


class _Channel:
    def __init__(self, settings: LineFormat) -> None:
        self.low, self.high = settings.sound_range
        self._column = settings.column
        self._pattern = None if settings.pattern == _WHOLE_LINE else re.compile(settings.pattern)
        self._largest = MAX_STEPS * settings.step
        self._number = settings.number_pattern()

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


class LineParser(Parser):
    """A line gives a reading for each channel whose number it holds."""

    def __init__(self, channels: Sequence[LineFormat]) -> None:
        super().__init__(channels[0])
        self._format = channels[0]
        self._channels = list(enumerate(map(_Channel, channels)))

    def _readings(self, line: bytes, text: str, time_ns: int, number: int | None) -> list[Reading]:
        layout = self._format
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
