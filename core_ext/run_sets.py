"""What only several runs can show: repeatability, duplicates, recoveries and the set's verdict."""

import copy
from collections.abc import Iterator, Sequence
from functools import cache

from msgspec import Struct, structs

from core_ext import figures
from core_ext.analysis import (
    NOISE,
    UNKNOWN,
    Analysis,
    Check,
    Finding,
    Remark,
    Verdict,
    resting_on,
    worst,
)
from core_ext.criteria import Limit
from core_ext.custom_columns import put_column
from core_ext.formulas import NoValueError
from core_ext.method import Method
from core_ext.sample import PAIRED_TYPES, Sample
from core_ext.suitability import limits
from core_ext.suitability.statistics import (
    Statistics,
    pharmacopoeia_rsd_limit,
    recovery_pct,
    relative_difference_pct,
    statistics_of,
)

_ALWAYS = ("rt_min", "area", "height", "amount")
_NEITHER = "it is in neither run"
_FEWEST_FOR_CONTENT_LIMIT = 3


class Member(Struct, frozen=True):
    # The run's id, or the file.
    source: str
    sample: Sample
    analysis: Analysis

    @property
    def named(self) -> dict[str, Finding]:
        return {each.label: each for each in self.analysis.findings if each.kind != UNKNOWN}


class Replicated(Struct, frozen=True, kw_only=True):
    """One figure of one compound, over the injections of one solution."""

    replicates: str
    subject: str
    figure: str
    unit: str
    injections: int
    # Of those that have the figure.
    statistics: Statistics
    flags: list[str]


class Summary(Struct, frozen=True, kw_only=True):
    # The worst of the runs' verdicts and the set's own checks.
    verdict: str | None
    # Their findings have the set's figures too.
    runs: list[Member]
    columns: dict[str, str]
    statistics: list[Replicated]
    checks: list[Check]


def summarise(method: Method, members: Sequence[Member], *, as_one: bool = False) -> Summary:
    """`members` are in order of injection. With `as_one`, all are replicates of each other."""
    runs = copy.deepcopy(list(members))
    _put_pairs(runs)
    _put_columns(method, runs)
    groups: dict[str, list[Member]] = {}
    for run in runs:
        groups.setdefault("all runs" if as_one else solution_of(run.sample), []).append(run)
    checks = [check for limit in method.limits for check in _checks(method, limit, runs, groups)]
    units = {column.name: column.unit for column in method.columns}
    return Summary(
        verdict=worst([*(run.analysis.verdict for run in runs), *(c.verdict for c in checks)]),
        runs=runs,
        columns={
            name: units.get(name, "")
            for name in (*figures.PAIR_FIGURES, *units)
            if name in method.set_figures
            and any(name in each.figures for run in runs for each in run.analysis.findings)
        },
        statistics=[
            row for name, group in groups.items() for row in _replicated(method, name, group)
        ],
        checks=checks,
    )


def solution_of(sample: Sample) -> str:
    """Equal for injections of the same thing. Levels are never pooled."""
    if sample.type not in ("standard", "qc", "suitability", "blank"):
        return f"{sample.type} {sample.name}"
    amounts = ", ".join(f"{name} {amount:g}" for name, amount in sorted(sample.amounts.items()))
    return f"{sample.type} {f'level {sample.level}' if sample.level else amounts}".strip()


def _replicated(method: Method, name: str, group: list[Member]) -> Iterator[Replicated]:
    if len(group) < 2:
        return
    named = [run.named for run in group]
    limited = [limit.figure for limit in method.limits]
    wanted = dict.fromkeys([*_ALWAYS, *group[0].analysis.columns, *limited])
    for subject in dict.fromkeys(label for each in named for label in each):
        findings = [each[subject] for each in named if subject in each]
        for figure in wanted:
            values = [value for each in findings if (value := each.value(figure)) is not None]
            units = {each.unit for each in findings if figure == "amount"}
            if values and len(units) < 2 and not findings[0].is_aside(figure):
                yield Replicated(
                    replicates=name,
                    subject=subject,
                    figure=figure,
                    unit="".join(units),
                    injections=len(group),
                    statistics=statistics_of(values),
                    flags=sorted({flag for each in findings for flag in each.doubts_on(figure)}),
                )


def _originals(runs: Sequence[Member]) -> dict[str, list[dict[str, Finding]]]:
    """Each name's injections. A standard, QC or blank counts only if no sample has its name."""
    samples = {run.sample.name for run in runs if run.sample.type == "sample"}
    originals: dict[str, list[dict[str, Finding]]] = {}
    for run in runs:
        name, kind = run.sample.name, run.sample.type
        if kind == "sample" or not (kind in PAIRED_TYPES or name in samples):
            originals.setdefault(name, []).append(run.named)
    return originals


def _put_pairs(runs: Sequence[Member]) -> None:
    first_recoveries: dict[tuple[str, str], float] = {}
    originals, latest = _originals(runs), ""
    for run in runs:
        if run.sample.type == "sample":
            latest = run.sample.name
        if run.sample.type not in PAIRED_TYPES:
            continue
        name = run.sample.of or latest
        figure = "recovery_pct" if run.sample.type == "spike" else "duplicate_difference_pct"
        for label, finding in run.named.items():
            added = finding.value("known_amount")
            if finding.kind == NOISE or finding.role or (run.sample.type == "spike" and not added):
                continue
            others = [each[label] for each in originals.get(name, ()) if label in each]
            try:
                value, note = _against(
                    finding, others, name, added if figure == "recovery_pct" else None
                )
            except NoValueError as error:
                value, note = None, str(error)
            finding.put(figure, value, note)
            finding.flag(*(flag for each in others for flag in each.doubts))
            if figure == "recovery_pct" and value is not None:
                if (key := (name, label)) in first_recoveries:
                    difference = relative_difference_pct(first_recoveries[key], value)
                    finding.put("recovery_difference_pct", difference)
                first_recoveries.setdefault(key, value)


def _against(
    finding: Finding, originals: Sequence[Finding], name: str, added: float | None
) -> tuple[float | None, str]:
    """A recovery if something was added, and else the difference from the original's mean."""
    if not originals:
        raise NoValueError(f"the set has no sample {name}".strip() + " before it" * (not name))
    if added is None and all(Remark.NOT_FOUND in each.flags for each in (finding, *originals)):
        raise NoValueError(_NEITHER)
    for each in (finding, *originals):
        if each.amount is None and Remark.NOT_FOUND not in each.flags:
            where = "" if each is finding else f"in {name}, "
            raise NoValueError(where + each.why_no("amount"))
        if each.unit != finding.unit:
            raise NoValueError(f"its amount in {name} has another unit")
    original = sum(each.amount or 0 for each in originals) / len(originals)
    note = f"against {name}"
    if any(each.amount is None for each in (finding, *originals)):
        note += "; a peak that was not found counts as none"
    if added is None:
        return relative_difference_pct(finding.amount or 0, original), note
    return recovery_pct(finding.amount or 0, original, added), note


def _put_columns(method: Method, runs: Sequence[Member]) -> None:
    named = [(run.sample, run.named) for run in runs]

    @cache
    def across(function: str, name: str, figure: str, kind: str) -> tuple[float, str]:
        findings = [
            (sample, each[name])
            for sample, each in named
            if kind in ("", sample.type) and name in each
        ]
        values = [value for _, each in findings if (value := each.value(figure)) is not None]
        note = resting_on((each, figure) for _, each in findings)
        if function == "set_count":
            return len(values), note
        if not findings:
            raise NoValueError(f"the set has no {kind or 'run'} with {name or 'a name for it'}")
        for sample, each in findings:
            if each.value(figure) is None:
                raise NoValueError(f"in {sample.name}, {name}: {each.why_no(figure)}")
        found = statistics_of(values)
        value = {
            "set_mean": found.mean,
            "set_sd": found.sd,
            "set_rsd": found.rsd_pct,
            "set_min": found.least,
            "set_max": found.most,
            "set_sum": sum(values),
        }[function]
        if value is None:
            raise NoValueError(f"{function} needs two runs, and a mean that is not zero")
        return value, note

    of_sets, analytes = method.set_figures, method.analytes
    for column in method.columns:
        for run in runs if column.name in of_sets else ():
            put_column(column, run.analysis.findings, analytes, run.sample, across)


def _checks(
    method: Method, limit: Limit, runs: Sequence[Member], groups: dict[str, list[Member]]
) -> Iterator[Check]:
    for run in runs if limit.has_bounds and limit.figure in method.set_figures else ():
        if limit.applies_to(run.sample.type):
            yield from _of_set_figure(limit, run)
    if not limit.is_on_replicates:
        return
    fitting = {
        name: chosen
        for name, group in groups.items()
        if len(
            chosen := [
                run for run in group if limit.applies_to(run.sample.type, on_replicates=True)
            ]
        )
        > (not limit.types)
    }
    on_rsd = structs.replace(
        limit, figure=f"RSD of {limit.figure}", min=None, max=limit.max_rsd_pct
    )
    if not fitting:
        wanted = f" of type {' or '.join(limit.types)}" * bool(limit.types)
        yield limits.unmet(on_rsd, limit.compound or "the set", f"there are no replicates{wanted}")
    for name, group in fitting.items():
        yield from _of_replicates(limit, on_rsd, name, group)


def _of_set_figure(limit: Limit, run: Member) -> Iterator[Check]:
    subjects, whose = limits.subjects_of(limit, run.analysis.findings), f"{run.sample.name}: "
    if limit.figure in figures.PAIR_FIGURES:
        subjects = [each for each in subjects if limit.figure in each.figures]
        is_unspiked = all("recovery_pct" not in each.figures for each in run.analysis.findings)
        if (limit.figure, run.sample.type) == ("recovery_pct", "spike") and is_unspiked:
            yield limits.unmet(limit, run.sample.name, "no added amount is given for it")
    for finding in subjects:
        if finding.notes.get(limit.figure) != _NEITHER:
            yield limits.check_of(limit, finding, whose)


def _of_replicates(limit: Limit, on_rsd: Limit, name: str, group: list[Member]) -> Iterator[Check]:
    needed = limit.injections or (_FEWEST_FOR_CONTENT_LIMIT if limit.content_limit_pct else 2)
    if len(group) < needed:
        yield limits.unmet(on_rsd, name, f"it needs {needed} injections, and has {len(group)}")
        return
    if limit.content_limit_pct:
        # The pharmacopoeias' table ends at six.
        most = pharmacopoeia_rsd_limit(limit.content_limit_pct, min(len(group), 6))
        on_rsd = structs.replace(on_rsd, max=most)
    chosen = (f.label for run in group for f in limits.subjects_of(limit, run.analysis.findings))
    named, judged = [run.named for run in group], 0
    for label in dict.fromkeys(chosen):
        findings, subject = [each[label] for each in named if label in each], f"{name}: {label}"
        if not limit.compound and all(Remark.NOT_FOUND in each.flags for each in findings):
            continue
        judged += 1
        values = [value for each in findings if (value := each.value(limit.figure)) is not None]
        if len(values) < len(group):
            reason = f"only {len(values)} of {len(group)} injections have a value"
            yield limits.unmet(on_rsd, subject, reason)
        elif (rsd_pct := statistics_of(values).rsd_pct) is None:
            yield limits.unmet(on_rsd, subject, "the mean is zero")
        else:
            doubts = filter(None, (limits.doubt_on(each, limit.figure) for each in findings))
            yield limits.held_against(on_rsd, subject, rsd_pct, next(doubts, ""))
    if not judged:
        nothing = limits.unmet(on_rsd, name, "it has nothing to measure this on")
        yield nothing if limit.types else structs.replace(nothing, verdict=Verdict.REVIEW.value)
