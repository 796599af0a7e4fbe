"""Finds every fault of a sequence, each with its row, before anything runs."""

from collections.abc import Callable, Iterator
from typing import Any

import msgspec
from msgspec import Struct, structs

from core_ext import figures
from core_ext.errors import InputError, ListedError
from core_ext.method import Method
from core_ext.plan import require
from core_ext.quantitation.amounts import added_amount, known_amount
from core_ext.sample import PAIRED_TYPES
from core_ext.sequence import MAX_METHODS, MAX_ROWS, Row, Rule, Sequence
from core_ext.sequence_source import SequenceSource
from core_ext.sequencing.planning import UNCOUNTED, cycles_of, plan, sample_of
from core_ext.settings_file import as_record

# The number of a row, or 0 for the sequence as a whole, and what is said of it.
Remark = tuple[int, str]
MethodFinder = Callable[[str], Method | None]
BOX_SETTINGS = ("vial_valve", "load_relay", "load_s", "resume_after_restart")
_NO_NAME = "missing setting `sample`"
_STAND_IN = Row(sample="?", type="blank")


class Surroundings(Struct, frozen=True, kw_only=True):
    """What only the place where a sequence is read, or run, can know."""

    # Raises InputError for a method that is unusable, and gives None for one that may be elsewhere.
    find_method: MethodFinder
    complete: Callable[[Sequence], Sequence] = lambda sequence: sequence
    errors: Callable[[Sequence], Iterator[Remark]] = lambda _: iter(())


class Checked(Struct, frozen=True):
    sequence: Sequence
    notes: list[str]


def checked(source: SequenceSource, around: Surroundings) -> Checked:
    """With its methods filled in. Raises ListedError."""
    errors: list[Remark] = []
    sequence, broken = _converted(source.table, errors)
    notes: list[Remark] = []
    if sequence is not None:
        sequence = around.complete(_with_methods(sequence, around, errors, notes))
        found = [*_errors(sequence, are_rows_whole=not broken), *around.errors(sequence)]
        errors += [(number, text) for number, text in found if number not in broken]

    def placed(remarks: list[Remark]) -> list[str]:
        places = ["", *(f"{place}: " for place in source.places)]
        return [
            (places[number] if number < len(places) else f"row {number}: ") + text
            for number, text in sorted(dict.fromkeys(remarks), key=lambda each: each[0])
        ]

    # A reader has said why a row has no name.
    errors = [each for each in errors if not (source.errors and each[1] == _NO_NAME)]
    if sequence is None or errors or source.errors:
        raise ListedError([*source.errors, *placed(errors)])
    return Checked(sequence, [*source.notes, *placed([*notes, *_notes(sequence)])])


def _converted(table: dict[str, Any], errors: list[Remark]) -> tuple[Sequence | None, set[int]]:
    """A row that cannot be read has a stand-in, so that the others can still be checked."""
    given = next((value for key, value in table.items() if key.lower() == "rows"), None)
    if not isinstance(given, list) or not 0 < len(given) <= MAX_ROWS:
        errors.append((0, f"rows: a sequence has from 1 to {MAX_ROWS:,}"))
        return None, set()
    rows = [_record(each, Row, number, errors) for number, each in enumerate(given, 1)]
    settings = {key: value for key, value in table.items() if key.lower() != "rows"}
    sequence = _record(settings | {"rows": [{"sample": "?"}]}, Sequence, 0, errors)
    broken = {number for number, row in enumerate(rows, 1) if row is None}
    whole = tuple(row or _STAND_IN for row in rows)
    return sequence and structs.replace(sequence, rows=whole), broken


def _record(table: Any, record: type, number: int, errors: list[Remark]) -> Any:
    """Each field that fails is reported and taken out, to come to the next."""
    whole, left = True, dict(table) if isinstance(table, dict) else table
    for _ in range(len(record.__struct_fields__)):  # type: ignore[attr-defined]
        try:
            converted: Any = as_record(left, record)
            return converted if whole else None
        except InputError as error:
            field = str(error).partition(":")[0].partition("[")[0].partition(".")[0]
            if whole or field in left:
                errors.append((number, str(error)))
            if not isinstance(left, dict) or field == "sample" or left.pop(field, None) is None:
                return None
            whole = False
    return None


def _with_methods(
    sequence: Sequence, around: Surroundings, errors: list[Remark], notes: list[Remark]
) -> Sequence:
    methods, names = {}, sequence.method_names
    if len(names) > MAX_METHODS:
        errors.append((0, f"it names more than the limit of {MAX_METHODS} methods"))
    for name in names[:MAX_METHODS]:
        number = next(
            (n for n, row in enumerate(sequence.rows, 1) if name and row.method == name), 0
        )
        try:
            method = sequence.methods.get(name) or around.find_method(name)
        except InputError as error:
            errors.append((number, f"method: {error}"))
            continue
        if method is not None:
            methods[name] = method
        else:
            which = f"The method {name} is not here" if name else "It uses the instrument's method"
            notes.append((0, f"{which}, so its rows were not checked against it."))
    return structs.replace(sequence, methods=methods)


def _errors(sequence: Sequence, *, are_rows_whole: bool) -> Iterator[Remark]:
    yield from ((0, text) for text in _setting_errors(sequence))
    names: set[str] = set()
    for number, row in enumerate((None, *sequence.rows)):
        for rule in row.rules if row else sequence.rules:
            yield from ((number, f"rules: {text}") for text in _rule_errors(sequence, rule))
        if row is None:
            continue
        if row.type in PAIRED_TYPES and are_rows_whole:
            if row.of and row.of not in names:
                yield number, f"of: no earlier row is the sample {row.of!r}"
            elif not row.of and all(each.type != "sample" for each in sequence.rows[:number]):
                yield number, f"a {row.type} needs a sample before it"
        if row.type not in PAIRED_TYPES:
            names.add(row.sample)
        if method := sequence.methods.get(sequence.method_name(row)):
            yield from ((number, text) for text in _row_errors(sequence, row, method))
    if are_rows_whole:
        yield from _cycle_errors(sequence)


def _setting_errors(sequence: Sequence) -> Iterator[str]:
    for name in BOX_SETTINGS:
        if getattr(sequence, name) and sequence.trigger == "autosampler":
            yield f'{name}: it is only for trigger = "box"'
    if sequence.load_relay and not sequence.load_s:
        yield "load_relay: it needs load_s, to say for how long"
    if sequence.shutdown_at_end and not sequence.shutdown_method:
        yield "shutdown_at_end: it needs a shutdown_method"


def _rule_errors(sequence: Sequence, rule: Rule) -> Iterator[str]:
    if "shutdown" in (rule.action, rule.then) and not sequence.shutdown_method:
        yield "the action shutdown needs a shutdown_method"
    if rule.row and rule.row > len(sequence.rows):
        yield f"there is no row {rule.row} to go to"


def _row_errors(sequence: Sequence, row: Row, method: Method) -> Iterator[str]:
    sample, internal = sample_of(sequence, row), method.internal_standards
    for field, known in (("amounts", method.analytes), ("values", method.sample_values)):
        for name in getattr(sample, field):
            try:
                require(
                    field, f"{'compound' if field == 'amounts' else 'formula value'}", name, known
                )
            except InputError as error:
                yield f"{error} in {method.name}"
    if row.internal_standard_amount and len(internal) > 1:
        yield f"internal_standard_amount: {method.name} has several; give amounts by name"
    for compound in method.compounds if row.type != "blank" else ():
        if compound.name in internal and not added_amount(compound, sample):
            yield f"internal_standard_amount: {method.name} does not say how much {compound.name}"
    amounts = [
        known_amount(a, sample) for name, a in method.analytes.items() if name not in internal
    ]
    is_known = any(amount is not None for amount in amounts)
    if row.type == "standard" and row.update != "none" and not method.calibrated:
        yield f'{method.name} has no compound to calibrate; give update = "none"'
    elif row.level and not is_known and method.calibrated:
        yield f"level: {method.name} has no level {row.level}"
    elif not is_known and _needs_amounts(row, method):
        yield f"a {row.type} needs its level, amount or amounts"


def _needs_amounts(row: Row, method: Method) -> bool:
    if row.type == "qc":
        limits = (limit for limit in method.limits if limit.applies_to("qc"))
        return any(limit.figure in figures.KNOWN_FIGURES for limit in limits)
    return (row.type == "standard" and row.update != "none") or (
        row.type == "spike" and bool(method.analytes)
    )


def _cycle_errors(sequence: Sequence) -> Iterator[Remark]:
    for cycle in cycles_of(sequence)[0]:
        first = sequence.rows[cycle.rows[0] - 1]
        if not cycle.injections:
            yield cycle.rows[0], "interval: no sample of its method follows it"
        for number in cycle.rows:
            row = sequence.rows[number - 1]
            is_alike = (row.update, row.interval) == (first.update, first.interval)
            if "bracket" in (row.update, first.update) and not is_alike:
                yield number, "the standards of a bracket need the same update and interval"
    try:
        plan(sequence)
    except InputError as error:
        yield 0, str(error)


def _notes(sequence: Sequence) -> Iterator[Remark]:
    """What can run, but may not be meant."""
    steps, names = plan(sequence), dict[str, str]()
    calibrated = {name for name, each in sequence.methods.items() if each.calibration}
    last_set = {step.method: (n, step.update) for n, step in enumerate(steps) if step.update}
    for index, step in enumerate(steps):
        sample, method = step.sample, sequence.methods.get(step.method, Method())
        last, update = last_set.get(step.method, (0, ""))
        calibrated.update([step.method] if step.update else [])
        if sample.type not in UNCOUNTED and update == "bracket" and index > last:
            yield step.row, "No standards close its bracket, so only the opening ones count."
        if sample.type not in UNCOUNTED and method.calibrated and step.method not in calibrated:
            yield step.row, f"{method.name} has no calibration yet, so it will get no amounts."
        is_own = sample.vial and sample.type != "blank"
        if is_own and (first := names.setdefault(sample.vial, sample.name)) != sample.name:
            yield step.row, f"Vial {sample.vial} is also that of {first}."
        is_test = sample.type in ("qc", "suitability") and step.method in sequence.methods
        if is_test and not _has_limit(method, sample.type):
            yield step.row, f"{method.name} has no limit for it, so it cannot fail."
    for number in sorted(set(range(1, len(sequence.rows) + 1)) - {step.row for step in steps}):
        yield number, "Its turn never comes."


def _has_limit(method: Method, sample_type: str) -> bool:
    return any(each.required for each in method.compounds) or any(
        each.applies_to(sample_type, on_replicates=each.is_on_replicates) for each in method.limits
    )


def as_table(sequence: Sequence) -> dict[str, Any]:
    """As a file or an editor would give it, without the methods."""
    table: dict[str, Any] = msgspec.json.decode(
        msgspec.json.encode(structs.replace(sequence, methods={}))
    )
    return table
