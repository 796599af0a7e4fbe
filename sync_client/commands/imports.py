"""Commands that bring files into an archive, and show what came with them."""

import sys
from collections import Counter
from pathlib import Path

import click
import msgspec

from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from core_ext.sample import Sample
from core_ext.sample_details import with_details
from sync_client.commands.file_options import choices_options
from sync_client.commands.options import (
    PATH,
    archive_option,
    details_option,
    format_option,
    method_option,
    open_archive,
    print_json,
)
from sync_client.reports.comparison import comparison_fields, print_comparison
from sync_client.reports.terminal import print_details, say


@click.command("import")
@click.argument("paths", metavar="FILE_OR_FOLDER...", type=PATH, nargs=-1, required=True)
@archive_option
@method_option
@details_option
@click.option(
    "--channel", "channels", multiple=True, metavar="SPEC", help="Extract it from the spectra."
)
@choices_options
@format_option
def import_files(
    *,
    paths: tuple[Path, ...],
    archive: Path,
    method: Path | None,
    details: dict[str, str],
    channels: tuple[str, ...],
    choices: Choices,
    output: str,
) -> None:
    """Add files and folders of runs to an archive, with their originals.

    peakdesk import old-runs --archive archive
    """
    from net_link.access.commands import login_name
    from sync_client.file_sources import Unreadable, find_sources
    from sync_client.importing import Importer, failure

    settings = load_method(method) if method else Method()
    with_details(Sample(name=""), details, settings)
    sources = list(find_sources(paths, left_alone=archive))
    if not sources:
        raise InputError(f"{', '.join(map(str, paths))}: there is no file to import")
    outcomes = []
    with open_archive(archive, create=True) as store:
        importer = Importer(
            store=store,
            method=settings,
            details=details,
            channels=channels,
            choices=choices,
            actor=login_name(),
        )
        for number, source in enumerate(sources, 1):
            for outcome in (
                [failure(source.path, source.message)]
                if isinstance(source, Unreadable)
                else importer.take(source)
            ):
                outcomes.append(outcome)
                run = f"run {(outcome.run_id or '')[:8]}"
                said = {
                    "imported": f"{run}, sample {outcome.sample}",
                    "skipped": f"already here as {run}",
                    "failed": "not read",
                }[outcome.status]
                say(f"[{number}/{len(sources)}] {outcome.file}: {said}", err=True)
                for note in outcome.notes:
                    say(f"  Note: {note}", err=True)
    counts = Counter(outcome.status for outcome in outcomes)
    if output == "json":
        print_json(outcomes)
    else:
        say(
            f"Imported: {counts['imported']}. Skipped, as already here: {counts['skipped']}."
            f" Not read: {counts['failed']}."
        )
        for outcome in outcomes:
            if outcome.error:
                say(f"  {outcome.error}")
    if counts["failed"]:
        sys.exit(1)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
@format_option
def compare(run_id: str, archive: Path, output: str) -> None:
    """Show where an imported run came from, and the vendor's peak table beside its result.

    peakdesk compare 3f2a9c1e --archive archive
    """
    from core_ext.store.imports import as_chromatogram, import_of
    from core_ext.store.runs import StoredRun, find_run

    with open_archive(archive) as store, store.reading() as db:
        run = StoredRun(db, find_run(db, run_id))
        if (imported := import_of(db, run.id)) is None:
            raise InputError(f"run {run.id[:8]} was not imported, so it has no vendor's table")
        if (result := run.result()) is None:
            raise StoreError(f"run {run.id[:8]} has no result; import its file again")
        chromatogram = as_chromatogram(db, run)
    tables = [
        (c.vendor_table, r) for c, r in zip(chromatogram.channels, result.channels, strict=True)
    ]
    if output == "json":
        about = msgspec.structs.asdict(imported)
        del about["vendor_tables"]
        channels = [
            {"name": ours.name, "unit": ours.unit} | comparison_fields(table, ours)
            for table, ours in tables
        ]
        print_json({"id": run.id, "sample": chromatogram.sample} | about | {"channels": channels})
        return
    say(f"Sample {chromatogram.sample}, from {imported.origin.path} ({imported.file_format})")
    print_details(chromatogram)
    for note in imported.notes:
        say(f"Note: {note}")
    for table, ours in tables:
        print_comparison(table, ours)


@click.command()
@click.argument("run_id", metavar="RUN")
@archive_option
@click.option("--output", type=PATH, metavar="DIR", default=".", help="The folder to write into.")
def original(run_id: str, archive: Path, output: Path) -> None:
    """Write out the file or folder that a run was imported from, byte for byte.

    peakdesk original 3f2a9c1e --archive archive --output restored
    """
    from core_ext.store.runs import find_run
    from sync_client.importing import restore_original

    with open_archive(archive) as store:
        with store.reading() as db:
            run_id = find_run(db, run_id)
        for path in restore_original(store, run_id, output):
            say(f"Wrote {path}")


COMMANDS = [import_files, compare, original]
