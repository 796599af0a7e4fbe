"""Text with a row for each time and a column for each wavelength."""

import re
from contextlib import suppress

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats import delimited
from core_ext.formats.column_titles import time_spelling
from core_ext.formats.number_rows import NumberRows, split_cells
from core_ext.formats.number_text import looks_numeric
from core_ext.formats.reading import MAX_POSITIONS, MAX_SERIES_VALUES, Choices
from core_ext.formats.table_header import TableHeader
from core_ext.formats.text_table import MAX_COLUMNS
from core_ext.formats.units import names_time, settle_time_unit, signal_unit, signal_unit_in
from core_ext.trace import Channel, Chromatogram, Floats, SpectrumAxis

SERIES_NAME = "DAD"
# Fewer are a detector's separate channels.
_LEAST_WAVELENGTHS = 9
_LEAST_NM, _MOST_NM = 150, 2500
_MAX_HEADER_LINES, _MAX_BETWEEN = 300, 3
# Chromeleon has this column after the times.
_EXPOSURE = "Integr.Time"
_TITLE = re.compile(
    r"'?(?:[^\W\d]{1,12}[ _]?)?([0-9]{3,6}(?:[.,][0-9]+)?)[ _]?(?:nm)?\s*(?:[(\[](.{0,20})[)\]])?",
    re.IGNORECASE,
)


class Titles(Struct, frozen=True):
    """The row of wavelengths."""

    index: int
    delimiter: str
    corner: str
    wavelengths_nm: Floats
    unit: str
    # The first column of absorbances.
    first: int = 1


def titles_in(text: str, per_nm: float = 1) -> Titles | None:
    """The first line that is such a row, unless a row of numbers comes before it."""
    for index, line in enumerate(text[:2_000_000].split("\n", _MAX_HEADER_LINES)[:-1]):
        for delimiter in "\t;|, ":
            if line.count(delimiter) < _LEAST_WAVELENGTHS:
                continue
            cells = split_cells(line.lstrip("#"), delimiter)
            if delimiter == " " and cells[1:] and cells[1][:1] in ("(", "["):
                cells[:2] = [" ".join(cells[:2])]
            if len(cells) <= _LEAST_WAVELENGTHS:
                continue
            if looks_numeric(cells[0]):
                return None
            first = 1 + cells[1].startswith(_EXPOSURE)
            found = [match for cell in cells[first:] if (match := _TITLE.fullmatch(cell))]
            numbers = np.array([float(match[1].replace(",", ".")) for match in found]) / per_nm
            if len(found) == len(cells) - first and _are_wavelengths(numbers):
                units = {signal_unit(each[2] or "") for each in found} - {"nm"}
                unit = units.pop() if len(units) == 1 else ""
                return None if units else Titles(index, delimiter, cells[0], numbers, unit, first)
    return None


def _are_wavelengths(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    is_ordered = (steps > 0).all() or (steps < 0).all()
    return bool(is_ordered and numbers.min() >= _LEAST_NM and numbers.max() <= _MOST_NM)


def series_under(
    titles: Titles, text: str, choices: Choices, first_line: int = 1, time_unit: str = ""
) -> tuple[Channel, list[str]]:
    """`time_unit` holds if the table names none."""
    lines, width = text.rstrip().split("\n"), len(titles.wavelengths_nm) + titles.first
    if width > MAX_POSITIONS or width * len(lines) > MAX_SERIES_VALUES:
        raise InputError(f"its spectra pass the limit of {MAX_SERIES_VALUES:,} values")
    start, labels, unit = titles.index + 1, [titles.corner], titles.unit
    # Empower puts the word Time on a line of its own, and others a row of units.
    for line in lines[start : start + _MAX_BETWEEN]:
        cells = split_cells(line, titles.delimiter) or [""]
        if any(map(looks_numeric, cells)):
            break
        start, unit = start + 1, unit or signal_unit(signal_unit_in(cells[-1]))
        labels.append(cells[0] if names_time(cells[0]) else f"Time ({cells[0].strip('()[]')})")
    notes: list[str] = []
    rows = NumberRows(
        lines=lines[start:],
        first_line=first_line + start,
        delimiter=titles.delimiter,
        width=width,
        columns=[0, *range(titles.first, width)],
    ).without_footer(notes)
    values = rows.values(decimal := rows.decimal(choices.decimal))
    rows.check_increasing(values[:, 0])
    if not text.endswith("\n"):
        notes += rows.ending_notes(decimal)
    spellings = (time_spelling(each) for each in labels if each != "Time ()" and "nm" not in each)
    spelling = next(filter(None, spellings), time_unit)
    minutes_per_unit, said = settle_time_unit(spelling, choices.time_unit, usual="min")
    order = np.argsort(titles.wavelengths_nm)
    series = Channel(
        name=SERIES_NAME,
        unit=unit,
        time_min=values[:, 0] * minutes_per_unit,
        signal=np.ascontiguousarray(values[:, order + 1]),
        axis=SpectrumAxis("nm", tuple(titles.wavelengths_nm[order].tolist())),
    )
    return series, notes + said


def parse(titles: Titles, text: str, choices: Choices) -> Chromatogram:
    series, notes = series_under(titles, text, choices)
    above = text.split("\n", titles.index + 1)[: titles.index + 1]
    width = len(titles.wavelengths_nm) + 1
    if not series.unit:
        series = structs.replace(series, unit=signal_unit(signal_unit_in(" ".join(above[:-1]))))
    if width <= MAX_COLUMNS:
        # Each column of a narrow table is a channel, whatever its title.
        with suppress(InputError):
            table = delimited.parse(text, choices)
            if np.array_equal(table.channels[0].time_min, series.time_min):
                return structs.replace(table, spectra=[series])
    return Chromatogram(
        channels=[],
        spectra=[series],
        sample=TableHeader(above, titles.delimiter, width).fields.get("sample"),
        notes=tuple(notes),
        file_format="text table",
    )
