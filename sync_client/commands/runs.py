"""Commands on the archive's runs."""

import sys
import time
from datetime import datetime
from pathlib import Path

import click
from msgspec import structs

from core_ext.edits import as_edits
from core_ext.errors import InputError, StoreError
from core_ext.method import Method, load_method
from core_ext.run import RunState
from net_link.access.commands import login_name, reason_option
from sync_client.commands.options import (
    archive_option,
    edits_option,
    format_option,
    method_option,
    open_archive,
    plot_option,
    print_json,
)
from sync_client.commands.search_options import search_for, since_option, text_option, until_option
from sync_client.file_processing import unused_settings
from sync_client.reports.plot import save_png
from sync_client.reports.terminal import print_result, print_runs, say

# More than this would only scroll by.
_RUNS_ON_A_TERMINAL = 100


@click.command()
@archive_option
@text_option
@click.option("--box", metavar="NAME", help="Only this box's.")
@click.option("--state", type=click.Choice([state.value for state in RunState]))
@since_option
@until_option
@click.option("--limit", type=click.IntRange(1, 10**9), help="Only the newest so many.")
@format_option
def runs(
    *,
    archive: Path,
    text: str,
    box: str | None,
    state: str | None,
    since: datetime | None,
    until: datetime | None,
    limit: int | None,
    output: str,
) -> None:
    """List the archive's runs, newest first.

    peakdesk runs --archive archive --search "caffeine std" --since 2026-03-01
    """
    from core_ext.store.catalogue import Search
    from core_ext.store.runs import list_runs
    from sync_client.sync.fleet import resolved

    search = structs.replace(
        search_for(text, since, until), box=box, state=RunState(state) if state else None
    )
    is_cut = limit is None and output == "table" and sys.stdout.isatty()
    with open_archive(archive) as store, store.reading() as db:
        most = _RUNS_ON_A_TERMINAL + 1 if is_cut else limit or -1
        found = list_runs(db, most, search=resolved(db, search))
    if output == "json":
        print_json(found)
    elif not found and search != Search():
        say("No run fits that.")
    elif is_cut and len(found) > _RUNS_ON_A_TERMINAL:
        print_runs(found[:-1])
        say(f"These are the newest {_RUNS_ON_A_TERMINAL}; --limit shows more.")
    else:
        print_runs(found)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
def follow(run_id: str, archive: Path) -> None:
    """Print a running run's peaks as they come, then its result. A sync must be going.

    peakdesk follow 3f2a9c1e --archive archive
    """
    from core_ext.store.runs import StoredRun, find_run
    from sync_client.reports.peak_table import figure
    from sync_client.sync.following import Following

    until_min: dict[str, float] = {}
    say("Waiting for the box. Peaks are provisional until the run ends.")
    with open_archive(archive) as store:
        while True:
            with store.reading() as db:
                run = StoredRun(db, find_run(db, run_id))
                if result := run.result():
                    break
            seen = Following(store).watch(run.id)
            for channel in seen[0].run.channels if seen else []:
                for peak in channel.peaks:
                    if peak.rt_min > until_min.get(channel.name, -1):
                        area = f"{figure(peak.area)} {channel.unit}·s"
                        say(f"{channel.name}: {peak.rt_min:.3f} min, {area} {' '.join(peak.flags)}")
                        until_min[channel.name] = peak.end_min
            time.sleep(0.5)
    for final in result.channels:
        print_result(final)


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
    from sync_client.reports.archived_run import NO_RESULT, NO_TRACE, history_lines, panels_of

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
    if summary.trace_freed:
        say(NO_TRACE)
    if result is None:
        say(NO_RESULT)
    for channel in result.channels if result else []:
        print_result(channel)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
@reason_option(required=True)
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
        result = revise_result(store, run_id, change, reason=reason, actor=login_name())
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
        say("If a box has sound copies, `peakdesk sync --from-start` or its `bundle --all` mends.")
        raise StoreError(f"{archive}: the archive is damaged; problems: {len(verdict.problems)}")
    say(f"Every hash holds. Sealed runs: {verdict.sealed_runs}. Audit entries: {verdict.entries}.")
    if verdict.freed_runs:
        say(f"Runs whose trace is not here, as retention had freed it: {verdict.freed_runs}.")


COMMANDS = [runs, follow, show, reprocess, verify]
