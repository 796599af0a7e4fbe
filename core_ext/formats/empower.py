"""Empower's ASCII raw data (.arw): fields that the export method chose, then minutes and value."""

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.dates import injection_time
from core_ext.formats.number_rows import NumberRows, split_cells
from core_ext.formats.number_text import looks_numeric
from core_ext.formats.reading import Choices, details_from
from core_ext.formats.units import is_time_unit, names_time, settle_time_unit, signal_unit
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
_FIELDS = {*_DETAILS, *_TELLING_FIELDS, "channel", "channel id", "injection id", "label"}
_MAX_HEADER_LINES = 300


def recognises(head: str) -> bool:
    header, _, _ = _header(head.split("\n"))
    if not any(cell.lower() in _TELLING_FIELDS for row in header for cell in row):
        return False
    # Column titles make it somebody's own table, whose times need not be minutes.
    last = header[-1]
    is_titled = names_time(last[0]) or is_time_unit(last[0].strip("()[]"))
    return _is_across(header) or not is_titled or len(last) == 1 or looks_numeric(last[1])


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
    return len(header) == 2 and sum(cell.lower() in _FIELDS for cell in header[0]) > 1


def parse(text: str, choices: Choices) -> Chromatogram:
    lines = text.rstrip().split("\n")
    header, start, delimiter = _header(lines)
    if any(row[0].lower() == "wavelength" and len(row) > 2 for row in header):
        raise InputError("it holds diode-array spectra; export a channel of one wavelength")
    is_across = _is_across(header) or (len(header) == 2 and len(header[0]) != 2)
    pairs = zip(*header, strict=False) if is_across else (row[:2] for row in header if row[1:])
    fields = {name.lower(): value for name, value in pairs}
    rows = NumberRows(
        lines=lines[start:], first_line=start + 1, delimiter=delimiter, width=2, columns=(0, 1)
    )
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    rows.check_increasing(values[:, 0])
    minutes_per_unit, notes = settle_time_unit("min", choices.time_unit, usual="min")
    if not text.endswith("\n"):
        notes += rows.ending_notes(decimal)
    injected_at, said = injection_time(
        fields.get("date acquired", ""),
        choices.date_order,
        [value for name, value in fields.items() if "date" in name],
    )
    channel = Channel(
        name=fields.get("channel", ""),
        unit=signal_unit(fields.get("det. units", "")),
        time_min=values[:, 0] * minutes_per_unit,
        signal=np.ascontiguousarray(values[:, 1]),
    )
    return Chromatogram(
        channels=[channel],
        sample=fields.get("samplename"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS),
        notes=(*notes, *said),
        file_format="Empower ASCII",
    )
