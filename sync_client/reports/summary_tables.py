"""A set of runs as tables."""

from msgspec import structs

from core_ext.analysis import COMPOUND, GROUP, Finding, Verdict
from core_ext.run_sets import Summary
from sync_client.reports.analysis_tables import Titled, cell, checks_table, interval_text, titles_of


def summary_tables(summary: Summary) -> list[Titled]:
    tables = (_runs(summary), _amounts(summary), *set_tables(summary))
    return [table for table in tables if table.rows]


def set_tables(summary: Summary) -> list[Titled]:
    """What the runs show together."""
    unmet = [
        structs.replace(check, subject=f"{run.sample.name}: {check.subject}")
        for run in summary.runs
        for check in run.analysis.checks
        if check.verdict != Verdict.PASS
    ]
    tables = (
        _statistics(summary),
        checks_table(unmet, "Limits that single runs did not pass"),
        checks_table(summary.checks, "Limits on the set"),
    )
    return [table for table in tables if table.rows]


def _runs(summary: Summary) -> Titled:
    rows = [
        [
            str(number),
            run.sample.name,
            run.sample.type,
            str(run.sample.level or ""),
            (run.analysis.verdict or "").upper(),
            run.source,
        ]
        for number, run in enumerate(summary.runs, 1)
    ]
    return Titled("Runs", ["#", "Sample", "Type", "Level", "Verdict", "Source"], rows, (0, 3))


def _amounts(summary: Summary) -> Titled:
    has_known = any("accuracy_pct" in run.analysis.columns for run in summary.runs)
    columns = dict.fromkeys(["accuracy_pct"] * has_known, "") | summary.columns

    def remarks(finding: Finding) -> str:
        missing = [name for name in summary.columns if finding.figures.get(name, 0) is None]
        return "; ".join([*finding.flags, *(f"{name}: {finding.why_no(name)}" for name in missing)])

    rows = [
        [
            *(str(number), run.sample.name, each.label, cell(each.amount), each.unit),
            interval_text(each),
            *(cell(each.value(name)) if name in each.figures else "" for name in columns),
            remarks(each),
        ]
        for number, run in enumerate(summary.runs, 1)
        for each in run.analysis.findings
        if each.kind in (COMPOUND, GROUP) and not each.role
    ]
    titles = ["#", "Sample", "Compound", "Amount", "Unit", "95% interval", *titles_of(columns)]
    return Titled("Amounts", [*titles, "Flags"], rows, (0, 3, *range(5, len(titles))))


def _statistics(summary: Summary) -> Titled:
    rows = []
    for row in summary.statistics:
        found = row.statistics
        rows.append(
            [
                *(row.replicates, row.subject, row.figure + f" ({row.unit})" * bool(row.unit)),
                f"{found.count}" + f" of {row.injections}" * (found.count < row.injections),
                *map(cell, (found.mean, found.sd)),
                cell(found.rsd_pct, ".3f"),
                *map(cell, (found.least, found.most)),
                "-" if found.low is None else f"{cell(found.low)} to {cell(found.high)}",
                ", ".join(row.flags),
            ]
        )
    columns = ["Replicates", "Of", "Figure", "n", "Mean", "SD", "RSD %", "Least", "Most"]
    return Titled("Statistics", [*columns, "95% interval of the mean", "Flags"], rows, range(3, 10))
