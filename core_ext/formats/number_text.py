"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

from core_ext.errors import InputError

_GROUPING_MARKS = " \u00a0\u202f\u2009'’"
_LOOKS_NUMERIC = re.compile(rf"[-+−]?[.,]?[0-9][0-9.,{_GROUPING_MARKS}]*([eE][-+−]?[0-9]+)?")


def _grammar(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{grouping}{_GROUPING_MARKS}][0-9]{{3}})+"
    fraction = rf"(?:[{decimal}][0-9]*)?"
    # No one groups thousands before an exponent.
    plain = rf"(?:[0-9]+{fraction}|[{decimal}][0-9]+)(?:[eE][-+−]?[0-9]+)?"
    return re.compile(rf"[-+−]?(?:{plain}|{grouped}{fraction})")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("−", "-", "," + _GROUPING_MARKS),
    ",": str.maketrans("−,", "-.", "." + _GROUPING_MARKS),
}


def _minus_first(cell: str) -> str:
    """Spreadsheets can show -5 as (5) or 5-."""
    if cell.endswith(("-", "−")):
        return f"-{cell[:-1]}"
    return f"-{cell[1:-1]}" if cell.endswith(")") and cell.startswith("(") else cell


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(_minus_first(cell)) is not None


def decimal_mark(cells: Iterable[tuple[int, str]]) -> str:
    """The mark shown by the first (line, cell) that can be read only one way."""
    doubtful = None
    for line, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in _GRAMMARS if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
            if marks and not doubtful:
                doubtful = line, cell
    if doubtful:
        raise InputError(
            f"line {doubtful[0]}: {doubtful[1]!r} may have a decimal mark or a thousands"
            " separator; give the decimal mark with --decimal"
        )
    return "."


def parse_number(cell: str, decimal: str) -> float | None:
    if _GRAMMARS[decimal].fullmatch(cell := _minus_first(cell)) is None:
        return None
    return float(cell.translate(_TO_PLAIN[decimal]))
