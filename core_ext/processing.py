"""The one engine: the box and the desk both get their results from these pure functions."""

from os import PathLike

from numpy.typing import ArrayLike

from core_ext.errors import InputError
from core_ext.integration.automatic import automatic_threshold, automatic_width
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.integration.live import LiveDetector, as_values
from core_ext.integration.screening import screened
from core_ext.method import IntegrationSettings, Method, load_method
from core_ext.result import ChannelResult, Integration, SettingsUsed
from core_ext.trace import MAX_POINTS, Channel, Floats

MIN_POINTS = 5
# Below this, sampling alone costs a Gaussian more than 1% of its height.
_FEW_POINTS_PER_WIDTH = 7


def integrate(
    time_min: ArrayLike, signal: ArrayLike, method: Method | str | PathLike[str] | None = None
) -> Integration:
    """Find and measure the peaks of a trace.

    `method` is a Method or the path of a method file; its `[integration]` table applies. Width
    and threshold are taken from the trace where it gives none. Raises InputError unless times
    increase and every value is finite.

    >>> import numpy as np
    >>> time_min = np.arange(1200) / 600
    >>> signal = 100 * np.exp(-0.5 * ((time_min - 1) * 60 / 2) ** 2)
    >>> [(round(p.rt_min, 3), round(p.area, 1)) for p in integrate(time_min, signal).peaks]
    [(1.0, 501.3)]
    """
    if not isinstance(method, Method):
        method = Method() if method is None else load_method(method)
    channel = Channel(
        name="",
        unit="",
        time_min=as_values(time_min, "time_min"),
        signal=as_values(signal, "signal"),
    )
    result = process_channel(channel, method)
    return Integration(peaks=result.peaks, settings=result.settings, notes=result.notes)


def process_channel(channel: Channel, method: Method) -> ChannelResult:
    """A channel's final peaks, each flagged if it touches a gap or clipping."""
    signal = as_values(channel.signal, "signal")
    points = len(signal)
    if points != len(channel.time_min):
        raise InputError(f"there are {len(channel.time_min)} times but {points} signal values")
    if points > MAX_POINTS:
        raise InputError(f"{points:,} points are more than the limit of {MAX_POINTS:,}")
    if points < MIN_POINTS:
        return unprocessed(channel, f"it has {points} points, and a peak needs {MIN_POINTS}")

    given = method.for_channel(channel.name).integration
    trace = evenly_spaced(channel.time_min, signal, channel.rate_hz)
    used = settings_for(trace.signal, trace.rate_hz, given)
    detector = LiveDetector(trace.rate_hz, used.width_s, used.threshold, start_s=trace.start_s)
    gaps = tuple(sorted(channel.gaps + trace.gaps))
    peaks = screened(detector.feed(trace.signal) + detector.finish(), given, gaps, channel.clipped)

    notes = [*trace.notes, *detector.notes]
    if peaks and used.width_s * trace.rate_hz < _FEW_POINTS_PER_WIDTH:
        notes.append("The peaks have few points across them, so heights and times are rough.")
    return ChannelResult(
        name=channel.name,
        unit=channel.unit,
        points=points,
        lost=channel.lost,
        gaps=gaps,
        clipped=channel.clipped,
        peaks=peaks,
        settings=used,
        notes=tuple(notes),
    )


def settings_for(signal: Floats, rate_hz: float, given: IntegrationSettings) -> SettingsUsed:
    """The method's settings, with automatic values where it gives none."""
    width_s = given.width_s or automatic_width(signal, rate_hz)
    threshold = given.threshold
    if threshold is None:
        threshold = automatic_threshold(signal, rate_hz, width_s)
    return SettingsUsed(
        detector=given.detector or "slope",
        width_s=width_s,
        threshold=threshold,
        min_area=given.min_area or 0.0,
        min_height=given.min_height or 0.0,
        automatic=tuple(name for name in ("width_s", "threshold") if getattr(given, name) is None),
    )


def unprocessed(channel: Channel, reason: str) -> ChannelResult:
    """The result of a channel that cannot be integrated, saying why."""
    return ChannelResult(
        name=channel.name,
        unit=channel.unit,
        points=len(channel.signal),
        lost=channel.lost,
        gaps=channel.gaps,
        clipped=channel.clipped,
        peaks=[],
        settings=None,
        notes=(f"Not integrated: {reason}.",),
    )
