"""Commands that bring runs into the archive."""

import time
from contextlib import closing, suppress
from pathlib import Path

import click

from sync_client.commands.options import archive_option, open_archive
from sync_client.reports.terminal import say


@click.command()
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

    with closing(BoxClient(url)) as box, open_archive(archive, create=True) as store:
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


@click.command()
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

    with open_archive(archive, create=True) as store, suppress(KeyboardInterrupt):
        server.serve(store, port, lambda url: say(f"Peakdesk is at {url}"))


COMMANDS = [sync, serve]
