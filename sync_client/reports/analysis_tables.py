"""Names, amounts, figures and checks as cells and sentences, for the terminal and the browser."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

from core_ext import figures
from core_ext.analysis import (
    COMPOUND,
    GROUP,
    NOISE,
    REMARK_MEANINGS,
    UNKNOWN,
    Analysis,
    Check,
    Finding,
)
from core_ext.result import FLAG_MEANINGS
from core_ext.sample import Sample
from sync_client.reports.peak_table import figure

# Of each kind, so that a run of a thousand peaks stays readable.
_MOST_REMARKS = 40


class Titled(Struct, frozen=True):
    """A table of text."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    numeric: Sequence[int]


def cell(value: float | None, form: str = "") -> str:
    return "-" if value is None else format(value, form) if form else figure(value)


def tables_of(analysis: Analysis) -> list[Titled]:
    tables = (
        _amounts(analysis),
        _figures(analysis),
        _noise(analysis),
        checks_table(analysis.checks),
    )
    return [table for table in tables if table.rows]


def has_amount_row(finding: Finding) -> bool:
    return finding.kind != NOISE and (
        finding.kind != UNKNOWN or "amount" in finding.notes or finding.amount is not None
    )


def _name(finding: Finding, channels: int) -> str:
    role = "group" if finding.kind == GROUP else finding.role
    remarks = ", ".join(filter(None, [finding.channel * (channels > 1), role]))
    return finding.label + f" ({remarks})" * bool(remarks)


def interval_text(finding: Finding) -> str:
    if finding.amount_low is None or finding.amount_high is None:
        return "-"
    return f"{figure(finding.amount_low)} to {figure(finding.amount_high)}"


def _amounts(analysis: Analysis) -> Titled:
    findings = list(filter(has_amount_row, analysis.findings))
    channels = len({each.channel for each in findings})
    rows = [
        [
            _name(each, channels),
            cell(each.rt_min, ".3f"),
            cell(each.area),
            cell(each.amount),
            each.unit * (each.amount is not None),
            interval_text(each),
            ", ".join(each.flags),
        ]
        for each in findings
    ]
    columns = ["Compound", "Time (min)", "Area", "Amount", "Unit", "95% interval", "Flags"]
    return Titled("Amounts", columns, rows, (1, 2, 3, 5))


def titles_of(columns: Mapping[str, str]) -> list[str]:
    return [f"{name} ({unit})" if unit else name for name, unit in columns.items()]


def figure_rows(analysis: Analysis) -> list[Finding]:
    """Without the peaks of channels in which the method looks for nothing."""
    channels = {each.channel for each in analysis.findings if each.kind == COMPOUND}
    return [
        each
        for each in analysis.findings
        if each.kind != NOISE and (each.channel in channels or not channels)
        if (each.peaks and each.kind != GROUP and analysis.columns)
        or any(each.value(name) is not None for name in analysis.columns)
    ]


def _figures(analysis: Analysis) -> Titled:
    findings = figure_rows(analysis)
    channels = len({each.channel for each in findings})
    rows = [
        [_name(each, channels), *(cell(each.value(name)) for name in analysis.columns)]
        for each in findings
    ]
    columns = ["Peak", *titles_of(analysis.columns)]
    return Titled("Figures", columns, rows, range(1, len(columns)))


def _noise(analysis: Analysis) -> Titled:
    rows = [
        [each.label, each.unit, *(cell(each.value(name)) for name in figures.NOISE_FIGURES)]
        for each in analysis.findings
        if each.kind == NOISE
    ]
    return Titled("Noise", ["Range", "Unit", *figures.NOISE_FIGURES], rows, range(2, 8))


def checks_table(checks: Sequence[Check], title: str = "Limits") -> Titled:
    rows = [
        [
            each.subject,
            each.figure,
            value_text(each),
            limit_text(each),
            each.verdict.upper(),
            each.note,
        ]
        for each in checks
    ]
    return Titled(title, ["Of", "Figure", "Value", "Limit", "Verdict", "Note"], rows, (2,))


def value_text(check: Check) -> str:
    """With as many digits as it takes to tell it from its limit."""
    if check.figure == "found":
        return "yes" if check.value else "no"
    is_near = check.value is not None and float(figure(check.value)) in (check.min, check.max)
    return cell(check.value, ".13g" * is_near)


def limit_text(check: Check) -> str:
    if check.figure == "found":
        return "required"
    if check.min is not None and check.max is not None:
        return f"{check.min:.10g} to {check.max:.10g}"
    if check.min is not None:
        return f"at least {check.min:.10g}"
    return "" if check.max is None else f"at most {check.max:.10g}"


def remarks_of(analysis: Analysis) -> list[str]:
    """Why each value on show is missing, or what it rests on; then what the flags mean."""
    lines = list(analysis.notes)
    if analysis.calibration:
        lines.append(f"Calibration {analysis.calibration[:8]}.")
    if analysis.noise_blank:
        lines.append(f"The blank for S/N is {analysis.noise_blank}.")
    shown = ("amount", "qualifiers", "calibration", *analysis.columns, *figures.NOISE_FIGURES)
    subjects: dict[tuple[str, str], list[str]] = {}
    named = [each for each in analysis.findings if each.kind != UNKNOWN or has_amount_row(each)]
    for finding in named if any(each.kind == COMPOUND for each in named) else analysis.findings:
        for name in shown if finding.peaks or finding.kind == NOISE else ():
            if (note := finding.notes.get(name)) and not finding.is_aside(name):
                subjects.setdefault((name, note), []).append(finding.label)
        if not finding.peaks and (note := finding.notes.get("rt_min")):
            subjects.setdefault(("No peak", note), []).append(finding.label)
        if finding.amount is not None and (note := finding.notes.get("amount_low")):
            subjects.setdefault(("No interval", note), []).append(finding.label)
        if finding.figures.get("lod", 0) is None:
            subjects.setdefault(("No LOD or LOQ", finding.why_no("lod")), []).append(finding.label)
    # The hit's name is in the note, and matters most for a peak that has no other.
    for finding in figure_rows(analysis):
        if finding.kind == UNKNOWN and finding.figures.get("library_match") is not None:
            labels = subjects.setdefault(("library_match", finding.notes["library_match"]), [])
            labels += [finding.label] * (finding.label not in labels)
    notes = [f"{name} of {_listed(labels)}: {note}." for (name, note), labels in subjects.items()]
    lines += notes[:_MOST_REMARKS]
    if len(notes) > _MOST_REMARKS:
        lines.append(f"{len(notes) - _MOST_REMARKS} more such notes are in the JSON form.")
    flags = dict.fromkeys(flag for each in analysis.findings for flag in each.flags)
    return lines + [
        f"{flag}: {REMARK_MEANINGS[flag]}." for flag in flags if flag in REMARK_MEANINGS
    ]


def _listed(labels: list[str]) -> str:
    return ", ".join(labels[:4]) + f" and {len(labels) - 4} more" * (len(labels) > 4)


def meaning_of(flag: str) -> str:
    return REMARK_MEANINGS.get(flag) or FLAG_MEANINGS.get(flag, "")


def preparation_text(sample: Sample) -> str:
    """Such as 'type qc, level 2, dilution 10'."""
    pairs: list[tuple[str, object]] = []
    for name, value in sample.preparation.items():
        pairs += value.items() if isinstance(value, dict) else [(name, value)]
    return ", ".join(f"{k} {v:.12g}" if isinstance(v, float) else f"{k} {v}" for k, v in pairs)
