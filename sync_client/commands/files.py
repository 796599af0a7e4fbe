"""Commands on chromatogram files."""

from pathlib import Path

import click
import msgspec

from core_ext import formats
from core_ext.analysis import channel_rank, is_looked_at
from core_ext.assay import Assay
from core_ext.calibration import load_calibration
from core_ext.edits import as_edits
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_method
from core_ext.spectra.extraction import KINDS
from core_ext.version import VERSION
from sync_client.commands import exports, imports
from sync_client.commands.file_options import (
    blank_options,
    channel_option,
    choices_options,
    run_option,
)
from sync_client.commands.options import (
    PATH,
    details_option,
    edits_option,
    figure_option,
    format_option,
    method_option,
    plot_option,
    print_json,
    with_figures,
)
from sync_client.file_processing import (
    chosen_channels,
    name_of,
    processed,
    storable,
    unused_settings,
    with_channels,
)
from sync_client.reports.analysis_tables import preparation_text
from sync_client.reports.comparison import comparison_fields, print_comparison
from sync_client.reports.plot import save_plot
from sync_client.reports.terminal import print_analysis, print_details, print_result, say


@click.command()
@click.argument("file", type=PATH)
@method_option
@click.option("--calibration", type=PATH, metavar="FILE", help="Instead of the method's own.")
@details_option
@click.option("--suitability", is_flag=True, help="Also give plates, resolution, tailing and S/N.")
@figure_option
@edits_option
@blank_options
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
    calibration: Path | None,
    details: dict[str, str],
    suitability: bool,
    figures: tuple[str, ...],
    edits: Path | None,
    blank: Path | None,
    noise_blank: Path | None,
    blank_run: str | None,
    channel: str | None,
    run: str | None,
    compare: bool,
    choices: Choices,
    output: str,
    plot: Path | None,
) -> None:
    """Find the peaks and amounts in a chromatogram file, or an instrument's run folder.

    peakdesk process run.cdf --compare --plot run.png
    """
    settings = with_figures(load_method(method) if method else Method(), figures, usual=suitability)
    if calibration:
        settings = settings.calibrated_with(load_calibration(calibration))
    chromatogram = with_channels(file, formats.read_run(file, run, choices), settings, channel)
    chosen = chosen_channels(file, chromatogram, channel)
    notes = [*chromatogram.notes, *unused_settings(settings, chromatogram.channels, "file")]
    blanks = {
        path: formats.read_run(path, blank_run, choices) for path in (blank, noise_blank) if path
    }
    notes += [f"{path}: {note}" for path, each in blanks.items() for note in each.notes]
    done = processed(
        file,
        chromatogram,
        Assay(settings),
        channel=channel,
        details=details,
        edits=as_edits(edits) if edits else (),
        blank=(blank, blanks[blank]) if blank else None,
        noise_blank=(noise_blank, blanks[noise_blank]) if noise_blank else None,
    )
    panels = list(zip(chosen, done.results, strict=True))
    shown = [each for each in panels if channel or is_looked_at(done.analysis, each[0].name)]
    shown.sort(key=lambda each: channel_rank(done.analysis, each[0].name))
    if plot:
        save_plot(plot, chromatogram.sample or name_of(file), shown, done.analysis)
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
                "spectra": [series.name for series in chromatogram.spectra],
                "channels": [
                    msgspec.to_builtins(result)
                    | (comparison_fields(trace.vendor_table, result) if compare else {})
                    for trace, result in panels
                ],
                "preparation": done.sample.preparation,
                "analysis": done.analysis,
            }
        )
        return
    say(f"Sample {chromatogram.sample}" if chromatogram.sample else str(file))
    print_details(chromatogram)
    if preparation := preparation_text(done.sample):
        say(f"Details: {preparation}")
    if status_names and channel is None:
        say(f"Status traces, for --channel: {', '.join(status_names)}")
    for series in chromatogram.spectra if channel is None else ():
        if series.axis and (kind := KINDS.get(series.axis.unit)):
            say(f"Spectra of {series.name}, for --channel: {kind.examples}")
    for trace, result in shown:
        print_result(result, done.analysis)
        if compare:
            print_comparison(trace.vendor_table, result)
    print_analysis(done.analysis)


COMMANDS = [process, *imports.COMMANDS, *exports.COMMANDS]
