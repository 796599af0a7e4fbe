"""The command that shows the archive's sequences."""

from pathlib import Path

import click

from sync_client.commands.options import archive_option, format_option, open_archive, print_json
from sync_client.reports.terminal import print_titled, say


@click.command()
@click.argument("id_start", metavar="[SEQUENCE]", required=False)
@archive_option
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@format_option
def sequences(id_start: str | None, archive: Path, limit: int, output: str) -> None:
    """List the sequences, newest first, or show one with each injection's verdict.

    peakdesk sequences 9c41d2e7 --archive archive
    """
    from core_ext.store.sequence_view import stored_summary, view_of
    from core_ext.store.sequences import find_sequence, progress_of, sequence_ids
    from sync_client.reports import sequence_tables as tables

    with open_archive(archive) as store, store.reading() as db:
        if id_start is None:
            listed = [stored_summary(db, each) for each in sequence_ids(db, limit)]
        else:
            view = view_of(db, progress_of(db, find_sequence(db, id_start)))
    if output == "json":
        print_json(listed if id_start is None else view)
    elif id_start is None:
        print_titled(tables.sequences_table(listed)) if listed else say("There are no sequences.")
    else:
        say(
            f"Sequence {tables.title_of(view)}: {view.state}"
            + f" ({view.reason})" * bool(view.reason)
        )
        say(
            f"{view.id}, on {tables.place_of(view)}"
            + f", started {view.started_at}" * bool(view.started_at)
        )
        print_titled(tables.injections_table(view))
        for line in tables.closing_lines(view):
            say(line)


COMMANDS = [sequences]
