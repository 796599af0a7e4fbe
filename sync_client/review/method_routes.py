"""The archive's methods: their pages, their revisions, and their files in and out."""

from functools import cache
from typing import Any

import msgspec
from flask import Blueprint, Response, render_template
from msgspec import Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError
from core_ext.figures import FINDING_FIGURES, NOISE_FIGURES
from core_ext.method import METHOD_FORMAT, Method
from core_ext.settings_file import LIMIT_MB, table_in
from core_ext.store.database import Store
from core_ext.store.libraries import with_library
from core_ext.store.methods import save_method, stored_calibration
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, reply, request_body
from net_link.web.operations import Need, Operation
from sync_client.method_advice import warnings_on
from sync_client.method_writing import as_toml
from sync_client.reports.fleet_view import box_views
from sync_client.review import shelf
from sync_client.review.pages import Id, Reason, attachment
from sync_client.review.proposals import OvertakenError
from sync_client.review.revision_changes import differing
from sync_client.review.shelf import CalibrationLine, MethodRevision

_TOML = "application/toml"
_MOST_CALIBRATIONS = 30


class MethodView(Struct, frozen=True):
    # None of one that is only being checked.
    revision: MethodRevision | None
    settings: dict[str, Any]
    # As a method file.
    text: str
    warnings: list[str]
    # Those that were made with a method of its name, newest first.
    calibrations: list[CalibrationLine]
    # What a sample can give an amount or a value for.
    analytes: list[str]
    sample_values: list[str]


class MethodTrial(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    settings: dict[str, Any]


class MethodSaving(MethodTrial, frozen=True, kw_only=True):
    # The latest revision of that name when the work began, or null for a new name.
    parent: Id | None = None
    reason: Reason


def method_routes(archive: Store) -> Blueprint:
    routes = Blueprint("methods", __name__)

    @routes.get("/methods")
    @Operation(Need.VIEWER, "The page of methods", HTML)
    def list_page() -> str:
        with archive.reading() as db:
            return render_template("methods.html", methods=shelf.latest_methods(db))

    @routes.get("/methods/<revision_id>")
    @Operation(Need.VIEWER, "A method's page; `new` begins one", HTML)
    def page(revision_id: str) -> str:
        if revision_id == "new":
            return render_template("method.html", revision=None, history=[])
        with archive.reading() as db:
            revision = shelf.method_revision(db, revision_id)
            history = shelf.revisions_named(db, revision.name)
            tables = [
                shelf.method_table(shelf.bare_method(db, each.id))
                for each in history
                if 0 <= revision.number - each.number <= 1
            ]
            return render_template(
                "method.html",
                revision=revision,
                history=history,
                changes=differing(tables[1], tables[0]) if len(tables) > 1 else None,
                boxes=[box for box in box_views(db) if box.store],
            )

    @routes.get("/methods/<revision_id>/method.toml")
    @Operation(Need.VIEWER, "A method as a file", _TOML)
    def file(revision_id: str) -> Response:
        with archive.reading() as db:
            method = shelf.bare_method(db, revision_id)
        return attachment(
            as_toml(shelf.method_table(method)).encode(), _TOML, f"{method.name}.toml"
        )

    @routes.get("/api/v1/methods")
    @Operation(Need.VIEWER, "The latest revision of each method", list[MethodRevision])
    def listed() -> Response:
        with archive.reading() as db:
            return reply(shelf.latest_methods(db))

    @routes.get("/api/v1/method-schema")
    @Operation(Need.VIEWER, "A JSON Schema of a method's settings", dict[str, Any])
    def schema() -> Response:
        return reply(_schema())

    @routes.get("/api/v1/methods/<revision_id>")
    @Operation(Need.VIEWER, "A revision of a method", MethodView)
    def shown(revision_id: str) -> Response:
        with archive.reading() as db:
            return reply(_view(db, shelf.bare_method(db, revision_id), revision_id))

    @routes.post("/api/v1/methods/trials")
    @Operation(Need.OPERATOR, "Check settings; nothing is stored", MethodView, body=MethodTrial)
    def check() -> Response:
        method = shelf.method_from(body_as(MethodTrial, shelf.MAX_METHOD_BYTES).settings)
        with archive.reading() as db:
            return reply(_view(db, with_library(db, method), None))

    @routes.post("/api/v1/methods/read")
    @Operation(Need.OPERATOR, "Check a method file; nothing is stored", MethodView, body=_TOML)
    def read() -> Response:
        data = request_body(LIMIT_MB * 1_000_000)
        method = shelf.method_from(table_in(data, "the method", METHOD_FORMAT))
        with archive.reading() as db:
            return reply(_view(db, with_library(db, method), None))

    @routes.post("/api/v1/methods")
    @Operation(
        Need.OPERATOR, "Save a revision; 409 if overtaken", MethodView, 201, body=MethodSaving
    )
    def save() -> Response:
        saving = body_as(MethodSaving, shelf.MAX_METHOD_BYTES)
        method = shelf.method_from(saving.settings)
        with archive.writing() as db:
            method = with_library(db, method)
            revision_id = save_following(db, method, saving.parent, saving.reason)
            return reply(_view(db, method, revision_id), 201)

    return routes


def save_following(db: Database, method: Method, parent: str | None, reason: str) -> str:
    for latest in shelf.revisions_named(db, method.name, 1):
        if parent is None or shelf.method_revision(db, parent).name != method.name:
            raise InputError(f"name: there is a method {method.name} already; choose another name")
        if latest.id != parent:
            raise OvertakenError(
                f"{latest.actor} saved revision {latest.number} of {method.name} meanwhile"
                f" ({latest.reason}). Nothing of yours was saved; look at theirs first."
            )
    return save_method(db, method, caller().name, reason)


def _view(db: Database, method: Method, revision_id: str | None) -> MethodView:
    calibrations = shelf.suited_lines(db, method, _MOST_CALIBRATIONS)
    table = shelf.method_table(method)
    latest = stored_calibration(db, calibrations[0].id) if calibrations else None
    warnings = warnings_on(structs.replace(method, calibration=latest))
    return MethodView(
        shelf.method_revision(db, revision_id) if revision_id else None,
        table,
        as_toml(table),
        [each.replace("peakdesk calibrate", "processing its standards") for each in warnings],
        calibrations,
        list(method.analytes),
        sorted(method.sample_values),
    )


@cache
def _schema() -> dict[str, Any]:
    return msgspec.json.schema(Method) | {"x-figures": [*FINDING_FIGURES, *NOISE_FIGURES]}
