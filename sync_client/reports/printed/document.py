"""What a report says, apart from its format. All text in it is plain, and never markup."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Literal

from msgspec import Struct

from core_ext.version import VERSION
from sync_client.reports.analysis_tables import Titled, cell
from sync_client.reports.printed.layout import Design

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INK, FAINT, RULE, SHADE = "#1b2733", "#566573", "#c9d2dc", "#eef2f6"
# Of a verdict or a standing: the text's colour, and the ground's.
TONES = {
    "pass": ("#17663a", "#e7f4ec"),
    "review": ("#7a4a00", "#fdf3dd"),
    "fail": ("#a61d1d", "#fbe9e9"),
}


class Cell(Struct, frozen=True):
    text: str
    # What the text is rounded from.
    value: float | None = None
    # One of TONES.
    tone: str = ""


class Heading(Struct, frozen=True):
    """Level 1 begins a section, and a workbook's sheet."""

    text: str
    level: Literal[1, 2] = 1


class Text(Struct, frozen=True):
    text: str
    style: Literal["plain", "strong", "note", "caution"] = "plain"


class Facts(Struct, frozen=True):
    pairs: list[tuple[str, Cell]]
    # Whether short ones may stand side by side.
    in_pairs: bool = False


class Table(Struct, frozen=True):
    columns: list[str]
    rows: list[list[Cell]]
    numeric: Collection[int] = ()
    # How many of the first columns tell the rows apart. They repeat if the table is too wide.
    keys: int = 1


class Picture(Struct, frozen=True):
    """`draw` fills an empty matplotlib figure, as wide as the page. It must not need the store."""

    caption: str
    draw: Callable[["Figure"], None]
    height_in: float


class PageBreak(Struct, frozen=True):
    pass


Block = Heading | Text | Facts | Table | Picture | PageBreak


class Part(Struct, frozen=True, kw_only=True):
    """Starts on a new page. All but its blocks is on each of its pages."""

    title: str
    subject: str
    standing: Cell
    # The hash of the data.
    fingerprint: str
    blocks: list[Block]


class Document(Struct, frozen=True, kw_only=True):
    parts: list[Part]
    design: Design
    made_at: str
    made_by: str
    # For whoever asked for the report.
    notes: list[str] = []

    @property
    def title(self) -> str:
        first, count = self.parts[0], len(self.parts)
        return f"{first.title}: {first.subject if count == 1 else f'{count} runs'}"

    @property
    def imprint(self) -> str:
        layout = f", layout {self.design.name}" * bool(self.design.name)
        return f"Made {self.made_at} by {self.made_by} with Peakbox {VERSION}{layout}"


def number(value: float | None, form: str = "") -> Cell:
    return Cell(cell(value, form), value)


def verdict(word: str | None) -> Cell:
    return Cell((word or "").upper(), tone=word if word in TONES else "")


def facts(pairs: Iterable[tuple[str, Cell | str | None]], *, in_pairs: bool = False) -> Facts:
    """Without those that are empty."""
    cells = [(name, each if isinstance(each, Cell) else Cell(each or "")) for name, each in pairs]
    return Facts([(name, each) for name, each in cells if each.text], in_pairs)


def table(columns: list[str], rows: Iterable[Iterable[Cell | str]], keys: int = 1) -> Table:
    """A column that holds a number is aligned as one."""
    cells = [[each if isinstance(each, Cell) else Cell(each) for each in row] for row in rows]
    numeric = {
        i for row in cells for i, c in enumerate(row) if c.value is not None or c.text == "-"
    }
    return Table(columns, cells, numeric, keys)


def from_titled(titled: Titled, keys: int = 1) -> Table:
    """For a table whose only numbers are whole ones, as nothing else survives being text."""

    def typed(column: int, text: str) -> Cell:
        if titled.columns[column] == "Verdict":
            return verdict(text.lower())
        return Cell(text, int(text) if column in titled.numeric and text.isdecimal() else None)

    return table(
        titled.columns, ([typed(*each) for each in enumerate(r)] for r in titled.rows), keys
    )


def notes(lines: Iterable[str]) -> list[Block]:
    return [Text(line, "note") for line in lines]


def texts_of(part: Part) -> Iterator[str]:
    yield part.subject
    for block in part.blocks:
        if isinstance(block, Heading | Text):
            yield block.text
        elif isinstance(block, Facts):
            yield from (text for name, each in block.pairs for text in (name, each.text))
        elif isinstance(block, Table):
            yield from block.columns
            yield from (each.text for row in block.rows for each in row)
