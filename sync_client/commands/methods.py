"""Commands that write and check method files."""

import os
import tomllib
from pathlib import Path

import click

from core_ext import formats
from core_ext.assay import Assay
from core_ext.errors import InputError, StoreError
from core_ext.formats.reading import Choices
from core_ext.method import Method, load_bare_method, load_method
from core_ext.sample_details import as_details
from core_ext.settings_file import as_settings
from core_ext.trace import channel_number
from net_link.whole_file import whole_file
from sync_client.commands.file_options import (
    channel_option,
    choices_options,
    optional_archive,
    run_option,
)
from sync_client.commands.options import PATH, open_archive
from sync_client.file_processing import chosen_channels, name_of, processed, storable, with_channels
from sync_client.reports.terminal import say
from sync_client.sources import sources_in


@click.group()
def method() -> None:
    """Write a first method from a run, or check one."""


@method.command()
@click.option("--from", "source", metavar="FILE_OR_RUN", required=True, help="A typical run.")
@click.option("--output", type=PATH, metavar="FILE", help="Instead of printing it.")
@click.option("--method", "base", type=PATH, metavar="FILE", help="Integration settings to keep.")
@click.option(
    "--min-area-pct", type=click.FloatRange(0, 100), default=0, help="Skip smaller peaks."
)
@click.option("--peak", "named", multiple=True, metavar="NAME=MIN", help="Only the peaks named.")
@click.option("--unit", default="", help="Of the amounts, such as mg/L.")
@optional_archive
@channel_option
@run_option
@choices_options
def new(
    *,
    source: str,
    output: Path | None,
    base: Path | None,
    min_area_pct: float,
    named: tuple[str, ...],
    unit: str,
    archive: Path | None,
    channel: str | None,
    run: str | None,
    choices: Choices,
) -> None:
    """Write a commented method, with a run's peaks as its compounds.

    peakdesk method new --from standard.cdf --peak Caffeine=4.65 --unit ppm --output assay.toml
    """
    from sync_client.method_writing import first_method, large_peaks, lasting, named_peaks

    if output and os.path.lexists(output):
        raise InputError(f"{output}: it exists already; give another --output")
    settings = load_bare_method(base) if base else None
    if sources_in([source], Method(), has_archive=archive is not None)[0].is_file or not archive:
        chromatogram = formats.read_run(file := Path(source), run, choices)
        chromatogram = with_channels(file, chromatogram, settings or Method(), channel)
        trace = chosen_channels(file, chromatogram, channel)[0]
        settings = settings or lasting(Method(), float(trace.time_min[-1]))
        result = processed(file, chromatogram, Assay(settings), channel=trace.name).results[0]
        origin = name_of(file)
        names = [each.name for each in chromatogram.channels]
        for note in chromatogram.notes:
            say(f"Note: {note}", err=True)
    else:
        from core_ext.store.results import Change, Processor
        from core_ext.store.runs import StoredRun, find_run

        with open_archive(archive) as store, store.reading() as db:
            stored = StoredRun(db, find_run(db, source))
            if stored.seal is None:
                raise StoreError(f"run {stored.id[:8]} has not finished")
            draft = Processor(Change(method=settings, channel=channel)).draft(
                db, stored, stored.result()
            )
        names = [each.name for each in draft.result.channels]
        result = draft.result.channels[channel_number(channel or names[0], names, "--channel")]
        settings = settings or lasting(draft.method, stored.header.duration_s / 60)
        origin = f"run {stored.id[:8]}"
    if channel is None and len(names) > 1:
        others = ", ".join(names[1:])
        say(f"Note: This is for {result.name}. For {others}, give --channel.", err=True)
    peaks = named_peaks(result, as_details(named)) if named else large_peaks(result, min_area_pct)
    if not peaks:
        raise InputError(f"{source}: {result.name} has no peak to make a compound of")
    name = (storable(output.stem)[:200] if output else "") or "assay"
    text = first_method(name, settings, origin, result, peaks, unit).encode()
    # A name or unit that a method cannot have is refused here, not at its first use.
    as_settings(tomllib.loads(text.decode()), Method, output or Path("the new method"))
    if output is None:
        # As bytes, because a method file is UTF-8 whatever the console's code page.
        click.echo(text, nl=False)
        return
    with whole_file(output) as written:
        written.write(text)
    say(f"Wrote {output}, with {len(peaks)} of the {len(result.peaks)} peaks of {result.name}.")


@method.command()
@click.argument("file", type=PATH)
def check(file: Path) -> None:
    """Check a method and its calibration. Errors exit with 1, and warnings with 0.

    peakdesk method check assay.toml
    """
    from sync_client.method_advice import warnings_on

    loaded = load_method(file)
    tables = ("compounds", "groups", "limits", "columns")
    counts = ", ".join(f"{name} {len(getattr(loaded, name))}" for name in tables)
    say(f"{file} is valid. Method {loaded.name}: {counts}.")
    if calibration := loaded.calibration:
        say(f"Calibration {calibration}: {len(calibration.standards)} standards.")
    for warning in warnings_on(loaded):
        say(f"Warning: {warning}")


COMMANDS = [method]
