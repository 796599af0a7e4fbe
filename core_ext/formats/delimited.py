"""Text tables: a column of times, then one column for each signal."""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.number_text import decimal_mark, looks_numeric, parse_number
from core_ext.formats.units import settle_time_unit, signal_unit, time_unit_in
from core_ext.text_input import decode
from core_ext.trace import MAX_MAGNITUDE, MAX_POINTS, Channel, Chromatogram, Floats

MAX_COLUMNS = 64
# In order of preference, since a comma or a space may also stand inside a number.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_LINES = 200
_TIME_TITLE = re.compile(r"time|zeit|temps|tiempo|tempo|retention|^(t|rt)(\b|_)", re.IGNORECASE)
_UNIT_IN_TITLE = re.compile(r"(.*?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[_/]\s?([mµunp]?(?:AU|V|A)))")


def parse(data: bytes, time_unit: str | None, decimal: str | None) -> Chromatogram:
    try:
        text, encoding_note = decode(data)
    except InputError as error:
        raise InputError(f"neither an ANDI/AIA file nor a text table ({error})") from None
    if text.count("\n") > MAX_POINTS:
        raise InputError(f"more lines than the limit of {MAX_POINTS:,}")
    table = _Table(text.split("\n"))
    values, line_numbers = table.numbers(decimal)
    titles = table.titles()
    named = [i for i, title in enumerate(titles) if _TIME_TITLE.search(title)]
    time_column = named[0] if named else 0
    time = values[:, time_column]
    if len(backwards := np.flatnonzero(np.diff(time) <= 0)):
        row = backwards[0] + 1
        raise InputError(
            f"line {line_numbers[row]}: time must increase, but {time[row]:g} follows"
            f" {time[row - 1]:g}"
        )

    spelling = time_unit_in(titles[time_column]) or _name_and_unit(titles[time_column])[1]
    minutes_per_unit, notes = settle_time_unit(spelling, time_unit, usual="min")
    if encoding_note:
        notes.append(encoding_note)
    if footer := table.first_footer_line():
        notes.append(f"Line {footer} and what follows it are not data, and were left out.")
    channels: list[Channel] = []
    for column, title in enumerate(titles):
        # A column with no title before the times is a spreadsheet's row numbers.
        if column == time_column or (column < time_column and not title):
            continue
        name, unit = _name_and_unit(title)
        if not name or any(name == channel.name for channel in channels):
            name = f"{name or 'signal'} {len(channels) + 1}" if len(titles) > 2 else "signal"
        signal = np.ascontiguousarray(values[:, column])
        channels.append(
            Channel(name=name, unit=unit, time_min=time * minutes_per_unit, signal=signal)
        )
    if not channels:
        raise InputError("there is no signal column after the times")
    return Chromatogram(channels=channels, notes=tuple(notes))


class _Table:
    """Finds the block of numbers among titles, empty rows and a footer."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        sample = [line for line in lines[:: len(lines) // _SAMPLED_LINES + 1] if line.strip()]
        sample += lines[:2] if len(lines) > _SAMPLED_LINES else []
        shapes = {
            delimiter: Counter(
                len(cells) for line in sample if _is_data(cells := _split(line, delimiter))
            )
            for delimiter in _DELIMITERS
        }
        most = max(counts.total() for counts in shapes.values())
        if not most:
            raise InputError("found no rows of a time and a signal value")
        self._delimiter = next(d for d, counts in shapes.items() if 2 * counts.total() > most)
        self._columns = shapes[self._delimiter].most_common(1)[0][0]
        if self._columns > MAX_COLUMNS:
            raise InputError(f"{self._columns} columns are more than the limit of {MAX_COLUMNS}")
        # Any row that starts with a number is data, so that a damaged one is reported, not skipped.
        indexes = range(len(lines))
        self._first = next(i for i in indexes if self._starts_with_number(i))
        self._last = next(i for i in reversed(indexes) if self._starts_with_number(i))

    def _cells(self, index: int) -> list[str]:
        return _split(self._lines[index], self._delimiter)

    def _starts_with_number(self, index: int) -> bool:
        cells = self._cells(index)
        return bool(cells) and looks_numeric(cells[0] or cells[1])

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        for index in range(self._first, self._last + 1):
            if cells := self._cells(index):
                yield index + 1, cells

    def numbers(self, decimal: str | None) -> tuple[Floats, "array[int]"]:
        """The values, and the line that each row came from."""
        if decimal is None and self._delimiter == "," and '"' not in self._lines[self._first]:
            decimal = "."
        decimal = decimal or decimal_mark((n, cell) for n, cells in self._rows() for cell in cells)
        values, line_numbers = array("d"), array("q")
        for line, cells in self._rows():
            if len(cells) > self._columns:
                raise InputError(
                    f"line {line}: {len(cells)} cells, where others have {self._columns}"
                )
            for column in range(self._columns):
                cell = cells[column] if column < len(cells) else ""
                value = parse_number(cell, decimal)
                if value is None or abs(value) > MAX_MAGNITUDE:
                    cause = f"{cell[:40]!r} is not a usable number" if cell else "the cell is empty"
                    raise InputError(f"line {line}, column {column + 1}: {cause}")
                values.append(value)
            line_numbers.append(line)
        if len(line_numbers) < 2:
            raise InputError("found only one row of numbers")
        return np.frombuffer(values).reshape(-1, self._columns), line_numbers

    def titles(self) -> list[str]:
        """Each column's title, with its unit in brackets if that has a row of its own."""
        above = [line for line in self._lines[: self._first] if _split(line, self._delimiter)][-2:]
        rows = [self._title_cells(line) for line in above]
        if not rows:
            return [""] * self._columns
        titles = rows[-1]
        if len(titles) < self._columns and self._delimiter == "," and _TIME_TITLE.search(above[-1]):
            raise InputError(
                f"the header has {len(titles)} columns but the rows have {self._columns}; if commas"
                " are also decimal marks, save the file with semicolons or tabs between columns"
            )
        if len(rows) == 2 and len(rows[0]) == self._columns and _is_unit_row(titles):
            units = [unit.strip("()[]") for unit in titles] + [""] * self._columns
            return [f"{t} ({u})" if u else t for t, u in zip(rows[0], units, strict=False)]
        return titles if len(titles) == self._columns else [""] * self._columns

    def _title_cells(self, line: str) -> list[str]:
        line = line.lstrip("# ")
        if self._delimiter == " " and '"' not in line:
            return re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+", line)
        return _split(line, self._delimiter)

    def first_footer_line(self) -> int | None:
        return next(
            (i + 1 for i in range(self._last + 1, len(self._lines)) if self._cells(i)), None
        )


def _split(line: str, delimiter: str) -> list[str]:
    """A line's cells, without the empty ones at its end."""
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_data(cells: list[str]) -> bool:
    return len(cells) >= 2 and looks_numeric(cells[0]) and looks_numeric(cells[1])


def _is_unit_row(cells: list[str]) -> bool:
    return time_unit_in(cells[0]) is not None and not _TIME_TITLE.search(cells[0])


def _name_and_unit(title: str) -> tuple[str, str]:
    if match := _UNIT_IN_TITLE.fullmatch(title[:400]):
        return match[1], signal_unit((match[2] or match[3] or match[4] or "").strip())
    return title, ""
