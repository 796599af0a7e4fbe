"""Where paired boxes push their logs. Each writes to its own and to nothing else."""

from flask import Blueprint, Response

from core_ext.live_run import Glimpse
from core_ext.store.change_log import BATCH_MEDIA_TYPE, Batch, Greeting
from core_ext.store.receipts import Receipt, receipt_at
from net_link import wire
from net_link.messages import BOX, Reply, Versioned, message_from, require_format
from net_link.web.guard import caller, require_store
from net_link.web.json_io import body_as, request_body, vouched_reply
from net_link.web.operations import Need, Operation
from sync_client.sync import fleet
from sync_client.sync.reception import Reception

_MOST_GLIMPSE_BYTES = 30_000_000


def sync_routes(reception: Reception) -> Blueprint:
    routes = Blueprint("sync", __name__)

    @routes.post("/greetings")
    @Operation(
        Need.PEER, "Learn what the archive has and has queued; 204 if no news", Reply, body=Greeting
    )
    def greet() -> Response:
        require_format(body_as(Versioned).format, BOX)
        greeting = body_as(Greeting)
        require_store(greeting.head.store)
        reception.greet(greeting, "push")
        reply = reception.reply(head := greeting.head)
        nothing = Reply(
            format=reply.format, receipt=Receipt(archive=reply.receipt.archive, cursor=head)
        )
        is_idle = greeting.confirmed == head.counter and reply == nothing
        return vouched_reply(None if is_idle else reply)

    @routes.post("/batches")
    @Operation(Need.PEER, "Add a batch of the box's log", Receipt, body=BATCH_MEDIA_TYPE)
    def take() -> Response:
        body = request_body(wire.MAX_MESSAGE_BYTES, needs_hash=True)
        batch = message_from(BOX, body, Batch)
        require_store(origin := batch.after.store)
        with reception.archive.reading() as db:
            name = fleet.box_with_store(db, origin, caller().name).name
        reception.take(batch, name)
        with reception.archive.reading() as db:
            return vouched_reply(receipt_at(db, batch.end))

    @routes.post("/glimpses")
    @Operation(Need.PEER, "Show a run that is being followed", status=204, body=Glimpse)
    def glimpse() -> Response:
        reception.following.keep(caller().store or "", body_as(Glimpse, _MOST_GLIMPSE_BYTES))
        return Response(status=204)

    return routes
