"""A batch's pages: its results, its peaks side by side, its overlay, and processing it."""

from typing import Any, Literal
from urllib.parse import urlencode

from flask import Blueprint, Response, redirect, render_template
from msgspec import Struct, structs
from sqlite_utils import Database
from werkzeug.wrappers import Response as AnyResponse

from core_ext.errors import InputError
from core_ext.quantitation.calibrating import Stamp
from core_ext.settings_file import Name
from core_ext.store.audit import wall_time
from core_ext.store.database import Store
from core_ext.store.result_search import ResultSearch, find_by_result
from core_ext.store.runs import summary_of
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.review import batch_tables, peak_gallery, shelf
from sync_client.review.batch_form import form_of
from sync_client.review.batch_processing import BatchOrder, BatchOutcome, process_batch
from sync_client.review.batches import (
    ID_START,
    MAX_RUNS,
    Batch,
    BatchQuery,
    batch_ids,
    batch_of,
    titles_of,
)
from sync_client.review.overlays import MAX_OVERLAID, Overlaid, OverlayOrder, overlaid
from sync_client.review.pages import Id
from sync_client.review.traces import Traces
from sync_client.sync import fleet


class BatchPageQuery(BatchQuery, frozen=True, kw_only=True):
    view: Literal["samples", "compounds", "peaks", "overlay", "process"] = "samples"
    compound: Name | None = None
    figure: Name = "amount"
    # Whether all runs are replicates of each other, and whether all peaks have one signal scale.
    as_one: bool = False
    shared: bool = False
    # What the form for processing is to begin with.
    method: Id | None = None
    calibration: Id | None = None


class BatchLine(Struct):
    id: str
    title: str


def batch_routes(archive: Store, traces: Traces) -> Blueprint:
    routes = Blueprint("batches", __name__)

    @routes.get("/batch")
    @Operation(Need.VIEWER, "A batch's page", HTML, query=BatchPageQuery)
    def page() -> str:
        query = query_as(BatchPageQuery)
        with archive.reading() as db:
            batch = batch_of(db, query)
            known = batch.analytes
            compound = query.compound if query.compound in known else next(iter(known), None)
            query = structs.replace(query, compound=compound)
            shown = _contents(db, traces, batch, query)
        return render_template(
            f"batch_{query.view}.html",
            batch=batch,
            query=query,
            link=urlencode(query.query, safe=","),
            **shown,
        )

    @routes.get("/batch/found")
    @Operation(Need.VIEWER, "To the batch of all runs that fit", status=303, query=ResultSearch)
    def found() -> AnyResponse:
        with archive.reading() as db:
            ids = find_by_result(db, fleet.resolved(db, query_as(ResultSearch)), MAX_RUNS + 1)
        if not 0 < len(ids) <= MAX_RUNS:
            raise InputError(f"a batch holds 1 to {MAX_RUNS} runs; change the search")
        return redirect(f"/batch?runs={','.join(each[:ID_START] for each in ids)}", 303)

    @routes.get("/api/v1/batch")
    @Operation(Need.VIEWER, "A batch's runs, as injected", list[BatchLine], query=BatchQuery)
    def listed() -> Response:
        with archive.reading() as db:
            runs = [summary_of(db, each) for each in batch_ids(db, query_as(BatchQuery))]
            return reply(list(map(BatchLine, (run.id for run in runs), titles_of(db, runs))))

    @routes.post("/api/v1/batch/overlays")
    @Operation(
        Need.VIEWER, "Runs' signals, aligned or subtracted", list[Overlaid], body=OverlayOrder
    )
    def overlay() -> Response:
        with archive.reading() as db:
            return reply(overlaid(db, traces, body_as(OverlayOrder)))

    @routes.post("/api/v1/batch/results")
    @Operation(Need.OPERATOR, "Calibrate and process runs", BatchOutcome, 201, body=BatchOrder)
    def process() -> Response:
        order = body_as(BatchOrder, shelf.MAX_METHOD_BYTES)
        with archive.writing() as db:
            outcome = process_batch(db, order, Stamp(wall_time(), caller().name, order.reason))
        return reply(outcome, 201)

    return routes


def _contents(db: Database, traces: Traces, batch: Batch, query: BatchPageQuery) -> dict[str, Any]:
    compound = query.compound
    if query.view == "overlay":
        return {"most": MAX_OVERLAID}
    if query.view == "process":
        return {"form": form_of(db, batch, query.method, query.calibration)}
    if query.view == "peaks":
        gallery = compound and peak_gallery.gallery_of(
            db, traces, batch, compound, shared=query.shared
        )
        return {"gallery": gallery, "size": (peak_gallery.WIDTH, peak_gallery.HEIGHT)}
    of_one = compound if query.view == "compounds" else None
    tables, why_not = batch_tables.statistics(db, batch, of_one, as_one=query.as_one)
    return {
        "tables": batch_tables.by_compound(batch, of_one)
        if of_one
        else [batch_tables.by_sample(batch, query.figure)],
        "figures": batch_tables.figures_of(batch),
        "flags": batch_tables.flag_lines(batch),
        "statistics": tables,
        "why_no_statistics": why_not,
    }
