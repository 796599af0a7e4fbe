"""A document's blocks as things that flow over a PDF's pages. No text is read as markup."""

from bisect import bisect
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import accumulate
from itertools import count as counter

from msgspec import Struct, structs
from reportlab.lib.colors import HexColor
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import CondPageBreak, Flowable, Spacer
from reportlab.platypus import PageBreak as NewPage

from sync_client.reports.lettering import font_file, lettered
from sync_client.reports.plot import TRACE
from sync_client.reports.printed.document import (
    FAINT,
    INK,
    RULE,
    SHADE,
    TONES,
    Block,
    Cell,
    Facts,
    Heading,
    Picture,
    Table,
    Text,
)
from sync_client.reports.printed.pdf_figures import draw_figure
from sync_client.reports.printed.pictures import figure_of
from sync_client.reports.printed.table_fitting import Band, bands_of, respelt, wrapped

PLAIN, BOLD = "DejaVuSans", "DejaVuSans-Bold"
_SIZE, _PAD, _GAP, _LEADING = 7.5, 3.0, 8.0, 1.3
# A taller row is cut into several, so that it can go on on the next page.
_MOST_LINES = 12
# A lower block moves to the next page as a whole.
_UNSPLIT = 140
_NAME_WIDTH = 88


class Pen(Struct, frozen=True):
    font: str = PLAIN
    size: float = _SIZE
    colour: str = INK

    def width(self, text: str) -> float:
        return pdfmetrics.stringWidth(text, self.font, self.size)

    def lines(self, text: str, width: float) -> list[str]:
        return wrapped(lettered(text), width, self.width)

    def write(self, canvas: Canvas, x: float, y: float, text: str, to_left: bool = False) -> None:
        canvas.setFont(self.font, self.size)
        canvas.setFillColor(HexColor(self.colour))
        canvas.drawString(x - self.width(text) * to_left, y, text)


_STYLES = {
    "plain": Pen(size=8),
    "strong": Pen(BOLD, 8),
    "note": Pen(size=7, colour=FAINT),
    "caution": Pen(size=8, colour=TONES["review"][0]),
}


@cache
def load_fonts() -> None:
    for name in (PLAIN, BOLD):
        pdfmetrics.registerFont(TTFont(name, font_file(name)))


def fill(canvas: Canvas, colour: str, x: float, y: float, width: float, height: float) -> None:
    canvas.setFillColor(HexColor(colour))
    canvas.rect(x, y, width, height, stroke=0, fill=1)


class _Piece(Struct, frozen=True):
    """Lines of text, from `x` to the right, or up to it."""

    x: float
    lines: list[str]
    pen: Pen
    to_left: bool = False


class _Row(Struct, frozen=True):
    pieces: list[_Piece]
    pad: float = 2.0
    ground: str = ""
    rule: str = ""

    @property
    def height(self) -> float:
        return 2 * self.pad + max(len(p.lines) * p.pen.size * _LEADING for p in self.pieces)

    def cut(self) -> Iterator["_Row"]:
        count = max(len(piece.lines) for piece in self.pieces)
        for first in range(0, count, _MOST_LINES):
            pieces = [
                structs.replace(p, lines=p.lines[first : first + _MOST_LINES]) for p in self.pieces
            ]
            rule = self.rule * (first + _MOST_LINES >= count)
            yield _Row(pieces, self.pad * (count <= _MOST_LINES), self.ground, rule)


class _Rows(Flowable):
    """Splits between rows, and repeats its head."""

    def __init__(self, rows: Sequence[_Row], width: float, head: Sequence[_Row] = ()) -> None:
        super().__init__()
        self._rows, self._head = rows, head
        self._ends = list(accumulate(row.height for row in (*head, *rows)))
        self.width, self.height = width, self._ends[-1]

    @property
    def opening(self) -> float:
        """The height of as much as should stay with a heading."""
        return self.height if self.height < _UNSPLIT else self._ends[: len(self._head) + 3][-1]

    def split(self, aW: float, aH: float) -> list[Flowable]:
        if self.height < _UNSPLIT or (count := bisect(self._ends, aH) - len(self._head)) < 1:
            return []
        parts = self._rows[:count], self._rows[count:]
        return [_Rows(rows, self.width, self._head) for rows in parts if rows]

    def draw(self) -> None:
        top = self.height
        for row in (*self._head, *self._rows):
            bottom = top - row.height
            if row.ground:
                fill(self.canv, row.ground, 0, bottom, self.width, top - bottom)
            if row.rule:
                fill(self.canv, row.rule, 0, bottom, self.width, 0.4)
            for piece in row.pieces:
                for index, line in enumerate(piece.lines):
                    y = top - row.pad - piece.pen.size * (1 + index * _LEADING)
                    if line:
                        piece.pen.write(self.canv, piece.x, y, line, piece.to_left)
            top = bottom


class _Bookmark(Flowable):
    _numbers = counter()

    def __init__(self, title: str, level: int) -> None:
        super().__init__()
        self._title, self._level = title, level

    def draw(self) -> None:
        key = f"at{next(self._numbers)}"
        self.canv.bookmarkHorizontal(key, 0, 12)
        self.canv.addOutlineEntry(self._title, key, self._level)


class _Drawn(Flowable):
    def __init__(self, picture: Picture, width: float, room: float) -> None:
        super().__init__()
        self.width, self.height = width, min(72 * picture.height_in, room - 60)
        self.opening = self.height
        self._picture = structs.replace(picture, height_in=self.height / 72)

    def draw(self) -> None:
        draw_figure(figure_of(self._picture, self.width / 72), self.canv)


def flowables(title: str, blocks: Sequence[Block], width: float, height: float) -> list[Flowable]:
    """For a frame of that size."""
    story: list[Flowable] = [_Bookmark(lettered(title), 0)]
    waiting: list[Flowable] = []
    for block in blocks:
        if isinstance(block, Heading):
            waiting += _heading(block, width)
            continue
        for each in _flowing(block, width, height):
            if waiting:
                needed = sum(one.height for one in waiting) + getattr(each, "opening", 0)
                story += [CondPageBreak(min(needed, height - 1)), *waiting]
            story.append(each)
            waiting = []
    return story + waiting


def _heading(heading: Heading, width: float) -> list[Flowable]:
    is_main = heading.level == 1
    pen = Pen(BOLD, 10, TRACE) if is_main else Pen(BOLD, 8.5)
    row = _Row([_Piece(_PAD, pen.lines(heading.text, width - _PAD), pen)], 3)
    marks = [_Bookmark(lettered(heading.text), 1)] * is_main
    return [Spacer(0, 7 if is_main else 2), *marks, _Rows(list(row.cut()), width)]


def _flowing(block: Block, width: float, height: float) -> Iterator[Flowable]:
    if isinstance(block, Text):
        is_caution, pen = block.style == "caution", _STYLES[block.style]
        lines = pen.lines("Caution: " * is_caution + block.text, width - 2 * _PAD)
        ground = TONES["review"][1] * is_caution
        row = _Row([_Piece(_PAD, lines, pen)], 2.5 if is_caution else 1.2, ground)
        yield _Rows(list(row.cut()), width)
    elif isinstance(block, Facts) and block.pairs:
        yield _Rows([each for row in _fact_rows(block, width) for each in row.cut()], width)
        yield Spacer(0, 4)
    elif isinstance(block, Table):
        table = respelt(block, lettered)
        measures = (
            partial(pdfmetrics.stringWidth, fontName=f, fontSize=_SIZE) for f in (PLAIN, BOLD)
        )
        for place, band in enumerate(bands_of(table, width - 2 * _PAD, _GAP, *measures)):
            if place:
                yield CondPageBreak(70)
                yield from _flowing(
                    Text("The same rows, with more columns:", "note"), width, height
                )
            yield _table(band, width)
            yield Spacer(0, 5)
    elif isinstance(block, Picture):
        yield _Drawn(block, width, height)
    elif not isinstance(block, Facts):
        yield NewPage()


def _pen_of(cell: Cell) -> Pen:
    return Pen(BOLD, colour=TONES[cell.tone][0]) if cell.tone else Pen()


def _fact_rows(facts: Facts, width: float) -> Iterator[_Row]:
    """Two to a row, unless most are long."""
    faint, half = Pen(colour=FAINT), width / 2

    def pieces(name: str, cell: Cell, x: float, room: float) -> list[_Piece]:
        pen = _pen_of(cell)
        return [
            _Piece(x + _PAD, faint.lines(name, _NAME_WIDTH - _GAP), faint),
            _Piece(x + _NAME_WIDTH, pen.lines(cell.text, room - _NAME_WIDTH - _PAD), pen),
        ]

    short = [len(pieces(*pair, 0, half)[1].lines) == 1 for pair in facts.pairs]
    pairs = list(zip(facts.pairs, short, strict=True))[::-1]
    while pairs:
        pair, is_short = pairs.pop()
        if is_short and pairs and pairs[-1][1] and facts.in_pairs:
            yield _Row(pieces(*pair, 0, half) + pieces(*pairs.pop()[0], half, half), 1.2)
        else:
            yield _Row(pieces(*pair, 0, width), 1.2)


def _table(band: Band, width: float) -> _Rows:
    """Spare room is spread between the columns."""
    table, count = band.table, len(band.widths)
    spare = width - 2 * _PAD - sum(band.widths)
    gap = min(spare / max(count - 1, 1), 40)
    starts = list(accumulate((each + gap for each in band.widths), initial=_PAD))

    def pieces(cells: Sequence[Cell], pen: Pen | None = None) -> list[_Piece]:
        return [
            _Piece(
                starts[i] + band.widths[i] * (i in table.numeric),
                wrapped(cell.text, band.widths[i], (pen or _pen_of(cell)).width),
                pen or _pen_of(cell),
                i in table.numeric,
            )
            for i, cell in enumerate(cells)
        ]

    head = list(_Row(pieces([*map(Cell, table.columns)], Pen(BOLD)), 2.5, SHADE, FAINT).cut())
    rows = [each for row in table.rows for each in _Row(pieces(row), 1.8, rule=RULE).cut()]
    if not any(table.columns):
        head = []
    # A head that is as tall as a page cannot be repeated.
    return _Rows(rows, width, head) if len(head) == 1 and rows else _Rows([*head, *rows], width)
