"""Signals whose calm stretches hide their noise: stepped, held, cut off at zero or switched off."""

import numpy as np

from core_ext.integration.automatic import resolution
from core_ext.trace import Floats

_SHORTEST_HOLD = 3
_FEWEST_CHANGES = 20
_LONGEST_BLIP = 7
_FEWEST_BLIPS = 5
_SHORTEST_LIVE_STRETCH = 100


def white_noise(values: Floats) -> float:
    """The deviation of independent errors, from sixth differences, in which peaks hardly show."""
    if len(values) < _FEWEST_CHANGES:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 6)))) / 0.6745 / 30.4


def readings_of_held(signal: Floats) -> tuple[Floats, Floats] | None:
    """The middle point and value of each reading, if every one is repeated for several points."""
    starts = np.flatnonzero(np.diff(signal)) + 1
    if len(starts) < _FEWEST_CHANGES:
        return None
    lengths = np.diff(starts)
    hold = np.quantile(lengths, 0.02)
    if hold < _SHORTEST_HOLD or np.median(lengths) > 1.5 * hold:
        return None
    edges = np.concatenate(([0], starts, [len(signal)]))
    return (edges[:-1] + edges[1:] - 1) / 2, signal[edges[:-1]]


def _last_digit(signal: Floats) -> float:
    if step := resolution(signal):
        return step
    # Without flicker it still shows, in moves of many sizes that are all multiples of one.
    moves = np.abs(np.diff(signal))
    moves = moves[moves > 0]
    if (step := float(moves.min())) < moves.max() / 10:
        return 0.0
    multiples = moves / step
    is_digit = len(np.unique(multiples.round())) > 3 and np.allclose(multiples, multiples.round())
    return step if is_digit else 0.0


def hidden_noise(signal: Floats) -> float:
    """The least curvature that noise has in a signal that often stands quite still."""
    moving = np.diff(signal) != 0
    edges = np.flatnonzero(np.diff(moving, prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    # One jump from a flat line to another is an edge of something, not the last digit.
    noise = 0.4 * _last_digit(signal) if moving.sum() > _FEWEST_CHANGES else 0.0
    blips = edges[(lengths > 1) & (lengths <= _LONGEST_BLIP)]
    blips = blips[signal[blips[:, 0]] == signal[blips[:, 1]]][:1000]
    if len(blips) >= max(_FEWEST_BLIPS, len(edges) / 4):
        sizes = [np.ptp(signal[first:stop]) for first, stop in blips]
        # Unless the blips are all there is: then they are the peaks.
        if np.ptp(signal) > 3 * max(sizes):
            noise = max(noise, 0.4 * float(np.quantile(sizes, 0.9)))
    if len(edges) and lengths.max() >= _SHORTEST_LIVE_STRETCH:
        first, stop = edges[lengths.argmax()]
        live = signal[first:stop]
        # The flank of a computed peak is as long, but does not turn.
        if np.count_nonzero(np.diff(np.sign(np.diff(live)))) > len(live) / 4:
            noise = max(noise, 0.7 * white_noise(live))
    return noise
