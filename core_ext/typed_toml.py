"""TOML as people type it. A line that is not valid is mended if it can mean only one thing."""

import re
import tomllib
from typing import Any

from core_ext.errors import InputError

# Each mend parses the file again, so their number is bounded by the file's length.
_MAX_PARSED_CHARACTERS = 3_000_000
_PLAIN_CHARACTERS = {
    **str.maketrans("“”„‘’−–\u00a0\u202f\u3000", '"""\'\'--   ', "\u200b\ufeff"),
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
}
_SETTING = re.compile(r"([^=#]+=\s*)([^#]*?)(\s*(?:#.*)?)")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


def parse_typed_toml(text: str) -> dict[str, Any]:
    lines = text.split("\n")
    for _ in range(_MAX_PARSED_CHARACTERS // (len(text) + 1)):
        try:
            return tomllib.loads("\n".join(lines) + "\n")
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"\(at line (\d+),", str(error))
            index = int(place[1]) - 1 if place else len(lines)
            if index >= len(lines) or (mended := _mended(lines[index], index + 1)) == lines[index]:
                raise
            lines[index] = mended
    return tomllib.loads("\n".join(lines))


def _mended(line: str, number: int) -> str:
    if len(line) > 1000:
        return line
    # Text in straight quotes is the user's own, and stays as it is.
    pieces = re.split(r"(\"[^\"]*\")", line)
    pieces[::2] = [piece.translate(_PLAIN_CHARACTERS) for piece in pieces[::2]]
    line = "".join(pieces)
    if not (setting := _SETTING.fullmatch(line)):
        return line
    name, value, comment = setting.groups()
    if _MAYBE_THOUSANDS.fullmatch(value):
        raise InputError(
            f"line {number}: {value} may have a decimal comma or a thousands separator;"
            f" write {value.replace(',', '.')} or {value.replace(',', '')}"
        )
    if _DECIMAL_COMMA.fullmatch(value):
        value = value.replace(",", ".")
    elif value.lower() in ("true", "false"):
        value = value.lower()
    elif re.fullmatch(r"[-+]?\.[0-9]+", value):
        value = value.replace(".", "0.")
    elif re.fullmatch(r'"[A-Za-z]:\\[^"\']*"', value):
        # A Windows path, whose backslashes are no escapes.
        value = f"'{value[1:-1]}'"
    return name + value + comment
