"""What a run's peaks mean: names, amounts, figures and a verdict."""

from collections.abc import Iterable
from enum import StrEnum

from msgspec import Struct

from core_ext.figures import AMOUNT_FIGURES, OF_THE_PEAK_ALONE, OWN_FIGURES

COMPOUND, UNKNOWN, GROUP, NOISE = "compound", "unknown", "group", "noise"
INTERNAL_STANDARD, MARKER = "internal standard", "marker"
# Sums and squares of anything smaller stay finite.
_TOO_LARGE = 1e150
RESTS_ON_FLAGGED = "it rests on flagged values of"
OUTSIDE_UNKNOWNS = "it lies outside the ranges of [[unknowns]]"


class Verdict(StrEnum):
    PASS = "pass"
    # Within the limits, by numbers that carry a flag.
    REVIEW = "review"
    FAIL = "fail"


def worst(verdicts: Iterable[str | None]) -> str | None:
    given = set(verdicts)
    return next((each.value for each in reversed(Verdict) if each in given), None)


class Remark(StrEnum):
    """A finding's flags, beside those of its peaks."""

    NOT_FOUND = "not_found"
    NOT_OBSERVED = "not_observed"
    AMBIGUOUS = "ambiguous"
    LARGER_PEAK_NEAR = "larger_peak_near"
    PEAK_NEAR = "peak_near"
    OUT_OF_ORDER = "out_of_order"
    NAMED_BY_HAND = "named_by_hand"
    EDITED_ELSEWHERE = "edited_elsewhere"
    NO_REFERENCE = "no_reference"
    QUALIFIER_FAILED = "qualifier_failed"
    IMPURE = "impure"
    SPECTRUM_DIFFERS = "spectrum_differs"
    NOT_CONFIRMED = "not_confirmed"
    NOT_CALIBRATED = "not_calibrated"
    POOR_CALIBRATION = "poor_calibration"
    UNLIKE_STANDARDS = "unlike_standards"
    NO_INTERNAL_STANDARD = "no_internal_standard"
    DOUBTFUL_INTERNAL_STANDARD = "doubtful_internal_standard"
    ODD_RESPONSE = "odd_response"
    NO_ROOT = "no_root"
    NEGATIVE = "negative"
    BELOW_RANGE = "below_range"
    ABOVE_RANGE = "above_range"
    BELOW_LOD = "below_lod"
    BELOW_LOQ = "below_loq"


REMARK_MEANINGS: dict[str, str] = {
    Remark.NOT_FOUND: "there is no peak for it in its window",
    Remark.NOT_OBSERVED: "there is no sound signal where it is due, so it may well be present",
    Remark.AMBIGUOUS: "its peak is as near to another compound's time, so neither is named",
    Remark.LARGER_PEAK_NEAR: "a larger peak with no name is in its window too",
    Remark.PEAK_NEAR: "a peak with no name lies just outside its window, and may be it",
    Remark.OUT_OF_ORDER: "it and another compound eluted in the wrong order",
    Remark.NAMED_BY_HAND: "a manual edit gave it a peak outside its window",
    Remark.EDITED_ELSEWHERE: "its peak was edited in another copy of the channel, to no effect",
    Remark.NO_REFERENCE: "a reference peak is missing, so its time is not corrected for drift",
    Remark.QUALIFIER_FAILED: "another channel does not confirm it",
    Remark.IMPURE: "its spectrum changes across the peak by more than noise explains",
    Remark.SPECTRUM_DIFFERS: "its spectrum is less like the library's than the method asks",
    Remark.NOT_CONFIRMED: "its spectrum could not be compared with the library's",
    Remark.NOT_CALIBRATED: "there is no curve for it",
    Remark.POOR_CALIBRATION: "its curve misses the method's limits, or rests on a flawed peak",
    Remark.UNLIKE_STANDARDS: "the standards had another channel or other integration settings",
    Remark.NO_INTERNAL_STANDARD: "the internal standard's peak or amount is missing",
    Remark.DOUBTFUL_INTERNAL_STANDARD: "the internal standard has a flag",
    Remark.ODD_RESPONSE: "its area is under a fifth of that in the standards, or over five times",
    Remark.NO_ROOT: "no single amount on the curve gives its response",
    Remark.NEGATIVE: "the curve gives an amount below zero",
    Remark.BELOW_RANGE: "it is below the lowest standard",
    Remark.ABOVE_RANGE: "it is above the highest standard",
    Remark.BELOW_LOD: "it is below the limit of detection",
    Remark.BELOW_LOQ: "it is below the limit of quantitation",
}
ABSENCES = (Remark.NOT_FOUND, Remark.NOT_OBSERVED, Remark.AMBIGUOUS)
# These put an amount in doubt, but not the peak.
_OF_AMOUNTS = (
    *(Remark.NOT_CALIBRATED, Remark.POOR_CALIBRATION, Remark.UNLIKE_STANDARDS, Remark.NO_ROOT),
    *(Remark.NO_INTERNAL_STANDARD, Remark.DOUBTFUL_INTERNAL_STANDARD, Remark.ABOVE_RANGE),
)
# These say that there is little, or none, and are no doubt about that.
SMALLNESS = (
    Remark.NOT_FOUND,
    Remark.NEGATIVE,
    Remark.BELOW_RANGE,
    Remark.BELOW_LOD,
    Remark.BELOW_LOQ,
)


class Finding(Struct, kw_only=True):
    """A compound, found or not; a peak with no name; a group; or a range of noise."""

    kind: str
    name: str
    channel: str
    # Of a compound that is not itself quantified.
    role: str = ""
    # Indexes into that channel's peaks. Only a group has several.
    peaks: list[int] = []
    expected_min: float | None = None
    rt_min: float | None = None
    area: float | None = None
    height: float | None = None
    amount: float | None = None
    unit: str = ""
    # The amount's 95% interval.
    amount_low: float | None = None
    amount_high: float | None = None
    flags: list[str] = []
    # By their names in docs/quantitation.md and docs/suitability-figures.md, or a column's.
    figures: dict[str, float | None] = {}
    # By the name of a value: why it is null, or else what it rests on.
    notes: dict[str, str] = {}

    @property
    def label(self) -> str:
        if self.kind == NOISE:
            return f"{self.channel}, {self.name}"
        return self.name or f"unknown at {self.rt_min:.3f} min"

    def value(self, figure: str) -> float | None:
        return getattr(self, figure) if figure in OWN_FIGURES else self.figures.get(figure)

    def put(self, figure: str, value: float | None, note: str = "") -> None:
        if value is not None and not abs(value) < _TOO_LARGE:
            value, note = None, "it is too large to compute"
        if figure in OWN_FIGURES:
            setattr(self, figure, value)
        else:
            self.figures[figure] = value
        if note:
            self.notes[figure] = note

    def why_no(self, figure: str) -> str:
        absences = [REMARK_MEANINGS[flag] for flag in self.flags if flag in ABSENCES]
        if absences and "rt_min" in self.notes:
            return self.notes["rt_min"]
        return self.notes.get(figure) or next(iter(absences), f"it has no {figure}")

    def flag(self, *flags: str) -> None:
        self.flags += [str(flag) for flag in dict.fromkeys(flags) if flag not in self.flags]

    @property
    def doubts(self) -> list[str]:
        return [flag for flag in self.flags if flag not in SMALLNESS]

    def doubts_on(self, figure: str) -> list[str]:
        passed_over = _OF_AMOUNTS if figure in OF_THE_PEAK_ALONE else ()
        return [flag for flag in self.doubts if flag not in passed_over]

    def is_aside(self, figure: str) -> bool:
        """Whether the figure has no meaning in its role."""
        return bool(self.role) and figure in AMOUNT_FIGURES


def resting_on(values: Iterable[tuple[Finding, str]]) -> str:
    """The note for a value made of these figures, if any of them is in doubt."""
    labels = dict.fromkeys(
        finding.label
        for finding, figure in values
        if finding.doubts_on(figure) or RESTS_ON_FLAGGED in finding.notes.get(figure, "")
    )
    return f"{RESTS_ON_FLAGGED} {', '.join(list(labels)[:5])}" * bool(labels)


class Check(Struct, frozen=True, kw_only=True):
    """One limit, held against one value."""

    subject: str
    figure: str
    value: float | None
    min: float | None = None
    max: float | None = None
    # Text, not Verdict, so that a result from a later version still opens.
    verdict: str
    note: str = ""


class Analysis(Struct, frozen=True, kw_only=True):
    # None if no limit applies to the run.
    verdict: str | None
    findings: list[Finding]
    checks: list[Check] = []
    # The figures to show, in order, each with its unit if it is a custom column.
    columns: dict[str, str] = {}
    calibration: str | None = None
    # The run or file in which noise was measured.
    noise_blank: str | None = None
    notes: list[str] = []
    # Of a method that names only ions: the channels that it looked at. Empty for all.
    channels: list[str] = []


def is_looked_at(analysis: Analysis | None, channel: str) -> bool:
    return not (analysis and analysis.channels) or channel in analysis.channels


def channel_rank(analysis: Analysis | None, channel: str) -> int:
    """For sorting: those that were looked at come first, in the method's order."""
    names = analysis.channels if analysis else []
    return names.index(channel) if channel in names else len(names)


def peak_findings(analysis: Analysis | None, channel: str) -> dict[int, Finding]:
    """By the peak's index."""
    return {
        finding.peaks[0]: finding
        for finding in (analysis.findings if analysis else ())
        if finding.peaks and finding.kind in (COMPOUND, UNKNOWN) and finding.channel == channel
    }


def peak_names(analysis: Analysis | None, channel: str) -> dict[int, str]:
    return {i: each.name for i, each in peak_findings(analysis, channel).items() if each.name}
