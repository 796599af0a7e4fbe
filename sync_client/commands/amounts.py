"""Commands that account for amounts: one run's arithmetic, and a set's statistics."""

import sys
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from core_ext import formats
from core_ext.analysis import UNKNOWN, Verdict
from core_ext.assay import Assay
from core_ext.edits import as_edits
from core_ext.errors import InputError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from core_ext.plan import require
from core_ext.quantitation.worksheet import Worksheet
from sync_client.commands.file_options import (
    channel_option,
    choices_options,
    optional_archive,
    run_option,
)
from sync_client.commands.options import (
    details_option,
    edits_option,
    format_option,
    method_option,
    open_archive,
    print_json,
)
from sync_client.commands.search_options import (
    search_for,
    sequence_option,
    since_option,
    text_option,
    until_option,
)
from sync_client.file_processing import processed
from sync_client.reports.analysis_tables import preparation_text
from sync_client.reports.terminal import print_titled, print_verdict, say
from sync_client.sources import sources_in

if TYPE_CHECKING:
    from core_ext.store.database import Store
    from core_ext.store.results import Change

_NO_COMPOUNDS = "has no compounds; give a --method that has"


@click.command()
@click.argument("source", metavar="FILE_OR_RUN")
@click.argument("names", metavar="[COMPOUND]...", nargs=-1)
@optional_archive
@method_option
@details_option
@edits_option
@channel_option
@run_option
@choices_options
def explain(
    *,
    source: str,
    names: tuple[str, ...],
    archive: Path | None,
    method: Path | None,
    details: dict[str, str],
    edits: Path | None,
    channel: str | None,
    run: str | None,
    choices: Choices,
) -> None:
    """Print the arithmetic from each peak's area to its reported amount.

    peakdesk explain 3f2a9c1e Caffeine --archive archive
    """
    from sync_client.reports.explanation import steps_of

    settings, given = load_method(method) if method else None, as_edits(edits) if edits else None
    if sources_in([source], Method(), has_archive=archive is not None)[0].is_file or not archive:
        chromatogram = formats.read_run(file := Path(source), run, choices)
        assay = Assay(settings or Method())
        done = processed(
            file, chromatogram, assay, channel=channel, details=details, edits=given or ()
        )
        sheet, notes = (
            done.sheet,
            [*chromatogram.notes, *(done.analysis.notes if done.analysis else ())],
        )
    else:
        from core_ext.store.results import Change

        with open_archive(archive) as store:
            change = Change(method=settings, details=details, edits=given, channel=channel)
            sheet, notes = _archived_sheet(store, source, change)
    findings = [f for f in sheet.findings if f.name or sheet.working_of(f)] if sheet else []
    if sheet is None or not findings:
        raise InputError(f"{source}: its method {_NO_COMPOUNDS}")
    for name in names:
        require(source, "compound", name, [*sheet.named, UNKNOWN])
    plan, preparation = sheet.standards.plan, preparation_text(sheet.sample)
    say(f"Sample {sheet.sample.name}" + f": {preparation}" * bool(preparation))
    say(f"Method {plan.name}, calibration {plan.calibration or 'none'}")
    for note in notes:
        say(f"Note: {note}")
    for finding in findings:
        if not names or (finding.name or UNKNOWN) in names:
            say("")
            say(finding.label + f" ({finding.role})" * bool(finding.role))
            for title, text in steps_of(finding, sheet):
                say(f"  {title:<15} {text}".rstrip())


def _archived_sheet(
    store: "Store", source: str, change: "Change"
) -> tuple[Worksheet | None, list[str]]:
    """The working of the stored result, unless a change is asked for."""
    from core_ext.store.recomputation import first_difference
    from core_ext.store.results import Processor
    from core_ext.store.runs import StoredRun, find_run
    from sync_client.reports.archived_results import cautions_of

    is_changed = bool(change.method or change.details or change.edits is not None)
    with store.reading() as db:
        run = StoredRun(db, find_run(db, source))
        stored = run.result()
        revision = stored.sample_revision if stored and not is_changed else None
        draft = Processor(change).draft(db, run, stored, revision)
        notes = cautions_of(db, run, stored)
    if is_changed or stored is None:
        notes.append("This is not the stored result; peakdesk reprocess would store it.")
    elif difference := first_difference(stored, draft.result):
        notes.append(f"This version of Peakbox does not give the stored result: {difference}.")
    return draft.sheet, notes


@click.command()
@click.argument("words", metavar="[FILE_OR_RUN [NAME=VALUE]...]...", nargs=-1)
@optional_archive
@text_option
@since_option
@until_option
@sequence_option
@method_option
@details_option
@click.option("--replicates", is_flag=True, help="All are injections of one solution.")
@channel_option
@choices_options
@format_option
def summary(
    *,
    words: tuple[str, ...],
    archive: Path | None,
    text: str,
    since: datetime | None,
    until: datetime | None,
    sequence: str | None,
    method: Path | None,
    details: dict[str, str],
    replicates: bool,
    channel: str | None,
    choices: Choices,
    output: str,
) -> None:
    """Judge runs as a set: replicates, QCs, duplicates and spikes. Exits with 1 if it fails.

    peakdesk summary --method assay.toml --replicates --detail type=suitability check-*.cdf
    """
    from core_ext.run_sets import summarise
    from sync_client.reports.summary_tables import summary_tables
    from sync_client.set_members import SetReader

    is_search = bool(text or since or until)
    if [is_search, bool(words), bool(sequence)].count(True) != 1 or not (words or archive):
        raise InputError(
            "give files or runs; or --archive with --sequence, --search, --since or --until"
        )
    with ExitStack() as stack:
        db = None
        if archive:
            db = stack.enter_context(stack.enter_context(open_archive(archive)).reading())
        reader = SetReader(db, load_method(method) if method else None, details, channel, choices)
        if sequence:
            members = reader.of_sequence(sequence)
        else:
            members = (
                reader.listed(words) if words else reader.found(search_for(text, since, until))
            )
    judged = summarise(reader.method, members, as_one=replicates)
    for note in reader.notes:
        say(f"Note: {note}", err=True)
    if output == "json":
        print_json(judged)
    else:
        say(f"Method {reader.method.name}: {len(members)} runs")
        for table in summary_tables(judged):
            print_titled(table)
        print_verdict(judged.verdict)
    if judged.verdict == Verdict.FAIL:
        sys.exit(1)


COMMANDS = [explain, summary]
