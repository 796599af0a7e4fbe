"""Reads what a lab's template wrote as blocks. None of its markup gets into a report."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from html.parser import HTMLParser
from math import isfinite

from core_ext.errors import InputError
from core_ext.plan import require
from sync_client.reports.printed.document import Block, Cell, Facts, Heading, PageBreak, Text, table

MAX_SECTIONS, MAX_BLOCKS, MAX_COLUMNS, MAX_CELLS = 50, 20_000, 100, 200_000
_UNSEEN = ("script", "style", "title", "iframe", "object", "svg", "template")
_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_PARTING = (*_HEADINGS, "p", "div", "li", "ul", "ol", "br", "hr", "section", "caption", "pre")
_OF_TABLES = ("table", "tr", "th", "td", "dl", "dt", "dd")
_HARMLESS = ("html", "head", "body", "meta", "thead", "tbody", "tfoot", "span", "main")
_EMPHASIS = ("b", "strong")


class MarkupReader(HTMLParser):
    """Of one filled-in template. Tags need not be closed."""

    def __init__(self, sections: Sequence[str], section_of: Callable[[str], list[Block]]) -> None:
        super().__init__()
        self.ignored: set[str] = set()
        self._sections, self._section_of, self._sections_used = sections, section_of, 0
        self._blocks: list[Block] = []
        self._unseen = self._tag = self._style = self._term = ""
        # The text so far, the part of it that is bold, and a number's digits with its value.
        self._text: list[str] = []
        self._bold: list[str] = []
        self._is_bold = False
        self._values: list[float] = []
        self._rows: list[list[Cell]] | None = None
        self._is_headed = False
        self._pairs: list[tuple[str, Cell]] = []

    def blocks_in(self, markup: str) -> list[Block]:
        try:
            self.feed(markup)
            self.close()
        except AssertionError:
            raise InputError("it has a <! that begins no comment") from None
        self._end_text()
        self._end_table()
        self._end_facts()
        if not self._blocks:
            raise InputError("it writes nothing")
        return self._blocks

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if self._unseen:
            return
        if tag in _UNSEEN:
            self._unseen = tag
            self.ignored |= {tag} - {"title"}
        elif tag in _EMPHASIS:
            self._is_bold = True
        elif tag in ("sup", "sub"):
            raise InputError(f"<{tag}> would print level with the text; type ³, ₂ or ^ instead")
        elif tag == "section" and "name" in given and self._is_in_cell:
            raise InputError("a section cannot stand in a table's cell or a list")
        elif tag == "data":
            with suppress(ValueError):
                self._values.append(float(given.get("value", "")))
        elif tag in _PARTING and self._is_in_cell:
            self._text.append(" ")
        elif tag in (*_PARTING, *_OF_TABLES):
            self._end_text()
            self._begin(tag, given)
        elif tag not in _HARMLESS:
            self.ignored.add(tag[:20])

    def handle_endtag(self, tag: str) -> None:
        if self._unseen:
            self._unseen *= tag != self._unseen
        elif tag in _EMPHASIS:
            self._is_bold = False
        elif tag in _OF_TABLES or (tag in _PARTING and not self._is_in_cell):
            self._end_text()
            if tag == "table":
                self._end_table()
            elif tag == "dl":
                self._end_facts()

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._text.append(data)
            self._bold.append(data * self._is_bold)

    @property
    def _is_in_cell(self) -> bool:
        return self._tag in ("td", "th", "dt", "dd")

    def _begin(self, tag: str, given: dict[str, str]) -> None:
        self._tag, self._style = tag, given.get("class", "")
        if tag == "table":
            self._end_table()
        elif tag == "tr" or (tag in ("td", "th") and not self._rows):
            self._rows = [] if self._rows is None else self._rows
            self._rows.append([])
        elif tag == "hr" and self._style == "page" and self._blocks:
            self._add(PageBreak())
        elif tag == "section" and "name" in given:
            require("section", "section", given["name"] or " ", self._sections)
            self._sections_used += 1
            if self._sections_used > MAX_SECTIONS:
                raise InputError(f"it has more sections than the limit of {MAX_SECTIONS}")
            self._blocks += self._section_of(given["name"])
        if given.get("colspan", "1") != "1" or given.get("rowspan", "1") != "1":
            raise InputError("a table's cells cannot span rows or columns")

    def _end_text(self) -> None:
        text, bold = (" ".join("".join(parts).split()) for parts in (self._text, self._bold))
        tag, cell = self._tag, Cell(text, self._value_of(text))
        if tag in ("td", "th") and self._rows:
            if len(self._rows) == 1:
                self._is_headed = tag == "th"
            self._rows[-1].append(cell)
        elif tag == "dt":
            self._term = text
        elif tag == "dd":
            self._pairs.append((self._term, cell))
        elif text and tag in _HEADINGS:
            self._add(Heading(text, 1 if tag in _HEADINGS[:2] else 2))
        elif text:
            is_note = self._style == "note"
            text, is_bold = "• " * (tag == "li") + text, bold == text
            self._add(Text(text, "strong" if is_bold else "note" if is_note else "plain"))
        self._text, self._bold, self._values, self._tag, self._style = [], [], [], "", ""

    def _value_of(self, text: str) -> float | None:
        """If the text is one number and no more."""
        with suppress(ValueError):
            if len(self._values) == 1 and isfinite(float(text) + self._values[0]):
                return self._values[0]
        return None

    def _end_table(self) -> None:
        rows, self._rows = [row for row in self._rows or () if row], None
        if not rows:
            return
        if (width := max(map(len, rows))) > MAX_COLUMNS or width * len(rows) > MAX_CELLS:
            raise InputError(f"a table has over {MAX_COLUMNS} columns or {MAX_CELLS:,} cells")
        rows = [row + [Cell("")] * (width - len(row)) for row in rows]
        titles = [cell.text for cell in rows.pop(0)] if self._is_headed else [""] * width
        self._add(table(titles, rows))

    def _end_facts(self) -> None:
        if self._pairs:
            self._add(Facts(self._pairs, in_pairs=True))
        self._pairs = []

    def _add(self, block: Block) -> None:
        if len(self._blocks) >= MAX_BLOCKS:
            raise InputError(f"it has more paragraphs than the limit of {MAX_BLOCKS:,}")
        self._blocks.append(block)
