"""Commands that bring runs into the archive."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from core_ext.errors import InputError, PeakboxError, SyncError
from sync_client.commands.options import PATH, archive_option, open_archive
from sync_client.reports.terminal import say

if TYPE_CHECKING:
    from sync_client.config import DeskConfig
    from sync_client.reports.sync_console import SyncConsole
    from sync_client.sync.collector import Collector, Target
    from sync_client.sync.reception import Reception

# One for each box that pushes at the same moment, and some for people.
_SERVER_THREADS = 64
_PULLS_AT_ONCE = 64
_RESULTS_EVERY_S = 2

interval_option = click.option(
    "--interval",
    type=click.IntRange(1, 86400),
    default=2,
    show_default=True,
    help="Seconds between checks of a box.",
)
config_option = click.option(
    "--config", type=PATH, metavar="FILE", help="The desk's name and MQTT broker (TOML)."
)
results_option = click.option(
    "--results",
    type=PATH,
    metavar="DIR",
    help="Write each new result into a table here, for a LIMS.",
)


@contextmanager
def _receiving(
    archive: Path, *, create: bool = True, err: bool = False
) -> Iterator[tuple["Reception", "SyncConsole"]]:
    from sync_client.reports.sync_console import SyncConsole
    from sync_client.sync.reception import Reception

    with ExitStack() as stack:
        # Ended like Ctrl-C, or a progress bar would leave the terminal without its cursor.
        with suppress(ValueError):
            usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
            stack.callback(signal.signal, signal.SIGTERM, usual)
        store = stack.enter_context(open_archive(archive, create))
        console = stack.enter_context(SyncConsole(err=err))
        yield Reception(store, console), console


@contextmanager
def _collecting(
    reception: "Reception",
    targets: Callable[[], list["Target"]],
    interval: int,
    config: "DeskConfig",
) -> Iterator["Collector"]:
    from sync_client.sync.collector import Collector

    with ExitStack() as stack:
        collector = stack.enter_context(closing(Collector(reception, targets, interval)))
        if config.mqtt:
            from sync_client.sync.discovery import Discovery

            stack.enter_context(closing(Discovery(config.mqtt, reception, collector.wake)))
        yield collector


def _write_results(
    reception: "Reception", console: "SyncConsole", folder: Path | None, most: int | None = None
) -> bool:
    """True if there were any."""
    if folder is None:
        return False
    from sync_client.results_feed import write_new_results

    for table in (tables := write_new_results(reception.archive, folder, most)):
        console.inform(f"Wrote {table}.")
    return bool(tables)


def _go_on_until_ctrl_c(
    reception: "Reception", console: "SyncConsole", results: Path | None
) -> None:
    """The sync has its own threads, so a LIMS's folder that is away does not hold it up."""
    trouble = None
    with suppress(KeyboardInterrupt):
        while True:
            failure = None
            try:
                while _write_results(reception, console, results, most=1):
                    pass
            except PeakboxError as error:
                failure = str(error)
            if failure != trouble:
                console.troubled(str(results), trouble := failure)
            time.sleep(_RESULTS_EVERY_S)


def _fail_if_damaged(console: "SyncConsole") -> None:
    if "damaged on the box" in console.topics:
        raise SyncError("some records were damaged on the box; all the rest is in the archive")


@click.command()
@click.argument("url", required=False)
@archive_option
@click.option("--once", is_flag=True, help="Stop when the archive is up to date.")
@click.option(
    "--from-start", is_flag=True, help="Read the whole log once, to mend what is lacking."
)
@interval_option
@config_option
@results_option
def sync(
    *,
    url: str | None,
    archive: Path,
    once: bool,
    from_start: bool,
    interval: int,
    config: Path | None,
    results: Path | None,
) -> None:
    """Pull runs into the archive until Ctrl-C: from a box's address or name, or the whole fleet.

    peakdesk sync http://127.0.0.1:8600 --archive archive --once
    """
    from net_link.addresses import checked_url
    from sync_client.config import load_config
    from sync_client.sync.collector import fleet_targets, target_for

    settings = load_config(config)
    # A mistake must not leave an empty archive behind.
    if url and not archive.exists():
        checked_url(url, "box")
    with _receiving(archive, create=bool(url) or archive.exists()) as (reception, console):

        def targets() -> list["Target"]:
            store = reception.archive
            return [target_for(store, url)] if url else fleet_targets(store)

        if not (first := targets()) and (once or from_start or not settings.mqtt):
            raise InputError("the fleet has no box to pull from; give an address, or pair with one")
        if once or from_start:
            try:
                _pull_each(first, reception, console, from_start)
            finally:
                _write_results(reception, console, results)
            _fail_if_damaged(console)
            return
        say(f"Syncing from {first[0].url if url else 'the fleet'} into {archive}.")
        with _collecting(reception, targets, interval, settings):
            _go_on_until_ctrl_c(reception, console, results)


def _pull_each(
    targets: list["Target"], reception: "Reception", console: "SyncConsole", from_start: bool
) -> None:
    from multiprocessing.pool import ThreadPool

    from sync_client.sync.collector import pull_once

    def attempt(target: "Target") -> PeakboxError | None:
        try:
            count = pull_once(target, reception, from_start=from_start)
        except PeakboxError as error:
            return error
        console.say(f"Up to date with {target.name or target.url}; new records: {count}.")
        return None

    # Its threads are daemons, so Ctrl-C does not wait for a long sync.
    with ThreadPool(min(len(targets), _PULLS_AT_ONCE)) as pool:
        outcomes = pool.map(attempt, targets, chunksize=1)
    failures = [(t.name, error) for t, error in zip(targets, outcomes, strict=True) if error]
    if failures and len(targets) == 1:
        raise failures[0][1]
    for name, error in failures:
        say(f"Warning: {name}: {error}", err=True)
    if failures:
        raise SyncError(f"boxes that are not up to date: {len(failures)} of {len(targets)}")


@click.command()
@click.argument("stick", metavar="FOLDER", type=PATH)
@archive_option
@results_option
def bundle(stick: Path, archive: Path, results: Path | None) -> None:
    """Read the boxes' bundles in FOLDER, or one bundle, and leave receipts there.

    peakdesk bundle E:\\ --archive archive
    """
    from net_link.bundle_file import BUNDLE, files_in
    from sync_client.sync.bundles import read_bundles, write_receipts

    folder, paths = (stick.parent, [stick]) if stick.is_file() else (stick, files_in(stick, BUNDLE))
    with _receiving(archive) as (reception, console):
        visit = read_bundles(paths, reception)
        say(f"Bundles read: {visit.bundles} of {len(paths)}; new records: {visit.new_changes}.")
        for problem in visit.problems:
            say(f"Warning: {problem}", err=True)
        for path, methods in write_receipts(folder, visit, reception):
            say(f"Wrote {path}" + f", with methods for the box: {methods}" * bool(methods) + ".")
        _write_results(reception, console, results)
    if visit.problems:
        raise SyncError(f"bundles that could not be read whole: {len(visit.problems)}")
    _fail_if_damaged(console)
    if paths:
        say("The bundles may now be deleted. Take the receipts back to the boxes.")


@click.command()
@archive_option
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8601,
    show_default=True,
    help="0 picks a free one.",
)
@interval_option
@config_option
@results_option
def serve(
    *, archive: Path, host: str, port: int, interval: int, config: Path | None, results: Path | None
) -> None:
    """Show the archive in a browser, pull from the fleet and let boxes push, until Ctrl-C.

    peakdesk serve --archive archive
    """
    from net_link.web.server import WebServer
    from sync_client.config import load_config
    from sync_client.review.app import create_app
    from sync_client.sync.collector import fleet_targets

    settings = load_config(config)
    with (
        _receiving(archive, err=True) as (reception, console),
        closing(WebServer(host, port, archive, _SERVER_THREADS)) as server,
        _collecting(
            reception, partial(fleet_targets, reception.archive), interval, settings
        ) as pulls,
    ):
        server.start(create_app(reception, settings.name, pulls.wake))
        say(f"Peakdesk is at {server.url}")
        _go_on_until_ctrl_c(reception, console, results)


COMMANDS = [sync, bundle, serve]
