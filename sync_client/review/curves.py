"""One compound's curve as its page shows it, with other fits beside it, and changes to both."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct, structs

from core_ext.calibration import MAX_STANDARDS, Calibration
from core_ext.curve_model import CurveModel, Fit, Origin, Weight
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.plan import require
from core_ext.quantitation.calibrating import Stamp, next_calibration, with_exclusion
from core_ext.quantitation.standards import Calibrated, Standards, deviation_of
from core_ext.settings_file import Name
from sync_client.reports.analysis_tables import Titled
from sync_client.reports.calibration_report import (
    CurveReport,
    curve_lines,
    curve_report,
    points_table,
)
from sync_client.review.pages import Id, for_json

_ALONG = 120


class FitChoice(Struct, frozen=True, forbid_unknown_fields=True):
    fit: Fit = "linear"
    weight: Weight = "none"
    origin: Origin = "ignore"


_USUAL_FITS = (
    *(FitChoice("linear", weight) for weight in ("none", "1/x", "1/x^2")),
    FitChoice("linear", origin="force"),
    *(FitChoice("quadratic", weight) for weight in ("none", "1/x", "1/x^2")),
    FitChoice("average_response"),
    FitChoice("power"),
)


class PointChoice(Struct, frozen=True, forbid_unknown_fields=True):
    standard: int
    compound: Name
    is_excluded: bool


class CurveTrial(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    # The id of the revision whose settings draw the curves.
    method: Id
    # The one to show. If left out, the first.
    compound: Name | None = None
    points: Annotated[list[PointChoice], Meta(max_length=10 * MAX_STANDARDS)] = []
    # By compound.
    fits: dict[str, FitChoice] = {}


class RivalFit(Struct, frozen=True, kw_only=True):
    choice: FitChoice
    problem: str = ""
    r_squared: float | None = None
    # Of the standards' amounts as read back, in size.
    mean_deviation_pct: float | None = None
    worst_deviation_pct: float | None = None
    faults: list[str] = []


class CurveView(Struct, frozen=True, kw_only=True):
    # Every compound with standards, and whether its curve is sound.
    compounds: dict[str, bool]
    report: CurveReport
    choice: FitChoice
    # For each of the report's points.
    run_ids: list[str | None]
    excluded: list[bool]
    table: Titled
    lines: list[str]
    # Along the curve: an amount, its response, and the 95% interval of an amount read there.
    along: list[tuple[float, float, float | None, float | None]]
    rivals: list[RivalFit]


def tried(method: Method, calibration: Calibration, trial: CurveTrial, stamp: Stamp) -> Method:
    """The method with these fits, and a next revision of the calibration if a point changes."""
    standards = list(calibration.standards)
    for each in trial.points:
        reason = stamp.reason * each.is_excluded
        standards = with_exclusion(standards, each.standard, each.compound, reason)
    if tuple(standards) != calibration.standards:
        calibration = next_calibration(calibration.method, calibration, standards, stamp)
    for name, choice in trial.fits.items():
        method = _with_fit(method, name, choice)
    return method.calibrated_with(calibration)


def _with_fit(method: Method, name: str, choice: FitChoice) -> Method:
    require("fits", "compound with a curve", name, method.calibrated)
    if choice == _choice_of(method.analytes[name].under(method.quantitation).model):
        return method
    fields = structs.asdict(choice)
    tables = {
        table: tuple(
            structs.replace(each, **fields) if each.name == name else each
            for each in getattr(method, table)
        )
        for table in ("compounds", "groups")
    }
    (changed := structs.replace(method, **tables)).check_plan()
    return changed


def _choice_of(model: CurveModel) -> FitChoice:
    return FitChoice(model.fit, model.weight, model.origin)


def curve_view(method: Method, compound: str | None) -> CurveView:
    standards = Standards(method)
    curves = {name: c for name in method.calibrated if (c := standards.calibrated(name)).entries}
    name = compound if compound and compound in curves else next(iter(curves))
    report, own = curve_report(name, curves[name]), _choice_of(curves[name].settings.model)
    return CurveView(
        compounds={each: not (c.problem or c.faults) for each, c in curves.items()},
        report=report,
        choice=own,
        run_ids=[entry.standard.run_id for entry in curves[name].entries],
        excluded=[bool(entry.point.excluded) for entry in curves[name].entries],
        table=for_json(points_table(report)),
        lines=curve_lines(report),
        along=_along(curves[name]),
        rivals=[_rival(method, name, each) for each in dict.fromkeys([*_USUAL_FITS, own])],
    )


def _along(calibrated: Calibrated) -> list[tuple[float, float, float | None, float | None]]:
    if (curve := calibrated.curve) is None:
        return []
    low, high = curve.range
    # Squared, as levels crowd at the low end.
    low, places = low * (curve.model.origin == "ignore"), np.linspace(0, 1, _ALONG) ** 2
    return [
        (amount, response, ends[0], ends[1])
        for amount in (low + (high - low) * places).tolist()
        if (response := curve.response(amount)) is not None
        for ends in [curve.interval(response) or (None, None)]
    ]


def _rival(method: Method, name: str, choice: FitChoice) -> RivalFit:
    try:
        calibrated = Standards(_with_fit(method, name, choice)).calibrated(name)
    except InputError as error:
        return RivalFit(choice=choice, problem=str(error))
    if (curve := calibrated.curve) is None:
        return RivalFit(choice=choice, problem=calibrated.problem)
    injections = (entry.injection for entry in calibrated.used)
    deviations = [deviation_of(curve, each) for each in injections if each and each.amount]
    sizes = [abs(each) for each in deviations if each is not None]
    is_whole = bool(sizes) and len(sizes) == len(deviations)
    return RivalFit(
        choice=choice,
        r_squared=curve.r_squared,
        mean_deviation_pct=sum(sizes) / len(sizes) if is_whole else None,
        worst_deviation_pct=max(sizes) if is_whole else None,
        faults=calibrated.faults,
    )
