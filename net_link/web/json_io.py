"""Typed records in and out of HTTP bodies."""

from typing import Annotated, TypeVar

import msgspec
from flask import Response, request
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.settings_file import explain
from net_link import wire

JSON = "application/json"

Limit = Annotated[int, Meta(ge=1, le=1000)]
Offset = Annotated[int, Meta(ge=0, le=10**9)]
_Record = TypeVar("_Record")


class ListQuery(Struct):
    limit: Limit = 20
    offset: Offset = 0


def reply(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype=JSON)


def vouched_reply(value: object, media_type: str = JSON) -> Response:
    """For another Peakbox, which checks the hash. None is 204."""
    if value is None:
        return Response(status=204, headers=wire.for_sending(b"")[1])
    body = msgspec.json.encode(value) if media_type == JSON else msgspec.msgpack.encode(value)
    data, headers = wire.for_sending(body, may_pack=bool(request.accept_encodings["gzip"]))
    return Response(data, headers=headers, mimetype=media_type)


def request_body(limit: int | None = None, *, needs_hash: bool = False) -> bytes:
    """`limit` replaces the application's, for this request."""
    if limit:
        request.max_content_length = limit
    if (digest := request.headers.get(wire.HASH_HEADER)) is None and needs_hash:
        raise wire.GarbledError(f"the request has no {wire.HASH_HEADER} header")
    most = request.max_content_length or wire.MAX_MESSAGE_BYTES
    try:
        data = request.get_data()
    except OSError:
        raise wire.GarbledError("the link broke") from None
    return wire.as_received(data, request.content_encoding, digest, most)


def body_as(record: type[_Record], limit: int | None = None) -> _Record:
    body = request_body(limit)
    try:
        return msgspec.json.decode(body or b"{}", type=record)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, record)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the request is not valid JSON: {error}") from None


def query_as(record: type[_Record]) -> _Record:
    try:
        # A form sends its empty fields too.
        given = {name: text for name, text in request.args.items() if text}
        return msgspec.convert(given, record, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, record)) from None
