"""Lines of text as rows of numbers, with every fault reported by its line."""

import csv
import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from itertools import islice

import msgspec
import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats.number_text import decimal_mark, looks_numeric, parse_number
from core_ext.formats.soundness import first_unusable
from core_ext.trace import MAX_MAGNITUDE, Floats

_COMPARED_ROWS = 12
# A fault sends only its own block the slow way.
_BLOCK_LINES = 4096
# No usable value is so large, so it can stand between rows and show that each has its width.
_ROW_END, _ROW_END_TEXT = 1e200, ",1e200,"
_NUMBER_LIST = msgspec.json.Decoder(list[float])


def split_cells(line: str, delimiter: str) -> list[str]:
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


class NumberRows(Struct, frozen=True, kw_only=True):
    """A block of lines. Empty ones are passed over."""

    lines: Sequence[str]
    # The number in the file of the first of them.
    first_line: int
    delimiter: str
    width: int
    # Those that are read.
    columns: Sequence[int]
    # How many further columns may hold words, such as events.
    remarks: int = 0

    def without_footer(self, notes: list[str]) -> "NumberRows":
        """Up to the last line that has a number in either of its first two cells."""
        stop, footer = len(self.lines), None
        while stop:
            cells = split_cells(self.lines[stop - 1], self.delimiter)
            if any(map(looks_numeric, cells[:2])):
                break
            stop -= 1
            footer = stop if cells else footer
        if footer is None:
            return self
        notes.append(f"Line {self.first_line + footer} and what follows are not data: left out.")
        return structs.replace(self, lines=self.lines[:stop])

    def cells(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in enumerate(self.lines, self.first_line):
            if cells := split_cells(line, self.delimiter):
                yield number, cells

    def decimal(self, chosen: str | None) -> str:
        if chosen:
            return chosen
        if self.delimiter == "," and not any('"' in line for line in self.lines[:100]):
            return "."
        return decimal_mark((number, cell) for number, cells in self.cells() for cell in cells)

    def values(self, decimal: str) -> Floats:
        values = np.empty((len(self.lines), len(self.columns)))
        count = 0
        for at in range(0, len(self.lines), _BLOCK_LINES):
            lines = self.lines[at : at + _BLOCK_LINES]
            block = structs.replace(self, lines=lines, first_line=self.first_line + at)
            rows = block._plain(decimal)
            rows = block._cell_by_cell(decimal) if rows is None else rows[:, self.columns]
            values[count : count + len(rows)] = rows
            count += len(rows)
        return values[:count]

    def _plain(self, decimal: str) -> Floats | None:
        """The quick ways, for rows that hold nothing but usable numbers."""
        lines, delimiter = self.lines, self.delimiter
        if delimiter != "," or decimal != ".":
            text = "\n".join(lines)
            if delimiter == decimal or ("." if decimal == "," else ",") in text:
                return None
            lines = text.replace(",", ".").split("\n") if decimal == "," else lines
        values = _as_json(lines, delimiter, self.width)
        if values is None:
            try:
                with warnings.catch_warnings(action="ignore"):
                    between = None if delimiter == " " else delimiter
                    values = np.loadtxt(lines, delimiter=between, comments=None, ndmin=2)
            except ValueError:
                return None
        return values if values.shape[1] == self.width and not first_unusable(values) else None

    def _cell_by_cell(self, decimal: str) -> Floats:
        values = array("d")
        for line, cells in self.cells():
            if len(cells) > self.width:
                self._check_surplus(line, cells)
            for column in self.columns:
                cell = cells[column] if column < len(cells) else ""
                value = parse_number(cell, decimal)
                if value is None or abs(value) > MAX_MAGNITUDE:
                    cause = f"{cell[:40]!r} is not a usable number" if cell else "the cell is empty"
                    if line == self.first_line + len(self.lines) - 1:
                        cause += "; is the file cut short?"
                    raise InputError(f"line {line}, column {column + 1}: {cause}")
                values.append(value)
        return np.frombuffer(values).reshape(-1, len(self.columns))

    def _check_surplus(self, line: int, cells: list[str]) -> None:
        surplus = cells[self.width :]
        has_number = any(map(looks_numeric, surplus))
        if has_number or len(surplus) > self.remarks:
            hint = "; if numbers hold commas, save the file with semicolons or tabs between columns"
            raise InputError(
                f"line {line}: {len(cells)} cells, where others have {self.width}"
                + hint * (has_number and self.delimiter == ",")
            )

    def check_increasing(self, time: Floats) -> None:
        if not (is_later := time[1:] > time[:-1]).all():
            row = int(np.argmin(is_later)) + 1
            line, _ = next(islice(self.cells(), row, None))
            raise InputError(
                f"line {line}: time must increase, but {time[row]:g} follows {time[row - 1]:g}"
            )

    def check_count(self, found: int, claimed: int, field: str) -> None:
        if found != claimed:
            cause = "is cut short" if found < claimed else "has more than it should"
            raise InputError(
                f"line {self.first_line + len(self.lines) - 1}: the data {cause}: {field} is"
                f" {claimed:,}, but there are {found:,} points"
            )

    def ending_notes(self, decimal: str) -> list[str]:
        """For a block that ends the file. Only its length can show that a number was cut."""
        rows = [split_cells(line, self.delimiter) for line in self.lines[-_COMPARED_ROWS:]]
        if len(rows) < _COMPARED_ROWS or not all(rows):
            return []
        *before, last = (cells[-1] for cells in rows)
        place = f"{self.first_line + len(self.lines) - 1}"
        decimals = {len(cell.partition(decimal)[2]) for cell in before}
        is_short = len(decimals) == 1 and len(last.partition(decimal)[2]) < min(decimals)
        # Only a kept zero shows that the writer never shortens a number.
        if is_short and any(re.split("[eE]", cell)[0].endswith("0") for cell in before):
            raise InputError(f"line {place}: the file is cut short in the number {last!r}")
        if is_short or len(last) < min(map(len, before)):
            return [f"Line {place} has no line end and a short number: is the file cut short?"]
        return []


def _as_json(lines: Sequence[str], delimiter: str, width: int) -> Floats | None:
    """Most numbers are valid JSON, whose parser is twice as fast as NumPy's."""
    text = _ROW_END_TEXT.join([*lines, "0"]).replace(delimiter, ",")
    try:
        numbers = _NUMBER_LIST.decode(f"[{text}]")[:-1]
    except ValueError:
        return None
    if len(numbers) != len(lines) * (width + 1):
        return None
    values = np.fromiter(numbers, np.float64, len(numbers)).reshape(len(lines), width + 1)
    return values[:, :-1] if np.all(values[:, -1] == _ROW_END) else None


def whole_number(cell: str, field: str) -> int:
    """A count, which may have thousands separators."""
    digits = "".join(char for char in cell[:40] if char not in ".,' \u00a0\u202f")
    if not (digits.isascii() and digits.isdigit()):
        raise InputError(f"{field}: {cell[:40]!r} is not a whole number")
    return int(digits)


def header_number(cell: str, decimal: str, field: str) -> float:
    value = parse_number(cell, decimal)
    if value is None:
        value = parse_number(cell, "," if decimal == "." else ".")
    if value is None or abs(value) > MAX_MAGNITUDE:
        raise InputError(f"{field}: {cell[:40]!r} is not a usable number")
    return value
