"""The font of pictures and PDFs, and what stands in for a character that it cannot show."""

import unicodedata
from functools import cache
from pathlib import Path

from core_ext.formats.reading import missing_extra
from core_ext.wording import printable

STAND_IN_NOTE = "A character that the font cannot show is given by its number, such as [U+6C34]."


def font_file(name: str) -> str:
    """Of the DejaVu family, which comes with matplotlib."""
    try:
        from matplotlib import get_data_path
    except ImportError:
        raise missing_extra("reports", "matplotlib") from None
    return str(Path(get_data_path(), "fonts", "ttf", f"{name}.ttf"))


@cache
def _known() -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    plain, bold = (FT2Font(font_file(name)) for name in ("DejaVuSans", "DejaVuSans-Bold"))
    return frozenset(plain.get_charmap().keys() & bold.get_charmap().keys())


def plain_line(text: str) -> str:
    """On one line, with control characters spelt out."""
    if text.isprintable():
        return text
    return printable(" ".join(text.replace("\t", " ").splitlines()))


def lettered(text: str) -> str:
    """Scripts that run from right to left count as unknown, as they would come out backwards."""
    if (text := plain_line(text)).isascii():
        return text
    return "".join(
        char if _can_show(char) else f"[U+{ord(char):04X}]"
        for char in unicodedata.normalize("NFC", text)
    )


def lacks_letters(text: str) -> bool:
    return lettered(text).count("[U+") > text.count("[U+")


def _can_show(char: str) -> bool:
    is_known = ord(char) <= 0xFFFF and ord(char) in _known()
    return is_known and unicodedata.bidirectional(char) not in ("R", "AL")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"
