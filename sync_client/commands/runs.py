"""Commands on the archive's runs."""

import sys
import time
from datetime import datetime
from pathlib import Path

import click
from msgspec import structs

from core_ext.analysis import is_looked_at
from core_ext.errors import StoreError
from core_ext.run import RunState
from sync_client.commands.options import (
    archive_option,
    format_option,
    open_archive,
    plot_option,
    print_json,
)
from sync_client.commands.search_options import (
    box_option,
    search_for,
    sequence_option,
    since_option,
    text_option,
    until_option,
)
from sync_client.reports.plot import save_plot
from sync_client.reports.terminal import print_analysis, print_result, print_runs, say

# More than this would only scroll by.
_RUNS_ON_A_TERMINAL = 100


@click.command()
@archive_option
@text_option
@box_option
@sequence_option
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
    sequence: str | None,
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
        search_for(text, since, until, sequence), box=box, state=RunState(state) if state else None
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
        print_result(final, result.analysis)
    print_analysis(result.analysis)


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
    from sync_client.reports.archived_results import cautions_of
    from sync_client.reports.archived_run import NO_RESULT, NO_TRACE, history_lines, panels_of

    with open_archive(archive) as store, store.reading() as db:
        run = StoredRun(db, find_run(db, run_id))
        summary, result = run.summary(), run.result()
        if plot:
            save_plot(
                plot, summary.sample or "", panels_of(run), result.analysis if result else None
            )
        if output == "json":
            print_json(run.document())
            return
        history, cautions = history_lines(run), cautions_of(db, run, result)
    say(f"Sample {summary.sample}: {summary.state}" + f" ({summary.reason})" * bool(summary.reason))
    say(f"Run {summary.id}, started {summary.started_at} on {summary.place}")
    for line in history:
        say(line)
    if summary.trace_freed:
        say(NO_TRACE)
    if result is None:
        say(NO_RESULT)
        return
    for channel in result.channels:
        if is_looked_at(result.analysis, channel.name):
            print_result(channel, result.analysis)
    print_analysis(result.analysis)
    for caution in cautions:
        say(f"CAUTION: {caution}")


@click.command()
@archive_option
@click.option("--recompute", is_flag=True, help="Also make every result again, and compare.")
def verify(archive: Path, recompute: bool) -> None:
    """Check every hash and the audit chain. Exits 0 only if all hold.

    peakdesk verify --archive archive
    """
    from core_ext.store import recomputation, verification

    with open_archive(archive) as store, store.reading() as db:
        verdict = verification.verify(db)
        again = recomputation.recompute(db) if recompute and not verdict.problems else None
    for problem in verdict.problems:
        say(problem)
    if verdict.problems:
        say("If a box has sound copies, `peakdesk sync --from-start` or its `bundle --all` mends.")
        raise StoreError(f"{archive}: the archive is damaged; problems: {len(verdict.problems)}")
    say(f"Every hash holds. Sealed runs: {verdict.sealed_runs}. Audit entries: {verdict.entries}.")
    if verdict.freed_runs:
        say(f"Runs whose trace is not here, as retention had freed it: {verdict.freed_runs}.")
    if again:
        for difference in again.differences:
            say(difference)
        say(f"Results that came out the same again: {again.same}.")
        if again.without_trace:
            say(f"Results whose trace is not here to make them from: {again.without_trace}.")
        if again.differences:
            raise StoreError(f"{archive}: results that differ: {len(again.differences)}")


COMMANDS = [runs, follow, show, verify]
