"""Finishing runs: those that just ended, and those that a crash left behind."""

import logging
import math
import subprocess
import sys
from contextlib import suppress

from sqlite_utils import Database

from core_ext.analysis import Verdict
from core_ext.errors import PeakboxError, StoreError
from core_ext.result import Result
from core_ext.run import RunState
from core_ext.store.chunks import Points, no_values
from core_ext.store.database import Store
from core_ext.store.recording import append_points, flush_journal, seal_run
from core_ext.store.results import process_run
from core_ext.store.runs import StoredRun, unfinished_run_ids
from firmware_app.acquisition.feed import GAP_PERIODS
from firmware_app.acquisition.logbook import Logbook
from firmware_app.acquisition.stored_plots import LONG_POINTS

# How far one healthy channel may be behind another.
_USUAL_LAG_S = 0.5
# Spectra are read a stretch at a time, but one peak may be as wide as the run.
_LONG_SPECTRA_VALUES = 10_000_000
_CUT_OFF = "the box went down without sealing it, as in a power cut"

_log = logging.getLogger(__name__)


def finish_run(store: Store, run_id: str, logbook: Logbook) -> bool:
    """Seal a run if nobody did, process it, and raise an alert if its data is not whole.

    One bad run must not stop the box, so nothing is raised: False means try again later.
    """
    try:
        with store.writing() as db:
            if was_cut := (run := StoredRun(db, run_id)).seal is None:
                _seal_interrupted(db, run)
        if was_cut:
            text = f"Run {run_id[:8]} is interrupted: {_CUT_OFF}."
            logbook.add("alert", "run interrupted", text, run_id=run_id)
        result = _processed(store, run_id)
        if names := _with_gaps(store, result):
            text = f"Run {run_id[:8]} has gaps in {', '.join(names)}."
            logbook.add("alert", "gaps in a run", text, run_id=run_id)
        _log_verdict(result, logbook)
    except Exception as error:
        if not (expected := isinstance(error, PeakboxError)):
            _log.exception("A run could not be finished.")
        text = f"Run {run_id[:8]} could not be finished: {error if expected else repr(error)}"
        logbook.add("alert", "run not processed", text, run_id=run_id)
        return False
    with suppress(StoreError):
        store.shrink()
    return True


def _with_gaps(store: Store, result: Result) -> list[str]:
    """The recorded channels, since a result need not have any that comes from a series."""
    with store.reading() as db:
        run = StoredRun(db, result.run_id)
        names = [c.name for c in result.channels if c.gaps and c.name in run.recorded_names]
        for number, (layout, held) in enumerate(
            zip(run.header.channels, run.contents(), strict=True)
        ):
            if layout.spectrum and (held.missing_points or any(p.gaps for p in run.parts(number))):
                names.append(layout.name)
    return names


def refresh_result(store: Store, run_id: str, logbook: Logbook, *, always: bool = False) -> None:
    """Process a run again, if its amounts rest on sample details that have since been changed."""
    try:
        with store.reading() as db:
            run = StoredRun(db, run_id)
            is_stale = (result := run.result()) is not None and run.is_stale(result)
        if is_stale or always:
            _log_verdict(_processed(store, run_id), logbook)
    except PeakboxError as error:
        text = f"Run {run_id[:8]} keeps its earlier amounts: {error}"
        logbook.add("alert", "run not processed", text, run_id=run_id)


def _log_verdict(result: Result, logbook: Logbook) -> None:
    if result.analysis and (verdict := result.analysis.verdict) and not result.provisional:
        unmet = [
            f"{c.figure} of {c.subject}" for c in result.analysis.checks if c.verdict == verdict
        ]
        because = f": {', '.join(unmet[:5])}" * (verdict != Verdict.PASS)
        text = f"The verdict on run {result.run_id[:8]} is {verdict}{because}."
        logbook.add("info", f"verdict {verdict}", text, run_id=result.run_id)


def _processed(store: Store, run_id: str) -> Result:
    """A long run is processed apart: if memory runs out, that must not end the box."""
    with store.reading() as db:
        run = StoredRun(db, run_id)
        is_long = any(
            held.points > LONG_POINTS
            or (layout.spectrum and held.points * layout.spectrum.width > _LONG_SPECTRA_VALUES)
            for layout, held in zip(run.header.channels, run.contents(), strict=True)
        )
    if not is_long:
        return process_run(store, run_id)
    command = [sys.executable, "-P", "-m", "firmware_app.acquisition.long_run"]
    # In a session of its own, so that Ctrl-C lets it finish as it does a short run's processing.
    done = subprocess.run(
        [*command, store.folder, run_id], capture_output=True, text=True, start_new_session=True
    )
    with store.reading() as db:
        result = StoredRun(db, run_id).result()
    if result is None or done.returncode:
        last_words = done.stderr.strip().rpartition("\n")[2]
        raise PeakboxError(last_words or "its processing was killed; is the memory too small?")
    return result


def _seal_interrupted(db: Database, run: StoredRun) -> None:
    """The longest channel shows how long the run lasted, and so which others had fallen silent."""
    layouts = run.header.channels
    due = [channel.points for channel in flush_journal(db, run)]
    rates_hz = [layout.rate_hz or math.inf for layout in layouts]
    lasted_s = max(points / rate_hz for points, rate_hz in zip(due, rates_hz, strict=True))
    for number, (layout, rate_hz) in enumerate(zip(layouts, rates_hz, strict=True)):
        source_hz = layout.source.get("readings_hz", layout.source.get("rate_hz"))
        if layout.rate_hz is None or not isinstance(source_hz, int | float):
            continue
        silent_s = lasted_s - due[number] / rate_hz
        if silent_s > _USUAL_LAG_S + 1 / rate_hz + GAP_PERIODS / source_hz:
            owed = Points(
                first=due[number], values=no_values(layout), lost=round(silent_s * source_hz)
            )
            append_points(db, run.id, number, layout, owed)
            due[number] = math.floor(lasted_s * rate_hz)
    seal_run(db, run.id, RunState.INTERRUPTED, _CUT_OFF, due_points=due)


def recover(store: Store, logbook: Logbook) -> list[str]:
    """Finish every run that has no result. Returns those that could not be."""
    with store.reading() as db:
        run_ids = unfinished_run_ids(db)
    if run_ids:
        _log.info("Finishing %d runs that the box left unfinished.", len(run_ids))
    return [run_id for run_id in run_ids if not finish_run(store, run_id, logbook)]
