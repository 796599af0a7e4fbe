"""A run's mass spectra, from a file or from an archive, as commands and pages ask for them."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.processing import process_channel
from core_ext.spectra.extraction import between, extracted
from core_ext.spectra.mass.library import Hit, MassEntry
from core_ext.spectra.mass.scans import Averaged, averaged, is_of_masses, is_resolved
from core_ext.spectra.mass.spectrum import MassSpectrum, tallest
from core_ext.spectra.mass.tolerance import Tolerance
from core_ext.trace import Channel, Chromatogram, Span, channel_number

if TYPE_CHECKING:
    from core_ext.store.runs import StoredRun

_TIME = r"\s*(\d+(?:[.,]\d*)?|\.\d+)\s*"
_MOST_PEAKS, _MOST_KEPT_PEAKS = 200, 1000
_MOST_BACKGROUNDS = 10
# Scans this far below a peak's top add more of its neighbours than of it.
_TOP_SHARE = 0.5


class MassRun(Struct, frozen=True):
    """One series of scans."""

    title: str
    series: str
    unit: str
    scans_between: Callable[[float, float], Channel]
    _trace: Callable[[str], Channel]

    def trace(self, specification: str) -> Channel:
        ions, _, series = specification.partition("@")
        if series not in ("", self.series):
            raise InputError(f"--channel is of {series}, but --series is {self.series}")
        return self._trace(f"{ions}@{self.series}")

    def spectrum(
        self,
        span_min: Span,
        backgrounds: Sequence[Span] = (),
        tolerance: Tolerance | None = None,
        precursor_mz: float | None = None,
    ) -> Averaged:
        if len(backgrounds) > _MOST_BACKGROUNDS:
            raise InputError(f"more background ranges than the limit of {_MOST_BACKGROUNDS}")
        try:
            return averaged(self.scans_between, span_min, backgrounds, tolerance, precursor_mz)
        except InputError as error:
            raise InputError(f"{self.title}, {self.series}: {error}") from None

    def peak_spectra(
        self, specification: str, tolerance: Tolerance | None = None
    ) -> Iterator[tuple[float, Averaged]]:
        """Each peak's time, and its upper half less the scans at the feet of its group."""
        trace = self.trace(specification)
        peaks = [each for each in process_channel(trace, Method()).peaks if each.height > 0]
        for peak in sorted(
            sorted(peaks, key=lambda each: -each.area)[:_MOST_PEAKS], key=lambda each: each.rt_min
        ):
            is_inside = (peak.start_min <= trace.time_min) & (trace.time_min <= peak.end_min)
            above = trace.signal - np.interp(trace.time_min, *np.transpose(peak.baseline))
            top = trace.time_min[is_inside & (above >= _TOP_SHARE * peak.height)]
            span = (float(top[0]), float(top[-1])) if len(top) else (peak.rt_min, peak.rt_min)
            ends = zip((peak.start_min, peak.end_min), peak.code, strict=False)
            # A valley holds both neighbours, and subtracting it would take from this one.
            feet = [(at, at) for at, code in ends if code == "B"]
            yield peak.rt_min, self.spectrum(span, feet, tolerance)


def as_span(text: str, field: str) -> Span:
    """
    >>> as_span("6.4", "--at"), as_span("6.4-6.5", "--at")
    ((6.4, 6.4), (6.4, 6.5))
    """
    if not (found := re.fullmatch(rf"{_TIME}(?:[-–:]{_TIME})?", text[:100])):
        raise InputError(f"{field}: {text[:50]!r} is no time; give minutes, as 6.43 or 6.40-6.46")
    start, end = (float(each.replace(",", ".")) for each in (found[1], found[2] or found[1]))
    if end < start:
        raise InputError(f"{field}: {text} must have the earlier time first")
    return start, end


def as_spans(text: str, field: str) -> list[Span]:
    """With spaces or semicolons between them."""
    words = re.split(r"[\s;]+|,\s", re.sub(r"\s*-\s*", "-", text))
    return [as_span(word, field) for word in words if word]


def _chosen(title: str, names: list[str], wanted: str | None) -> str:
    if not names:
        raise InputError(f"{title} has no mass spectra")
    return names[0 if wanted is None else channel_number(wanted, names, f"{title}: series")]


def of_file(title: str, chromatogram: Chromatogram, wanted: str | None) -> MassRun:
    known = {each.name: each for each in chromatogram.spectra if is_of_masses(each.axis)}
    series = known[_chosen(title, list(known), wanted)]
    return MassRun(
        title, series.name, series.unit, partial(between, series), partial(extracted, [series])
    )


def mass_series(run: "StoredRun") -> list[str]:
    return [name for name, axis in run.axes.items() if is_of_masses(axis)]


def of_stored(run: "StoredRun", wanted: str | None) -> MassRun:
    """Good for as long as the run's transaction lasts."""
    title = sample.name if (sample := run.sample()) else f"run {run.id[:8]}"
    name = _chosen(title, mass_series(run), wanted)
    unit = next(layout.unit for layout in run.header.channels if layout.name == name)
    return MassRun(title, name, unit, partial(run.series, name), run.trace)


def described(mean: Averaged) -> str:
    start, end = mean.span_min
    words = [
        f"Scan at {start:.3f} min"
        if mean.scans == 1
        else f"Mean of {mean.scans:,} scans, {start:.3f} to {end:.3f} min"
    ]
    if count := mean.background_scans:
        words.append(f"less a background of {count:,} scan{'s' * (count > 1)}")
    if mean.precursor_mz:
        words.append(f"precursor {mean.precursor_mz:.4f}")
    if mean.tolerance:
        words.append(f"peaks joined within {mean.tolerance}")
    return ", ".join(words)


class ShownMassSpectrum(Struct, frozen=True, kw_only=True):
    description: str
    start_min: float
    end_min: float
    scans: int
    background_scans: int
    precursor_mz: float | None
    is_profile: bool
    # Whether it keeps peaks of one nominal mass apart.
    is_resolved: bool
    mz: list[float]
    intensity: list[float]


class ShownMassHit(Struct, frozen=True, kw_only=True):
    name: str
    score: float
    reverse_score: float
    matched_peaks: int
    formula: str
    cas: str
    precursor_mz: float | None
    mz: list[float]
    intensity: list[float]


def shown_spectrum(mean: Averaged, points: MassSpectrum) -> ShownMassSpectrum:
    """`points` are its own, or fewer."""
    return ShownMassSpectrum(
        description=described(mean),
        start_min=mean.span_min[0],
        end_min=mean.span_min[1],
        scans=mean.scans,
        background_scans=mean.background_scans,
        precursor_mz=mean.precursor_mz,
        is_profile=points.is_profile,
        is_resolved=is_resolved([mean.spectrum]),
        mz=points.mz.tolist(),
        intensity=points.intensity.tolist(),
    )


def shown_hit(hit: Hit) -> ShownMassHit:
    entry = hit.entry
    return ShownMassHit(
        name=entry.name,
        score=hit.score,
        reverse_score=hit.reverse_score,
        matched_peaks=hit.matched_peaks,
        formula=entry.field("Formula"),
        cas=entry.cas,
        precursor_mz=entry.precursor_mz,
        mz=entry.spectrum.mz.tolist(),
        intensity=entry.spectrum.intensity.tolist(),
    )


def as_entry(name: str, mean: Averaged, origin: str) -> MassEntry:
    if not len((peaks := tallest(mean.spectrum, _MOST_KEPT_PEAKS)).mz):
        raise InputError("the spectrum has no peak above zero to put into a library")
    comment = f"{origin}: {described(mean)}"
    return MassEntry(name, peaks, mean.precursor_mz, (("Comments", comment),))
