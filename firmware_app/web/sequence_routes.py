"""Reading, checking, starting and steering sequences."""

from typing import Annotated, Any, Literal

from flask import Blueprint, Response
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.formats.sequence_files import LIMIT_MB, read_sequence
from core_ext.sequence import MAX_INJECTIONS, MAX_ROWS, Long
from core_ext.sequence_source import SequenceSource
from core_ext.settings_file import Name
from core_ext.store.sequence_view import SequenceSummary, SequenceView, stored_summary
from core_ext.store.sequences import sequence_ids
from firmware_app.sequence.fitting import Estimate
from firmware_app.sequence.sequencer import SequencingBox
from firmware_app.web.control_routes import Started
from net_link.web.guard import caller
from net_link.web.json_io import ListQuery, body_as, query_as, reply
from net_link.web.operations import Need, Operation

# A file grows by a third as base64.
_BODY_BYTES = 1_400_000 * LIMIT_MB
_Count = Annotated[int, Meta(ge=0, le=10**9)]


class _Body(Struct, forbid_unknown_fields=True, kw_only=True):
    pass


class FileBody(_Body, kw_only=True):
    name: Name
    data: bytes


class SequenceBody(_Body, kw_only=True):
    # With the settings and rows of a sequence's TOML file.
    sequence: dict[str, Any]
    instrument: Name | None = None


class LoadBody(SequenceBody, kw_only=True):
    start: bool = False


class ControlBody(_Body, kw_only=True):
    command: Literal["start", "pause", "resume", "skip", "reinject", "stop", "abort"]
    # For skip and reinject: refused if the sequence has moved on since this one.
    revision: _Count | None = None


class PriorityBody(_Body, kw_only=True):
    row: dict[str, Any]


class EditBody(_Body, kw_only=True):
    sequence: dict[str, Any]
    reason: Annotated[Long, Meta(pattern=r"\S")]
    edition: _Count | None = None


class ConfirmBody(_Body, kw_only=True):
    revision: _Count
    next: _Count
    runs: Annotated[dict[str, _Count], Meta(max_length=MAX_INJECTIONS)] = {}


class InstrumentQuery(Struct):
    instrument: Name | None = None


def sequence_routes(box: SequencingBox) -> Blueprint:
    routes = Blueprint("sequences", __name__)

    @routes.get("/methods")
    @Operation(
        Need.VIEWER, "The methods that a sequence can name", list[str], query=InstrumentQuery
    )
    def methods() -> Response:
        return reply(box.sequencer.fitter(query_as(InstrumentQuery).instrument).method_names())

    @routes.get("/sequences")
    @Operation(Need.VIEWER, "The sequences, newest first", list[SequenceSummary], query=ListQuery)
    def listed() -> Response:
        page = query_as(ListQuery)
        with box.store.reading() as db:
            return reply(
                [stored_summary(db, each) for each in sequence_ids(db, page.limit, page.offset)]
            )

    @routes.get("/sequences/<sequence_id>")
    @Operation(Need.VIEWER, "A sequence with its injections", SequenceView)
    def shown(sequence_id: str) -> Response:
        return reply(box.sequencer.view(sequence_id))

    @routes.post("/sequences/read")
    @Operation(
        Need.OPERATOR, "Read a sequence file, to edit or load it", SequenceSource, body=FileBody
    )
    def read() -> Response:
        body = body_as(FileBody, _BODY_BYTES)
        try:
            source = read_sequence(body.data, body.name)
        except InputError as error:
            raise InputError(f"{body.name}: {error}") from None
        rows = source.table.get("rows")
        if (
            not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows))
            or len(rows) > MAX_ROWS
        ):
            raise InputError(f"{body.name}: it must hold its own rows, {MAX_ROWS:,} at most")
        return reply(source)

    @routes.post("/sequences/plan")
    @Operation(
        Need.OPERATOR, "Check a sequence, and list its injections", Estimate, body=SequenceBody
    )
    def plan() -> Response:
        body = body_as(SequenceBody, _BODY_BYTES)
        return reply(box.sequencer.preview(_source(body.sequence), body.instrument))

    @routes.post("/sequences")
    @Operation(Need.OPERATOR, "Load a sequence, and perhaps start it", Started, 201, body=LoadBody)
    def load() -> Response:
        body, actor = body_as(LoadBody, _BODY_BYTES), caller().name
        sequence_id = box.sequencer.load(_source(body.sequence), body.instrument, actor)
        if body.start:
            box.sequencer.start(sequence_id, actor)
        return reply(Started(sequence_id), 201)

    @routes.post("/sequences/<sequence_id>/control")
    @Operation(
        Need.OPERATOR, "Start, pause, resume, skip, reinject, stop or abort", dict, body=ControlBody
    )
    def control(sequence_id: str) -> Response:
        body = body_as(ControlBody)
        seen = [body.revision] if body.command in ("skip", "reinject") else []
        getattr(box.sequencer, body.command)(sequence_id, caller().name, *seen)
        return reply({})

    @routes.post("/sequences/<sequence_id>/priority")
    @Operation(Need.OPERATOR, "Inject a sample next", dict, body=PriorityBody)
    def priority(sequence_id: str) -> Response:
        box.sequencer.add_priority(sequence_id, body_as(PriorityBody).row, caller().name)
        return reply({})

    @routes.post("/sequences/<sequence_id>/edit")
    @Operation(Need.OPERATOR, "Change what has not been run yet", dict, body=EditBody)
    def edit(sequence_id: str) -> Response:
        body = body_as(EditBody, _BODY_BYTES)
        box.sequencer.edit(sequence_id, body.sequence, caller().name, body.reason, body.edition)
        return reply({})

    @routes.post("/sequences/<sequence_id>/confirm")
    @Operation(Need.OPERATOR, "Say which vial is next, and name runs", dict, body=ConfirmBody)
    def confirm(sequence_id: str) -> Response:
        body = body_as(ConfirmBody)
        box.sequencer.confirm(sequence_id, body.revision, body.next, body.runs, caller().name)
        return reply({})

    return routes


def _source(table: dict[str, Any]) -> SequenceSource:
    """An operator names the box's methods, but brings none: that is for a manager's desk."""
    if any(key.lower() == "methods" for key in table):
        raise InputError("methods: name those that the box has, or send the sequence from a desk")
    return SequenceSource(table=table)
