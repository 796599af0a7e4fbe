"""The archive's methods and calibrations, as pages list them and edit them."""

from contextlib import suppress
from typing import Any

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import InputError, StoreError, UnknownRunError
from core_ext.method import Method, Revisions
from core_ext.settings_file import as_record
from core_ext.store.audit import Kind, entry_of, record_ids
from core_ext.store.methods import find_calibration, method_body, stored_calibration, stored_method
from sync_client.reports.calibration_cautions import places_of
from sync_client.review.pages import when
from sync_client.sync.fleet import store_names

MAX_METHOD_BYTES = 2_000_000

_CALIBRATIONS = """
    SELECT subject FROM entries JOIN records ON id = record_id
    WHERE kind = ?1 AND (?2 IS NULL OR ?2 = CASE
        WHEN json_valid(CAST(records.body AS TEXT))
        THEN json_extract(CAST(records.body AS TEXT), '$.method') END)
    GROUP BY subject ORDER BY min(position) DESC LIMIT ?3 OFFSET ?4
"""


class MethodRevision(Struct, frozen=True, kw_only=True):
    id: str
    name: str
    # Among the revisions of that name from every box and the desk, counting from 1.
    number: int
    is_latest: bool
    place: str
    at: str
    actor: str
    reason: str


class CalibrationLine(Struct, frozen=True, kw_only=True):
    id: str
    method: str
    revision: int
    parent: str | None
    standards: int
    at: str
    actor: str
    reason: str
    # Where its standards were measured.
    place: str
    # For a list to choose from.
    title: str


def method_revision(db: Database, revision_id: str) -> MethodRevision:
    query = "SELECT subject FROM entries WHERE record_id = ? AND kind = ?"
    if (row := db.execute(query, [revision_id, Kind.METHOD]).fetchone()) is None:
        raise UnknownRunError(f"there is no method revision {revision_id[:40]!r}")
    entry, ids = entry_of(db, revision_id), record_ids(db, Kind.METHOD, row[0])
    return MethodRevision(
        id=revision_id,
        name=entry.subject,
        number=ids.index(revision_id) + 1,
        is_latest=ids[-1] == revision_id,
        place=store_names(db).get(entry.origin, entry.origin[:8]),
        at=entry.at,
        actor=entry.actor,
        reason=entry.reason,
    )


def revisions_named(db: Database, name: str, most: int = 100) -> list[MethodRevision]:
    """Newest first."""
    return [method_revision(db, each) for each in record_ids(db, Kind.METHOD, name)[::-1][:most]]


def latest_methods(db: Database) -> list[MethodRevision]:
    """The latest revision of each name, the most recent first."""
    query = """
        SELECT record_id, max(position) FROM entries WHERE kind = ? GROUP BY subject ORDER BY 2 DESC
    """
    latest = []
    for revision_id, _ in db.execute(query, [Kind.METHOD]).fetchall():
        with suppress(StoreError):
            latest.append(method_revision(db, revision_id))
    return latest


def bare_method(db: Database, revision_id: str) -> Method:
    return stored_method(db, Revisions(method_revision(db, revision_id).id))


def revision_equal_to(db: Database, method: Method) -> str | None:
    """The latest with just these settings."""
    for revision_id in record_ids(db, Kind.METHOD, method.name)[::-1]:
        with suppress(StoreError):
            if stored_method(db, Revisions(revision_id)) == method:
                return revision_id
    return None


def method_table(method: Method) -> dict[str, Any]:
    """Its settings as a file would give them, without the calibration."""
    table: dict[str, Any] = _without_nulls(msgspec.json.decode(method_body(method)))
    table.pop("calibration", None)
    return table


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list) else value


def method_from(table: dict[str, Any]) -> Method:
    if (method := as_record(table, Method)).calibration:
        raise InputError("calibration: it is no part of a method's settings")
    return method


def calibrated(db: Database, method: Method, calibration_id: str | None) -> Method:
    if not calibration_id:
        return method
    return method.calibrated_with(find_calibration(db, calibration_id))


def suited_lines(db: Database, method: Method, limit: int) -> list[CalibrationLine]:
    """Of the newest under the method's name, those that have any of its compounds."""
    lines = calibration_lines(db, method.name, limit) if method.calibrated else []
    return [each for each in lines if method.can_use(stored_calibration(db, each.id))]


def calibration_lines(
    db: Database, method: str | None, limit: int, offset: int = 0
) -> list[CalibrationLine]:
    """Newest first."""
    lines = []
    for (each,) in db.execute(_CALIBRATIONS, [Kind.CALIBRATION, method, limit, offset]).fetchall():
        with suppress(StoreError):
            lines.append(line_of(db, stored_calibration(db, each)))
    return lines


def line_of(db: Database, calibration: Calibration) -> CalibrationLine:
    place, count = " and ".join(places_of(db, calibration)), len(calibration.standards)
    title = f"{calibration}, {count} standard{'s' * (count != 1)}" + f", {place}" * bool(place)
    return CalibrationLine(
        id=calibration.id,
        method=calibration.method,
        revision=calibration.revision,
        parent=calibration.parent,
        standards=len(calibration.standards),
        at=calibration.made_at,
        actor=calibration.actor,
        reason=calibration.reason,
        place=place,
        title=f"{title}, {when(calibration.made_at)}",
    )
