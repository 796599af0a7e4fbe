"""How far the baseline near a peak strays from a straight line, as the peak's test would see it.

Spectra are averaged in blocks, and each block is compared with the line between two others as far
apart as the ends of the peak's baseline. So noise that is correlated in time, wander and the bend
of a gradient all count at the size at which they disturb the peak.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from msgspec import Struct

from core_ext.spectra.peak_spectra import PeakSpectra
from core_ext.trace import Floats, Mask, Span, joined, true_ranges

_WANTED_BLOCKS, _LEAST_SAMPLES = 60, 8
_MOST_STRETCHES = 12
_BAND_NM, _LEAST_BANDS = 8.0, 12
# A longer wait between spectra breaks a stretch.
_BREAK_STEPS = 2.5
# A block beyond so many medians is a peak that the channel does not show.
_OUTLIER = 4.0
# The baseline may bend under a peak by about this share of its drift there.
_BEND_OF_DRIFT = 0.1
# The drift under a peak counts up to so many times that beside it. More is no drift, but an
# impurity that the channel hardly shows, and on which the peak ends.
_OWN_DRIFTS = 2.0
# Up to so many ways in which all wavelengths move together are scaled down to a share of the rest.
_MOST_PATTERNS, _PATTERN_SHARE = 4, 1 / 20
_ITERATIONS, _NEGLIGIBLE = 12, 1e-30
# The normal deviate for one false alarm in 30,000 averaged spectra.
_DEVIATE = 4.0


class Baseline(Struct, frozen=True, eq=False):
    # The spectra in a block.
    averaged: int
    # The noise of each wavelength. The rest is in these units.
    scale: Floats
    strays: Floats
    drifts: Floats


class Bands:
    """Neighbouring wavelengths added up, of those in `columns`.

    A compound's spectrum is smooth and noise is not, so finer steps would only add noise.
    """

    def __init__(self, wavelength_nm: Floats, columns: Mask) -> None:
        count, step_nm = int(columns.sum()), float(np.median(np.diff(wavelength_nm)))
        width = max(1, min(round(_BAND_NM / step_nm), count // _LEAST_BANDS))
        self._columns, self._starts = columns, np.arange(0, count, width)
        self._roots = np.sqrt(np.diff(self._starts, append=count))

    def of(self, rows: Floats) -> Floats:
        sums: Floats = np.add.reduceat(rows[:, self._columns], self._starts, axis=1) / self._roots
        return sums


class Allowance(Struct, frozen=True, eq=False):
    """How much of a difference from the peak's spectrum the baseline explains."""

    patterns: Floats
    # The share of each pattern that is taken out of a difference.
    shares: Floats
    length: float

    def discounted(self, rows: Floats) -> Floats:
        return rows - (rows @ self.patterns.T * self.shares) @ self.patterns


def baseline_near(spectra: PeakSpectra) -> Baseline | None:
    """None if the run has too little. Between crowded peaks, shorter blocks are used."""
    stretches = list(_stretches(spectra))
    span = (spectra.baseline_min[1] - spectra.baseline_min[0]) / spectra.step_min
    averaged = spectra.averaged
    while averaged:
        strays, drifts = [], []
        for rows in stretches:
            count = len(rows) // averaged
            if lag := min(max(1, round(span / averaged / 2)), count // 3):
                blocks = rows[: count * averaged].reshape(count, averaged, -1).mean(axis=1)
                before, after = blocks[: -2 * lag], blocks[2 * lag :]
                # Not always the middle one, or a ripple that fits the distance would go unseen.
                offsets = lag + (np.arange(len(before)) % 3 - 1) * ((lag + 1) // 3)
                line = before + (after - before) * (offsets / (2 * lag))[:, None]
                strays.append(blocks[np.arange(len(before)) + offsets] - line)
                drifts.append(np.median(after - before, axis=0) * span / (2 * lag * averaged))
        if sum(map(len, strays)) >= _LEAST_SAMPLES:
            scale = _scale(stretches)
            near, own = np.array(drifts[:2]) / scale, spectra.drift / scale
            drift = np.vstack(
                [near, _no_longer(own, _OWN_DRIFTS * np.linalg.norm(near, axis=1).max())]
            )
            return Baseline(averaged, scale, np.vstack(strays) / scale, drift)
        averaged //= 2
    return None


def allowance(baseline: Baseline, direction: Floats, bands: Bands, least: float) -> Allowance:
    """For those bands, in which the peak's spectrum has that unit direction.

    No pattern is scaled down to less than would explain a difference of `least`.
    """
    strays, drifts = (
        rows - np.outer(rows @ direction, direction)
        for rows in (bands.of(baseline.strays), bands.of(baseline.drifts))
    )
    lengths = np.linalg.norm(strays, axis=1)
    strays = strays[lengths <= _OUTLIER * np.median(lengths)]
    count = len(strays)
    samples = np.vstack([strays / np.sqrt(count), drifts * _BEND_OF_DRIFT])
    most = min(_MOST_PATTERNS, count // 4, len(direction) // 4)
    patterns, variances, rest = _strongest(samples, most)
    products = np.einsum("ik,jk->ij", rest, rest)
    cap = np.trace(products) * max(_PATTERN_SHARE, 2 / min(count, len(direction)))
    cap = max(cap, (least / _DEVIATE) ** 2)
    capped = np.minimum(variances, cap)
    shares, strong = 1 - np.sqrt(capped / variances), int((variances > cap).sum())
    if not (total := np.trace(products) + capped.sum()) > 0:
        return Allowance(patterns, shares, 0.0)
    # The patterns were fitted to these very samples, and fit fresh ones less well.
    variance = total * (count + strong) / (count - strong)
    # A sum of squares with so many degrees of freedom, by Wilson and Hilferty's cube root.
    spread = 2 / (9 * total**2 / ((products**2).sum() + (capped**2).sum()))
    quantile = (1 - spread + _DEVIATE * np.sqrt(spread)) ** 3
    return Allowance(patterns, shares, float(np.sqrt(variance * quantile)))


def _strongest(samples: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The first principal directions, their sums of squares, and the samples without them.

    By power iteration, as LAPACK's threads take far longer over so little on a busy computer.
    """
    patterns, variances = [], []
    for _ in range(count):
        lengths = np.linalg.norm(samples, axis=1)
        if not lengths.max() > _NEGLIGIBLE:
            break
        pattern = samples[np.argmax(lengths)]
        for _ in range(_ITERATIONS):
            pattern = np.einsum("i,ij", np.einsum("ij,j", samples, pattern), samples)
            pattern /= np.linalg.norm(pattern)
        scores = samples @ pattern
        samples = samples - np.outer(scores, pattern)
        patterns.append(pattern)
        variances.append(scores @ scores)
    return np.reshape(patterns, (len(patterns), samples.shape[1])), np.array(variances), samples


def _no_longer(row: Floats, most: float) -> Floats:
    length = float(np.linalg.norm(row))
    return row * (most / length) if length > most else row


def _scale(stretches: list[Floats]) -> Floats:
    longest = sorted(stretches, key=len)[-3:]
    steps = np.vstack([np.diff(rows[:120], 2, axis=0) for rows in longest if len(rows) > 2])
    scale: Floats = np.abs(steps).mean(axis=0)
    # A wavelength that stands still, as a coarse converter's may, must not outweigh the others.
    return np.maximum(scale, np.median(scale) / 3) if np.median(scale) > 0 else np.ones(len(scale))


def _stretches(spectra: PeakSpectra) -> Iterator[Floats]:
    """Unbroken runs of spectra with no peak, the nearest first, until there are enough."""
    source, at_min = spectra.source, spectra.peak.rt_min
    taken = joined(sorted((peak.start_min, peak.end_min) for peak in source.peaks))
    edges = [(0.0, float(source.time_min[0])), *taken, (float(source.time_min[-1]), 0.0)]
    free: list[Span] = [(before[1], after[0]) for before, after in pairwise(edges)]
    free = [(start, end) for start, end in free if end - start > 3 * spectra.step_min]
    free.sort(key=lambda span: max(span[0] - at_min, at_min - span[1]))
    wanted = _WANTED_BLOCKS * spectra.averaged
    reach_min = wanted * spectra.step_min * 2 / 3
    for start, end in free[:_MOST_STRETCHES]:
        span = (
            (max(start, end - reach_min), end)
            if end <= at_min
            else (start, min(end, start + reach_min))
        )
        series = source.read(*span)
        times = series.time_min
        is_sound = np.diff(times, prepend=times[:1]) <= _BREAK_STEPS * spectra.step_min
        for first, last in (
            *series.gaps,
            *series.clipped,
            *((at, at + 1 / 60) for at in series.zeroed_min),
        ):
            is_sound &= (times < first) | (times > last)
        for first, stop in true_ranges(is_sound):
            yield series.signal[first:stop, spectra.columns]
            wanted -= (stop - first) * (stop - first >= 3 * spectra.averaged)
        if wanted <= 0:
            return
