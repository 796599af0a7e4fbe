"""Reading runs, and taking them away as files."""

import re
from collections.abc import Iterable, Iterator
from typing import Annotated

from flask import Blueprint, Response
from msgspec import Meta, Struct, structs

from core_ext.formats.csv_output import peak_lines, trace_lines
from core_ext.store.runs import StoredRun, list_runs
from core_ext.trace import channel_number
from firmware_app.acquisition.box import Box, NotNowError
from firmware_app.acquisition.run_view import live_run
from firmware_app.web.backlog import Backlog
from firmware_app.web.json_io import query_as, reply


class ListQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=1000)] = 20
    offset: Annotated[int, Meta(ge=0, le=10**9)] = 0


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
    def runs() -> Response:
        page = query_as(ListQuery)
        with box.store.reading() as db:
            summaries = list_runs(db, page.limit, page.offset)
        waiting = backlog.run_ids()
        return reply(
            [
                structs.asdict(run) | {"synced": run.sha256 is not None and run.id not in waiting}
                for run in summaries
            ]
        )

    @routes.get("/runs/<run_id>")
    def run(run_id: str) -> Response:
        return run_document(box, run_id)

    @routes.get("/runs/<run_id>/traces")
    def traces(run_id: str) -> Response:
        return reply({"channels": box.traces(run_id, query_as(ChannelQuery).channel)})

    @routes.get("/runs/<run_id>/peaks.csv")
    def peaks_file(run_id: str) -> Response:
        with box.store.reading() as db:
            stored = StoredRun(db, run_id)
            if (result := stored.result()) is None:
                raise NotNowError("that run has no result yet")
            return _download(stored, "peaks", list(peak_lines(stored.summary(), result)))

    @routes.get("/runs/<run_id>/trace.csv")
    def trace_file(run_id: str) -> Response:
        def lines(number: int) -> Iterator[str]:
            with box.store.reading() as db:
                stored = StoredRun(db, run_id)
                yield from trace_lines(stored.header.channels[number], stored.parts(number))

        with box.store.reading() as db:
            stored = StoredRun(db, run_id)
            if stored.seal is None:
                raise NotNowError("that run has not finished")
            names = [layout.name for layout in stored.header.channels]
            name = query_as(ChannelQuery).channel or names[0]
            return _download(stored, name, lines(channel_number(name, names, "channel")))

    return routes


def _download(run: StoredRun, what: str, lines: Iterable[str]) -> Response:
    stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{(run.summary().sample or '')[:60]} {run.id[:8]} {what}")
    disposition = f'attachment; filename="{stem.strip("-")}.csv"'
    return Response(lines, mimetype="text/csv", headers={"Content-Disposition": disposition})
