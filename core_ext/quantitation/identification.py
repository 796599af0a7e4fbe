"""Names for peaks: reference peaks first, then the others at times corrected for drift."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from core_ext.analysis import COMPOUND, UNKNOWN, Finding, Remark
from core_ext.compounds import Compound, Identification, Measurand, Qualifier
from core_ext.errors import InputError
from core_ext.figures import QUALIFIER_RATIOS
from core_ext.quantitation.matching import DECIMALS, Claim, Key, settled, twins_of, wishes_of
from core_ext.quantitation.standards import Standards
from core_ext.result import Peak
from core_ext.spectra.mass.transitions import ions_in
from core_ext.spectra.meter import SpectralMeter
from core_ext.suitability.measure import Measured

_USUAL_WINDOW_PCT = 5.0
_EDGE_MIN = 10.0**-DECIMALS


def half_window_min(compound: Compound, general: Identification, expected_min: float) -> float:
    for table in (compound, general):
        if table.window_min is not None or table.window_pct is not None:
            return (table.window_min or 0) + abs(expected_min) * (table.window_pct or 0) / 100
    return abs(expected_min) * _USUAL_WINDOW_PCT / 100


def response_of(measured: Peak | Finding, kind: str | None) -> float:
    return abs((measured.height if kind == "height" else measured.area) or 0.0)


class Identifier:
    """Of one run. `compounds` has a finding for each compound, and `unknowns` the other peaks."""

    def __init__(
        self, standards: Standards, channels: Mapping[str, Measured], spectral: SpectralMeter
    ) -> None:
        self._standards, self._channels, self._spectral = standards, channels, spectral
        self._general = (plan := standards.plan).identification
        self._times = {
            name: [peak.rt_min for peak in each.result.peaks] for name, each in channels.items()
        }
        # A compound's own copy of a channel shows the same peaks, which can still have one name.
        self._shared = {
            name: each.shared_channel(name)
            for each in plan.compounds
            if each.integration
            for name in (each.channel or "", *(qualifier.channel for qualifier in each.qualifiers))
        }
        # So do two spellings of one transition.
        spellings = {
            name: source
            for name, each in channels.items()
            if (source := ions_in(name, each.extracted_from)) != name
        }
        self._twins = twins_of(self._shared | spellings, channels)
        self._candidates: dict[str, list[tuple[int, Peak]]] = {}
        self._references = [each for each in plan.compounds if each.reference]
        self.compounds = {
            each.name: Finding(kind=COMPOUND, name=each.name, channel=self.channel_of(each))
            for each in plan.compounds
        }
        self._assigned: dict[str, int] = {}
        labels = self._labels_given()
        self._taken = {self._twins.get(key, key) for key in labels}
        # By compound and channel, in percent of the main peak.
        self.qualifiers: dict[str, dict[str, float]] = {}
        anchors = {each.relative_to for each in plan.compounds}
        rounds: list[list[Compound]] = [[], [], [], []]
        for each in plan.compounds:
            tests = each.reference, each.name in anchors, each.name in standards.internal, True
            rounds[tests.index(True)].append(each)
        for compounds in rounds:
            self._match(compounds)
        named = {(each.channel, each.peaks[0]) for each in self.compounds.values() if each.peaks}
        named = {self._twins.get(key, key) for key in named}
        named |= {key for key, twin in self._twins.items() if twin in named}
        self._flag_doubts(named | set(labels))
        self._flag_near_misses(named | set(labels))
        self.unknowns = [
            _found(
                Finding(kind=UNKNOWN, name=labels.get((name, index), ""), channel=name), index, peak
            )
            for name, channel in channels.items()
            for index, peak in enumerate(channel.result.peaks)
            if (name, index) not in named and name not in self._shared
        ]

    def _labels_given(self) -> dict[Key, str]:
        """Of every peak that was named by hand. One that is given to a compound has no label."""
        known = {name.casefold(): name for name in (*self._standards.analytes, UNKNOWN)}
        labels: dict[Key, str] = {}
        for channel, measured in self._channels.items():
            for index, typed in measured.result.given_names.items():
                name = known.get(typed.casefold())
                labels[channel, index] = "" if name else typed
                if name is None or name == UNKNOWN:
                    continue
                if name not in self.compounds:
                    raise InputError(f"name_peak: {name} is a group, which no one peak can be")
                if (own := self.compounds[name].channel) != channel:
                    raise InputError(f"name_peak: {name} is a compound of {own}, not of {channel}")
                self._assigned[name] = index
        return labels

    def channel_of(self, measurand: Measurand) -> str:
        """The one named, else the one that the standards had, else the first."""
        if named := measurand.channel or self._general.channel:
            return named
        usual = self._standards.channel
        return usual if usual and usual in self._channels else next(iter(self._channels))

    def is_in(self, finding: Finding, channel: str) -> bool:
        """In that channel, or in a compound's own copy of it."""
        own, other = (self._shared.get(name, name) for name in (finding.channel, channel))
        return own == other

    def _due(self, anchor: Compound, is_learnt: bool) -> float:
        """A typed time goes with the anchor's typed one, and a learnt time with its learnt one."""
        return self._standards.rt_min(anchor) if is_learnt else anchor.rt_min or 0

    def corrected(
        self, channel: str, rt_min: float, *, is_learnt: bool = False
    ) -> tuple[float, bool]:
        """A time of the method as it is in this run, and whether every reference was found."""
        pairs = [
            (self._due(each, is_learnt), finding.rt_min)
            for each in self._references
            if self.is_in(finding := self.compounds[each.name], channel)
        ]
        known = sorted((due, found) for due, found in pairs if found is not None)
        if known and rt_min >= known[-1][0]:
            rt_min *= known[-1][1] / known[-1][0]
        elif known and rt_min > 0:
            due, found = zip((0.0, 0.0), *known, strict=True)
            rt_min = float(np.interp(rt_min, due, found))
        return rt_min, len(known) == len(pairs)

    def _expected(self, compound: Compound, finding: Finding) -> float:
        due, is_corrected = self._standards.rt_min(compound), True
        is_learnt = bool(compound.rrt or self._standards.learnt_min(compound))
        if compound.relative_to:
            anchor = self._standards.compounds[compound.relative_to]
            found = self.compounds[anchor.name].rt_min
            due *= 1 if found is None else found / self._due(anchor, is_learnt)
            is_corrected = found is not None
        elif not compound.reference:
            due, is_corrected = self.corrected(finding.channel, due, is_learnt=is_learnt)
        if not is_corrected:
            finding.flag(Remark.NO_REFERENCE)
        return due

    def _match(self, compounds: Sequence[Compound]) -> None:
        claims, windows = [], {}
        for compound in compounds:
            finding = self.compounds[compound.name]
            finding.expected_min = due = self._expected(compound, finding)
            half = half_window_min(compound, self._general, due)
            windows[compound.name] = due - half, due + half
            is_marker = compound.reference or compound.name in self._standards.internal
            rule = compound.match or ("greatest_area" if is_marker else self._general.match)
            candidates = [
                (index, peak)
                for index, peak in self._within(finding.channel, due - half, due + half)
                if peak.height and (peak.height < 0) == (rule == "closest_negative")
            ]
            if compound.qualifiers:
                confirmed = [c for c in candidates if not self._mismatches(compound, c[1])[0]]
                candidates = confirmed or ([] if self._general.require_qualifiers else candidates)
            candidates = self._by_spectrum(compound, finding, candidates)
            if compound.name in self._assigned:
                candidates = []
            self._candidates[compound.name] = candidates if rule.startswith("closest") else []
            wishes = wishes_of(rule, due, candidates)
            claims.append(Claim(compound.name, finding.channel, rule, wishes))
        matched, tied = settled(claims, self._taken, self._twins)
        matched |= self._assigned
        for compound in compounds:
            finding = self.compounds[compound.name]
            channel = self._channels.get(finding.channel)
            if channel and (index := matched.get(compound.name)) is not None:
                _found(finding, index, peak := channel.result.peaks[index])
                start, end = windows[compound.name]
                if not start - _EDGE_MIN <= peak.rt_min <= end + _EDGE_MIN:
                    finding.flag(Remark.NAMED_BY_HAND)
                if compound.qualifiers:
                    self._confirm(compound, finding, peak)
            elif compound.name in tied:
                finding.flag(Remark.AMBIGUOUS)
            else:
                self._flag_absence(compound, finding, *windows[compound.name])

    def _by_spectrum(
        self, compound: Compound, finding: Finding, candidates: list[tuple[int, Peak]]
    ) -> list[tuple[int, Peak]]:
        """Those whose spectra do not speak against them, if there are any or there must be."""
        spectral = self._spectral
        left = [c for c in candidates if not spectral.rules_out(compound, finding.channel, c[0])]
        if left or not spectral.settings.require_match:
            return left or candidates
        if candidates and compound.name not in self._assigned:
            finding.notes["rt_min"] = "no peak in its window has its spectrum"
        return []

    def _flag_absence(self, compound: Compound, finding: Finding, start: float, end: float) -> None:
        """It is absent only if every channel that it takes to name it was seen."""
        needed = [(finding.channel, 0.0)]
        if self._general.require_qualifiers:
            needed += [(each.channel, each.delay_min) for each in compound.qualifiers]
        for name, delay in needed:
            if name not in self._channels:
                finding.notes["rt_min"] = f"the run has no channel {name}"
            elif self._channels[name].covers(start + delay, end + delay):
                continue
            finding.flag(Remark.NOT_OBSERVED)
            return
        finding.flag(Remark.NOT_FOUND)

    def _flag_near_misses(self, named: set[Key]) -> None:
        """A peak that has drifted out of its window would pass for an absent compound."""
        for name, finding in self.compounds.items():
            compound, due = self._standards.compounds[name], finding.expected_min or 0
            if Remark.NOT_FOUND in finding.flags and (
                least := self._standards.least_area(compound)
            ):
                half = half_window_min(compound, self._general, due)
                for index, peak in self._within(finding.channel, due - 2 * half, due + 2 * half):
                    is_free = (finding.channel, index) not in named
                    if is_free and abs(peak.rt_min - due) > half and peak.area >= least / 2:
                        finding.flag(Remark.PEAK_NEAR)

    def _within(self, channel: str, start_min: float, end_min: float) -> list[tuple[int, Peak]]:
        times = self._times.get(channel, [])
        first = bisect_left(times, start_min - _EDGE_MIN)
        stop = bisect_right(times, end_min + _EDGE_MIN)
        return [(i, self._channels[channel].result.peaks[i]) for i in range(first, stop)]

    def _ratio_pct(self, compound: Compound, qualifier: Qualifier, peak: Peak) -> float | None:
        due, reach = peak.rt_min + qualifier.delay_min, self._general.qualifier_window_min
        if not (near := self._within(qualifier.channel, due - reach, due + reach)):
            return None
        other = min((each for _, each in near), key=lambda each: abs(each.rt_min - due))
        kind = self._standards.settings(compound).response
        return 100 * response_of(other, kind) / response_of(peak, kind)

    def _mismatches(self, compound: Compound, peak: Peak) -> tuple[list[str], dict[str, float]]:
        """What speaks against this peak, and the ratios that it has."""
        faults, ratios = [], {}
        for qualifier in compound.qualifiers:
            if (ratio := self._ratio_pct(compound, qualifier, peak)) is None:
                faults.append(f"{qualifier.channel} has no peak there")
                continue
            ratios[qualifier.channel] = ratio
            due = self._standards.qualifier_pct(compound, qualifier)
            if due is not None and abs(ratio - due) > (reach := qualifier.reach_pct(due)):
                faults.append(f"{qualifier.channel} is not {due:.4g} ± {reach:.4g}%")
        return faults, ratios

    def _confirm(self, compound: Compound, finding: Finding, peak: Peak) -> None:
        faults, ratios = self._mismatches(compound, peak)
        self.qualifiers[compound.name] = ratios
        said = [f"{channel} is {ratio:.4g}% of it" for channel, ratio in ratios.items()]
        said += [
            f"no ratio is set or calibrated for {each.channel}"
            for each in compound.qualifiers
            if self._standards.qualifier_pct(compound, each) is None
        ]
        finding.notes["qualifiers"] = "; ".join(said + faults)
        if faults:
            finding.flag(Remark.QUALIFIER_FAILED)
        self._put_ratios(compound, finding, ratios)

    def _put_ratios(self, compound: Compound, finding: Finding, ratios: dict[str, float]) -> None:
        for figure, each in zip(QUALIFIER_RATIOS, compound.qualifiers, strict=False):
            ratio = ratios.get(each.channel)
            finding.put(figure, ratio, f"{each.channel} has no peak there" * (ratio is None))
        deviations = []
        for each in compound.qualifiers:
            due = self._standards.qualifier_pct(compound, each)
            if not due or each.channel not in ratios:
                why = "has no peak there" if due else "has no ratio to be held against"
                finding.put("qualifier_deviation_pct", None, f"{each.channel} {why}")
                return
            deviations.append(100 * (ratios[each.channel] / due - 1))
        finding.put("qualifier_deviation_pct", max(deviations, key=abs))

    def _flag_doubts(self, named: set[Key]) -> None:
        found = [each for each in self.compounds.values() if each.peaks]
        for finding in found:
            if any(
                peak.area > (finding.area or 0) and (finding.channel, index) not in named
                for index, peak in self._candidates[finding.name]
            ):
                finding.flag(Remark.LARGER_PEAK_NEAR)
        found.sort(key=lambda each: (each.channel, each.expected_min, each.rt_min))
        for earlier, later in pairwise(found):
            if earlier.channel == later.channel and earlier.peaks > later.peaks:
                earlier.flag(Remark.OUT_OF_ORDER)
                later.flag(Remark.OUT_OF_ORDER)


def _found(finding: Finding, index: int, peak: Peak) -> Finding:
    finding.peaks = [index]
    finding.rt_min, finding.area, finding.height = peak.rt_min, peak.area, peak.height
    finding.flag(*peak.flags)
    return finding
