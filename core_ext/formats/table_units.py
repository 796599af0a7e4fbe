"""Finds the unit of a peak table's areas and heights, where the file does not state it.

Only a round factor is ever applied, so the table's digits stay the vendor's. It is chosen by a
rough measurement of the largest peaks, which owes nothing to our integrator.
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from msgspec import structs

from core_ext.trace import Channel, Floats, VendorPeak, VendorTable, joined

_MEASURED = 5
# Neighbouring factors, such as 60 and 100, are much further apart than this.
_TOLERANCE = 0.12
_REACH_IN_WIDTHS = 4


def in_our_units(peaks: list[VendorPeak], channel: Channel) -> VendorTable:
    areas, heights = [], []
    for first, last, group in _largest_groups(peaks, channel):
        time_s, signal = channel.time_min[first : last + 1] * 60, channel.signal[first : last + 1]
        above = signal - np.interp(time_s, time_s[[0, -1]], signal[[0, -1]])
        if area := sum(abs(peak.area or 0) for peak in group):
            areas.append(abs(float(np.trapezoid(above, time_s))) / area)
        if height := max(abs(peak.height or 0) for peak in group):
            heights.append(float(np.abs(above).max()) / height)
    step = _binary_step(channel.signal)
    area_factor, height_factor = _agreed(areas, (1, 60), step), _agreed(heights, (1,), step)
    notes = []
    for what, factor, is_given in (
        ("areas", area_factor, any(peak.area for peak in peaks)),
        ("heights", height_factor, any(peak.height for peak in peaks)),
    ):
        if is_given and factor is None:
            notes.append(
                f"The file states no unit for its {what}, and no round one fits the trace:"
                " they are as the file has them."
            )
        elif is_given and factor != 1:
            notes.append(
                f"The file states no unit for its {what}. They were multiplied by {factor:.6g},"
                " the round factor that fits the trace."
            )
    return VendorTable(
        peaks=[
            structs.replace(
                peak,
                area=peak.area and peak.area * (area_factor or 1),
                height=peak.height and peak.height * (height_factor or 1),
            )
            for peak in peaks
        ],
        area_unit_known=area_factor is not None,
        height_unit_known=height_factor is not None,
        notes=tuple(notes),
    )


def _largest_groups(
    peaks: list[VendorPeak], channel: Channel
) -> Iterator[tuple[int, int, list[VendorPeak]]]:
    """Peaks that touch share a baseline, so they are measured as one."""
    time_min = channel.time_min
    inside = [peak for peak in peaks if time_min[0] < peak.rt_min < time_min[-1]]
    inside.sort(key=lambda peak: -abs(peak.area or peak.height or 0))
    if all(peak.start_min is not None and peak.end_min is not None for peak in inside):
        limits = np.searchsorted(time_min, [(p.start_min or 0, p.end_min or 0) for p in inside])
        spans = [(int(first), min(int(last) + 1, len(time_min) - 1)) for first, last in limits]
    else:
        spans = [_foot(peak, channel) for peak in inside[: 4 * _MEASURED]]
    groups = joined(sorted(spans))
    largest_first = dict.fromkeys(
        next(group for group in groups if group[0] <= first and last <= group[1])
        for first, last in spans[: 4 * _MEASURED]
    )
    for first, last in list(largest_first)[:_MEASURED]:
        if last - first >= 2:
            yield first, last, [p for p in inside if time_min[first] <= p.rt_min <= time_min[last]]


def _foot(peak: VendorPeak, channel: Channel) -> tuple[int, int]:
    """The lowest points within a few widths of the apex."""
    signal = channel.signal
    near = int(np.searchsorted(channel.time_min, peak.rt_min))
    start = max(0, near - 2)
    apex = start + int(np.argmax(signal[start : near + 3]))
    around = signal[max(0, apex - len(signal) // 10) : apex + len(signal) // 10 + 1]
    half = (signal[apex] + np.quantile(around, 0.2)) / 2
    before, after = signal[apex::-1], signal[apex:]
    ends = []
    for side in (before, after):
        reach = 2 * _REACH_IN_WIDTHS * max(1, int(np.argmax(side <= half)))
        ends.append(int(np.argmin(side[: reach + 1])))
    return apex - ends[0], apex + ends[1]


def _agreed(ratios: list[float], time_factors: tuple[int, ...], step: float | None) -> float | None:
    """The factor that most groups fit. The step is for tables in a converter's counts."""
    votes: Counter[float] = Counter()
    for ratio in ratios:
        if not 1e-30 < ratio < 1e30:
            continue
        factors = [by * 10.0 ** round(math.log10(ratio / by)) for by in time_factors]
        for factor in [*factors, *([step] if step else [])]:
            if abs(ratio / factor - 1) < _TOLERANCE:
                votes[factor] += 1
                break
    if not votes:
        return None
    factor, count = votes.most_common(1)[0]
    return factor if 2 * count >= len(ratios) else None


def _binary_step(signal: Floats) -> float | None:
    """The smallest power of two by which the signal often moves, if there is one."""
    steps, counts = np.unique(np.abs(np.diff(signal[:100_000])), return_counts=True)
    is_power = (np.frexp(steps)[0] == 0.5) & (counts >= max(3, counts.sum() / 50))
    return float(steps[is_power][0]) if is_power.any() else None
