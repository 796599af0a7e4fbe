"""Text exports of Chromeleon 6 and 7: fields, then rows of time, step and value or spectrum."""

import re

import numpy as np
from msgspec import structs

from core_ext.errors import InputError
from core_ext.formats import spectra_table
from core_ext.formats.dates import injection_time
from core_ext.formats.number_rows import NumberRows, split_cells, whole_number
from core_ext.formats.reading import Choices, details_from
from core_ext.formats.units import settle_time_unit, signal_unit
from core_ext.trace import Channel, Chromatogram

_HEADING = re.compile(
    r'^"?((raw data header|chromatogram data) information:|scan min\. \(nm\))',
    re.IGNORECASE | re.MULTILINE,
)
_DATA = re.compile(r'"?(raw|chromatogram) data:[\s",;]*', re.IGNORECASE)
_DELIMITER = re.compile(r'^"?(?:data points|channel)"?([\t;,|])', re.IGNORECASE | re.MULTILINE)
_SIGNAL_UNIT = re.compile(r'^"?signal min\. \((.{1,20}?)\)', re.IGNORECASE | re.MULTILINE)
_MAX_HEADER_LINES = 2000
_DETAILS = {
    "sample id": "sample_id",
    "type": "sample_type",
    "sample position": "vial",
    "position": "vial",
    "comment": "comment",
    "operator": "operator",
    "injection volume": "injection_volume",
    "weight": "sample_amount",
    "dilution factor": "dilution",
    "pgm file": "method",
    "instrument method": "method",
    "signal info": "signal",
    "data system": "origin",
    "generating data system": "origin",
}


def recognises(head: str) -> bool:
    return _HEADING.search(head) is not None


def parse(text: str, choices: Choices) -> Chromatogram:
    delimiter = found[1] if (found := _DELIMITER.search(text)) else "\t"
    head = text.rstrip().split("\n", _MAX_HEADER_LINES)[:_MAX_HEADER_LINES]
    start = next((i for i, line in enumerate(head) if _DATA.fullmatch(line)), len(head))
    filled = (i for i in range(start + 1, len(head)) if split_cells(head[i], delimiter))
    if (titled := next(filled, None)) is None:
        raise InputError(f"line {len(head)}: the Chromeleon export is cut short before its data")
    fields: dict[str, str] = {}
    for line in head[:start]:
        if len(cells := split_cells(line, delimiter)) > 1:
            fields.setdefault(cells[0].partition("(")[0].strip().lower(), cells[1])
    if titles := spectra_table.titles_in(f"{head[titled]}\n"):
        channel, notes = _series(structs.replace(titles, index=titled), text, fields, choices)
    else:
        channel, notes = _trace(text, titled, delimiter, fields, choices)
    day = fields.get("injection date") or fields.get("date", "")
    clock = fields.get("injection time") or fields.get("inject time") or fields.get("time", "")
    written = clock if len(clock) > len("12:00:00 PM +01:00") else f"{day} {clock}".strip()
    injected_at, said = injection_time(written, choices.date_order)
    return Chromatogram(
        channels=[] if titles else [channel],
        spectra=[channel] if titles else [],
        sample=fields.get("injection") or fields.get("sample") or fields.get("sample name"),
        injected_at=injected_at,
        details=details_from(
            fields | {"when": written}, _DETAILS | {"when": "injection_time_as_written"}
        ),
        notes=(*notes, *said),
        file_format="Chromeleon text",
    )


def _series(
    titles: spectra_table.Titles, text: str, fields: dict[str, str], choices: Choices
) -> tuple[Channel, list[str]]:
    series, notes = spectra_table.series_under(titles, text, choices)
    if (count := fields.get("spectra")) and whole_number(count, "Spectra") != len(series.signal):
        raise InputError(f"it counts {count[:20]} spectra, but has {len(series.signal):,}")
    unit = _SIGNAL_UNIT.search(text[:100_000])
    return structs.replace(series, unit=signal_unit(unit[1]) if unit else series.unit), notes


def _trace(
    text: str, titled: int, delimiter: str, fields: dict[str, str], choices: Choices
) -> tuple[Channel, list[str]]:
    lines = text.rstrip().split("\n")
    titles = split_cells(lines[titled], delimiter)
    if len(titles) not in (2, 3):
        raise InputError(f"line {titled + 1}: expected the titles of time, step and value")
    footer: list[str] = []
    rows = NumberRows(
        lines=lines[titled + 1 :],
        first_line=titled + 2,
        delimiter=delimiter,
        width=len(titles),
        columns=(0, len(titles) - 1),
    ).without_footer(footer)
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    if count := fields.get("data points"):
        rows.check_count(len(values), whole_number(count, "Data Points"), "Data Points")
    rows.check_increasing(values[:, 0])
    spelling = titles[0] if "(" in titles[0] else ""
    minutes_per_unit, notes = settle_time_unit(spelling, choices.time_unit, usual="min")
    if not text.endswith("\n"):
        notes += rows.ending_notes(decimal)
    # Version 6 has the quantity under Signal Unit.
    unit = titles[-1].partition("(")[2].removesuffix(")")
    unit = unit or fields.get("signal dimension") or fields.get("signal unit", "")
    channel = Channel(
        name=fields.get("channel", ""),
        unit=signal_unit(unit),
        time_min=values[:, 0] * minutes_per_unit,
        signal=np.ascontiguousarray(values[:, 1]),
    )
    return channel, notes + footer
