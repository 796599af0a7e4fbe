"""What the lines above a table's numbers say: the columns' titles, and fields such as a unit."""

import re

from core_ext.formats.number_rows import split_cells
from core_ext.formats.units import is_time_unit, names_time, signal_unit_in, time_unit_in

_MAX_LINES, _MAX_LINE = 200, 20_000
_RULE = re.compile(r"[-=_*+#|;,\"\s]*")
_FIELD = re.compile(r'[#"\s]*([^\t;,|:="]{1,40})"?\s*[\t;,|:=]+\s*(.*)')
_CLOCK_OR_DATE = re.compile(r"\d:\d\d|\d[-./]\d+[-./]\d")
# Their names, in small letters with nothing between the words.
_FIELDS = {
    "sample": ("samplename", "sample"),
    "time unit": ("timeunit", "timeunits", "xunit", "xunits"),
    "points": ("npoints", "numberofpoints", "ofpoints", "datapoints"),
}


class TableHeader:
    """`titles` has each unit in brackets if units have a row of their own. It may be short."""

    def __init__(self, lines: list[str], delimiter: str, width: int) -> None:
        lines = [line[:_MAX_LINE] for line in lines[-_MAX_LINES:] if not _RULE.fullmatch(line)]
        rows = [title_cells(line, delimiter, width) for line in lines[-3:]]
        self.titles, used = _titles(rows, width)
        self.fields: dict[str, str] = {}
        for line in lines[: len(lines) - used]:
            if found := _FIELD.fullmatch(line.strip()[:300]):
                name = re.sub("[^a-z]", "", found[1].lower())
                cells = split_cells(found[2], "\t" if delimiter == " " else delimiter)
                self.fields |= {
                    ours: cells[0]
                    for ours, theirs in _FIELDS.items()
                    if name in theirs and len(cells) == 1
                }


def title_cells(line: str, delimiter: str, width: int) -> list[str]:
    line = line.lstrip("# ")
    if delimiter != " " or '"' in line:
        return split_cells(line, delimiter)
    words = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+", line[:4000])
    if len(words) <= width:
        return words
    if len(spaced := re.split(r"\s{2,}", line[:4000].strip())) == width:
        return spaced
    titles = words[:1]
    for word in words[1:]:
        is_unit = is_time_unit(word) or signal_unit_in(word) == word
        if is_unit or (names_time(titles[-1]) and names_time(word)):
            titles[-1] += f" {word}"
        else:
            titles.append(word)
    return titles


def _titles(rows: list[list[str]], width: int) -> tuple[list[str], int]:
    """And how many of the last rows they took."""
    if len(rows) >= 2 and _are_titles_and_units(rows[-2], rows[-1], width):
        return _with_units(rows[-2], rows[-1]), 2
    # A row of comments may follow the units.
    is_commented = len(rows) == 3 and any(map(names_time, rows[0]))
    if is_commented and _are_titles_and_units(rows[0], rows[1], width) and not _has_time(rows[2]):
        return _with_units(*rows[:2]), 3
    return (rows[-1], 1) if rows else ([], 0)


def _has_time(cells: list[str]) -> bool:
    return any(names_time(cell) or time_unit_in(cell) for cell in cells)


def _are_titles_and_units(titles: list[str], units: list[str], width: int) -> bool:
    """'Sample,A' above 'Minutes,UV' is a field above titles."""
    if len(titles) != width or any(map(names_time, units)):
        return False
    bare = [unit.strip("()[]-") for unit in units]
    are_known = all(not u or is_time_unit(u) or signal_unit_in(u) == u for u in bare)
    if any(map(names_time, titles)) and not any(map(_CLOCK_OR_DATE.search, titles)):
        return are_known or _has_time(units)
    return _has_time(units) and (are_known or all(u[:1] in "([" for u in units))


def _with_units(titles: list[str], units: list[str]) -> list[str]:
    bare = [unit.strip("()[]-") for unit in units] + [""] * len(titles)
    return [f"{t} ({unit})" if unit else t for t, unit in zip(titles, bare, strict=False)]
