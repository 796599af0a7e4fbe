"""Judges a sequence's runs and batches as they end, and keeps each result on its right basis."""

import threading
from collections.abc import Sequence
from contextlib import suppress

from msgspec import structs
from sqlite_utils import Database

from core_ext.analysis import Verdict
from core_ext.calibration import Calibration
from core_ext.errors import PeakboxError, StoreError
from core_ext.sequence_step import SHUTDOWN, Step
from core_ext.sequencing import ledger
from core_ext.sequencing.ledger import Outcome
from core_ext.sequencing.progress import Basis, Done
from core_ext.sequencing.rules import Decision, decided
from core_ext.store import sequence_results
from core_ext.store.methods import save_calibration
from core_ext.store.runs import StoredRun, summary_of
from firmware_app.acquisition.box import Box
from firmware_app.acquisition.instrument import Instrument
from firmware_app.acquisition.logbook import Level
from firmware_app.sampler.messages import SYSTEM
from firmware_app.sequence.journal import Journal
from firmware_app.sequence.programs import failure_of


class Judge:
    """For the runner's thread only, which alone changes the runs and batches that it reads."""

    def __init__(
        self, box: Box, instrument: Instrument, journal: Journal, stop: threading.Event
    ) -> None:
        self._box, self._instrument, self._journal, self._stop = box, instrument, journal, stop
        self._progress = journal.progress
        # By run, as far as it has been looked at since the box started.
        self._bases: dict[str, Basis] = {}
        self._looked_at = -1

    def work(self) -> bool:
        """Does one thing, in the order of the injections. False if there is none to do yet."""
        with self._journal.lock:
            progress = self._progress
            batch, waiting = progress.complete_batch(), progress.unjudged[:1]
            outdated = self._outdated()
        if outdated:
            self._finalise(*outdated)
        elif batch is not None:
            self._close(batch)
        elif waiting and not self._box.view_unfinished(waiting[0].run_id or "", lambda _: True):
            self._judge(waiting[0])
        else:
            return False
        return True

    def _outdated(self) -> tuple[Done, Basis] | None:
        if self._looked_at != self._progress.pages:
            for run_id, done in self._progress.runs.items():
                if done.basis and self._bases.get(run_id) != done.basis:
                    return done, done.basis
            self._looked_at = self._progress.pages
        return None

    def _rebased(self, run_id: str, basis: Basis) -> bool:
        """Whether its result had to be made again."""
        with self._box.store.reading() as db:
            try:
                result = (run := StoredRun(db, run_id)).result()
                is_right = result is not None and not run.is_stale(result)
            except StoreError:
                result, is_right = None, True
        if result and is_right:
            is_right = (
                result.method_revision,
                result.calibration_revision,
                result.provisional,
            ) == (
                basis.revisions.method,
                basis.revisions.calibration,
                basis.provisional,
            )
        if not is_right:
            self._box.station.refresh_result(run_id, always=True).result()
        self._bases[run_id] = basis
        return not is_right

    def _finalise(self, done: Done, basis: Basis) -> None:
        assert done.run_id and done.judged  # noqa: PT018
        if self._rebased(done.run_id, basis) and not done.is_superseded:
            with self._box.store.reading() as db:
                verdict = summary_of(db, done.run_id).verdict
            if verdict == Verdict.FAIL and not any(each.is_fail for each in done.judged.outcomes):
                text = f"{done.step} fails on its final calibration."
                self._log("alert", "final result failed", text, done.run_id)

    def _judge(self, done: Done) -> None:
        assert done.run_id and done.step  # noqa: PT018
        with self._journal.lock:
            basis = self._progress.basis_of(done.run_id, done.step)
        self._rebased(done.run_id, basis)
        with self._box.store.reading() as db:
            try:
                event = sequence_results.judged(db, self._progress, done)
            except StoreError as error:
                event = ledger.Judged(done.run_id, (Outcome("hardware", Verdict.FAIL, str(error)),))
        self.react([done.step], event.outcomes, event, run_id=done.run_id)
        if (command := self._box.config.programs.after_run) and done.step.role != SHUTDOWN:
            facts: dict[str, object] = {
                "event": "after_run",
                "sequence": self._progress.sequence.name,
            }
            with self._box.store.reading() as db, suppress(StoreError):
                facts["run"] = StoredRun(db, done.run_id).document()
            limit_s = self._box.config.programs.time_limit_s
            if failure := failure_of(
                command, facts | {"instrument": self._instrument.name}, limit_s, self._stop
            ):
                self._log("alert", "program failed", f"After {done.step}: {failure}.", done.run_id)

    def _close(self, batch: int) -> None:
        progress = self._progress
        stamp = sequence_results.stamp_of(progress, SYSTEM)
        with self._journal.lock, self._box.store.reading() as db:
            event, made = sequence_results.closed(db, progress, batch, stamp)
            # One of each place, with the attempt of the batch as a whole.
            members = progress.open_batches[batch]
            steps = list({d.step.place: d.step for d in members if d.step and d.run_id}.values())
        outcomes = [event.outcome] if event.outcome and steps else []
        self.react(steps, outcomes, event, calibrations=made)

    def react(
        self,
        steps: Sequence[Step],
        outcomes: Sequence[Outcome],
        event: ledger.Judged | ledger.Closed,
        *,
        run_id: str | None = None,
        calibrations: Sequence[Calibration] = (),
    ) -> None:
        """The event and what the rules make of it are stored together."""
        with self._journal.lock:
            is_exempt = not outcomes or steps[0].role == SHUTDOWN
            decision = Decision() if is_exempt else decided(self._progress, steps, outcomes)
            if (
                isinstance(event, ledger.Closed)
                and decision.action in ("reinject", "goto")
                and outcomes[0].is_fail
            ):
                event = structs.replace(event, calibration=None, bracket=None, is_discarded=True)
                calibrations = ()
            events = [event, *decision.events]
            is_reordered = decision.action in ("reinject", "goto")
            if is_outside := is_reordered and self._progress.sequence.trigger == "autosampler":
                events.append(ledger.Asked(f"{decision.text} The autosampler must be set to that."))

            def keep(db: Database) -> None:
                for calibration in calibrations:
                    save_calibration(db, calibration)

            self._journal.add(*events, also=keep)
        if decision.text:
            level: Level = "alert" if decision.is_alarm or is_outside else "warning"
            self._log(level, decision.topic, decision.text, run_id)
        if decision.action == "abort":
            with suppress(PeakboxError):
                self._box.abort(SYSTEM, self._instrument.name)

    def _log(self, level: Level, topic: str, text: str, run_id: str | None) -> None:
        self._box.logbook.add(level, topic, text, instrument=self._instrument.name, run_id=run_id)
