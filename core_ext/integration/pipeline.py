"""The steps from a prepared trace to its peaks, in their order."""

from collections.abc import Sequence
from functools import partial

from core_ext.edits import Edit
from core_ext.integration import limits
from core_ext.integration.apex_detector import apex_outlines, apex_settings
from core_ext.integration.baselines import with_baseline_events
from core_ext.integration.counts_detector import counts_outlines
from core_ext.integration.even_spacing import EvenTrace
from core_ext.integration.manual_edits import with_edits
from core_ext.integration.measurement import LONGEST_SPIKE, Measures, as_peak, is_peak, measured
from core_ext.integration.outline import Outline, fused_groups
from core_ext.integration.peak_fitting import with_fits
from core_ext.integration.riders import keeping_riders
from core_ext.integration.screening import flagged
from core_ext.integration.shoulders import with_shoulders
from core_ext.integration.skims import with_skims
from core_ext.integration.slope_detector import slope_outlines, slope_settings
from core_ext.integration.timeline import Timeline
from core_ext.integration.workpiece import Workpiece
from core_ext.method import IntegrationSettings
from core_ext.result import Integration, Peak, SettingsUsed
from core_ext.trace import Span

_CLEAR_PEAK = 10


def integrated(
    trace: EvenTrace,
    given: IntegrationSettings,
    edits: Sequence[Edit],
    gaps: Sequence[Span],
    clipped: Sequence[Span],
) -> Integration:
    timeline = Timeline(given.events or (), trace.rate_hz, trace.start_s, len(trace.signal) - 1)
    work = Workpiece(trace, timeline, bridge_spikes=given.bridges_spikes)
    if given.chosen_detector == "counts":
        used, outlines = counts_outlines(work, given)
    elif given.chosen_detector == "apex":
        used = apex_settings(work, given)
        outlines = apex_outlines(work, used, skim_riders=given.skim_riders is not False)
    else:
        first, last = timeline.uninhibited()
        used = slope_settings(
            trace.signal[first : last + 1],
            trace.rate_hz,
            trace.start_s + first / trace.rate_hz,
            given,
        )
        outlines = slope_outlines(work, used)
    if timeline:
        for step in (
            with_shoulders,
            limits.with_limit_events,
            with_baseline_events,
            limits.with_forced_peaks,
        ):
            outlines = keeping_riders(partial(step, work=work), outlines)
        outlines = limits.without_slivers(outlines, work)
        outlines = limits.with_sums(with_fits(with_skims(outlines, work), work), work)

    # Bad data under either anchor of a baseline spoils every peak that stands on it.
    anchors = {
        peak: (trace.minutes(group[0].start), trace.minutes(group[-1].end))
        for group in (fused_groups(outlines) if gaps or clipped else ())
        for peak in group
    }
    measures: dict[Outline, Measures] = {}
    outlines = _without_rejects(outlines, used, work, measures)
    if edits:
        outlines, measures = with_edits(outlines, edits, work), {}
    peaks: list[Peak] = []
    for outline in outlines:
        for member in outline.family():
            own = measures.get(member) or measured(member, work)
            if member.is_listed:
                peak = as_peak(member, own, work)
                peaks.append(
                    flagged(peak, anchors.get(member), gaps, clipped) if gaps or clipped else peak
                )
    peaks.sort(key=lambda peak: peak.rt_min)
    work.note_places("The events leave no area to the peak", sorted(work.lost), "It is not listed.")
    work.notes += [f"The event {event} lies outside the run." for event in timeline.outside()[:5]]
    work.note_places(
        "There is a spike",
        [first for first, length in work.spikes if length <= LONGEST_SPIKE],
        "Spikes were bridged, and are not peaks.",
    )
    work.note_places(
        "The signal drops out",
        [first for first, length in work.spikes if length > LONGEST_SPIKE],
        "Dropouts were bridged by straight lines.",
    )
    return Integration(peaks=peaks, settings=used, notes=tuple(work.notes), edits=tuple(edits))


def _without_rejects(
    outlines: list[Outline], used: SettingsUsed, work: Workpiece, measures: dict[Outline, Measures]
) -> list[Outline]:
    """A rejected rider's area goes back to its parent, and a rejected parent leaves its riders."""
    least_area, least_height = used.min_area, used.min_height
    kept, has_events = [], bool(work.timeline)
    for outline in outlines:
        if outline.riders:
            outline.riders = _without_rejects(outline.riders, used, work, measures)
        own = measures[outline] = measured(outline, work)
        if has_events:
            least_area = work.timeline.value("min_area", own.apex, used.min_area)
            least_height = work.timeline.value("min_height", own.apex, used.min_height)
        is_real = is_peak(outline, own)
        is_large = own.area / work.trace.rate_hz >= least_area and own.height >= least_height
        if not outline.is_listed or (is_real and (is_large or outline.is_forced)):
            kept.append(outline)
        elif outline.keeps_its_area and is_real:
            outline.is_listed = False
            kept.append(outline)
        else:
            kept += [rider for rider in outline.riders if rider.is_listed]
            if has_events and not is_real and outline.height > _CLEAR_PEAK * outline.noise:
                work.lost.append(outline.apex)
    return kept
