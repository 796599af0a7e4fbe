"""What is done to a trace before its peaks are looked for. The stored trace is never changed."""

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.integration.apexes import ApexSearch, automatic_threshold, automatic_width
from core_ext.integration.dips import with_dips_filled
from core_ext.integration.even_spacing import EvenTrace
from core_ext.integration.timeline import Timeline
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import moving_minimum_line
from core_ext.method import IntegrationSettings, Smoothing
from core_ext.trace import Floats

_SIGMAS_PER_HALF_HEIGHT_WIDTH = 2.35482
_LONGEST_DIRECT_FILTER = 128
# A blank may fall short of the trace by this share of it, as runs of one method do.
_SHORTFALL = 0.005


def prepared(
    trace: EvenTrace, given: IntegrationSettings, blank: tuple[Floats, Floats] | None
) -> EvenTrace:
    """In this order: the blank's times and values subtracted, smoothing, the moving minimum."""
    if blank is None and not (given.smoothing or given.moving_minimum_s):
        return trace
    signal, background, notes = trace.signal, None, list(trace.notes)
    if blank is not None:
        background = _on_times_of(trace, *blank)
        signal = signal - background
    if given.bridges_spikes:
        # Now, or smoothing would make peaks of them.
        work = _with_no_events(trace, signal, bridge_spikes=True)
        signal, trace = work.values, structs.replace(trace, spikes=tuple(work.spikes))
    if given.smoothing and given.smoothing.width_s:
        weights = smoothing_weights(given.smoothing, trace.rate_hz, len(signal))
        signal = _filtered(signal, weights)
        notes.append(
            f"The trace was smoothed ({given.smoothing.filter}, {len(weights)} points)."
            if len(weights) > 1
            else "The smoothing width holds too few points, so the trace was not smoothed."
        )
    if given.moving_minimum_s:
        work = _with_no_events(trace, signal, bridge_spikes=False)
        trace = structs.replace(trace, earlier_noise=tuple(work.scales.noise))
        reach = min(given.moving_minimum_s * trace.rate_hz / 2, len(signal))
        line = _moving_minimum(_without_dips(work), max(1, round(reach)))
        signal, background = signal - line, line if background is None else background + line
        notes.append(f"A moving minimum over {given.moving_minimum_s:g} s was subtracted.")
    return structs.replace(trace, signal=signal, background=background, notes=tuple(notes))


def _with_no_events(trace: EvenTrace, signal: Floats, *, bridge_spikes: bool) -> Workpiece:
    timeline = Timeline((), trace.rate_hz, trace.start_s, len(signal) - 1)
    return Workpiece(structs.replace(trace, signal=signal), timeline, bridge_spikes=bridge_spikes)


def _without_dips(work: Workpiece) -> Floats:
    """A dip would be the minimum for half a window on both sides, and lift all that is there."""
    width_s = automatic_width(work)
    search = ApexSearch(work, width_s, automatic_threshold(work, width_s))
    return with_dips_filled(work.values, search.dips)


def _moving_minimum(signal: Floats, reach: int) -> Floats:
    """The overall drift is set aside first: on a slope, a peak's own flank would be a minimum."""
    changes = signal[reach:] - signal[:-reach]
    drift = np.arange(len(signal)) * (np.median(changes) / reach if len(changes) > reach else 0.0)
    line = np.empty_like(signal)
    moving_minimum_line(signal - drift, reach, line)
    return np.asarray(line + drift)


def smoothing_weights(smoothing: Smoothing, rate_hz: float, points: int) -> Floats:
    """An odd number of weights that add up to 1.

    The width is the window's, or for the Gaussian its width at half height.
    """
    width = smoothing.width_s * rate_hz
    if width > points:
        raise InputError(
            f"smoothing.width_s: {smoothing.width_s:g} s is longer than the trace"
            f" ({points / rate_hz:g} s)"
        )
    sigma = width / _SIGMAS_PER_HALF_HEIGHT_WIDTH
    reach = int(4 * sigma if smoothing.filter == "gaussian" else width / 2 + 1e-9)
    if reach < (2 if smoothing.filter == "savitzky_golay" else 1):
        return np.ones(1)
    offsets = np.arange(-reach, reach + 1.0)
    if smoothing.filter == "gaussian":
        weights = np.exp(-0.5 * (offsets / sigma) ** 2)
    elif smoothing.filter == "savitzky_golay":
        # The middle value of a least-squares parabola or cubic.
        weights = 3 * reach * (reach + 1) - 1 - 5 * offsets**2
    else:
        weights = np.ones_like(offsets)
    return np.asarray(weights / weights.sum())


def _filtered(signal: Floats, weights: Floats) -> Floats:
    """The ends are continued by turning them about the last point, which keeps a slope straight."""
    level = signal[0]
    padded = np.pad(signal - level, len(weights) // 2, mode="reflect", reflect_type="odd")
    if len(weights) <= _LONGEST_DIRECT_FILTER:
        return np.asarray(np.convolve(padded, weights, mode="valid") + level)
    from scipy.signal import oaconvolve

    return np.asarray(oaconvolve(padded, weights, mode="valid") + level)


def _on_times_of(trace: EvenTrace, time_min: Floats, values: Floats) -> Floats:
    if len(time_min) != len(values) or len(values) < 2:
        raise InputError(f"the blank has {len(time_min)} times and {len(values)} values")
    if np.any(np.diff(time_min) <= 0):
        raise InputError("the blank's times must increase")
    times = (trace.start_s + np.arange(len(trace.signal)) / trace.rate_hz) / 60
    slack = max(_SHORTFALL * (times[-1] - times[0]), 2 * (times[1] - times[0]))
    if time_min[0] > times[0] + slack or time_min[-1] < times[-1] - slack:
        raise InputError(
            f"the blank runs from {time_min[0]:g} to {time_min[-1]:g} min, and does not cover"
            f" the trace, which runs from {times[0]:g} to {times[-1]:g} min"
        )
    return np.asarray(np.interp(times, time_min, values))
