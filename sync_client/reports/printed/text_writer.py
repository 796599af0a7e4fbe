"""A document as pages of plain text, parted by form feeds. It has no pictures."""

import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from sync_client.reports.lettering import plain_line, shortened
from sync_client.reports.printed.document import (
    Block,
    Document,
    Facts,
    Heading,
    Part,
    Picture,
    Table,
    Text,
)
from sync_client.reports.printed.table_fitting import bands_of, respelt, wrapped

_GAP, _NAME_WIDTH, _FEWEST_LINES = 2, 20, 20
# A line, with the lines that head its table. None breaks the page.
_Line = tuple[str, Sequence[str]] | None


def width_of(text: str) -> int:
    """In a fixed font's columns."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")
        for char in text
    )


def as_text(document: Document) -> bytes:
    layout = document.design.layout
    width, height = (150, 46) if layout.landscape else (110, 72)
    pages: list[list[str]] = []
    for part in document.parts:
        head = [layout.heading, layout.address, f"{part.title}: {shortened(part.subject, 70)}"]
        above = [*_lines([*head, f"*** {part.standing.text} ***"], width), "=" * width]
        below = ["-" * width, *_lines([layout.footer, part.fingerprint, document.imprint], width)]
        room = max(height - len(above) - len(below) - 1, _FEWEST_LINES)
        pages += [[*above, *body, *below] for body in _paged(part, width, room)]
    return "\f".join(
        "\n".join([*page, f"Page {number} of {len(pages)}".rjust(width), ""])
        for number, page in enumerate(pages, 1)
    ).encode()


def _lines(texts: Sequence[str], width: float) -> list[str]:
    return [line for text in texts if text for line in wrapped(plain_line(text), width, width_of)]


def _paged(part: Part, width: int, room: int) -> list[list[str]]:
    pages: list[list[str]] = [[]]
    for block in part.blocks:
        if isinstance(block, Heading) and len(pages[-1]) > room - 8:
            pages.append([])
        for line in _block_lines(block, width):
            if line is None or len(pages[-1]) >= room:
                pages.append(list(line[1]) if line and len(line[1]) < room / 2 else [])
            if line:
                pages[-1].append(line[0].rstrip())
    return pages


def _block_lines(block: Block, width: int) -> Iterator[_Line]:
    lines = []
    if isinstance(block, Heading):
        lines = ["", *_lines([block.text], width)]
        lines += ["~" * width_of(lines[-1])] * (block.level == 1)
    elif isinstance(block, Text):
        lines = _lines(["Caution: " * (block.style == "caution") + block.text], width)
    elif isinstance(block, Facts):
        widths = _NAME_WIDTH, width - _NAME_WIDTH - _GAP
        for name, cell in block.pairs:
            lines += _row([plain_line(name), plain_line(cell.text)], widths, ())
    elif isinstance(block, Picture):
        lines = _lines([f"[{block.caption}: see the PDF or HTML form]"], width)
    elif isinstance(block, Table):
        yield from _table_lines(block, width)
    else:
        yield None
    yield from ((line, ()) for line in lines)


def _table_lines(table: Table, width: int) -> Iterator[_Line]:
    for place, band in enumerate(
        bands_of(respelt(table, plain_line), width, _GAP, width_of, width_of)
    ):
        widths, numeric = [int(each) for each in band.widths], list(band.table.numeric)
        head = _row(band.table.columns, widths, numeric)
        head += _row(["-" * each for each in widths], widths, ())
        for line in ["", "The same rows, with more columns:"] * bool(place) + head:
            yield line, ()
        for row in band.table.rows:
            yield from ((line, head) for line in _row([c.text for c in row], widths, numeric))


def _row(texts: Sequence[str], widths: Sequence[int], numeric: Sequence[int]) -> list[str]:
    def padded(column: int, text: str) -> str:
        spaces = " " * (widths[column] - width_of(text))
        return spaces + text if column in numeric else text + spaces

    columns = (wrapped(text, width, width_of) for text, width in zip(texts, widths, strict=True))
    return [
        (" " * _GAP).join(padded(*each) for each in enumerate(line)).rstrip()
        for line in zip_longest(*columns, fillvalue="")
    ]
