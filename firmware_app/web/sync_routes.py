"""The box's change log for desks to pull, and what they send back."""

from typing import Annotated

from flask import Blueprint, Response, abort
from msgspec import Meta, Struct

from core_ext.live_run import Glimpse
from core_ext.store import change_log
from core_ext.store.audit import Counter, Cursor
from core_ext.store.change_log import BATCH_MEDIA_TYPE, Greeting, Word
from core_ext.store.parcels import MAX_PARCEL_CHARACTERS, Parcel
from core_ext.store.receipts import Receipt
from firmware_app.sync.outpost import Outpost
from net_link.web.guard import require_store
from net_link.web.json_io import body_as, query_as, vouched_reply
from net_link.web.operations import Need, Operation

_SYNCING = Need.PEER_OR_MANAGER


class HeadQuery(Struct):
    archive: Word | None = None


class BatchQuery(Struct):
    store: str
    counter: Counter
    hash: str = ""
    # 0 only asks whether the log holds the cursor.
    limit: Annotated[int, Meta(ge=0)] = change_log.BATCH_ENTRIES
    bytes: Annotated[int, Meta(ge=1)] | None = None


def sync_routes(outpost: Outpost) -> Blueprint:
    routes = Blueprint("sync", __name__)

    @routes.get("/head")
    @Operation(_SYNCING, "Who the box is, and where its log ends", Greeting, query=HeadQuery)
    def head() -> Response:
        if archive := query_as(HeadQuery).archive:
            require_store(archive)
        greeting = outpost.greeting(archive)
        if greeting.confirmed == greeting.head.counter:
            outpost.note_sync(False)
        return vouched_reply(greeting)

    @routes.get("/batch")
    @Operation(_SYNCING, "The changes after a cursor, or 409", BATCH_MEDIA_TYPE, query=BatchQuery)
    def batch() -> Response:
        query = query_as(BatchQuery)
        after = Cursor(query.store, query.counter, query.hash)
        with outpost.store.reading() as db:
            changes = change_log.read_batch(db, after, query.limit, query.bytes)
        return vouched_reply(changes, BATCH_MEDIA_TYPE)

    @routes.post("/receipts")
    @Operation(_SYNCING, "Say how far an archive has committed", status=204, body=Receipt)
    def receipts() -> Response:
        receipt = body_as(Receipt)
        require_store(receipt.archive)
        with outpost.store.reading() as db:
            change_log.require_own(db, receipt.cursor)
        outpost.take_receipt(receipt)
        return Response(status=204)

    @routes.post("/parcels")
    @Operation(_SYNCING, "Hand over a method, to be used between runs", status=204, body=Parcel)
    def parcels() -> Response:
        parcel = body_as(Parcel, 4 * MAX_PARCEL_CHARACTERS)
        require_store(parcel.archive)
        outpost.take_parcel(parcel)
        return Response(status=204)

    @routes.get("/glimpses/<run_id>")
    @Operation(_SYNCING, "A run in progress, with thinned traces and live peaks", Glimpse)
    def glimpse(run_id: str) -> Response:
        return vouched_reply(outpost.glimpse(run_id) or abort(409, "that run is not in progress"))

    return routes
