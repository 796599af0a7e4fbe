"""One mass spectrum, and sums of several."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from core_ext.errors import InputError
from core_ext.spectra.mass.tolerance import Tolerance
from core_ext.trace import Floats

MAX_SUMMED_POINTS = 10_000_000
_MAX_PROFILE_WORK = 500_000_000


class MassSpectrum(Struct, frozen=True, eq=False):
    """In order of m/z. A profile is a sampled curve; otherwise each point is one ion's peak."""

    mz: Floats
    intensity: Floats
    is_profile: bool = False


def weighted_sum(
    spectra: Sequence[MassSpectrum], weights: Sequence[float], tolerance: Tolerance
) -> MassSpectrum:
    """Negative results are kept. Peaks within the tolerance of a taller one join it."""
    if (points := sum(len(each.mz) for each in spectra)) > MAX_SUMMED_POINTS:
        raise InputError(
            f"the scans hold {points:,} points, and {MAX_SUMMED_POINTS:,} can be averaged at once;"
            " take a shorter range"
        )
    if all(each.is_profile for each in spectra):
        return _profile_sum(spectra, weights)
    spectra = [centroided(each) for each in spectra]
    mz = np.concatenate([each.mz for each in spectra])
    parts = np.concatenate([w * each.intensity for w, each in zip(weights, spectra, strict=True)])
    order = np.flatnonzero(parts)[np.argsort(mz[parts != 0], kind="stable")]
    mz, parts = mz[order], parts[order]
    groups = _groups(mz, np.abs(parts), tolerance)
    centres = np.bincount(groups, mz * np.abs(parts)) / np.bincount(groups, np.abs(parts))
    order = np.argsort(centres)
    return MassSpectrum(centres[order], np.bincount(groups, parts)[order].astype(float))


def _groups(mz: Floats, sizes: Floats, tolerance: Tolerance) -> NDArray[np.intp]:
    """The tallest choose first, as a chain of near neighbours could run on for ever."""
    reach = tolerance.at(mz)
    firsts, stops = np.searchsorted(mz, mz - reach), np.searchsorted(mz, mz + reach, "right")
    groups = np.full(len(mz), -1, dtype=np.intp)
    is_alone = stops - firsts == 1
    count = int(np.count_nonzero(is_alone))
    groups[is_alone] = np.arange(count)
    crowded = np.flatnonzero(~is_alone)
    for index in crowded[np.argsort(-sizes[crowded], kind="stable")].tolist():
        if groups[index] < 0:
            near = groups[firsts[index] : stops[index]]
            near[near < 0] = count
            count += 1
    return groups


def _profile_sum(spectra: Sequence[MassSpectrum], weights: Sequence[float]) -> MassSpectrum:
    """Scans that leave out their zeros each have an axis of their own."""
    axis = np.unique(np.concatenate([each.mz for each in spectra]))
    longest = max((each.mz for each in spectra), key=len)
    if len(axis) > len(longest) > 1 and (steps := np.diff(np.log(longest))).max() > 0:
        bins = np.floor(np.log(axis) / np.quantile(steps[steps > 0], 0.05))
        axis = axis[np.diff(bins, prepend=-np.inf) > 0]
    if len(axis) * len(spectra) > _MAX_PROFILE_WORK:
        raise InputError("these are too many profile scans to average; take a shorter range")
    total = np.zeros_like(axis)
    for each, weight in zip(spectra, weights, strict=True):
        if len(each.mz):
            total += weight * np.interp(axis, each.mz, each.intensity, left=0, right=0)
    return MassSpectrum(axis, total, is_profile=True)


def centroided(spectrum: MassSpectrum) -> MassSpectrum:
    """Each hill of a profile as the sum of its points, at the centre of its upper half."""
    if not spectrum.is_profile:
        return spectrum
    mz, heights = spectrum.mz, np.maximum(spectrum.intensity, 0)
    if not heights.any():
        return MassSpectrum(mz[:0], heights[:0])
    rises = np.diff(heights, prepend=0.0)
    moving = np.flatnonzero(rises)
    starts = moving[(rises[moving] > 0) & np.concatenate(([True], rises[moving[:-1]] < 0))]
    mz, heights, starts = mz[starts[0] :], heights[starts[0] :], starts - starts[0]
    tops = np.repeat(np.maximum.reduceat(heights, starts), np.diff(starts, append=len(mz)))
    upper = np.maximum(heights - tops / 2, 0)
    centres = np.add.reduceat(mz * upper, starts) / np.add.reduceat(upper, starts)
    return MassSpectrum(centres, np.add.reduceat(heights, starts))


def tallest(spectrum: MassSpectrum, count: int) -> MassSpectrum:
    """So many of its peaks above zero, still in order of m/z."""
    peaks = centroided(spectrum)
    kept = np.sort(np.argsort(-peaks.intensity, kind="stable")[:count])
    kept = kept[peaks.intensity[kept] > 0]
    return MassSpectrum(peaks.mz[kept], peaks.intensity[kept])
