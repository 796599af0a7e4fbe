"""Stored revisions of methods, and of their calibrations."""

from collections.abc import Iterable
from contextlib import suppress

import msgspec
from msgspec import structs
from sqlite_utils import Database

from core_ext.calibration import Calibration, Standard, with_points
from core_ext.errors import InputError, StoreError
from core_ext.method import Method, Revisions
from core_ext.plan import Plan
from core_ext.store.audit import Kind, add_record, latest_id, read_record, record_body, record_ids

# Left out unless they are used, as an older desk refuses a method that so much as names one.
_LATER_TABLES = ("timetable", *Plan.__struct_fields__)
_USUAL = Method()


def method_body(method: Method) -> bytes:
    fields = msgspec.to_builtins(method)
    for name in _LATER_TABLES:
        if getattr(method, name) == getattr(_USUAL, name):
            del fields[name]
    return msgspec.json.encode(fields)


def save_method(
    db: Database, method: Method, actor: str, reason: str = "method taken into use"
) -> str:
    """The id of this revision of the method, which is added unless it is the latest already.

    Its calibration is stored too, as a record of its own.
    """
    if method.calibration:
        save_calibration(db, method.calibration)
        method = structs.replace(method, calibration=None)
    body, latest = method_body(method), latest_id(db, Kind.METHOD, method.name)
    # A damaged revision must not keep a run from being stored.
    with suppress(StoreError):
        if latest and record_body(db, latest) == body:
            return latest
    return add_record(db, Kind.METHOD, method.name, body, actor=actor, reason=reason)


def save_calibration(db: Database, calibration: Calibration) -> None:
    try:
        stored_calibration(db, calibration.id)
    except StoreError:
        body, actor, reason = (
            msgspec.json.encode(calibration),
            calibration.actor,
            calibration.reason,
        )
        add_record(db, Kind.CALIBRATION, calibration.id, body, actor=actor, reason=reason)


def stored_calibration(db: Database, calibration_id: str) -> Calibration:
    """Any sound copy will do, as the id vouches for the contents."""
    failure = StoreError(f"calibration {calibration_id} is missing")
    for record_id in record_ids(db, Kind.CALIBRATION, calibration_id):
        try:
            if (calibration := read_record(db, record_id, Calibration)).id == calibration_id:
                return calibration
        except StoreError as error:
            failure = error
    raise failure


def as_last_excluded(db: Database, standard: Standard, method_name: str) -> Standard:
    """A standard that is measured again stays out of the curves that it was left out of here.

    For each compound, the method's own newest calibration that has it decides, or else another's.
    """
    query = """
        SELECT subject FROM entries JOIN records ON id = record_id JOIN identity ON +origin = store
        WHERE kind = ? AND instr(CAST(records.body AS TEXT), ?) ORDER BY position
    """
    ids = db.execute(query, [Kind.CALIBRATION, standard.sha256]).fetchall()
    calibrations = [stored_calibration(db, each) for (each,) in ids]
    reasons = {
        point.name: point.excluded
        for calibration in sorted(calibrations, key=lambda each: each.method == method_name)
        for earlier in calibration.standards
        if earlier.sha256 == standard.sha256
        for point in earlier.points
    }
    points = [structs.replace(p, excluded=reasons.get(p.name, "")) for p in standard.points]
    return with_points(standard, points)


def exclusion_notes(standards: Iterable[Standard]) -> list[str]:
    return [
        f"{point.name} in {standard.sample} stays left out: {point.excluded}."
        for standard in standards
        for point in standard.points
        if point.excluded
    ]


def calibration_ids(db: Database) -> list[str]:
    """Newest first."""
    query = (
        "SELECT subject FROM entries WHERE kind = ? GROUP BY subject ORDER BY min(position) DESC"
    )
    return [subject for (subject,) in db.execute(query, [Kind.CALIBRATION])]


def find_calibration(db: Database, id_start: str) -> Calibration:
    found = [each for each in calibration_ids(db) if each.startswith(id_start.lower())]
    if len(found) != 1:
        raise InputError(f"{'more than one' if found else 'no'} calibration starts {id_start!r}")
    return stored_calibration(db, found[0])


def stored_method(db: Database, revisions: Revisions) -> Method:
    method = read_record(db, revisions.method, Method)
    if revisions.calibration is None:
        return method
    return structs.replace(method, calibration=stored_calibration(db, revisions.calibration))
