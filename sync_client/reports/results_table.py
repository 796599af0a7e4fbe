"""Many runs' peaks as one table for a LIMS or a spreadsheet: a row for each peak."""

from collections.abc import Iterable, Iterator, Sequence
from typing import BinaryIO

import msgspec
from msgspec import Struct, structs

from core_ext.formats.csv_output import MARK, csv_line
from core_ext.formats.workbook import encode_sheets
from core_ext.formats.writing import Cell
from core_ext.result import ChannelResult
from core_ext.trace import Chromatogram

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


# Programs read these by position too, so a new column goes at the end.
COLUMNS = (
    *RunFacts.__struct_fields__,
    *("channel", "peak", "rt_min", "start_min", "end_min", "area", "area_unit", "height"),
    *("height_unit", "area_pct", "code", "flags", "channel_notes"),
)


def file_facts(source: str, chromatogram: Chromatogram, method_name: str) -> RunFacts:
    return RunFacts(
        sample=chromatogram.sample or "",
        vial=chromatogram.details.get("vial", ""),
        operator=chromatogram.details.get("operator", ""),
        injected_at=chromatogram.injected_at or "",
        source=source,
        method=method_name,
        run_notes=" ".join(chromatogram.notes),
    )


def rows_of(facts: RunFacts, results: Sequence[ChannelResult]) -> Iterator[Row]:
    """A run or channel with no peak has a row too, so that it cannot be thought forgotten."""
    shared = structs.astuple(facts)
    blanks: Row = [None] * (len(COLUMNS) - len(shared))
    if not results:
        yield [*shared, *blanks]
    for result in results:
        notes, unit = _channel_notes(result), result.unit
        total = sum(peak.area for peak in result.peaks)
        if not result.peaks:
            yield [*shared, result.name, *blanks[2:], notes or "No peaks were found."]
        for number, peak in enumerate(result.peaks, 1):
            yield [
                *(*shared, result.name, number, peak.rt_min, peak.start_min, peak.end_min),
                *(peak.area, unit and f"{unit}·s", peak.height, unit),
                100 * peak.area / total if total > 0 else None,
                *(peak.code, " ".join(peak.flags), notes),
            ]


def _channel_notes(result: ChannelResult) -> str:
    said = {
        f"{result.lost:,} readings were lost.": result.lost,
        "The trace has gaps.": result.gaps,
        "The signal was clipped.": result.clipped,
        "A blank was subtracted.": result.blank,
        "Edited manually.": result.edits,
    }
    return " ".join([*(note for note, holds in said.items() if holds), *result.notes])


def write_table(file: BinaryIO, suffix: str, rows: Iterable[Row]) -> None:
    """Row by row, so that a large archive needs little memory."""

    def titled() -> Iterator[Sequence[Cell]]:
        yield COLUMNS
        yield from rows

    if suffix == ".xlsx":
        file.write(encode_sheets({"Results": titled()}))
    elif suffix == ".json":
        file.write(b"[")
        for number, row in enumerate(rows):
            cells = dict(zip(COLUMNS, row, strict=True))
            file.write((b",\n" if number else b"\n") + msgspec.json.encode(cells))
        file.write(b"\n]\n")
    else:
        file.write(MARK.encode())
        file.writelines(csv_line(row, DELIMITERS[suffix]).encode() for row in titled())
