"""Reading runs, and taking them away as files."""

import re
from collections.abc import Iterable, Iterator

from flask import Blueprint, Response
from msgspec import Struct, structs

from core_ext.errors import FreedError
from core_ext.formats.csv_output import peak_lines, trace_lines
from core_ext.live_run import LiveRun, ThinnedTrace
from core_ext.run import RunSummary
from core_ext.store.runs import StoredRun, list_runs
from firmware_app.acquisition.box import Box, NotNowError
from firmware_app.acquisition.run_view import live_run
from firmware_app.sync.backlog import Backlog
from net_link.web.json_io import ListQuery, query_as, reply
from net_link.web.operations import Need, Operation


class ListedRun(RunSummary, frozen=True, kw_only=True):
    synced: bool


class Traces(Struct):
    channels: list[ThinnedTrace]


class ChannelQuery(Struct):
    channel: str | None = None


def run_document(box: Box, run_id: str) -> Response:
    if live := box.view_unfinished(run_id, live_run):
        return reply(live)
    with box.store.reading() as db:
        return reply(StoredRun(db, run_id).document())


def run_routes(box: Box, backlog: Backlog) -> Blueprint:
    routes = Blueprint("runs", __name__)

    @routes.get("/runs")
    @Operation(Need.VIEWER, "The runs, newest first", list[ListedRun], query=ListQuery)
    def runs() -> Response:
        page = query_as(ListQuery)
        with box.store.reading() as db:
            summaries = list_runs(db, page.limit, page.offset)
        waiting = backlog.run_ids()
        return reply(
            [
                ListedRun(**structs.asdict(run), synced=bool(run.sha256) and run.id not in waiting)
                for run in summaries
            ]
        )

    @routes.get("/runs/<run_id>")
    @Operation(Need.VIEWER, "A run with its peaks", LiveRun)
    def run(run_id: str) -> Response:
        return run_document(box, run_id)

    @routes.get("/runs/<run_id>/traces")
    @Operation(Need.VIEWER, "A run's traces, thinned for display", Traces, query=ChannelQuery)
    def traces(run_id: str) -> Response:
        return reply(Traces(box.traces(run_id, query_as(ChannelQuery).channel)))

    @routes.get("/runs/<run_id>/peaks.csv")
    @Operation(Need.VIEWER, "A finished run's peak table", "text/csv")
    def peaks_file(run_id: str) -> Response:
        with box.store.reading() as db:
            stored = StoredRun(db, run_id)
            if (result := stored.result()) is None:
                raise NotNowError("that run has no result yet")
            return _download(stored, "peaks", list(peak_lines(stored.summary(), result)))

    @routes.get("/runs/<run_id>/trace.csv")
    @Operation(Need.VIEWER, "A finished run's whole trace", "text/csv", query=ChannelQuery)
    def trace_file(run_id: str) -> Response:
        def lines(name: str) -> Iterator[str]:
            with box.store.reading() as db:
                yield from trace_lines(*StoredRun(db, run_id).trace_parts(name))

        with box.store.reading() as db:
            stored = StoredRun(db, run_id)
            if stored.seal is None:
                raise NotNowError("that run has not finished")
            if stored.summary().trace_freed:
                raise FreedError("the box freed this trace once an archive had it")
            name = query_as(ChannelQuery).channel or stored.channel_names()[0]
            # An unknown name is refused now, before the answer has begun.
            layout, _ = stored.trace_parts(name)
            return _download(stored, layout.name, lines(name))

    return routes


def _download(run: StoredRun, what: str, lines: Iterable[str]) -> Response:
    stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{(run.summary().sample or '')[:60]} {run.id[:8]} {what}")
    disposition = f'attachment; filename="{stem.strip("-")}.csv"'
    return Response(lines, mimetype="text/csv", headers={"Content-Disposition": disposition})
