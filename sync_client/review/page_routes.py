"""The pages that watch over the lab: the fleet, trends and the audit trail."""

from typing import Annotated, get_args

from flask import Blueprint, Response, redirect, render_template, url_for
from msgspec import Meta
from werkzeug.wrappers import Response as AnyResponse

from core_ext.sample import SampleType
from core_ext.store.audit import Kind
from core_ext.store.catalogue import origin_of
from core_ext.store.database import Store
from core_ext.store.runs import find_run, summary_of
from core_ext.store.trail import TrailSearch, read_trail
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports import fleet_view
from sync_client.review.pages import page_number
from sync_client.review.trends import Trend, TrendQuery, trend_of
from sync_client.sync import fleet, notices

_LINES_A_PAGE = 100


class AuditQuery(TrailSearch, frozen=True, kw_only=True):
    # A run's id, or the start of it.
    run: Annotated[str, Meta(max_length=36)] | None = None
    brief: bool = True


def page_routes(archive: Store) -> Blueprint:
    routes = Blueprint("pages", __name__)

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

    @routes.get("/trends")
    @Operation(Need.VIEWER, "The page of control charts", HTML, query=TrendQuery)
    def trends_page() -> str:
        query = query_as(TrendQuery)
        with archive.reading() as db:
            return render_template(
                "trends.html",
                search=query,
                trend=trend_of(db, query),
                boxes=fleet.all_boxes(db),
                types=get_args(SampleType),
            )

    @routes.get("/api/v1/trends")
    @Operation(Need.VIEWER, "A control chart for each instrument", Trend, query=TrendQuery)
    def trends() -> Response:
        with archive.reading() as db:
            return reply(trend_of(db, query_as(TrendQuery)))

    @routes.get("/audit")
    @Operation(Need.MANAGER, "The audit trail's page", HTML, query=AuditQuery)
    def audit() -> str:
        page, query = page_number(), query_as(AuditQuery)
        with archive.reading() as db:
            run_id, first = query.run and find_run(db, query.run), (page - 1) * _LINES_A_PAGE
            lines = read_trail(db, _LINES_A_PAGE + 1, first, run_id, query)
            subjects = {line.subject for line in lines if origin_of(db, line.subject)}
            return render_template(
                "audit.html",
                search=query,
                lines=lines[:_LINES_A_PAGE],
                page=page,
                more=len(lines) > _LINES_A_PAGE,
                kinds=sorted(Kind),
                places=fleet.store_names(db),
                samples={each: summary_of(db, each).sample for each in subjects},
            )

    return routes
