"""Commands on the archive's runs."""

from pathlib import Path

import click

from core_ext.edits import as_edits
from core_ext.errors import InputError, StoreError
from core_ext.method import Method, load_method
from sync_client.commands.options import (
    archive_option,
    edits_option,
    format_option,
    login_name,
    method_option,
    open_archive,
    plot_option,
    print_json,
)
from sync_client.file_processing import unused_settings
from sync_client.reports.plot import save_png
from sync_client.reports.terminal import print_result, print_runs, printable, say

MAX_REASON = 1000


@click.command()
@archive_option
@format_option
def runs(archive: Path, output: str) -> None:
    """List the archive's runs, newest first.

    peakdesk runs --archive archive
    """
    from core_ext.store.runs import list_runs

    with open_archive(archive) as store, store.reading() as db:
        found = list_runs(db)
    if output == "json":
        print_json(found)
    else:
        print_runs(found)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
@format_option
@plot_option
def show(run_id: str, archive: Path, output: str, plot: Path | None) -> None:
    """Print an archived run's result. RUN is its id, or the start of it.

    peakdesk show 3f2a9c1e --archive archive --plot run.png
    """
    from core_ext.store.runs import StoredRun, find_run
    from sync_client.reports.archived_run import NO_RESULT, history_lines, panels_of

    with open_archive(archive) as store, store.reading() as db:
        run = StoredRun(db, find_run(db, run_id))
        summary = run.summary()
        if plot:
            save_png(plot, summary.sample or "", panels_of(run))
        if output == "json":
            print_json(run.document())
            return
        result, history = run.result(), history_lines(run)
    say(f"Sample {summary.sample}: {summary.state}" + f" ({summary.reason})" * bool(summary.reason))
    say(f"Run {summary.id}, started {summary.started_at} on {summary.place}")
    for line in history:
        say(line)
    if result is None:
        say(NO_RESULT)
    for channel in result.channels if result else []:
        print_result(channel)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
@click.option("--reason", metavar="TEXT", required=True, help="Why, for the audit trail.")
@method_option
@edits_option
@click.option("--blank", metavar="RUN", help="An archived run to subtract, or 'none'.")
@click.option("--channel", metavar="NAME", help="The channel that edits or a blank are for.")
def reprocess(
    *,
    run_id: str,
    archive: Path,
    reason: str,
    method: Path | None,
    edits: Path | None,
    blank: str | None,
    channel: str | None,
) -> None:
    """Give an archived run a new result. Method, edits and blank stay unless they are given.

    peakdesk reprocess 3f2a9c1e --archive archive --edits edits.toml --reason "rider missed"
    """
    from core_ext.store.results import Change, revise_result
    from core_ext.store.runs import find_run

    if not 0 < len(reason.strip()) <= MAX_REASON:
        raise InputError(f"--reason: give from 1 to {MAX_REASON:,} characters")
    if blank == "":
        raise InputError("--blank: give a run's id, or 'none'")
    with open_archive(archive) as store:
        with store.reading() as db:
            run_id = find_run(db, run_id)
            change = Change(
                method=load_method(method) if method else None,
                channel=channel,
                edits=as_edits(edits) if edits else None,
                blank_run_id="" if blank == "none" else blank and find_run(db, blank),
            )
        result = revise_result(store, run_id, change, reason=printable(reason), actor=login_name())
    for note in unused_settings(change.method or Method(), result.channels, "run"):
        say(f"Note: {note}", err=True)
    say(f"Run {run_id} has a new result. The earlier ones are kept.")
    for channel_result in result.channels:
        print_result(channel_result)


@click.command()
@archive_option
def verify(archive: Path) -> None:
    """Check every hash and the audit chain. Exits 0 only if all hold.

    peakdesk verify --archive archive
    """
    from core_ext.store import verification

    with open_archive(archive) as store, store.reading() as db:
        verdict = verification.verify(db)
    for problem in verdict.problems:
        say(problem)
    if verdict.problems:
        raise StoreError(f"{archive}: the archive is damaged; problems: {len(verdict.problems)}")
    say(f"Every hash holds. Sealed runs: {verdict.sealed_runs}. Audit entries: {verdict.entries}.")


COMMANDS = [runs, show, reprocess, verify]
