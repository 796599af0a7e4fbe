"""Each calibration curve as a picture, with its residuals beside it."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from core_ext.errors import InputError
from core_ext.quantitation.curve import Curve
from core_ext.quantitation.standards import Standards
from sync_client.reports.calibration_report import CurveReport, PointReport
from sync_client.reports.lettering import lettered, shortened
from sync_client.reports.plot import BASELINE, TRACE, encoded, new_figure, picture_kind, save

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CURVES = 40
_ALONG = 200


def save_curves(path: Path, standards: Standards, reports: Sequence[CurveReport]) -> None:
    kind = picture_kind(path)
    if not 0 < len(reports) <= MAX_CURVES:
        raise InputError(f"{path}: a plot holds 1 to {MAX_CURVES} curves; choose with --compound")
    figure = new_figure(12, 0.2 + 3.8 * len(reports))
    rows = figure.subplots(len(reports), 2, squeeze=False, width_ratios=(3, 2))
    for (left, right), report in zip(rows, reports, strict=True):
        draw_calibration(left, right, report, standards.calibrated(report.name).curve)
    save(path, encoded(figure, kind))


def draw_calibration(left: "Axes", right: "Axes", report: CurveReport, curve: Curve | None) -> None:
    _draw_curve(left, report, curve)
    _draw_residuals(right, report)
    right.set_xlim(left.get_xlim())
    for axes in (left, right):
        axes.set_xlabel(shortened(lettered(report.amount_title), 40), parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)


def _draw_curve(axes: "Axes", report: CurveReport, curve: Curve | None) -> None:
    fit = f"no curve: {report.problem}"[:80]
    if curve:
        fit = report.model + ("" if report.r_squared is None else f", R² {report.r_squared:.6f}")
        fit += ", FAILS" * bool(report.faults)
        _draw_line(axes, curve)
    axes.set_title(lettered(f"{report.name[:40]}: {fit}"), loc="left", parse_math=False)
    _mark(axes, report.points, [point.response for point in report.points])
    axes.set_ylabel(shortened(lettered(report.response_title), 36), parse_math=False)
    axes.update_datalim([(0, 0)])
    axes.autoscale_view()
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", fontsize=8)


def _draw_line(axes: "Axes", curve: Curve) -> None:
    low, high = curve.range
    amounts = np.linspace(low if curve.model.origin == "ignore" else 0, high, _ALONG).tolist()
    responses = [curve.response(amount) for amount in amounts]
    axes.plot(amounts, np.array(responses, float), color=TRACE, linewidth=1)
    bands = [(y, *ends) for y in responses if y is not None and (ends := curve.interval(y))]
    if bands:
        label = "95% interval of an amount"
        axes.fill_betweenx(*np.transpose(bands), color=TRACE, alpha=0.15, linewidth=0, label=label)


def _draw_residuals(axes: "Axes", report: CurveReport) -> None:
    axes.set_title("Residuals", loc="left")
    axes.axhline(0, color=TRACE, linewidth=1)
    _mark(axes, report.points, [point.residual_pct for point in report.points])
    axes.set_ylabel("% of the curve's response")
    reach = max(1.15 * np.abs(axes.get_ylim()).max(), 0.1)
    axes.set_ylim(-reach, reach)


def _mark(axes: "Axes", points: Sequence[PointReport], heights: Sequence[float | None]) -> None:
    for is_out, marker, color in ((False, "o", TRACE), (True, "x", BASELINE)):
        places = [
            (point.amount, height)
            for point, height in zip(points, heights, strict=True)
            if height is not None and bool(point.left_out) == is_out
        ]
        if places:
            label = "left out" if is_out else None
            axes.plot(*np.array(places).T, marker, color=color, markersize=6, label=label)
