"""A calibration's curves as records, and in words."""

import re
from collections.abc import Iterator
from typing import Any

from msgspec import Struct

from core_ext.quantitation.detection import DETECTION_MULTIPLES
from core_ext.quantitation.standards import Calibrated, Entry, Standards, deviation_of
from sync_client.reports.analysis_tables import Titled, cell

_OF_THE_CURVE = (
    *("notes", "equation", "coefficients", "r", "r_squared", "r_squared_unweighted", "r_uncentred"),
    *("residual_sum", "standard_error", "response_rsd_pct", "response_factor_rsd_pct"),
)


class PointReport(Struct, frozen=True, kw_only=True):
    """With an internal standard, amounts and responses are ratios to its own."""

    standard: int
    sample: str
    # The file's name, or the start of the run's id.
    source: str
    level: int | None
    rt_min: float | None
    amount: float | None = None
    response: float | None = None
    response_factor: float | None = None
    residual: float | None = None
    residual_pct: float | None = None
    found: float | None = None
    accuracy_pct: float | None = None
    deviation_pct: float | None = None
    share: float | None
    flags: tuple[str, ...]
    left_out: str


class CurveReport(Struct, frozen=True, kw_only=True):
    name: str
    amount_title: str
    response_title: str
    points: list[PointReport]
    # Why there is no curve, and what speaks against the one that there is.
    problem: str
    faults: list[str]
    notes: list[str] = []
    model: str = ""
    equation: str = ""
    coefficients: tuple[float, ...] = ()
    r: float | None = None
    r_squared: float | None = None
    r_squared_unweighted: float | None = None
    r_uncentred: float | None = None
    residual_sum: float | None = None
    standard_error: float | None = None
    response_rsd_pct: float | None = None
    response_factor_rsd_pct: float | None = None
    lod: float | None = None
    loq: float | None = None


def curve_reports(standards: Standards) -> list[CurveReport]:
    """Of every compound and group that has standards."""
    curves = {name: standards.calibrated(name) for name in standards.plan.calibrated}
    return [curve_report(name, each) for name, each in curves.items() if each.entries]


def curve_report(name: str, calibrated: Calibrated) -> CurveReport:
    settings, curve = calibrated.settings, calibrated.curve
    response, unit = settings.response or "area", calibrated.entries[0].point.signal_unit or "units"
    if internal := settings.internal_standard:
        titles = f"amount over {internal}'s", f"{response} over {internal}'s"
    else:
        titles = (
            f"amount ({settings.unit})" if settings.unit else "amount",
            f"{response} ({unit}{'·s' * (response == 'area')})",
        )
    fitted: dict[str, Any] = {}
    if curve:
        fitted = {key: getattr(curve, key) for key in _OF_THE_CURVE} | {"model": str(curve.model)}
        if sd := curve.blank_sd:
            fitted |= {key: times * sd for key, times in DETECTION_MULTIPLES.items()}
    return CurveReport(
        name=name,
        amount_title=titles[0],
        response_title=titles[1],
        points=[_point(entry, calibrated) for entry in calibrated.entries],
        problem=calibrated.problem,
        faults=calibrated.faults,
        **fitted,
    )


def _point(entry: Entry, calibrated: Calibrated) -> PointReport:
    values: dict[str, float | None] = {}
    if injection := entry.injection:
        amount, response = injection.amount, injection.response
        values = {"amount": amount, "response": response}
        values["response_factor"] = response / amount if amount else None
        if curve := calibrated.curve:
            values["found"] = curve.read(response).amount
            if (deviation := deviation_of(curve, injection)) is not None:
                values |= {"deviation_pct": deviation, "accuracy_pct": 100 + deviation}
            if (expected := curve.response(amount)) is not None:
                values["residual"] = response - expected
                values["residual_pct"] = 100 * (response / expected - 1) if expected else None
    return PointReport(
        standard=entry.number,
        sample=entry.standard.sample,
        source=re.split(r"[\\/]", entry.standard.file or "")[-1]
        or (entry.standard.run_id or "")[:8],
        level=entry.standard.level,
        rt_min=entry.point.rt_min,
        share=entry.point.share,
        flags=entry.point.flags,
        left_out=entry.left_out,
        **values,
    )


def points_table(report: CurveReport) -> Titled:
    rows = [
        [
            str(point.standard),
            point.source if point.sample in point.source else f"{point.source} {point.sample}",
            str(point.level or ""),
            cell(point.rt_min, ".3f"),
            *map(cell, (point.amount, point.response, point.response_factor, point.residual)),
            cell(point.found),
            cell(point.accuracy_pct, ".2f"),
            "; ".join(_point_remarks(point)),
        ]
        for point in report.points
    ]
    titles = [
        title[0].upper() + title[1:] for title in (report.amount_title, report.response_title)
    ]
    columns = ["#", "Standard", "Level", "Time (min)", *titles, "Factor", "Residual", "Found"]
    return Titled(report.name, [*columns, "Accuracy %", "Notes"], rows, (0, *range(2, 10)))


def _point_remarks(point: PointReport) -> Iterator[str]:
    if point.left_out:
        yield f"LEFT OUT: {point.left_out}"
    elif point.share:
        yield f"averaged, share {point.share:.3g}"
    if point.flags and point.amount is not None:
        yield ", ".join(point.flags)


def curve_lines(report: CurveReport) -> list[str]:
    if report.problem:
        return [f"NO CURVE: {report.problem}."]
    as_ratio = " as a ratio" * report.amount_title.startswith("amount over")
    shown = {
        "r": (report.r, ".6f"),
        "R²": (report.r_squared, ".6f"),
        "unweighted R²": (report.r_squared_unweighted, ".6f" * ("weight" in report.model)),
        "uncentred r": (report.r_uncentred, ".6f" * ("force" in report.model)),
        "standard error": (report.standard_error, ".7g"),
        "factors' RSD in %": (report.response_factor_rsd_pct, ".4g"),
        f"LOD{as_ratio}": (report.lod, ".3g"),
        f"LOQ{as_ratio}": (report.loq, ".3g"),
    }
    values = [
        f"{name} {value:{form}}"
        for name, (value, form) in shown.items()
        if form and value is not None
    ]
    return [
        f"Fit: {report.model}. {report.equation}",
        *[f"{', '.join(values)}."] * bool(values),
        *(f"Note: {note}." for note in report.notes if note not in report.faults),
        *(f"FAILS: {fault}." for fault in report.faults),
    ]
