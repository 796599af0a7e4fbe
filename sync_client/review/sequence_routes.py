"""The archive's sequences, as pages and as JSON."""

from flask import Blueprint, Response, render_template, request

from core_ext.store.database import Store
from core_ext.store.sequence_view import SequenceSummary, SequenceView, stored_summary, view_of
from core_ext.store.sequences import progress_of, sequence_ids
from net_link.web.access_routes import HTML
from net_link.web.json_io import ListQuery, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports import sequence_tables

_A_PAGE = 25


def sequence_routes(archive: Store) -> Blueprint:
    routes = Blueprint("sequences", __name__)

    def summaries(limit: int, offset: int) -> list[SequenceSummary]:
        with archive.reading() as db:
            return [stored_summary(db, each) for each in sequence_ids(db, limit, offset)]

    def view(sequence_id: str) -> SequenceView:
        with archive.reading() as db:
            return view_of(db, progress_of(db, sequence_id))

    @routes.get("/api/v1/sequences")
    @Operation(Need.VIEWER, "The sequences, newest first", list[SequenceSummary], query=ListQuery)
    def listed() -> Response:
        page = query_as(ListQuery)
        return reply(summaries(page.limit, page.offset))

    @routes.get("/api/v1/sequences/<sequence_id>")
    @Operation(Need.VIEWER, "A sequence with its injections", SequenceView)
    def shown(sequence_id: str) -> Response:
        return reply(view(sequence_id))

    @routes.get("/sequences")
    @Operation(Need.VIEWER, "The page of sequences", HTML)
    def list_page() -> str:
        page = min(max(request.args.get("page", 1, type=int), 1), 10**7)
        found = summaries(_A_PAGE + 1, (page - 1) * _A_PAGE)
        return render_template(
            "sequences.html",
            table=sequence_tables.sequences_table(found[:_A_PAGE]),
            sequences=found,
            page=page,
            more=len(found) > _A_PAGE,
        )

    @routes.get("/sequences/<sequence_id>")
    @Operation(Need.VIEWER, "A sequence's page", HTML)
    def page(sequence_id: str) -> str:
        return render_template("sequence.html", view=view(sequence_id), tables=sequence_tables)

    return routes
