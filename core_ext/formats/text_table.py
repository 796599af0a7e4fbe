"""Finds the block of numbers in a text file, among titles, empty rows and a footer."""

import re
from collections import Counter
from itertools import pairwise

from core_ext.errors import InputError
from core_ext.formats.number_rows import NumberRows, split_cells
from core_ext.formats.number_text import looks_numeric, parse_number
from core_ext.formats.table_header import TableHeader, title_cells
from core_ext.formats.units import names_time, time_unit_in

MAX_COLUMNS = 64
# In order of preference, since a comma or a space may also stand inside a number.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SAMPLED_LINES = 200
_MAX_LINE = 20_000
# Titles are looked for this far below a number, and past this many lines that start with one.
_PREAMBLE_LINES, _PREAMBLE_NUMBERS = 60, 5
_NO_VALUE = re.compile(r"[-+]?(nan|inf|infinity|n/a|null|#[A-Z/0]+[!?]?)", re.IGNORECASE)
_FULL_WIDTH_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class NoTableError(InputError):
    def __init__(self) -> None:
        super().__init__("found no rows of a time and a signal value")


class TextTable:
    """`notes` says what was left out. Titles and values cover the columns of numbers only."""

    def __init__(self, text: str) -> None:
        if not text.isascii() and re.search("[\uff01-\uff5e]", text):
            text = text.translate(_FULL_WIDTH_TO_ASCII)
        self._lines = text.split("\n")
        self.notes: list[str] = []
        self._delimiter, rows = _delimiter_and_sample(self._lines)
        self._width = Counter(map(len, rows)).most_common(1)[0][0]
        if self._width > MAX_COLUMNS:
            raise InputError(
                f"{self._width} columns are more than the limit of {MAX_COLUMNS}; for spectra, all"
                " titles after that of the times must be wavelengths, in order"
            )
        self._columns, self._empty = [], []
        rows = [row for row in rows if len(row) == self._width]
        for column, cells in enumerate(zip(*rows, strict=True)):
            if 2 * sum(map(looks_numeric, cells)) >= len(cells):
                self._columns.append(column)
            elif any(cells):
                self.notes.append(f"Column {column + 1} is not all numbers, and was left out.")
            else:
                self._empty.append(column)
        if len(self._columns) < 2:
            raise NoTableError
        self._find_ends()
        above = [self._lines[index] for index in self._filled_lines_above()]
        self.header = TableHeader(above, self._delimiter, self._width)

    def _find_ends(self) -> None:
        # A damaged row must count as data, so that it is reported and not skipped.
        indexes = range(len(self._lines))
        self._first = next((i for i in indexes if self._starts_with_number(i)), -1)
        if self._first < 0:
            raise NoTableError
        self._last = next(i for i in reversed(indexes) if self._starts_with_number(i))
        self._pass_numbers_above_titles()
        while self._last > self._first and self._is_sentence(self._last):
            self._last = next(i for i in range(self._last)[::-1] if self._starts_with_number(i))
        while self._first < self._last and self._is_sentence(self._first):
            self._first = self._next_row(self._first)
        above = self._filled_lines_above()
        while above and self._is_damaged_row(above[-1]):
            self._first = above.pop()
        for index in indexes[self._last + 1 :]:
            if self._cells(index):
                self.notes.append(f"Line {index + 1} and what follows are not data: left out.")
                break

    def _pass_numbers_above_titles(self) -> None:
        """A title row may start with a number. Titles below other titles begin a second table."""
        near = range(max(0, self._first - 3), min(self._last, self._first + _PREAMBLE_LINES))
        titled = next((index for index in near if self._holds_titles(index)), -1)
        passed = [i for i in range(self._first, titled) if self._starts_with_number(i)]
        if 0 < len(passed) <= _PREAMBLE_NUMBERS:
            if any(all(map(looks_numeric, self._cells(index))) for index in passed):
                self.notes.append(
                    f"The numbers above the titles in line {titled + 1} were left out."
                )
            self._first = self._next_row(titled)

    def _next_row(self, index: int) -> int:
        return next(i for i in range(index + 1, self._last + 1) if self._starts_with_number(i))

    def _holds_titles(self, index: int) -> bool:
        cells = title_cells(self._lines[index], self._delimiter, self._width)
        is_words = len(cells) >= self._width and not any(map(looks_numeric, cells))
        return is_words and any(map(names_time, cells))

    def _is_sentence(self, index: int) -> bool:
        """Such as '10 mM standard', where spaces also part the cells."""
        cells = self._cells(index)
        is_odd = self._delimiter == " " and len(cells) > self._width
        return is_odd and not any(map(looks_numeric, cells[1:]))

    def _cells(self, index: int) -> list[str]:
        return split_cells(self._lines[index], self._delimiter)

    def _starts_with_number(self, index: int) -> bool:
        cells = self._cells(index)[self._columns[0] :]
        return bool(cells) and looks_numeric(cells[0] or cells[1])

    def _filled_lines_above(self) -> list[int]:
        return [index for index in range(self._first) if self._cells(index)]

    def _is_damaged_row(self, index: int) -> bool:
        """Whether a row of values stands between the titles and the first good row."""
        cells = self._cells(index)
        is_value = [looks_numeric(cell) or _NO_VALUE.fullmatch(cell) for cell in cells]
        if len(cells) != self._width or not any(is_value):
            return False
        if all(is_value):
            return True
        has_titles_above = any(names_time(line) for line in self._lines[max(0, index - 50) : index])
        return has_titles_above and not (names_time(cells[0]) or time_unit_in(cells[0]))

    def rows(self) -> NumberRows:
        return NumberRows(
            lines=self._lines[self._first : self._last + 1],
            first_line=self._first + 1,
            delimiter=self._delimiter,
            width=self._width,
            columns=self._columns,
            remarks=max(0, len(self.header.titles) - self._width),
        )

    @property
    def lacks_last_line_end(self) -> bool:
        return self._last == len(self._lines) - 1

    @property
    def unread_time(self) -> str:
        """Says which column, if any, is titled as time but holds no numbers."""
        for column, (title, cell) in enumerate(
            zip(self.header.titles, self._cells(self._first), strict=False)
        ):
            if cell and column not in self._columns and names_time(title):
                return f"line {self._first + 1}, column {column + 1}: the time is {cell[:40]!r}"
        return ""

    def titles(self) -> list[str]:
        """Each column's title, with its unit in brackets if that has a row of its own."""
        titles = list(self.header.titles)
        if len(titles) == self._width - 1 > 1 and self._has_row_names():
            self.notes.append(
                "Column 1 counts the rows, so the titles were taken to start after it."
            )
            titles.insert(0, "")
        if len(titles) < self._width and self._delimiter == "," and any(map(names_time, titles)):
            raise InputError(
                f"the header has {len(titles)} columns but the rows have {self._width}; if commas"
                " are also decimal marks, save the file with semicolons or tabs between columns"
            )
        if len(titles) < self._width and self._delimiter == " ":
            titles = []
        if any(map(names_time, titles)):
            empty = [i for i in range(len(titles)) if i >= self._width or i in self._empty]
            self.notes += [
                f"Column {i + 1} has a title but no numbers."
                for i in empty[:MAX_COLUMNS]
                if titles[i]
            ]
        titles += [""] * self._width
        return [titles[column][:400] for column in self._columns]

    def _has_row_names(self) -> bool:
        """R writes 1, 2, 3 before the rows, and gives that column no title."""
        rows = range(self._first, min(self._last + 1, self._first + _SAMPLED_LINES))
        is_counted = all(self._cells(i)[:1] == [str(n)] for n, i in enumerate(rows, 1))
        return is_counted and names_time(self.header.titles[0]) and self._increases(rows, 1)

    def _increases(self, rows: range, column: int) -> bool:
        cells = ["".join(self._cells(i)[column : column + 1]).replace(",", ".") for i in rows]
        numbers = [n for cell in cells if (n := parse_number(cell, ".")) is not None]
        return len(numbers) == len(cells) and all(a < b for a, b in pairwise(numbers))


def _delimiter_and_sample(lines: list[str]) -> tuple[str, list[list[str]]]:
    """The delimiter, and rows of numbers from all over the file."""
    filled = list(filter(None, lines))
    sample = [line[:_MAX_LINE] for line in filled[:: len(filled) // _SAMPLED_LINES + 1]]
    rows = {
        delimiter: [
            cells for line in sample if _is_data(cells := split_cells(line, delimiter), delimiter)
        ]
        for delimiter in _DELIMITERS
    }
    most = max(map(len, rows.values()))
    if not most:
        raise NoTableError
    return next((delimiter, found) for delimiter, found in rows.items() if 2 * len(found) > most)


def _is_data(cells: list[str], delimiter: str) -> bool:
    numbers = [cell for cell in cells[: MAX_COLUMNS + 1] if looks_numeric(cell)]
    # "0,5 100,5" is two numbers with decimal commas, not three.
    return len(numbers) >= 2 and not (delimiter == "," and any(" " in cell for cell in numbers))
