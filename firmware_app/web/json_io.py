"""Typed records in and out of HTTP bodies."""

from typing import TypeVar

import msgspec
from flask import Response, request

from core_ext.errors import InputError
from core_ext.settings_file import explain

_Record = TypeVar("_Record")


def reply(value: object, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, mimetype="application/json")


def body_as(record: type[_Record]) -> _Record:
    try:
        return msgspec.json.decode(request.get_data() or b"{}", type=record)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, record)) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the request is not valid JSON: {error}") from None


def query_as(record: type[_Record]) -> _Record:
    try:
        return msgspec.convert(request.args.to_dict(), record, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, record)) from None
