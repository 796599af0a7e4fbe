"""Width and threshold for the slope detector, taken from the trace itself."""

import numpy as np

from core_ext.integration.live import BUNCHES_PER_WIDTH, MAX_BUNCH, LiveDetector, bunch_size
from core_ext.result import Peak
from core_ext.trace import Floats

# A Gaussian's width at 5% of its height, over its area / height: 4.8955σ / 2.5066σ.
_WIDTH_PER_AREA_OVER_HEIGHT = 1.953
_NOISE_MULTIPLE = 4.0
_FEWEST_BUNCHES = 2 * BUNCHES_PER_WIDTH
_TALLEST_PEAKS = 10
_MOST_TROUGHS = 2000
# Stretches this many times rougher than the troughs are not baseline.
_CROWDED = 10


def automatic_threshold(signal: Floats, rate_hz: float, width_s: float) -> float:
    """A slope, in units a second, that the baseline's noise and drift stay under."""
    bunch = bunch_size(rate_hz, width_s)
    slope = _quiet_slope(_bunched(signal, bunch), _resolution(signal))
    return _rounded(slope * rate_hz / bunch)


def automatic_width(signal: Floats, rate_hz: float) -> float:
    """The width of the narrower main peaks, in seconds.

    The trace is searched at bunches of 1, 2, 4... points, until its peaks are no longer
    oversampled: noise hides or splits a peak that has too many points.
    """
    resolution = _resolution(signal)
    means, bunch = signal, 1
    width_points = None
    while bunch <= MAX_BUNCH and (bunch == 1 or len(means) >= _FEWEST_BUNCHES):
        if peaks := _clear_peaks(means, resolution):
            widths = [_WIDTH_PER_AREA_OVER_HEIGHT * peak.area / peak.height for peak in peaks]
            width = float(np.quantile(widths, 0.25))
            width_points = width * bunch
            if width <= 2 * BUNCHES_PER_WIDTH:
                break
        means, bunch = _bunched(means, 2), bunch * 2
    if width_points is None:
        # With no peak to go by, allow for a hundred in the run, of up to ten seconds each.
        width_points = max(BUNCHES_PER_WIDTH, min(len(signal) / 100, 10 * rate_hz))
    return _rounded(width_points / rate_hz)


def _clear_peaks(means: Floats, resolution: float) -> list[Peak]:
    """The tallest peaks that noise cannot have made, with times in points."""
    slope = _quiet_slope(means, resolution)
    detector = LiveDetector(1, BUNCHES_PER_WIDTH, slope)
    peaks = detector.feed(means) + detector.finish()
    peaks.sort(key=lambda peak: -peak.height)
    # A peak made of one or two points is a spike.
    peaks = [peak for peak in peaks if peak.area > 2 * peak.height > 12 * slope][:_TALLEST_PEAKS]
    return [peak for peak in peaks if peak.height > 0.01 * peaks[min(1, len(peaks) - 1)].height]


def _quiet_slope(means: Floats, resolution: float) -> float:
    """The threshold in units a bunch, from the stretches of one width that hold no peak."""
    slopes = (means[2:] - means[:-2]) / 2
    if len(slopes) < 2:
        return 0.0
    length = max(2, min(BUNCHES_PER_WIDTH, len(slopes) // 6))
    stretches = slopes[: len(slopes) // length * length].reshape(-1, length)
    troughs = np.flatnonzero((means[3:-3] < means[2:-4]) & (means[3:-3] <= means[4:-2]))
    moving = stretches.any(axis=1)
    if len(troughs) > np.count_nonzero(moving) > 0:
        # A noisy signal that stands still is switched off or saturated, not quiet.
        stretches = stretches[moving]
    slope = _noise_and_drift(stretches)
    # In a crowded run every stretch holds a peak, but the troughs between are still baseline.
    if len(troughs) >= 3:
        troughs = troughs[:: len(troughs) // _MOST_TROUGHS + 1]
        in_troughs = _noise_and_drift(slopes[troughs[:, None] + np.arange(5)])
        if slope > _CROWDED * in_troughs:
            slope = in_troughs
    return max(
        slope,
        # A signal that is mostly flat still flickers by its last digit,
        0.75 * resolution,
        # and a computed one, with no noise at all, must still come down somewhere.
        1e-6 * float(np.abs(slopes).max()),
        1e-13 * float(np.abs(means).max()),
    )


def _noise_and_drift(stretches: Floats) -> float:
    """A slope that covers the quiet rows of a table of slopes."""
    scatter, drift = stretches.std(axis=1), stretches.mean(axis=1)
    # The calmest tenth is taken for baseline, and draws in what is nearly as calm.
    noise = np.quantile(scatter, 0.1)
    for _ in range(3):
        quiet = scatter <= 2.5 * noise
        noise = np.sqrt(np.mean(scatter[quiet] ** 2))
    # Drift leans one way; the fronts and tails of broad peaks cancel.
    return float(_NOISE_MULTIPLE * noise + abs(np.quantile(drift[quiet], [0.25, 0.75]).sum()))


def _resolution(signal: Floats) -> float:
    """The step of a signal that is too coarse to show its noise, or else 0."""
    changes = np.abs(np.diff(signal))
    moves = changes[changes > 0]
    if len(moves) == 0 or len(moves) > 0.75 * len(changes):
        return 0.0
    step = float(moves.min())
    # The even flanks of one drawn peak on a flat line are not steps: flicker turns round often.
    directions = np.sign(np.diff(signal)[changes > 0])
    turns = np.count_nonzero(np.diff(directions))
    return step if turns > 0.1 * len(moves) or moves.max() > 10 * step else 0.0


def _bunched(signal: Floats, bunch: int) -> Floats:
    if bunch == 1:
        return signal
    means: Floats = signal[: len(signal) // bunch * bunch].reshape(-1, bunch).mean(axis=1)
    return means


def _rounded(value: float) -> float:
    """Three figures, so that the value shown can be typed into a method for the same result."""
    return float(f"{value:.3g}")
