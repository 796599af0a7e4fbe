"""Whether the disk can hold a run, and how long it will last."""

from collections.abc import Sequence

from firmware_app.acquisition.vitals import SPARE_BYTES, Vitals

# Both are above what has been measured, so that the answers err on the safe side.
_BYTES_A_POINT = 4
_BYTES_A_RUN = 30_000


def run_bytes(rates_hz: Sequence[float], duration_s: float) -> float:
    return _BYTES_A_RUN + _BYTES_A_POINT * sum(rates_hz) * duration_s


def room_refusal(vitals: Vitals, rates_hz: Sequence[float], duration_s: float) -> str | None:
    needed = SPARE_BYTES + run_bytes(rates_hz, duration_s)
    if vitals.is_full:
        return "the disk is full"
    if vitals.free_bytes < needed:
        return f"the run needs {needed / 1e6:.0f} MB; {vitals.free_bytes / 1e6:.0f} MB are free"
    return None


def days_left(vitals: Vitals, bytes_a_second: float) -> float:
    return max(0, vitals.free_bytes - SPARE_BYTES) / bytes_a_second / 86_400
