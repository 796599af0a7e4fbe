"""Finding runs by what their latest results say. Unlike the catalogue's search, it reads them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct
from sqlite_utils import Database

from core_ext.analysis import NOISE, Verdict
from core_ext.store.audit import Kind
from core_ext.store.catalogue import MAX_SEARCH, Search, find_runs
from core_ext.store.runs import summary_of

_LATEST_RESULT = """
    SELECT CAST(records.body AS BLOB) FROM entries JOIN records ON id = record_id
    WHERE subject = ? AND kind = ? ORDER BY position DESC LIMIT 1
"""


class ResultSearch(Search, frozen=True, kw_only=True):
    # Part of the name of a compound, group or labelled peak that was found in the run.
    compound: Annotated[str, Meta(max_length=MAX_SEARCH)] | None = None
    verdict: Verdict | None = None
    standing: Literal["unsigned", "reviewed", "approved"] | None = None
    # The id of the calibration that gave its amounts, or the start of it.
    calibration: Annotated[str, Meta(max_length=MAX_SEARCH)] | None = None


class _Finding(Struct, gc=False):
    kind: str
    name: str
    peaks: tuple[int, ...] = ()


class _Analysis(Struct, gc=False):
    verdict: str | None = None
    findings: tuple[_Finding, ...] = ()


class _Result(Struct, gc=False):
    calibration_revision: str | None = None
    analysis: _Analysis | None = None


def find_by_result(
    db: Database, search: ResultSearch, limit: int = -1, offset: int = 0
) -> list[str]:
    """The runs' ids, newest first."""
    if not (search.compound or search.verdict or search.standing or search.calibration):
        return find_runs(db, search, limit, offset)
    return list(islice(_fitting(db, search), offset, None if limit < 0 else offset + limit))


def _fitting(db: Database, search: ResultSearch) -> Iterator[str]:
    """A run's summary has the last word, but is slow, so it is made only where it may fit."""
    standing = None if search.standing == "unsigned" else search.standing
    signed = _with_records(db, Kind.SIGNATURE, 1) if standing else set()
    # Details that changed after a result make its verdict one to review.
    revised = _with_records(db, Kind.SAMPLE, 2) if search.verdict == Verdict.REVIEW else set()
    for run_id in find_runs(db, search):
        if standing and run_id not in signed:
            continue
        result = _latest(db, run_id)
        analysis = result.analysis or _Analysis()
        if not (result.calibration_revision or "").startswith((search.calibration or "").lower()):
            continue
        if search.compound and not _has_found(analysis, search.compound.strip().casefold()):
            continue
        if search.verdict not in (None, analysis.verdict) and run_id not in revised:
            continue
        if search.verdict or search.standing:
            run = summary_of(db, run_id)
            if search.verdict not in (None, run.verdict):
                continue
            if search.standing and run.standing != standing:
                continue
        yield run_id


def _has_found(analysis: _Analysis, part: str) -> bool:
    return any(f.peaks and f.kind != NOISE and part in f.name.casefold() for f in analysis.findings)


def _with_records(db: Database, kind: Kind, least: int) -> set[str]:
    query = "SELECT subject FROM entries WHERE kind = ? GROUP BY subject HAVING count(*) >= ?"
    return {subject for (subject,) in db.execute(query, [kind, least])}


def _latest(db: Database, run_id: str) -> _Result:
    if row := db.conn.execute(_LATEST_RESULT, [run_id, Kind.RESULT]).fetchone():
        with suppress(ValueError, RecursionError):
            return msgspec.json.decode(row[0], type=_Result)
    return _Result()
