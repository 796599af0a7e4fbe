"""The cells that a table of peaks gains from an analysis, on the box and at the desk."""

from collections.abc import Sequence

from core_ext.analysis import COMPOUND, GROUP, Analysis, Finding

FINDING_COLUMNS = (
    *("compound", "kind", "amount", "amount_unit", "amount_low", "amount_high"),
    *("normalised_pct", "amount_flags", "amount_note", "verdict", "calibration"),
)


def finding_cells(
    finding: Finding | None, analysis: Analysis | None, figures: Sequence[str] = ()
) -> list[str | float | None]:
    """Those of FINDING_COLUMNS, and then the figures that are asked for."""
    of_run = [analysis.verdict, analysis.calibration] if analysis else [None, None]
    if finding is None:
        return [*[None] * (len(FINDING_COLUMNS) - 2), *of_run, *[None] * len(figures)]
    is_missing = finding.amount is None and bool(finding.name)
    return [
        *(finding.name, finding.role or finding.kind, finding.amount, finding.unit),
        *(finding.amount_low, finding.amount_high, finding.value("normalised_pct")),
        " ".join(finding.flags),
        finding.why_no("amount") if is_missing else finding.notes.get("amount", ""),
        *of_run,
        *map(finding.value, figures),
    ]


def without_a_peak(analysis: Analysis | None) -> list[Finding]:
    """Groups, and compounds that were not found. Each needs a row of its own."""
    return [
        finding
        for finding in (analysis.findings if analysis else ())
        if finding.kind == GROUP or (finding.kind == COMPOUND and not finding.peaks)
    ]
