"""What the form that processes a batch offers. It begins with what the runs have."""

from contextlib import suppress

from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import StoreError
from core_ext.sample import Sample
from core_ext.store.methods import find_calibration
from core_ext.store.signatures import Meaning
from sync_client.review import shelf
from sync_client.review.batches import Batch
from sync_client.review.shelf import CalibrationLine, MethodRevision


class FormRow(Struct, frozen=True, kw_only=True):
    id: str
    # Its latest result, and that one's calibration.
    parent: str | None
    calibration: str | None
    sample: Sample
    source: str
    aside: str
    is_locked: bool


class BatchForm(Struct, frozen=True):
    rows: list[FormRow]
    # The first of each is chosen. Those that the runs have are in `used`.
    methods: list[MethodRevision]
    calibrations: list[CalibrationLine]
    used: set[str]


def form_of(db: Database, batch: Batch, method: str | None, calibration: str | None) -> BatchForm:
    """Boxes may have different methods of one name, so the latest of a name is never assumed."""
    place = "SELECT position FROM entries WHERE record_id = ?"
    # Compounds say most about what the batch is for, and so does the result that was saved last.
    ranked = sorted(
        (bool(run.named), db.execute(place, [run.result_id]).fetchone(), number)
        for number, run in enumerate(batch.runs)
        if run.result
    )
    results = [result for *_, number in reversed(ranked) if (result := batch.runs[number].result)]
    method_ids = [each.method_revision for each in results]
    calibration_ids = [each.calibration_revision for each in results]
    methods = [shelf.method_revision(db, each) for each in _distinct([method, *method_ids])]
    offered = {each.id for each in methods}
    methods += [each for each in shelf.latest_methods(db) if each.id not in offered]
    calibrations = []
    for each in _distinct([calibration, *calibration_ids]):
        with suppress(StoreError):
            calibrations.append(shelf.line_of(db, find_calibration(db, each)))
    rows = [
        FormRow(
            id=run.summary.id,
            parent=run.result_id,
            calibration=run.result.calibration_revision if run.result else None,
            sample=run.sample,
            source=run.source,
            aside=run.aside or "its trace is not here" * run.summary.trace_freed,
            is_locked=run.summary.standing == Meaning.APPROVED,
        )
        for run in batch.runs
    ]
    return BatchForm(rows, methods, calibrations, set(_distinct([*method_ids, *calibration_ids])))


def _distinct(ids: list[str | None]) -> list[str]:
    return list(dict.fromkeys(filter(None, ids)))
