"""A diode array's series for display: read once, and thinned with no top lost."""

import threading
from collections import OrderedDict
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.settings_file import Name, Number
from core_ext.spectra.bands import columns_within
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, Floats, channel_number
from sync_client.review.traces import window

# 240 MB. The latest series is kept whatever its size.
_MOST_VALUES = 30_000_000
# The values of a map are rounded to this many places of the largest, which shortens the answer.
_DIGITS = 6
_LEVEL_SPECTRA = 1000


class MapQuery(Struct, kw_only=True):
    series: Name | None = None
    start_min: Number | None = None
    end_min: Number | None = None
    from_nm: Number = 0
    to_nm: Number = 1e9
    # At most so many of each.
    times: Annotated[int, Meta(ge=2, le=2000)] = 600
    wavelengths: Annotated[int, Meta(ge=2, le=500)] = 280
    # Each wavelength less its median over the run, as a solvent's spectrum can hide the peaks.
    levelled: bool = False


class Map(Struct, frozen=True, kw_only=True):
    time_min: list[float]
    wavelength_nm: list[float]
    # A row for each wavelength. Where points were merged, a value is the highest of them.
    values: list[list[float]]
    lowest: float
    highest: float
    has_every_time: bool
    has_every_wavelength: bool


def diode_arrays(run: StoredRun) -> list[str]:
    return [name for name, axis in run.axes.items() if axis.unit == "nm"]


class SeriesCache:
    """Those used last, as every move of a cursor needs one."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[str, str, str], Channel] = OrderedDict()
        # Also so that a page's first requests read the series once.
        self._lock = threading.Lock()

    def of(self, run: StoredRun, name: str | None) -> Channel:
        """With no name, the first."""
        if not (names := diode_arrays(run)):
            raise InputError(f"run {run.id[:8]} has no diode-array spectra")
        if run.seal is None:
            raise InputError(f"run {run.id[:8]} has not finished")
        name = names[channel_number(name, names, "series") if name else 0]
        with self._lock:
            if (key := (run.id, run.seal.sha256, name)) not in self._kept:
                self._kept[key] = run.series(name)
            self._kept.move_to_end(key)
            while len(self._kept) > 1 and self._values > _MOST_VALUES:
                self._kept.popitem(last=False)
            series = self._kept[key]
        if len(series.time_min) < 2:
            raise InputError(f"run {run.id[:8]} has fewer than two spectra")
        return series

    @property
    def _values(self) -> int:
        return sum(series.signal.size for series in self._kept.values())


def mapped(series: Channel, query: MapQuery) -> Map:
    assert series.axis is not None
    part, all_nm = window(series, query.start_min, query.end_min), np.array(series.axis.positions)
    if not len(all_min := series.time_min[part]):
        raise InputError("end_min: it must be later than start_min")
    columns = columns_within(all_nm, query.from_nm, query.to_nm)
    if len(all_nm := all_nm[columns]) < 2:
        raise InputError("the spectra have fewer than two wavelengths in the range")
    signal = series.signal[:, columns]
    time_min, rows = _highest(all_min, signal[part], query.times)
    if query.levelled:
        rows = rows - np.median(signal[:: 1 + len(signal) // _LEVEL_SPECTRA], axis=0)
    wavelength_nm, values = _highest(all_nm, rows.T, query.wavelengths)
    size = float(np.abs(values).max())
    values = np.round(values, _DIGITS - int(np.log10(size))) if size > 1e-100 else values
    return Map(
        time_min=time_min.tolist(),
        wavelength_nm=wavelength_nm.tolist(),
        values=values.tolist(),
        lowest=float(values.min()),
        highest=float(values.max()),
        has_every_time=len(time_min) == len(all_min),
        has_every_wavelength=len(wavelength_nm) == len(all_nm),
    )


def _highest(places: Floats, rows: Floats, most: int) -> tuple[Floats, Floats]:
    """The middles of stretches of equal length, and each one's highest values."""
    if len(places) <= most:
        return places, rows
    edges = np.linspace(places[0], places[-1], most + 1)
    starts = np.searchsorted(places, edges[:-1])
    is_filled = np.diff(starts, append=len(places)) > 0
    middles = (edges[:-1] + edges[1:]) / 2
    return middles[is_filled], np.maximum.reduceat(rows, starts[is_filled], axis=0)
