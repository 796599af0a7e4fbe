"""The archive's calibrations: their pages, trials of other points and fits, and revisions."""

from itertools import takewhile

from flask import Blueprint, Response, render_template
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.calibration import SUFFIX, Calibration, calibration_file
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.quantitation.calibrating import Stamp
from core_ext.store.audit import wall_time
from core_ext.store.database import Store
from core_ext.store.methods import find_calibration, save_calibration
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports.calibration_cautions import overtaken_standards
from sync_client.review import shelf
from sync_client.review.curves import CurveTrial, CurveView, curve_view, tried
from sync_client.review.method_routes import save_following
from sync_client.review.pages import Id, Reason, attachment, page_number
from sync_client.review.proposals import OvertakenError

_TOML = "application/toml"
_A_PAGE = 50


class CurveQuery(Struct):
    method: Id | None = None


class CurveSaving(CurveTrial, frozen=True, kw_only=True):
    # The method's latest calibration when the work began, if that was another.
    latest: Id | None = None
    reason: Reason


class SavedCurves(Struct):
    method: str
    calibration: str


def calibration_routes(archive: Store) -> Blueprint:
    routes = Blueprint("calibrations", __name__)

    @routes.get("/calibrations")
    @Operation(Need.VIEWER, "The page of calibrations", HTML)
    def list_page() -> str:
        page = page_number()
        with archive.reading() as db:
            lines = shelf.calibration_lines(db, None, _A_PAGE + 1, (page - 1) * _A_PAGE)
        return render_template(
            "calibrations.html", lines=lines[:_A_PAGE], page=page, more=len(lines) > _A_PAGE
        )

    @routes.get("/calibrations/<calibration_id>")
    @Operation(Need.VIEWER, "A calibration's page", HTML, query=CurveQuery)
    def page(calibration_id: str) -> str:
        with archive.reading() as db:
            calibration = find_calibration(db, calibration_id)
            method_id = query_as(CurveQuery).method or _method_for(db, calibration)
            latest = shelf.calibration_lines(db, calibration.method, 1)
            return render_template(
                "calibration.html",
                calibration=calibration,
                method=shelf.method_revision(db, method_id),
                later=next((each for each in latest if each.id != calibration.id), None),
                cautions=list(overtaken_standards(db, calibration)),
            )

    @routes.get("/calibrations/<calibration_id>/calibration.toml")
    @Operation(Need.VIEWER, "A calibration as the file that goes beside its method's", _TOML)
    def file(calibration_id: str) -> Response:
        with archive.reading() as db:
            calibration = find_calibration(db, calibration_id)
        return attachment(calibration_file(calibration), _TOML, calibration.method + SUFFIX)

    @routes.get("/api/v1/calibrations/<calibration_id>")
    @Operation(Need.VIEWER, "A calibration's standards", Calibration)
    def shown(calibration_id: str) -> Response:
        with archive.reading() as db:
            return reply(find_calibration(db, calibration_id))

    @routes.post("/api/v1/calibrations/<calibration_id>/trials")
    @Operation(Need.VIEWER, "Fit a curve; nothing is stored", CurveView, body=CurveTrial)
    def try_out(calibration_id: str) -> Response:
        trial = body_as(CurveTrial, shelf.MAX_METHOD_BYTES)
        with archive.reading() as db:
            method = _tried(db, calibration_id, trial, "not saved yet")
        return reply(curve_view(method, trial.compound))

    @routes.post("/api/v1/calibrations/<calibration_id>/revisions")
    @Operation(Need.OPERATOR, "Save other points or fits", SavedCurves, 201, body=CurveSaving)
    def save(calibration_id: str) -> Response:
        saving = body_as(CurveSaving, shelf.MAX_METHOD_BYTES)
        with archive.writing() as db:
            method, method_id = _tried(db, calibration_id, saving, saving.reason), saving.method
            assert method.calibration
            _require_unrevised(db, find_calibration(db, calibration_id), saving.latest)
            save_calibration(db, method.calibration)
            bare = structs.replace(method, calibration=None)
            if bare != shelf.bare_method(db, method_id):
                method_id = save_following(db, bare, method_id, saving.reason)
        return reply(SavedCurves(method_id, method.calibration.id), 201)

    return routes


def _require_unrevised(db: Database, calibration: Calibration, seen: str | None) -> None:
    lines = shelf.calibration_lines(db, calibration.method, _A_PAGE)
    for each in takewhile(lambda line: line.id != (seen or calibration.id), lines):
        if each.parent == calibration.id:
            raise OvertakenError(
                f"{each.actor} saved revision {each.revision} of this calibration meanwhile"
                f" ({each.reason}). Nothing of yours was saved; load the page again to see theirs."
            )


def _tried(db: Database, calibration_id: str, trial: CurveTrial, reason: str) -> Method:
    method, calibration = shelf.bare_method(db, trial.method), find_calibration(db, calibration_id)
    return tried(method, calibration, trial, Stamp(wall_time(), caller().name, reason))


def _method_for(db: Database, calibration: Calibration) -> str:
    """The latest revision of its method that has any of its compounds."""
    for revision in shelf.revisions_named(db, calibration.method):
        if shelf.bare_method(db, revision.id).can_use(calibration):
            return revision.id
    raise InputError(f"the archive has no method {calibration.method} to draw its curves by")
