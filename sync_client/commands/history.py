"""Commands that show how the archive came to be: the audit trail, and the methods' revisions."""

from pathlib import Path
from typing import Any

import click

from core_ext.errors import InputError
from sync_client.commands.options import archive_option, format_option, open_archive, print_json
from sync_client.reports.terminal import print_table, say


@click.command()
@archive_option
@click.option("--run", "run_id", metavar="RUN", help="Only this run's entries.")
@click.option("--limit", type=click.IntRange(1, 10**9), default=50, show_default=True)
@format_option
def audit(archive: Path, run_id: str | None, limit: int, output: str) -> None:
    """Print the audit trail, newest first: who, when, what and why.

    peakdesk audit --archive archive --run 3f2a9c1e
    """
    from core_ext.store.runs import find_run
    from core_ext.store.trail import read_trail
    from sync_client.sync.fleet import store_names

    with open_archive(archive) as store, store.reading() as db:
        lines = read_trail(db, limit, subject=run_id and find_run(db, run_id))
        names = store_names(db)
    if output == "json":
        print_json(lines)
        return
    for line in lines:
        what = line.text or f"{line.kind} {line.subject}"
        where = names.get(line.store, line.store[:8])
        say(f"{line.at}  {line.actor} on {where}: {what} [{line.reason}]")


@click.command()
@click.argument("revision", required=False)
@archive_option
def methods(revision: str | None, archive: Path) -> None:
    """List every revision of every method, or print one as a method file.

    peakdesk methods 7c1d04be --archive archive > assay.toml
    """
    from core_ext.store.audit import Kind, entry_of, read_record
    from sync_client.method_writing import as_toml
    from sync_client.sync.fleet import store_names

    query = "SELECT record_id FROM entries WHERE kind = ? ORDER BY position DESC"
    with open_archive(archive) as store, store.reading() as db:
        ids = [record_id for (record_id,) in db.execute(query, [Kind.METHOD])]
        if revision is None:
            entries, names = [entry_of(db, each) for each in ids], store_names(db)
            rows = [
                [
                    e.record_id[:8],
                    e.subject,
                    names.get(e.origin, e.origin[:8]),
                    e.at,
                    e.actor,
                    e.reason,
                ]
                for e in entries
            ]
            print_table(["Revision", "Method", "Where", "When", "Who", "Why"], rows)
            return
        if len(found := [each for each in ids if each.startswith(revision.lower())]) != 1:
            raise InputError(f"{'more than one' if found else 'no'} revision starts {revision!r}")
        settings = read_record(db, found[0], dict[str, Any])
    # As bytes, because a method file is UTF-8 whatever the console's code page.
    click.echo(as_toml(settings).encode(), nl=False)


COMMANDS = [audit, methods]
