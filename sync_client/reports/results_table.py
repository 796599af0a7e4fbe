"""Many runs' peaks as one table for a LIMS or a spreadsheet: a row for each peak."""

from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import msgspec
from msgspec import Struct, structs

from core_ext.analysis import Analysis, Finding, peak_findings
from core_ext.formats.csv_output import MARK, csv_line
from core_ext.formats.finding_cells import FINDING_COLUMNS, finding_cells, without_a_peak
from core_ext.formats.workbook import encode_sheets
from core_ext.formats.writing import Cell
from core_ext.result import ChannelResult
from core_ext.trace import Chromatogram
from sync_client.file_processing import Processed

Row = list[Cell]
DELIMITERS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
SUFFIXES = (*DELIMITERS, ".xlsx", ".json")


class RunFacts(Struct, frozen=True, kw_only=True):
    """The cells that all of a run's rows share."""

    run: str = ""
    # Counts a run's results from 1. A later revision replaces an earlier one.
    revision: int | None = None
    sample: str = ""
    vial: str = ""
    operator: str = ""
    injected_at: str = ""
    # The box and instrument, or the file.
    source: str = ""
    state: str = ""
    method: str = ""
    run_notes: str = ""
    lims_id: str = ""
    sequence: str = ""
    provisional: str = ""


_PEAK_COLUMNS = (
    *("channel", "peak", "rt_min", "start_min", "end_min", "area", "area_unit", "height"),
    *("height_unit", "area_pct", "code", "flags", "channel_notes", "height_pct"),
)
# Programs read these by position too, so a new column goes at the end.
_LEADING = RunFacts.__struct_fields__.index("lims_id")
COLUMNS = (
    *RunFacts.__struct_fields__[:_LEADING],
    *_PEAK_COLUMNS,
    *FINDING_COLUMNS,
    *RunFacts.__struct_fields__[_LEADING:],
)


def file_facts(
    source: str, chromatogram: Chromatogram, method_name: str, done: Processed
) -> RunFacts:
    notes = (*chromatogram.notes, *(done.analysis.notes if done.analysis else ()))
    return RunFacts(
        sample=done.sample.name,
        vial=done.sample.vial,
        lims_id=done.sample.lims_id,
        operator=done.sample.operator,
        injected_at=chromatogram.injected_at or "",
        source=source,
        method=method_name,
        run_notes=" ".join(notes),
    )


def rows_of(
    facts: RunFacts,
    results: Sequence[ChannelResult],
    analysis: Analysis | None = None,
    figures: Sequence[str] = (),
) -> Iterator[Row]:
    """A run or channel with no peak has a row too, so that it cannot be thought forgotten."""
    shared = structs.astuple(facts)

    def row(cells: dict[str, Cell], finding: Finding | None = None) -> Row:
        own = [*map(cells.get, _PEAK_COLUMNS), *finding_cells(finding, analysis)]
        asked = [finding.value(name) if finding else None for name in figures]
        return [*shared[:_LEADING], *own, *shared[_LEADING:], *asked]

    if not results:
        yield row({})
    for result in results:
        notes, unit = _channel_notes(result), result.unit
        findings = peak_findings(analysis, result.name)
        area, height = (
            sum(abs(getattr(p, size)) for p in result.peaks) for size in ("area", "height")
        )
        if not result.peaks:
            yield row({"channel": result.name, "channel_notes": notes or "No peaks were found."})
        for index, peak in enumerate(result.peaks):
            cells: list[Cell] = [
                *(result.name, index + 1, peak.rt_min, peak.start_min, peak.end_min),
                *(peak.area, unit and f"{unit}·s", peak.height, unit),
                100 * peak.area / area if area else None,
                *(peak.code, " ".join(peak.flags), notes),
                100 * abs(peak.height) / height if height else None,
            ]
            yield row(dict(zip(_PEAK_COLUMNS, cells, strict=True)), findings.get(index))
    for finding in without_a_peak(analysis):
        yield row({"channel": finding.channel}, finding)


def _channel_notes(result: ChannelResult) -> str:
    said = {
        f"{result.lost:,} readings were lost.": result.lost,
        "The trace has gaps.": result.gaps,
        "The signal was clipped.": result.clipped,
        "A blank was subtracted.": result.blank,
        "Edited manually.": result.edits,
    }
    return " ".join([*(note for note, holds in said.items() if holds), *result.notes])


def write_table(
    file: BinaryIO, suffix: str, rows: Iterable[Row], figures: Sequence[str] = ()
) -> None:
    """Row by row, so that a large archive needs little memory."""
    columns = (*COLUMNS, *figures)

    def titled() -> Iterator[Sequence[Cell]]:
        yield columns
        yield from rows

    if suffix == ".xlsx":
        file.write(encode_sheets({"Results": titled()}))
    elif suffix == ".json":
        file.write(b"[")
        for number, row in enumerate(rows):
            cells = dict(zip(columns, row, strict=True))
            file.write((b",\n" if number else b"\n") + msgspec.json.encode(cells))
        file.write(b"\n]\n")
    else:
        file.write(MARK.encode())
        file.writelines(csv_line(row, DELIMITERS[suffix]).encode() for row in titled())
