"""Finishing runs: those that just ended, and those that a crash left behind."""

import logging

from core_ext.errors import PeakboxError
from core_ext.run import RunState
from core_ext.store.database import Store
from core_ext.store.recording import seal_run
from core_ext.store.results import process_run
from core_ext.store.runs import unfinished_run_ids

_log = logging.getLogger(__name__)


def finish_run(store: Store, run_id: str) -> str | None:
    """Seal a run if nobody did, and process it. Returns a problem, if there was one.

    One bad run must not stop the box, so nothing is raised; the next start tries it again.
    """
    try:
        with store.writing() as db:
            seal_run(db, run_id, RunState.INTERRUPTED, "the box lost power or was killed")
        process_run(store, run_id)
        store.shrink()
    except Exception as error:
        expected = isinstance(error, PeakboxError)
        problem = f"Run {run_id[:8]} could not be finished: {error if expected else repr(error)}"
        _log.error("%s", problem, exc_info=not expected)
        return problem
    return None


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
