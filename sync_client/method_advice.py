"""What is valid in a method, but will not give what its author expects."""

from collections.abc import Iterator
from itertools import pairwise

from core_ext import figures
from core_ext.criteria import Suitability
from core_ext.events import Inhibit
from core_ext.method import Method
from core_ext.quantitation.identification import half_window_min
from core_ext.quantitation.standards import Standards
from core_ext.suitability.run_figures import void_min_of

_NEED_VOID = ("retention_factor", "selectivity", "relative_retention")


def warnings_on(method: Method) -> list[str]:
    standards = Standards(method)
    found = (*_on_windows(standards), *_on_amounts(standards), *_on_figures(method))
    return list(dict.fromkeys(found))


def _on_windows(standards: Standards) -> Iterator[str]:
    method, windows = standards.plan, []
    for compound in method.compounds:
        due = standards.rt_min(compound)
        half = half_window_min(compound, method.identification, due)
        channel = compound.channel or method.identification.channel or standards.channel
        windows.append((channel or "", due, half, compound.name))
        if half == 0:
            yield f"{compound.name}: its window has no width."
        if 60 * (due + half) > method.duration_s:
            yield f"{compound.name}: its window ends after duration_s, so a box may never see it."
        for event in method.for_channel(channel).integration.events or ():
            if isinstance(event, Inhibit) and event.span_min[0] <= due <= event.span_min[1]:
                yield f"{compound.name}: integration is inhibited at its time."
    for earlier, later in pairwise(sorted(windows)):
        if earlier[0] == later[0] and later[1] - earlier[1] < max(earlier[2], later[2]):
            yield (
                f"{earlier[3]} and {later[3]}: one's time is in the other's window, so if one is"
                " absent the other may be misnamed."
            )


def _on_amounts(standards: Standards) -> Iterator[str]:
    method = standards.plan
    if method.calibrated and method.calibration is None:
        yield "There is no calibration yet; peakdesk calibrate makes one."
    shared = {name for group in method.groups if not group.adds_amounts for name in group.compounds}
    for name in method.calibrated if method.calibration else ():
        calibrated = standards.calibrated(name)
        if calibrated.curve is None and (calibrated.entries or name not in shared):
            yield f"{name} has no curve: {calibrated.problem}."
        yield from (f"{name}: {fault}." for fault in calibrated.faults)
        points = (entry.point for entry in calibrated.used)
        if any(p.integration_digest != standards.integration_digest(p.channel) for p in points):
            yield "The integration settings have changed since the standards were measured."
        for entry in calibrated.used:
            levels, level = method.analytes[name].levels, entry.standard.level
            if level and level <= len(levels) and levels[level - 1] != entry.point.amount:
                yield f"{name}: level {level} was calibrated as {entry.point.amount:g}."
    for name in sorted(standards.internal):
        if not (standards.compounds[name].amount or standards.compounds[name].levels):
            yield f"{name}: the internal standard has no amount, so every sample must give one."
    if len({len(each.levels) for each in method.analytes.values() if each.levels}) > 1:
        yield "The compounds do not all have the same number of levels."


def _on_figures(method: Method) -> Iterator[str]:
    suitability = method.suitability or Suitability()
    for name in (*(suitability.figures or ()), *(limit.figure for limit in method.limits)):
        if name in _NEED_VOID and void_min_of(suitability) is None:
            yield f"{name} needs suitability.void_min."
        if name == "plates_per_m" and not suitability.column_length_m:
            yield f"{name} needs suitability.column_length_m."
    groups = {group.name for group in method.groups}
    of_a_peak = (
        *figures.PEAK_FIGURES,
        *figures.RATIO_FIGURES,
        *figures.RETENTION_FIGURES,
        "rt_min",
    )
    for limit in method.limits:
        if limit.compound in groups and limit.figure in of_a_peak:
            yield f"{limit.compound} is a group, and has no {limit.figure}: every run will fail."
