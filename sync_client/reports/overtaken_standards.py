"""Standards that were edited after a calibration had taken their values."""

from collections.abc import Iterator
from contextlib import suppress

from sqlite_utils import Database

from core_ext.calibration import Calibration
from core_ext.errors import StoreError
from core_ext.store.audit import Kind, record_ids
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
                if not _is_near(found.area, point.area)
                or sample.amounts.get(point.name, point.amount) != point.amount
                or sample.factor != standard.factor
                or sample.level not in (None, standard.level)
            ]
            if changed:
                yield (
                    f"Standard {number} ({sample.name}) has had its area or amount of"
                    f" {', '.join(changed[:5])} changed since the calibration was made."
                    " The curve has the old one until you calibrate again."
                )


def _is_near(one: float | None, other: float | None) -> bool:
    """A box's processor rounds differently."""
    return one == other or bool(one and other and abs(one / other - 1) < 1e-6)
