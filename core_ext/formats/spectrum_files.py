"""Files that hold single UV spectra: JCAMP-DX, a table by wavelength, or a library."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from core_ext.errors import InputError
from core_ext.formats import jcamp, spectra_table
from core_ext.formats.column_titles import name_and_unit
from core_ext.formats.csv_output import MARK, csv_line, from_text
from core_ext.formats.reading import Choices
from core_ext.formats.text_table import TextTable
from core_ext.formats.writing import one_line
from core_ext.spectra.library import LIMIT_MB, MAX_POINTS, Entry, entry_of, library_in
from core_ext.spectra.spectrum import Spectrum
from core_ext.text_input import decode, read_bytes

_HEAD = 4000
_LIBRARY = re.compile(r'\s*\{.*"entries"\s*:', re.DOTALL)
_WAVELENGTH_TITLE = re.compile(r'^[#" ]*(wave ?length|lambda|λ|nm\b)', re.IGNORECASE | re.MULTILINE)


def entries_in(path: Path, name: str, choices: Choices, notes: list[str]) -> list[Entry] | None:
    """None if it is no such file. `name` is the file's, as text."""
    if not path.is_file():
        return None
    data = read_bytes(path, LIMIT_MB)
    try:
        text, note = decode(data, choices.encoding)
    except InputError:
        return None
    try:
        with np.errstate(all="ignore"):
            entries = _entries(text, name, choices, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes += [f"{name}: {note}"] if note and entries else []
    return entries


def _entries(text: str, name: str, choices: Choices, notes: list[str]) -> list[Entry] | None:
    head = text[:_HEAD]
    if jcamp.recognises(head):
        return jcamp.parse(text, name)
    if _LIBRARY.match(head):
        return list(library_in(text).entries)
    if not _WAVELENGTH_TITLE.search(head) or head[:1] == "[" or spectra_table.titles_in(text):
        return None
    table = TextTable(text)
    if not _WAVELENGTH_TITLE.match((titles := table.titles())[0]):
        return None
    rows = table.rows()
    values = rows.values(decimal := rows.decimal(choices.decimal))
    notes += table.notes + (rows.ending_notes(decimal) if table.lacks_last_line_end else [])
    if not 2 <= len(values) <= MAX_POINTS:
        raise InputError(f"it has {len(values):,} wavelengths; 2 to {MAX_POINTS:,} are read")
    values, entries = values[np.argsort(values[:, 0])], []
    for column, title in enumerate(titles[1:], 1):
        own, unit = name_and_unit(from_text(title))
        is_general = own.lower() in (
            "",
            "abs",
            "absorbance",
            "a",
            "au",
            "mau",
            "value",
            "intensity",
        )
        spectrum = Spectrum(
            wavelength_nm=values[:, 0],
            values=values[:, column],
            unit=unit,
            name=(Path(name).stem if is_general else own)[:200],
        )
        entries.append(entry_of(spectrum, source=name))
    return entries


def table_text(spectra: Sequence[Spectrum], delimiter: str) -> bytes:
    """A column for each spectrum."""
    nm = spectra[0].wavelength_nm
    if not all(np.array_equal(nm, each.wavelength_nm) for each in spectra):
        raise InputError("a table has one column of wavelengths, and these differ; write .jdx")
    titles = ["Wavelength (nm)", *(f"{one_line(each.name)} [{each.unit}]" for each in spectra)]
    rows = np.column_stack([nm, *(each.values for each in spectra)]).tolist()
    lines = (delimiter.join(f"{value:.10g}" for value in row) + "\r\n" for row in rows)
    return (MARK + csv_line(titles, delimiter) + "".join(lines)).encode()
