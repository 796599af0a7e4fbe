"""Commands on diode-array spectra."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.spectra.library import entry_of
from core_ext.spectra.similarity import similarity
from core_ext.spectra.spectrum import Spectrum, filtered, interpolated, maxima_nm, minima_nm
from net_link.whole_file import whole_file
from sync_client.commands.options import PATH, format_option, print_json
from sync_client.commands.spectra_options import OF_SPECTRA, picking_options
from sync_client.reports import plot as plots
from sync_client.reports.analysis_tables import cell
from sync_client.reports.terminal import print_table, say

if TYPE_CHECKING:
    from sync_client.diode_array_runs import Picked, Picking

JCAMP_SUFFIXES = (".jdx", ".dx", ".jcamp")
_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_plot_option = click.option("--plot", type=PATH, metavar="OUT.png", help="Also draw it (or .svg).")
_source_argument = click.argument("source", metavar="FILE_OR_RUN")


@click.group()
def spectra() -> None:
    """Diode-array spectra: show and compare them, and judge the purity of peaks."""


@spectra.command()
@click.argument("sources", metavar="FILE_OR_RUN...", nargs=-1, required=True)
@picking_options(*OF_SPECTRA, "filter", "similarity")
@click.option("--interpolate", is_flag=True, help="Ten steps for each one, by a spline.")
@click.option("--output", "file", type=PATH, metavar="FILE", help="Write .jdx, .csv or .tsv.")
@_plot_option
@format_option
def show(
    *,
    sources: tuple[str, ...],
    picking: "Picking",
    interpolate: bool,
    file: Path | None,
    plot: Path | None,
    output: str,
) -> None:
    """List spectra with their maxima, and their similarity to the first.

    peakdesk spectra show standard.D sample.D --peak 4.65 --plot overlay.png
    """
    from sync_client.exporting import check_name

    if file:
        check_name(file, [*JCAMP_SUFFIXES, *_DELIMITERS], list(map(Path, sources)))
    kind = plots.picture_kind(plot) if plot else ""
    groups = [picking.picked(source) for source in sources]
    picked, settings = [each for group, _ in groups for each in group], groups[0][1]
    if not picked:
        raise InputError(f"{sources[0]}: it has no spectrum")
    shown = [filtered(each.spectrum, settings.filter) for each in picked]
    shown = list(map(interpolated, shown)) if interpolate else shown
    likeness = [similarity(p.spectrum, picked[0].spectrum, settings.comparison) for p in picked]
    titled = [
        structs.replace(s, name=s.name + f", {p.source}" * (len(sources) > 1 and p.source != ""))
        for p, s in zip(picked, shown, strict=True)
    ]
    if file:
        _write(file, picked, titled)
    if plot:
        from sync_client.reports.spectra_plots import draw_spectra

        figure = plots.new_figure(9, 5)
        draw_spectra(figure.subplots(), titled, normalised=len(shown) > 1)
        plots.save(plot, plots.encoded(figure, kind))
    rows = list(zip(picked, shown, likeness, strict=True))
    if output == "json":
        print_json(
            [
                {"name": s.name, "source": p.source, "rt_min": s.rt_min, "unit": s.unit}
                | {"operations": s.operations, "maxima_nm": maxima_nm(s), "minima_nm": minima_nm(s)}
                | {"similarity": like.value, "note": like.note}
                | {"wavelength_nm": s.wavelength_nm.tolist(), "values": s.values.tolist()}
                for p, s, like in rows
            ]
        )
        return
    print_table(
        [
            "Spectrum",
            "Source",
            "Time (min)",
            "λ max (nm)",
            "λ min (nm)",
            "Similarity",
            "Operations",
        ],
        [
            [
                *(s.name, p.source, cell(s.rt_min, ".3f"), listed(maxima_nm(s))),
                *(listed(minima_nm(s)), cell(like.value, ".4f"), ", ".join(s.operations)),
            ]
            for p, s, like in rows
        ],
        numeric=(2, 5),
    )
    for _, spectrum, like in rows:
        if like.note:
            say(f"No similarity for {spectrum.name}: {like.note}.")


def listed(wavelengths_nm: Sequence[float]) -> str:
    return ", ".join(f"{nm:g}" for nm in wavelengths_nm) or "-"


def _write(file: Path, picked: Sequence["Picked"], shown: Sequence[Spectrum]) -> None:
    from core_ext.formats import jcamp, spectrum_files

    try:
        if delimiter := _DELIMITERS.get(file.suffix.lower()):
            data = spectrum_files.table_text(shown, delimiter)
        else:
            entries = [entry_of(s, p.comment, p.source) for p, s in zip(picked, shown, strict=True)]
            data = jcamp.encode(entries, "Spectra")
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    with whole_file(file) as written:
        written.write(data)
    say(f"Wrote {file}", err=True)


@spectra.command()
@_source_argument
@picking_options("peaks", "raw", "range_nm", "similarity")
@_plot_option
@format_option
def purity(*, source: str, picking: "Picking", plot: Path | None, output: str) -> None:
    """Judge whether each peak has one spectrum throughout.

    peakdesk spectra purity sample.D --channel 254/4 --range 210-400 --plot purity.png
    """
    from sync_client.reports import spectra_tables as tables
    from sync_client.reports.spectra_plots import draw_purity

    kind = plots.picture_kind(plot) if plot else ""
    with picking.opened(source) as run:
        found = list(tables.purity_rows(run, run.indexes(picking.peaks)))
    rows, views = [row for row, _ in found], [view for _, view in found if view]
    if plot:
        if not 0 < len(views) <= plots.MAX_PANELS:
            raise InputError(
                f"--plot draws 1 to {plots.MAX_PANELS} peaks, not {len(views)}; give --peak"
            )
        figure = plots.new_figure(12, 2.8 * len(views))
        for axes, view in zip(figure.subplots(len(views), 3, squeeze=False), views, strict=True):
            draw_purity(list(axes), view)
        plots.save(plot, plots.encoded(figure, kind))
    if output == "json":
        print_json({"source": run.name, "channel": run.result.name, "peaks": rows})
        return
    say(f"{run.name}: {len(rows)} peaks of {run.result.name}; {tables.settings_text(run.settings)}")
    if not rows:
        return
    columns = tables.PURITY_COLUMNS
    print_table(
        ["Peak", "Time (min)", "Outcome", *(title for title, _ in columns.values())],
        [
            [
                *(row.peak, f"{row.rt_min:.3f}", row.outcome),
                *(cell(row.figures[name], form) for name, (_, form) in columns.items()),
            ]
            for row in rows
        ],
        numeric=(1, *range(3, 3 + len(columns))),
    )
    for remark in (*tables.purity_cautions(rows), *tables.purity_remarks(rows)):
        say(remark)


@spectra.command()
@_source_argument
@click.option("--output", type=PATH, metavar="FILE", required=True, help=".csv .tsv .png .svg")
@picking_options()
def export(*, source: str, output: Path, picking: "Picking") -> None:
    """Write all of a run's spectra as a table of time by wavelength, or as a contour plot.

    peakdesk spectra export 3f2a9c1e --archive archive --output spectra.csv
    """
    from core_ext.formats.writing import trace_text
    from sync_client.exporting import check_name
    from sync_client.reports.spectra_plots import draw_contour, thinned

    check_name(output, [*_DELIMITERS, *plots.PICTURE_SUFFIXES], [Path(source)])
    with picking.opened(source) as run:
        if len((series := run.series()).time_min) < 2:
            raise InputError("it has fewer than two spectra")
    assert series.axis is not None
    if delimiter := _DELIMITERS.get(output.suffix.lower()):
        columns = [
            structs.replace(series, name=f"{nm:.10g} nm", signal=signal, axis=None)
            for nm, signal in zip(series.axis.positions, np.transpose(series.signal), strict=True)
        ]
        data = trace_text(columns, delimiter)
    else:
        draw_contour(figure := plots.new_figure(12, 5), thinned(series))
        data = plots.encoded(figure, output.suffix.lower()[1:])
    plots.save(output, data)
    say(f"Wrote {output}")


COMMANDS = [spectra]
