"""Makes every stored result again from its trace, and compares the two."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec
from msgspec import Struct
from sqlite_utils import Database

from core_ext.errors import FreedError, PeakboxError
from core_ext.result import Result
from core_ext.store.audit import Kind, read_record
from core_ext.store.results import Processor
from core_ext.store.runs import StoredRun
from core_ext.version import VERSION

# Processors round differently, and a box's is seldom the desk's.
TOLERANCE = 1e-6
# Wording, and what a result only names.
_NOT_COMPARED = ("software_version", "notes", "note", "settings", "ceilings", "baseline")


class Recomputed(Struct):
    same: int = 0
    # Those whose trace is freed, or which are of a shorter copy of the run.
    without_trace: int = 0
    differences: list[str] = []


def recompute(db: Database) -> Recomputed:
    outcome, processor = Recomputed(), Processor()
    query = "SELECT subject, record_id FROM entries WHERE kind = ? ORDER BY position"
    for run_id, result_id in db.execute(query, [Kind.RESULT]).fetchall():
        name = f"result {result_id[:8]} of run {run_id[:8]}"
        try:
            run, stored = StoredRun(db, run_id), read_record(db, result_id, Result)
            if run.seal and run.seal.sha256 != stored.run_sha256:
                raise FreedError
            fresh = processor.draft(db, run, stored, stored.sample_revision).result
        except FreedError:
            outcome.without_trace += 1
        except PeakboxError as error:
            outcome.differences.append(f"{name} cannot be made again: {error}")
        else:
            if (difference := first_difference(stored, fresh)) is None:
                outcome.same += 1
                continue
            if stored.software_version != VERSION:
                difference += f" (made by Peakbox {stored.software_version}; this is {VERSION})"
            outcome.differences.append(f"{name} differs: {difference}")
    return outcome


def first_difference(stored: Result, fresh: Result) -> str | None:
    trees = (msgspec.json.decode(msgspec.json.encode(each)) for each in (stored, fresh))
    return next(_differences("", *trees), None)


def _differences(place: str, stored: Any, fresh: Any) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(fresh, dict):
        # A later version may add figures.
        for key in stored:
            if key not in _NOT_COMPARED:
                yield from _differences(f"{place}.{key}".lstrip("."), stored[key], fresh.get(key))
    elif isinstance(stored, list) and isinstance(fresh, list):
        if len(stored) != len(fresh):
            yield f"{place} has {len(stored)} as stored, and {len(fresh)} now"
        for number, (one, other) in enumerate(zip(stored, fresh, strict=False), 1):
            yield from _differences(f"{place}[{number}]", one, other)
    elif not _agree(stored, fresh):
        yield f"{place} is {stored!r:.60} as stored, and {fresh!r:.60} now"


def _agree(stored: Any, fresh: Any) -> bool:
    if isinstance(stored, float) and isinstance(fresh, float):
        return math.isclose(stored, fresh, rel_tol=TOLERANCE)
    return bool(stored == fresh)
