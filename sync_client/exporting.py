"""Writes one run, from a file or an archive, in the format that a name's ending asks for."""

from collections.abc import Sequence
from pathlib import Path

from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats import andi_output, ezchrom, json_file, workbook
from core_ext.formats.writing import Written, sharing_times, trace_text
from core_ext.trace import Channel, Chromatogram
from net_link.whole_file import whole_file
from sync_client.file_processing import Processed
from sync_client.reports.plot import PICTURE_SUFFIXES, render
from sync_client.reports.results_table import COLUMNS, DELIMITERS, RunFacts, rows_of

_ANDI_SUFFIXES = (".cdf", ".aia")
SUFFIXES = (*_ANDI_SUFFIXES, *DELIMITERS, ".json", ".xlsx", ".asc", *PICTURE_SUFFIXES)


def check_name(output: Path, suffixes: Sequence[str], sources: Sequence[Path] = ()) -> None:
    if output.suffix.lower() not in suffixes:
        raise InputError(f"{output}: the name's ending gives the format: {', '.join(suffixes)}")
    try:
        is_source = output.exists() and any(s.exists() and output.samefile(s) for s in sources)
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    if is_source:
        raise InputError(f"{output}: that is a file to be read; give another --output")


def export_run(
    output: Path, chromatogram: Chromatogram, done: Processed, facts: RunFacts
) -> list[str]:
    """Returns notes on what the format could not hold."""
    try:
        written = _encoded(output.suffix.lower(), chromatogram, done, facts)
    except InputError as error:
        raise InputError(f"{output}: {error}") from None
    except OSError as error:
        raise InputError(f"{output}: cannot be written: {error.strerror}") from None
    with whole_file(output) as file:
        file.write(written.data)
    return list(written.notes)


def _encoded(suffix: str, chromatogram: Chromatogram, done: Processed, facts: RunFacts) -> Written:
    channels, results, analysis = chromatogram.channels, done.results, done.analysis
    if suffix in _ANDI_SUFFIXES:
        written = andi_output.encode(chromatogram, channels[0], results[0], analysis)
        left = _left_out("An ANDI file holds one channel", channels[:1], channels[1:])
        return structs.replace(written, notes=[*written.notes, *left])
    if suffix in DELIMITERS:
        first, *others = sharing_times(channels)
        left = _left_out("A table has one column of times", first, [c for g in others for c in g])
        return Written(trace_text(first, DELIMITERS[suffix]), left)
    if suffix == ".json":
        return json_file.encode(chromatogram, results, analysis)
    if suffix == ".xlsx":
        figures = [name for name in analysis.columns if name not in COLUMNS] if analysis else []
        rows = rows_of(facts, results, analysis, figures)
        return workbook.encode(chromatogram, [(*COLUMNS, *figures), *rows])
    if suffix == ".asc":
        return ezchrom.encode(chromatogram)
    panels = list(zip(channels, results, strict=True))
    return Written(render(chromatogram.sample or facts.source, panels, suffix[1:], analysis))


def _left_out(cause: str, written: Sequence[Channel], others: Sequence[Channel]) -> list[str]:
    kept, left = (", ".join(channel.name for channel in group) for group in (written, others))
    return [f"{cause}, so this has {kept}. For {left}, give --channel."] if others else []
