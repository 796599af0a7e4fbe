"""Width and threshold for the slope detector, taken from the trace itself."""

import numpy as np
from numpy.typing import NDArray

from core_ext.integration.live import BUNCHES_PER_WIDTH, MAX_BUNCH, LiveDetector, bunch_size
from core_ext.kernels import WIDTH_PER_AREA_OVER_HEIGHT
from core_ext.result import Peak
from core_ext.trace import Floats

_NOISE_MULTIPLE = 4.0
_FEWEST_BUNCHES = 2 * BUNCHES_PER_WIDTH
_TALLEST_PEAKS = 10
_MOST_TROUGHS = 2000
# The calmest stretches are peaks, not baseline, if they are this many times rougher than the
# troughs and reach this share of the run's steeper slopes.
_CROWDED = 10
_CROWDED_SHARE = 0.02
_HELD = 10


def automatic_threshold(signal: Floats, rate_hz: float, width_s: float) -> float:
    """A slope, in units a second, that the baseline's noise and drift stay under."""
    bunch = bunch_size(rate_hz, width_s)
    slope = _quiet_slope(_bunched(signal, bunch), resolution(signal))
    return rounded(slope * rate_hz / bunch)


def automatic_width(signal: Floats, rate_hz: float) -> float:
    """The width of the narrower main peaks, in seconds.

    The trace is searched at bunches of 1, 2, 4... points, until its peaks are no longer
    oversampled: noise hides or splits a peak that has too many points.
    """
    step = resolution(signal)
    means, bunch = signal, 1
    width_points = None
    while bunch <= MAX_BUNCH and (bunch == 1 or len(means) >= _FEWEST_BUNCHES):
        if peaks := _clear_peaks(means, step):
            widths = [WIDTH_PER_AREA_OVER_HEIGHT * peak.area / peak.height for peak in peaks]
            width = float(np.quantile(widths, 0.25))
            width_points = width * bunch
            if width <= 2 * BUNCHES_PER_WIDTH:
                break
        means, bunch = _bunched(means, 2), bunch * 2
    if width_points is None:
        # With no peak to go by, allow for a hundred in the run, of up to ten seconds each.
        width_points = max(BUNCHES_PER_WIDTH, min(len(signal) / 100, 10 * rate_hz))
    return rounded(width_points / rate_hz)


def _clear_peaks(means: Floats, step: float) -> list[Peak]:
    """The tallest peaks that noise cannot have made, with times in points."""
    slope = _quiet_slope(means, step)
    detector = LiveDetector(1, BUNCHES_PER_WIDTH, slope)
    peaks = detector.feed(means) + detector.finish()
    peaks.sort(key=lambda peak: -peak.height)
    # A peak made of one or two points is a spike.
    peaks = [peak for peak in peaks if peak.area > 2 * peak.height > 12 * slope][:_TALLEST_PEAKS]
    return [peak for peak in peaks if peak.height > 0.01 * peaks[min(1, len(peaks) - 1)].height]


def _quiet_slope(means: Floats, step: float) -> float:
    """The threshold in units a bunch, from the stretches of one width that hold no peak."""
    if len(means) < 4:
        return 0.0
    means = _without_held_end(_without_held_end(means[::-1])[::-1])
    slopes = _slopes(means)
    stretches, troughs = _stretches(slopes), _troughs(means)
    moving = stretches.any(axis=1)
    if len(troughs) > np.count_nonzero(moving) > 0:
        # A noisy signal that stands still is switched off or saturated, not quiet.
        stretches = stretches[moving]
    slope = _noise_and_drift(stretches)
    # In a crowded run every stretch holds a peak, but the troughs between are still baseline.
    if len(troughs) >= 3 and slope > _CROWDED_SHARE * np.quantile(np.abs(slopes), 0.9):
        troughs = troughs[:: len(troughs) // _MOST_TROUGHS + 1]
        in_troughs = _noise_and_drift(slopes[troughs[:, None] + np.arange(5)])
        if slope > _CROWDED * in_troughs:
            slope = in_troughs
    return max(
        slope,
        # A signal that is mostly flat still flickers by its last digit,
        0.75 * step,
        # and a computed one, with no noise at all, must still come down somewhere.
        1e-6 * float(np.abs(slopes).max()),
        1e-13 * float(np.abs(means).max()),
    )


def _slopes(means: Floats) -> Floats:
    return (means[2:] - means[:-2]) / 2


def _stretches(slopes: Floats) -> Floats:
    """Rows of one peak width. A short trace gets shorter ones, so that a few miss its peaks."""
    length = min(BUNCHES_PER_WIDTH, max(6, len(slopes) // 36), max(2, len(slopes) // 6))
    return slopes[: len(slopes) // length * length].reshape(-1, length)


def _troughs(means: Floats) -> NDArray[np.intp]:
    """For each local minimum, the index of the first of the five slopes around it."""
    return np.flatnonzero((means[3:-3] < means[2:-4]) & (means[3:-3] <= means[4:-2]))


def _without_held_end(means: Floats) -> Floats:
    """A detector that has finished its own run holds its output, far stiller than any baseline."""
    stretches = _stretches(_slopes(means))
    scatter = stretches.std(axis=1)
    calmest_before = np.minimum.accumulate(scatter)[:-2]
    # The stretch between the two parts belongs to both, and is passed over.
    roughest_after = np.maximum.accumulate(scatter[::-1])[::-1][2:]
    for last in np.flatnonzero(calmest_before > _HELD * roughest_after):
        live = means[: (last + 1) * stretches.shape[1]]
        # Unless the first part has a noisy baseline of its own, the second is its baseline.
        has_baseline = np.quantile(scatter[: last + 1], 0.25) < 5 * calmest_before[last]
        if has_baseline and last >= 10 and len(_troughs(live)) > last / 2:
            return live
    return means


def _noise_and_drift(stretches: Floats) -> float:
    """A slope that covers the quiet rows of a table of slopes."""
    scatter, drift = stretches.std(axis=1), stretches.mean(axis=1)
    # The calmest tenth is taken for baseline, and draws in what is nearly as calm.
    quiet = scatter <= 2.5 * np.quantile(scatter, 0.1)
    noise = np.sqrt(np.mean(scatter[quiet] ** 2))
    # A real baseline also wanders, too slowly to show within one row. Broad peaks can pass for
    # wander, so it counts for no more than the noise.
    wander = np.median(np.abs(np.diff(drift[quiet]))) if np.count_nonzero(quiet) > 2 else 0
    # Drift leans one way; the fronts and tails of broad peaks cancel.
    lean = abs(np.quantile(drift[quiet], [0.25, 0.75]).sum())
    return float(_NOISE_MULTIPLE * (noise + min(wander, noise)) + lean)


def resolution(signal: Floats) -> float:
    """The step of a signal that is too coarse to show its noise, or else 0."""
    changes = np.diff(signal)
    signed_moves = changes[changes != 0]
    moves = np.abs(signed_moves)
    if len(moves) == 0 or len(moves) > 0.75 * len(changes):
        return 0.0
    step = float(moves.min())
    # The even flanks of one drawn peak on a flat line are not steps: flicker turns round often.
    turns = np.count_nonzero(np.diff(np.sign(signed_moves)))
    return step if turns > 0.1 * len(moves) or moves.max() > 10 * step else 0.0


def _bunched(signal: Floats, bunch: int) -> Floats:
    if bunch == 1:
        return signal
    means: Floats = signal[: len(signal) // bunch * bunch].reshape(-1, bunch).mean(axis=1)
    return means


def rounded(value: float) -> float:
    """Three figures, so that the value shown can be typed into a method for the same result."""
    return float(f"{value:.3g}")
