"""A method's limits, held against one run."""

from collections.abc import Iterator, Sequence

from core_ext import figures
from core_ext.analysis import (
    COMPOUND,
    NOISE,
    OUTSIDE_UNKNOWNS,
    RESTS_ON_FLAGGED,
    UNKNOWN,
    Check,
    Finding,
    Remark,
    Verdict,
)
from core_ext.criteria import Limit
from core_ext.sample import Sample
from core_ext.suitability.noise import HOLDS_PEAK
from core_ext.suitability.performance import NO_NEIGHBOUR, RESOLVED

# So that a value which equals its limit is not failed by the last bit of a division.
_ROUNDING = 1e-12
_UNSIGNED = ("drift_per_min", "height")
_AMOUNT_SCALES = {"amount": 1, "amount_low": 1, "amount_high": 1, "amount_pct": 100}
_FLOORS = {
    Remark.NOT_FOUND: ("lod", "the limit of detection"),
    Remark.BELOW_RANGE: ("range_low", "the calibrated range"),
    Remark.BELOW_LOQ: ("loq", "the limit of quantitation"),
}
_OF_A_PRESENT_PEAK = (
    *(*figures.PEAK_FIGURES, *figures.RATIO_FIGURES, *figures.RETENTION_FIGURES),
    *(*figures.SPECTRAL_FIGURES, *figures.QUALIFIER_FIGURES, "rt_min", "lod", "loq"),
)


def subjects_of(limit: Limit, findings: Sequence[Finding]) -> list[Finding]:
    if limit.figure in figures.NOISE_FIGURES or limit.compound == UNKNOWN:
        kind = UNKNOWN if limit.compound else NOISE
        found = [f for f in findings if f.kind == kind and limit.channel in (None, f.channel)]
        if limit.figure in figures.AMOUNT_FIGURES:
            return [f for f in found if f.amount or f.notes.get("amount") != OUTSIDE_UNKNOWNS]
        return found
    if limit.compound:
        return [f for f in findings if f.name == limit.compound and f.kind != NOISE]
    return [f for f in findings if f.kind == COMPOUND and not _is_exempt(limit.figure, f)]


def _is_exempt(figure: str, finding: Finding) -> bool:
    """From a limit that is for every compound."""
    if finding.is_aside(figure) or finding.notes.get(figure) == NO_NEIGHBOUR:
        return True
    if figure in figures.QUALIFIER_FIGURES and finding.peaks:
        return figure not in finding.figures
    if figure in figures.KNOWN_FIGURES:
        return not finding.value("known_amount")
    return figure in _OF_A_PRESENT_PEAK and Remark.NOT_FOUND in finding.flags


def checks_of(limit: Limit, findings: Sequence[Finding], sample: Sample) -> Iterator[Check]:
    if not (limit.has_bounds and limit.applies_to(sample.type)):
        return
    subjects = subjects_of(limit, findings)
    if limit.figure in figures.KNOWN_FIGURES:
        if not (limit.types or sample.type in ("qc", "standard")):
            subjects = [each for each in subjects if limit.figure in each.figures]
        elif not subjects:
            yield unmet(limit, "the run", "no amount is known for it; give its level or amounts")
    elif not subjects and limit.compound == UNKNOWN:
        yield _check(limit, "unknown peaks", None, Verdict.PASS, "there are none")
    elif not subjects:
        # A run with none of its compounds is as likely a failed injection as a clean sample.
        verdict = Verdict.FAIL if limit.types or limit.channel else Verdict.REVIEW
        yield _check(limit, "the run", None, verdict, "it has nothing to measure this on")
    for finding in subjects:
        yield check_of(limit, finding)


def check_of(limit: Limit, finding: Finding, whose: str = "") -> Check:
    figure, subject = limit.figure, whose + finding.label
    if (value := finding.value(figure)) is not None:
        value = abs(value) if figure in _UNSIGNED else value
        return held_against(
            limit, subject, value, doubt_on(finding, figure) or _too_low(limit, finding)
        )
    reason = finding.why_no(figure)
    is_absent = Remark.NOT_FOUND in finding.flags and figure in figures.SIZE_FIGURES
    if is_absent and (limit.min or 0) <= 0:
        doubts = [*finding.doubts_on(figure), *filter(None, [_too_low(limit, finding)])]
        verdict = Verdict.REVIEW if doubts else Verdict.PASS
        return _check(limit, subject, None, verdict, ", ".join(["not found", *doubts]))
    if reason == RESOLVED and limit.max is None:
        return _check(limit, subject, None, Verdict.PASS, reason)
    return unmet(limit, subject, reason)


def _too_low(limit: Limit, finding: Finding) -> str:
    """An amount below what can be measured is known to meet only a maximum above that."""
    if (scale := _AMOUNT_SCALES.get(limit.figure)) is None:
        return ""
    for flag, (figure, words) in _FLOORS.items():
        if flag in finding.flags and (floor := finding.value(figure)) is not None:
            floor *= scale * (1 - _ROUNDING)
            if (limit.min or 0) > 0 or (limit.max is not None and limit.max < floor):
                return f"the limit is below {words}, {floor:.4g}"
    return ""


def doubt_on(finding: Finding, figure: str) -> str:
    if flags := finding.doubts_on(figure):
        return f"flagged {', '.join(flags)}"
    note = finding.notes.get(figure, "")
    return note if RESTS_ON_FLAGGED in note or HOLDS_PEAK in note else ""


def held_against(limit: Limit, subject: str, value: float, doubt: str = "") -> Check:
    slack = _ROUNDING * abs(value)
    is_low = limit.min is not None and value < limit.min - slack
    is_high = limit.max is not None and value > limit.max + slack
    verdict = Verdict.FAIL if is_low or is_high else Verdict.REVIEW if doubt else Verdict.PASS
    return _check(limit, subject, value, verdict, doubt)


def unmet(limit: Limit, subject: str, reason: str) -> Check:
    return _check(limit, subject, None, Verdict.FAIL, reason)


def _check(limit: Limit, subject: str, value: float | None, verdict: Verdict, note: str) -> Check:
    return Check(
        subject=subject,
        figure=limit.figure,
        value=value,
        min=limit.min,
        max=limit.max,
        verdict=verdict.value,
        note=note,
    )
