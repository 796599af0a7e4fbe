"""TOML files that a chemist edits, read into typed records with errors that name the field."""

import difflib
import logging
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, inspect

from core_ext.errors import InputError
from core_ext.text_input import decode, read_bytes
from core_ext.trace import MAX_MAGNITUDE
from core_ext.typed_toml import parse_typed_toml

LIMIT_MB = 1

# The bounds also keep out nan and inf, which TOML allows.
Number = Annotated[float, Meta(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Meta(gt=0, le=MAX_MAGNITUDE)]
NotNegative = Annotated[float, Meta(ge=0, le=MAX_MAGNITUDE)]
Name = Annotated[str, Meta(min_length=1, max_length=200)]

_Record = TypeVar("_Record")
_Path = tuple[str, ...]
_PLAIN_WORDS = {
    "Object contains unknown field": "unknown setting",
    "Object missing required field": "missing setting",
    "Expected": "expected",
    "`float | null`": "a number",
    "`int | null`": "a whole number",
    "`str | null`": "text",
    "`object | null`": "a table",
    "`float`": "a number",
    "`int`": "a whole number",
    "`str`": "text",
    "`bool`": "true or false",
    "`object`": "a table",
    "`array`": "a list",
}


def load_settings(
    path: Path, record: type[_Record], newest_format: int, limit_mb: int = LIMIT_MB
) -> _Record:
    return as_settings(read_table(path, newest_format, limit_mb), record, path)


def read_table(path: Path, newest_format: int, limit_mb: int = LIMIT_MB) -> dict[str, Any]:
    return table_in(read_bytes(path, limit_mb), path, newest_format)


def table_in(data: bytes, path: Path | str, newest_format: int) -> dict[str, Any]:
    """`path` is what errors call it."""
    try:
        text, note = decode(data)
        table = parse_typed_toml(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    if note:
        logging.getLogger(__name__).warning("%s: %s", path, note)
    version = table.get("format", newest_format)
    if isinstance(version, int) and version > newest_format:
        raise InputError(
            f"{path}: format: {version} is newer than this Peakbox reads ({newest_format}); upgrade"
        )
    return table


def as_settings(table: dict[str, Any], record: type[_Record], path: Path) -> _Record:
    try:
        return as_record(table, record)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_record(table: Any, record: type[_Record]) -> _Record:
    with suppress(msgspec.ValidationError):
        return msgspec.convert(table, record)
    try:
        table = _in_our_case(table, list(_fields(inspect.type_info(record))))
        return msgspec.convert(table, record)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, record, table)) from None
    except RecursionError:
        raise InputError("its tables are nested too deeply") from None


def _in_our_case(value: Any, fields: list[tuple[_Path, inspect.Type]]) -> Any:
    """With the names of settings and choices spelt as the record has them. Users' names stay."""
    if isinstance(value, list):
        return [_in_our_case(item, fields) for item in value]
    if isinstance(value, str):
        kinds = [kind for names, kind in fields if not names]
        choices = [v for k in kinds if isinstance(k, inspect.LiteralType) for v in k.values]
        return value if value in choices else _spelt_as(value, choices)
    if not isinstance(value, dict):
        return value
    known = {names[0] for names, _ in fields if names}
    table = {}
    for key, item in value.items():
        name = _spelt_as(key, known)
        # Given twice, the odd spelling stays and is reported.
        name = key if name in value or name in table else name
        inner = [(names[1:], kind) for names, kind in fields if names[:1] in ((name,), ("*",))]
        table[name] = _in_our_case(item, inner)
    return table


def _spelt_as(word: str, known: Iterable[object]) -> str:
    return next((k for k in known if isinstance(k, str) and k.lower() == word.lower()), word)


def explain(error: msgspec.ValidationError, record: type, given: object = None) -> str:
    """msgspec's complaint as 'field: cause', in a user's words."""
    cause, _, place = str(error).partition(" - at `$")
    place = place.rstrip("`").lstrip(".")
    if "[...]" in place and isinstance(given, dict):
        place = place.replace("[...]", f".{_failing_key(record, given, place)}", 1)
    place = re.sub(r"\[(\d+)\]", lambda index: f"[{int(index[1]) + 1}]", place)
    if unknown := re.search(r"unknown field `(.*)`", cause):
        known = {name for path, _ in _fields(inspect.type_info(record)) for name in path}
        if alike := difflib.get_close_matches(
            unknown[1].lower(), sorted(known - {unknown[1]}), n=1
        ):
            cause += f" (did you mean `{alike[0]}`?)"
    if cause.startswith("Invalid") and (allowed := _allowed_values(record, place)):
        cause = (
            f"must be one of {', '.join(map(repr, allowed))}, not {cause.partition('value ')[2]}"
        )
        return f"{place}: {cause}"
    for jargon, plain in _PLAIN_WORDS.items():
        cause = cause.replace(jargon, plain)
    return f"{place}: {cause}" if place else cause


def _failing_key(record: type, table: dict[str, dict[str, object]], place: str) -> str:
    """msgspec does not say which key of a table failed, so each is tried alone."""
    field = place.partition("[")[0]
    if not isinstance(table.get(field), dict):
        return "*"
    for key, value in table[field].items():
        try:
            msgspec.convert({**table, field: {key: value}}, record)
        except msgspec.ValidationError:
            return key
    return "?"


def _allowed_values(record: type, place: str) -> list[object]:
    allowed: list[object] = []
    path = re.sub(r"\[\d+\]", "", place).split(".")
    for names, kind in _fields(inspect.type_info(record)):
        is_there = len(names) == len(path) and all(map(fnmatchcase, path, names))
        if is_there and isinstance(kind, inspect.LiteralType):
            allowed += [value for value in kind.values if value not in allowed]
    return allowed


def _fields(kind: inspect.Type, path: _Path = ()) -> Iterator[tuple[_Path, inspect.Type]]:
    """Every setting at any depth, once for each type that it may have. * is a key of the user's."""
    yield path, kind
    match kind:
        case inspect.StructType():
            if kind.tag_field and isinstance(kind.tag, str):
                yield (*path, kind.tag_field), inspect.LiteralType((kind.tag,))
            for field in kind.fields:
                yield from _fields(field.type, (*path, field.name))
        case inspect.UnionType():
            for member in kind.types:
                yield from _fields(member, path)
        case inspect.ListType() | inspect.VarTupleType():
            yield from _fields(kind.item_type, path)
        case inspect.DictType():
            yield from _fields(kind.value_type, (*path, "*"))
