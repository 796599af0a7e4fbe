"""What all pages' templates and forms have in common."""

import io
import re
from typing import Annotated
from urllib.parse import urlencode

import msgspec
from flask import Flask, Response, g, request, send_file
from msgspec import Meta
from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import RequestEntityTooLarge

from core_ext.errors import InputError
from net_link.access.commands import MAX_REASON
from net_link.web.operations import ROLES_FOR, Need
from sync_client.reports.analysis_tables import Titled, cell

Reason = Annotated[str, Meta(max_length=MAX_REASON, pattern=r"\S")]
Id = Annotated[str, Meta(min_length=1, max_length=36)]


def page_number() -> int:
    return min(max(request.args.get("page", 1, type=int), 1), 10**7)


def when(moment: str | None) -> str:
    """To the minute. A file's time may have no zone."""
    short = re.sub(r"T(\d\d:\d\d):\d\d(\.\d+)?", r" \1", moment or "")
    return short.replace("+00:00", " UTC")


def for_json(table: Titled) -> Titled:
    return msgspec.structs.replace(table, numeric=list(table.numeric))


def _here(**changed: object) -> str:
    """This page's address, with some of its query changed."""
    query = {name: value for name, value in (request.args.to_dict() | changed).items() if value}
    return f"{request.path}?{urlencode(query, safe=',')}"


def _may(need: str) -> bool:
    return "caller" in g and g.caller.role in ROLES_FOR[Need(need)]


def _json(value: object) -> str:
    return msgspec.json.encode(value).decode()


def equip(app: Flask) -> None:
    app.jinja_env.globals |= {"here": _here, "may": _may}
    app.jinja_env.filters |= {"when": when, "figure": cell, "json": _json}
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True


def uploaded(limit_mb: int, most_files: int) -> tuple[dict[str, str], list[FileStorage]]:
    """A form's fields, and its `files`."""
    request.max_content_length = limit_mb * 1_000_000
    request.max_form_parts = most_files + 10
    try:
        return request.form.to_dict(), request.files.getlist("files")
    except RequestEntityTooLarge:
        raise InputError(
            f"files: at most {limit_mb} MB and {most_files:,} files go at once"
        ) from None


def attachment(data: bytes, media_type: str, name: str) -> Response:
    """`name` may hold a user's text."""
    safe = re.sub(r"[^\w.() +-]", "_", name)[-120:]
    return send_file(io.BytesIO(data), media_type, as_attachment=True, download_name=safe)
