"""Whether a report can be relied on, in the few words that head each of its pages."""

from collections import Counter
from collections.abc import Iterator

from core_ext.quantitation.standards import Standards
from core_ext.store.audit import sha256
from core_ext.store.signatures import Meaning
from sync_client.reports.calibration_report import curve_reports
from sync_client.reports.lettering import shortened
from sync_client.reports.printed.document import Cell
from sync_client.reports.printed.reported_run import ReportedRun, moment
from sync_client.reports.printed.scope import Scope

_UNAPPROVED = "NOT APPROVED"


def _reservations(run: ReportedRun) -> Iterator[tuple[str, str]]:
    if run.revision and not run.is_latest:
        yield "NOT THE LATEST REVISION", f"this is {run.revision.number} of {len(run.revisions)}"
    if run.revision is None:
        yield _UNAPPROVED, "made from a file, not from an archive's signed result"
    elif run.revision.standing != Meaning.APPROVED:
        yield _UNAPPROVED, "only reviewed" * bool(run.revision.standing)
    if run.provisional:
        yield "PROVISIONAL", "a later result is to replace it"
    if run.is_stale:
        yield "OUT OF DATE", "the sample's details have changed"


def brief_standing(run: ReportedRun) -> Cell:
    if words := [word.lower() for word, _ in _reservations(run)]:
        return Cell(", ".join(words), tone="review")
    return Cell("approved", tone="pass")


def run_standing(run: ReportedRun) -> Cell:
    said = [f"{word}: {why}" if why else word for word, why in _reservations(run)]
    tone = "review" if said else "pass"
    if run.revision and run.revision.standing == Meaning.APPROVED:
        last = run.revision.signatures[-1]
        said.append(
            f"{'Was approved' if said else 'APPROVED'} by {shortened(last.signer, 40)},"
            f" {moment(last.at)}"
        )
    return Cell(". ".join(said), tone=tone)


def set_standing(scope: Scope) -> Cell:
    count, view = len(scope.runs), scope.sequence
    if count == 1 and not view:
        return run_standing(scope.run)
    counts = Counter(word for run in scope.runs for word, _ in _reservations(run))
    said = [f"{word}: {times} of {count} results" for word, times in counts.items()]
    if view and view.state != "complete":
        said.append(f"INCOMPLETE: the sequence is {view.state}, at {view.done} of {view.total}")
    if scope.omissions:
        said.append(f"INCOMPLETE: {len(scope.omissions)} of its runs cannot be read")
    if said or not count:
        return Cell(". ".join(said) or f"{_UNAPPROVED}: there are no results", tone="review")
    return Cell(f"APPROVED: all {count} results", tone="pass")


def calibration_standing(scope: Scope) -> Cell:
    methods = [used.method for used in scope.methods if used.method.calibration]
    curves = [curve for method in methods for curve in curve_reports(Standards(method))]
    if not curves:
        return Cell("NOT CALIBRATED", tone="review")
    said = []
    if failed := sum(bool(curve.problem or curve.faults) for curve in curves):
        said.append(f"NOT SOUND: {failed} of {len(curves)} curves are missing or fail")
    if any(scope.successors(method.calibration_id or "") for method in methods):
        said.append("NOT THE LATEST REVISION: a later calibration has followed")
    if scope.runs and (standing := set_standing(scope)).tone != "pass":
        said.append(standing.text)
    tone = "fail" if failed else "review" if said else ""
    which = f"Calibration {methods[0].calibration}" if len(methods) == 1 else "Several calibrations"
    return Cell(". ".join([which, *said]), tone=tone)


def fingerprint(scope: Scope) -> str:
    if scope.calibrated:
        return f"Calibration {scope.calibrated.method.calibration_id or 'none'}"
    if len(scope.runs) < 2:
        return "".join(f"Data SHA-256 {run.sha256}" for run in scope.runs)
    joined = "".join(run.sha256 for run in scope.runs)
    return f"SHA-256 of the runs' hashes {sha256(joined.encode())}"
