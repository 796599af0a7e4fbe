"""Empower's ASCII raw data (.arw): fields that the export method chose, then minutes and value."""

from itertools import takewhile

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats import spectra_table
from core_ext.formats.dates import injection_time
from core_ext.formats.number_rows import NumberRows, split_cells
from core_ext.formats.number_text import looks_numeric
from core_ext.formats.reading import Choices, details_from
from core_ext.formats.units import (
    is_time_unit,
    names_time,
    settle_time_unit,
    signal_unit,
    time_unit_in,
)
from core_ext.trace import Channel, Chromatogram

_DETAILS = {
    "vial": "vial",
    "injection": "injection",
    "sample type": "sample_type",
    "injection volume": "injection_volume",
    "sampleweight": "sample_amount",
    "dilution": "dilution",
    "acquired by": "operator",
    "instrument method name": "method",
    "acq method set": "method",
    "system name": "instrument",
    "sample set name": "sequence",
    "channel description": "signal",
    "date acquired": "injection_time_as_written",
}
_TELLING_FIELDS = {"samplename", "sample set name", "sample set id", "date acquired", "det. units"}
_FIELDS = {
    *_DETAILS,
    *_TELLING_FIELDS,
    *("channel", "channel id", "injection id", "result id", "label", "run time"),
}
_MAX_HEADER_LINES = 300


def recognises(head: str) -> bool:
    """Somebody's own table may have such fields too, and its times need not be minutes."""
    lines = head.split("\n")
    header, start, delimiter = _header(lines)
    if not header or start == len(lines):
        return False
    # An export method with no fields leaves only the rows Wavelength and Time.
    if _is_spectra(header) and header[-1] == ["Time"] and (head[0] == '"' or len(header) == 2):
        return True
    is_told = any(cell.lower() in _TELLING_FIELDS for row in header for cell in row)
    last = next(line for line in lines[start - 1 :: -1] if split_cells(line, delimiter))
    if _is_across(header):
        return is_told or lines[0].startswith('"')
    if not is_told or _is_spectra(header):
        return is_told
    if len(split_cells(lines[start], delimiter)) > 2:
        return False
    return header[-1][0].lower() in _FIELDS or (last[0] == '"' and not _are_titles(header[-1]))


def _are_titles(cells: list[str]) -> bool:
    if len(cells) == 2 and looks_numeric(cells[1]) and not time_unit_in(cells[0]):
        return False  # a field such as Retention Time
    has_time = any(names_time(cell) or is_time_unit(cell.strip("()[]")) for cell in cells)
    return len(cells) == 2 and (has_time or time_unit_in(cells[0]) is not None)


def _is_spectra(header: list[list[str]]) -> bool:
    return any(row[0].lower() == "wavelength" and len(row) > 2 for row in header)


def _header(lines: list[str]) -> tuple[list[list[str]], int, str]:
    """The header's rows, the index of the line after them, and the delimiter."""
    top = "".join(lines[:3])
    delimiter = next((mark for mark in "\t;," if mark in top), " ")
    rows: list[list[str]] = []
    for index, line in enumerate(lines[:_MAX_HEADER_LINES]):
        cells = split_cells(line, delimiter)
        holds_values = len(rows) == 1 and _is_across([*rows, cells])
        if cells and looks_numeric(cells[0]) and not holds_values:
            return rows, index, delimiter
        rows += [cells] if cells else []
    return rows, len(lines), delimiter


def _is_across(header: list[list[str]]) -> bool:
    """Whether the names fill one row and the values the next, or each field has a row."""
    if len(header) != 2 or not header[1]:
        return False
    known = [sum(cell.lower() in _FIELDS for cell in row) for row in header]
    return known[0] > 1 and not (len(header[0]) == 2 and header[1][0].lower() in _TELLING_FIELDS)


def parse(text: str, choices: Choices) -> Chromatogram:
    lines = text.rstrip().split("\n")
    header, start, delimiter = _header(lines)
    if is_spectra := _is_spectra(header):
        header = list(takewhile(lambda row: not _is_spectra([row]), header))
    is_across = _is_across(header) or (len(header) == 2 and len(header[0]) != 2)
    pairs = zip(*header, strict=False) if is_across else (row[:2] for row in header if row[1:])
    fields = {name.lower(): value for name, value in pairs}
    unit = signal_unit(fields.get("det. units", ""))
    if is_spectra:
        channel, notes = _series(text, unit, choices)
    else:
        rows = NumberRows(
            lines=lines[start:], first_line=start + 1, delimiter=delimiter, width=2, columns=(0, 1)
        )
        channel, notes = _trace(rows, choices, ends_line=text.endswith("\n"))
        channel = structs.replace(channel, name=fields.get("channel", ""), unit=unit)
    injected_at, said = injection_time(
        fields.get("date acquired", ""),
        choices.date_order,
        [value for name, value in fields.items() if "date" in name],
    )
    return Chromatogram(
        channels=[] if is_spectra else [channel],
        spectra=[channel] if is_spectra else [],
        sample=fields.get("samplename"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        notes=(*notes, *said),
        file_format="Empower ASCII",
    )


def _trace(rows: NumberRows, choices: Choices, *, ends_line: bool) -> tuple[Channel, list[str]]:
    footer: list[str] = []
    rows = rows.without_footer(footer)
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    rows.check_increasing(values[:, 0])
    minutes_per_unit, notes = settle_time_unit("min", choices.time_unit, usual="min")
    if not ends_line:
        notes += rows.ending_notes(decimal)
    time_min, signal = values[:, 0] * minutes_per_unit, np.ascontiguousarray(values[:, 1])
    return Channel(name="", unit="", time_min=time_min, signal=signal), notes + footer


def _series(text: str, unit: str, choices: Choices) -> tuple[Channel, list[str]]:
    if (titles := spectra_table.titles_in(text)) is None:
        raise InputError("its Wavelength row is not nine or more wavelengths in nm, in order")
    series, notes = spectra_table.series_under(titles, text, choices, time_unit="min")
    if not unit:
        notes.append("The export names no unit; AU, in which Empower keeps spectra, was assumed.")
    return structs.replace(series, unit=unit or "AU"), notes
