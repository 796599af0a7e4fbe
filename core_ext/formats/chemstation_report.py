"""The peak tables in ChemStation's Report.TXT, whose columns a ruler of dashes marks out."""

import re
from itertools import pairwise

from core_ext.errors import InputError
from core_ext.formats.number_rows import header_number
from core_ext.formats.number_text import looks_numeric
from core_ext.trace import VendorPeak, VendorTable

_SIGNAL = re.compile(r"Signal +\d+: *([^,]+)")
_RULER = re.compile(r"-+(\|-*)+\s*")


def sample_of(text: str) -> str:
    return found[1].strip() if (found := re.search(r"^Sample Name:(.*)", text, re.M)) else ""


def tables_in(text: str) -> dict[str, VendorTable]:
    """By the signal's name in capitals and without spaces, as in DAD1A."""
    lines = text.split("\n")
    tables: dict[str, VendorTable] = {}
    signal = None
    for index, line in enumerate(lines):
        if found := _SIGNAL.match(line):
            signal = found[1].replace(" ", "").upper()
        elif signal and index >= 2 and "RetTime" in lines[index - 2] and _RULER.fullmatch(line):
            # Later tables of the same signal are sums and groups.
            if signal not in tables:
                tables[signal] = _table(lines, index)
            signal = None
    return tables


def _table(lines: list[str], ruler: int) -> VendorTable:
    edges = [0, *(bar.end() for bar in re.finditer(r"\|", lines[ruler])), None]

    def cells(line: str) -> list[str]:
        return [line[start:stop].strip() for start, stop in pairwise(edges)]

    units = cells(lines[ruler - 1])
    titles = [
        title + "%" * ("%" in unit)
        for title, unit in zip(cells(lines[ruler - 2]), units, strict=True)
    ]
    peaks: list[VendorPeak] = []
    for number, line in enumerate(lines[ruler + 1 :], ruler + 2):
        if line.startswith(("Totals", "====", "Signal ")):
            area_unit = dict(zip(titles, units, strict=True)).get("Area", "")
            return VendorTable(peaks=peaks, area_unit_known="*s" in area_unit.replace(" ", ""))
        row = dict(zip(titles, cells(line), strict=True))
        # Other lines are page headings, or compounds that were not found.
        if looks_numeric(row.get("RetTime", "")) and row.get("Area", "").strip("-"):
            peaks.append(_peak(row, f"line {number}"))
    raise InputError(f"line {len(lines)}: it is cut short in a peak table")


def _peak(row: dict[str, str], place: str) -> VendorPeak:
    def number(title: str) -> float:
        decimal = "," if "," in row["RetTime"] else "."
        return header_number(row[title], decimal, f"{place}, {title}")

    return VendorPeak(
        rt_min=number("RetTime"),
        area=number("Area"),
        height=number("Height") if row.get("Height", "").strip("-") else None,
        amount=number("Amount") if row.get("Amount", "").strip("-") else None,
        code=row.get("Type", ""),
        name=row.get("Name", ""),
    )
