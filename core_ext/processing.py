"""The one engine: the box and the desk both get their results from these pure functions."""

from collections.abc import Sequence
from os import PathLike

from msgspec import structs
from numpy.typing import ArrayLike

from core_ext.compounds import OWN_CHANNEL
from core_ext.edits import Edit, GivenEdits, as_edits
from core_ext.errors import InputError
from core_ext.integration.counts_detector import counted, is_sparse, unpadded
from core_ext.integration.even_spacing import evenly_spaced
from core_ext.integration.live import as_array, as_values
from core_ext.integration.pipeline import integrated
from core_ext.integration.preparation import prepared
from core_ext.method import Method, load_method
from core_ext.result import ChannelResult, Flag, Integration, Peak
from core_ext.spectra.mass.transitions import names_ions
from core_ext.suitability.measure import Measured, Signal
from core_ext.trace import MAX_POINTS, Channel, joined

MIN_POINTS = 5
# How far an auto-zero's step may lie from its time, as when a detector is slow to obey.
_ZERO_LAG_MIN = 1 / 60
_AUTOMATIC = Method()


def integrate(
    time_min: ArrayLike,
    signal: ArrayLike,
    method: Method | str | PathLike[str] | None = None,
    *,
    edits: GivenEdits | None = None,
    blank: tuple[ArrayLike, ArrayLike] | None = None,
) -> Integration:
    """Find and measure the peaks of a trace.

    `method` is a Method or the path of a method file; its `[integration]` table applies, and
    settings are taken from the trace where it gives none. `edits` is the path of a file of manual
    edits, or a list of them. `blank` is the times and values of a trace to subtract. Raises
    InputError unless times increase and every value is finite.

    >>> import numpy as np
    >>> time_min = np.arange(1200) / 600
    >>> signal = 100 * np.exp(-0.5 * ((time_min - 1) * 60 / 2) ** 2)
    >>> [(round(p.rt_min, 3), round(p.area)) for p in integrate(time_min, signal).peaks]
    [(1.0, 501)]
    """
    if not isinstance(method, Method):
        method = _AUTOMATIC if method is None else load_method(method)
    if blank is not None and not (isinstance(blank, Sequence) and len(blank) == 2):
        raise InputError("blank must be a pair: its times in minutes, and its signal")
    result = process_channel(
        _channel(time_min, signal, ""),
        method,
        edits=() if edits is None else as_edits(edits),
        blank=None if blank is None else _channel(*blank, "the blank's "),
    )
    return Integration(
        peaks=result.peaks, settings=result.settings, notes=result.notes, edits=result.edits
    )


def _channel(time_min: ArrayLike, signal: ArrayLike, whose: str) -> Channel:
    return Channel(
        name="",
        unit="",
        time_min=as_values(time_min, f"{whose}time_min"),
        signal=as_array(signal, f"{whose}signal"),
    )


def process_channel(
    channel: Channel,
    method: Method,
    *,
    edits: Sequence[Edit] = (),
    blank: Channel | None = None,
    blank_name: str | None = None,
) -> ChannelResult:
    return measured_channel(channel, method, edits=edits, blank=blank, blank_name=blank_name).result


def measured_channel(
    channel: Channel,
    method: Method,
    *,
    edits: Sequence[Edit] = (),
    blank: Channel | None = None,
    blank_name: str | None = None,
) -> Measured:
    """A channel's final peaks, each flagged if it touches a gap or clipping, or the blank's."""
    signal = as_values(channel.signal, "signal")
    points = len(signal)
    if points != len(channel.time_min):
        raise InputError(f"there are {len(channel.time_min)} times but {points} signal values")
    if points > MAX_POINTS:
        raise InputError(f"{points:,} points are more than the limit of {MAX_POINTS:,}")
    if channel.not_integrated:
        return Measured(unprocessed(channel, channel.not_integrated), None)
    if points < MIN_POINTS:
        reason = f"it has {points} points, and a peak needs {MIN_POINTS}"
        return Measured(unprocessed(channel, reason), None)

    given = method.for_channel(channel.name).integration
    # Only ions are scheduled. Another counter's zeros are its readings.
    is_of_ions = names_ions(channel.name) or names_ions(channel.extracted_from)
    signal = signal[window := unpadded(signal, channel.unit) if is_of_ions else slice(None)]
    trace = evenly_spaced(channel.time_min[window], signal, channel.rate_hz)
    if len(signal) < points:
        start, end = channel.time_min[window][[0, -1]]
        note = f"Only {start:.3f} to {end:.3f} min was recorded; the zeros around it are padding."
        trace = structs.replace(trace, notes=(*trace.notes, note))
    if blank is None and given.leaves_detector_open and is_sparse(signal, channel.unit):
        given = structs.replace(given, detector="counts")
    if given.detector == "counts":
        trace = counted(trace, channel.time_min[window], signal)
    gaps = doubtful = tuple(sorted({*channel.gaps, *trace.gaps}))
    clipped, subtracted = channel.clipped, None
    if blank is not None:
        if blank.unit != channel.unit:
            raise InputError(f"the blank is in {blank.unit!r}, but the trace in {channel.unit!r}")
        subtracted = blank.time_min, as_values(blank.signal, "the blank's signal")
    trace = prepared(trace, given, subtracted)
    if blank is not None and subtracted is not None:
        missing_rows = evenly_spaced(*subtracted, blank.rate_hz).gaps
        doubtful = tuple(joined(sorted(gaps + blank.gaps + missing_rows)))
        clipped = tuple(joined(sorted([*clipped, *blank.clipped])))
    found = integrated(trace, given, edits, doubtful, clipped)
    steps_min = [at for at in channel.zeroed_min if 0 < at < channel.time_min[-1]]
    result = ChannelResult(
        name=channel.name,
        unit=channel.unit,
        points=points,
        lost=channel.lost,
        gaps=gaps,
        clipped=channel.clipped,
        peaks=_flagged_at_steps(found.peaks, steps_min),
        settings=found.settings,
        notes=_source_notes(channel) + trace.notes + found.notes + _zero_notes(steps_min),
        edits=found.edits,
        blank=blank_name,
    )
    if trace.background is not None:
        trace = structs.replace(trace, signal=trace.signal + trace.background, background=None)
    steps = [(at - _ZERO_LAG_MIN, at + _ZERO_LAG_MIN) for at in steps_min]
    usable = Signal(trace, channel.unit, result.peaks, [*doubtful, *clipped, *steps])
    return Measured(result, usable, channel.extracted_from)


def _source_notes(channel: Channel) -> tuple[str, ...]:
    """A transition that was typed may be half a mass unit from the one that was recorded."""
    source = channel.extracted_from
    is_other = names_ions(source) and channel.name.partition(OWN_CHANNEL)[0] != source
    return (f"Taken from {source}.",) * is_other


def _flagged_at_steps(peaks: list[Peak], steps_min: Sequence[float]) -> list[Peak]:
    """A baseline that crosses an auto-zero joins two different levels."""
    if not steps_min:
        return peaks
    flag = Flag.UNSTEADY_BASELINE.value
    crossing = [
        (start, end)
        for start, end in joined(sorted((peak.start_min, peak.end_min) for peak in peaks))
        if any(start - _ZERO_LAG_MIN <= at <= end + _ZERO_LAG_MIN for at in steps_min)
    ]
    return [
        structs.replace(peak, flags=(*peak.flags, flag))
        if flag not in peak.flags and any(start <= peak.rt_min <= end for start, end in crossing)
        else peak
        for peak in peaks
    ]


def _zero_notes(steps_min: Sequence[float]) -> tuple[str, ...]:
    times = ", ".join(f"{at:.3f}" for at in steps_min)
    return (f"The method set the signal to zero at {times} min.",) if steps_min else ()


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
