"""How the box is doing: in full for its own users, and without sample data for anyone."""

from flask import Blueprint, Response
from msgspec import Struct, structs
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from firmware_app.acquisition.box import Box
from firmware_app.acquisition.health import Health, health_of
from firmware_app.acquisition.status import Status
from firmware_app.sync.backlog import Backlog
from firmware_app.web.metrics import exposition
from firmware_app.web.run_routes import Traces
from net_link.web.json_io import query_as, reply
from net_link.web.operations import Need, Operation


class FullStatus(Status, frozen=True, kw_only=True):
    unsynced_runs: int | None


class InstrumentQuery(Struct):
    instrument: str | None = None


def status_routes(box: Box, backlog: Backlog) -> Blueprint:
    routes = Blueprint("status", __name__)

    @routes.get("/api/v1/status")
    @Operation(Need.VIEWER, "All of the box's state", FullStatus)
    def status() -> Response:
        return reply(FullStatus(**structs.asdict(box.status()), unsynced_runs=backlog.count()))

    @routes.get("/api/v1/health")
    @Operation(Need.NOTHING, "The part of the status that holds no signal or sample", Health)
    def health() -> Response:
        return reply(health_of(box.status(), backlog.count()))

    @routes.get("/api/v1/baseline")
    @Operation(Need.VIEWER, "The last minutes between runs", Traces, query=InstrumentQuery)
    def baseline() -> Response:
        return reply(Traces(box.baselines(query_as(InstrumentQuery).instrument)))

    @routes.get("/metrics")
    @Operation(Need.NOTHING, "The health, for Prometheus", "text/plain")
    def metrics() -> Response:
        return Response(
            exposition(box.status(), backlog.count()), content_type=CONTENT_TYPE_PLAIN_0_0_4
        )

    return routes
