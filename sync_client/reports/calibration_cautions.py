"""What speaks against a calibration, or against its use on a run, and is in no result."""

from collections.abc import Iterator
from contextlib import suppress

from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import StoreError
from core_ext.store.audit import Kind, record_ids
from core_ext.store.imports import BOX_NAME
from core_ext.store.runs import StoredRun


def overtaken_standards(db: Database, calibration: Calibration) -> Iterator[str]:
    """A sentence for each standard whose run no longer says what the calibration took from it."""
    for number, standard in enumerate(calibration.standards, 1):
        with suppress(StoreError):
            run = StoredRun(db, standard.run_id or "")
            if record_ids(db, Kind.RESULT, run.id)[-1:] == [standard.result_id]:
                continue
            result, sample = run.result(), run.sample()
            if not (result and result.analysis and sample):
                continue
            now = {each.name: each for each in result.analysis.findings}
            changed = [
                point.name
                for point in standard.points
                if (found := now.get(point.name)) and not point.excluded
                if not (_is_near(found.area, point.area) and _is_near(found.height, point.height))
                or sample.type != "standard"
                or sample.amounts.get(point.name, point.amount) != point.amount
                or sample.factor != standard.factor
                or sample.level not in (None, standard.level)
            ]
            if changed:
                yield (
                    f"Standard {number} ({sample.name}) has had its type, or its peak or amount of"
                    f" {', '.join(changed[:5])} changed since calibration {calibration.id[:8]}."
                    " The curve has the old one until you calibrate again."
                )


def places_of(db: Database, calibration: Calibration) -> list[str]:
    """Where its standards were measured, as far as the archive has them."""
    places = []
    for standard in calibration.standards:
        with suppress(StoreError):
            places.append(StoredRun(db, standard.run_id or "").header.place)
    return list(dict.fromkeys(places))


class CalibrationCautions:
    """Looks at each calibration once, however many runs have it."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._known: dict[str, tuple[list[str], list[str]]] = {}

    def of(self, place: str, calibration: Calibration | None) -> list[str]:
        """`place` is where the run was measured, or empty with no run."""
        if calibration is None:
            return []
        if calibration.id not in self._known:
            overtaken = list(overtaken_standards(self._db, calibration))
            self._known[calibration.id] = overtaken, places_of(self._db, calibration)
        overtaken, places = self._known[calibration.id]
        # A file need not say which instrument it is from.
        if not (place and places) or place in places or BOX_NAME in (place, *places):
            return overtaken
        theirs = " and ".join(places)
        return [f"The standards were measured on {theirs}, and the run on {place}.", *overtaken]


def _is_near(one: float | None, other: float | None) -> bool:
    """A box's processor rounds differently."""
    return one == other or bool(one and other and abs(one / other - 1) < 1e-6)
