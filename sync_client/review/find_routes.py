"""Finding runs, keeping a search for later, and bringing files in."""

from contextlib import suppress
from typing import Annotated
from urllib.parse import urlencode

import msgspec
from flask import Blueprint, Response, render_template
from msgspec import Meta, Struct, structs
from sqlite_utils import Database

from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method
from core_ext.store.audit import Kind, add_record, own_head, read_record
from core_ext.store.database import Store
from core_ext.store.result_search import ResultSearch, find_by_result
from core_ext.store.runs import summary_of
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.file_sources import FOLDER_LIMIT_MB, MAX_FOLDER_FILES
from sync_client.importing import Importer, Outcome
from sync_client.reports.fleet_view import box_views
from sync_client.review import shelf
from sync_client.review.batches import ID_START
from sync_client.review.pages import page_number, uploaded
from sync_client.review.uploads import import_uploads, source_of
from sync_client.sync import fleet

RUNS_A_PAGE = 50
MAX_FILTERS = 100


class SavedFilter(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: int = 1
    name: Annotated[str, Meta(max_length=60, pattern=r"\S")]
    # Null removes it.
    search: ResultSearch | None = None

    @property
    def query(self) -> str:
        return urlencode(given_in(self.search or ResultSearch()))


def given_in(search: ResultSearch) -> dict[str, str]:
    return {name: str(value) for name, value in structs.asdict(search).items() if value}


def saved_filters(db: Database) -> list[SavedFilter]:
    query = """
        SELECT record_id, max(position) FROM entries WHERE kind = ? AND +origin = ?
        GROUP BY subject ORDER BY subject COLLATE NOCASE
    """
    filters = []
    for record_id, _ in db.execute(query, [Kind.FILTER, own_head(db).store]).fetchall():
        with suppress(StoreError):
            filters.append(read_record(db, record_id, SavedFilter))
    return [each for each in filters if each.search]


def find_routes(archive: Store) -> Blueprint:
    routes = Blueprint("find", __name__)

    @routes.get("/")
    @Operation(Need.VIEWER, "The page of runs", HTML, query=ResultSearch)
    def runs() -> str:
        page, search = page_number(), query_as(ResultSearch)
        with archive.reading() as db:
            first = (page - 1) * RUNS_A_PAGE
            ids = find_by_result(db, fleet.resolved(db, search), RUNS_A_PAGE + 1, first)
            return render_template(
                "runs.html",
                runs=[summary_of(db, each) for each in ids[:RUNS_A_PAGE]],
                sources={each: source_of(db, each) for each in ids},
                page=page,
                more=len(ids) > RUNS_A_PAGE,
                search=search,
                given=given_in(search),
                id_start=ID_START,
                limit_mb=FOLDER_LIMIT_MB,
                limit_files=MAX_FOLDER_FILES,
                boxes=box_views(db),
                filters=saved_filters(db),
                methods=shelf.latest_methods(db),
            )

    @routes.post("/api/v1/filters")
    @Operation(Need.OPERATOR, "Save or remove a search", list[SavedFilter], body=SavedFilter)
    def save_filter() -> Response:
        wanted = body_as(SavedFilter)
        wanted = SavedFilter(name=wanted.name.strip(), search=wanted.search)
        with archive.writing() as db:
            if (
                wanted.search
                and len({f.name for f in saved_filters(db)} - {wanted.name}) >= MAX_FILTERS
            ):
                raise InputError(f"the archive holds at most {MAX_FILTERS} filters; remove one")
            body, done = msgspec.json.encode(wanted), "saved" if wanted.search else "removed"
            add_record(db, Kind.FILTER, wanted.name, body, actor=caller().name, reason=done)
            return reply(saved_filters(db))

    @routes.post("/api/v1/imports")
    @Operation(
        Need.OPERATOR,
        "Import `files`; also takes `method`, `time_unit`, `decimal`, `encoding`, `date_order`",
        list[Outcome],
        body="multipart/form-data",
    )
    def import_files() -> Response:
        form, files = uploaded(FOLDER_LIMIT_MB, MAX_FOLDER_FILES)
        choices = Choices(**{name: form.get(name) or None for name in Choices.__struct_fields__})
        with archive.reading() as db:
            method = (
                _with_latest_calibration(db, form["method"]) if form.get("method") else Method()
            )
        importer = Importer(store=archive, method=method, choices=choices, actor=caller().name)
        return reply(import_uploads(importer, files))

    return routes


def _with_latest_calibration(db: Database, revision_id: str) -> Method:
    method = shelf.bare_method(db, revision_id)
    latest = shelf.suited_lines(db, method, 1)
    return shelf.calibrated(db, method, latest[0].id if latest else None)
