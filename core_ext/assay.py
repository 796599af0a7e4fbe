"""A method at work on integrated channels: names, amounts, figures, columns and the verdict."""

from collections.abc import Iterator, Mapping, Sequence

from msgspec import Struct

from core_ext import figures
from core_ext.analysis import (
    COMPOUND,
    GROUP,
    UNKNOWN,
    Analysis,
    Check,
    Finding,
    Remark,
    Verdict,
    worst,
)
from core_ext.compounds import OWN_CHANNEL
from core_ext.criteria import Suitability
from core_ext.custom_columns import put_column
from core_ext.method import Method
from core_ext.plan import figures_in
from core_ext.quantitation.detection import put_detection_limits
from core_ext.quantitation.standards import Standards
from core_ext.quantitation.worksheet import Worksheet
from core_ext.sample import Sample
from core_ext.spectra.mass.transitions import ions_in, names_ions, unmet_transitions
from core_ext.spectra.meter import RunSpectra, SpectralMeter, in_memory
from core_ext.spectra.search import Searcher
from core_ext.spectra.settings import SpectraSettings
from core_ext.suitability.limits import checks_of
from core_ext.suitability.measure import Measured
from core_ext.suitability.run_figures import RunFigures, listed_figures

NEEDS_A_SET = "it needs a set of runs; see peakdesk summary"


class NoiseBlank(Struct, frozen=True):
    name: str
    channels: Sequence[Measured]


class Assay:
    """Holds what all of a method's runs share, such as its curves."""

    def __init__(self, method: Method) -> None:
        self.method, self.standards = method, Standards(method)
        placed = [
            name
            for each in method.placed_compounds
            for name in (each.channel, *(qualifier.channel for qualifier in each.qualifiers))
        ]
        self._wanted = list(dict.fromkeys([*filter(None, placed), *method.wanted_channels]))
        looked_in = [each.channel or method.identification.channel for each in method.compounds]
        # Such a run has hundreds of channels, and the others' peaks are not this method's unknowns.
        self._is_targeted = bool(looked_in) and all(names_ions(name or "") for name in looked_in)
        self._suitability = method.suitability or Suitability()
        self._set_figures = method.set_figures
        limited = [each.figure for each in method.limits if each.figure in figures.FINDING_FIGURES]
        of_spectra = method.spectra.listed_figures if method.spectra else ()
        self._shown = [
            name
            for name in dict.fromkeys([*listed_figures(method.suitability), *of_spectra, *limited])
            if name not in (*figures.OWN_FIGURES, *self._set_figures)
        ]
        used = {name for column in method.columns for name in figures_in(column)}
        self._of_amounts = {*figures.AMOUNT_FIGURES, *(column.name for column in method.columns)}
        self._measured = sorted(
            {*self._shown, *used} & {*figures.PEAK_FIGURES, *figures.RATIO_FIGURES}
        )
        self._spectral = {*self._shown, *used} & {*figures.SPECTRAL_FIGURES}
        self._spectra = spectra = method.spectra or SpectraSettings()
        searched = spectra.references if spectra.search else None
        self._searcher = Searcher([searched]) if searched else None

    def is_wanted(self, measured: Sequence[Measured]) -> bool:
        """Whether there is anything to say beyond the peaks."""
        return self.method.has_analysis or any(each.result.given_names for each in measured)

    def analyse(
        self,
        measured: Sequence[Measured],
        sample: Sample,
        noise_blank: NoiseBlank | None = None,
        cut_short: str = "",
        *,
        is_uncalibrated: bool = False,
        spectra: RunSpectra | None = None,
    ) -> tuple[Analysis, Worksheet]:
        """`cut_short` is the state of a run that did not last its time.

        A standard that `is_uncalibrated`, as its curve is to come, is not judged by its amounts.
        """
        method, channels = self.method, _by_name(measured)
        of_ions = [*unmet_transitions(self._wanted, list(channels)), *self._spellings(channels)]
        targets = [name for name in self._wanted if name in channels] * self._is_targeted
        every, channels = channels, {name: channels[name] for name in targets} or channels
        spectral = SpectralMeter(
            self._spectra, self._searcher, spectra or in_memory([]), channels, self._spectral
        )
        sheet = Worksheet(self.standards, channels, sample, spectral)
        self._flag_stranded_edits(sheet, every)
        meter = RunFigures(
            self._suitability, channels, _by_name(noise_blank.channels) if noise_blank else None
        )
        self._measure(sheet, meter)
        for finding, measurand, working in sheet.quantified:
            put_detection_limits(finding, measurand, working, method.quantitation, sample)
        findings = [*sheet.findings, *meter.noise()]
        for column in method.columns:
            if column.name in self._set_figures:
                for finding in sheet.findings:
                    finding.put(column.name, None, NEEDS_A_SET)
            else:
                put_column(column, findings, self.standards.analytes, sample)
        checks = list(self._checks(findings, sample))
        if is_uncalibrated:
            checks = [each for each in checks if each.figure not in self._of_amounts]
        checks += _whole_run_checks(self.method, channels, cut_short) if checks else []
        analysis = Analysis(
            verdict=worst(check.verdict for check in checks),
            findings=findings,
            checks=checks,
            columns=self._columns(findings),
            calibration=method.calibration_id,
            noise_blank=noise_blank.name if noise_blank else None,
            notes=[*self._notes(sample, channels), *of_ions],
            channels=targets,
        )
        return analysis, sheet

    def _measure(self, sheet: Worksheet, meter: RunFigures) -> None:
        general, compounds = self.method.quantitation, self.standards.compounds
        by_ratio = [general.detection_figure] * (general.detection_limits == "signal_to_noise")
        with_amounts = list(dict.fromkeys(self._measured + by_ratio))
        for finding in sheet.findings:
            if finding.kind == GROUP or not finding.peaks:
                continue
            peak = sheet.channels[finding.channel].result.peaks[finding.peaks[0]]
            finding.figures |= {"start_min": peak.start_min, "end_min": peak.end_min}
            compound, working = compounds.get(finding.name), sheet.working_of(finding)
            anchor = (
                (compound and compound.relative_to)
                or self.method.identification.relative_to
                or (working and working.settings.internal_standard)
            )
            if anchor:
                meter.put_retention(finding, sheet.named[anchor])
            if wanted := with_amounts if working and finding.amount is not None else self._measured:
                partner = sheet.named.get(compound.resolved_from or "") if compound else None
                meter.put(finding, wanted, partner)

    def _checks(self, findings: Sequence[Finding], sample: Sample) -> Iterator[Check]:
        for finding in findings if sample.type != "blank" else ():
            if finding.kind == COMPOUND and self.standards.compounds[finding.name].required:
                doubts = finding.doubts_on("rt_min")
                found = Verdict.REVIEW if doubts else Verdict.PASS
                yield Check(
                    subject=finding.name,
                    figure="found",
                    value=len(finding.peaks),
                    min=1,
                    verdict=(found if finding.peaks else Verdict.FAIL).value,
                    note=f"flagged {', '.join(doubts)}" * bool(doubts)
                    if finding.peaks
                    else finding.why_no("rt_min"),
                )
        for limit in self.method.limits:
            if limit.figure not in self._set_figures:
                yield from checks_of(limit, findings, sample)

    def _columns(self, findings: Sequence[Finding]) -> dict[str, str]:
        evident = ["accuracy_pct", *figures.QUALIFIER_FIGURES * self._is_targeted]
        if self.method.identification.relative_to or any(c.rrt for c in self.method.compounds):
            evident.append("rrt")
        names = [name for name in evident if any(name in each.figures for each in findings)]
        custom = {c.name: c.unit for c in self.method.columns if c.name not in self._set_figures}
        return dict.fromkeys([*names, *self._shown], "") | custom

    def _flag_stranded_edits(self, sheet: Worksheet, channels: Mapping[str, Measured]) -> None:
        """Edits stay with a channel's name, and a compound that gets settings moves to a copy."""

        def signal_of(name: str) -> str:
            return ions_in(name.partition(OWN_CHANNEL)[0], channels[name].extracted_from)

        edited = [name for name, each in channels.items() if each.result.edits]
        for finding in sheet.identifier.compounds.values() if edited else ():
            for index in finding.peaks:
                peak = channels[finding.channel].result.peaks[index]
                touching = [
                    name
                    for name in edited
                    if any(
                        e.touches(peak.start_min, peak.end_min) for e in channels[name].result.edits
                    )
                ]
                # Another compound's own copy is that compound's business.
                free = (n for n in touching if not (OWN_CHANNEL in n and n in self._wanted))
                alike = [name for name in free if signal_of(name) == signal_of(finding.channel)]
                if alike and finding.channel not in touching:
                    finding.flag(Remark.EDITED_ELSEWHERE)

    def _spellings(self, channels: Mapping[str, Measured]) -> Iterator[str]:
        alike: dict[str, dict[str, None]] = {}
        for name, each in channels.items():
            if name in self._wanted or each.result.edits:
                spellings = alike.setdefault(ions_in(name, each.extracted_from), {})
                spellings[name.partition(OWN_CHANNEL)[0]] = None
        for names in alike.values():
            if len(names) > 1:
                yield (
                    f"{' and '.join(names)} are the same signal, but settings and manual edits for"
                    " one do not reach the other. Use one spelling."
                )

    def _notes(self, sample: Sample, channels: Mapping[str, Measured]) -> Iterator[str]:
        if strange := [name for name in sample.amounts if name not in self.standards.analytes]:
            yield f"The sample gives amounts for {', '.join(strange)}, which the method lacks."
        if sample.level and all(
            len(a.levels) < sample.level for a in self.method.analytes.values()
        ):
            yield f"The sample is of level {sample.level}, which the method does not have."
        named = [each.channel for each in self._suitability.noise]
        named += [each.channel for each in self.method.unknowns]
        for name in dict.fromkeys(name for name in named if name and name not in channels):
            yield f"The method's settings for {name} were not used: the run has no such channel."


def _by_name(measured: Sequence[Measured]) -> dict[str, Measured]:
    return {each.result.name: each for each in measured}


def _whole_run_checks(
    method: Method, channels: Mapping[str, Measured], cut_short: str
) -> list[Check]:
    """What was never recorded cannot have been held against a limit."""
    doubts = [f"it was {cut_short}"] * bool(cut_short)
    for limit in method.limits:
        if limit.compound == UNKNOWN or limit.figure in figures.SHARE_FIGURES:
            for name in [limit.channel] if limit.channel else channels:
                if name not in channels or channels[name].signal is None:
                    doubts.append(f"it has no signal in {name}")
                elif channels[name].result.gaps or channels[name].result.clipped:
                    doubts.append(f"{name} has gaps or is clipped")
    return [
        Check(subject="the run", figure="whole", value=None, verdict=Verdict.REVIEW.value, note=why)
        for why in dict.fromkeys(doubts)
    ]
