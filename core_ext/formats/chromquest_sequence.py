"""ChromQuest's ASCII sequence: a header, RECORD lines, and ACTION lines for the record above."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PureWindowsPath
from typing import Any

from core_ext.errors import InputError
from core_ext.formats.chromquest_run_types import RunType, apply_run_type, named, run_type
from core_ext.formats.sequence_cells import Cell, Numbers, identifier, quoted, text_cell, vial_name
from core_ext.formats.sequence_rule_text import checked_rule
from core_ext.sequence import MAX_ROWS, MAX_RULES
from core_ext.sequence_source import SequenceSource

_FIRST_LINE = re.compile(r'[\s,;]*"?ASCII +Sequence\b *([0-9]*).*', re.IGNORECASE)
_PATHS = ("METHODPATH", "DATAPATH", "PRETREATPATH", "SUMMARYPATH")
_UNUSED = ("CREATIONDATE", "LASTCHANGEDATE", "LASTCHANGEDDATE", "PRINTREPORTS")
_FIELDS = (
    *("sample ID", "method", "file name", "level", "sample amount", "ISTD amount"),
    *("dilution factor", "vial", "volume", "pretreatment file", "fraction collector file"),
    *("reserved", "run type", "action", "description", "repetitions"),
)
_REALS = {
    "sample amount": "weight",
    "ISTD amount": "internal_standard_amount",
    "dilution factor": "multiplier",
    "volume": "injection_volume_ul",
}
_CONDITIONS = ("any", "calibration", "qc", "suitability", "hardware", "concentration")
_RESULTS = ("pass", "fail", "below", "above")
_ACTIONS = ("abort", "pause", "reinject", "program", "shutdown", "alarm", "goto", "restart")


def recognises(text: str) -> bool:
    return bool(_FIRST_LINE.match(text) or re.search(r"^RECORD *=", text, re.MULTILINE))


def read_ascii_sequence(text: str) -> SequenceSource:
    first = _FIRST_LINE.match(text)
    if not first or first[1] != "1":
        raise InputError("the first line of a ChromQuest sequence must be 'ASCII Sequence 1'")
    if re.search(r"^ *TOWER *= *[1-9]", text, re.MULTILINE | re.IGNORECASE):
        raise InputError("it is a dual-tower sequence; make one file for each tower")
    entries = []
    for number, line in enumerate(text[first.end() :].split("\n"), first[0].count("\n") + 1):
        if line.strip(" \t,;"):
            keyword, sign, value = line.partition("=")
            entries.append((f"line {number}", keyword.strip().upper() if sign else "", value))
        if len(entries) > 10 * MAX_ROWS:
            raise InputError(f"more lines than the limit of {10 * MAX_ROWS:,}")
    records = [value for _, keyword, value in entries if keyword == "RECORD"]
    if not records:
        raise InputError("it has no RECORD line")
    if len(records) > MAX_ROWS:
        raise InputError(f"more rows than the limit of {MAX_ROWS:,}")
    reader = _Reader(records)
    for place, keyword, value in entries:
        reader.read(place, keyword, value)
    return reader.finish()


def _separator(records: list[str]) -> str:
    """It is a setting of the computer that wrote the file, so only the records can show it."""
    votes: Counter[str] = Counter()
    for record in records:
        for mark, count in Counter(record).items():
            if count >= len(_FIELDS) - 3 and not mark.isalnum():
                # Spaces may also stand round another separator.
                votes[mark] += 1 if mark == " " else 3 + (count == len(_FIELDS) - 1)
    return max(votes, key=votes.__getitem__, default=",")


class _Reader:
    def __init__(self, records: list[str]) -> None:
        self._rows: list[dict[str, Any]] = []
        self._source = SequenceSource(table={"rows": self._rows})
        self._separator = _separator(records)
        reals = [_FIELDS.index(name) for name in _REALS]
        split = [self._cells(record) for record in records]
        cells = (each[at] for each in split for at in reals if at < len(each))
        self._numbers = Numbers(cells, self._separator)
        self._originals: dict[RunType, str] = {}
        # For each record. A shutdown is no row.
        self._row_numbers: list[int | None] = []
        # They wait for the end, since a goto may point ahead.
        self._actions: list[tuple[str, int | None, list[Cell]]] = []

    def _cells(self, value: str) -> list[Cell]:
        return [text_cell(text) for text in value.lstrip(" ").split(self._separator, 100)]

    @contextmanager
    def _reporting(self, place: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._source.errors.append(f"{place}: {error}")

    def _note(self, place: str, text: str) -> None:
        self._source.notes.append(f"{place.capitalize()}: {text}.")

    def read(self, place: str, keyword: str, value: str) -> None:
        text = value.strip().rstrip(self._separator + " ")
        with self._reporting(place):
            if keyword == "RECORD":
                self._record(place, self._cells(value))
            elif keyword == "ACTION":
                if not self._row_numbers:
                    raise InputError("an ACTION must follow its RECORD")
                self._actions.append((place, self._row_numbers[-1], self._cells(value)))
            elif keyword == "DESCRIPTION":
                self._source.table |= {"comment": text} if text else {}
            elif keyword in _PATHS:
                if text:
                    self._source.notes.append("The folders named in the file are not used.")
            elif not keyword:
                raise InputError("it is not of the form KEYWORD=value; has a line been wrapped?")
            elif keyword not in (*_UNUSED, "TOWER"):
                raise InputError(f"unknown keyword {quoted(keyword)}")

    def _record(self, place: str, cells: list[Cell]) -> None:
        row: dict[str, Any] = {}
        bits = RunType(0)
        if problem := _misfit(cells):
            self._source.errors.append(f"{place}: {problem}")
            # Which field is which cannot be known, but for the first.
            cells = cells[:1]
        for name, cell in zip(_FIELDS, cells, strict=False):
            with self._reporting(f"{place}, {name}"):
                if name == "run type" and cell.text:
                    bits = run_type(self._numbers.whole(cell))
                elif cell.text:
                    row |= self._field(place, name, cell)
        if RunType.SHUTDOWN in bits:
            self._row_numbers.append(None)
            self._shutdown(place, row.get("method", ""), bits)
            return
        if not cells[0].text:
            self._source.errors.append(f"{place}, sample ID: it is empty; name the sample")
        for note in apply_run_type(bits, row, self._originals):
            self._note(place, note)
        self._rows.append(row)
        self._source.places.append(place)
        self._row_numbers.append(len(self._rows))

    def _field(self, place: str, name: str, cell: Cell) -> dict[str, Any]:
        if cell.fault:
            raise InputError(cell.fault)
        match name:
            case "sample ID":
                return {"sample": identifier(cell)}
            case "method":
                if (bare := PureWindowsPath(identifier(cell)).name) != cell.text:
                    self._source.notes.append("The folders named in the file are not used.")
                return {"method": bare}
            case "level":
                return {"level": level} if (level := self._numbers.whole(cell)) else {}
            case "vial":
                return {"vial": vial_name(cell)}
            case "description":
                return {"comment": cell.text}
            case "repetitions":
                return {"injections": self._numbers.whole(cell)}
            case "pretreatment file" | "fraction collector file":
                self._note(place, f"the {name} {quoted(cell.text)} was left out")
        return {_REALS[name]: self._numbers.real(cell)} if name in _REALS else {}

    def _shutdown(self, place: str, method: str, bits: RunType) -> None:
        if not method:
            raise InputError("a shutdown record must name its method")
        if self._source.table.setdefault("shutdown_method", method) != method:
            raise InputError("a sequence has only one shutdown method")
        self._source.table["shutdown_at_end"] = True
        self._note(place, f"{method} is run as the shutdown method at the end, with no sample")
        if others := bits & ~RunType.SHUTDOWN:
            self._note(place, f"these run types were left out: {named(others)}")

    def finish(self) -> SequenceSource:
        for place, number, cells in self._actions:
            with self._reporting(place):
                if number is None:
                    self._note(place, "the action of a shutdown record was left out")
                elif rule := self._rule(place, cells):
                    rules = self._rows[number - 1].setdefault("rules", [])
                    if len(rules) == MAX_RULES:
                        raise InputError(f"more actions than the limit of {MAX_RULES} for a record")
                    rules.append(checked_rule(rule))
        self._source.notes = list(dict.fromkeys(self._source.notes))
        return self._source

    def _rule(self, place: str, cells: list[Cell]) -> dict[str, Any] | None:
        condition, result, action, count, target, *more = cells + [Cell()] * 5
        rule: dict[str, Any] = {
            "on": _coded(condition, "condition", _CONDITIONS),
            "result": _coded(result, "result", _RESULTS),
            "action": _coded(action, "action", _ACTIONS),
        }
        if rule["action"] == "program":
            self._note(
                place,
                "the action Run User Program was left out, as programs come only from the box's"
                " own configuration",
            )
            return None
        if any(cell.text for cell in more):
            raise InputError("an ACTION has at most 5 fields")
        if rule["action"] in ("reinject", "goto") and count.text:
            rule["times"] = self._numbers.whole(count)
        if rule["action"] == "goto":
            rows = dict(enumerate(self._row_numbers, 1))
            rule["row"] = rows.get(self._numbers.whole(target)) if target.text else None
            if rule["row"] is None:
                raise InputError(
                    f"goto: {quoted(target.text)} is not the number of a sample record"
                )
        elif rule["action"] == "restart":
            types = [row.get("type") for row in self._rows]
            if "suitability" not in types:
                raise InputError(
                    "it restarts the system suitability, but no record is of that type"
                )
            rule |= {"action": "goto", "row": types.index("suitability") + 1}
        return rule


def _misfit(cells: list[Cell]) -> str:
    """Empty fields may trail, unless a stray separator has pushed a number out of its place."""
    fields = dict(zip(_FIELDS, (cell.text for cell in cells), strict=False))
    is_pushed = len(cells) > len(_FIELDS) and (
        any(cell.text for cell in cells[len(_FIELDS) :])
        or re.fullmatch("[0-9.,]+", fields["pretreatment file"])
    )
    if is_pushed or len(cells) < len(_FIELDS):
        return f"a RECORD has {len(_FIELDS)} fields, not {len(cells)}; none may hold the separator"
    return "the reserved 12th field must be empty; is one missing?" if fields["reserved"] else ""


def _coded(cell: Cell, name: str, words: tuple[str, ...]) -> str:
    if cell.text not in map(str, range(len(words))):
        raise InputError(f"the {name} must be from 0 to {len(words) - 1}, not {quoted(cell.text)}")
    return words[int(cell.text)]
