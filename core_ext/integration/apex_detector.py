"""The apex detector: peaks from the second derivative, on baselines grown outwards."""

from math import inf

from core_ext.events import Inhibit
from core_ext.integration import apexes, unlisted
from core_ext.integration.apexes import ApexSearch, within
from core_ext.integration.automatic import rounded
from core_ext.integration.clusters import Clustering
from core_ext.integration.curved_tails import follow_curved_tails
from core_ext.integration.dips import with_dips_filled
from core_ext.integration.live import bunch_size
from core_ext.integration.negative_peaks import beside_dips
from core_ext.integration.outline import Outline, ends_of, fused_groups, line_through
from core_ext.integration.riders import with_riders
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Apex, Scale, Signal, Sums
from core_ext.method import IntegrationSettings
from core_ext.result import SettingsUsed

LIFTOFF_PCT = 0.05
TOUCHDOWN_PCT = 0.1
# A peak rides on one that is this many times as wide, unless it towers over it.
_MUCH_WIDER = 5
_TOWERS = 20
_CARRYING_SIGMAS = 4.5
_BLEMISH_SHARE = 0.05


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
    base = scales.levels[max(1, search.finest - 1)]
    found, carried = search.apexes, _carried(search.apexes) if skim_riders else {}
    riders = []
    if carried:
        # Narrow peaks come first, and are cut away so that the broad ones beneath lie bare.
        narrow = [a for a in found if a in carried and not _is_blemish(a, carried[a], work)]
        # One that spreads as wide as the peak beneath is only that peak's sharp edge.
        widest = {apex.at: 3 * carried[apex].sigma for apex in narrow}
        riders = [
            rider
            for rider in clustering.outlines(narrow, Sums(base), Signal(values))
            if rider.end - rider.start < widest.get(rider.apex, inf)
        ]
        found, values = [apex for apex in found if apex not in carried], values.copy()
        for group in fused_groups(riders):
            start, end = ends_of(group)
            line_through(*start, *end).draw(values, start[0], end[0])
        scales.replace(0, values)
    outlines = with_riders(clustering.outlines(found, Sums(base), Signal(values)), riders)
    outlines = beside_dips(outlines, search.dips, work)
    if search.in_dips:
        outlines += clustering.outlines(search.in_dips, Sums(Scale.of(work.values)), work.signal)
        outlines.sort(key=lambda outline: outline.start)
    if skim_riders:
        follow_curved_tails(outlines, 0, work.signal.last, work)
    unlisted.note_unfinished_peaks(outlines, work, used)
    if not (outlines or search.dips) and "apex_threshold" in used.automatic:
        outlines = unlisted.whole_trace_as_peak(work)
        if not outlines:
            unlisted.note_swings(work)
    return _uninhibited(outlines, work) if work.timeline else outlines


def _uninhibited(outlines: list[Outline], work: Workpiece) -> list[Outline]:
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


def _carried(found: list[Apex]) -> dict[Apex, Apex]:
    """The apexes that lie on a far broader one, each with that one."""
    narrowest = min((apex.sigma for apex in found), default=0.0)
    carried = {}
    for broad in found:
        if broad.sigma >= _MUCH_WIDER * narrowest:
            reach = _CARRYING_SIGMAS * broad.sigma
            for apex in found[within(found, broad.at - reach, broad.at + reach)]:
                if broad.sigma >= _MUCH_WIDER * apex.sigma and apex.height < _TOWERS * broad.height:
                    carried[apex] = broad
    return carried


def _is_blemish(apex: Apex, broad: Apex, work: Workpiece) -> bool:
    """Flanks show every jitter of the detector's clock, and a saturated top is seldom smooth."""
    crest = work.scales.high - _BLEMISH_SHARE / 2 * work.scales.span
    places = (apex.at, broad.at - broad.sigma / 2, broad.at + broad.sigma / 2)
    is_on_top = all(work.signal.level(at) > crest for at in places)
    is_jitter = apex.is_on_flank and apex.sigma < 1.5 * work.scales.levels[apex.level].bunch
    return apex.height < _BLEMISH_SHARE * broad.height and (is_jitter or is_on_top)
