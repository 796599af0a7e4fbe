"""The commands that write reports, and keep their layouts."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click
from msgspec import Struct

from core_ext import formats
from core_ext.assay import Assay
from core_ext.calibration import load_calibration
from core_ext.edits import as_edits
from core_ext.errors import InputError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from net_link.access.commands import login_name, reason_option
from net_link.whole_file import whole_file
from sync_client.commands.file_options import (
    blank_options,
    channel_option,
    choices_options,
    optional_archive,
    run_option,
)
from sync_client.commands.options import (
    PATH,
    archive_option,
    details_option,
    edits_option,
    figure_option,
    method_option,
    open_archive,
    with_figures,
)
from sync_client.commands.search_options import sequence_option
from sync_client.file_processing import processed, with_channels
from sync_client.reports.terminal import print_table, say
from sync_client.sources import Source, sources_in

if TYPE_CHECKING:
    from sqlite_utils import Database

    from sync_client.reports.printed.layout import Design
    from sync_client.reports.printed.reported_run import ReportedRun
    from sync_client.reports.printed.scope import Scope


class _Processing(Struct, frozen=True, kw_only=True):
    """The options that only a file can take."""

    method: Path | None = None
    calibration: str | None = None
    details: Mapping[str, str] = {}
    figures: tuple[str, ...] = ()
    edits: Path | None = None
    blank: Path | None = None
    noise_blank: Path | None = None
    blank_run: str | None = None
    run: str | None = None
    choices: Choices = Choices()

    def settings(self, kind: str) -> Method:
        method = load_method(self.method) if self.method else Method()
        is_bare = kind == "suitability" and method.suitability is None
        method = with_figures(method, self.figures, usual=is_bare)
        if self.calibration:
            return method.calibrated_with(load_calibration(Path(self.calibration)))
        return method


@click.command()
@click.argument("words", metavar="[FILE_OR_RUN [NAME=VALUE]...]...", nargs=-1)
@click.option("--output", type=PATH, metavar="FILE", required=True, help=".pdf .html .xlsx .txt")
@click.option("--kind", metavar="KIND", help="Such as run, full, sequence, qc or purity.")
@optional_archive
@sequence_option
@click.option("--revision", type=click.IntRange(1), metavar="N", help="Of one run's result.")
@click.option("--layout", metavar="FILE_OR_NAME", help="A layout (TOML), or one of the archive's.")
@click.option("--replicates", is_flag=True, help="All are injections of one solution.")
@method_option
@click.option("--calibration", metavar="FILE_OR_ID", help="A file's, or the archive's to report.")
@details_option
@figure_option
@edits_option
@blank_options
@channel_option
@run_option
@choices_options
def report(
    *,
    words: tuple[str, ...],
    output: Path,
    kind: str | None,
    archive: Path | None,
    sequence: str | None,
    revision: int | None,
    layout: str | None,
    replicates: bool,
    channel: str | None,
    **of_files: object,
) -> None:
    """Write a report on runs, a sequence or a calibration, as PDF, HTML, a workbook or text.

    \b
    peakdesk report run.cdf --method assay.toml --output run.pdf
    peakdesk report 3f2a9c1e --archive archive --kind full --output run.pdf
    peakdesk report --sequence 9c41d2e7 --archive archive --output night.xlsx
    """
    from core_ext.plan import require
    from sync_client.exporting import check_name
    from sync_client.reports.printed.kinds import KINDS, document_of
    from sync_client.reports.printed.writers import MEDIA_TYPES, written

    given = _Processing(**of_files)  # type: ignore[arg-type]
    check_name(output, [f".{ending}" for ending in MEDIA_TYPES], [Path(word) for word in words])
    if not (words or sequence or given.calibration or given.method) or (words and sequence):
        raise InputError("give files or runs; or --sequence; or a --calibration or --method alone")
    kind = kind or ("run" if words else "sequence" if sequence else "calibration")
    require("--kind", "kind of report", kind, KINDS)
    with ExitStack() as stack:
        db = (
            stack.enter_context(stack.enter_context(open_archive(archive)).reading())
            if archive
            else None
        )
        design = _design(db, layout, output)
        if words:
            scope = _listed(db, words, kind, given, revision, channel)
        elif revision:
            raise InputError("--revision is of one archived run")
        else:
            scope = _unlisted(db, sequence, given, channel)
        scope.replicates = replicates
        document = document_of(kind, scope, design, login_name())
    try:
        done = written(document, output.suffix.lower()[1:])
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    with whole_file(output) as file:
        file.write(done.data)
    for note in dict.fromkeys([*(c for run in scope.runs for c in run.cautions), *done.notes]):
        say(f"Note: {note}", err=True)
    say(f"Wrote {output}")


def _design(db: "Database | None", layout: str | None, output: Path) -> "Design":
    from sync_client.reports.printed.layout import Design, load_design
    from sync_client.reports.printed.stored_layouts import stored_design

    if layout and (db is None or os.path.isfile(layout) or layout.lower().endswith(".toml")):  # noqa: PTH113
        return load_design(Path(layout), output)
    return stored_design(db, layout) if db else Design()


def _refuse_for_archived(given: _Processing) -> None:
    if given != _Processing():
        raise InputError(
            "a report shows an archived run's stored result, so options on processing are for"
            " files; peakdesk reprocess changes the result"
        )


def _unlisted(
    db: "Database | None", sequence: str | None, given: _Processing, channel: str | None
) -> "Scope":
    from sync_client.reports.printed import scope
    from sync_client.reports.printed.reported_run import file_revision

    if given.method and not sequence:
        if (method := given.settings("calibration")).calibration is None:
            raise InputError(f"{given.method}: it has no calibration yet; see peakdesk calibrate")
        return scope.Scope(calibrated=scope.MethodUsed(method, file_revision(method)), db=db)
    if db is None:
        raise InputError(f"give --archive{' or --method' * (not sequence)} too")
    if sequence:
        _refuse_for_archived(given)
        return scope.of_sequence(db, sequence, channel)
    return scope.of_calibration(db, given.calibration or "")


def _listed(
    db: "Database | None",
    words: Sequence[str],
    kind: str,
    given: _Processing,
    revision: int | None,
    channel: str | None,
) -> "Scope":
    from core_ext.store.runs import find_run
    from sync_client.reports.printed.reported_run import archived_run
    from sync_client.reports.printed.scope import Scope, check_count

    assay, runs = Assay(given.settings(kind)), []
    sources = sources_in(words, assay.method, has_archive=db is not None)
    check_count(len(sources), revision)
    for source in sources:
        if source.amount is not None:
            raise InputError(f"{source.text}: give an amount after it, as COMPOUND=AMOUNT")
        if source.is_file or db is None:
            check_count(0, revision)
            runs.append(_of_file(source, assay, given, channel))
        else:
            _refuse_for_archived(_Processing(details=source.details) if source.details else given)
            runs.append(archived_run(db, find_run(db, source.text), revision, channel))
    return Scope(runs=runs, db=db)


def _of_file(
    source: Source, assay: Assay, given: _Processing, channel: str | None
) -> "ReportedRun":
    from sync_client.reports.printed.reported_run import file_run

    own, file = dict(source.details), Path(source.text)
    run, edits = own.pop("run", given.run), own.pop("edits", given.edits)
    chromatogram = with_channels(
        file, formats.read_run(file, run, given.choices), assay.method, channel
    )
    blank, noise_blank = (
        (path, formats.read_run(path, given.blank_run, given.choices)) if path else None
        for path in (given.blank, given.noise_blank)
    )
    done = processed(
        file,
        chromatogram,
        assay,
        channel=channel,
        details={**given.details, **own},
        edits=as_edits(edits) if edits else (),
        blank=blank,
        noise_blank=noise_blank,
    )
    notes = [
        f"{each[0]}: {note}" for each in (blank, noise_blank) if each for note in each[1].notes
    ]
    return file_run(file, chromatogram, done, assay.method, notes)


@click.command()
@click.argument("name", metavar="[NAME]", required=False)
@archive_option
@click.option("--save", "file", type=PATH, metavar="FILE", help="Keep this layout under NAME.")
@click.option("--withdraw", is_flag=True, help="Take NAME out of use.")
@reason_option()
def layouts(
    name: str | None, archive: Path, file: Path | None, withdraw: bool, reason: str | None
) -> None:
    """List the archive's layouts for reports, or save or withdraw one.

    peakdesk layouts default --save lab.toml --archive archive --reason "new logo"
    """
    from sync_client.reports.printed.kinds import check_design
    from sync_client.reports.printed.layout import load_design
    from sync_client.reports.printed.stored_layouts import kept_layouts, save_layout

    if (name or file or withdraw) and not (name and reason and bool(file) != withdraw):
        raise InputError("give a NAME, --save FILE or --withdraw, and a --reason")
    if design := load_design(file) if file else None:
        try:
            check_design(design)
        except InputError as error:
            raise InputError(f"{file}: {error}") from None
    with open_archive(archive) as store:
        if name and reason:
            with store.writing() as db:
                save_layout(db, name, design, after=None, actor=login_name(), reason=reason)
        with store.reading() as db:
            rows = [
                [each.name, str(each.revision), each.entry.at, each.entry.actor, each.entry.reason]
                for each in kept_layouts(db)
            ]
    if rows:
        print_table(["Layout", "Revision", "When", "Who", "Why"], rows)
    else:
        say("The archive has no layouts.")


COMMANDS = [report, layouts]
