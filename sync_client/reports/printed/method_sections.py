"""The sections on the methods and calibrations that a report rests on."""

from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import structs

from core_ext.calibration import Calibration
from core_ext.method import Method
from core_ext.quantitation.standards import Standards
from sync_client.reports.calibration_report import (
    CurveReport,
    curve_lines,
    curve_reports,
    points_table,
)
from sync_client.reports.printed.document import (
    Block,
    Cell,
    Heading,
    Table,
    Text,
    facts,
    number,
    table,
)
from sync_client.reports.printed.pictures import curve_picture
from sync_client.reports.printed.reported_run import moment
from sync_client.reports.printed.run_sections import flag_table
from sync_client.reports.printed.scope import MethodUsed, Scope

# What the columns of `points_table` are rounded from.
_POINT_VALUES = (
    *("standard", None, "level", "rt_min", "amount", "response", "response_factor", "residual"),
    *("found", "accuracy_pct", None),
)


def _calibrated(scope: Scope) -> Iterator[tuple[MethodUsed, Calibration]]:
    return ((used, used.method.calibration) for used in scope.methods if used.method.calibration)


def calibration_details(scope: Scope) -> Iterator[Block]:
    for used in scope.methods:
        method, calibration = used.method, used.method.calibration
        if calibration is None:
            yield Text(f"Method {method.name} has no calibration.")
            continue
        yield facts(
            [
                ("Method", method.name),
                ("Revision", number(calibration.revision, "d")),
                ("Made", f"{moment(calibration.made_at)} by {calibration.actor}"),
                ("Reason", calibration.reason),
                ("Standards", number(len(calibration.standards), "d")),
                ("Made with", f"Peakbox {calibration.software_version}"),
                ("Calibration id", calibration.id),
                ("Made from", calibration.parent),
                ("Followed by", ", ".join(scope.successors(calibration.id))),
                ("Fits of method", used.revision),
            ],
            in_pairs=True,
        )


def fits(scope: Scope) -> Iterator[Block]:
    for used, calibration in _calibrated(scope):
        standards = Standards(used.method)
        if len(scope.methods) > 1:
            yield Heading(f"Calibration {calibration}", 2)
        if reports := curve_reports(standards):
            titles = ["Compound", "Fit", "Points", "R²", "Standard error", "Factors' RSD %"]
            yield table([*titles, "Verdict"], map(_fit_cells, reports))
        if lacking := [n for n in used.method.calibrated if not standards.calibrated(n).entries]:
            yield Text(f"With no standards: {', '.join(lacking)}.", "caution")


def _fit_cells(report: CurveReport) -> list[Cell | str]:
    fault = "NO CURVE" if report.problem else "FAILS" * bool(report.faults)
    return [
        *(report.name, report.model),
        number(sum(not point.left_out for point in report.points), "d"),
        *(number(report.r_squared, ".6f"), number(report.standard_error)),
        number(report.response_factor_rsd_pct, ".3f"),
        Cell(fault or "SOUND", tone="fail" if fault else "pass"),
    ]


def curves(scope: Scope) -> Iterator[Block]:
    flags = []
    for used, calibration in _calibrated(scope):
        standards = Standards(used.method)
        for report in curve_reports(standards):
            yield Heading(
                report.name + f", calibration {calibration}" * (len(scope.methods) > 1), 2
            )
            yield curve_picture(report, standards.calibrated(report.name).curve)
            for line in curve_lines(report):
                yield Text(line, "caution" if line.startswith(("FAILS", "NO CURVE")) else "plain")
            if report.coefficients:
                powers = enumerate(report.coefficients)
                pairs = ((f"Coefficient {i}", number(value, ".10g")) for i, value in powers)
                yield facts(pairs, in_pairs=True)
            yield _points(report)
            flags += [flag for point in report.points for flag in point.flags]
    yield from flag_table(flags)


def _points(report: CurveReport) -> Table:
    titled = points_table(report)
    rows = [
        [
            Cell(text, getattr(point, name) if name else None)
            for text, name in zip(row, _POINT_VALUES, strict=True)
        ]
        for row, point in zip(titled.rows, report.points, strict=True)
    ]
    return Table(titled.columns, rows, titled.numeric)


def standards(scope: Scope) -> Iterator[Block]:
    for _, calibration in _calibrated(scope):
        if len(scope.methods) > 1:
            yield Heading(f"Calibration {calibration}", 2)
        yield table(
            ["#", "Sample", "Run or file", "Data SHA-256"],
            (
                [number(place, "d"), each.sample, each.file or (each.run_id or "")[:8], each.sha256]
                for place, each in enumerate(calibration.standards, 1)
            ),
        )


def settings(scope: Scope) -> Iterator[Block]:
    usual = msgspec.to_builtins(Method())
    for used in {each.revision: each for each in scope.methods}.values():
        given = msgspec.to_builtins(structs.replace(used.method, calibration=None))
        yield facts([("Method", used.method.name), ("Revision", used.revision)])
        del given["name"]
        if used.method.spectra and (library := used.method.spectra.references):
            given["spectra"]["references"] = library.title
        if rows := list(_settings(given, usual, "")):
            yield table(["Setting", "Value"], rows)
        yield Text("Every setting that is not listed has its default.", "note")


def _settings(given: dict[str, Any], usual: Any, prefix: str) -> Iterator[list[str]]:
    for key, value in given.items():
        default = usual.get(key) if isinstance(usual, dict) else None
        if value == default or not _is_given(value):
            continue
        if isinstance(value, dict):
            yield from _settings(value, default, f"{prefix}{key}.")
        elif isinstance(value, list | tuple) and isinstance(value[0], dict):
            yield from ([f"{prefix}{key} {n}", _written(row)] for n, row in enumerate(value, 1))
        else:
            yield [prefix + key, _written(value)]


def _is_given(value: object) -> bool:
    return value not in (None, "", (), [], {})


def _written(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{k} = {_written(v)}" for k, v in value.items() if _is_given(v))
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
