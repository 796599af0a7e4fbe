"""`peakdesk ms`, and its commands that show a spectrum and search for it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
import msgspec
import numpy as np

from core_ext import formats
from core_ext.errors import InputError
from core_ext.formats.msp import entries_in, msp_text, read_text
from core_ext.formats.reading import Choices
from core_ext.spectra.mass.library import Hit, MassEntry, MassLibrary
from core_ext.spectra.mass.spectrum import MassSpectrum, tallest
from core_ext.spectra.mass.tolerance import UNIT_RESOLUTION, Tolerance
from net_link.whole_file import whole_file
from sync_client.commands import mass_arithmetic, mass_calculators, mass_libraries
from sync_client.commands.file_options import choices_options, optional_archive
from sync_client.commands.mass_arithmetic import background_option, is_file, tolerance_option
from sync_client.commands.options import PATH, format_option, open_archive, print_json
from sync_client.file_processing import name_of, storable
from sync_client.mass_runs import (
    MassRun,
    as_entry,
    as_span,
    described,
    of_file,
    of_stored,
    shown_hit,
    shown_spectrum,
)
from sync_client.reports.mass_plot import save_spectrum_plot
from sync_client.reports.peak_table import figure
from sync_client.reports.terminal import print_table, say

_source_argument = click.argument("source", metavar="FILE_OR_RUN")
_series_option = click.option("--series", metavar="NAME", help="Such as MS1- or MS2+.")
_precursor_option = click.option("--precursor", type=float, metavar="M/Z", help="Only its scans.")
_plot_option = click.option("--plot", type=PATH, metavar="OUT.png", help="Also draw it (or .svg).")


@click.group()
def ms() -> None:
    """Mass spectra: show, search and subtract them, and calculate masses."""


@contextmanager
def _opened(
    source: str, archive: Path | None, series: str | None, choices: Choices
) -> Iterator[MassRun]:
    if is_file(source, archive) or archive is None:
        chromatogram = formats.read_run(Path(source), None, choices)
        for note in chromatogram.notes:
            say(f"Note: {note}", err=True)
        yield of_file(name_of(Path(source)), chromatogram, series)
        return
    from core_ext.store.runs import StoredRun, find_run

    with open_archive(archive) as store, store.reading() as db:
        yield of_stored(StoredRun(db, find_run(db, source)), series)


@ms.command()
@_source_argument
@click.option("--at", metavar="MIN[-MIN]", required=True, help="A time, or a range to average.")
@background_option
@_series_option
@_precursor_option
@tolerance_option
@click.option("--limit", type=click.IntRange(1), default=25, show_default=True, help="Of peaks.")
@_plot_option
@click.option(
    "--output", "file", type=PATH, metavar="OUT.msp", help="Add it to a library (or .csv)."
)
@click.option("--name", help="Its name in the library.")
@optional_archive
@choices_options
@format_option
def spectrum(
    *,
    source: str,
    at: str,
    backgrounds: tuple[str, ...],
    series: str | None,
    precursor: float | None,
    tolerance: Tolerance | None,
    limit: int,
    plot: Path | None,
    file: Path | None,
    name: str | None,
    archive: Path | None,
    choices: Choices,
    output: str,
) -> None:
    """Show the spectrum of a time or a range, less its background.

    peakdesk ms spectrum run.cdf --at 6.41-6.45 --background 6.2-6.3
    """
    if file:
        from sync_client.exporting import check_name

        check_name(file, (".msp", ".csv"), [Path(source)])
    span, others = as_span(at, "--at"), [as_span(each, "--background") for each in backgrounds]
    with _opened(source, archive, series, choices) as run:
        mean = run.spectrum(span, others, tolerance, precursor)
    title = f"{run.title}, {run.series}: {described(mean)}"
    if plot:
        save_spectrum_plot(plot, title, mean.spectrum)
    if file and file.suffix.lower() == ".csv":
        pairs = zip(mean.spectrum.mz.tolist(), mean.spectrum.intensity.tolist(), strict=True)
        with whole_file(file) as table:
            table.write("".join(["m/z,intensity\n", *(f"{x},{y}\n" for x, y in pairs)]).encode())
    elif file:
        name = storable((name or "").strip()) or f"{run.title} at {at} min"
        _append(file, as_entry(name, mean, run.title), choices)
    if output == "json":
        fields = msgspec.structs.asdict(shown_spectrum(mean, mean.spectrum))
        print_json({"series": run.series, "unit": run.unit, **fields})
        return
    say(title)
    _print_peaks(mean.spectrum, limit, run.unit)


def _append(library: Path, entry: MassEntry, choices: Choices) -> None:
    """What the file holds stays as it is written, but is saved as UTF-8."""
    earlier = ""
    if library.exists() and library.stat().st_size:
        text, notes = read_text(library, choices.encoding)
        entries_in(library, text)
        if notes:
            raise InputError(f"{notes[0]} To add to it, give --encoding.")
        earlier = text.rstrip() + "\n\n"
    with whole_file(library) as file:
        file.write((earlier + msp_text([entry])).encode())
    say(f"Added {entry.name} to {library}.", err=True)


def _print_peaks(whole: MassSpectrum, limit: int, unit: str) -> None:
    peaks = tallest(whole, len(whole.mz))
    shown, top = tallest(peaks, limit), peaks.intensity.max(initial=0)
    rows = [
        [f"{mz:.4f}", figure(height), f"{100 * height / top:.1f}"]
        for mz, height in zip(shown.mz.tolist(), shown.intensity.tolist(), strict=True)
    ]
    print_table(["m/z", f"Intensity ({unit})", "%"], rows, range(3))
    say(f"The tallest {len(rows):,} of {len(peaks.mz):,} peaks above zero.")
    if whole.is_profile:
        say("Each is the sum of a hill of the profile, at its centre.")
    elif below := np.count_nonzero(whole.intensity < 0):
        say(f"Below zero, the background being the larger: {below:,}.")


@ms.command()
@_source_argument
@click.option("--library", "libraries", multiple=True, metavar="FILE_OR_NAME", required=True)
@click.option("--at", metavar="MIN[-MIN]", help="A time or a range. Without it, every peak.")
@background_option
@click.option("--channel", default="TIC", show_default=True, help="Whose peaks are searched for.")
@_series_option
@_precursor_option
@tolerance_option
@click.option("--reverse", is_flag=True, help="Rank by the reverse score, as for a mixture.")
@click.option(
    "--limit", type=click.IntRange(1, 1000), default=5, show_default=True, help="Of hits."
)
@_plot_option
@optional_archive
@choices_options
@format_option
def search(
    *,
    source: str,
    libraries: tuple[str, ...],
    at: str | None,
    backgrounds: tuple[str, ...],
    channel: str,
    series: str | None,
    precursor: float | None,
    tolerance: Tolerance | None,
    reverse: bool,
    limit: int,
    plot: Path | None,
    archive: Path | None,
    choices: Choices,
    output: str,
) -> None:
    """Search libraries for a run's peaks, one spectrum of it, or those of an MSP file.

    peakdesk ms search run.cdf --library pesticides.msp --at 6.43 --plot mirror.png
    """
    if backgrounds and at is None:
        raise InputError("--background needs --at; each peak has its own feet for a background")
    if precursor is not None and at is None:
        raise InputError("--precursor needs --at; for all peaks of one precursor, give --series")
    series = series or channel.partition("@")[2] or None
    library = MassLibrary([e for each in libraries for e in _library(each, archive, choices)])
    if source.lower().endswith(".msp"):
        unknowns = _entries(Path(source), choices)
    else:
        others = [as_span(each, "--background") for each in backgrounds]
        with _opened(source, archive, series, choices) as run:
            if at is None:
                means = [
                    (f"Peak at {rt:.3f} min: ", each)
                    for rt, each in run.peak_spectra(channel, tolerance)
                ]
            else:
                means = [("", run.spectrum(as_span(at, "--at"), others, tolerance, precursor))]
        unknowns = [MassEntry(lead + described(m), m.spectrum, m.precursor_mz) for lead, m in means]
    if plot and len(unknowns) != 1:
        raise InputError("--plot draws one spectrum and its best hit; give --at")
    found = [
        library.search(
            each.spectrum,
            tolerance or UNIT_RESOLUTION,
            hits=limit,
            precursor_mz=each.precursor_mz,
            by_reverse=reverse,
        )
        for each in unknowns
    ]
    if plot:
        best = found[0][0].entry if found[0] else None
        save_spectrum_plot(plot, unknowns[0].name, unknowns[0].spectrum, best)
    pairs = zip(unknowns, found, strict=True)
    if output == "json":
        print_json([{"spectrum": e.name, "hits": list(map(shown_hit, hits))} for e, hits in pairs])
        return
    say(f"Spectra searched for: {len(unknowns):,}, among {len(library.entries):,} entries.")
    for unknown, hits in pairs:
        _print_hits(unknown.name, hits)


def _library(source: str, archive: Path | None, choices: Choices) -> list[MassEntry]:
    if archive is None or os.path.lexists(source):
        return _entries(Path(source), choices)
    from core_ext.store.mass_libraries import library_text, mass_library

    with open_archive(archive) as store, store.reading() as db:
        return entries_in(Path(source), library_text(db, mass_library(db, source)))


def _entries(path: Path, choices: Choices) -> list[MassEntry]:
    text, notes = read_text(path, choices.encoding)
    for note in notes:
        say(f"Note: {note}", err=True)
    return entries_in(path, text)


def _print_hits(title: str, hits: Sequence[Hit]) -> None:
    say("")
    say(title)
    rows = [
        [
            *(f"{hit.score:.3f}", f"{hit.reverse_score:.3f}", str(hit.matched_peaks)),
            *(hit.entry.name, hit.entry.field("Formula"), hit.entry.cas),
        ]
        for hit in hits
    ]
    if rows:
        print_table(["Score", "Reverse", "Peaks", "Name", "Formula", "CAS"], rows, range(3))
    else:
        say("No entry has a peak in common with it.")


for command in (*mass_libraries.COMMANDS, *mass_arithmetic.COMMANDS, *mass_calculators.COMMANDS):
    ms.add_command(command)

COMMANDS = [ms]
