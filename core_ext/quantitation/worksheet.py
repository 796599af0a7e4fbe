"""One run's findings, from their names to their amounts, with the working kept."""

from collections.abc import Mapping

from core_ext.analysis import INTERNAL_STANDARD, MARKER, OUTSIDE_UNKNOWNS, UNKNOWN, Finding, Remark
from core_ext.compounds import Measurand
from core_ext.quantitation import totals
from core_ext.quantitation.amounts import Quantifier, Working, added_amount
from core_ext.quantitation.groups import grouped
from core_ext.quantitation.identification import Identifier
from core_ext.quantitation.standards import Standards
from core_ext.sample import Sample
from core_ext.spectra.meter import SpectralMeter
from core_ext.suitability.measure import Measured

_ODD_YIELD = 5.0


class Worksheet:
    def __init__(
        self,
        standards: Standards,
        channels: Mapping[str, Measured],
        sample: Sample,
        spectral: SpectralMeter,
    ) -> None:
        self.standards, self.channels, self.sample = standards, channels, sample
        plan = standards.plan
        self.identifier = run = Identifier(standards, channels, spectral)
        # First, so that what rests on an impure peak carries its flag.
        for finding in (*run.compounds.values(), *run.unknowns):
            if finding.peaks:
                spectral.put(finding, standards.compounds.get(finding.name))
        groups = [grouped(each, run, channels, standards.internal) for each in plan.groups]
        self.members = {finding.name: members for finding, members in groups}
        self.named = run.compounds | {finding.name: finding for finding, _ in groups}
        # Before any curve has had a say.
        self.flags_of_peaks = {name: tuple(each.flags) for name, each in self.named.items()}
        order = {name: number for number, name in enumerate(channels)}
        singles = sorted(
            (*run.compounds.values(), *run.unknowns),
            key=lambda each: (
                order.get(each.channel, len(order)),
                each.rt_min if each.peaks else each.expected_min,
            ),
        )
        self.findings = [*singles, *(finding for finding, _ in groups)]
        # Each finding that is to have an amount of its own.
        self.quantified: list[tuple[Finding, Measurand, Working | None]] = []
        self._workings: dict[int, Working | None] = {}
        self._quantifier = Quantifier(standards, sample, run.compounds, channels)
        totals.put_shares(self.findings, channels)
        self._check_internal_standards()
        self._quantify_peaks()
        self._quantify_groups()
        self._relate_amounts()

    def working_of(self, finding: Finding) -> Working | None:
        return self._workings.get(id(finding))

    def _quantify(self, finding: Finding, measurand: Measurand) -> Working | None:
        working = self._workings[id(finding)] = self._quantifier.quantify(finding, measurand)
        self.quantified.append((finding, measurand, working))
        return working

    def _check_internal_standards(self) -> None:
        """Any peak in its window is taken for one, be it only noise, and all amounts follow."""
        for name in self.standards.internal:
            finding, usual = self.named[name], self.standards.usual_yield(name)
            added = added_amount(self.standards.compounds[name], self.sample)
            ratio = finding.area / added / usual if finding.area and usual and added else 1
            if not 1 / _ODD_YIELD <= ratio <= _ODD_YIELD:
                finding.flag(Remark.ODD_RESPONSE)

    def _quantify_peaks(self) -> None:
        standards, run = self.standards, self.identifier
        for compound in standards.plan.compounds:
            finding = self.named[compound.name]
            if compound.name in standards.internal:
                finding.role, finding.unit = INTERNAL_STANDARD, compound.unit or ""
                added = added_amount(compound, self.sample)
                said = "as added" if added else "its amount is not given"
                finding.put("amount", added if finding.peaks else None, said * bool(finding.peaks))
            elif compound.quantify:
                self._quantify(finding, compound)
            else:
                finding.role = MARKER
                finding.notes["amount"] = "the method does not quantify it"
        waiting = [each for each in run.unknowns if (each.height or 0) > 0]
        for rule in standards.plan.unknowns:
            channel = run.channel_of(rule)
            start = -1e99 if rule.start_min is None else run.corrected(channel, rule.start_min)[0]
            end = 1e99 if rule.end_min is None else run.corrected(channel, rule.end_min)[0]
            left = []
            for finding in waiting:
                if finding.channel == channel and start <= (finding.rt_min or 0) < end:
                    self._quantify(finding, rule)
                else:
                    left.append(finding)
            waiting = left
        for finding in waiting if standards.plan.unknowns else ():
            finding.notes["amount"] = OUTSIDE_UNKNOWNS

    def _quantify_groups(self) -> None:
        # Those with a curve first, as the members that they share out to may be in a sum.
        for group in sorted(self.standards.plan.groups, key=lambda each: each.adds_amounts):
            finding, members = self.named[group.name], self.members[group.name]
            if group.adds_amounts:
                totals.add_up(finding, members)
            elif working := self._quantify(finding, group):
                totals.share_out(finding, members, working)

    def _relate_amounts(self) -> None:
        standards, run = self.standards, self.identifier
        for name, finding in self.named.items():
            if name not in standards.internal:
                analyte = standards.analytes[name]
                totals.put_against_known(finding, analyte, self.sample, self.working_of(finding))
        # A peak whose group got no amount to share out is missing from the total.
        with_curves = [each.name for each in standards.plan.groups if not each.adds_amounts]
        sharing = {
            id(each) for name in with_curves for each in self.members[name] if each.kind == UNKNOWN
        }
        parts = [
            each
            for each in (*run.compounds.values(), *run.unknowns)
            if id(each) in self._workings or id(each) in sharing
        ]
        groups = [self.named[name] for name in self.members]
        totals.normalise(parts, groups)
        for finding in (*parts, *groups):
            if finding.amount is not None and self.sample.weight is None:
                finding.notes["amount_pct"] = "the sample has no weight"
            elif finding.amount is not None:
                finding.put("amount_pct", 100 * finding.amount)
