"""A sample list in an Excel workbook, with what its cells hide or have been turned into."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import Any
from xml.etree import ElementTree

from core_ext.errors import InputError
from core_ext.formats.sequence_cells import MAX_COLUMNS, MAX_LINES, RETYPE, Cell, Line, text_cell
from core_ext.formats.sequence_columns import find_titles
from core_ext.formats.sequence_sheet import NO_TITLES, read_sheet
from core_ext.sequence import MAX_ROWS
from core_ext.sequence_source import SequenceSource

SAVE_AS = "save it as .xlsx or as CSV"
_UNPACKED_LIMIT_MB = 10
_MAX_PARTS, _MAX_SHEETS, _MAX_CELLS = 1000, 50, 300_000
# Excel keeps 15 digits of a number.
_LARGEST_EXACT = 1e15
_UNCALCULATED = Cell(
    "=", fault="it is a formula with no saved value; open the workbook and save it again"
)
_MERGED = Cell(fault="it is merged with another cell; unmerge them and fill in each")


@dataclass
class _Layout:
    """What openpyxl does not tell of a sheet, short of building every cell of a merged range."""

    last_row: int = 0
    last_column: int = 0
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[int] = field(default_factory=list)
    uncalculated: set[tuple[int, int]] = field(default_factory=set)
    merged: list[str] = field(default_factory=list)


def read_workbook(data: bytes) -> SequenceSource:
    try:
        sheets, notes = _sheets(data)
    except InputError:
        raise
    except Exception:  # The libraries report damage as whatever they happen to trip over.
        raise InputError("the workbook is cut short or damaged") from None
    lists = [name for name, (lines, _) in sheets.items() if find_titles(lines)]
    if not lists:
        raise InputError(" ".join([f"{NO_TITLES}.", *notes]).removesuffix("."))
    lines, layout = sheets.pop(lists[0])
    source = read_sheet(lines)
    for name in sheets:
        if name in lists:
            source.errors.append(
                f"sheet {name}: it holds samples, as sheet {lists[0]} does; hide or delete one"
            )
        else:
            notes.append(f"Sheet {name} holds no list of samples, and was left out.")
    if any(first <= layout.last_column for first in layout.hidden_columns):
        notes.append("Some columns are hidden. They were read like the others.")
    source.notes += notes
    return source


def _sheets(data: bytes) -> tuple[dict[str, tuple[list[Line], _Layout]], list[str]]:
    awaits_calculation = _check_parts(data)
    import openpyxl

    sheets, notes, room = {}, [], _MAX_CELLS
    with (
        warnings.catch_warnings(action="ignore"),
        closing(
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
        ) as book,
    ):
        if len(book.worksheets) > _MAX_SHEETS:
            raise InputError(f"more sheets than the limit of {_MAX_SHEETS}")
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                notes.append(f"Sheet {sheet.title} is hidden, and was left out.")
                continue
            layout = _layout(sheet, awaits_calculation)
            if (room := room - layout.last_row * layout.last_column) < 0:
                raise InputError(f"more cells than the limit of {_MAX_CELLS:,}")
            if layout.last_row and (lines := _lines(sheet, layout)):
                sheets[sheet.title] = lines, layout
    return sheets, notes


def _check_parts(data: bytes) -> bool:
    """Says whether the program that wrote it left the formulas for Excel to calculate."""
    if data.count(b"PK\x01\x02") > _MAX_PARTS:
        raise InputError(f"the zip file has more parts than the limit of {_MAX_PARTS:,}")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts, names = archive.infolist(), archive.namelist()
        if "content.xml" in names:
            raise InputError(f"it is an OpenDocument file (.ods); {SAVE_AS}")
        if "xl/workbook.xml" not in names:
            raise InputError(f"it is a zip file, but no .xlsx workbook; {SAVE_AS}")
        if sum(part.file_size for part in parts) > _UNPACKED_LIMIT_MB * 1_000_000:
            raise InputError(f"unpacked, it is larger than the limit of {_UNPACKED_LIMIT_MB} MB")
        for part in parts:
            # Only a bounded read stops at the size that the part claims.
            with archive.open(part) as file:
                if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise InputError(f"it is not packed as a workbook is; {SAVE_AS}")
                if b"<!ENTITY" in file.read(part.file_size + 1).replace(b"\0", b""):
                    raise InputError(f"{part.filename} defines XML entities, which are refused")
        return bool(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml")))


def _layout(sheet: Any, awaits_calculation: bool) -> _Layout:
    from openpyxl.utils.cell import coordinate_to_tuple

    layout, row = _Layout(), 0
    with sheet._get_source() as stream:
        for _, element in ElementTree.iterparse(stream):
            tag, is_hidden = element.tag.rpartition("}")[2], element.get("hidden") in ("1", "true")
            if tag == "mergeCell":
                layout.merged.append(element.attrib["ref"])
            elif tag == "col" and is_hidden:
                layout.hidden_columns.append(int(element.attrib["min"]))
            elif tag == "row":
                previous, row, column = row, int(element.get("r", row + 1)), 0
                # openpyxl would skip such a row.
                if row <= previous:
                    raise InputError("the workbook is damaged: its rows are out of order")
                if is_hidden or element.get("ht") == "0":
                    layout.hidden_rows.add(row)
                for cell in element:
                    column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                    if _holds_something(cell, (row, column), layout, awaits_calculation):
                        layout.last_row, layout.last_column = row, max(layout.last_column, column)
                element.clear()
                if layout.last_row > 10 * MAX_LINES or layout.last_column > MAX_COLUMNS:
                    raise InputError(
                        f"sheet {sheet.title}: it is larger than the limit of {MAX_ROWS:,} rows"
                        f" and {MAX_COLUMNS} columns"
                    )
    return layout


def _holds_something(
    cell: ElementTree.Element, place: tuple[int, int], layout: _Layout, awaits_calculation: bool
) -> bool:
    parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
    if "f" in parts:
        is_missing = not parts.get("v") and not (cell.get("t") == "str" and "v" in parts)
        # Some libraries store 0 for a formula that they cannot calculate.
        if is_missing or (awaits_calculation and parts["v"] == "0"):
            layout.uncalculated.add(place)
            return True
    return bool(parts.get("v")) or "is" in parts


def _lines(sheet: Any, layout: _Layout) -> list[Line]:
    from openpyxl.utils.cell import range_boundaries

    rows = sheet.iter_rows(1, layout.last_row, 1, layout.last_column)
    grid = [[_cell(cell) for cell in row] for row in rows]
    for row, column in layout.uncalculated:
        grid[row - 1][column - 1] = _UNCALCULATED
    room = layout.last_row * layout.last_column
    for area in layout.merged:
        left, top, right, bottom = range_boundaries(area)
        for row in range(top, min(bottom, layout.last_row) + 1):
            covered = range(left + (row == top), min(right, layout.last_column) + 1)
            if (room := room - max(len(covered), 1)) < 0:
                raise InputError("the workbook is damaged: its merged cells overlap")
            for column in covered:
                grid[row - 1][column - 1] = _MERGED
    lines, follows_gap = [], False
    for number, cells in enumerate(grid, 1):
        if is_filled := any(cell.text for cell in cells):
            lines.append(Line(f"row {number}", cells, follows_gap, number in layout.hidden_rows))
        follows_gap = not is_filled
    return lines


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return Cell()
    if isinstance(value, date | time | timedelta):
        return Cell(str(value), fault=f"it has been turned into the date or time {value}; {RETYPE}")
    if cell.data_type == "e":
        return Cell(str(value), fault=f"it holds the spreadsheet's error {value}")
    if isinstance(value, bool):
        found = Cell(str(value).upper())
    elif isinstance(value, int | float):
        found = _number_cell(float(value), cell.number_format)
    else:
        # Longer than any field may be, and no more, since many cells can share one text.
        found = text_cell(str(value)[:2500])
    if found.text and cell.font.strike:
        return found._replace(fault="it is struck through; delete it or clear its format")
    return found


def _number_cell(value: float, shown_as: str) -> Cell:
    text = f"{value:.15g}"
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):
        return Cell(text, fault=f"it is a percentage, which may mean {text} or {value * 100:.15g}")
    if abs(value) >= _LARGEST_EXACT:
        return Cell(text, value, fault_as_name=f"{text} is a number that lost digits; {RETYPE}")
    if re.fullmatch("0+", shown_as) and value.is_integer():
        return Cell(text.zfill(len(shown_as)), value)
    if re.fullmatch(r"0\.0+", shown_as):
        shown = f"{value:.{len(shown_as) - 2}f}"
        return Cell(shown if float(shown) == value else text, value)
    if shown_as.lower() in ("general", "@", "#,##0"):
        return Cell(text, value)
    return Cell(text, value, fault_as_name=f"it holds {text}, but shows something else; {RETYPE}")
