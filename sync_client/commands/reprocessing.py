"""The command that gives archived runs new results."""

import os
import sys
from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec import structs

from core_ext.analysis import is_looked_at
from core_ext.calibration import Calibration, load_calibration
from core_ext.edits import as_edits
from core_ext.errors import InputError, PeakboxError
from core_ext.method import load_method
from core_ext.run import RunState
from net_link.access.commands import login_name, reason_option
from sync_client.commands.options import (
    archive_option,
    details_option,
    edits_option,
    method_option,
    open_archive,
)
from sync_client.commands.search_options import (
    box_option,
    search_for,
    since_option,
    text_option,
    until_option,
)
from sync_client.file_processing import unused_settings
from sync_client.reports.terminal import print_analysis, print_result, say

if TYPE_CHECKING:
    from sqlite_utils import Database

    from sync_client.reprocessing import Outcome


@click.command()
@click.argument("ids", metavar="[RUN]...", nargs=-1)
@archive_option
@reason_option(required=True)
@text_option
@box_option
@since_option
@until_option
@click.option("--all", "is_all", is_flag=True, help="Every finished run.")
@click.option("--sequence", metavar="ID", help="A whole one, calibrating afresh.")
@method_option
@click.option("--calibration", metavar="FILE_OR_ID", help="Instead of the method's own.")
@details_option
@edits_option
@click.option("--blank", metavar="RUN", help="An archived run to subtract, or 'none'.")
@click.option("--noise-blank", metavar="RUN", help="One to measure noise in, or 'none'.")
@click.option(
    "--channel", metavar="NAME", help="That edits or a blank are for, or to extract: 254/4."
)
def reprocess(
    *,
    ids: tuple[str, ...],
    archive: Path,
    reason: str,
    text: str,
    box: str | None,
    since: datetime | None,
    until: datetime | None,
    is_all: bool,
    sequence: str | None,
    method: Path | None,
    calibration: str | None,
    details: dict[str, str],
    edits: Path | None,
    blank: str | None,
    noise_blank: str | None,
    channel: str | None,
) -> None:
    """Give archived runs new results. What is not given stays as it was.

    \b
    peakdesk reprocess 3f2a9c1e --archive archive --detail dilution=10 --reason "was diluted"
    peakdesk reprocess --since 2026-03-01 --archive archive --method assay.toml --reason "new curve"
    """
    from core_ext.store.catalogue import find_runs
    from core_ext.store.results import Change
    from core_ext.store.runs import find_run
    from sync_client.reprocessing import reprocess_runs
    from sync_client.sync.fleet import resolved

    if [bool(ids), bool(text.strip() or box or since or until), is_all, bool(sequence)].count(
        True
    ) != 1:
        raise InputError(
            "give runs; or --search, --box, --since or --until; or --all; or --sequence"
        )
    if sequence:
        if calibration or edits or blank or noise_blank or channel:
            raise InputError(
                "--sequence takes only --method and --detail; give the rest to its runs first"
            )
        return _of_sequence(archive, sequence, method, details, reason)
    if edits and len(ids) != 1:
        raise InputError("--edits is for one run")
    with open_archive(archive) as store:
        with store.reading() as db:
            search = resolved(db, structs.replace(search_for(text, since, until), box=box))
            chosen = list(dict.fromkeys(find_run(db, start) for start in ids))
            running = set(find_runs(db, structs.replace(search, state=RunState.RUNNING)))
            chosen = chosen or [each for each in find_runs(db, search)[::-1] if each not in running]
            change = Change(
                method=load_method(method) if method else None,
                calibration=None if calibration is None else _calibration(db, calibration),
                details=details,
                channel=channel,
                edits=as_edits(edits) if edits else None,
                blank_run_id=_blank_id(db, blank, "--blank"),
                noise_blank_run_id=_blank_id(db, noise_blank, "--noise-blank"),
            )
        if not chosen:
            raise InputError("no finished run fits that")
        outcomes = reprocess_runs(store, chosen, change, reason=reason, actor=login_name())
        if len(ids) == 1:
            _print_one(*outcomes)
        else:
            _print_many(outcomes)
    return None


def _of_sequence(
    archive: Path, id_start: str, method: Path | None, details: dict[str, str], reason: str
) -> None:
    from core_ext.sequencing.judging import Stamp
    from core_ext.store.audit import wall_time
    from core_ext.store.sequence_results import reprocess_sequence
    from core_ext.store.sequences import find_sequence
    from sync_client.reprocessing import Outcome

    settings, stamp = (
        load_method(method) if method else None,
        Stamp(wall_time(), login_name(), reason),
    )
    with open_archive(archive) as store:
        with store.reading() as db:
            sequence_id = find_sequence(db, id_start)
        done = reprocess_sequence(store, sequence_id, settings, details, stamp)
    for number, outcome in enumerate(done.outcomes, 1):
        say(
            f"Set {number} of standards: {outcome.result}"
            + f" ({outcome.text})" * bool(outcome.text)
        )
    for note in done.notes:
        say(f"Note: {note}", err=True)
    _print_many(
        [Outcome(draft.result.run_id, draft) for draft in done.drafts]
        + [Outcome(run_id, None, PeakboxError(error)) for run_id, error in done.errors.items()]
    )
    if any(outcome.is_fail for outcome in done.outcomes):
        sys.exit(1)


def _calibration(db: "Database", given: str) -> Calibration:
    from core_ext.store.methods import find_calibration

    is_file = os.path.lexists(given) or "." in given or not given
    return load_calibration(Path(given)) if is_file else find_calibration(db, given)


def _blank_id(db: "Database", given: str | None, option: str) -> str | None:
    from core_ext.store.runs import find_run

    if given == "":
        raise InputError(f"{option}: give a run's id, or 'none'")
    return "" if given == "none" else given and find_run(db, given)


def _print_one(outcome: "Outcome") -> None:
    if outcome.error:
        raise outcome.error
    draft = outcome.draft
    assert draft is not None
    for note in (*unused_settings(draft.method, draft.result.channels, "run"), *outcome.notes):
        say(f"Note: {note}", err=True)
    say(f"Run {outcome.run_id} has a new result. The earlier ones are kept.")
    for channel in draft.result.channels:
        if is_looked_at(draft.result.analysis, channel.name):
            print_result(channel, draft.result.analysis)
    print_analysis(draft.result.analysis)


def _print_many(outcomes: Iterable["Outcome"]) -> None:
    verdicts, errors, notes = Counter[str](), [], dict[str, None]()
    for outcome in outcomes:
        if (draft := outcome.draft) is None:
            errors.append(outcome)
            continue
        analysis = draft.result.analysis
        verdicts[verdict := (analysis and analysis.verdict) or ""] += 1
        flags = (
            {flag for each in analysis.findings for flag in each.doubts if each.name}
            if analysis
            else ()
        )
        said = [
            verdict.upper(),
            "provisional" * bool(draft.result.provisional),
            ", ".join(sorted(flags)),
            *outcome.notes,
        ]
        say("  ".join(filter(None, [outcome.run_id[:8], draft.sample.name, *said])))
        notes |= dict.fromkeys(unused_settings(draft.method, draft.result.channels, "run"))
    for note in notes:
        say(f"Note: {note}", err=True)
    counts = "".join(f" {name.capitalize()}: {count}." for name, count in verdicts.items() if name)
    say(f"New results: {verdicts.total()}.{counts} The earlier ones are kept.")
    for outcome in errors:
        say(f"Not done: {outcome.run_id[:8]}: {outcome.error}", err=True)
    if errors:
        sys.exit(1)


COMMANDS = [reprocess]
