"""A sample list in rows and columns, whether it came from text or from a workbook."""

import re
from decimal import Decimal
from typing import Any

from core_ext.errors import InputError
from core_ext.formats.csv_output import from_text
from core_ext.formats.sequence_cells import (
    RETYPE,
    Cell,
    Line,
    Numbers,
    identifier,
    looks_like_a_date,
    quoted,
    squeezed,
    vial_name,
)
from core_ext.formats.sequence_columns import Column, column_of, find_titles, read_columns
from core_ext.formats.sequence_rule_text import parse_rules
from core_ext.formats.sequence_settings import read_settings
from core_ext.sequence import MAX_ROWS
from core_ext.sequence_source import SequenceSource

NO_TITLES = "found no line of column titles; one of them must be Sample or Sample Name"

_WORDS = {
    "type": {
        "sample": "unknown unk injectsamples",
        "standard": "std calibration calib cal calibrationstandard injectstandards",
        "blank": "solvent doubleblank",
        "qc": "control qualitycontrol controlsample ctrlsamp qcstandard injectcontrols",
        "suitability": "sst systemsuitability",
        "duplicate": "dup",
        "spike": "spiked",
    },
    "update": {
        "replace": "",
        "average": "avg",
        "bracket": "brkt",
        "none": "noupdate",
        "new": "",
        "add": "",
        "weighted": "",
    },
}
_WHOLE = ("level", "injections", "interval")
_REAL = (
    *("weight", "multiplier", "dilution", "injection_volume_ul", "weight_pct"),
    *("amount", "internal_standard_amount", "amounts", "values"),
)
_NOTHING = ("-", "–", "—", "n/a", "n.a.")
_TOTALS = re.compile("(grand)?totals?|sum|summe|gesamt")


def read_sheet(lines: list[Line], separator: str = "") -> SequenceSource:
    """`lines` are those that are not empty. A workbook has no separator."""
    if not (found := find_titles(lines)):
        raise InputError(NO_TITLES)
    titles, below = lines[found[0]], lines[found[0] + 1 :]
    source = SequenceSource(table={"rows": []})
    read_settings(lines[: found[0]], separator, source)
    columns = read_columns(titles, below, source)
    if not any(column.field == "sample" for column in columns):
        raise InputError(f"{titles.place}: no column is titled Sample or Sample Name")
    sheet = _Sheet(titles, columns, below, separator, source)
    if not sheet.samples:
        raise InputError(f"there are no samples below the titles in {titles.place}")
    if len(sheet.samples) > MAX_ROWS:
        raise InputError(f"more rows than the limit of {MAX_ROWS:,}")
    for line in sheet.samples:
        source.table["rows"].append(sheet.row(line))
        source.places.append(line.place)
    source.notes = list(dict.fromkeys(source.notes))
    return source


class _Sheet:
    def __init__(
        self,
        titles: Line,
        columns: list[Column],
        below: list[Line],
        separator: str,
        source: SequenceSource,
    ) -> None:
        self._titles, self._columns = titles, columns
        self._separator, self._source = separator, source
        self._positions = {column.field: column.position for column in columns}
        tabular = [line for line in below if len(line.filled) > 1]
        self._has_details = bool(tabular)
        self._vials_are_usual = sum(bool(self._text(line, "vial")) for line in below) > (
            len(below) / 2
        )
        self._widths = {len(line.cells) for line in tabular}
        self.samples = self._sample_lines(below)
        numeric = [column.position for column in columns if column.field in _REAL + _WHOLE]
        cells = (line.cell(position) for line in self.samples for position in numeric)
        self._numbers = Numbers(cells, separator)

    def _text(self, line: Line, field: str) -> str:
        return line.cell(self._positions.get(field)).text

    def _note(self, line: Line, text: str) -> None:
        self._source.notes.append(f"{line.place.capitalize()} {text}.")

    def _sample_lines(self, below: list[Line]) -> list[Line]:
        lines = list(below)
        # Only at the end: a row dropped sooner would give an autosampler's next vial its name.
        ending = []
        while lines and (reason := self._why_past_the_end(lines[-1])):
            ending.append((lines.pop(), reason))
        reasons = [(line, self._why_no_sample(line)) for line in lines] + ending[::-1]
        for line, reason in reasons:
            if reason:
                self._note(line, f"was left out: {reason}")
        return [line for line, reason in reasons if not reason]

    def _why_past_the_end(self, line: Line) -> str:
        first = line.filled[0].text
        is_described = any(self._text(line, name) not in ("", first) for name in ("vial", "type"))
        if self._has_details and _is_total(line) and not is_described:
            return "it holds totals"
        given = {column.field for column in self._columns if line.cell(column.position).text}
        if given <= {"vial", "method"}:
            return "it names no sample"
        return self._why_no_sample(line)

    def _why_no_sample(self, line: Line) -> str:
        texts = [cell.text for cell in line.filled]
        if texts == [cell.text for cell in self._titles.filled]:
            return "it repeats the titles"
        if all(re.fullmatch("[-=_+| ]{3,}", text) for text in texts):
            return "it is a ruled line"
        if len(texts) == 1 and self._has_details:
            is_set_apart = line.follows_gap or any(cell.fault for cell in line.cells[1:2])
            is_heading = is_set_apart and self._vials_are_usual and not texts[0].isdecimal()
            if is_heading or texts[0].startswith("# "):
                return f"{quoted(texts[0])} was taken for a heading or a remark"
        return ""

    def row(self, line: Line) -> dict[str, Any]:
        errors = self._source.errors
        if problem := self._problem(line):
            errors.append(f"{line.place}: {problem}")
        row: dict[str, Any] = {}
        for column in self._columns:
            try:
                value = self._value(line, column)
            except InputError as error:
                errors.append(f"{line.place}, column {column.title}: {error}")
                continue
            if value is not None:
                table = row.setdefault(column.field, {}) if column.key else row
                table[column.key or column.field] = value
        if "level" in row and not self._text(line, "type"):
            row["type"] = "standard"
            self._source.notes.append("Rows with a level and no type were taken for standards.")
        if row.get("type") != "standard" and row.get("update") == "none":
            del row["update"]
        if len(line.filled) == 1 and self._has_details and line.follows_gap:
            self._note(line, "holds only a name, and was taken for a sample, not a heading")
        return row

    def _problem(self, line: Line) -> str:
        if line.is_hidden:
            return "it is hidden or filtered out; show it or delete it"
        named = [column_of(cell.text) for cell in line.filled[:3] if len(cell.text) < 40]
        if named and named[0] and len({column.field for column in named if column}) > 1:
            return "it looks like column titles; give one table, and above it one setting on a line"
        if _is_total(line) and not self._text(line, "type"):
            return "it looks like totals; delete it or, if it is a sample, give its type"
        if len(line.filled) == 1 and self._vials_are_usual and self._text(line, "sample"):
            return "it holds only a name; give its vial, or start it with '# ' if it is a remark"
        width = len(self._titles.cells)
        if self._separator and len(line.cells) > width and self._is_shifted(line, width):
            return (
                f"it has {len(line.cells)} cells, but there are {width} titles; put quotes round"
                f" a cell that holds {self._separator!r}"
            )
        return ""

    def _is_shifted(self, line: Line, width: int) -> bool:
        """Not if every row merely ends in a separator."""
        if width in self._widths or any(cell.text for cell in line.cells[width:]):
            return True
        reals = [column.position for column in self._columns if column.field in _REAL]
        pairs = (f"{line.cell(at).text},{line.cell(at + 1).text}" for at in reals)
        return self._separator == "," and any(re.fullmatch(r"\d+,\d+", pair) for pair in pairs)

    def _value(self, line: Line, column: Column) -> Any:
        cell, field = line.cell(column.position), column.field
        if cell.fault:
            raise InputError(cell.fault)
        if self._separator:
            if re.match(r"=[A-Z$(]+[0-9(]", cell.text) and field != "comment":
                raise InputError(f"{quoted(cell.text)} is a formula; save its value")
            cell = cell._replace(text=from_text(cell.text))
        if field == "sample":
            return self._name(line, cell)
        if not cell.text:
            return None
        if cell.text.lower() in _NOTHING and field != "comment":
            self._source.notes.append(f"In column {column.title}, {cell.text} was taken for empty.")
            return None
        if field in _REAL + _WHOLE:
            return self._number(cell, column)
        if field in _WORDS:
            return _choice(cell.text, _WORDS[field])
        if field == "rules":
            return parse_rules(cell.text)
        if field == "comment":
            if self._separator and re.search(f"\n.*{re.escape(self._separator)}", cell.text):
                self._note(line, "has a comment of several lines: check that it hides no row")
            return cell.text
        if field == "lims_id" and _has_become_a_fraction(cell):
            raise InputError(f"{cell.text[:60]} has been turned into a decimal number; {RETYPE}")
        return vial_name(cell) if field == "vial" else identifier(cell)

    def _name(self, line: Line, cell: Cell) -> str:
        if not cell.text:
            raise InputError("it is empty; name the sample or delete the row")
        if looks_like_a_date(cell.text):
            self._note(line, f"names its sample {quoted(cell.text)}: did it turn into a date?")
        return identifier(cell)

    def _number(self, cell: Cell, column: Column) -> float | None:
        field, text = column.field, cell.text
        if field == "injection_volume_ul" and squeezed(text) in ("asmethod", "usemethod"):
            return None
        if field == "level":
            text = re.sub(r"(?i)^(level|l) ?(?=[0-9])", "", text)
        elif field in ("dilution", "multiplier"):
            text = re.sub(r"(?<=[0-9]) ?[xX×]$", "", text)
        cell = cell._replace(text=text)
        if field in _WHOLE:
            whole = self._numbers.whole(cell)
            return whole if whole or field == "injections" else None
        value = self._numbers.real(cell)
        if value == 0 and field in ("weight", "internal_standard_amount"):
            self._source.notes.append(f"In column {column.title}, 0 was taken for none given.")
            return None
        if self._separator == "\t" and re.fullmatch(r"[1-9][0-9]{0,2}\.000", text):
            self._source.notes.append(f"In column {column.title}, {text} was read as {value:g}.")
        # In decimal, so that 0.0041 mL is 4.1 µL and no hair more.
        return float(Decimal(repr(value)) * Decimal(repr(column.scale)))


def _is_total(line: Line) -> bool:
    return _TOTALS.fullmatch(squeezed(line.filled[0].text)) is not None


def _has_become_a_fraction(cell: Cell) -> bool:
    if cell.number is not None:
        return not cell.number.is_integer()
    return re.fullmatch(r"[0-9]+[.,]0", cell.text) is not None


def _choice(text: str, choices: dict[str, str]) -> str:
    for choice, others in choices.items():
        if squeezed(text) in (choice, *others.split()):
            return choice
    raise InputError(f"must be one of {', '.join(choices)}, not {quoted(text)}")
