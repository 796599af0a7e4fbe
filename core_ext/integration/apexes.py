"""The search for apexes, from narrow peaks to broad ones, with dips filled on the way."""

from bisect import bisect_left, bisect_right
from itertools import islice
from math import inf
from operator import attrgetter

from core_ext.events import Inhibit, NegativePeaks
from core_ext.integration.automatic import rounded
from core_ext.integration.dips import Dip, Trough, dips_at
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Apex, find_apexes, find_dips, has_lobes

# A Gaussian's width at 5% of its height.
SIGMAS_PER_WIDTH = 4.8955
_SPIKE_SIGMA = 0.6
# The width is set by peaks of twice the threshold and this share of the signal's range, or
# this many times the noise at their own and the next few scales.
_CLEAR_SHARE = 0.002
_VERY_CLEAR = 50
_WIDTH_PEAKS = 5
# The flanks must show the threshold's height too, less what the filters blunt.
_FLANK_ALLOWANCE = 1.25
_TROUGH_OVER_PEAK = 5
# Keeping three figures leaves at least this share of a value, in any unit.
_ROUNDED_DOWN = 0.995

position = attrgetter("at")


def automatic_width(work: Workpiece) -> float:
    """The width of the narrowest clear peaks or dips, or failing those of any, in seconds."""
    scales, rate_hz = work.scales, work.trace.rate_hz
    for is_clear in (True, False):
        for level in range(1, len(scales.levels)):
            if sigmas := sorted(_sigmas(work, level, is_clear=is_clear)):
                sigma = sigmas[(len(sigmas) - 1) // 2]
                return max(rounded(SIGMAS_PER_WIDTH * sigma / rate_hz), 0.0001)
    # With no peak to go by, allow for a hundred in the run, of up to ten seconds each.
    return max(rounded(max(15, min(len(work.values) / 100, 10 * rate_hz)) / rate_hz), 0.0001)


def _sigmas(work: Workpiece, level: int, *, is_clear: bool) -> list[float]:
    """Those of the few strongest apexes at a level, or else of its dips."""
    scales, timeline = work.scales, work.timeline
    scale, threshold = scales.levels[level], scales.threshold(level) * (2 if is_clear else 1)
    if not has_lobes(scale, threshold):
        return []
    very_clear = _VERY_CLEAR * max(scales.noise[level : level + 4])
    least_height = min(_CLEAR_SHARE * scales.span, very_clear) * is_clear
    least_sigma = _SPIKE_SIGMA * scale.bunch
    found = find_apexes(scale, level, threshold, [])
    sigmas = (
        apex.sigma
        for apex in sorted(found, key=attrgetter("curvature"), reverse=True)
        if apex.height > least_height
        and apex.sigma > least_sigma
        and not (is_clear and apex.is_on_flank)
        and not timeline.covers(Inhibit, apex.at)
        and apex.stands_out(1, scale, scales.noise[level], scales.span)
    )
    return list(islice(sigmas, _WIDTH_PEAKS)) or [
        sigma
        for at, sigma, depth, *_ in find_dips(scale, threshold)
        if depth > least_height and not timeline.covers(Inhibit, at)
    ]


def level_of(work: Workpiece, width_s: float) -> int:
    return work.scales.level_for(width_s * work.trace.rate_hz / SIGMAS_PER_WIDTH)


def automatic_threshold(work: Workpiece, width_s: float) -> float:
    return rounded(work.scales.threshold(level_of(work, width_s)))


class ApexSearch:
    """Finds `apexes` and `dips`, in order of time, and leaves the scales with the dips filled.

    `in_dips` are the apexes that the filling has buried.
    """

    def __init__(self, work: Workpiece, width_s: float, threshold: float) -> None:
        self._scales = scales = work.scales
        self._signal = work.signal
        self.apexes: list[Apex] = []
        self.in_dips: list[Apex] = []
        self.dips: list[Dip] = []
        self._timeline = timeline = work.timeline
        changes = timeline.changes("width_s") + timeline.changes("apex_threshold")
        self._starts = [-inf, *sorted({at for at, _ in changes})]
        # For each part of the run: the finest level, the threshold, and its share of the automatic.
        self._parts: list[tuple[int, float, float]] = []
        for start in self._starts:
            width = timeline.value("width_s", start, width_s)
            given = timeline.value("apex_threshold", start, threshold)
            level = level_of(work, width)
            keenness = min(1.0, given / (_ROUNDED_DOWN * scales.threshold(level)))
            self._parts.append((level, given, keenness))
        self.finest = min(self._parts)[0]
        for level in range(self.finest, len(scales.levels)):
            self._search(level)
        self.in_dips.sort(key=position)

    def _search(self, level: int) -> None:
        scales = self._scales
        significant = scales.threshold(level)
        # The method's threshold rules at its width. Broader peaks must also clear the wander.
        thresholds = [
            inf if level < finest else max(given, keenness * significant if level > finest else 0)
            for finest, given, keenness in self._parts
        ]
        least = min(thresholds)
        if level and (troughs := find_dips(scales.levels[level], max(least, significant))):
            self._fill_dips(level, troughs)
        if found := find_apexes(scales.levels[level], level, least, self.apexes):
            finest, noise, span = scales.levels[self.finest], scales.noise[level], scales.span
            for apex in found:
                part = bisect_right(self._starts, apex.at) - 1
                keenness = self._parts[part][2]
                size = min(apex.curvature, _FLANK_ALLOWANCE * apex.height)
                if size > thresholds[part] and apex.stands_out(keenness, finest, noise, span):
                    self.apexes.append(apex)
            self.apexes.sort(key=position)

    def _fill_dips(self, level: int, troughs: list[Trough]) -> None:
        for dip in dips_at(self._scales, level, troughs, self.dips):
            narrow = dip.sigma / _TROUGH_OVER_PEAK
            near = within(self.apexes, dip.start - dip.sigma, dip.end + dip.sigma)
            # A trough with far narrower peaks in it is their baseline, unless dips are asked for.
            least = dip.depth / (1 if self._timeline.covers(NegativePeaks, dip.bottom) else 10)
            if not any(
                apex.sigma < narrow and apex.height > least and dip.holds(apex, self._signal)
                for apex in self.apexes[near]
            ):
                buried = within(self.apexes, dip.start, dip.end)
                self.in_dips += [apex for apex in self.apexes[buried] if apex.sigma < narrow]
                del self.apexes[buried]
                dip.fill(self._scales, self.dips)


def within(apexes: list[Apex], start: float, end: float) -> slice:
    return slice(bisect_left(apexes, start, key=position), bisect_right(apexes, end, key=position))
