"""The box's state, and starting, stopping and reading runs."""

from typing import Annotated

from flask import Blueprint, Response
from msgspec import Meta, Struct, structs

from core_ext.method import Duration
from core_ext.settings_file import Name
from core_ext.store.change_log import unsynced_run_ids
from core_ext.store.runs import StoredRun, list_runs
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.run_recorder import RunRequest
from firmware_app.acquisition.run_view import live_run, live_traces, stored_traces
from firmware_app.web.json_io import body_as, query_as, reply

# There are no accounts, so this is all that the audit trail can truthfully say.
_ACTOR = "local user"


class StartBody(Struct, forbid_unknown_fields=True):
    sample: Name
    duration_s: Duration | None = None

    def __post_init__(self) -> None:
        if not self.sample.strip():
            raise ValueError("sample: the name is blank")


class ListQuery(Struct):
    limit: Annotated[int, Meta(ge=1, le=1000)] = 20
    offset: Annotated[int, Meta(ge=0, le=10**9)] = 0


def run_routes(box: Box) -> Blueprint:
    routes = Blueprint("runs", __name__)

    def unsynced() -> set[str]:
        with box.store.reading() as db:
            return unsynced_run_ids(db)

    @routes.get("/health")
    def health() -> Response:
        status = box.status()
        return reply(
            {
                "name": box.config.name,
                "state": status.state,
                # A problem's text may quote what a detector sent.
                "problem_count": len(status.problems),
                "disk_free_bytes": status.disk_free_bytes,
                "unsynced_runs": len(unsynced()),
            }
        )

    @routes.get("/status")
    def status() -> Response:
        return reply(
            structs.asdict(box.status())
            | {
                "name": box.config.name,
                "method": {"name": box.method.name, "duration_s": box.method.duration_s},
                "unsynced_runs": len(unsynced()),
            }
        )

    @routes.post("/runs")
    def start() -> Response:
        body = body_as(StartBody)
        run_id = box.start(
            RunRequest(body.sample, body.duration_s or box.method.duration_s, _ACTOR)
        )
        return reply({"id": run_id}, 201)

    @routes.post("/runs/<run_id>/stop")
    def stop(run_id: str) -> Response:
        with box.store.reading() as db:
            StoredRun(db, run_id)
        box.stop(run_id, _ACTOR)
        return run(run_id)

    @routes.get("/runs")
    def runs() -> Response:
        page = query_as(ListQuery)
        with box.store.reading() as db:
            waiting, summaries = unsynced_run_ids(db), list_runs(db, page.limit, page.offset)
        return reply(
            [
                structs.asdict(run) | {"synced": run.sha256 is not None and run.id not in waiting}
                for run in summaries
            ]
        )

    @routes.get("/runs/<run_id>")
    def run(run_id: str) -> Response:
        if live := box.view_unfinished(run_id, live_run):
            return reply(live)
        with box.store.reading() as db:
            return reply(StoredRun(db, run_id).document())

    @routes.get("/runs/<run_id>/traces")
    def traces(run_id: str) -> Response:
        if live := box.view_unfinished(run_id, live_traces):
            return reply({"channels": live})
        with box.store.reading() as db:
            return reply({"channels": stored_traces(StoredRun(db, run_id))})

    return routes
