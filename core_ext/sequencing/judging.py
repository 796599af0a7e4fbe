"""What a run or a batch comes to: its outcomes for the rules, and its calibration."""

from collections.abc import Iterable, Sequence
from typing import Any

from msgspec import Struct, structs

from core_ext import figures
from core_ext.analysis import Check, Verdict
from core_ext.calibration import Calibration, Standard
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.quantitation.calibrating import Stamp as Stamp
from core_ext.quantitation.calibrating import next_calibration, updated
from core_ext.quantitation.standards import Standards
from core_ext.result import Result
from core_ext.run import RunState, RunSummary
from core_ext.sequence_step import Step
from core_ext.sequencing.ledger import Outcome
from core_ext.sequencing.progress import Done

# The condition of an outcome that says why a standard cannot be used. Its batch fails for it.
LEFT_OUT = "left out"
_QC_TYPES = ("qc", "blank", "duplicate", "spike")
_MOST_NAMED = 3


def hardware_outcome(run: RunSummary, result: Result | None, mishaps: Sequence[str]) -> Outcome:
    faults = list(mishaps)
    if run.state not in (RunState.COMPLETE, RunState.STOPPED):
        faults.insert(0, f"the run is {run.state}")
    if result is None:
        faults.append("it has no result")
    elif names := [channel.name for channel in result.channels if channel.gaps]:
        faults.append(f"{', '.join(names)} has gaps")
    return Outcome("hardware", Verdict.FAIL if faults else Verdict.PASS, "; ".join(faults))


def limit_outcomes(sample_type: str, checks: Iterable[Check]) -> list[Outcome]:
    """A sample's limits on content are its concentration, and all its others suitability."""
    grouped: dict[str, list[Check]] = {}
    for check in checks:
        is_content = check.figure in figures.CONTENT_FIGURES and sample_type == "sample"
        condition = (
            "qc" if sample_type in _QC_TYPES else "concentration" if is_content else "suitability"
        )
        grouped.setdefault(condition, []).append(check)
    return [outcome_of(condition, each) for condition, each in grouped.items()]


def outcome_of(condition: str, checks: Sequence[Check]) -> Outcome:
    for verdict in (Verdict.FAIL, Verdict.REVIEW):
        if unmet := [check for check in checks if check.verdict == verdict]:
            more = f"; and {len(unmet) - _MOST_NAMED} more" * (len(unmet) > _MOST_NAMED)
            text = "; ".join(map(_words, unmet[:_MOST_NAMED])) + more
            sides = {_side(check) for check in unmet} if verdict == Verdict.FAIL else set()
            # Of a value above and another below, the one above is the graver.
            side = next((each for each in ("above", "below") if each in sides), verdict.value)
            return Outcome(condition, side, text)
    return Outcome(condition, Verdict.PASS.value)


def _side(check: Check) -> str | None:
    if check.value is None or check.figure == "found":
        return None
    return "above" if check.max is not None and check.value > check.max else "below"


def _words(check: Check) -> str:
    if check.value is None or check.figure == "found" or check.verdict != Verdict.FAIL:
        return f"{check.figure} of {check.subject}: {check.note}"
    bound = check.max if (side := _side(check)) == "above" else check.min
    return f"{check.figure} of {check.subject} is {check.value:.6g}, {side} {bound:g}"


class Recalibrated(Struct, frozen=True):
    outcome: Outcome
    # From here on, and for the bracket that these standards close.
    calibration: Calibration | None = None
    bracket: Calibration | None = None


def recalibrated(
    method: Method, step: Step, members: Sequence[Done], stamp: Stamp, *, closes_bracket: bool
) -> Recalibrated:
    """`method` has the calibration so far, and `step` is any of the batch."""
    run = [done for done in members if done.judged and not done.is_superseded]
    fresh = [done.judged.standard for done in run if done.judged and done.judged.standard]
    left_out = [
        (f"{done.step} is left out: {outcome.text}", outcome.is_fail)
        for done in run
        if done.judged and not done.judged.standard
        # The last outcome says why, even if the run could not be read at all.
        for outcome in done.judged.outcomes[-1:]
    ]
    injected = {done.step.place for done in run if done.step}
    faults = [text for text, is_fault in left_out if is_fault]
    remarks = [text for text, is_fault in left_out if not is_fault]
    remarks += [f"{d.step} was skipped" for d in members if d.step and d.step.place not in injected]
    if not fresh:
        return Recalibrated(
            Outcome("calibration", Verdict.FAIL, "; ".join(faults) or "no standard ran")
        )
    try:
        is_bracket = step.update == "bracket"
        after = _revised(
            method, fresh, "new" if is_bracket else step.update, step.weight_pct, stamp
        )
        both = (
            _revised(method, fresh, "average", None, stamp)
            if is_bracket and closes_bracket
            else None
        )
    except InputError as error:
        return Recalibrated(Outcome("calibration", Verdict.FAIL, str(error)))
    for calibration in filter(None, (after, both)):
        faults += _faults(Standards(structs.replace(method, calibration=calibration)))
    text = "; ".join(list(dict.fromkeys(faults + remarks))[:_MOST_NAMED])
    verdict = Verdict.FAIL if faults else Verdict.REVIEW if remarks else Verdict.PASS
    return Recalibrated(Outcome("calibration", verdict, text), after, both)


def _revised(
    method: Method, fresh: Sequence[Standard], update: Any, weight_pct: float | None, stamp: Stamp
) -> Calibration:
    standards = updated(method, fresh, update, weight_pct or 100)
    return next_calibration(method.name, method.calibration, standards, stamp)


def _faults(standards: Standards) -> list[str]:
    curves = {name: standards.calibrated(name) for name in standards.plan.calibrated}
    return [
        f"{name}: {fault}"
        for name, each in curves.items()
        for fault in filter(None, [each.problem, *each.faults])
        if each.entries
    ]
