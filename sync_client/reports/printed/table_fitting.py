"""Fits a table to a page without losing any of it: text wraps, and columns go on in a new band."""

from bisect import bisect
from collections.abc import Callable
from itertools import accumulate

from msgspec import Struct

from sync_client.reports.printed.document import Cell, Table

Measure = Callable[[str], float]
# Of the page's width. A longer word is broken, unless it is a number.
_LONGEST_WORD = 0.2
# Text is not squeezed below this while it has more to show.
_NARROWEST_TEXT = 0.11


class Band(Struct, frozen=True):
    """Some of a table's columns, with all its rows."""

    table: Table
    widths: list[float]


def wrapped(text: str, width: float, measure: Measure) -> list[str]:
    width += 1e-6
    if measure(text) <= width:
        return [text]
    lines = [""]
    for word in text.split(" "):
        joined = f"{lines[-1]} {word}" if lines[-1] else word
        if measure(joined) <= width:
            lines[-1] = joined
        elif measure(word) <= width:
            lines.append(word)
        else:
            lines[-1:] = [*filter(None, lines[-1:]), *_broken(word, width, measure)]
    return lines


def _broken(word: str, width: float, measure: Measure) -> list[str]:
    """After a hyphen if there is one, as in a chemical's name."""
    reaches, pieces, first = list(accumulate(map(measure, word), initial=0.0)), [], 0
    while (stop := max(bisect(reaches, reaches[first] + width) - 1, first + 1)) < len(word):
        stop = word.rfind("-", (first + stop) // 2, stop) + 1 or stop
        pieces.append(word[first:stop])
        first = stop
    return [*pieces, word[first:]]


def respelt(table: Table, spell: Callable[[str], str]) -> Table:
    rows = [[Cell(spell(c.text), c.value, c.tone) for c in row] for row in table.rows]
    return Table(list(map(spell, table.columns)), rows, table.numeric, table.keys)


def bands_of(table: Table, room: float, gap: float, measure: Measure, bold: Measure) -> list[Band]:
    """`gap` lies between columns. `bold` measures titles and verdicts."""
    needs = [_needs(table, i, room, measure, bold) for i in range(len(table.columns))]

    def least(columns: list[int]) -> float:
        return sum(needs[i][0] + gap for i in columns) - gap

    keys = list(range(min(table.keys, len(needs))))
    groups = [keys.copy()]
    for column in range(len(keys), len(needs)):
        if least([*groups[-1], column]) > room and len(groups[-1]) > len(keys):
            groups.append(keys.copy())
        groups[-1].append(column)
    return [
        Band(
            Table(
                [table.columns[i] for i in group],
                [[row[i] for i in group] for row in table.rows],
                {place for place, i in enumerate(group) if i in table.numeric},
            ),
            _shared([needs[i] for i in group], room - gap * (len(group) - 1)),
        )
        for group in groups
    ]


def _needs(
    table: Table, column: int, room: float, measure: Measure, bold: Measure
) -> tuple[float, float, float]:
    """The least width, that at which no cell wraps, and that at which the title does not either."""
    title, cells = table.columns[column], {row[column] for row in table.rows}
    sizes = {c: (bold if c.tone else measure)(c.text) for c in cells}
    words = [(bold if c.tone else measure)(w) for c in cells for w in c.text.split(" ")]
    whole = max(sizes.values(), default=0)
    least = max(
        min(max([*words, *map(bold, title.split(" "))]), _LONGEST_WORD * room),
        min(whole, _NARROWEST_TEXT * room),
        min(bold(title) / 3, _NARROWEST_TEXT * room),
        *(min(size, 0.3 * room) for c, size in sizes.items() if c.value is not None),
        bold("W"),
    )
    return least, max(least, whole), max(least, whole, bold(title))


def _shared(needs: list[tuple[float, float, float]], room: float) -> list[float]:
    """Spare room goes first to the columns that lack least, so that few need wrap."""
    widths = [need[0] for need in needs]
    for stage in (1, 2):
        order = sorted(range(len(needs)), key=lambda i: needs[i][stage] - widths[i])
        for done, i in enumerate(order):
            spare = max(room - sum(widths), 0)
            widths[i] += min(needs[i][stage] - widths[i], spare / (len(order) - done))
    return widths
