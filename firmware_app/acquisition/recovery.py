"""Finishing runs: those that just ended, and those that a crash left behind."""

import logging
import math

import numpy as np
from sqlite_utils import Database

from core_ext.errors import PeakboxError
from core_ext.run import RunState
from core_ext.store.chunks import Points
from core_ext.store.database import Store
from core_ext.store.recording import append_points, flush_journal, seal_run
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun, unfinished_run_ids

# How far one healthy channel may be behind another.
_USUAL_LAG_S = 0.5

_log = logging.getLogger(__name__)


def finish_run(store: Store, run_id: str) -> str | None:
    """Seal a run if nobody did, and process it. Returns a problem, if there was one.

    One bad run must not stop the box, so nothing is raised; the next start tries it again.
    """
    try:
        with store.writing() as db:
            if (run := StoredRun(db, run_id)).seal is None:
                _seal_interrupted(db, run)
        process_run(store, run_id)
        store.shrink()
    except Exception as error:
        expected = isinstance(error, PeakboxError)
        problem = f"Run {run_id[:8]} could not be finished: {error if expected else repr(error)}"
        _log.error("%s", problem, exc_info=not expected)
        return problem
    return None


def _seal_interrupted(db: Database, run: StoredRun) -> None:
    """The longest channel shows how long the run lasted, and so which others had fallen silent."""
    layouts = run.header.channels
    due = [channel.points for channel in flush_journal(db, run)]
    rates_hz = [layout.rate_hz or math.inf for layout in layouts]
    lasted_s = max(points / rate_hz for points, rate_hz in zip(due, rates_hz, strict=True))
    for number, (layout, rate_hz) in enumerate(zip(layouts, rates_hz, strict=True)):
        source_hz = layout.source.get("rate_hz")
        if layout.rate_hz is None or not isinstance(source_hz, int | float):
            continue
        silent_s = lasted_s - due[number] / rate_hz
        if silent_s > _USUAL_LAG_S + 1 / rate_hz + 3 / source_hz:
            owed = Points(first=due[number], values=np.empty(0), lost=round(silent_s * source_hz))
            append_points(db, run.id, number, layout, owed)
            due[number] = math.floor(lasted_s * rate_hz)
    reason = "the box went down without sealing it, as in a power cut"
    seal_run(db, run.id, RunState.INTERRUPTED, reason, due_points=due)


def recover(store: Store) -> list[str]:
    """Finish every run that has no result. Returns the problems."""
    with store.reading() as db:
        run_ids = unfinished_run_ids(db)
    problems = []
    for run_id in run_ids:
        _log.warning("Finishing run %s, which the box left unfinished.", run_id)
        if problem := finish_run(store, run_id):
            problems.append(problem)
    return problems
