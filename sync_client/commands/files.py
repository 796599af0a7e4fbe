"""Commands on chromatogram files."""

from pathlib import Path

import click

from core_ext import formats
from core_ext.edits import as_edits
from core_ext.formats.units import MINUTES_PER_UNIT
from core_ext.method import Method, load_method
from core_ext.version import VERSION
from sync_client.commands.options import (
    PATH,
    edits_option,
    format_option,
    method_option,
    plot_option,
    print_json,
)
from sync_client.file_processing import chosen_channels, processed, unused_settings
from sync_client.reports.plot import save_png
from sync_client.reports.terminal import print_result, say


@click.command()
@click.argument("file", type=PATH)
@method_option
@edits_option
@click.option("--blank", type=PATH, metavar="FILE", help="A blank run to subtract.")
@click.option("--channel", metavar="NAME", help="Only this channel.")
@click.option("--time-unit", type=click.Choice(list(MINUTES_PER_UNIT)), help="Of the file's times.")
@click.option("--decimal", type=click.Choice([".", ","]), help="The file's decimal mark.")
@format_option
@plot_option
def process(
    *,
    file: Path,
    method: Path | None,
    edits: Path | None,
    blank: Path | None,
    channel: str | None,
    time_unit: str | None,
    decimal: str | None,
    output: str,
    plot: Path | None,
) -> None:
    """Find the peaks in an ANDI/AIA (.cdf) or CSV file.

    peakdesk process run.cdf --plot run.png
    """
    settings = load_method(method) if method else Method()
    chromatogram = formats.read(file, time_unit=time_unit, decimal=decimal)
    chosen = chosen_channels(file, chromatogram, channel)
    notes = [*chromatogram.notes, *unused_settings(settings, chromatogram.channels, "file")]
    subtracted = None
    if blank:
        subtracted = blank, formats.read(blank, time_unit=time_unit, decimal=decimal)
        notes += [f"{blank}: {note}" for note in subtracted[1].notes]
    results = processed(file, chosen, settings, as_edits(edits) if edits else (), subtracted)
    if plot:
        save_png(plot, chromatogram.sample or file.name, list(zip(chosen, results, strict=True)))
    for note in notes:
        say(f"Note: {note}", err=True)
    if output == "json":
        about = {"sample": chromatogram.sample, "software_version": VERSION, "notes": notes}
        print_json(about | {"channels": results})
        return
    say(f"Sample {chromatogram.sample}" if chromatogram.sample else str(file))
    for result in results:
        print_result(result)


COMMANDS = [process]
