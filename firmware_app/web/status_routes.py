"""How the box is doing: in full for its own users, and without sample data for anyone."""

from flask import Blueprint, Response
from msgspec import Struct, structs
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from firmware_app.acquisition.box import Box
from firmware_app.acquisition.status import InstrumentStatus, Status
from firmware_app.web.backlog import Backlog
from firmware_app.web.json_io import query_as, reply
from firmware_app.web.metrics import exposition

# What is open to anyone is named field by field, so that a new one is closed until it is listed.
_OPEN_OF_BOX = (
    *("name", "verdict", "reasons", "state", "disk_free_bytes", "disk_days_left"),
    *("temperature_c", "clock_synced", "last_sync_at"),
)
_OPEN_OF_CHANNEL = ("name", "health", "readings", "lost", "nominal_rate_hz", "rate_hz")


class InstrumentQuery(Struct):
    instrument: str | None = None


def status_routes(box: Box, backlog: Backlog) -> Blueprint:
    routes = Blueprint("status", __name__)

    @routes.get("/api/v1/status")
    def status() -> Response:
        return reply(structs.asdict(box.status()) | {"unsynced_runs": backlog.count()})

    @routes.get("/api/v1/health")
    def health() -> Response:
        return reply(_health(box.status()) | {"unsynced_runs": backlog.count()})

    @routes.get("/api/v1/baseline")
    def baseline() -> Response:
        return reply({"channels": box.baselines(query_as(InstrumentQuery).instrument)})

    @routes.get("/metrics")
    def metrics() -> Response:
        return Response(
            exposition(box.status(), backlog.count()), content_type=CONTENT_TYPE_PLAIN_0_0_4
        )

    return routes


def _health(status: Status) -> dict[str, object]:
    return _only(status, _OPEN_OF_BOX) | {
        "problem_count": len(status.problems),
        "alert_count": len(status.alerts),
        "instruments": [_instrument_health(each) for each in status.instruments],
    }


def _instrument_health(instrument: InstrumentStatus) -> dict[str, object]:
    channels = [_only(channel, _OPEN_OF_CHANNEL) for channel in instrument.channels]
    return {"name": instrument.name, "state": instrument.state, "channels": channels}


def _only(record: Struct, fields: tuple[str, ...]) -> dict[str, object]:
    return {field: getattr(record, field) for field in fields}
