"""Tells from its content which reader a file or folder needs."""

import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats import (
    agilent,
    andi,
    andi_ms,
    chromeleon,
    delimited,
    empower,
    ezchrom,
    gaml,
    json_file,
    mzml,
    shimadzu,
    spectra_table,
    waters,
    workbook,
)
from core_ext.formats.reading import Choices, FileRun
from core_ext.text_input import decode
from core_ext.trace import MAX_POINTS, Chromatogram

_HEAD_CHARACTERS = 20_000
_NOT_READ = {
    b"\x89HDF": "netCDF-4 or HDF5; export it as ANDI/AIA, which is netCDF-3",
    b"CDF\x05": "64-bit netCDF; export it as ANDI/AIA, which is netCDF-3",
    b"\xd0\xcf\x11\xe0": "an .xls workbook, one with a password, or a data system's own file"
    " (.lcd, .gcd, .dat); save it as .xlsx, or export it as text or ANDI/AIA",
    b"\x01\xa1F\0i\0n\0": "a Thermo .raw file; export its chromatogram as text or ANDI/AIA",
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
}


def is_folder(path: Path) -> bool:
    # Unlike Path.is_dir, this leaves it to the reading to report a name that cannot be reached.
    return os.path.isdir(path)  # noqa: PTH112


def find_runs(path: Path, data: bytes | None, choices: Choices) -> list[FileRun]:
    """`data` is None for a folder."""
    if data is None:
        if waters.recognises(path):
            return _single(partial(waters.parse_folder, path, choices))
        return _single(partial(agilent.parse_folder, path, choices))
    if not data:
        raise InputError("the file is empty")
    for reader in (mzml, andi_ms):
        if reader.recognises(data):
            return _single(partial(reader.parse, data, choices))
    if andi.recognises(data):
        return _single(partial(andi.parse, data, choices))
    if agilent.recognises(data):
        return _single(partial(agilent.parse_file, path, data, choices))
    if workbook.recognises(data):
        return workbook.find_runs(data, choices)
    for start, kind in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"not a format that Peakbox reads: it is {kind}")
    try:
        text, note = decode(data, choices.encoding or gaml.declared_encoding(data))
    except InputError as error:
        raise InputError(f"not a format that Peakbox reads ({error})") from None
    if len(text) > MAX_POINTS and text.count("\n") > MAX_POINTS:
        raise InputError(f"more lines than the limit of {MAX_POINTS:,}")
    runs = _runs_in_text(text, choices)
    if note:
        note += " If they are wrong, give --encoding."
        return [FileRun(run.name, partial(_with_note, run, note)) for run in runs]
    return runs


def _runs_in_text(text: str, choices: Choices) -> list[FileRun]:
    head = text[:_HEAD_CHARACTERS]
    if gaml.recognises(head):
        return gaml.find_runs(text, choices)
    if re.match(r'\s*(\{\s*"|\[\s*[\[{])', head):
        return _single(partial(json_file.parse, text))
    if shimadzu.recognises(head):
        return shimadzu.find_runs(text, choices)
    for reader in (ezchrom, chromeleon, empower):
        if reader.recognises(head):
            return _single(partial(reader.parse, text, choices))
    if titles := spectra_table.titles_in(text):
        return _single(partial(spectra_table.parse, titles, text, choices))
    return _single(partial(delimited.parse, text, choices))


def _single(load: Callable[[], Chromatogram]) -> list[FileRun]:
    return [FileRun("", load)]


def _with_note(run: FileRun, note: str) -> Chromatogram:
    chromatogram = run.load()
    return structs.replace(chromatogram, notes=(*chromatogram.notes, note))
