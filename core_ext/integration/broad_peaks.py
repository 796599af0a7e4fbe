"""Broad peaks and humps, and the far narrower peaks that they carry."""

from bisect import bisect_left
from statistics import median_low

from core_ext.integration.apexes import position, within
from core_ext.integration.clusters import Clustering
from core_ext.integration.outline import Outline, fused_groups
from core_ext.integration.workpiece import Workpiece
from core_ext.kernels import Apex, Signal, Sums
from core_ext.result import Flag

# A peak rides on one that is this many times as wide, unless it towers over it.
_MUCH_WIDER = 5
_TOWERS = 20
_CARRYING_SIGMAS = 4.5
# A ramp goes on for up to this many more sigmas, while each takes this share of the height.
_LONGEST_RAMP = 20
_STILL_FALLING = 0.01
_HUMP_OVER_USUAL = 8
_BLEMISH_SHARE = 0.05


def carriers(found: list[Apex], signal: Signal) -> dict[Apex, Apex]:
    """The apexes that lie on a far broader one, each with that one."""
    narrowest = min((apex.sigma for apex in found), default=0.0)
    carried = {}
    for broad in found:
        if broad.sigma >= _MUCH_WIDER * narrowest:
            for apex in found[within(found, _foot(broad, -1, signal), _foot(broad, 1, signal))]:
                if broad.sigma >= _MUCH_WIDER * apex.sigma and apex.height < _TOWERS * broad.height:
                    carried[apex] = broad
    return carried


def _foot(broad: Apex, direction: int, signal: Signal) -> float:
    """Where a broad peak ends. The ramp of a gradient goes on far longer than its top suggests."""

    def lowest(sigmas: float) -> float:
        middle, half = broad.at + direction * sigmas * broad.sigma, broad.sigma / 2
        return signal.lowest(middle - half, middle + half, 0, 0, 1, int(half / 5))[1]

    sigmas, least = _CARRYING_SIGMAS, _STILL_FALLING * broad.height
    far_foot, level = lowest(-sigmas), lowest(sigmas - 0.5)
    for _ in range(_LONGEST_RAMP):
        if level - max(far_foot, following := lowest(sigmas + 0.5)) <= least:
            break
        sigmas, level = sigmas + 1, following
    return broad.at + direction * sigmas * broad.sigma


def riders_and_others(
    found: list[Apex],
    carried: dict[Apex, Apex],
    clustering: Clustering,
    sums: Sums,
    signal: Signal,
    work: Workpiece,
) -> tuple[list[Outline], list[Apex]]:
    """The outlines of the carried apexes that are peaks, and the apexes that are left to place."""
    narrow = [a for a in found if a in carried and not _is_blemish(a, carried[a], work)]
    riders, neighbours = [], set()
    for rider in clustering.outlines(narrow, sums, signal):
        apex = narrow[bisect_left(narrow, rider.apex, hi=len(narrow) - 1, key=position)]
        broad = carried[apex]
        # One as wide as the peak beneath is that peak's sharp edge or, if far off, a neighbour.
        if rider.end - rider.start < 3 * broad.sigma:
            riders.append(rider)
        elif abs(apex.at - broad.at) > _CARRYING_SIGMAS * broad.sigma:
            neighbours.add(apex)
    return riders, [apex for apex in found if apex not in carried or apex in neighbours]


def _is_blemish(apex: Apex, broad: Apex, work: Workpiece) -> bool:
    """Flanks show every jitter of the detector's clock, and a saturated top is seldom smooth."""
    crest = work.scales.high - _BLEMISH_SHARE / 2 * work.scales.span
    places = (apex.at, broad.at - broad.sigma / 2, broad.at + broad.sigma / 2)
    is_on_top = all(work.signal.level(at) > crest for at in places)
    is_jitter = apex.is_on_flank and apex.sigma < 1.5 * work.scales.levels[apex.level].bunch
    return apex.height < _BLEMISH_SHARE * broad.height and (is_jitter or is_on_top)


def flag_humps(outlines: list[Outline], apexes: list[Apex]) -> None:
    """Nothing in its shape tells a gradient that rises and falls from a broad peak."""
    usual = median_low(apex.sigma for apex in apexes)
    for group in fused_groups(outlines):
        if humps := [o for o in group if o.riders and o.sigma > _HUMP_OVER_USUAL * usual]:
            for outline in group:
                outline.add_flags([Flag.HUMP if outline in humps else Flag.UNSTEADY_BASELINE])
