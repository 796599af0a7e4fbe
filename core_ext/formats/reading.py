"""What every reader is given, and what it gives back."""

from collections.abc import Callable, Mapping

from msgspec import Struct

from core_ext.errors import InputError
from core_ext.formats.units import MINUTES_PER_UNIT
from core_ext.trace import Chromatogram

LIMIT_MB = 200
MAX_CHANNELS = 64
# Of an mzML file, whose channels are short.
MAX_TRANSITIONS = 5000
MAX_SERIES_VALUES, MAX_POSITIONS = 100_000_000, 100_000
MAX_RUNS = 10_000
MAX_VENDOR_PEAKS = 20_000
DATE_ORDERS = ("dmy", "mdy")


class Choices(Struct, frozen=True, kw_only=True):
    """What the user says where a file leaves it open."""

    time_unit: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.time_unit is not None and self.time_unit not in MINUTES_PER_UNIT:
            raise InputError(f"time_unit must be one of {', '.join(MINUTES_PER_UNIT)}")
        if self.decimal not in (None, ".", ","):
            raise InputError('decimal must be "." or ","')
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError('date_order must be "dmy" or "mdy"')
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"the encoding {self.encoding!r} is not known; try cp1250, cp932, gbk or big5"
            ) from None


class FileRun(Struct, frozen=True):
    """One of a file's runs. Each is loaded alone, so that a bad one spoils no other."""

    name: str
    load: Callable[[], Chromatogram]


def details_from(fields: Mapping[str, str], spellings: Mapping[str, str]) -> dict[str, str]:
    """The fields that have a value, under our names. `spellings` maps theirs to ours."""
    details: dict[str, str] = {}
    for theirs, ours in spellings.items():
        if value := fields.get(theirs, "").strip():
            details.setdefault(ours, value)
    return details


def missing_extra(what: str, library: str) -> InputError:
    return InputError(f"{what} need {library}; install Peakbox's extra: peakbox[desk]")
