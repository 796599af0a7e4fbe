"""The commands of `peakdesk ms` that make a new run of others."""

from collections.abc import Callable, Sequence
from pathlib import Path

import click
from msgspec import structs

from core_ext import formats
from core_ext.errors import InputError
from core_ext.formats.reading import Choices
from core_ext.method import Method
from core_ext.spectra.mass.arithmetic import combined, without_background
from core_ext.spectra.mass.tolerance import Tolerance, as_tolerance
from core_ext.trace import Chromatogram
from net_link.whole_file import whole_file
from sync_client.commands.file_options import choices_options, optional_archive
from sync_client.commands.options import PATH, open_archive
from sync_client.file_processing import name_of
from sync_client.mass_runs import as_span
from sync_client.reports.terminal import say
from sync_client.sources import sources_in

_MOST_RUNS = 20

tolerance_option = click.option(
    "--tolerance",
    metavar="DA_OR_PPM",
    callback=lambda _context, _option, text: text and as_tolerance(text, "--tolerance"),
    help="Within which peaks are one ion, such as 0.3 or 10ppm.",
)
background_option = click.option(
    "--background", "backgrounds", multiple=True, metavar="MIN-MIN", help="Scans to subtract."
)


def is_file(source: str, archive: Path | None) -> bool:
    """Raises InputError if it can be no archived run either."""
    return sources_in([source], Method(), has_archive=archive is not None)[0].is_file


def _options(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in (
        choices_options,
        optional_archive,
        tolerance_option,
        click.option("--output", type=PATH, metavar="OUT.mzML", required=True),
        click.argument("sources", metavar="FILE_OR_RUN...", nargs=-1, required=True),
    ):
        command = decorate(command)
    return command


@click.command()
@_options
def add(
    sources: tuple[str, ...],
    output: Path,
    tolerance: Tolerance | None,
    archive: Path | None,
    choices: Choices,
) -> None:
    """Add runs' scans and transitions, into a new file."""
    runs = _loaded(sources, output, archive, choices, fewest=2)
    _write(output, combined(runs, [1] * len(runs), tolerance), " + ".join(map(_title, runs)))


@click.command()
@_options
def average(
    sources: tuple[str, ...],
    output: Path,
    tolerance: Tolerance | None,
    archive: Path | None,
    choices: Choices,
) -> None:
    """Average runs' scans and transitions, into a new file."""
    runs = _loaded(sources, output, archive, choices, fewest=2)
    mean = combined(runs, [1 / len(runs)] * len(runs), tolerance)
    _write(output, mean, f"mean of {', '.join(map(_title, runs))}")


@click.command()
@_options
@background_option
def subtract(
    sources: tuple[str, ...],
    output: Path,
    tolerance: Tolerance | None,
    archive: Path | None,
    choices: Choices,
    backgrounds: tuple[str, ...],
) -> None:
    """Take the other runs from the first, or a range of its own from each scan, into a new file.

    peakdesk ms subtract sample.mzML blank.mzML --output net.mzML
    """
    if backgrounds and len(sources) > 1:
        raise InputError("give either a run to subtract, or --background")
    spans = [as_span(each, "--background") for each in backgrounds]
    runs = _loaded(sources, output, archive, choices, fewest=1 if spans else 2)
    if spans:
        title = f"{_title(runs[0])} less {' and '.join(backgrounds)} min"
        _write(output, without_background(runs[0], spans, tolerance), title)
    else:
        difference = combined(runs, [1, *[-1] * (len(runs) - 1)], tolerance)
        _write(output, difference, " less ".join(map(_title, runs)))


def _title(run: Chromatogram) -> str:
    return run.sample or ""


def _loaded(
    sources: Sequence[str], output: Path, archive: Path | None, choices: Choices, fewest: int
) -> list[Chromatogram]:
    from sync_client.exporting import check_name

    check_name(output, (".mzml",), list(map(Path, sources)))
    if not fewest <= len(sources) <= _MOST_RUNS:
        raise InputError(f"give {fewest} to {_MOST_RUNS} runs")
    return [_whole(source, archive, choices) for source in sources]


def _whole(source: str, archive: Path | None, choices: Choices) -> Chromatogram:
    if is_file(source, archive) or archive is None:
        run = formats.read_run(Path(source), None, choices)
        return structs.replace(run, sample=run.sample or name_of(Path(source)))
    from core_ext.store.runs import StoredRun, find_run

    with open_archive(archive) as store, store.reading() as db:
        stored = StoredRun(db, find_run(db, source))
        return Chromatogram(
            channels=list(stored.traces(stored.recorded_names)),
            spectra=list(map(stored.series, stored.axes)),
            sample=stored.summary().sample or stored.id[:8],
        )


def _write(output: Path, run: Chromatogram, title: str) -> None:
    from core_ext.formats.mzml_output import encode

    with whole_file(output) as file:
        file.writelines(encode(structs.replace(run, sample=title)))
    for note in run.notes:
        say(f"Note: {note}", err=True)
    say(f"Wrote {output}: {title}")


COMMANDS = [add, subtract, average]
