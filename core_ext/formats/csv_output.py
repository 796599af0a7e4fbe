"""A stored run's trace and peak table as CSV, in pieces, so that a long run needs little memory."""

import csv
import io
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from core_ext.analysis import Finding, peak_findings
from core_ext.formats.finding_cells import FINDING_COLUMNS, finding_cells, without_a_peak
from core_ext.result import Result
from core_ext.run import ChannelLayout, RunSummary
from core_ext.trace import Floats

# Tells Excel that the text is UTF-8.
MARK = "\ufeff"


class Stretch(Protocol):
    @property
    def first(self) -> int: ...

    @property
    def values(self) -> Floats: ...

    @property
    def gaps(self) -> Iterable[tuple[int, int]]: ...


def as_text(text: str) -> str:
    """So that no spreadsheet takes it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def trace_lines(layout: ChannelLayout, stretches: Iterable[Stretch]) -> Iterator[str]:
    """Points in a gap were never measured, so their rows are left out."""
    yield MARK + csv_line(["time (min)", f"{layout.name} ({layout.unit})"])
    for stretch in stretches:
        measured = np.ones(len(stretch.values), bool)
        for start, stop in stretch.gaps:
            measured[max(0, start - stretch.first) : stop - stretch.first] = False
        indexes = np.flatnonzero(measured)
        times, values = layout.time_min(stretch.first + indexes), stretch.values[indexes]
        yield "".join(map("{:.9f},{:.15g}\r\n".format, times.tolist(), values.tolist()))


def peak_lines(run: RunSummary, result: Result) -> Iterator[str]:
    analysis, about = result.analysis, (run.id, run.sample or "", run.state)
    columns = list(analysis.columns) if analysis else []

    def line(cells: Iterable[str | float | None], finding: Finding | None) -> str:
        more = finding_cells(finding, analysis, columns) if analysis else ()
        return csv_line([*about, *cells, *more])

    yield MARK + csv_line(
        [
            *("run", "sample", "state", "channel", "rt_min", "start_min", "end_min"),
            *("area", "area_unit", "height", "height_unit", "code", "flags"),
            *([*FINDING_COLUMNS, *columns] if analysis else ()),
        ]
    )
    for channel in result.channels:
        findings = peak_findings(analysis, channel.name)
        for index, peak in enumerate(channel.peaks):
            cells: list[str | float] = [
                *(channel.name, peak.rt_min, peak.start_min, peak.end_min),
                *(peak.area, f"{channel.unit}·s", peak.height, channel.unit),
                *(peak.code, " ".join(peak.flags)),
            ]
            yield line(cells, findings.get(index))
    for finding in without_a_peak(analysis):
        yield line([finding.channel, *[None] * 9], finding)


def csv_line(cells: Iterable[str | float | None], delimiter: str = ",") -> str:
    buffer = io.StringIO()
    safe = (as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    csv.writer(buffer, delimiter=delimiter).writerow(safe)
    return buffer.getvalue()
