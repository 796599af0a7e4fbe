"""The one place where files that people save or type become text."""

import codecs
from pathlib import Path

from core_ext.code_pages import CODE_PAGES, likeliest_code_page
from core_ext.errors import InputError

# UTF-32's marks begin with UTF-16's, so they are tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DOS_END_OF_FILE = "\x1a"


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """A whole file, refused unread if it is over the limit."""
    limit = limit_mb * 1_000_000
    try:
        with path.open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            data = None if path.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if data is None or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit_mb} MB")
    return data


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """Text with plain line feeds, and a note if its encoding had to be assumed.

    A mark at the start of the data counts for more than `encoding`.
    """
    encoding = _marked_encoding(data) or encoding
    note = None
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            place = f"byte {error.start}" if isinstance(error, UnicodeDecodeError) else "it"
            raise InputError(f"{place} is not valid {encoding} text") from None
        text, note = _assumed(data)
    if "\0" in text:
        raise InputError("not a text file: it holds zero bytes")
    if "\r" in text:
        # Doubled returns come from writing Windows line ends in text mode.
        text = text.replace("\r\r\n", "\n") if "\r\r" in text[:4096] else text
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip(_DOS_END_OF_FILE), note


def _assumed(data: bytes) -> tuple[str, str]:
    text = data.decode(errors="replace")
    faults = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - faults
    if valid >= 2 * faults:
        return text, "The text is UTF-8 but for some bytes, shown as \ufffd. Check names and units."
    page = likeliest_code_page(data)
    note = f"The text is not UTF-8, so {CODE_PAGES[page]} was assumed. Check names and units."
    return data.decode(page, errors="replace"), note


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) <= len(even) / 20:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) <= len(odd) / 20:
        return "utf-16-be"
    return None
