"""The editor of the reports' layouts."""

from base64 import b64encode
from typing import Annotated, Any

from flask import Blueprint, Response, abort, render_template, request
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.settings_file import as_record
from core_ext.store.database import Store
from net_link.web.access_routes import HTML
from net_link.web.guard import caller
from net_link.web.json_io import body_as, reply
from net_link.web.operations import Need, Operation
from sync_client.reports.printed import columns
from sync_client.reports.printed.kinds import KINDS, ReportKind, check_design
from sync_client.reports.printed.layout import MAX_TEMPLATE_LENGTH, PAPERS, Design, Layout, as_logo
from sync_client.reports.printed.stored_layouts import (
    DEFAULT,
    LayoutChangedError,
    kept_layout,
    kept_layouts,
    save_layout,
)
from sync_client.review.pages import Reason

_MAX_BODY_BYTES = 3_000_000


class LayoutChange(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    name: str
    # The revision that was edited, or 0 for a new name.
    after: int
    reason: Reason
    # As a layout's file has it, but for `logo` and `template`. If left out, it is withdrawn.
    layout: dict[str, Any] | None = None
    # A PNG or JPEG. Empty for none; if left out, it stays.
    logo: bytes | None = None
    template: Annotated[str, Meta(max_length=MAX_TEMPLATE_LENGTH)] = ""


class SavedLayout(Struct, frozen=True):
    name: str
    revision: int


def layout_routes(archive: Store) -> Blueprint:
    routes = Blueprint("layouts", __name__)

    @routes.get("/reports/layouts")
    @Operation(Need.MANAGER, "The editor of the reports' layouts", HTML)
    def page() -> str:
        name = request.args.get("layout", "") or DEFAULT * ("new" not in request.args)
        with archive.reading() as db:
            listed = kept_layouts(db)
        kept = next((each for each in listed if each.name == name), None)
        design = (kept and kept.design) or Design()
        return render_template(
            "layouts.html",
            name=name,
            kept=kept,
            names=dict.fromkeys([DEFAULT, *(each.name for each in listed)]),
            layout=design.layout,
            template=design.template,
            logo=b64encode(design.logo).decode(),
            papers=PAPERS,
            kinds=KINDS,
            ticked={key: _ticked(kind, design.layout, key) for key, kind in KINDS.items()},
            columns=columns,
        )

    @routes.post("/api/v1/layouts")
    @Operation(Need.MANAGER, "Save or withdraw a layout", SavedLayout, body=LayoutChange)
    def save() -> Response:
        change = body_as(LayoutChange, _MAX_BODY_BYTES)
        name = change.name.strip()
        with archive.reading() as db:
            kept = kept_layout(db, name)
        design = None if change.layout is None else _design(change, kept.design if kept else None)
        try:
            with archive.writing() as db:
                revision = save_layout(
                    db, name, design, after=change.after, actor=caller().name, reason=change.reason
                )
        except LayoutChangedError as error:
            abort(409, str(error))
        return reply(SavedLayout(name, revision))

    return routes


def _design(change: LayoutChange, earlier: Design | None) -> Design:
    logo = earlier.logo if earlier and change.logo is None else b""
    try:
        logo = as_logo(change.logo) if change.logo else logo
    except InputError as error:
        raise InputError(f"logo: {error}") from None
    template = change.template if change.template.strip() else ""
    design = Design(layout=as_record(change.layout, Layout), logo=logo, template=template)
    check_design(design)
    return design


def _ticked(kind: ReportKind, layout: Layout, name: str) -> dict[str, bool]:
    """In the usual order, unless the layout has another."""
    used = [key for key in layout.sections.get(name) or kind.usual if key in kind.sections]
    is_usual = used == [key for key in kind.sections if key in used]
    return {key: key in used for key in [*([] if is_usual else used), *kind.sections]}
