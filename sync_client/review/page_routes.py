"""The pages: the list of runs, each run's plot and peaks, and the fleet."""

from flask import Blueprint, Response, abort, redirect, render_template, request, url_for
from werkzeug.wrappers import Response as AnyResponse

from core_ext.store.catalogue import MAX_SEARCH, Search
from core_ext.store.runs import StoredRun, list_runs
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.operations import Need, Operation
from sync_client.reports import analysis_tables, fleet_view, peak_table
from sync_client.reports.archived_results import cautions_of
from sync_client.reports.archived_run import (
    NO_RESULT,
    NO_TRACE,
    glimpse_panels,
    history_lines,
    panels_of,
)
from sync_client.reports.plot import render
from sync_client.sync import fleet, notices
from sync_client.sync.reception import Reception

RUNS_A_PAGE = 50
_PNG = "image/png"


def page_routes(reception: Reception) -> Blueprint:
    routes, archive = Blueprint("pages", __name__), reception.archive

    @routes.get("/")
    @Operation(Need.VIEWER, "The page of runs", HTML)
    def runs() -> str:
        page = min(max(request.args.get("page", 1, type=int), 1), 10**9)
        search = Search(text=request.args.get("text", "")[:MAX_SEARCH])
        with archive.reading() as db:
            found = list_runs(db, RUNS_A_PAGE + 1, (page - 1) * RUNS_A_PAGE, search)
            warned = [
                box.name
                for box in fleet.all_boxes(db)
                if box.trouble or notices.open_notices(db, box.store or "")
            ]
        return render_template(
            "runs.html",
            runs=found[:RUNS_A_PAGE],
            page=page,
            more=len(found) > RUNS_A_PAGE,
            text=search.text,
            warned=warned,
        )

    @routes.get("/runs/<run_id>")
    @Operation(Need.VIEWER, "A run's page", HTML)
    def run(run_id: str) -> str:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            summary, result, history = stored.summary(), stored.result(), history_lines(stored)
            cautions = cautions_of(db, stored, result)
        glimpse, age_s = (stored.seal is None and reception.following.watch(run_id)) or (None, 0)
        return render_template(
            "run.html",
            run=summary,
            result=result,
            glimpse=glimpse,
            age_s=age_s,
            live=[channel for _, channel in glimpse_panels(glimpse)] if glimpse else [],
            history=history,
            cautions=cautions,
            table=peak_table,
            analysed=analysis_tables,
            no_result=NO_RESULT,
            no_trace=NO_TRACE,
        )

    @routes.get("/runs/<run_id>/plot.png")
    @Operation(Need.VIEWER, "A run's chromatograms, final or so far", _PNG)
    def plot(run_id: str) -> Response:
        with archive.reading() as db:
            stored = StoredRun(db, run_id)
            title = stored.summary().sample or ""
            seen = None if (result := stored.result()) else reception.following.watch(run_id)
            panels = glimpse_panels(seen[0]) if seen else panels_of(stored)
        return Response(
            render(
                title, panels or abort(409, NO_RESULT), "png", result.analysis if result else None
            ),
            mimetype=_PNG,
        )

    @routes.get("/boxes")
    @Operation(Need.VIEWER, "The fleet's page", HTML)
    def boxes() -> str:
        with archive.reading() as db:
            views = fleet_view.box_views(db)
        return render_template("boxes.html", boxes=views, columns=fleet_view.COLUMNS)

    @routes.post("/boxes/<name>/acknowledge")
    @Operation(Need.OPERATOR, "Clear a box's notices, and go back to the fleet", status=303)
    def acknowledge(name: str) -> AnyResponse:
        with archive.writing() as db:
            notices.acknowledge(db, fleet.box_named(db, name).store, caller().name)
        return redirect(url_for(".boxes"), 303)

    return routes
