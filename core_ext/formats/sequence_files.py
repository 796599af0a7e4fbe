"""A sequence from the bytes of a file, whose content says which format it is."""

import re
from pathlib import PureWindowsPath

from core_ext.errors import InputError
from core_ext.formats import chromquest_sequence
from core_ext.formats.sequence_delimited import find_separator, read_delimited
from core_ext.formats.sequence_sheet import NO_TITLES
from core_ext.formats.sequence_workbook import SAVE_AS, read_workbook
from core_ext.sequence_source import SequenceSource
from core_ext.text_input import decode
from core_ext.typed_toml import parse_typed_toml

LIMIT_MB = 2

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), one with a password, or a vendor's file",
    b"%PDF": "a PDF file",
    b"{\\rtf": "a word processor's file",
    b"\x1f\x8b": "a compressed file",
}
_TOML_ROWS = re.compile(
    r"""^[ \t]*(\[\[ *["']?rows?\b|rows *= *\[)""", re.MULTILINE | re.IGNORECASE
)
_TOML_START = re.compile(r"(?:\s|#.*\n)*+(\[|[\w.]+ *=)")


def read_sequence(data: bytes, name: str, *, encoding: str | None = None) -> SequenceSource:
    """Raises InputError only if the file as a whole cannot be read. `name` is the file's."""
    if len(data) > LIMIT_MB * 1_000_000:
        raise InputError(f"larger than the limit of {LIMIT_MB} MB")
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"it is {kind}, which Peakbox cannot read; {SAVE_AS}")
    # A browser may send a path, with either kind of slash.
    path = PureWindowsPath(name)
    if data.startswith(b"PK\x03\x04"):
        source = read_workbook(data)
    else:
        try:
            text, note = decode(data, encoding)
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        source = _read_text(text, path.suffix.lower())
        source.notes[:0] = [note] if note else []
    if path.stem.strip() and "name" not in map(str.lower, source.table):
        source.table["name"] = path.stem.strip()[:200]
    return source


def _read_text(text: str, suffix: str) -> SequenceSource:
    if not text.strip():
        raise InputError("the file is empty")
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise InputError(f"it is XML or a web page, which Peakbox cannot read; {SAVE_AS}")
    if _TOML_ROWS.search(text):
        return _read_toml(text)
    if chromquest_sequence.recognises(text):
        return chromquest_sequence.read_ascii_sequence(text)
    if separator := find_separator(text):
        return read_delimited(text, separator)
    if suffix == ".toml" or _TOML_START.match(text):
        return _read_toml(text)
    raise InputError(NO_TITLES)


def _read_toml(text: str) -> SequenceSource:
    try:
        return SequenceSource(table=parse_typed_toml(text))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None
