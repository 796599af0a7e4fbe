"""A sequence as a file or a page gave it, before it has been checked."""

from typing import Any

from msgspec import Struct


class SequenceSource(Struct, kw_only=True):
    # With the settings and `rows` of a sequence's TOML file.
    table: dict[str, Any]
    # For each row, what an error should call it, such as "line 7". By default "row 1" and so on.
    places: list[str] = []
    # What a reader could not understand, each with its place. It goes on to find the others.
    errors: list[str] = []
    # What it assumed or left out.
    notes: list[str] = []
