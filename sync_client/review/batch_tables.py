"""A batch's results by sample and by compound, and their statistics."""

from collections.abc import Sequence

from sqlite_utils import Database

from core_ext import figures
from core_ext.analysis import INTERNAL_STANDARD, Finding
from core_ext.errors import PeakboxError
from core_ext.formats.reading import Choices
from core_ext.run_sets import summarise
from sync_client.reports.analysis_tables import Titled, cell, interval_text, meaning_of
from sync_client.reports.summary_tables import set_tables
from sync_client.review.batches import Batch, BatchRun
from sync_client.set_members import SetReader

_TITLES = {"amount": "Amount", "area": "Area", "height": "Height", "rt_min": "Time"}
USUAL_FIGURES = tuple(_TITLES)
_OF_A_RUN = ["#", "Sample", "Type"]


def figures_of(batch: Batch) -> list[str]:
    analyses = (run.result.analysis for run in batch.runs if run.result and run.result.analysis)
    return list(dict.fromkeys([*USUAL_FIGURES, *(n for each in analyses for n in each.columns)]))


def unit_of(run: BatchRun, finding: Finding, figure: str) -> str:
    assert run.result and run.result.analysis  # noqa: PT018
    signal = next((c.unit for c in run.result.channels if c.name == finding.channel), "") or "units"
    units = {"amount": finding.unit, "area": f"{signal}·s", "height": signal, "rt_min": "min"}
    if figure in figures.NOISE_FIGURES:
        return finding.unit + "/min" * figure.endswith("_per_min")
    return units.get(figure, run.result.analysis.columns.get(figure, ""))


def _start(number: int, run: BatchRun) -> list[str]:
    level = f", level {run.sample.level}" * bool(run.sample.level)
    return [str(number), run.title, run.sample.type + level]


def _end(run: BatchRun) -> list[str]:
    marks = [run.summary.standing, "provisional" * run.summary.provisional]
    marks += ["edited by hand" * run.is_edited, run.aside]
    return [(run.summary.verdict or "").upper(), ", ".join(filter(None, marks))]


def _column(batch: Batch, name: str, figure: str, *, with_flags: bool) -> tuple[str, list[str]]:
    """Its unit and its cells. Where the units differ, each cell has its own."""
    found = [(run, run.named.get(name)) for run in batch.runs]
    units = {unit_of(run, f, figure) for run, f in found if f and f.value(figure) is not None}
    cells = []
    for run, finding in found:
        value = finding.value(figure) if finding else None
        words = [cell(value, ".3f" * (figure == "rt_min")) if finding else ""]
        if finding and value is not None and len(units) > 1:
            words.append(unit_of(run, finding, figure))
        if finding and with_flags and finding.flags:
            words.append(f"({', '.join(finding.flags)})")
        cells.append(" ".join(words))
    return "".join(units) if len(units) == 1 else "", cells


def _titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def by_sample(batch: Batch, figure: str) -> Titled:
    columns = {name: _column(batch, name, figure, with_flags=True) for name in batch.analytes}
    rows = [
        [*_start(row + 1, run), *(cells[row] for _, cells in columns.values()), *_end(run)]
        for row, run in enumerate(batch.runs)
    ]
    # Its amount is not measured.
    added = {n for run in batch.runs for n, f in run.named.items() if f.role == INTERNAL_STANDARD}
    titles = [
        _titled(name + ", as added" * (name in added and figure == "amount"), unit)
        for name, (unit, _) in columns.items()
    ]
    numeric = (0, *range(3, 3 + len(titles)))
    titles = [*_OF_A_RUN, *titles, "Verdict", "Standing"]
    return _without_empty_columns(Titled(_TITLES.get(figure, figure), titles, rows, numeric))


def by_compound(batch: Batch, name: str) -> list[Titled]:
    """Its sizes and amounts, and then its other figures."""

    def table(title: str, shown: Sequence[str], more: list[str]) -> Titled:
        columns = {each: _column(batch, name, each, with_flags=False) for each in shown}
        rows = []
        for row, run in enumerate(batch.runs):
            finding = run.named.get(name)
            said = [interval_text(finding), ", ".join(finding.flags)] if finding else ["", ""]
            values = (cells[row] for _, cells in columns.values())
            rows.append([*_start(row + 1, run), *values, *[*said, *_end(run)][: len(more)]])
        titles = [_titled(_TITLES.get(each, each), unit) for each, (unit, _) in columns.items()]
        numeric = (0, *range(3, 3 + len(shown) + bool(more)))
        return _without_empty_columns(Titled(title, [*_OF_A_RUN, *titles, *more], rows, numeric))

    others = figures_of(batch)[len(USUAL_FIGURES) :]
    tables = [table(name, USUAL_FIGURES[::-1], ["95% interval", "Flags", "Verdict", "Standing"])]
    return tables + [table(f"Figures of {name}", others, [])] * bool(others)


def _without_empty_columns(table: Titled) -> Titled:
    kept = [n for n in range(len(table.columns)) if any(row[n] for row in table.rows)]
    columns, *rows = ([row[n] for n in kept] for row in (table.columns, *table.rows))
    return Titled(table.title, columns, rows, [kept.index(n) for n in table.numeric if n in kept])


def flag_lines(batch: Batch) -> list[str]:
    flags = (flag for run in batch.runs for each in run.named.values() for flag in each.flags)
    return [f"{flag}: {meaning_of(flag)}." for flag in dict.fromkeys(flags) if meaning_of(flag)]


def statistics(
    db: Database, batch: Batch, compound: str | None, *, as_one: bool
) -> tuple[list[Titled], str]:
    """The set's tables, or else why there are none."""
    if not (counting := [run.summary.id for run in batch.runs if run.named and not run.aside]):
        return [], ""
    reader = SetReader(db, None, {}, None, Choices())
    try:
        members = reader.listed(counting)
    except PeakboxError as error:
        return [], str(error).replace("give a --method for all", "process all with one")
    summary = summarise(reader.method, members, as_one=as_one)
    summary.statistics[:] = [
        each for each in summary.statistics if compound in (None, each.subject)
    ]
    return set_tables(summary), ""
