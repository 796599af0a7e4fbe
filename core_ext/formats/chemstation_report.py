"""The peak tables in ChemStation's Report.TXT, whose columns a ruler of dashes marks out."""

import re
from itertools import pairwise

from core_ext.errors import InputError
from core_ext.formats.number_rows import header_number
from core_ext.formats.number_text import looks_numeric
from core_ext.trace import VendorPeak, VendorTable

_SIGNAL = re.compile(r"Signal +(\d{1,2}): *([^,]+)")
_RULER = re.compile(r"-+(\|-*)+\s*")


def sample_of(text: str) -> str:
    return found[1].strip() if (found := re.search(r"^Sample Name:(.*)", text, re.M)) else ""


def tables_in(text: str) -> dict[str, VendorTable]:
    """By the signal's name in capitals and without spaces, as in DAD1A."""
    lines = text.split("\n")
    tables: dict[str, VendorTable] = {}
    listed: dict[str, str] = {}
    signal = None
    for index, line in enumerate(lines):
        if found := _SIGNAL.match(line):
            signal = listed[found[1]] = found[2].replace(" ", "").upper()
        elif signal and index >= 2 and "RetTime" in lines[index - 2] and _RULER.fullmatch(line):
            if signal in tables:  # Its later tables are sums and groups.
                continue
            rows, area_unit_known = _rows(lines, index)
            # A report sorted by time has one table, whose Sig column numbers each row's signal.
            is_shared = "Sig" in lines[index - 2].split()
            for number, name in listed.items() if is_shared else [("", signal)]:
                peaks = [_peak(row, place) for place, row in rows if row.get("Sig", "") == number]
                tables.setdefault(name, VendorTable(peaks=peaks, area_unit_known=area_unit_known))
            signal = None
    return tables


def _rows(lines: list[str], ruler: int) -> tuple[list[tuple[str, dict[str, str]]], bool]:
    """Each with its place; and whether areas are in the unit × seconds."""
    edges = [0, *(bar.end() for bar in re.finditer(r"\|", lines[ruler])), None]

    def cells(line: str) -> list[str]:
        return [line[start:stop].strip() for start, stop in pairwise(edges)]

    units = cells(lines[ruler - 1])
    titles = [
        title + "%" * ("%" in unit)
        for title, unit in zip(cells(lines[ruler - 2]), units, strict=True)
    ]
    rows: list[tuple[str, dict[str, str]]] = []
    for number, line in enumerate(lines[ruler + 1 :], ruler + 2):
        if line.startswith(("Totals", "====", "Signal ")):
            area_unit = dict(zip(titles, units, strict=True)).get("Area", "")
            return rows, "*s" in area_unit.replace(" ", "")
        row = dict(zip(titles, cells(line), strict=True))
        # Other lines are page headings, or compounds that were not found.
        if looks_numeric(row.get("RetTime", "")) and row.get("Area", "").strip("-"):
            rows.append((f"line {number}", row))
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
