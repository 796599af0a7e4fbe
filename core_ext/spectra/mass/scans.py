"""A series of mass spectra, and the spectrum of a time or a range in it.

The series is a ragged channel. Each scan is a heading row and then a row for each m/z, so that an
empty scan, and two of one time, are kept. A heading holds minus the precursor's m/z, or 0, and
then 1 for a profile or 0 for centroids.
"""

from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.spectra.mass.spectrum import MassSpectrum, centroided, weighted_sum
from core_ext.spectra.mass.tolerance import Tolerance
from core_ext.trace import Channel, Floats, Span, SpectrumAxis

MZ_UNIT = "m/z"
# Peaks that are closer than this cannot come from an analyser of unit resolution.
_UNRESOLVED_DA = 0.25
_MERGING = {False: Tolerance(0.45), True: Tolerance(20, "ppm")}
_SAME_PRECURSOR_DA = 0.5
# So that a time that was printed, and typed again, still holds its scan.
_EDGE_MIN = 1e-6


class Scan(Struct, frozen=True, eq=False):
    time_min: float
    spectrum: MassSpectrum
    precursor_mz: float | None = None


class Averaged(Struct, frozen=True, kw_only=True, eq=False):
    spectrum: MassSpectrum
    # Of the first and last scans in it.
    span_min: Span
    scans: int
    background_scans: int
    # If all its scans have the same.
    precursor_mz: float | None
    # Within which peaks were taken for one ion. None if none had to be.
    tolerance: Tolerance | None


def series_of(name: str, unit: str, scans: Sequence[Scan], scanned: Span | None = None) -> Channel:
    """`scans` are in order of time, and every m/z is above 0."""
    lengths = np.array([len(scan.spectrum.mz) + 1 for scan in scans])
    rows = np.empty((lengths.sum(), 2))
    for scan, stop, length in zip(scans, np.cumsum(lengths), lengths, strict=True):
        block, spectrum = rows[stop - length : stop], scan.spectrum
        block[0] = 0.0 - (scan.precursor_mz or 0), spectrum.is_profile
        block[1:, 0], block[1:, 1] = spectrum.mz, spectrum.intensity
    time_min = np.repeat([scan.time_min for scan in scans], lengths)
    axis = SpectrumAxis(MZ_UNIT, (), scanned)
    return Channel(name=name, unit=unit, time_min=time_min, signal=rows, axis=axis)


def is_of_masses(axis: SpectrumAxis | None) -> bool:
    return axis is not None and axis.unit == MZ_UNIT


def scans_of(series: Channel) -> list[Scan]:
    """They share the series' arrays."""
    rows, starts = series.signal, np.flatnonzero(series.signal[:, 0] <= 0).tolist()
    return [
        Scan(
            float(series.time_min[first]),
            MassSpectrum(
                rows[first + 1 : stop, 0], rows[first + 1 : stop, 1], bool(rows[first, 1])
            ),
            -float(rows[first, 0]) or None,
        )
        for first, stop in zip(starts, [*starts[1:], len(rows)], strict=False)
    ]


def intensities(rows: Floats) -> Floats:
    return np.where(rows[:, 0] > 0, rows[:, 1], 0.0)


def is_resolved(spectra: Sequence[MassSpectrum]) -> bool:
    """Whether they keep peaks of one nominal mass apart."""
    steps = np.concatenate([np.diff(centroided(each).mz) for each in spectra])
    return int(np.count_nonzero(steps < _UNRESOLVED_DA)) > 0.01 * len(steps)


def merging_tolerance(scans: Sequence[Scan]) -> Tolerance:
    return _MERGING[is_resolved([each.spectrum for each in scans[:: len(scans) // 50 + 1]])]


def averaged(
    scans_between: Callable[[float, float], Channel],
    span_min: Span,
    backgrounds: Sequence[Span] = (),
    tolerance: Tolerance | None = None,
    precursor_mz: float | None = None,
) -> Averaged:
    """The mean of a range less the mean of the backgrounds' means. An instant is its nearest scan.

    `scans_between` gives a part of the series, from a file or from the store.
    """
    own, *others = (_chosen(scans_between, span, precursor_mz) for span in (span_min, *backgrounds))
    precursors = [scan.precursor_mz or 0 for scan in own]
    scans = [*own, *(scan for each in others for scan in each)]
    if np.ptp([scan.precursor_mz or 0 for scan in scans]) > 2 * _SAME_PRECURSOR_DA:
        raise InputError(
            f"these scans are of several precursors, such as {max(precursors):.4f}; give one"
            " precursor, or a single time"
        )
    weights = [1 / len(own)] * len(own)
    weights += [-1 / len(each) / len(others) for each in others for _ in each]
    spectrum, used = own[0].spectrum, None
    if len(scans) > 1:
        used = tolerance or merging_tolerance(scans)
        spectrum = weighted_sum([scan.spectrum for scan in scans], weights, used)
    return Averaged(
        spectrum=spectrum,
        span_min=(own[0].time_min, own[-1].time_min),
        scans=len(own),
        background_scans=len(scans) - len(own),
        precursor_mz=float(np.mean(precursors)) or None,
        tolerance=None if spectrum.is_profile else used,
    )


def _chosen(
    scans_between: Callable[[float, float], Channel], span_min: Span, precursor_mz: float | None
) -> list[Scan]:
    start, end = span_min
    if not -1e9 < start <= end < 1e9:
        raise InputError(f"{start:g} to {end:g} min is no range of time")
    for reach in (0.02, 0.25) if start == end else (_EDGE_MIN,):
        scans = [
            scan
            for scan in scans_of(scans_between(start - reach, end + reach))
            if precursor_mz is None
            or abs((scan.precursor_mz or -1) - precursor_mz) <= _SAME_PRECURSOR_DA
        ]
        if scans:
            return scans if start < end else [min(scans, key=lambda s: abs(s.time_min - start))]
    place = f"near {start:g}" if start == end else f"from {start:g} to {end:g}"
    kind = "" if precursor_mz is None else f" of the precursor {precursor_mz:g}"
    raise InputError(f"there is no scan{kind} {place} min")
