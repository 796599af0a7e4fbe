"""ASCII exports of Shimadzu's LabSolutions, LCsolution and GCsolution."""

import re
from functools import partial

import numpy as np
from msgspec import Struct, structs

from core_ext.errors import InputError
from core_ext.formats import spectra_table
from core_ext.formats.dates import injection_time
from core_ext.formats.number_rows import NumberRows, header_number, split_cells, whole_number
from core_ext.formats.number_text import looks_numeric
from core_ext.formats.reading import MAX_RUNS, MAX_VENDOR_PEAKS, Choices, FileRun, details_from
from core_ext.formats.soundness import check_series, check_trace
from core_ext.formats.units import settle_time_unit, signal_unit
from core_ext.trace import Channel, Chromatogram, VendorPeak, VendorTable

_SECTION = re.compile(r'^[ "]{0,9}\[([^\]\n]{1,200})\][",;\t ]*$', re.MULTILINE)
_KNOWN_SECTION = re.compile(
    r'^[ "]{0,9}\[(sample information\]|peak table ?\(|(\w+ ){0,2}chromatogram ?\()',
    re.IGNORECASE | re.MULTILINE,
)
_FIRST_FIELD = re.compile(
    r'^[ "]{0,9}(?:application name|data file name|sample name|# of \w+|interval ?\(msec\))"? ?'
    r"([\t,;| ])",
    re.IGNORECASE | re.MULTILINE,
)
_TIME_TITLE = re.compile(r"r(et)?\. ?time", re.IGNORECASE)
_SAMPLE = "sample information"
_FIELD_SECTIONS = ("header", "file information", _SAMPLE, "original files")
_DETAILS = {
    "sample id": "sample_id",
    "sample type": "sample_type",
    "vial#": "vial",
    "operator name": "operator",
    "injection volume": "injection_volume",
    "sample amount": "sample_amount",
    "dilution factor": "dilution",
    "level": "level",
    "method file": "method",
    "instrument name": "instrument",
    "application name": "origin",
    "acquired": "injection_time_as_written",
}
_MAX_SECTIONS = 20 * MAX_RUNS
_MAX_FIELDS = 200


class _Section(Struct, frozen=True):
    title: str
    # The number of the line after the title.
    first_line: int
    text: str
    delimiter: str
    ends_file: bool

    @property
    def kind(self) -> str:
        return self.title.partition("(")[0].strip().lower()

    @property
    def name(self) -> str:
        """What stands in brackets, as the peak tables spell it."""
        name = self.title.partition("(")[2].removesuffix(")").strip() or self.title
        return f"PDA-{name}" if self.kind.startswith("pda") else name

    def head(self) -> list[list[str]]:
        lines = self.text.split("\n", _MAX_FIELDS)[:_MAX_FIELDS]
        return [split_cells(line, self.delimiter) for line in lines]

    def fields(self) -> dict[str, str]:
        # A comma in a name is not quoted.
        return {row[0].lower(): self.delimiter.join(row[1:]) for row in self.head() if row}


def recognises(head: str) -> bool:
    return bool(_KNOWN_SECTION.search(head) and _FIRST_FIELD.search(head))


def find_runs(text: str, choices: Choices) -> list[FileRun]:
    """A batch can be exported to one file, in which each run begins with a header."""
    if text.count("[") > _MAX_SECTIONS:
        raise InputError(f"more sections than the limit of {_MAX_SECTIONS:,}")
    field = _FIRST_FIELD.search(text)
    delimiter = field[1] if field else "\t"
    if delimiter == " ":
        raise InputError("the export has spaces between its cells; export it with tabs or commas")
    titles = list(_SECTION.finditer(text))
    runs: list[list[_Section]] = [[]]
    line, counted, has_sample = 1, 0, False
    for title, after in zip(titles, [*titles[1:], None], strict=False):
        line += text.count("\n", counted, title.start())
        counted = title.start()
        body = text[title.end() + 1 : after.start() if after else None]
        section = _Section(title[1], line + 1, body, delimiter, ends_file=after is None)
        # Without headers, a second sample's details show where its run begins.
        has_sample = has_sample and section.kind != "header"
        if (section.kind == "header" and runs[-1]) or (has_sample and section.kind == _SAMPLE):
            runs.append([])
        has_sample = has_sample or section.kind == _SAMPLE
        runs[-1].append(section)
    return [
        FileRun(_fields(sections).get("sample name", ""), partial(_parse, sections, choices))
        for sections in runs
    ]


def _fields(sections: list[_Section]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for section in sections:
        if section.kind in (*_FIELD_SECTIONS, "configuration"):
            fields |= section.fields()
    return fields


def _parse(sections: list[_Section], choices: Choices) -> Chromatogram:
    fields = _fields(sections)
    other_dates = [fields.get(key, "") for key in ("output date", "generated", "modified")]
    injected_at, notes = injection_time(fields.get("acquired", ""), choices.date_order, other_dates)
    tables = {section.name.lower(): section for section in sections if section.kind == "peak table"}
    channels, status_channels, spectra, described = [], [], [], {}
    for section in sections:
        try:
            if section.kind.endswith("chromatogram"):
                # A detector with a single channel leaves its number off the table.
                name = section.name.lower()
                table = tables.pop(name, None) or tables.pop(name.removesuffix("-ch1"), None)
                channels += _trace(section, table, choices, notes)
                if looks_numeric(
                    nm := section.fields().get("wavelength(nm)", "").removesuffix("nm")
                ):
                    described[f"signal {section.name}"] = f"{nm} nm"
            elif section.kind.endswith("status trace"):
                status_channels += _trace(section, None, choices, notes)
            elif section.kind == "pda 3d":
                spectra += _series(section, choices, notes)
            elif section.kind == "ms spectrum":
                notes.append(f"The spectra in [{section.title}] were left out.")
            elif section.kind == "mc peak table":
                notes.append(f"The peaks in [{section.title}] were left out.")
        except InputError as error:
            # A cut in the last section may have taken chromatograms with it.
            if section.ends_file or not section.kind.endswith("status trace"):
                raise InputError(f"[{section.title}]: {error}") from None
            notes.append(f"[{section.title}] was left out: {error}.")
    if not (channels or spectra):
        raise InputError(
            "the export holds no chromatogram: it is cut short, or was made without that item"
        )
    notes += [
        f"[{table.title}] has no chromatogram: it was not exported, or the file is cut short."
        for table in tables.values()
        if table.fields().get("# of peaks") != "0"
    ]
    return Chromatogram(
        channels=channels,
        status_channels=status_channels,
        spectra=spectra,
        sample=fields.get("sample name"),
        injected_at=injected_at,
        details=details_from(fields, _DETAILS) | described,
        notes=tuple(notes),
        file_format="Shimadzu ASCII",
    )


def _series(section: _Section, choices: Choices, notes: list[str]) -> list[Channel]:
    """Its wavelengths are in hundredths of a nm. If it is damaged, the chromatograms are kept."""
    try:
        if (titles := spectra_table.titles_in(section.text, per_nm=100)) is None:
            raise InputError("it has no row of wavelengths")
        series, said = spectra_table.series_under(
            titles, section.text, choices, section.first_line, "min"
        )
        claimed = section.fields().get("# of time axis points", "")
        if claimed.isdecimal() and claimed != str(len(series.signal)):
            raise InputError(f"it counts {claimed[:20]} spectra, but has {len(series.signal):,}")
        check_series(series)
    except InputError as error:
        notes.append(f"The spectra in [{section.title}] were left out: {error}.")
        return []
    notes += [*said, f"[{section.title}] names no unit; µAU was assumed, and is given as mAU."]
    return [structs.replace(series, name="PDA", unit="mAU", signal=series.signal / 1000)]


def _trace(
    section: _Section, table: _Section | None, choices: Choices, notes: list[str]
) -> list[Channel]:
    """One channel, or none if the section says that it has no points."""
    head, fields = section.head(), section.fields()
    count = fields.get("# of points")
    if count == "0":
        return []
    titled = next((i for i, row in enumerate(head) if row and _TIME_TITLE.match(row[0])), None)
    if titled is None or len(titles := head[titled]) < 2:
        raise InputError(f"line {section.first_line}: it is cut short before its rows of points")
    rows = NumberRows(
        lines=section.text.rstrip().split("\n")[titled + 1 :],
        first_line=section.first_line + titled + 1,
        delimiter=section.delimiter,
        width=len(titles),
        columns=(0, 1),
    )
    decimal = rows.decimal(choices.decimal)
    values = rows.values(decimal)
    if count is not None:
        rows.check_count(len(values), whole_number(count, "# of Points"), "# of Points")
    rows.check_increasing(values[:, 0])
    if section.ends_file and not section.text.endswith("\n"):
        notes += rows.ending_notes(decimal)
    multiplier = header_number(
        fields.get("intensity multiplier", "1"), decimal, "Intensity Multiplier"
    )
    if not multiplier:
        raise InputError("Intensity Multiplier is 0")
    unit = signal_unit(fields.get("intensity units", ""))
    if not unit and section.kind == "chromatogram":
        unit = "µV"
        notes.append("The export names no unit; µV, in which a Shimadzu GC records, was assumed.")
    elif unit and "intensity multiplier" not in fields:
        notes.append(f"[{section.title}] has no Intensity Multiplier, so 1 was assumed.")
    spelling = titles[0] if "(" in titles[0] else "min"
    minutes_per_unit, said = settle_time_unit(spelling, choices.time_unit, usual="min")
    notes += said
    vendor_table = None
    try:
        vendor_table = _vendor_table(table, decimal, multiplier) if table else None
    except InputError as error:
        notes.append(f"The peak table of {section.name} was left out: {error}.")
    channel = Channel(
        name=" ".join(filter(None, [section.name, fields.get("m/z")])),
        unit=unit,
        time_min=np.ascontiguousarray(values[:, 0]) * minutes_per_unit,
        signal=values[:, 1] * multiplier,
        vendor_table=vendor_table,
    )
    check_trace(channel)
    return [channel]


def _vendor_table(section: _Section, decimal: str, multiplier: float) -> VendorTable:
    claimed = whole_number(section.fields().get("# of peaks", ""), "# of Peaks")
    if max(claimed, section.text.count("\n") // 2) > MAX_VENDOR_PEAKS:
        raise InputError(f"it has more peaks than the limit of {MAX_VENDOR_PEAKS:,}")
    titles: list[str] = []
    peaks = []
    for number, line in enumerate(section.text.split("\n"), section.first_line):
        cells = split_cells(line, section.delimiter)
        if cells and cells[0].lower() == "peak#":
            titles = [cell.lower() for cell in cells]
        elif titles and cells:
            if section.delimiter == "," and "name" in titles:
                cells = _with_whole_name(cells, titles.index("name"))
            row = dict(zip(titles, cells, strict=False))
            peaks.append(_peak(row, decimal, multiplier, f"line {number}"))
    if len(peaks) != claimed:
        raise InputError(f"# of Peaks is {claimed:,}, but there are {len(peaks):,} rows")
    return VendorTable(peaks=[peak for peak in peaks if peak.area != 0])


def _with_whole_name(cells: list[str], column: int) -> list[str]:
    """The comma of '1,2-diol' is not quoted, and only numbers follow a name."""
    stop = 1 + max((i for i, cell in enumerate(cells) if not looks_numeric(cell)), default=0)
    if stop <= column + 1:
        return cells
    return [*cells[:column], ",".join(cells[column:stop]), *cells[stop:]]


def _peak(row: dict[str, str], decimal: str, multiplier: float, place: str) -> VendorPeak:
    def number(title: str, factor: float = 1) -> float | None:
        if not row.get(title, "").strip("-"):
            return None
        return header_number(row[title], decimal, f"{place}, {title}") * factor

    if (rt_min := number("r.time")) is None:
        raise InputError(f"{place} has no R.Time")
    return VendorPeak(
        rt_min=rt_min,
        start_min=number("i.time"),
        end_min=number("f.time"),
        area=number("area", multiplier),
        height=number("height", multiplier),
        code=row.get("mark", ""),
        name=row.get("name", ""),
        amount=number("conc.") if row.get("name") else None,
    )
