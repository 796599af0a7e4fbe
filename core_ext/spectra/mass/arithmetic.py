"""Adding, subtracting and averaging whole runs, scan by scan and trace by trace."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.spectra.extraction import between, recorded_channels
from core_ext.spectra.mass.scans import (
    Scan,
    averaged,
    is_of_masses,
    merging_tolerance,
    scans_of,
    series_of,
)
from core_ext.spectra.mass.spectrum import MassSpectrum, weighted_sum
from core_ext.spectra.mass.tolerance import Tolerance
from core_ext.spectra.mass.transitions import as_transition, summed
from core_ext.trace import Channel, Chromatogram, Span


def combined(
    runs: Sequence[Chromatogram], weights: Sequence[float], tolerance: Tolerance | None = None
) -> Chromatogram:
    """At the first run's times, for as long as all ran. The others are interpolated in time."""
    channels, spectra, notes = list[Channel](), list[Channel](), list[str]()
    parts = [{each.name: each for each in _of_ions(run)} for run in runs]
    for name in dict.fromkeys(name for each in parts for name in each):
        own = [each[name] for each in parts if name in each]
        try:
            if len(own) < len(runs):
                raise InputError("not every run has it")
            if own[0].axis:
                spectra.append(_summed_series(own, weights, tolerance))
            else:
                channels.append(summed(own, weights))
        except InputError as error:
            notes.append(f"{name} was left out: {error}.")
    if not (channels or spectra):
        raise InputError(" ".join(["the runs have no scans or transitions in common.", *notes[:3]]))
    return Chromatogram(channels=channels, spectra=spectra, notes=tuple(notes))


def without_background(
    run: Chromatogram, backgrounds: Sequence[Span], tolerance: Tolerance | None = None
) -> Chromatogram:
    """Each scan less the mean spectrum of these ranges."""
    spectra, notes = list[Channel](), list[str]()
    for series in _of_ions(run):
        try:
            if not series.axis:
                raise InputError("it is a trace, with no scans")
            scans = _of_one_precursor(series)
            used = tolerance or merging_tolerance(scans)
            means = [averaged(partial(between, series), span, (), used) for span in backgrounds]
        except InputError as error:
            notes.append(f"{series.name} was left out: {error}.")
            continue
        weights = [1, *[-1 / len(means)] * len(means)]
        others = [each.spectrum for each in means]
        scans = [
            _with(scan, weighted_sum([scan.spectrum, *others], weights, used)) for scan in scans
        ]
        spectra.append(series_of(series.name, series.unit, scans))
    if not spectra:
        raise InputError(" ".join(["there are no scans to subtract from.", *notes[:3]]))
    return Chromatogram(channels=[], spectra=spectra, notes=tuple(notes))


def _of_ions(run: Chromatogram) -> list[Channel]:
    traces = [each for each in recorded_channels(run) if as_transition(each.name)]
    return traces + [each for each in run.spectra if is_of_masses(each.axis)]


def _with(scan: Scan, spectrum: MassSpectrum) -> Scan:
    return structs.replace(scan, spectrum=spectrum)


def _of_one_precursor(series: Channel) -> list[Scan]:
    scans = scans_of(series)
    if np.ptp([scan.precursor_mz or 0 for scan in scans]) > 1:
        raise InputError("its precursor changes from scan to scan")
    return scans


def _summed_series(
    series: Sequence[Channel], weights: Sequence[float], tolerance: Tolerance | None
) -> Channel:
    if len(units := {each.unit for each in series}) > 1:
        raise InputError(f"signals in {' and '.join(sorted(units))} cannot be added")
    runs = [_of_one_precursor(each) for each in series]
    times = [np.array([scan.time_min for scan in scans]) for scans in runs]
    used, step = tolerance or merging_tolerance(runs[0]), float(np.median(np.diff(times[0])))
    start, end = max(each[0] for each in times) - step, min(each[-1] for each in times) + step
    places = [np.interp(times[0], each, np.arange(len(each))) for each in times[1:]]
    made = []
    for number, scan in enumerate(runs[0]):
        if start < scan.time_min < end:
            parts = [(scan.spectrum, weights[0])]
            for scans, place, weight in zip(runs[1:], places, weights[1:], strict=True):
                before, share = divmod(round(float(place[number]), 9), 1)
                parts.append((scans[int(before)].spectrum, weight * (1 - share)))
                if share:
                    parts.append((scans[int(before) + 1].spectrum, weight * share))
            spectra, shares = zip(*parts, strict=True)
            made.append(_with(scan, weighted_sum(spectra, shares, used)))
    if len(made) < 2:
        raise InputError("the runs have no time in common")
    return series_of(series[0].name, series[0].unit, made)
