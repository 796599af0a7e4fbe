"""A sequence file on a disk, with the sheet and the methods that lie beside it."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path, PureWindowsPath

from core_ext.errors import InputError, ListedError
from core_ext.formats.sequence_files import LIMIT_MB, read_sequence
from core_ext.method import Method, load_method
from core_ext.sequence import SEQUENCE_FORMAT
from core_ext.sequence_source import SequenceSource
from core_ext.sequencing.checks import Checked, MethodFinder, Surroundings, checked
from core_ext.text_input import read_bytes


def load_sequence(
    path: Path,
    encoding: str | None = None,
    around: Callable[[MethodFinder], Surroundings] | None = None,
) -> Checked:
    """`around` adds what a box knows to the methods that lie beside the file."""
    beside = partial(method_beside, path)
    try:
        return checked(
            _source(path, encoding), around(beside) if around else Surroundings(find_method=beside)
        )
    except ListedError as error:
        raise ListedError([f"{path}: {line}" for line in error.lines]) from None


def _source(path: Path, encoding: str | None = None) -> SequenceSource:
    source = _read(path, encoding)
    version = source.table.get("format")
    if isinstance(version, int) and version > SEQUENCE_FORMAT:
        raise InputError(f"{path}: format: {version} is newer than this Peakbox reads; upgrade")
    if (name := source.table.pop("rows_from", None)) is None:
        return source
    if not isinstance(name, str) or "\0" in name or "rows" in map(str.lower, source.table):
        raise InputError(f"{path}: rows_from: give a file's name, and then no rows")
    sheet = _read(path.parent / name, encoding)
    own, more = source.table.get("rules", []), sheet.table.get("rules", [])
    # Rules that are no list are left for the checks to report.
    rules = next((each for each in (own, more) if not isinstance(each, list)), None)
    sheet.table |= source.table | {"rules": own + more if rules is None else rules}
    sheet.places = [f"{name}, {place}" for place in sheet.places]
    sheet.errors = [f"{name}, {error}" for error in sheet.errors]
    return sheet


def _read(path: Path, encoding: str | None) -> SequenceSource:
    data = read_bytes(path, LIMIT_MB)
    try:
        source = read_sequence(data, path.name.encode(errors="replace").decode(), encoding=encoding)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return source


def method_in(folder: Path, name: str) -> Method | None:
    """The folder's method file of that name, whatever its case or ending. It never leaves it."""
    given = PureWindowsPath(name)
    wanted = [f"{each}.toml".casefold() for each in (given.stem, given.name)]
    try:
        files = {entry.name.casefold(): entry for entry in sorted(folder.iterdir())} if name else {}
    except OSError:
        return None
    found = files.get(wanted[1]) or files.get(wanted[0])
    return load_method(found) if found else None


def method_beside(path: Path, name: str) -> Method | None:
    """As a sequence file names it: by a path from its own folder, or as `method_in` does."""
    exact = path.parent / name
    if name.lower().endswith(".toml") and "\0" not in name and os.path.isfile(exact):  # noqa: PTH113
        return load_method(exact)
    return method_in(path.parent, name)
