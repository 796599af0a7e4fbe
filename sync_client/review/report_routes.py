"""Reports as files, and the page on which one is chosen."""

import io
import re
from contextlib import suppress
from typing import Annotated

import msgspec
from flask import Blueprint, Response, abort, render_template, request, send_file
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.settings_file import explain
from core_ext.store.database import Store
from core_ext.store.methods import calibration_ids, find_calibration, stored_calibration
from core_ext.store.runs import find_run, list_runs, summary_of
from core_ext.store.sequence_view import stored_summary
from core_ext.store.sequences import find_sequence, sequence_ids
from core_ext.store.signatures import revisions_of
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.operations import Need, Operation
from sync_client.reports.printed import scope
from sync_client.reports.printed.kinds import KINDS, document_of
from sync_client.reports.printed.reported_run import NoResultError
from sync_client.reports.printed.stored_layouts import DEFAULT, kept_layouts, stored_design
from sync_client.reports.printed.writers import MEDIA_TYPES, written
from sync_client.review.layout_routes import layout_routes

_OFFERED = 30
_FORMATS = {"pdf": "PDF", "html": "HTML", "xlsx": "Excel", "txt": "Text"}


class ReportQuery(Struct, frozen=True):
    # Ids or their starts, with commas between them.
    runs: str = ""
    sequence: str = ""
    calibration: str = ""
    # The revision whose fits a calibration is to be drawn with.
    method: str = ""
    revision: Annotated[int, Meta(ge=1)] | None = None
    layout: str = ""
    replicates: bool = False

    @property
    def run_ids(self) -> list[str]:
        ids = [each.strip() for each in self.runs.split(",") if each.strip()]
        scope.check_count(len(ids), self.revision)
        return ids

    @property
    def choices(self) -> int:
        return sum(map(bool, (self.run_ids, self.sequence, self.calibration)))


def _query() -> ReportQuery:
    """A form gives `runs` once for each run, and gives empty fields too."""
    given = request.args.to_dict() | {"runs": ",".join(request.args.getlist("runs"))}
    try:
        query = msgspec.convert({k: v for k, v in given.items() if v}, ReportQuery, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, ReportQuery)) from None
    if query.choices > 1:
        raise InputError("give only one of runs, sequence and calibration")
    return query


def _scope(db: Database, query: ReportQuery) -> scope.Scope:
    if query.sequence:
        return scope.of_sequence(db, query.sequence)
    if query.calibration:
        return scope.of_calibration(db, query.calibration, query.method)
    if not query.run_ids:
        raise InputError("give runs, a sequence or a calibration to report on")
    try:
        return scope.of_runs(db, query.run_ids, query.revision)
    except NoResultError as error:
        abort(409, str(error))


def report_routes(archive: Store) -> Blueprint:
    routes = Blueprint("reports", __name__)
    routes.register_blueprint(layout_routes(archive))

    @routes.get("/reports/<kind>.<ending>")
    @Operation(Need.VIEWER, "A report, as pdf, html, xlsx or txt", "*/*", query=ReportQuery)
    def report(kind: str, ending: str) -> Response:
        if kind not in KINDS or ending not in MEDIA_TYPES:
            abort(404, f"a report is one of {', '.join(KINDS)}, as {', '.join(MEDIA_TYPES)}")
        query = _query()
        with archive.reading() as db:
            design, chosen = stored_design(db, query.layout), _scope(db, query)
            chosen.replicates = query.replicates
            document = document_of(kind, chosen, design, caller().name)
        name = re.sub(r"[^\w.]+", "-", document.title)[:80].strip("-.")
        response = send_file(
            io.BytesIO(written(document, ending).data),
            MEDIA_TYPES[ending],
            as_attachment=ending == "xlsx",
            download_name=f"{name}.{ending}",
            conditional=False,
        )
        response.headers["Cache-Control"] = "no-store"
        return response

    @routes.get("/reports")
    @Operation(Need.VIEWER, "The page on which a report is chosen", HTML, query=ReportQuery)
    def page() -> str:
        query = _query()
        with archive.reading() as db:
            shown = _chosen(db, query) if query.choices else _recent(db)
            layouts = [each.name for each in kept_layouts(db) if each.name != DEFAULT]
        return render_template(
            "reports.html",
            query=query,
            kinds={n: k for n, k in KINDS.items() if not (query.calibration and k.needs_runs)},
            formats=_FORMATS,
            layouts=layouts,
            **shown,
        )

    return routes


def _chosen(db: Database, query: ReportQuery) -> dict[str, object]:
    if query.sequence:
        return {"sequence": stored_summary(db, find_sequence(db, query.sequence))}
    if query.calibration:
        return {"calibration": find_calibration(db, query.calibration)}
    ids = list(dict.fromkeys(find_run(db, start) for start in query.run_ids))
    return {
        "runs": [summary_of(db, run_id) for run_id in ids[:_OFFERED]],
        "run_count": len(ids),
        "revisions": revisions_of(db, ids[0]) if len(ids) == 1 else [],
    }


def _recent(db: Database) -> dict[str, object]:
    calibrations = []
    for calibration_id in calibration_ids(db)[:_OFFERED]:
        with suppress(StoreError):
            calibrations.append(stored_calibration(db, calibration_id))
    return {
        "recent_runs": list_runs(db, _OFFERED),
        "sequences": [stored_summary(db, each) for each in sequence_ids(db, _OFFERED)],
        "calibrations": calibrations,
    }
