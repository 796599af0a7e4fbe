"""Starting, arming and steering runs, switching outputs, and the logbook."""

from typing import Annotated, Any

from flask import Blueprint, Response
from msgspec import UNSET, Meta, Struct, UnsetType

from core_ext.live_run import LiveRun
from core_ext.method import Duration
from core_ext.run import LogEntry
from core_ext.sample import TEXT_FIELDS, Amounts, Factor, Level, Sample, SampleType, Values
from core_ext.settings_file import Name
from core_ext.store.logbook import latest_log
from firmware_app.acquisition.box import Box
from firmware_app.sampler.messages import Arming, RunRequest
from firmware_app.web.run_routes import run_document
from net_link.web.guard import caller
from net_link.web.json_io import ListQuery, body_as, query_as, reply
from net_link.web.operations import Need, Operation

_Short = Annotated[str, Meta(max_length=200)]
_Long = Annotated[str, Meta(max_length=2000)]


class _Body(Struct, forbid_unknown_fields=True, kw_only=True):
    def refuse_blank(self, *fields: str) -> None:
        for field in fields:
            if (text := getattr(self, field)) is not None and not text.strip():
                raise ValueError(f"{field}: it is blank")


class InstrumentBody(_Body, kw_only=True):
    instrument: Name | None = None


class _Preparation(_Body, kw_only=True):
    """What is left out stays as it is, and null takes a number away."""

    type: SampleType | UnsetType = UNSET
    level: Level | UnsetType | None = UNSET
    weight: Factor | UnsetType | None = UNSET
    multiplier: Factor | UnsetType | None = UNSET
    dilution: Factor | UnsetType | None = UNSET
    injection_volume_ul: Factor | UnsetType | None = UNSET
    amounts: Amounts | UnsetType = UNSET
    values: Values | UnsetType = UNSET
    of: _Short | UnsetType = UNSET

    def preparation(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in _Preparation.__struct_fields__}
        return {name: value for name, value in given.items() if value is not UNSET}


class StartBody(_Preparation, kw_only=True):
    instrument: Name | None = None
    sample: Name
    duration_s: Duration | None = None
    vial: _Short = ""
    operator: _Short = ""
    comment: _Long = ""
    lims_id: _Short = ""

    def __post_init__(self) -> None:
        self.refuse_blank("sample")

    def request(self, box: Box) -> RunRequest:
        sample = Sample(
            name=self.sample,
            vial=self.vial,
            operator=self.operator,
            comment=self.comment,
            lims_id=self.lims_id,
            **self.preparation(),
        )
        method = box.instrument(self.instrument).method
        return RunRequest(sample, self.duration_s or method.duration_s, caller().name)


class ArmBody(StartBody, kw_only=True):
    injections: Annotated[int, Meta(ge=1, le=1_000_000)] | None = 1


class ExtendBody(_Body, kw_only=True):
    by_s: Duration


class SampleBody(_Preparation, kw_only=True):
    reason: _Long
    name: Name | None = None
    vial: _Short | None = None
    operator: _Short | None = None
    comment: _Long | None = None
    lims_id: _Short | None = None

    def __post_init__(self) -> None:
        self.refuse_blank("name", "reason")


class SwitchBody(InstrumentBody, kw_only=True):
    output: Name
    state: Name | int


class NoteBody(_Body, kw_only=True):
    text: _Long
    run_id: Name | None = None

    def __post_init__(self) -> None:
        self.refuse_blank("text")


class Started(Struct):
    id: str


def control_routes(box: Box) -> Blueprint:
    routes = Blueprint("control", __name__)

    @routes.post("/runs")
    @Operation(Need.OPERATOR, "Start a run at once", Started, 201, body=StartBody)
    def start() -> Response:
        body = body_as(StartBody)
        return reply(Started(box.start(body.request(box), body.instrument)), 201)

    @routes.post("/runs/<run_id>/stop")
    @Operation(Need.OPERATOR, "End a run early, keeping its data", LiveRun)
    def stop(run_id: str) -> Response:
        box.stop(run_id, caller().name)
        return run_document(box, run_id)

    @routes.post("/runs/<run_id>/extend")
    @Operation(Need.OPERATOR, "Lengthen the run in progress", LiveRun, body=ExtendBody)
    def extend(run_id: str) -> Response:
        box.extend(run_id, body_as(ExtendBody).by_s, caller().name)
        return run_document(box, run_id)

    @routes.post("/runs/<run_id>/sample")
    @Operation(Need.OPERATOR, "Revise a run's sample details", LiveRun, body=SampleBody)
    def edit_sample(run_id: str) -> Response:
        body = body_as(SampleBody)
        words = {name: text for name in TEXT_FIELDS if (text := getattr(body, name)) is not None}
        box.edit_sample(run_id, words | body.preparation(), body.reason, caller().name)
        return run_document(box, run_id)

    @routes.post("/arm")
    @Operation(Need.OPERATOR, "Record the next start signals", dict, body=ArmBody)
    def arm() -> Response:
        body = body_as(ArmBody)
        box.arm(Arming(body.request(box), body.injections), body.instrument)
        return reply({})

    @routes.post("/disarm")
    @Operation(Need.OPERATOR, "Stop waiting for start signals", dict, body=InstrumentBody)
    def disarm() -> Response:
        box.disarm(caller().name, body_as(InstrumentBody).instrument)
        return reply({})

    @routes.post("/abort")
    @Operation(
        Need.OPERATOR, "End any run, disarm, and hold the outputs safe", dict, body=InstrumentBody
    )
    def abort() -> Response:
        box.abort(caller().name, body_as(InstrumentBody).instrument)
        return reply({})

    @routes.post("/release")
    @Operation(Need.OPERATOR, "End the hold after an abort", dict, body=InstrumentBody)
    def release() -> Response:
        box.release(caller().name, body_as(InstrumentBody).instrument)
        return reply({})

    @routes.post("/outputs")
    @Operation(Need.OPERATOR, "Set a relay or move a valve, between runs", dict, body=SwitchBody)
    def switch() -> Response:
        body = body_as(SwitchBody)
        box.switch(body.output, str(body.state), caller().name, body.instrument)
        return reply({})

    @routes.post("/acknowledge")
    @Operation(Need.OPERATOR, "Clear the alerts", dict)
    def acknowledge() -> Response:
        box.logbook.acknowledge(caller().name)
        return reply({})

    @routes.get("/logbook")
    @Operation(Need.VIEWER, "The logbook, newest first", list[LogEntry], query=ListQuery)
    def logbook() -> Response:
        page = query_as(ListQuery)
        with box.store.reading() as db:
            return reply(list(latest_log(db, page.limit, page.offset)))

    @routes.post("/logbook")
    @Operation(Need.OPERATOR, "Add a note", dict, 201, body=NoteBody)
    def add_note() -> Response:
        body = body_as(NoteBody)
        box.add_note(body.text, caller().name, body.run_id)
        return reply({}, 201)

    return routes
