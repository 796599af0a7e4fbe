"""Integrating a function of time in seconds, and the same areas by quadrature."""

import msgspec
import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from core_ext import Method, integrate

from shapes import gaussian, noise, seconds

T = seconds(240, 20)
# Settings with which the slope detector follows the tests' peaks right down.
DETECTORS = {"apex": {}, "slope": {"width_s": 8, "threshold": 0.05}}


def bells(*peaks):
    """The sum of Gaussians, each given as centre, sigma and height."""
    return lambda time_s: sum(gaussian(time_s, *peak) for peak in peaks)


def in_minutes(table):
    """Tests give `at`, `start`, `end` and `to` in seconds."""
    return {
        f"{key}_min" if key in ("at", "start", "end", "to") else key: (
            value / 60 if key in ("at", "start", "end", "to") else value
        )
        for key, value in table.items()
    }


def event(kind, **values):
    return in_minutes({"type": kind, **values})


def method_of(*events, **settings):
    tables = msgspec.to_builtins({"integration": {"events": events, **settings}}, enc_hook=float)
    return msgspec.convert(tables, Method)


def sampled(shape):
    return shape(T) + 0.002 * noise(T)


def result_of(shape, *events, edits=None, **settings):
    return integrate(T / 60, sampled(shape), method_of(*events, **settings), edits=edits)


def peaks_of(shape, *events, **settings):
    return result_of(shape, *events, **settings).peaks


def areas(peaks):
    return [peak.area for peak in peaks]


def codes(peaks):
    return [peak.code for peak in peaks]


def under(shape, start, end):
    return quad(shape, start, end, limit=500, points=np.linspace(start, end, 60)[1:-1])[0]


def above_chord(shape, start, end):
    """The area of the signal above the line between its levels at two times, where it is above."""
    tilt = (shape(end) - shape(start)) / (end - start)
    return under(lambda t: max(0, shape(t) - shape(start) - tilt * (t - start)), start, end)


def lowest(shape, start, end):
    return minimize_scalar(shape, bounds=(start, end), method="bounded").x


def drawn_area(peak, time_min, signal):
    """What a plot of the peak's own geometry encloses, in unit × seconds."""
    corners = [time for line in (peak.baseline, *peak.ceilings) for time, _ in line]
    inside = time_min[(peak.start_min < time_min) & (time_min < peak.end_min)]
    edges = np.union1d(inside, corners)
    middles = (edges[1:] + edges[:-1]) / 2
    tops = np.interp(middles, time_min, signal)
    for ceiling in peak.ceilings:
        covered = (ceiling[0][0] <= middles) & (middles <= ceiling[-1][0])
        tops[covered] = np.interp(middles[covered], *np.transpose(ceiling))
    heights = tops - np.interp(middles, *np.transpose(peak.baseline))
    return 60 * float(heights @ np.diff(edges)) * (-1 if peak.code.endswith("N") else 1)
