"""A calibration: what its standards measured. The method says which curves to draw through that."""

import hashlib
import uuid
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, structs

from core_ext.compounds import MAX_COMPOUNDS, MAX_GROUPS, Table
from core_ext.errors import InputError
from core_ext.sample import Factor
from core_ext.settings_file import Name, NotNegative, Number, Positive, load_settings

CALIBRATION_FORMAT = 1
MAX_STANDARDS = 500
MAX_FILE_MB = 5
SUFFIX = ".calibration.toml"

_HEADING = """\
# Written by `peakdesk calibrate`, which is also how to change it: the id is a hash of the rest.
"""


class Point(Table, frozen=True, kw_only=True):
    """One compound in one standard. With no area, its peak was not found."""

    name: Name
    channel: str
    signal_unit: str
    # Of the integration settings that it was measured with.
    integration_digest: str
    # As it was entered, before the standard's weight and dilution.
    amount: NotNegative
    unit: str = ""
    area: Number | None = None
    height: Number | None = None
    rt_min: Number | None = None
    # By channel, in percent of the main peak.
    qualifiers: dict[str, Number] = {}
    flags: tuple[str, ...] = ()
    # After averaging or weighted recalibration: its part in the one point that its level gives.
    share: Positive | None = None
    # Why it is left out of the curve.
    excluded: str = ""


class Standard(Table, frozen=True, kw_only=True):
    sample: str
    # An archived run and its result, or else a file's path.
    run_id: str | None = None
    result_id: str | None = None
    file: str | None = None
    # The run's seal, or the hash of the file's traces.
    sha256: str
    level: int | None = None
    # As in Sample.factor.
    factor: Positive = 1.0
    injection_volume_ul: Factor | None = None
    # What another system's file says was injected, in its own words. It is only compared.
    stated_volume: str = ""
    points: Annotated[tuple[Point, ...], Meta(max_length=MAX_COMPOUNDS + MAX_GROUPS)]

    def point(self, name: str) -> Point | None:
        return next((point for point in self.points if point.name == name), None)


class Contents(Table, frozen=True, kw_only=True):
    format: Literal[1]
    revision: Annotated[int, Meta(ge=1, le=10**9)]
    parent: str | None = None
    method: Name
    made_at: str
    actor: str
    reason: str
    software_version: str
    # Oldest first.
    standards: Annotated[tuple[Standard, ...], Meta(max_length=MAX_STANDARDS)]

    def sealed(self) -> "Calibration":
        return Calibration(id=self._identity(), **self._fields())

    def _fields(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Contents.__struct_fields__}

    def _identity(self) -> str:
        # Through a conversion, so that 25 and 25.0 are the same amount.
        plain = msgspec.convert(msgspec.to_builtins(self._fields()), Contents)
        digest = hashlib.sha256(msgspec.json.encode(plain, order="sorted")).digest()
        return str(uuid.UUID(bytes=digest[:16], version=5))


class Calibration(Contents, frozen=True, kw_only=True):
    """Its id follows from its contents, so it is the same in a file, on a box and at any desk."""

    id: str

    def __post_init__(self) -> None:
        if self.id != self._identity():
            raise InputError(
                "id: the calibration was edited or damaged; make it again with peakdesk calibrate"
            )

    def __str__(self) -> str:
        return f"{self.id[:8]} (revision {self.revision})"


def calibration_path(method_path: Path) -> Path:
    """A method's calibration lies beside it: assay.toml has assay.calibration.toml."""
    return method_path.parent / (method_path.stem + SUFFIX)


def load_calibration(path: Path) -> Calibration:
    return load_settings(path, Calibration, CALIBRATION_FORMAT, MAX_FILE_MB)


def calibration_file(calibration: Calibration) -> bytes:
    import tomli_w

    table = {"format": calibration.format, "id": calibration.id} | msgspec.to_builtins(calibration)
    data = (_HEADING + tomli_w.dumps(table)).encode()
    if len(data) > MAX_FILE_MB * 1_000_000:
        raise InputError(f"the calibration is over the limit of {MAX_FILE_MB} MB")
    return data


def with_points(standard: Standard, points: list[Point]) -> Standard:
    return structs.replace(standard, points=tuple(points))
