"""The pages of the archive's libraries of UV spectra, with files in and out."""

from collections.abc import Iterable
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from flask import Blueprint, Response, render_template
from msgspec import Meta, Struct
from werkzeug.datastructures import FileStorage

from core_ext.errors import InputError
from core_ext.formats import jcamp
from core_ext.formats.reading import Choices
from core_ext.formats.spectrum_files import entries_in
from core_ext.settings_file import Name, as_record
from core_ext.spectra.library import LIMIT_MB, Entry, library_file
from core_ext.store.database import Store
from core_ext.store.libraries import library_names, stored_library
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, query_as, reply
from net_link.web.operations import Need, Operation
from sync_client.review.library_shelf import LibraryLine, LibraryShelf, revisions_of
from sync_client.review.pages import Reason, attachment, page_number, uploaded
from sync_client.review.proposals import RevisionNumber
from sync_client.review.spectrum_curves import MAX_OVERLAID, Curve, Treatment, curves_of

_ENTRIES_A_PAGE = 100
_MAX_FILES = 2000


class LibraryQuery(Struct, kw_only=True):
    # With none, the first.
    library: Name | None = None
    revision: RevisionNumber | None = None
    # Part of a spectrum's name.
    find: Annotated[str, Meta(max_length=200)] = ""


class ExportQuery(Struct, kw_only=True):
    library: Name
    revision: RevisionNumber | None = None
    # One spectrum's name, or else all.
    name: Name | None = None
    format: Literal["jdx", "json"] = "jdx"


class Overlay(Struct, kw_only=True, forbid_unknown_fields=True):
    library: Name
    revision: RevisionNumber | None = None
    names: Annotated[list[Name], Meta(min_length=1, max_length=MAX_OVERLAID)]
    treatment: Treatment = Treatment()


class Removal(Struct, kw_only=True, forbid_unknown_fields=True):
    library: Name
    names: Annotated[list[Name], Meta(min_length=1, max_length=_ENTRIES_A_PAGE)]
    reason: Reason


class _Import(Struct, kw_only=True):
    library: Name
    reason: Reason
    replace: str = ""


class Imported(Struct):
    library: LibraryLine
    spectra: int
    notes: list[str]


def library_routes(archive: Store, libraries: LibraryShelf) -> Blueprint:
    routes = Blueprint("libraries", __name__)

    @routes.get("/libraries")
    @Operation(Need.VIEWER, "The page of libraries of UV spectra", HTML, query=LibraryQuery)
    def page() -> str:
        query, number = query_as(LibraryQuery), page_number()
        with archive.reading() as db:
            names = library_names(db)
            name = query.library or next(iter(names), None)
            library = stored_library(db, name, query.revision) if name else None
            revisions = revisions_of(db, name) if name else []
        entries = library.entries if library else ()
        found = [entry for entry in entries if query.find.casefold() in entry.name.casefold()]
        found.sort(key=lambda entry: entry.name.casefold())
        return render_template(
            "libraries.html",
            names=names,
            library=library,
            revisions=revisions,
            search=query,
            entries=found[(number - 1) * _ENTRIES_A_PAGE : number * _ENTRIES_A_PAGE],
            page=number,
            more=len(found) > number * _ENTRIES_A_PAGE,
        )

    @routes.get("/libraries/export")
    @Operation(
        Need.VIEWER,
        "Spectra as JCAMP-DX, or a library's own file",
        "application/octet-stream",
        query=ExportQuery,
    )
    def export() -> Response:
        query = query_as(ExportQuery)
        with archive.reading() as db:
            library = stored_library(db, query.library, query.revision)
        if query.format == "json":
            data, title = library_file(library), library.name
        elif entries := [library.entry(query.name)] if query.name else library.entries:
            data, title = jcamp.encode(entries, library.title), query.name or library.name
        else:
            raise InputError(f"library {library.name} has no spectra")
        return attachment(data, "application/octet-stream", f"{title}.{query.format}")

    @routes.post("/api/v1/libraries/overlays")
    @Operation(Need.VIEWER, "A library's spectra, compared", list[Curve], body=Overlay)
    def overlay() -> Response:
        order = body_as(Overlay)
        with archive.reading() as db:
            library = stored_library(db, order.library, order.revision)
        spectra = [library.entry(name).spectrum() for name in order.names]
        return reply(curves_of(spectra, order.treatment))

    @routes.post("/api/v1/libraries/removals")
    @Operation(Need.OPERATOR, "Take spectra out of a library", LibraryLine, 201, body=Removal)
    def remove() -> Response:
        order, actor = body_as(Removal), caller().name
        line = libraries.revise(order.library, (), order.names, actor=actor, reason=order.reason)
        return reply(line, 201)

    @routes.post("/api/v1/libraries/imports")
    @Operation(
        Need.OPERATOR,
        "Add the spectra of `files` to `library`, all or none; also takes `reason` and `replace`",
        Imported,
        201,
        body="multipart/form-data",
    )
    def import_files() -> Response:
        form, files = uploaded(LIMIT_MB, _MAX_FILES)
        order, notes = as_record(form, _Import), list[str]()
        entries = _entries_of(files, notes)
        line = libraries.revise(
            order.library,
            entries,
            replace=bool(order.replace),
            actor=caller().name,
            reason=order.reason,
        )
        return reply(Imported(line, len(entries), notes), 201)

    return routes


def _entries_of(files: Iterable[FileStorage], notes: list[str]) -> list[Entry]:
    entries = []
    with TemporaryDirectory(prefix="peakdesk-") as folder:
        path = Path(folder, "upload")
        for file in files:
            name = PureWindowsPath(file.filename or "").name[:200]
            file.save(path)
            try:
                found = entries_in(path, name, Choices(), notes)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
            if found is None:
                raise InputError(f"{name}: it is no JCAMP-DX file, table by wavelength or library")
            entries += found
    if not entries:
        raise InputError("files: there is no spectrum to import")
    return entries
