"""The command of `peakdesk ms` that keeps libraries in the archive."""

from pathlib import Path

import click

from core_ext.errors import InputError
from core_ext.formats.msp import entries_in, read_text
from net_link.access.commands import login_name
from net_link.whole_file import whole_file
from sync_client.commands.options import (
    PATH,
    archive_option,
    format_option,
    open_archive,
    print_json,
)
from sync_client.file_processing import name_of
from sync_client.reports.terminal import print_table, say


@click.command()
@archive_option
@click.option("--add", type=PATH, metavar="FILE.msp", help="Keep this file in the archive.")
@click.option("--name", help="Of the library. By default that of the file.")
@click.option("--output", "file", type=PATH, metavar="OUT.msp", help="Write that library.")
@click.option("--encoding", metavar="NAME", help="Of the text, such as cp1250 or big5.")
@format_option
def libraries(
    *,
    archive: Path,
    add: Path | None,
    name: str | None,
    file: Path | None,
    encoding: str | None,
    output: str,
) -> None:
    """List the archive's libraries of mass spectra, add one, or write one out.

    peakdesk ms libraries --archive archive --add pesticides.msp
    """
    from core_ext.store import mass_libraries as stored

    if file:
        from sync_client.exporting import check_name

        check_name(file, (".msp",))
        if add or not name:
            raise InputError("--output needs --name, and no --add")
    if add:
        text, notes = read_text(add, encoding)
        count = len(entries_in(add, text))
        for note in notes:
            say(f"Note: {note}", err=True)
    with open_archive(archive, create=add is not None) as store:
        if add:
            with store.writing() as db:
                title = name or Path(name_of(add)).stem
                stored.save_mass_library(db, title, text, count, actor=login_name())
        with store.reading() as db:
            listed = stored.mass_libraries(db)
            if file and name:
                with whole_file(file) as written:
                    written.write(stored.library_text(db, stored.mass_library(db, name)).encode())
    if output == "json":
        print_json(listed)
    elif listed:
        rows = [[each.name, str(each.revision), f"{each.entries:,}"] for each in listed]
        print_table(["Library", "Revision", "Entries"], rows, (1, 2))
    else:
        say("The archive has no libraries of mass spectra.")


COMMANDS = [libraries]
