"""The `peakdesk` command. Each command imports what it needs, so that the others start fast."""

import getpass
import io
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from core_ext import formats
from core_ext.edits import as_edits
from core_ext.errors import InputError, PeakboxError, StoreError
from core_ext.formats.units import MINUTES_PER_UNIT
from core_ext.method import Method, load_method
from core_ext.version import VERSION
from sync_client.file_processing import chosen_channels, processed, unused_settings
from sync_client.reports.plot import save_png
from sync_client.reports.terminal import print_result, print_runs, printable, say

if TYPE_CHECKING:
    from core_ext.store.database import Store

MAX_REASON = 1000
_PATH = click.Path(path_type=Path, readable=False)
archive_option = click.option(
    "--archive", type=_PATH, metavar="DIR", required=True, help="The archive's folder."
)
format_option = click.option(
    "--format", "output", type=click.Choice(["table", "json"]), default="table", show_default=True
)
method_option = click.option(
    "--method", type=_PATH, metavar="FILE", help="Integration settings and events (TOML)."
)
edits_option = click.option("--edits", type=_PATH, metavar="FILE", help="Manual edits (TOML).")
plot_option = click.option(
    "--plot", type=_PATH, metavar="OUT.png", help="Also draw the trace and its baselines."
)


def _open(archive: Path, create: bool = False) -> "Store":
    from core_ext.store.database import Store

    return Store(archive, create=create)


def _user() -> str:
    try:
        return printable(getpass.getuser())
    except (KeyError, OSError):
        return "unknown user"


def _print_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))


@click.group()
@click.version_option(VERSION)
def peakdesk() -> None:
    """Collect runs from boxes, check them, and process chromatograms."""


@peakdesk.command()
@click.argument("file", type=_PATH)
@method_option
@edits_option
@click.option("--blank", type=_PATH, metavar="FILE", help="A blank run to subtract.")
@click.option("--channel", metavar="NAME", help="Only this channel.")
@click.option("--time-unit", type=click.Choice(list(MINUTES_PER_UNIT)), help="Of the file's times.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark.")
@format_option
@plot_option
def process(
    *,
    file: Path,
    method: Path | None,
    edits: Path | None,
    blank: Path | None,
    channel: str | None,
    time_unit: str | None,
    decimal: str | None,
    output: str,
    plot: Path | None,
) -> None:
    """Find the peaks in an ANDI/AIA (.cdf) or CSV file.

    peakdesk process run.cdf --plot run.png
    """
    settings = load_method(method) if method else Method()
    chromatogram = formats.read(file, time_unit=time_unit, decimal=decimal)
    chosen = chosen_channels(file, chromatogram, channel)
    notes = [*chromatogram.notes, *unused_settings(settings, chromatogram.channels, "file")]
    subtracted = None
    if blank:
        subtracted = blank, formats.read(blank, time_unit=time_unit, decimal=decimal)
        notes += [f"{blank}: {note}" for note in subtracted[1].notes]
    results = processed(file, chosen, settings, as_edits(edits) if edits else (), subtracted)
    if plot:
        save_png(plot, chromatogram.sample or file.name, list(zip(chosen, results, strict=True)))
    for note in notes:
        say(f"Note: {note}", err=True)
    if output == "json":
        about = {"sample": chromatogram.sample, "software_version": VERSION, "notes": notes}
        _print_json(about | {"channels": results})
        return
    say(f"Sample {chromatogram.sample}" if chromatogram.sample else str(file))
    for result in results:
        print_result(result)


@peakdesk.command()
@click.argument("url")
@archive_option
@click.option("--once", is_flag=True, help="Stop when the archive is up to date.")
@click.option(
    "--interval",
    type=click.IntRange(1, 86400),
    default=2,
    show_default=True,
    help="Seconds between checks.",
)
def sync(url: str, archive: Path, once: bool, interval: int) -> None:
    """Pull a box's runs into the archive, and keep doing so until Ctrl-C.

    peakdesk sync http://127.0.0.1:8600 --archive archive --once
    """
    from core_ext.store.runs import StoredRun
    from sync_client.sync.box_client import BoxClient, SyncError
    from sync_client.sync.pull import Forked, RunArrived, pull

    def tell(event: RunArrived | Forked) -> None:
        if isinstance(event, Forked):
            say(
                f"Warning: the log of {box.url} differs from the archive's copy after entry"
                f" {event.shared.counter}, as when a box is restored from a backup or its card is"
                " cloned. A new branch was started; both histories are kept.",
                err=True,
            )
        else:
            with store.reading() as db:
                run = StoredRun(db, event.run_id).summary()
            say(f"Archived run {run.id[:8]} ({run.state}): {run.sample}")

    with closing(BoxClient(url)) as box, _open(archive, create=True) as store:
        if once:
            say(f"Up to date with {box.url}; new records: {pull(box, store, tell)}.")
            return
        say(f"Syncing from {box.url} into {archive}.")
        trouble = None
        with suppress(KeyboardInterrupt):
            while True:
                try:
                    pull(box, store, tell)
                except SyncError as error:
                    if str(error) != trouble:
                        say(f"Warning: {error} (still trying)", err=True)
                    trouble = str(error)
                else:
                    if trouble:
                        say(f"Up to date with {box.url} again.")
                    trouble = None
                time.sleep(interval)


@peakdesk.command()
@archive_option
@format_option
def runs(archive: Path, output: str) -> None:
    """List the archive's runs, newest first.

    peakdesk runs --archive archive
    """
    from core_ext.store.runs import list_runs

    with _open(archive) as store, store.reading() as db:
        found = list_runs(db)
    if output == "json":
        _print_json(found)
    else:
        print_runs(found)


@peakdesk.command()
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

    with _open(archive) as store, store.reading() as db:
        run = StoredRun(db, find_run(db, run_id))
        summary = run.summary()
        if plot:
            save_png(plot, summary.sample or "", panels_of(run))
        if output == "json":
            _print_json(run.document())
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


@peakdesk.command()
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
    with _open(archive) as store:
        with store.reading() as db:
            run_id = find_run(db, run_id)
            change = Change(
                method=load_method(method) if method else None,
                channel=channel,
                edits=as_edits(edits) if edits else None,
                blank_run_id="" if blank == "none" else blank and find_run(db, blank),
            )
        result = revise_result(store, run_id, change, reason=printable(reason), actor=_user())
    for note in unused_settings(change.method or Method(), result.channels, "run"):
        say(f"Note: {note}", err=True)
    say(f"Run {run_id} has a new result. The earlier ones are kept.")
    for channel_result in result.channels:
        print_result(channel_result)


@peakdesk.command()
@archive_option
def verify(archive: Path) -> None:
    """Check every hash and the audit chain. Exits 0 only if all hold.

    peakdesk verify --archive archive
    """
    from core_ext.store import verification

    with _open(archive) as store, store.reading() as db:
        verdict = verification.verify(db)
    for problem in verdict.problems:
        say(problem)
    if verdict.problems:
        raise StoreError(f"{archive}: the archive is damaged; problems: {len(verdict.problems)}")
    say(f"Every hash holds. Sealed runs: {verdict.sealed_runs}. Audit entries: {verdict.entries}.")


@peakdesk.command()
@archive_option
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8601,
    show_default=True,
    help="0 picks a free one.",
)
def serve(archive: Path, port: int) -> None:
    """Show the archive's runs in a browser on this computer, until Ctrl-C.

    peakdesk serve --archive archive
    """
    from sync_client.review import server

    with _open(archive, create=True) as store, suppress(KeyboardInterrupt):
        server.serve(store, port, lambda url: say(f"Peakdesk is at {url}"))


def main() -> None:
    # A redirected Windows console has a code page that lacks many of the characters in names.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        peakdesk()
    except PeakboxError as error:
        sys.exit(f"Error: {printable(str(error))}")
