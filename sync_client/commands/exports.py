"""Commands that write runs and results for other programs."""

import os
import sys
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec import structs

from core_ext import formats
from core_ext.assay import Assay
from core_ext.edits import as_edits
from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from core_ext.processing import unprocessed
from core_ext.sample import Sample
from core_ext.trace import Chromatogram, channel_number
from net_link.whole_file import whole_file
from sync_client.commands.file_options import (
    channel_option,
    choices_options,
    optional_archive,
    run_option,
)
from sync_client.commands.options import (
    PATH,
    details_option,
    edits_option,
    figure_option,
    method_option,
    open_archive,
    with_figures,
)
from sync_client.commands.search_options import (
    search_for,
    sequence_option,
    since_option,
    text_option,
    until_option,
)
from sync_client.file_processing import (
    Processed,
    chosen_channels,
    processed,
    storable,
    unused_settings,
    with_channels,
)
from sync_client.reports.terminal import say

if TYPE_CHECKING:
    from core_ext.store.catalogue import Search
    from sync_client.reports.results_table import Row, RunFacts

    _Run = tuple[Chromatogram, Processed, RunFacts]

_FOR_FILES = "is for files; an archived run keeps its result until peakdesk reprocess changes it"


@click.command()
@click.argument("source", metavar="FILE_OR_RUN", type=PATH)
@click.option("--output", type=PATH, metavar="FILE", required=True, help="Such as run.cdf.")
@optional_archive
@method_option
@details_option
@edits_option
@channel_option
@run_option
@choices_options
def export(
    *,
    source: Path,
    output: Path,
    archive: Path | None,
    method: Path | None,
    details: dict[str, str],
    edits: Path | None,
    channel: str | None,
    run: str | None,
    choices: Choices,
) -> None:
    """Write a file or an archived run as .cdf, .csv, .tsv, .json, .xlsx, .asc, .png or .svg.

    peakdesk export 3f2a9c1e --archive archive --output run.cdf
    """
    from sync_client.exporting import SUFFIXES, check_name, export_run
    from sync_client.reports.results_table import file_facts

    check_name(output, SUFFIXES, [source])
    if archive and not os.path.lexists(source):
        if method or details or edits or run or choices != Choices():
            raise InputError(f"every option but --channel {_FOR_FILES}")
        chromatogram, done, facts = _archived(archive, str(source), channel)
    else:
        if not (source.suffix or os.path.lexists(source)):
            raise InputError(f"{source}: there is no such file; for a run, give --archive")
        settings = load_method(method) if method else Method()
        whole = with_channels(source, formats.read_run(source, run, choices), settings, channel)
        notes = (*whole.notes, *unused_settings(settings, whole.channels, "file"))
        given = as_edits(edits) if edits else ()
        done = processed(
            source, whole, Assay(settings), channel=channel, details=details, edits=given
        )
        chosen = chosen_channels(source, whole, channel)
        chromatogram = structs.replace(whole, channels=chosen, notes=notes)
        facts = file_facts(storable(str(source)), chromatogram, settings.name, done)
    for note in (*chromatogram.notes, *export_run(output, chromatogram, done, facts)):
        say(f"Note: {note}", err=True)
    say(f"Wrote {output}")


def _archived(archive: Path, run_id: str, channel: str | None) -> "_Run":
    from core_ext.store.imports import as_chromatogram
    from core_ext.store.runs import StoredRun, find_run
    from sync_client.reports.archived_results import cautions_of, run_facts
    from sync_client.reports.archived_run import NO_RESULT

    with open_archive(archive) as store, store.reading() as db:
        run = StoredRun(db, find_run(db, run_id))
        if (result := run.result()) is None:
            raise StoreError(f"run {run.id}: {NO_RESULT}")
        chromatogram, facts = as_chromatogram(db, run), run_facts(db, run, result)
        if channel is not None and channel not in run.channel_names():
            chromatogram.channels.append(trace := run.trace(channel))
            peakless = unprocessed(trace, "it is not in the run's result; see peakdesk reprocess")
            result = structs.replace(result, channels=[*result.channels, peakless])
            chromatogram = structs.replace(chromatogram, notes=chromatogram.notes + peakless.notes)
        sample, cautions = run.sample() or Sample(name=""), cautions_of(db, run, result)
    chromatogram = structs.replace(chromatogram, notes=(*chromatogram.notes, *cautions))
    done = Processed(sample=sample, results=result.channels, analysis=result.analysis)
    if facts.state != "complete":
        notes = (*chromatogram.notes, f"The run is {facts.state}. {facts.run_notes}".strip())
        chromatogram = structs.replace(chromatogram, notes=notes)
    if channel is None:
        return chromatogram, done, facts
    number = channel_number(channel, [each.name for each in result.channels], "--channel")
    chosen = structs.replace(chromatogram, channels=[chromatogram.channels[number]])
    return chosen, structs.replace(done, results=[result.channels[number]]), facts


@click.command()
@click.argument("sources", metavar="[FILES_OR_RUNS]...", type=PATH, nargs=-1)
@click.option("--output", type=PATH, metavar="FILE", help="A .csv, .tsv, .xlsx or .json.")
@click.option("--new", type=PATH, metavar="DIR", help="Instead, what this folder has not had yet.")
@optional_archive
@text_option
@since_option
@until_option
@sequence_option
@method_option
@figure_option
@choices_options
def results(
    *,
    sources: tuple[Path, ...],
    output: Path | None,
    new: Path | None,
    archive: Path | None,
    text: str,
    since: datetime | None,
    until: datetime | None,
    sequence: str | None,
    method: Path | None,
    figures: tuple[str, ...],
    choices: Choices,
) -> None:
    """Write the peaks of many runs as one table: an archive's, or those of files and folders.

    peakdesk results --archive archive --since 2026-03-01 --output march.csv
    """
    from sync_client.exporting import check_name
    from sync_client.reports.results_table import COLUMNS, SUFFIXES, write_table

    is_filtered = bool(text or since or until or sequence)
    if archive and (method or choices != Choices()):
        raise InputError(f"--method, like each option on reading, {_FOR_FILES}")
    if new:
        if not archive or output or sources or is_filtered or figures:
            raise InputError("--new takes every new result of --archive, and no other option")
        return _hand_over(archive, new)
    if not output:
        raise InputError("give --output FILE, or --new DIR")
    if not (archive or sources):
        raise InputError("give --archive, or the files and folders to read")
    if is_filtered and sources:
        raise InputError("--search, --since, --until and --sequence choose from a whole archive")
    check_name(output, SUFFIXES, sources)
    errors: list[str] = []
    figures = tuple(name for name in dict.fromkeys(figures) if name not in COLUMNS)
    if archive:
        rows = _archive_rows(archive, sources, search_for(text, since, until, sequence), figures)
    else:
        settings = with_figures(load_method(method) if method else Method(), figures)
        rows = _file_rows(sources, output, Assay(settings), figures, choices, errors)
    with whole_file(output) as file:
        write_table(file, output.suffix.lower(), rows, figures)
    say(f"Wrote {output}")
    for error in errors:
        say(f"Not read: {error}", err=True)
    if errors:
        sys.exit(1)
    return None


def _hand_over(archive: Path, folder: Path) -> None:
    from sync_client.results_feed import write_new_results

    with open_archive(archive) as store:
        tables = write_new_results(store, folder)
    for line in [f"Wrote {table}" for table in tables] or ["There are no new results."]:
        say(line)


def _archive_rows(
    archive: Path, ids: Sequence[Path], search: "Search", figures: Sequence[str]
) -> Iterator["Row"]:
    from core_ext.store.catalogue import find_runs
    from core_ext.store.runs import find_run
    from sync_client.reports.archived_results import latest_rows

    empty = set(range(len(figures)))
    with open_archive(archive) as store, store.reading() as db:
        chosen = [find_run(db, str(start)) for start in ids] or find_runs(db, search)[::-1]
        if not chosen:
            say("Note: No run fits that, so the table has only its titles.", err=True)
        for run_id in dict.fromkeys(chosen):
            for row in latest_rows(db, run_id, figures):
                empty -= {i for i in empty if row[i - len(figures)] is not None}
                yield row
    for number in sorted(empty):
        say(f"Note: No result has {figures[number]}; the method must ask for it.", err=True)


def _file_rows(
    paths: Sequence[Path],
    output: Path,
    assay: Assay,
    figures: Sequence[str],
    choices: Choices,
    errors: list[str],
) -> Iterator["Row"]:
    """A run that cannot be read has a row that says so, and is added to `errors`."""
    from sync_client.file_sources import Unreadable, find_sources
    from sync_client.reports.results_table import RunFacts, file_facts, rows_of

    def failed(path: Path, message: str) -> Iterator["Row"]:
        errors.append(message)
        facts = RunFacts(source=storable(str(path)), state="not read", run_notes=storable(message))
        return rows_of(facts, [], None, figures)

    for source in find_sources(paths, left_alone=None):
        if isinstance(source, Unreadable):
            yield from failed(source.path, source.message)
            continue
        try:
            runs = formats.runs_in(source, choices)
        except InputError as error:
            runs = []
            yield from failed(source, str(error))
        for number, run in enumerate(runs, 1):
            try:
                found = run.load()
                done = processed(source, found, assay)
            except InputError as error:
                if os.path.realpath(source) != os.path.realpath(output):
                    yield from failed(source, str(error))
                continue
            if os.path.realpath(source) == os.path.realpath(output):
                raise InputError(f"{output}: that is a file to be read; give another --output")
            place = storable(str(source)) + f", run {number}" * (len(runs) > 1)
            facts = file_facts(place, found, assay.method.name, done)
            yield from rows_of(facts, done.results, done.analysis, figures)


COMMANDS = [export, results]
