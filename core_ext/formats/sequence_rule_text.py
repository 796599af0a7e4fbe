"""Rules in one line, as a cell can hold them: `qc fail: reinject 2, then stop; hardware: pause`."""

import re
from typing import Any

import msgspec

from core_ext.errors import InputError
from core_ext.formats.sequence_cells import quoted
from core_ext.sequence import Rule
from core_ext.settings_file import explain

_RULE = re.compile(
    r"(?P<on>[a-z]+)(?: (?P<result>[a-z]+))? ?: ?"
    r"(?:(?:goto|go to) (?:row )?(?P<row>[0-9]{1,9})(?: (?P<rounds>[0-9]{1,9}) times?)?"
    r"|(?P<action>[a-z]+)(?: (?P<times>[0-9]{1,9})(?: times?)?)?)"
    r"(?: then (?P<then>[a-z]+))?"
)
_CONDITIONS = {"sst": "suitability", "cal": "calibration", "conc": "concentration"}


def parse_rules(text: str) -> list[dict[str, Any]]:
    return [_parse_rule(piece.strip()) for piece in re.split("[;\n]", text) if piece.strip()]


def _parse_rule(text: str) -> dict[str, Any]:
    if not (found := _RULE.fullmatch(" ".join(text.lower().replace(",", " ").split()))):
        raise InputError(
            f"{quoted(text)} is not a rule; write it like 'qc fail: reinject 2, then stop'"
        )
    times = found["times"] or found["rounds"]
    rule = {
        "on": _CONDITIONS.get(found["on"], found["on"]),
        "result": found["result"],
        "action": found["action"] or "goto",
        "row": found["row"] and int(found["row"]),
        "times": times and int(times),
        "then": found["then"],
    }
    try:
        return checked_rule({name: value for name, value in rule.items() if value is not None})
    except InputError as error:
        raise InputError(f"{quoted(text)}: {error}") from None


def checked_rule(rule: dict[str, Any]) -> dict[str, Any]:
    try:
        msgspec.convert(rule, Rule)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, Rule, rule)) from None
    return rule
