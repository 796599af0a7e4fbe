"""Several runs' signals on one time axis: aligned, scaled or subtracted, and only then thinned."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError, PeakboxError
from core_ext.events import Minutes
from core_ext.result import Peak
from core_ext.settings_file import Name
from core_ext.store.runs import StoredRun
from core_ext.trace import Channel, channel_number
from sync_client.review.pages import Id
from sync_client.review.traces import Thinned, Traces, thinned, window

MAX_OVERLAID = 24
_POINTS = 3000


class OverlayOrder(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    # The first is the one that the others are aligned to, or that is subtracted from them.
    runs: Annotated[list[Id], Meta(min_length=1, max_length=MAX_OVERLAID)]
    channel: Name
    # By a compound's peak, or with no compound by the tallest.
    align: Literal["shift", "stretch"] | None = None
    compound: Name | None = None
    # So that each one's aligning peak, or else its tallest, is 100 high.
    scale: bool = False
    subtract: bool = False
    start_min: Minutes | None = None
    end_min: Minutes | None = None


class Overlaid(Struct, frozen=True):
    run_id: str
    unit: str = ""
    # None if the run cannot be shown; the note then says why.
    trace: Thinned | None = None
    note: str = ""


def overlaid(db: Database, traces: Traces, order: OverlayOrder) -> list[Overlaid]:
    shown: list[Overlaid] = []
    first: Channel | None = None
    due_min: float | None = None
    for run_id in order.runs:
        try:
            run = StoredRun(db, run_id)
            peak = _anchor(run, order) if order.align or order.scale else None
            if peak and first is None:
                due_min = peak.rt_min
            channel, notes = _placed(traces.of(run, order.channel), peak, due_min, order)
            if first and channel.unit != first.unit:
                raise InputError(f"it is in {channel.unit}, and the first in {first.unit}")
            first = first or channel
            if order.subtract:
                channel = _less(channel, first, order)
        except PeakboxError as error:
            if not shown:
                raise InputError(f"the reference run cannot be shown: {error}") from None
            shown.append(Overlaid(run_id, note=str(error)))
        else:
            trace = thinned(channel, order.start_min, order.end_min, _POINTS)
            shown.append(Overlaid(run_id, channel.unit, trace, ", ".join(notes)))
    return shown


def _anchor(run: StoredRun, order: OverlayOrder) -> Peak:
    if (result := run.result()) is None:
        raise InputError("it has no result yet")
    names = [each.name for each in result.channels]
    peaks = result.channels[channel_number(order.channel, names, "channel")].peaks
    if order.compound:
        findings = result.analysis.findings if result.analysis else []
        own = (f for f in findings if (f.name, f.channel) == (order.compound, order.channel))
        peaks = [peaks[index] for finding in own for index in finding.peaks]
    if not (peaks := [peak for peak in peaks if peak.height and peak.rt_min > 0]):
        raise InputError(f"it has no {order.compound or 'peak'} in {order.channel}")
    return max(peaks, key=lambda peak: abs(peak.height))


def _placed(
    channel: Channel, peak: Peak | None, due_min: float | None, order: OverlayOrder
) -> tuple[Channel, list[str]]:
    if peak is None or due_min is None:
        return channel, []
    times, signal, unit, notes = channel.time_min, channel.signal, channel.unit, []
    if order.align == "shift":
        times = times + (due_min - peak.rt_min)
        notes.append(f"shifted by {due_min - peak.rt_min:+z.4f} min")
    elif order.align == "stretch":
        times = times * (due_min / peak.rt_min)
        notes.append(f"times × {due_min / peak.rt_min:.5f}")
    if order.scale:
        base = np.interp(peak.rt_min, *np.transpose(peak.baseline))
        signal, unit = (signal - base) * (100 / abs(peak.height)), "% of the peak"
        notes.append(f"100% is {abs(peak.height):.5g} {channel.unit}".strip())
    return structs.replace(channel, time_min=times, signal=signal, unit=unit), notes


def _less(channel: Channel, first: Channel, order: OverlayOrder) -> Channel:
    """Only where both have a signal."""
    part = window(channel, order.start_min, order.end_min)
    times, signal = channel.time_min[part], channel.signal[part]
    shared = (times >= first.time_min[0]) & (times <= first.time_min[-1])
    difference = signal[shared] - np.interp(times[shared], first.time_min, first.signal)
    return structs.replace(channel, time_min=times[shared], signal=difference)
