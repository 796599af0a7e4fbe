"""A peak's top, found as finely as the noise on it allows.

The integrator's parabola leans towards a tail, by enough to show in a ratio of the two sides.
"""

from math import exp, log, sqrt

import numpy as np

from core_ext.integration.even_spacing import EvenTrace
from core_ext.result import Peak
from core_ext.suitability.local_fit import FEWEST_POINTS, LocalFit, smoothing_degree
from core_ext.suitability.profile import Profile
from core_ext.trace import Floats

# Noise, as a share of the height: what counts as none, and what calls for the widest fits.
_NO_NOISE = 1e-4
MUCH_NOISE = 1e-3
WIDEST_REACHES = 1.5
# Scaled so that it leaves white noise at its own deviation.
_SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1]) / sqrt(924)
# The median and the lower quartile of the size of a normal deviate.
_MEDIAN, _QUARTILE = 0.6745, 0.3186
# With a shorter reach the peak's own shape shows in its differences.
_FINE_REACH = 4
_SURROUNDING_WIDTHS = 6
# How closely a side's logarithm must be a parabola for the side to count as half a Gaussian.
_PARABOLA_TOLERANCE = 0.002


def noise_share(
    peak: Peak, trace: EvenTrace, profile: Profile, half_widths: list[int], reach: int
) -> float:
    """The deviation of the noise on the peak, over its height."""
    if reach >= _FINE_REACH:
        top, rank, unit_size = round(profile.place(peak.rt_min)), 2, _MEDIAN
        # Filtered noise shows only between points that are some way apart.
        stride = max(reach // 4, 1)
        first, last = max(top - 2 * half_widths[0], 0), top + 2 * half_widths[1]
        points = profile.values[first : last + 1 : stride]
    else:
        top, rank, unit_size = round(trace.point(peak.rt_min)), 4, _QUARTILE
        around = _SURROUNDING_WIDTHS * sum(half_widths)
        points = trace.signal[max(top - around, 0) : top + around + 1]
    if len(points) < FEWEST_POINTS:
        return 0.0
    sizes = np.abs(np.correlate(points, _SIXTH_DIFFERENCE))
    sizes.sort()
    return max(float(sizes[len(sizes) // rank]) / unit_size / abs(peak.height) - _NO_NOISE, 0.0)


def top_of(
    values: Floats, near: float, flank_reach: int, noise: float
) -> tuple[float, float] | None:
    """Its place and height, or None if there is no crest near."""
    flank_reach = max(flank_reach, 1)
    reach = round(flank_reach * min(sqrt(noise / MUCH_NOISE), WIDEST_REACHES))
    guess = round(near)
    if reach < flank_reach:
        first = max(guess - flank_reach, 0)
        guess = first + int(values[first : guess + flank_reach + 1].argmax())
    if not noise and (joint := _joint_of_half_gaussians(values, guess)):
        return joint
    fit = LocalFit(values, guess, reach, smoothing_degree(reach))
    place = fit.top()
    return None if place is None else (place, fit.value(place))


def _joint_of_half_gaussians(values: Floats, highest: int) -> tuple[float, float] | None:
    """The top of a bi-Gaussian, the usual test peak, whose jump in curvature no fit follows."""
    points = values[max(highest - 4, 0) : highest + 5].tolist()
    if len(points) < 9 or min(points) <= 0:
        return None
    tops = []
    for direction in (-1, 1):
        a, b, c, d = (log(value) for value in points[4 + direction :: direction])
        bend = a - 2 * b + c
        if abs(b - 2 * c + d - bend) >= -_PARABOLA_TOLERANCE * bend:
            return None
        from_b = (a - c) / (2 * bend)
        if abs(2 + from_b) > 1:
            return None
        tops.append((highest + direction * (2 + from_b), exp(b - bend * from_b**2 / 2)))
    (front, front_height), (back, back_height) = tops
    if abs(front - back) > 10 * _PARABOLA_TOLERANCE:
        return None
    return (front + back) / 2, (front_height + back_height) / 2
