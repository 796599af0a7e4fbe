"""The apex detector: peaks from the second derivative, on baselines grown outwards."""

from core_ext.events import Inhibit
from core_ext.integration import apexes, unlisted
from core_ext.integration.apexes import ApexSearch
from core_ext.integration.automatic import rounded
from core_ext.integration.backgrounds import check_backgrounds
from core_ext.integration.broad_peaks import carriers, flag_humps, riders_and_others
from core_ext.integration.clusters import Clustering
from core_ext.integration.curved_baselines import follow_curved_tails
from core_ext.integration.dips import with_dips_filled
from core_ext.integration.live import bunch_size
from core_ext.integration.negative_peaks import beside_dips, with_peaks_in_dips
from core_ext.integration.outline import Outline, ends_of, fused_groups, line_through
from core_ext.integration.riders import with_riders
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Scale, Signal, Sums
from core_ext.method import IntegrationSettings
from core_ext.result import SettingsUsed

LIFTOFF_PCT = 0.05
TOUCHDOWN_PCT = 0.1


def apex_settings(work: Workpiece, given: IntegrationSettings) -> SettingsUsed:
    width_s = given.width_s or apexes.automatic_width(work)
    apex_threshold, threshold = given.apex_threshold, given.threshold
    if apex_threshold is None:
        apex_threshold = apexes.automatic_threshold(work, width_s)
    if threshold is None:
        # For the live peaks: the slope that is as far above the noise.
        bunch_s = bunch_size(work.trace.rate_hz, width_s) / work.trace.rate_hz
        threshold = rounded(0.4 * apex_threshold / bunch_s)
    return SettingsUsed(
        detector="apex",
        width_s=width_s,
        threshold=threshold,
        apex_threshold=apex_threshold,
        liftoff_pct=LIFTOFF_PCT if given.liftoff_pct is None else given.liftoff_pct,
        touchdown_pct=TOUCHDOWN_PCT if given.touchdown_pct is None else given.touchdown_pct,
        min_area=given.min_area or 0.0,
        min_height=given.min_height or 0.0,
        automatic=tuple(
            name
            for name in ("width_s", "threshold", "apex_threshold")
            if getattr(given, name) is None
        ),
    )


def apex_outlines(work: Workpiece, used: SettingsUsed, *, skim_riders: bool) -> list[Outline]:
    scales = work.scales
    search = ApexSearch(work, used.width_s, used.apex_threshold or 0.0)
    clustering = Clustering(
        work, used.liftoff_pct or 0.0, used.touchdown_pct or 0.0, skim_riders=skim_riders
    )
    values = with_dips_filled(work.values, search.dips)
    filled = bare = Signal(values)
    base = scales.levels[max(1, search.finest - 1)]
    found = search.apexes
    riders: list[Outline] = []
    if skim_riders and (carried := carriers(found, filled)):
        # Narrow peaks come first, and are cut away so that the broad ones beneath lie bare.
        riders, found = riders_and_others(found, carried, clustering, Sums(base), filled, work)
        values = values.copy()
        for group in fused_groups(riders):
            start, end = ends_of(group)
            line_through(*start, *end).draw(values, start[0], end[0])
        scales.replace(0, values)
        bare = Signal(values)
    outlines = with_riders(clustering.outlines(found, Sums(base), bare), riders)
    if riders:
        flag_humps(outlines, search.apexes)
    outlines = beside_dips(outlines, search.dips, work)
    if search.in_dips:
        sunken = clustering.outlines(search.in_dips, Sums(Scale.of(work.values)), work.signal)
        outlines = with_peaks_in_dips(outlines, sunken)
    if skim_riders:
        follow_curved_tails(outlines, 0, work.signal.last, work)
    check_backgrounds(outlines, None, work, filled, curve=skim_riders)
    unlisted.note_unfinished_peaks(outlines, work, used)
    if not (outlines or search.dips) and "apex_threshold" in used.automatic:
        outlines = unlisted.whole_trace_as_peak(work)
        if not outlines:
            unlisted.note_swings(work)
    return uninhibited(outlines, work) if work.timeline else outlines


def uninhibited(outlines: list[Outline], work: Workpiece) -> list[Outline]:
    """Inhibited peaks go only now, so that their neighbours keep their baselines and areas."""
    kept = []
    for outline in outlines:
        for rider in outline.riders:
            rider.is_listed = not work.timeline.covers(Inhibit, rider.apex)
        if work.timeline.covers(Inhibit, outline.apex):
            kept += [rider for rider in outline.riders if rider.is_listed]
        else:
            kept.append(outline)
    return kept
