"""The sections of reports on several runs: a summary, suitability and quality control."""

from collections.abc import Callable, Collection, Iterable, Iterator

from msgspec import structs

from core_ext.analysis import COMPOUND, GROUP, Check, Finding, Remark, Verdict, worst
from core_ext.figures import PAIR_FIGURES
from core_ext.run_sets import Member, Replicated
from sync_client.reports import sequence_tables
from sync_client.reports.analysis_tables import figure_rows, has_amount_row
from sync_client.reports.printed import columns, pictures, run_sections
from sync_client.reports.printed.document import (
    Block,
    Cell,
    Heading,
    Text,
    facts,
    from_titled,
    notes,
    number,
    table,
    verdict,
)
from sync_client.reports.printed.reported_run import ReportedRun, moment
from sync_client.reports.printed.scope import Scope
from sync_client.reports.printed.standing import brief_standing

_LEADING = ["#", "Sample"]
_CONTROL_TYPES = ("qc", "blank", "duplicate", "spike")
_MOST_DRAWN = 200
_Numbered = list[tuple[int, Member]]
_Checked = list[tuple[list[Cell | str], Check]]


def _lead(place: int, run: ReportedRun | Member) -> list[Cell | str]:
    return [number(place, "d"), run.sample.name or run.source]


def _numbers(places: list[int], scope: Scope) -> str:
    if len(places) == len(scope.runs):
        return "Every run: " * (len(places) > 1)
    return f"Run{'s' * (len(places) > 1)} {', '.join(map(str, places))}: "


def by_run(scope: Scope, lines_of: Callable[[ReportedRun], Iterable[str]]) -> list[str]:
    """Each line once, with the runs that it holds for."""
    places: dict[str, list[int]] = {}
    for place, run in enumerate(scope.runs, 1):
        for line in lines_of(run):
            places.setdefault(line, []).append(place)
    return [_numbers(found, scope) + line for line, found in places.items()]


def _overview(scope: Scope, title: str, word: str | None) -> Iterator[Block]:
    view, times = scope.sequence, sorted(filter(None, (run.injected_at for run in scope.runs)))
    methods = dict.fromkeys(f"{u.method.name} ({u.revision[:8]})" for u in scope.methods)
    calibrations = dict.fromkeys(str(u.method.calibration or "none") for u in scope.methods)
    yield facts(
        [
            ("Sequence", sequence_tables.title_of(view) if view else ""),
            (title, verdict(word) if word else "none, as no limit applies"),
            ("State", view.state + f" ({view.reason})" * bool(view.reason) if view else ""),
            ("Instrument", sequence_tables.place_of(view) if view else ""),
            ("Started", moment(view.started_at) if view else ""),
            ("Runs", number(len(scope.runs), "d")),
            ("First injection", times[0] if times else ""),
            ("Last injection", times[-1] if times else ""),
            ("Method", ", ".join(methods)),
            ("Calibration", ", ".join(calibrations)),
            ("Sequence id", view.id if view else ""),
        ],
        in_pairs=True,
    )


def overview(scope: Scope) -> Iterator[Block]:
    return _overview(scope, "Verdict", worst(batch.summary.verdict for batch in scope.batches))


def runs(scope: Scope) -> Iterator[Block]:
    if not scope.runs:
        yield Text("No run has a result yet.")
        return
    yield table(
        [*_LEADING, "Type", "Vial", "Injected", "Run or file", "Verdict", "Standing"],
        (
            [
                *_lead(place, run),
                run.sample.type + f", level {run.sample.level}" * bool(run.sample.level),
                *(run.sample.vial, run.injected_at, run.source),
                *(verdict(run.analysis.verdict if run.analysis else None), brief_standing(run)),
            ]
            for place, run in enumerate(scope.runs, 1)
        ),
        2,
    )
    if any(batch.summary.checks for batch in scope.batches):
        yield Text("A run's verdict is of its own limits, without those on the set.", "note")


def glance(scope: Scope) -> Iterator[Block]:
    """A row for each run, and a column for each compound."""
    rows = {n: {(f.name, f.unit): f for f in _analytes(run)} for n, run in scope.members()}
    if not (keys := dict.fromkeys(key for row in rows.values() for key in row)):
        return

    def shown(finding: Finding | None) -> Cell | str:
        if finding is None or finding.amount is None:
            is_absent = finding and Remark.NOT_FOUND in finding.flags
            return "not found" if is_absent else "no amount" * bool(finding)
        return Cell(number(finding.amount).text + " !" * bool(finding.flags), finding.amount)

    titles = [name + f" ({unit})" * bool(unit) for name, unit in keys]
    body = (
        [*_lead(n, scope.runs[n - 1]), *(shown(row.get(key)) for key in keys)]
        for n, row in rows.items()
    )
    numeric = {0, *range(2, 2 + len(keys))}
    yield structs.replace(table([*_LEADING, *titles], body, 2), numeric=numeric)
    if any(f.flags and f.amount is not None for row in rows.values() for f in row.values()):
        yield Text("! marks an amount that has a flag, which the table of amounts names.", "note")


def injections(scope: Scope) -> Iterator[Block]:
    """All that the sequence planned, with what was skipped or injected again."""
    if view := scope.sequence:
        listed = from_titled(sequence_tables.injections_table(view))
        listed.columns[0] = "Step"
        yield listed
        yield from notes(sequence_tables.closing_lines(view))


def _findings(
    scope: Scope, members: _Numbered, chosen: Callable[[Member], Iterable[Finding]], keys: list[str]
) -> Iterator[Block]:
    rows = [
        (_lead(place, member), scope.runs[place - 1], finding)
        for place, member in members
        for finding in chosen(member)
    ]
    if rows:
        yield columns.finding_table(rows, keys, _LEADING)
    reasons = (
        f"Run {first[0].text}, {each.label}, {name}: {each.why_no(name)}."  # type: ignore[union-attr]
        for first, run, each in rows
        for name in keys
        if each.figures.get(name, 0) is None and name in run.method.set_figures
    )
    yield from notes(reasons)


def amounts(scope: Scope) -> Iterator[Block]:
    of_sets = dict.fromkeys(name for batch in scope.batches for name in batch.summary.columns)
    keys = [*(scope.layout.columns.amounts or (*columns.AMOUNT_COLUMNS[:-1], *of_sets, "flags"))]
    yield from _findings(
        scope,
        list(scope.members()),
        lambda run: filter(has_amount_row, run.analysis.findings),
        keys,
    )


def peaks(scope: Scope) -> Iterator[Block]:
    """Of the runs that name no compound, and so have no amounts."""
    for place, run in enumerate(scope.runs, 1):
        for result in () if run.method.analytes else run.channels:
            yield Heading(f"Run {place}, {run.name}: {result.name}", 2)
            if result.peaks:
                yield columns.peak_table(run, result, scope.layout.columns.peaks)
            else:
                yield Text("No peaks were found.")


def _statistics(scope: Scope, wanted: Callable[[Replicated], bool]) -> Iterator[Block]:
    custom = columns.custom_units(scope.runs)
    for batch in scope.batches:
        groups: dict[str, list[list[Cell | str]]] = {}
        units = {
            finding.label: scope.runs[place].signal_units.get(finding.channel, "")
            for place, member in zip(batch.places, batch.summary.runs, strict=True)
            for finding in member.analysis.findings
        }
        for row in filter(wanted, batch.summary.statistics):
            found, figure = row.statistics, columns.title_of(row.figure, units[row.subject], custom)
            of_all = f" of {row.injections}" * (found.count < row.injections)
            groups.setdefault(row.replicates, []).append(
                [
                    *(row.subject, figure + f" ({row.unit})" * bool(row.unit)),
                    Cell(f"{found.count}{of_all}", None if of_all else found.count),
                    *(number(found.mean), number(found.sd), number(found.rsd_pct, ".3f")),
                    *map(number, (found.least, found.most, found.low, found.high)),
                    ", ".join(row.flags),
                ]
            )
        titles = ["Of", "Figure", "n", "Mean", "SD", "RSD %", "Least", "Most"]
        for name, rows in groups.items():
            whose = f", method {batch.method.name}" * (len(scope.batches) > 1)
            yield Heading(f"Replicates: {name}{whose}", 2)
            yield table([*titles, "Mean's 95% low", "Mean's 95% high", "Flags"], rows, 2)


def statistics(scope: Scope) -> Iterator[Block]:
    return _statistics(scope, lambda row: row.figure in ("rt_min", "area", "amount"))


def _checks(scope: Scope, members: _Numbered, of_set: Callable[[Check], bool]) -> _Checked:
    own = [(_lead(n, run), check) for n, run in members for check in run.analysis.checks]
    shared = [check for batch in scope.batches for check in batch.summary.checks if of_set(check)]
    of_all: list[Cell | str] = ["", "the set"]
    return [*((of_all, check) for check in shared), *own]


def _limits(checks: _Checked) -> Iterator[Block]:
    yield columns.check_table(checks, _LEADING) if checks else Text("No limit applies.")


def limits(scope: Scope) -> Iterator[Block]:
    checks = _checks(scope, list(scope.members()), lambda _: True)
    shown = [(first, c) for first, c in checks if not first[0] or c.verdict != Verdict.PASS]
    if shown or not checks:
        yield from _limits(shown)
    if passed := len(checks) - len(shown):
        yield Text(f"Limits on single runs that were met, and are not listed: {passed}.", "note")


def _tested(scope: Scope) -> _Numbered:
    """The runs that are marked as suitability tests; or all, if none is."""
    members = list(scope.members())
    return [pair for pair in members if pair[1].sample.type == "suitability"] or members


def _is_of_tested(scope: Scope, replicates: str) -> bool:
    is_marked = any(run.sample.type == "suitability" for run in scope.runs)
    return scope.replicates or not is_marked or replicates.startswith("suitability")


def _suitability_checks(scope: Scope) -> _Checked:
    return _checks(scope, _tested(scope), lambda check: check.figure.startswith("RSD of"))


def suitability_overview(scope: Scope) -> Iterator[Block]:
    return _overview(scope, "Suitability", worst(c.verdict for _, c in _suitability_checks(scope)))


def suitability_limits(scope: Scope) -> Iterator[Block]:
    return _limits(_suitability_checks(scope))


def suitability_figures(scope: Scope) -> Iterator[Block]:
    members = _tested(scope)
    if not (names := columns.figure_names([run.analysis for _, run in members])):
        yield Text(run_sections.NO_FIGURES)
    elif not any(figure_rows(run.analysis) for _, run in members):
        yield Text("There is no peak to measure.")
    keys = ["name", "rt_min", "area", *names]
    yield from _findings(scope, members, lambda run: figure_rows(run.analysis), keys)


def suitability_statistics(scope: Scope) -> Iterator[Block]:
    return _statistics(scope, lambda row: _is_of_tested(scope, row.replicates))


def _drawn(scope: Scope, places: list[int]) -> Iterator[Block]:
    for place in places[:_MOST_DRAWN]:
        yield Heading(f"Run {place}, {scope.runs[place - 1].name}", 2)
        yield from pictures.chromatograms(scope.runs[place - 1], scope.layout.chromatogram)
    if len(places) > _MOST_DRAWN:
        yield Text(f"Only the first {_MOST_DRAWN} of {len(places)} runs are drawn.", "note")


def chromatograms(scope: Scope) -> Iterator[Block]:
    return _drawn(scope, list(range(1, len(scope.runs) + 1)))


def suitability_chromatograms(scope: Scope) -> Iterator[Block]:
    """Of the runs that are marked as tests, or else of the first."""
    marked = [n for n, run in enumerate(scope.runs, 1) if run.sample.type == "suitability"]
    return _drawn(scope, marked or [1][: len(scope.runs)])


def _controls(scope: Scope) -> _Numbered:
    return [pair for pair in scope.members() if pair[1].sample.type in _CONTROL_TYPES]


def _control_checks(scope: Scope) -> _Checked:
    return _checks(
        scope,
        _controls(scope),
        lambda check: not check.figure.startswith("RSD of") or check.subject.startswith("qc"),
    )


def control_overview(scope: Scope) -> Iterator[Block]:
    return _overview(scope, "Quality control", worst(c.verdict for _, c in _control_checks(scope)))


def control_limits(scope: Scope) -> Iterator[Block]:
    return _limits(_control_checks(scope))


def _analytes(run: Member) -> list[Finding]:
    return [f for f in run.analysis.findings if f.kind in (COMPOUND, GROUP) and not f.role]


def controls(scope: Scope) -> Iterator[Block]:
    shown = {
        "qc": ("QC samples", ["known_amount", "accuracy_pct"]),
        "blank": ("Blanks", ["area"]),
        "duplicate": ("Duplicates", [*PAIR_FIGURES[:1]]),
        "spike": ("Spikes", ["known_amount", *PAIR_FIGURES[1:]]),
    }
    if not any(_analytes(run) for _, run in _controls(scope)):
        yield Text("No run with compounds is of the type qc, blank, duplicate or spike.")
    for kind, (title, keys) in shown.items():
        if members := [
            (n, r) for n, r in _controls(scope) if r.sample.type == kind and _analytes(r)
        ]:
            yield Heading(title, 2)
            yield from _findings(scope, members, _analytes, ["name", "amount", *keys, "flags"])


def control_chart(scope: Scope) -> Iterator[Block]:
    series: dict[str, list[tuple[int, float]]] = {}
    for place, run in _controls(scope):
        for finding in _analytes(run) if run.sample.type == "qc" else ():
            if (accuracy := finding.value("accuracy_pct")) is not None:
                series.setdefault(finding.name, []).append((place, accuracy))
    pairs = list(series.items())
    for first in range(0, len(pairs), pictures.MOST_SERIES):
        yield pictures.series_picture("Accuracy %", dict(pairs[first:][: pictures.MOST_SERIES]))


def control_statistics(scope: Scope) -> Iterator[Block]:
    figures = ("amount", "accuracy_pct")
    return _statistics(scope, lambda row: row.replicates.startswith("qc") and row.figure in figures)


def _changes(run: ReportedRun) -> Iterator[str]:
    for result in run.channels:
        yield from (f"{result.name}, manual edit: {edit}." for edit in result.edits)
        yield from (f"{result.name}: {each}." for each in pictures.inhibited(run, result.name))


def integration(scope: Scope) -> Iterator[Block]:
    yield from map(Text, by_run(scope, _changes) or ["No manual edits, and no inhibited ranges."])


def remarks(scope: Scope, with_figures: Collection[int] = ()) -> Iterator[Block]:
    """`with_figures` has the numbers of the runs whose figures are on show."""
    shown = {scope.runs[place - 1].sha256 for place in with_figures}
    yield from run_sections.flag_table(f for run in scope.runs for f in run_sections.flags_of(run))
    yield from notes(
        by_run(scope, lambda run: run_sections.reasons_of(run, of_figures=run.sha256 in shown))
    )


def suitability_remarks(scope: Scope) -> Iterator[Block]:
    return remarks(scope, [place for place, _ in _tested(scope)])


def signatures(scope: Scope) -> Iterator[Block]:
    rows = [
        [*_lead(place, run), *run_sections.signature_cells(run.revision.number, each)]
        for place, run in enumerate(scope.runs, 1)
        if run.revision
        for each in run.revision.signatures
    ]
    titles = [*_LEADING, *run_sections.SIGNATURE_COLUMNS]
    yield table(titles, rows, 2) if rows else Text("Nobody has signed any of these results.")


def provenance(scope: Scope) -> Iterator[Block]:
    if scope.runs:
        yield table(
            ["#", "Run or file", "Revision", "Method", "Calibration", "Data SHA-256"],
            (
                [
                    *(number(place, "d"), run.source),
                    number(run.revision.number if run.revision else None, "d"),
                    *(run.method_revision[:8], (run.method.calibration_id or "none")[:8]),
                    run.sha256,
                ]
                for place, run in enumerate(scope.runs, 1)
            ),
        )
        used = dict.fromkeys(f"{each.method.name}: {each.revision}" for each in scope.methods)
        yield facts(("Method revision", text) for text in used)
