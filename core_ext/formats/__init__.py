"""Chromatogram files, recognised by their content. Each format has a module."""

from os import PathLike
from pathlib import Path

from core_ext.errors import InputError
from core_ext.formats import andi, delimited
from core_ext.formats.units import MINUTES_PER_UNIT
from core_ext.text_input import read_bytes
from core_ext.trace import Chromatogram

LIMIT_MB = 200


def read(
    path: str | PathLike[str],
    run: str | int | None = None,
    *,
    time_unit: str | None = None,
    decimal: str | None = None,
) -> Chromatogram:
    """Read an ANDI/AIA file, or a text table of time and signal.

    `run` picks from a file that holds several; both formats hold one. `time_unit` ("min", "s",
    "ms" or "h") and `decimal` ("." or ",") settle what a file leaves open. What had to be assumed
    is in the result's `notes`. Raises InputError, naming the file, the place and the cause.
    """
    path = Path(path)
    if time_unit is not None and time_unit not in MINUTES_PER_UNIT:
        raise InputError(f"time_unit must be one of {', '.join(MINUTES_PER_UNIT)}")
    if decimal not in (None, ".", ","):
        raise InputError('decimal must be "." or ","')
    data = read_bytes(path, LIMIT_MB)
    try:
        if not data:
            raise InputError("the file is empty")
        if run not in (None, 1, "1"):
            raise InputError(f"there is no run {run!r}: the file holds a single run")
        if andi.recognises(data):
            return andi.parse(data, time_unit)
        return delimited.parse(data, time_unit, decimal)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
