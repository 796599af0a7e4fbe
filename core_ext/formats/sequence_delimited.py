"""A sample list saved as text, with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from core_ext.errors import InputError
from core_ext.formats.sequence_cells import MAX_COLUMNS, MAX_LINES, Line, text_cell
from core_ext.formats.sequence_columns import MAX_LINES_ABOVE, find_titles
from core_ext.formats.sequence_sheet import read_sheet
from core_ext.sequence import MAX_ROWS
from core_ext.sequence_source import SequenceSource

_DECLARED = re.compile(r'\A"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_MAX_LINES_WITH_BLANKS = 100_000
# Follows the text, where a quote that is never closed swallows it.
_END = "\uffff"


def find_separator(text: str) -> str | None:
    """The one that gives the most known titles, if any gives some."""
    if (declared := _DECLARED.match(text)) and declared[1] != '"':
        return declared[1]
    scores = {}
    for separator in ",;\t|":
        lines: list[Line] = []
        try:
            for line in islice(_lines(text, separator), MAX_LINES_ABOVE):
                lines.append(line)
        except InputError:
            if separator == "," and not lines:
                scores[separator] = (0, 0)
        if found := find_titles(lines):
            scores[separator] = (found[1], len(lines[found[0]].cells))
    return max(scores, key=scores.__getitem__, default=None)


def read_delimited(text: str, separator: str) -> SequenceSource:
    return read_sheet(list(_lines(_DECLARED.sub("", text, count=1), separator)), separator)


def _lines(text: str, separator: str) -> Iterator[Line]:
    stream = io.StringIO(f"{text}\n{_END}")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=separator != " ")
    number, count, follows_gap = 1, 0, False
    try:
        for texts in reader:
            if texts == [_END]:
                return
            if texts and texts[-1].endswith(_END):
                raise InputError(f"line {number}: a quote is opened and never closed")
            if number > _MAX_LINES_WITH_BLANKS:
                raise InputError(f"more lines than the limit of {_MAX_LINES_WITH_BLANKS:,}")
            if not "".join(texts).strip():
                cells = []
            elif any(texts[MAX_COLUMNS:]):
                raise InputError(f"line {number}: more columns than the limit of {MAX_COLUMNS}")
            else:
                cells = [text_cell(each) for each in texts[:MAX_COLUMNS]]
            if is_filled := any(cell.text for cell in cells):
                if (count := count + 1) > MAX_LINES:
                    raise InputError(f"more rows than the limit of {MAX_ROWS:,}")
                yield Line(f"line {number}", cells, follows_gap)
            number, follows_gap = reader.line_num + 1, not is_filled
    except csv.Error:
        raise InputError(f"line {number}: a cell is too long; is a quote not closed?") from None
