"""Signals in memory, whether they came from a file or from the store."""

from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.errors import InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
# From and to, in minutes.
Span = tuple[float, float]
_Place = TypeVar("_Place", int, float)

MAX_POINTS = 20_000_000
# Far beyond any unit, and small enough that squares and sums cannot overflow.
MAX_MAGNITUDE = 1e100


class VendorPeak(Struct, frozen=True, kw_only=True):
    """A row of the peak table that came in a file. What the file does not give is None."""

    rt_min: float
    start_min: float | None = None
    end_min: float | None = None
    area: float | None = None
    height: float | None = None
    code: str = ""
    name: str = ""
    amount: float | None = None
    # (minutes, signal) corners.
    baseline: tuple[tuple[float, float], ...] = ()


class VendorTable(Struct, frozen=True, kw_only=True):
    """Area is in unit × seconds and height in the unit, unless that could not be established."""

    peaks: list[VendorPeak]
    area_unit_known: bool = True
    height_unit_known: bool = True
    notes: tuple[str, ...] = ()


class SpectrumAxis(Struct, frozen=True, omit_defaults=True):
    """What the columns of a spectrum stand for, such as wavelengths in nm, in rising order.

    With no positions the series is ragged: each row is a position and its value, and the rows of
    one time make a spectrum.
    """

    unit: str
    positions: tuple[float, ...]
    # Of a ragged series, the range that was looked at, if that is known.
    scanned: Span | None = None

    @property
    def is_ragged(self) -> bool:
        return not self.positions

    @property
    def width(self) -> int:
        return len(self.positions) or 2


class Channel(Struct, frozen=True, kw_only=True, eq=False):
    """One detector signal. `signal` has one value, or one row of a spectrum, for each time."""

    name: str
    unit: str
    time_min: Floats
    signal: Floats
    # Set where the points are known to be evenly spaced.
    rate_hz: float | None = None
    lost: int = 0
    gaps: tuple[Span, ...] = ()
    clipped: tuple[Span, ...] = ()
    # When an auto-zero put a step into the signal.
    zeroed_min: tuple[float, ...] = ()
    vendor_table: VendorTable | None = None
    # Of a series of spectra.
    axis: SpectrumAxis | None = None
    # The name of the series, if it was not recorded as it is.
    extracted_from: str = ""
    # Why it has no peaks to find, as with a ratio.
    not_integrated: str = ""


class Chromatogram(Struct, frozen=True, kw_only=True, eq=False):
    """One injection's channels. `notes` says what the reader had to assume or leave out."""

    channels: list[Channel]
    sample: str | None = None
    notes: tuple[str, ...] = ()
    # ISO 8601, with an offset only if the file gives one.
    injected_at: str | None = None
    # Such as operator, vial and injection_volume, as the file spells their values.
    details: dict[str, str] = {}
    # Pressures and temperatures, which have no peaks to find.
    status_channels: list[Channel] = []
    file_format: str = ""
    # Series of spectra, from which more channels can be extracted.
    spectra: list[Channel] = []


def channel_number(name: str, names: Sequence[str], field: str) -> int:
    """`field` is where the user gave the name."""
    if name not in names:
        raise InputError(f"{field}: there is no {name!r}, only {', '.join(names)}")
    return names.index(name)


def true_ranges(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The half-open index ranges over which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def joined(ranges: Iterable[tuple[_Place, _Place]]) -> list[tuple[_Place, _Place]]:
    """Ordered half-open ranges, with those that touch or overlap made one."""
    result: list[tuple[_Place, _Place]] = []
    for first, stop in ranges:
        if result and result[-1][1] >= first:
            result[-1] = (result[-1][0], max(result[-1][1], stop))
        else:
            result.append((first, stop))
    return result
