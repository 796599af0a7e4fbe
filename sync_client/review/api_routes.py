"""The archive and the fleet as JSON."""

from collections.abc import Callable
from typing import Any, TypeVar

import msgspec
from flask import Blueprint, Response, abort
from msgspec import Struct
from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import InputError
from core_ext.live_run import Glimpse, LiveRun
from core_ext.method import Method
from core_ext.run import RunSummary
from core_ext.settings_file import Name, explain
from core_ext.store.parcels import MAX_PARCEL_CHARACTERS
from core_ext.store.result_search import ResultSearch, find_by_result
from core_ext.store.runs import StoredRun, summary_of
from net_link.web.guard import caller
from net_link.web.json_io import Limit, Offset, body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports.fleet_view import BoxView, box_views, view_of
from sync_client.review.pages import Reason
from sync_client.sync import fleet, notices
from sync_client.sync.dispatch import Order, queue_parcel
from sync_client.sync.reception import Reception

_Record = TypeVar("_Record")


class RunQuery(ResultSearch, frozen=True, kw_only=True):
    limit: Limit = 20
    offset: Offset = 0


class SendBody(Struct, forbid_unknown_fields=True, kw_only=True):
    # Either or both, each with the tables and settings of its file.
    method: dict[str, Any] | None = None
    calibration: dict[str, Any] | None = None
    reason: Reason
    instrument: Name | None = None
    replace: bool = False

    def contents(self) -> Method | Calibration:
        calibration = None
        if self.calibration is not None:
            calibration = _converted("calibration", self.calibration, Calibration)
        if self.method is not None:
            method = _converted("method", self.method, Method)
            return method.calibrated_with(calibration) if calibration else method
        if calibration is None:
            raise InputError("give a method, a calibration or both")
        return calibration


def _converted(field: str, table: dict[str, Any], record: type[_Record]) -> _Record:
    try:
        return msgspec.convert(table, record)
    except msgspec.ValidationError as error:
        raise InputError(f"{field}: {explain(error, record, table)}") from None


def api_routes(reception: Reception, wake: Callable[[str], None]) -> Blueprint:
    routes, archive = Blueprint("api", __name__), reception.archive

    def shown(db: Database, name: str, status: int = 200) -> Response:
        return reply(view_of(db, fleet.box_named(db, name)), status)

    @routes.get("/health")
    @Operation(Need.NOTHING, "Whether the desk answers", dict[str, str])
    def health() -> Response:
        return reply({"state": "ready"})

    @routes.get("/runs")
    @Operation(Need.VIEWER, "Find runs, newest first", list[RunSummary], query=RunQuery)
    def runs() -> Response:
        query = query_as(RunQuery)
        with archive.reading() as db:
            ids = find_by_result(db, fleet.resolved(db, query), query.limit, query.offset)
            return reply([summary_of(db, each) for each in ids])

    @routes.get("/runs/<run_id>")
    @Operation(Need.VIEWER, "A run with its peaks", LiveRun)
    def run(run_id: str) -> Response:
        with archive.reading() as db:
            return reply(StoredRun(db, run_id).document())

    @routes.get("/runs/<run_id>/glimpse")
    @Operation(Need.VIEWER, "Follow a run in progress; 409 until a glimpse has come", Glimpse)
    def glimpse(run_id: str) -> Response:
        with archive.reading() as db:
            if StoredRun(db, run_id).seal:
                abort(409, "that run has ended")
        seen, age_s = reception.following.watch(run_id) or abort(409, "nothing yet; ask again")
        (response := reply(seen)).headers["Age"] = str(round(age_s))
        return response

    @routes.get("/boxes")
    @Operation(Need.VIEWER, "The fleet", list[BoxView])
    def boxes() -> Response:
        with archive.reading() as db:
            return reply(box_views(db))

    @routes.post("/boxes/<name>/sync")
    @Operation(Need.OPERATOR, "Pull from a box now, not at its next turn", BoxView, 202)
    def sync_now(name: str) -> Response:
        with archive.reading() as db:
            if (box := fleet.box_named(db, name)).url is None:
                abort(409, "the desk does not pull from that box")
            wake(box.name)
            return shown(db, name, 202)

    @routes.post("/boxes/<name>/acknowledge")
    @Operation(Need.OPERATOR, "Clear a box's notices", BoxView)
    def acknowledge(name: str) -> Response:
        with archive.writing() as db:
            notices.acknowledge(db, fleet.box_named(db, name).store, caller().name)
            return shown(db, name)

    @routes.post("/boxes/<name>/methods")
    @Operation(
        Need.MANAGER, "Queue a method or a calibration for a box", BoxView, 202, body=SendBody
    )
    def send(name: str) -> Response:
        body = body_as(SendBody, MAX_PARCEL_CHARACTERS)
        order = Order(
            contents=body.contents(),
            instrument=body.instrument,
            replace=body.replace,
            actor=caller().name,
            reason=body.reason,
        )
        with archive.writing() as db:
            queue_parcel(db, box := fleet.box_named(db, name), order)
            response = shown(db, name, 202)
        wake(box.name)
        return response

    return routes
