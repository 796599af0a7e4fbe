"""A document as a workbook: a sheet for each section, and every number at full precision."""

import io
import re
from collections.abc import Sequence
from math import ceil
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from core_ext.errors import InputError
from core_ext.formats.workbook import MAX_ROWS, put_value, room_checked
from sync_client.reports.lettering import plain_line
from sync_client.reports.printed.document import (
    FAINT,
    INK,
    SHADE,
    TONES,
    Block,
    Cell,
    Document,
    Facts,
    Heading,
    Part,
    Picture,
    Table,
    Text,
)
from sync_client.reports.printed.pictures import picture_file

_FIRST = "Report"
_PAPER_CODES = {"letter": 1, "legal": 5, "a3": 8, "a4": 9}
_PIXELS_AN_INCH, _PIXELS_A_ROW, _PICTURE_IN = 120, 20, 7.5
# In characters.
_WIDEST, _SURE_TO_FIT, _PROSE_WIDTH = 66, 54, 100
_MOST_IN_A_CELL, _TALLEST_ROW = 32_767, 409
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_LEFT = Alignment(horizontal="left", wrap_text=True, vertical="top")


def _font(colour: str = INK, *, bold: bool = False, size: int = 11) -> Any:
    return Font(name="Calibri", size=size, bold=bold, color=colour[1:])


def _ground(colour: str) -> Any:
    return PatternFill("solid", start_color=colour[1:])


class _Sheet:
    def __init__(self, book: Any, title: str, document: Document) -> None:
        self._sheet, self._document = book.create_sheet(title), document
        self._row, self._widths = 0, dict[int, int]()
        self._prose: list[tuple[int, int]] = []
        self._part: Part | None = None
        self._has_table = False

    def add(self, part: Part, block: Block) -> None:
        if part is not self._part:
            self._begin(part)
        if isinstance(block, Heading):
            self._row += 1
            self._say(block.text, _font(bold=True, size=14 - block.level))
        elif isinstance(block, Text) and block.style == "caution":
            self._say(f"Caution: {block.text}", _font(TONES["review"][0]), TONES["review"][1])
        elif isinstance(block, Text):
            colour = FAINT if block.style == "note" else INK
            self._say(block.text, _font(colour, bold=block.style == "strong"))
        elif isinstance(block, Facts):
            for name, value in block.pairs:
                named, told = self._cells([Cell(name), value])
                named.font, told.alignment = _font(FAINT), _LEFT
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Picture):
            file = picture_file(block, _PICTURE_IN, "png")
            self._picture(file, block.height_in * _PIXELS_AN_INCH)

    def _begin(self, part: Part) -> None:
        design, is_first = self._document.design, self._part is None
        self._part, self._row = part, self._row + 2 * (not is_first)
        if is_first and self._sheet.title == _FIRST:
            if design.logo:
                self._picture(design.logo, 56)
            self._say(design.layout.heading, _font(bold=True, size=12))
            self._say(design.layout.address, _font(FAINT))
        self._say(f"{part.title}: {part.subject}", _font(bold=True, size=14))
        ink, ground = TONES.get(part.standing.tone, (INK, SHADE))
        self._say(part.standing.text, _font(ink, bold=True), ground)
        self._say(part.fingerprint, _font(FAINT, size=9))

    def _table(self, table: Table) -> None:
        for column, cell in enumerate(self._cells([*map(Cell, table.columns)])):
            cell.font, cell.fill = _font(bold=True), _ground(SHADE)
            side = "right" if column in table.numeric else "left"
            cell.alignment = Alignment(horizontal=side, wrap_text=True, vertical="top")
            bold_width = min(ceil(1.2 * len(table.columns[column])), _WIDEST)
            self._widths[column + 1] = max(self._widths[column + 1], bold_width)
        # Only the first table's titles can be repeated, so they are not if there is another.
        self._sheet._print_rows = None
        if not self._has_table:
            self._sheet.print_title_rows = f"{self._row}:{self._row}"
        self._has_table = True
        for row in table.rows:
            self._cells(row)
        self._row += 1

    def _cells(self, cells: Sequence[Cell]) -> list[Any]:
        self._row += 1
        if self._row > MAX_ROWS:
            raise InputError(f"more rows than the {MAX_ROWS:,} of a sheet")
        made = []
        for column, given in enumerate(cells, 1):
            made.append(cell := self._sheet.cell(self._row, column))
            if given.value is not None:
                put_value(cell, given.value)
                cell.number_format = _number_format(given.text)
            elif given.text not in ("", "-"):
                put_value(cell, _held(given.text))
            if given.tone:
                cell.font = _font(TONES[given.tone][0], bold=True)
            if len(given.text) > _SURE_TO_FIT:
                cell.alignment = _WRAPPED
            self._widths[column] = max(self._widths.get(column, 0), min(len(given.text), _WIDEST))
        # Not every program makes a row as tall as its text.
        if (longest := max(len(each.text) for each in cells)) > _SURE_TO_FIT:
            self._sheet.row_dimensions[self._row].height = _height(longest / _SURE_TO_FIT)
        return made

    def _say(self, text: str, font: Any, ground: str = "") -> None:
        if text:
            self._row += 1
            put_value(cell := self._sheet.cell(self._row, 1), _held(text))
            cell.font, cell.alignment = font, _WRAPPED
            if ground:
                cell.fill = _ground(ground)
            self._prose.append((self._row, ceil(len(text) * font.size / 10)))

    def _picture(self, png: bytes, height: float) -> None:
        image = Image(io.BytesIO(png))
        image.width, image.height = image.width * height / image.height, height
        self._sheet.add_image(image, f"A{self._row + 1}")
        self._row += ceil(height / _PIXELS_A_ROW) + 1

    def finish(self, standing: str) -> None:
        sheet, layout = self._sheet, self._document.design.layout
        self._row += 1
        self._say(layout.footer, _font(FAINT, size=9))
        self._say(self._document.imprint, _font(FAINT, size=9))
        widths = [1.15 * self._widths[column] + 3 for column in sorted(self._widths)]
        widths += [max(_PROSE_WIDTH - sum(widths), 0)] * (sum(widths) < _PROSE_WIDTH)
        for column, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(column)].width = width
        for row, length in self._prose:
            if len(widths) > 1:
                sheet.merge_cells(
                    start_row=row, end_row=row, start_column=1, end_column=len(widths)
                )
            sheet.row_dimensions[row].height = _height(length / sum(widths))
        sheet.sheet_view.showGridLines = self._has_table
        sheet.page_setup.paperSize = _PAPER_CODES[layout.paper]
        sheet.page_setup.orientation = "landscape" if layout.landscape else "portrait"
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
        # A header has codes that begin with &, and at most 255 characters.
        sheet.oddHeader.left.text = plain_line(standing).replace("&", "+")[:240]
        sheet.oddFooter.right.text = "Page &P of &N"


def _height(lines: float) -> int:
    return min(4 + 16 * ceil(lines), _TALLEST_ROW)


def _held(text: str) -> str:
    if len(text) > _MOST_IN_A_CELL:
        raise InputError(f"a text is longer than the {_MOST_IN_A_CELL:,} characters of a cell")
    return text


def _number_format(text: str) -> str:
    """Shows the digits that the other formats print."""
    if not (form := re.fullmatch(r"-?\d+(?:\.(\d*))?(e[-+]\d+)?( !)?", text)):
        return "General"
    decimals = f".{'0' * len(form[1])}" if form[1] else ""
    return "0" + decimals + "E+00" * bool(form[2]) + '" !"' * bool(form[3])


def _sheet_title(heading: str) -> str:
    title = re.sub(r"[][\\/?*:']", " ", plain_line(heading))[:31].strip()
    return "Histories" if title.lower() == "history" else title or _FIRST


def as_workbook(document: Document) -> bytes:
    book, sheets = Workbook(), dict[str, _Sheet]()
    book.remove(book.active)
    book.properties.creator = plain_line(document.made_by)

    def sheet_for(title: str) -> _Sheet:
        if title.lower() not in sheets:
            sheets[title.lower()] = _Sheet(book, title, document)
        return sheets[title.lower()]

    for part in document.parts:
        (sheet := sheet_for(_FIRST)).add(part, Text(""))
        for block in part.blocks:
            if isinstance(block, Heading) and block.level == 1:
                sheet = sheet_for(_sheet_title(block.text))
            sheet.add(part, block)
    standings = dict.fromkeys(part.standing for part in document.parts)
    for sheet in sheets.values():
        sheet.finish(_header(list(standings)))
    with room_checked():
        book.save(file := io.BytesIO())
    return file.getvalue()


def _header(standings: list[Cell]) -> str:
    if len(standings) == 1:
        return standings[0].text
    is_sound = all(each.tone == "pass" for each in standings)
    return "APPROVED" if is_sound else "NOT ALL APPROVED AND FINAL: see the line above each run"
