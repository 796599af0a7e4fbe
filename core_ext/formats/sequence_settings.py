"""The lines above a sample list's titles: the sequence's settings and rules, and headings."""

import difflib
import re
from typing import Any

from core_ext.errors import InputError
from core_ext.formats.sequence_cells import Cell, Line, Numbers, identifier, quoted, squeezed
from core_ext.formats.sequence_columns import column_of
from core_ext.formats.sequence_rule_text import parse_rules
from core_ext.sequence_source import SequenceSource

_DESCRIPTIONS = ("name", "operator", "comment")
_NAMES = ("method", "trigger", "vial_valve", "load_relay", "shutdown_method")
_NUMBERS = ("load_s", "wait_s", "ready_timeout_s", "repeat_every_min")
_SWITCHES = ("resume_after_restart", "keep_calibration", "shutdown_at_end")
_OTHERS = ("repeat_at", "repeat_rounds", "rules")
_SETTINGS = {
    **{squeezed(name): name for name in _DESCRIPTIONS + _NAMES + _NUMBERS + _SWITCHES + _OTHERS},
    **{"sequence": "name", "sequencename": "name", "analyst": "operator", "rule": "rules"},
    **{"description": "comment", "methodname": "method"},
}
_TRUTH = {
    **dict.fromkeys(("true", "yes", "y", "on", "1", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "off", "0", "falsch", "faux"), False),
}


def read_settings(lines: list[Line], separator: str, source: SequenceSource) -> None:
    for line in lines:
        first, *values = line.filled
        label = first.text
        if squeezed(label) not in _SETTINGS and (pair := re.match("([^:=]+)[:=](.+)", label)):
            label, values = pair[1].strip(), [Cell(pair[2].strip()), *values]
        try:
            if name := _SETTINGS.get(squeezed(label)):
                _read_setting(name, values, line, separator, source)
                continue
            if values and not label.startswith("#"):
                _refuse_near_miss(label)
        except InputError as error:
            source.errors.append(f"{line.place}, {label[:60]}: {error}")
        else:
            source.notes.append(
                f"{line.place.capitalize()}, {quoted(first.text)}, is above the titles and is no"
                " setting, so it was left out."
            )


def _refuse_near_miss(label: str) -> None:
    word = squeezed(label[:100])
    if alike := difflib.get_close_matches(word, _SETTINGS, n=1, cutoff=0.8):
        raise InputError(f"unknown setting (did you mean {_SETTINGS[alike[0]]}?)")
    if (column := column_of(label)) and column.field not in ("sample", "sample_id", "comment"):
        raise InputError("it cannot be set for the whole sequence; give it in a column")


def _read_setting(
    name: str, cells: list[Cell], line: Line, separator: str, source: SequenceSource
) -> None:
    if not cells:
        return
    if fault := next((cell.fault for cell in cells if cell.fault), ""):
        raise InputError(fault)
    if line.is_hidden:
        raise InputError("it is hidden; show it or delete it")
    if name == "rules":
        # An unquoted rule is split at its own commas or semicolons.
        text = "".join(("; " if ":" in cell.text else ", ") + cell.text for cell in cells)
        source.table["rules"] = [*source.table.get("rules", []), *parse_rules(text)]
        return
    if len(cells) > 1 and name != "repeat_at":
        if name not in _DESCRIPTIONS:
            raise InputError("give one value, and one setting on a line")
        source.notes.append(f"{line.place.capitalize()}: all after the {name} was left out.")
    value = _value(name, cells, separator)
    table = source.table.setdefault("repeat", {}) if name.startswith("repeat_") else source.table
    if table.setdefault(name.removeprefix("repeat_"), value) != value:
        raise InputError("it is given twice")


def _value(name: str, cells: list[Cell], separator: str) -> Any:
    cell = cells[0]
    if name in _NUMBERS:
        return Numbers([], separator).real(cell)
    if name in _SWITCHES:
        if cell.text.lower() not in _TRUTH:
            raise InputError(f"write yes or no, not {quoted(cell.text)}")
        return _TRUTH[cell.text.lower()]
    if name == "repeat_rounds":
        return Numbers([], separator).whole(cell)
    if name == "repeat_at":
        return [time for each in cells for time in re.findall(r"[^\s,;]+", each.text)]
    if name == "trigger":
        return cell.text.lower()
    return cell.text if name == "comment" else identifier(cell)
