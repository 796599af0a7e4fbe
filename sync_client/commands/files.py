"""Commands on chromatogram files."""

from pathlib import Path

import click
import msgspec

from core_ext import formats
from core_ext.edits import as_edits
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from core_ext.version import VERSION
from sync_client.commands import exports, imports
from sync_client.commands.file_options import channel_option, choices_options, run_option
from sync_client.commands.options import (
    PATH,
    edits_option,
    format_option,
    method_option,
    plot_option,
    print_json,
)
from sync_client.file_processing import (
    chosen_channels,
    name_of,
    processed,
    storable,
    unused_settings,
)
from sync_client.reports.comparison import comparison_fields, print_comparison
from sync_client.reports.plot import save_png
from sync_client.reports.terminal import print_details, print_result, say


@click.command()
@click.argument("file", type=PATH)
@method_option
@edits_option
@click.option("--blank", type=PATH, metavar="FILE", help="A blank run to subtract.")
@click.option("--blank-run", metavar="NAME", help="As --run, for the blank's file.")
@channel_option
@run_option
@click.option("--compare", is_flag=True, help="Show the file's own peak table beside ours.")
@choices_options
@format_option
@plot_option
def process(
    *,
    file: Path,
    method: Path | None,
    edits: Path | None,
    blank: Path | None,
    blank_run: str | None,
    channel: str | None,
    run: str | None,
    compare: bool,
    choices: Choices,
    output: str,
    plot: Path | None,
) -> None:
    """Find the peaks in a chromatogram file, or an instrument's run folder.

    peakdesk process run.cdf --compare --plot run.png
    """
    settings = load_method(method) if method else Method()
    chromatogram = formats.read_run(file, run, choices)
    chosen = chosen_channels(file, chromatogram, channel)
    notes = [*chromatogram.notes, *unused_settings(settings, chromatogram.channels, "file")]
    subtracted = None
    if blank:
        subtracted = blank, formats.read_run(blank, blank_run, choices)
        notes += [f"{blank}: {note}" for note in subtracted[1].notes]
    results = processed(file, chosen, settings, as_edits(edits) if edits else (), subtracted)
    panels = list(zip(chosen, results, strict=True))
    if plot:
        save_png(plot, chromatogram.sample or name_of(file), panels)
    for note in notes:
        say(f"Note: {note}", err=True)
    status_names = [trace.name for trace in chromatogram.status_channels]
    if output == "json":
        print_json(
            {
                "sample": chromatogram.sample,
                "software_version": VERSION,
                "notes": list(map(storable, notes)),
                "file_format": chromatogram.file_format,
                "injected_at": chromatogram.injected_at,
                "details": chromatogram.details,
                "status_channels": status_names,
                "channels": [
                    msgspec.to_builtins(result)
                    | (comparison_fields(trace.vendor_table, result) if compare else {})
                    for trace, result in panels
                ],
            }
        )
        return
    say(f"Sample {chromatogram.sample}" if chromatogram.sample else str(file))
    print_details(chromatogram)
    if status_names and channel is None:
        say(f"Status traces, for --channel: {', '.join(status_names)}")
    for trace, result in panels:
        print_result(result)
        if compare:
            print_comparison(trace.vendor_table, result)


COMMANDS = [process, *imports.COMMANDS, *exports.COMMANDS]
