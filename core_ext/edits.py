"""Manual edits: changes to one result, kept with it so that they can be replayed."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct

from core_ext.errors import InputError
from core_ext.events import Minutes, Tagged, check_order
from core_ext.settings_file import Number, explain, load_settings

EDITS_FORMAT = 1
MAX_EDITS = 1000


class _Line(Tagged, frozen=True, kw_only=True):
    """A level that is left out is the signal's at that time."""

    start_min: Minutes
    end_min: Minutes
    start_level: Number | None = None
    end_level: Number | None = None

    def __post_init__(self) -> None:
        check_order(self.start_min, self.end_min)

    def touches(self, start_min: float, end_min: float) -> bool:
        return self.start_min < end_min and start_min < self.end_min

    def __str__(self) -> str:
        return f"{self.name} from {self.start_min:g} to {self.end_min:g} min"


class _OfPeak(Tagged, frozen=True, kw_only=True):
    """`at_min` is the time of a drop line to add or remove, or else the peak's retention time."""

    at_min: Minutes

    def touches(self, start_min: float, end_min: float) -> bool:
        return start_min <= self.at_min <= end_min

    def __str__(self) -> str:
        return f"{self.name} at {self.at_min:g} min"


class _Move(_OfPeak, frozen=True, kw_only=True):
    to_min: Minutes

    def __str__(self) -> str:
        return f"{self.name} of the peak at {self.at_min:g} min to {self.to_min:g} min"


class AddPeak(_Line, frozen=True, tag="add_peak"):
    pass


class MoveBaseline(_Line, frozen=True, tag="move_baseline"):
    pass


class DeletePeak(_OfPeak, frozen=True, tag="delete_peak"):
    pass


class SplitPeak(_OfPeak, frozen=True, tag="split_peak"):
    pass


class JoinPeaks(_OfPeak, frozen=True, tag="join_peaks"):
    pass


class MoveStart(_Move, frozen=True, tag="move_start"):
    pass


class MoveEnd(_Move, frozen=True, tag="move_end"):
    pass


class NamePeak(_OfPeak, frozen=True, kw_only=True, tag="name_peak"):
    """A compound's name gives the peak to it. Any other is a label, and an empty one is none."""

    to: Annotated[str, Meta(max_length=200)]

    def __str__(self) -> str:
        return f"{self.name} at {self.at_min:g} min to {self.to or 'no name'}"


Edit = AddPeak | MoveBaseline | DeletePeak | SplitPeak | JoinPeaks | MoveStart | MoveEnd | NamePeak
GivenEdits = Sequence[Edit | Mapping[str, object]] | str | PathLike[str]


class EditsFile(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    format: Literal[1] = 1
    edits: Annotated[tuple[Edit, ...], Meta(max_length=MAX_EDITS)]


def as_edits(given: GivenEdits) -> tuple[Edit, ...]:
    """Checked edits, from the path of a TOML file or from the tables that it would hold."""
    if isinstance(given, str | PathLike):
        return load_settings(Path(given), EditsFile, EDITS_FORMAT).edits
    try:
        tables = msgspec.to_builtins(given, enc_hook=float)
        return msgspec.convert({"edits": tables}, EditsFile).edits
    except msgspec.ValidationError as error:
        raise InputError(explain(error, EditsFile)) from None
    except (TypeError, ValueError) as error:
        raise InputError(f"edits must be a path or a list of tables: {error}") from None
