"""MSP, the text format of NIST's and most other libraries of mass spectra."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from core_ext.errors import InputError
from core_ext.formats.reading import LIMIT_MB, Choices
from core_ext.spectra.mass.library import MassEntry
from core_ext.spectra.mass.spectrum import MassSpectrum
from core_ext.spectra.mass.tolerance import MAX_MZ
from core_ext.text_input import decode, read_bytes
from core_ext.trace import MAX_MAGNITUDE, Floats

MAX_ENTRIES = 500_000
_MOST_FIELDS, _LONGEST_TEXT = 500, 2000
_COUNT = re.compile(r"^[ \t]*num[ _]?peaks[ \t]*:(.*)$", re.IGNORECASE | re.MULTILINE)
_FIELD = re.compile(r"^[ \t]*[^\W\d][^:\n\"]{0,80}:", re.MULTILINE)
_REMARK = re.compile(r"\"[^\"\n]*\"|^[ \t]*(?:#|//).*", re.MULTILINE)
_SEPARATORS = str.maketrans(dict.fromkeys(",;:()[]{}", " "))
_NAMES, _PRECURSORS = ("name", "compoundname", "title"), ("precursormz", "pepmass")


def read_text(path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """With what had to be assumed."""
    data = read_bytes(path, LIMIT_MB)
    try:
        text, note = decode(data, Choices(encoding=encoding).encoding)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return text, [f"{path}: {note}"] if note else []


def entries_in(path: Path, text: str) -> list[MassEntry]:
    try:
        return parse(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse(text: str) -> list[MassEntry]:
    entries: list[MassEntry] = []
    start = 0
    for count in _COUNT.finditer(text):
        following = _FIELD.search(text, count.end())
        stop = following.start() if following else len(text)
        try:
            if len(entries) == MAX_ENTRIES:
                raise InputError(f"more entries than the limit of {MAX_ENTRIES:,}")
            entries.append(_entry(text[start : count.start()], count[1], text[count.end() : stop]))
        except InputError as error:
            line = text.count("\n", 0, count.start()) + 1
            raise InputError(f"entry {len(entries) + 1}, at line {line}: {error}") from None
        start = stop
    if not entries:
        raise InputError("not an MSP library: it has no line 'Num Peaks:'")
    if _FIELD.search(text, start):
        raise InputError(f"entry {len(entries) + 1} has no line 'Num Peaks:'; is it cut short?")
    return entries


def _entry(head: str, count: str, body: str) -> MassEntry:
    names, precursor, fields = list[str](), None, list[tuple[str, str]]()
    for line in head.split("\n"):
        key, colon, value = (part.strip()[:_LONGEST_TEXT] for part in line.partition(":"))
        if not colon or key.startswith(("#", "//")):
            continue
        if (plain := re.sub("[^a-z]", "", key.lower())) in _NAMES[: 1 if names else None]:
            names.append(value)
        elif plain in _PRECURSORS and (number := _precursor(value)):
            precursor = number
        elif len(fields) < _MOST_FIELDS:
            fields.append((key, value))
    if len(names) != 1 or not names[0]:
        raise InputError(
            f"{names[0]!r} has no line 'Num Peaks:'" if names[1:] else "it has no name"
        )
    if not re.fullmatch(r"[0-9]{1,7}", count := count.strip(" \t,;")):
        raise InputError(f"{names[0]}: Num Peaks is {count[:20]!r}, which is no whole number")
    try:
        mz, intensity = _peaks(body, int(count)).T
    except InputError as error:
        raise InputError(f"{names[0]}: {error}") from None
    order = np.argsort(mz, kind="stable")
    return MassEntry(names[0], MassSpectrum(mz[order], intensity[order]), precursor, tuple(fields))


def _precursor(text: str) -> float | None:
    """Some libraries write N/A, or a list of the stages' precursors."""
    found = re.fullmatch(r"(\d{1,7})(?:[.,](\d{1,20}))?(?:[,;]?\s.*)?", text)
    return float(f"{found[1]}.{found[2] or 0}") if found else None


def _peaks(body: str, count: int) -> Floats:
    """Pairs in any arrangement, or one on each line with a remark after it."""
    body = _REMARK.sub("", body)
    words = body.translate(_SEPARATORS).split()
    if len(words) != 2 * count:
        rows = [line.split() for line in body.split("\n") if line.strip()]
        if len(rows) == count and all(len(row) >= 2 for row in rows):
            words = [word.rstrip(";").replace(",", ".") for row in rows for word in row[:2]]
    if len(words) != 2 * count:
        raise InputError(f"Num Peaks is {count:,}, but {len(words):,} values follow")
    try:
        pairs = np.array(words, dtype=float).reshape(-1, 2)
    except ValueError as error:
        raise InputError(f"a peak is not a pair of numbers: {str(error)[-40:]}") from None
    is_sound = (pairs[:, 0] > 0) & (pairs[:, 1] >= 0) & (pairs <= (MAX_MZ, MAX_MAGNITUDE)).all(1)
    if not is_sound.all():
        raise InputError(f"peak {np.argmin(is_sound) + 1} has no usable m/z and intensity")
    return pairs


def msp_text(entries: Iterable[MassEntry]) -> str:
    return "".join(f"{line}\n" for entry in entries for line in _lines(entry))


def _lines(entry: MassEntry) -> Iterator[str]:
    precursor = [("PrecursorMZ", f"{entry.precursor_mz:.10g}")] if entry.precursor_mz else []
    for key, text in [("Name", entry.name), *precursor, *entry.fields]:
        yield f"{key}: {' '.join(text.split())}"
    yield f"Num Peaks: {len(entry.spectrum.mz)}"
    for mz, intensity in zip(entry.spectrum.mz, entry.spectrum.intensity, strict=True):
        yield f"{mz:.10g} {intensity:.10g}"
    yield ""
