"""One figure of one compound over many runs, as a control chart for each instrument."""

from contextlib import suppress
from typing import Annotated, Literal

from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.analysis import COMPOUND, GROUP, NOISE, Finding
from core_ext.errors import StoreError
from core_ext.figures import SIZE_FIGURES
from core_ext.result import Result
from core_ext.run_sets import solution_of
from core_ext.sample import Level, Sample, SampleType
from core_ext.settings_file import Name
from core_ext.store.result_search import ResultSearch, find_by_result
from core_ext.store.runs import StoredRun
from core_ext.suitability.control_chart import (
    FEWEST_FOR_LIMITS,
    ControlLimits,
    broken_rules,
    control_limits,
)
from sync_client.sync import fleet

MOST_RUNS = 1000
Figure = Literal[
    "rt_min", "area", "height", "amount", "accuracy_pct", "plates", "tailing", "resolution",
    "signal_to_noise", "noise",
]  # fmt: skip


class TrendQuery(ResultSearch, frozen=True, kw_only=True):
    # A compound or group, or a range of noise, by its whole name. If left out, the commonest.
    subject: Name | None = None
    figure: Figure = "rt_min"
    type: SampleType | None = None
    level: Level | None = None
    # How many of the first points set the limits.
    basis: Annotated[int, Meta(ge=FEWEST_FOR_LIMITS, le=MOST_RUNS)] = 20


class TrendPoint(Struct, kw_only=True):
    run_id: str
    sample: str
    at: str
    value: float
    flags: list[str]
    rules: list[str] = []


class Chart(Struct, kw_only=True):
    place: str
    unit: str
    points: list[TrendPoint] = []
    limits: ControlLimits | None = None
    # How many points set them.
    basis: int = 0
    # Whether the figure depends on what was injected, and that was not always the same.
    is_mixed: bool = False


class Trend(Struct, kw_only=True):
    subjects: list[str]
    subject: str | None
    charts: list[Chart]
    notes: list[str]


class _Run(Struct):
    id: str
    place: str
    at: str
    sample: Sample
    result: Result
    named: dict[str, Finding]
    remarks: list[str]


def trend_of(db: Database, query: TrendQuery) -> Trend:
    ids = find_by_result(db, fleet.resolved(db, query), MOST_RUNS + 1)
    runs = sorted(_runs(db, ids[:MOST_RUNS][::-1], query), key=lambda run: run.at)
    counts: dict[str, int] = {}
    for run in runs:
        for name, finding in run.named.items():
            counts[name] = counts.get(name, 0) + bool(finding.peaks)
    subject = query.subject or max(counts, key=counts.__getitem__, default=None)
    charts: dict[tuple[str, str], Chart] = {}
    solutions: dict[tuple[str, str], set[str]] = {}
    missing: dict[str, int] = {}
    for run in runs:
        if (found := run.named.get(subject or "")) is None:
            continue
        value, unit, source = _value(run.result, found, query.figure)
        if value is None:
            missing[found.why_no(source)] = missing.get(found.why_no(source), 0) + 1
            continue
        flags = [*found.doubts_on(source), *run.remarks]
        point = TrendPoint(
            run_id=run.id, sample=run.sample.name, at=run.at, value=value, flags=flags
        )
        charts.setdefault((run.place, unit), Chart(place=run.place, unit=unit)).points.append(point)
        solutions.setdefault((run.place, unit), set()).add(solution_of(run.sample))
    for key, chart in charts.items():
        chart.is_mixed = query.figure in SIZE_FIGURES and len(solutions[key]) > 1
        _judge(chart, query.basis)
    notes = [f"Only the newest {MOST_RUNS:,} runs were looked at."] * (len(ids) > MOST_RUNS)
    notes += [f"Runs with no value, {count}: {why}." for why, count in list(missing.items())[:10]]
    return Trend(
        subjects=sorted(counts), subject=subject, charts=list(charts.values()), notes=notes
    )


def _runs(db: Database, ids: list[str], query: TrendQuery) -> list[_Run]:
    runs = []
    kinds = (COMPOUND, GROUP, *[NOISE] * (query.figure == "noise"))
    for run_id in ids:
        with suppress(StoreError):
            run = StoredRun(db, run_id)
            sample, result = run.sample(), run.result()
            if not (sample and result and result.analysis):
                continue
            if query.type in (None, sample.type) and query.level in (None, sample.level):
                header = run.header
                named = {f.label: f for f in result.analysis.findings if f.kind in kinds}
                marks = {"provisional": result.provisional, "stale": run.is_stale(result)}
                remarks = [word for word, holds in marks.items() if holds]
                runs.append(
                    _Run(run_id, header.place, header.started_at, sample, result, named, remarks)
                )
    return runs


def _value(result: Result, finding: Finding, figure: str) -> tuple[float | None, str, str]:
    """With its unit, and the figure that it rests on."""
    signal = next((c.unit for c in result.channels if c.name == finding.channel), "") or "units"
    if figure == "noise" and finding.kind == NOISE:
        return finding.value("noise_peak_to_peak"), signal, "noise_peak_to_peak"
    if figure == "noise":
        # S/N is 2H/h, where h is the peak-to-peak noise beside the peak.
        ratio = finding.value("signal_to_noise")
        return 2 * abs(finding.height or 0) / ratio if ratio else None, signal, "signal_to_noise"
    units = {"rt_min": "min", "area": f"{signal}·s", "height": signal, "amount": finding.unit}
    return finding.value(figure), (units | {"accuracy_pct": "%"}).get(figure, ""), figure


def _judge(chart: Chart, basis: int) -> None:
    values = [point.value for point in chart.points]
    chart.limits, chart.basis = control_limits(values[:basis]), min(basis, len(values))
    if chart.limits:
        for point, rules in zip(chart.points, broken_rules(values, chart.limits), strict=True):
            point.rules = rules
