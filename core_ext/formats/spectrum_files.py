"""Files that hold single UV spectra: JCAMP-DX, a table by wavelength, or a library."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec import structs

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
from core_ext.trace import Floats

_HEAD = 4000
_LIBRARY = re.compile(r'\s*\{.*"entries"\s*:', re.DOTALL)
_WAVELENGTH_TITLE = re.compile(r'^[#" ]*(wave ?length|lambda|λ|nm\b)', re.IGNORECASE | re.MULTILINE)
_SCATTER_TITLE = re.compile(r"(std\.? ?dev|standard dev)", re.IGNORECASE)
_GENERAL_TITLE = re.compile(
    r"(a|abs\.?|absorbance|m?au|value|intensity|%? ?(t|transmittance|transmission) ?%?)?",
    re.IGNORECASE,
)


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
    return entries and _told_apart(entries)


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
    entries = []
    for title, column in zip(titles, values.T, strict=True):
        # Some programs give each spectrum its own column of wavelengths.
        if _WAVELENGTH_TITLE.match(title):
            nm, order = np.sort(column), np.argsort(column)
        elif _SCATTER_TITLE.match(title):
            notes.append(f"{name}: The column {title} is no spectrum, and was left out.")
        else:
            entries.append(entry_of(_column(title, nm, column[order], name), source=name))
    if not entries:
        raise InputError("it has wavelengths, but no column of absorbances")
    return entries


def _column(title: str, nm: Floats, values: Floats, file: str) -> Spectrum:
    name, unit = name_and_unit(title := from_text(title))
    # A compound's name may hold such a word, as in a table that we wrote.
    is_general = _GENERAL_TITLE.fullmatch(name)
    if (converted := jcamp.from_transmittance(title if is_general else unit, values)) is not None:
        values, unit = converted, "AU"
    name = (Path(file).stem if is_general else name)[:200]
    return Spectrum(wavelength_nm=nm, values=values, unit=unit, name=name)


def _told_apart(entries: list[Entry]) -> list[Entry]:
    """A library has a name once, but a file's spectra often share their title."""
    counts = Counter[str]()
    for place, entry in enumerate(entries):
        counts[key := entry.name.casefold()] += 1
        if counts[key] > 1:
            entries[place] = structs.replace(entry, name=f"{entry.name[:190]} ({counts[key]})")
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
