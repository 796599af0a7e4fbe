"""Excel workbooks (.xlsx). Each sheet with a table of time and signal is a run."""

import errno
import io
import os
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from math import isfinite
from typing import Any

from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats import delimited
from core_ext.formats.dates import injection_time
from core_ext.formats.reading import LIMIT_MB, Choices, FileRun, missing_extra
from core_ext.formats.text_table import MAX_COLUMNS, NoTableError, TextTable
from core_ext.formats.writing import Cell, Written, one_line, sharing_times, trace_table
from core_ext.trace import Chromatogram

# Excel's own limit.
MAX_ROWS = 1_048_576
_MAX_SHEETS, _MAX_PARTS = 256, 5000
# The first row of the sheet that makes a workbook one of ours, whose sheets are a single run.
_SAMPLE_SHEET, _SIGNATURE = "Sample", ("Peakbox export", "1")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def find_runs(data: bytes, choices: Choices) -> list[FileRun]:
    sheets = _sheets(data, choices.decimal or ".")
    if sheets.get(_SAMPLE_SHEET, "").startswith("\t".join(_SIGNATURE) + "\n"):
        return [FileRun("", partial(_parse_export, sheets, choices))]
    runs = [
        FileRun(name, partial(_parse_sheet, name, text, choices))
        for name, text in sheets.items()
        if _has_table(text)
    ]
    if not runs:
        raise InputError("no sheet has rows of a time and a signal value")
    return runs


def _has_table(text: str) -> bool:
    try:
        TextTable(text)
    except InputError as error:
        return not isinstance(error, NoTableError)
    return True


def _parse_sheet(name: str, text: str, choices: Choices) -> Chromatogram:
    try:
        found = delimited.parse(text, choices)
    except InputError as error:
        raise InputError(f"sheet {name}: {re.sub('^line', 'row', str(error))}") from None
    notes = tuple(re.sub("^Line", "Row", note) for note in found.notes)
    return structs.replace(found, notes=notes, file_format="Excel workbook")


def _parse_export(sheets: Mapping[str, str], choices: Choices) -> Chromatogram:
    rows = (line.partition("\t") for line in sheets[_SAMPLE_SHEET].splitlines()[1:])
    fields = {name: re.sub('^"|"$', "", value).replace('""', '"') for name, _, value in rows}
    traces = [
        _parse_sheet(name, text, choices)
        for name, text in sheets.items()
        if name.startswith("Trace")
    ]
    injected_at, notes = injection_time(fields.pop("injected_at", ""), choices.date_order)
    return Chromatogram(
        channels=[channel for trace in traces for channel in trace.channels],
        sample=fields.pop("sample", None),
        injected_at=injected_at,
        details={name: value for name, value in fields.items() if value and name != "note"},
        notes=(*notes, *(note for trace in traces for note in trace.notes)),
        file_format="Excel workbook",
    )


def _sheets(data: bytes, decimal: str) -> dict[str, str]:
    """Each as text with tabs, so that a sheet is read just as its CSV would be."""
    try:
        _check_parts(data)
        with (
            warnings.catch_warnings(action="ignore"),
            closing(
                _openpyxl().load_workbook(
                    io.BytesIO(data), read_only=True, data_only=True, keep_links=False
                )
            ) as book,
        ):
            if len(book.worksheets) > _MAX_SHEETS:
                raise InputError(f"more sheets than the limit of {_MAX_SHEETS}")
            sheets, room = {}, LIMIT_MB * 1_000_000
            for sheet in book.worksheets:
                sheets[sheet.title], room = _as_text(sheet, room, decimal)
            return sheets
    except InputError:
        raise
    except Exception:  # The libraries report damage as whatever they happen to trip over.
        raise InputError("the workbook is cut short or damaged") from None


def _check_parts(data: bytes) -> None:
    if data.count(b"PK\x01\x02") > _MAX_PARTS:
        raise InputError(f"the zip file has more parts than the limit of {_MAX_PARTS:,}")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        # No part can yield more than the size that it claims.
        if sum(part.file_size for part in parts) > LIMIT_MB * 1_000_000:
            raise InputError(f"unpacked, it is larger than the limit of {LIMIT_MB} MB")
        if not any(part.filename.startswith("xl/") for part in parts):
            raise InputError("not a format that Peakbox reads: it is a zip file, but no workbook")
        for part in parts:
            if b"<!ENTITY" in archive.read(part).replace(b"\0", b""):
                raise InputError(f"{part.filename} defines XML entities, which are refused")


def _as_text(sheet: Any, room: int, decimal: str) -> tuple[str, int]:
    """`room` bounds the work, since a few bytes can stand for many cells or a long text."""
    # The size that a sheet claims may be wrong either way.
    sheet.reset_dimensions()
    lines: list[str] = []
    for row in sheet.iter_rows(values_only=True):
        if len(lines) == MAX_ROWS:
            raise InputError(f"sheet {sheet.title}: more rows than the limit of {MAX_ROWS:,}")
        lines.append("\t".join(_cell_text(value, decimal) for value in row[: MAX_COLUMNS + 1]))
        room -= len(lines[-1]) + len(row) + 50
        if room < 0:
            raise InputError(f"its cells hold more than the limit of {LIMIT_MB} MB")
    return "\n".join([*lines, ""]), room


def _cell_text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        # With an exponent, 1.234 cannot be taken for a thousand and more.
        return text if "e" in (text := repr(value).replace(".", decimal)) else f"{text}e0"
    text = "" if value is None else one_line(str(value)[:2000])
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def encode(chromatogram: Chromatogram, peak_rows: Sequence[Sequence[Cell]]) -> Written:
    sheets: dict[str, Iterable[Sequence[Cell]]] = {}
    for number, group in enumerate(sharing_times(chromatogram.channels), 1):
        titles, rows = trace_table(group)
        if len(rows) >= MAX_ROWS:
            raise InputError(f"{len(rows):,} points are more than a sheet holds; write CSV")
        sheets["Trace" if number == 1 else f"Trace {number}"] = [titles, *rows.tolist()]
    sheets["Peaks"] = peak_rows
    sheets[_SAMPLE_SHEET] = [
        _SIGNATURE,
        ("sample", chromatogram.sample),
        ("injected_at", chromatogram.injected_at),
        *chromatogram.details.items(),
        *(("note", note) for note in chromatogram.notes),
    ]
    return Written(encode_sheets(sheets))


def encode_sheets(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    with room_checked():
        return _saved(sheets)


@contextmanager
def room_checked() -> Iterator[None]:
    """Raises OSError if there is no room for the library's temporary files."""
    try:
        yield
    except Exception as error:
        # With lxml installed, a failed write is an error of its own.
        if type(error).__name__ != "SerialisationError":
            raise
        code = getattr(errno, str(error).removeprefix("IO_"), errno.EIO)
        raise OSError(code, f"{os.strerror(code)}, in {tempfile.gettempdir()}") from None


def put_value(cell: Any, value: str | float) -> None:
    """Text stays text, and a number keeps all its digits."""
    if isinstance(value, str):
        cell.value = _NOT_IN_XML.sub("\ufffd", value)
        # Otherwise text that starts with = would be stored as a formula.
        cell.data_type, cell.quotePrefix = "s", value.startswith(("=", "+", "-", "@"))
    elif isfinite(value):
        # The library would write 16 digits, and some numbers need 17.
        cell.value = str(value)
        cell.data_type = "n"


def _saved(sheets: Mapping[str, Iterable[Sequence[Cell]]]) -> bytes:
    book = _openpyxl().Workbook(write_only=True)
    from openpyxl.cell import WriteOnlyCell

    def text_cell(sheet: Any, text: str) -> Any:
        put_value(cell := WriteOnlyCell(sheet), text)
        return cell

    buffer = io.BytesIO()
    try:
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            sheet.sheet_format.defaultColWidth = 18
            for number, row in enumerate(rows):
                if number == MAX_ROWS:
                    raise InputError(f"more rows than the {MAX_ROWS:,} of a sheet; write CSV")
                sheet.append([text_cell(sheet, c) if c and isinstance(c, str) else c for c in row])
    finally:
        # Saving is what closes the sheets' temporary files.
        book.save(buffer)
    return buffer.getvalue()


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("workbooks", "openpyxl") from None
    return openpyxl
