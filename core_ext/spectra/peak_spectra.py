"""The spectra under one peak."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.result import Peak
from core_ext.spectra.bands import columns_within
from core_ext.spectra.extraction import between
from core_ext.spectra.settings import Part, SpectraSettings
from core_ext.spectra.spectrum import BACKGROUND, Spectrum, less_background
from core_ext.trace import Channel, Floats, Span

# Gives a series' spectra between two times, so that it need not be in memory whole.
Reader = Callable[[float, float], Channel]

# Spectra are averaged over this share of the peak's width (area over height).
_AVERAGED_WIDTHS = 1 / 3
_TOUCHING_MIN = 1e-6
_DROP_LINES = "VSR"
_USUAL = SpectraSettings()


class Source(Struct, frozen=True, eq=False):
    """A series, and a channel whose peaks lie at the same times."""

    read: Reader
    time_min: Floats
    signal: Floats
    peaks: Sequence[Peak]


def source_of(series: Channel | Reader, trace: Channel, peaks: Sequence[Peak]) -> Source:
    """For a stored run, `series` is `partial(run.series, name)`."""
    read = partial(between, series) if isinstance(series, Channel) else series
    return Source(read, trace.time_min, trace.signal, peaks)


def spectrum_at(series: Channel, time_min: float) -> Spectrum:
    """The nearest one, as it was recorded."""
    times = series.time_min
    if series.axis is None or not (len(times) and times[0] <= time_min <= times[-1]):
        raise InputError(f"there is no spectrum at {time_min:g} min")
    row = int(np.argmin(np.abs(times - time_min)))
    return Spectrum(
        wavelength_nm=np.array(series.axis.positions),
        values=series.signal[row],
        unit=series.unit,
        rt_min=float(times[row]),
    )


def running_mean(rows: Floats, length: int) -> Floats:
    """Centred, and shorter at the ends."""
    places = np.arange(len(rows)) - length // 2
    first, stop = np.maximum(places, 0), np.minimum(places + length, len(rows))
    sums = np.concatenate([np.zeros_like(rows[:1]), np.cumsum(rows, axis=0)])
    means: Floats = ((sums[stop] - sums[first]).T / (stop - first)).T
    return means


class PeakSpectra:
    """`rows` has a spectrum for each of `time_min`, from the peak's start to its end.

    They are cut to the method's range, background corrected unless it says not, and turned over
    if the peak is negative. Raises InputError, with the cause alone, if there are none.
    """

    def __init__(self, source: Source, index: int, settings: SpectraSettings = _USUAL) -> None:
        self.source, self.settings, self.peak = source, settings, (peak := source.peaks[index])
        self.baseline_min = start_min, end_min = _baseline_span(source.peaks, index)
        width_min = abs(peak.area / peak.height) / 60 if peak.height else 0.0
        width_min = min(width_min, peak.end_min - peak.start_min)
        series = source.read(start_min - width_min, end_min + width_min)
        assert series.axis is not None
        times, all_nm = series.time_min, np.array(series.axis.positions)
        self.columns = columns_within(all_nm, *(settings.range_nm or (0, np.inf)))
        self.wavelength_nm, self.unit = all_nm[self.columns], series.unit
        if len(self.wavelength_nm) < 2:
            raise InputError("the spectra have fewer than two wavelengths in the range")
        own = slice(
            np.searchsorted(times, peak.start_min), np.searchsorted(times, peak.end_min, "right")
        )
        self.time_min = times[own]
        if len(self.time_min) < 2 or not self.time_min[0] <= peak.rt_min <= self.time_min[-1]:
            raise InputError("no spectra were recorded across it")
        self.step_min = float(np.median(np.diff(self.time_min)))
        self.apex = self.row_at(peak.rt_min)
        if abs(self.time_min[self.apex] - peak.rt_min) > max(width_min / 2, self.step_min):
            raise InputError("no spectrum was recorded near its apex")
        self.averaged = max(1, round(_AVERAGED_WIDTHS * width_min / self.step_min))
        edges = np.array([peak.start_min, *self.time_min, peak.end_min])
        silences = [min(b, peak.end_min) - max(a, peak.start_min) for a, b in series.gaps]
        longest_min = max([float(np.diff(edges).max()) - 2 * self.step_min, *silences])
        self.has_gap = longest_min > _AVERAGED_WIDTHS * width_min
        self.is_clipped = any(a <= peak.end_min and peak.start_min <= b for a, b in series.clipped)

        signal, sign = series.signal[:, self.columns], -1 if peak.height < 0 else 1
        # One spectrum at each end would add its noise to all, so those just outside are averaged.
        first, last = (int(np.argmin(np.abs(times - at_min))) for at_min in self.baseline_min)
        # Where the data ends, as many are taken from inside.
        starts = np.clip([first + 1 - self.averaged, last], 0, max(0, len(times) - self.averaged))
        ends = [slice(start, start + self.averaged) for start in starts]
        before, after = ((float(times[rows].mean()), signal[rows].mean(axis=0)) for rows in ends)
        self.recorded, self.drift = signal[own], after[1] - before[1]
        self.corrected = sign * less_background(self.time_min, self.recorded, before, after)
        self.rows = self.corrected if settings.background else sign * self.recorded
        levels = np.interp(self.baseline_min, source.time_min, source.signal)
        baseline = np.interp(self.time_min, self.baseline_min, levels)
        self.heights: Floats = sign * (
            np.interp(self.time_min, source.time_min, source.signal) - baseline
        )

    def row_at(self, time_min: float) -> int:
        return int(np.argmin(np.abs(self.time_min - time_min)))

    def inflections(self) -> tuple[int, int]:
        """The rows at which the smoothed peak rises and falls most steeply."""
        heights = running_mean(self.heights, self.averaged | 1)
        slopes = np.gradient(heights, self.time_min)
        return int(np.argmax(slopes[: self.apex + 1])), self.apex + int(
            np.argmin(slopes[self.apex :])
        )

    def at(self, *rows: int) -> Spectrum:
        """The mean of these rows."""
        return Spectrum(
            wavelength_nm=self.wavelength_nm,
            values=self.rows[list(rows)].mean(axis=0),
            unit=self.unit,
            rt_min=float(self.time_min[rows[0]]) if len(rows) == 1 else self.peak.rt_min,
            operations=(BACKGROUND,) * self.settings.background,
        )

    def spectrum(self, part: Part | None = None) -> Spectrum:
        """The one that stands for the peak, with no filter."""
        part = part or self.settings.spectrum
        if part == "mean":
            every = self.settings.every
            return self.at(*range(self.apex % every, len(self.rows), every))
        return self.at(self.apex, *(self.inflections() if part == "slopes" else ()))


def _baseline_span(peaks: Sequence[Peak], index: int) -> Span:
    """From where the group that is parted by drop lines leaves the baseline to where it returns."""
    first = last = peaks[index]
    for peak in reversed(peaks[:index]):
        if first.code[0] in _DROP_LINES and abs(peak.end_min - first.start_min) < _TOUCHING_MIN:
            first = peak
    for peak in peaks[index + 1 :]:
        if last.code[1] in _DROP_LINES and abs(peak.start_min - last.end_min) < _TOUCHING_MIN:
            last = peak
    return first.start_min, last.end_min
