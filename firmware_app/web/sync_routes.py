"""The box's change log, for desks to pull."""

from collections.abc import Callable
from typing import Annotated

import msgspec
from flask import Blueprint, Response
from msgspec import Meta, Struct

from core_ext.store import change_log
from core_ext.store.audit import Counter, Cursor, own_head
from core_ext.store.database import Store
from firmware_app.web.json_io import body_as, query_as, reply


class BatchQuery(Struct):
    store: str
    counter: Counter
    hash: str = ""
    # 0 only asks whether the log holds the cursor.
    limit: Annotated[int, Meta(ge=0)] = change_log.BATCH_ENTRIES


def sync_routes(store: Store, name: str, note_sync: Callable[[bool], None]) -> Blueprint:
    """`note_sync` hears of each receipt, and whether it was news."""
    routes = Blueprint("sync", __name__)

    @routes.get("/head")
    def head() -> Response:
        with store.reading() as db:
            cursor = own_head(db)
        return reply(change_log.Greeting(format=change_log.BATCH_FORMAT, name=name, head=cursor))

    @routes.get("/batch")
    def batch() -> Response:
        query = query_as(BatchQuery)
        with store.reading() as db:
            changes = change_log.read_batch(
                db, Cursor(query.store, query.counter, query.hash), query.limit
            )
        return Response(msgspec.msgpack.encode(changes), mimetype=change_log.BATCH_MEDIA_TYPE)

    @routes.post("/receipts")
    def receipts() -> Response:
        receipt = body_as(change_log.Receipt)
        # An idle desk must not wear the card with a write at every check.
        with store.reading() as db:
            known = change_log.is_recorded(db, receipt)
        if not known:
            with store.writing() as db:
                change_log.record_receipt(db, receipt)
        note_sync(not known)
        return Response(status=204)

    return routes
