"""Whether the disk can hold a run, and how long it will last."""

from collections.abc import Sequence

from core_ext.formats.reading import MAX_SERIES_VALUES
from core_ext.method import Method
from core_ext.timetable import Collect
from core_ext.trace import MAX_POINTS
from firmware_app.acquisition.vitals import SPARE_BYTES, Vitals
from firmware_app.config import InstrumentConfig

# These are above what has been measured, so that the answers err on the safe side.
_BYTES_A_POINT = 4
_BYTES_A_RUN = 30_000
# Each switch has an entry in the logbook, and a pulse is two.
_BYTES_A_ROW = 3000
_ROWS_A_COLLECTION = 50


def excess(
    instrument: InstrumentConfig, rates_hz: Sequence[float], duration_s: float
) -> str | None:
    """What of a run is too large to process. `rates_hz` is each channel's values a second."""
    for channel, rate_hz in zip(instrument.channels, rates_hz, strict=True):
        what, most = (
            ("values of spectra", MAX_SERIES_VALUES) if channel.axis else ("points", MAX_POINTS)
        )
        if (count := rate_hz * duration_s) > most:
            return f"{count:,.0f} {what} are more than the limit of {most:,}"
    return None


def run_bytes(method: Method, rates_hz: Sequence[float], duration_s: float) -> float:
    rows = sum(_ROWS_A_COLLECTION if isinstance(row, Collect) else 1 for row in method.timetable)
    return _BYTES_A_RUN + _BYTES_A_ROW * rows + _BYTES_A_POINT * sum(rates_hz) * duration_s


def room_refusal(vitals: Vitals, size_bytes: float) -> str | None:
    needed = SPARE_BYTES + size_bytes
    if vitals.is_full:
        return "the disk is full"
    if vitals.free_bytes < needed:
        return f"the run needs {needed / 1e6:.0f} MB; {vitals.free_bytes / 1e6:.0f} MB are free"
    return None


def days_left(vitals: Vitals, bytes_a_second: float) -> float:
    return max(0, vitals.free_bytes - SPARE_BYTES) / bytes_a_second / 86_400
