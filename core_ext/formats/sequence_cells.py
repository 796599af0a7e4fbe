"""The cells of a sample list, and their values. What a spreadsheet has mangled is refused."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from core_ext.errors import InputError
from core_ext.formats.number_text import parse_number
from core_ext.sequence import MAX_ROWS

MAX_COLUMNS = 600
# With room for settings, headings and the unused rows of a form.
MAX_LINES = 2 * MAX_ROWS

_SPREADSHEET_ERROR = re.compile(r"#{3,}|#[A-ZÄÖÜ/0]{2,12}[!?]|#N/[AD]|#NV|Err:[0-9]{3}")
_ROUNDED = re.compile(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+|[0-9]{15,}[.,]0+")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE_OR_TIME = re.compile(
    rf"[0-9]{{1,2}}[-./ ]+{_MONTH}\.?([-./ ]+[0-9]{{2,4}})?|{_MONTH}[-./ ]+[0-9]{{2,4}}"
    r"|([0-9]{1,2}[-./]){2}(19|20)[0-9]{2}([ T].*)?|(19|20)[0-9]{2}([-./][0-9]{1,2}){2}([ T].*)?"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2}|[0-9]+:[0-9]{2}:[0-9]{2}( [ap]m)?|0[0-9]:[0-9]{2}",
    re.IGNORECASE,
)
RETYPE = "format the column as text and type it again"


class Cell(NamedTuple):
    text: str = ""
    # Where a workbook holds a number, whose decimal mark is then in no doubt.
    number: float | None = None
    # Why it cannot be used at all, and why not as a name.
    fault: str = ""
    fault_as_name: str = ""


class Line(NamedTuple):
    place: str
    cells: list[Cell]
    follows_gap: bool = False
    is_hidden: bool = False

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    def cell(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else Cell()


def text_cell(text: str) -> Cell:
    text = text.replace("\u200b", "").replace("\ufeff", "").replace("\u00a0", " ").strip()
    if _SPREADSHEET_ERROR.fullmatch(text):
        return Cell(text, fault=f"it holds the spreadsheet's error {text[:20]}")
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    guarded = re.fullmatch(r'="([^"]*)"', text)
    return Cell(guarded[1] if guarded else text)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else f"{text[:60]}…")


def squeezed(text: str) -> str:
    """A title or keyword without its case, spacing and punctuation."""
    text = unicodedata.normalize("NFKC", text).casefold()
    return re.sub(r"[\W_]", "", text.replace("#", "no").replace("%", "pct").replace("μ", "u"))


def looks_like_a_date(text: str) -> bool:
    return _DATE_OR_TIME.fullmatch(text) is not None


def identifier(cell: Cell) -> str:
    if cell.fault_as_name:
        raise InputError(cell.fault_as_name)
    if _ROUNDED.fullmatch(cell.text):
        raise InputError(f"{cell.text[:60]} is a number that a spreadsheet has rounded; {RETYPE}")
    if re.search("[\0-\x1f]", cell.text):
        raise InputError(f"{quoted(cell.text)} holds a line break or another control character")
    return cell.text


def vial_name(cell: Cell) -> str:
    text = identifier(cell)
    if looks_like_a_date(text):
        raise InputError(f"{quoted(text)} looks like a date or time; {RETYPE}")
    if whole := re.fullmatch(r"([0-9]+)[.,]00?", text):
        return whole[1]
    if cell.number is not None and not cell.number.is_integer():
        raise InputError(f"{text} is not a whole number; if it is the vial's name, {RETYPE}")
    return text


class Numbers:
    """Reads 1,250 and 1.250 only where the file shows which its decimal mark is."""

    def __init__(self, cells: Iterable[Cell], separator: str) -> None:
        readings = (_readings(cell.text) for cell in cells if cell.number is None)
        shown = {next(iter(each)) for each in readings if len(each) == 1}
        # Lists are saved with semicolons where the comma is the decimal mark.
        self._marks = shown or (set() if separator == ";" else {"."})

    def real(self, cell: Cell) -> float:
        text = cell.text
        readings = _readings(text) if cell.number is None else {".": cell.number}
        if not readings:
            if re.fullmatch(r"[0-9.,]+ ?(:|/|in|\+) ?[0-9:.,]+", text):
                raise InputError(f"{quoted(text)} is a ratio or a time; give one number, as 10")
            raise InputError(f"{quoted(text)} is not a number; give it with no unit")
        values = set(readings.values())
        if len(values) > 1:
            mark = "," if "," in text else "."
            if self._marks != {mark}:
                small = text.replace(mark, ".").rstrip("0").rstrip(".").replace(".", mark)
                small += "0" * (len(small) == len(text))
                raise InputError(
                    f"{text} can be read two ways; write {small} or {text.replace(mark, '')}"
                )
            values = {readings[mark]}
        if not math.isfinite(value := values.pop()):
            raise InputError(f"{quoted(text)} is too large")
        return value

    def whole(self, cell: Cell) -> int:
        if not (value := self.real(cell)).is_integer():
            raise InputError(f"{quoted(cell.text)} is not a whole number")
        return int(value)


def _readings(text: str) -> dict[str, float]:
    text = unicodedata.normalize("NFKC", text) if re.search("[０-９]", text) else text
    # Brackets and a trailing dash mean minus only to an accountant.
    if len(text) > 100 or text.endswith((")", "-")):
        return {}
    return {mark: value for mark in ".," if (value := parse_number(text, mark)) is not None}
