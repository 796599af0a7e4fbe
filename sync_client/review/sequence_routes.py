"""The archive's sequences, as pages and as JSON."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from flask import Blueprint, Response, render_template
from msgspec import structs
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.sequence_step import Injection
from core_ext.store.audit import Kind, read_record
from core_ext.store.database import Store
from core_ext.store.result_search import ResultSearch, find_by_result
from core_ext.store.sequence_view import SequenceSummary, SequenceView, stored_summary, view_of
from core_ext.store.sequences import progress_of, sequence_ids
from net_link.web.access_routes import HTML
from net_link.web.json_io import ListQuery, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports import sequence_tables
from sync_client.review.pages import page_number
from sync_client.sync import fleet

_A_PAGE = 25


def sequence_routes(archive: Store) -> Blueprint:
    routes = Blueprint("sequences", __name__)

    def view(sequence_id: str) -> SequenceView:
        with archive.reading() as db:
            return view_of(db, progress_of(db, sequence_id))

    @routes.get("/api/v1/sequences")
    @Operation(Need.VIEWER, "The sequences, newest first", list[SequenceSummary], query=ListQuery)
    def listed() -> Response:
        page = query_as(ListQuery)
        with archive.reading() as db:
            ids = sequence_ids(db, page.limit, page.offset)
            return reply([stored_summary(db, each) for each in ids])

    @routes.get("/api/v1/sequences/<sequence_id>")
    @Operation(Need.VIEWER, "A sequence with its injections", SequenceView)
    def shown(sequence_id: str) -> Response:
        return reply(view(sequence_id))

    @routes.get("/sequences")
    @Operation(Need.VIEWER, "The page of sequences", HTML, query=ResultSearch)
    def list_page() -> str:
        page, search = page_number(), query_as(ResultSearch)
        with archive.reading() as db:
            fitting = islice(_fitting(db, search), (page - 1) * _A_PAGE, page * _A_PAGE + 1)
            found, boxes = [stored_summary(db, each) for each in fitting], fleet.all_boxes(db)
        return render_template(
            "sequences.html",
            sequences=found[:_A_PAGE],
            tables=sequence_tables,
            search=search,
            boxes=boxes,
            page=page,
            more=len(found) > _A_PAGE,
        )

    @routes.get("/sequences/<sequence_id>")
    @Operation(Need.VIEWER, "A sequence's page", HTML)
    def page(sequence_id: str) -> str:
        return render_template("sequence.html", view=view(sequence_id), tables=sequence_tables)

    return routes


def _fitting(db: Database, search: ResultSearch) -> Iterator[str]:
    """Newest first: those with a run that fits. The words may be in the sequence's name instead."""
    if search == ResultSearch():
        yield from sequence_ids(db)
        return
    search, words = fleet.resolved(db, search), search.text.casefold().split()
    wordless = structs.replace(search, text="")
    with_words = _sequences_of(db, search)
    others = _sequences_of(db, wordless) if words and wordless != ResultSearch() else None
    for each in sequence_ids(db):
        if each in with_words:
            yield each
        elif words and (others is None or each in others):
            name = stored_summary(db, each).name.casefold()
            if all(word in name for word in words):
                yield each


def _sequences_of(db: Database, search: ResultSearch) -> set[str]:
    query = "SELECT subject, record_id FROM entries WHERE kind = ?"
    injections, sequences = dict(db.execute(query, [Kind.INJECTION]).fetchall()), set()
    for run_id in find_by_result(db, search):
        if run_id in injections:
            with suppress(StoreError):
                sequences.add(read_record(db, injections[run_id], Injection).sequence)
    return sequences
