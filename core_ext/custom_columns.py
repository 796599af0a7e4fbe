"""A method's custom columns, worked out for a run's findings."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from core_ext.analysis import (
    COMPOUND,
    NOISE,
    RESTS_ON_FLAGGED,
    UNKNOWN,
    Finding,
    Remark,
    resting_on,
)
from core_ext.compounds import Analyte
from core_ext.criteria import Column
from core_ext.formulas import SET_FUNCTIONS, NoValueError, parse_formula
from core_ext.sample import NUMBER_FIELDS, Sample

# Given a set function's name, the compound, the figure, and a sample type or nothing.
# Gives the value, and a note if it is in doubt.
SetLookup = Callable[[str, str, str, str], tuple[float, str]]


def put_column(
    column: Column,
    findings: Sequence[Finding],
    analytes: Mapping[str, Analyte],
    sample: Sample,
    in_set: SetLookup | None = None,
) -> None:
    formula = parse_formula(column.formula)
    named = {each.name: each for each in findings if each.kind != NOISE}

    # On the values that the formula has taken for the present finding.
    doubts: list[str] = []

    def named_one(name: str, figure: str) -> Finding:
        if name not in named:
            raise NoValueError(f"the run has no {name}")
        doubts.append(resting_on([(named[name], figure)]))
        return named[name]

    @cache
    def total(channel: str, figure: str) -> tuple[float, str]:
        """Over the peaks that should have it: one whose value failed would falsify the sum."""
        peaks = [f for f in findings if f.kind in (COMPOUND, UNKNOWN) and f.channel == channel]
        for peak in peaks:
            is_due = peak.name or figure in peak.notes
            if is_due and Remark.NOT_FOUND not in peak.flags and not peak.is_aside(figure):
                _figure_of(peak, figure)
        parts = [each for each in peaks if not each.is_aside(figure)]
        note = resting_on((e, figure) for e in parts if e.name or e.value(figure) is not None)
        return sum(each.value(figure) or 0 for each in parts), note

    def noted(value: float, note: str) -> float:
        doubts.append(note)
        return value

    def total_of(channel: str, figure: str) -> float:
        return noted(*total(channel, figure))

    def across(function: str, own: str, figure: str, kind: str = "", name: str = "") -> float:
        assert in_set is not None
        return noted(*in_set(function, name or own, figure, kind))

    for finding in findings:
        if finding.kind == NOISE:
            continue
        lookups: dict[str, Callable[..., float]] = {
            "of": lambda name, figure: _figure_of(named_one(name, figure), figure),
            "found": lambda name: float(bool(named_one(name, "rt_min").peaks)),
            "total": partial(total_of, finding.channel),
        }
        lookups |= {name: partial(across, name, finding.name) for name in SET_FUNCTIONS}
        name = partial(_value_of, finding, analytes.get(finding.name), sample)
        own_notes = (finding.notes.get(each, "") for each in sorted(formula.names))
        doubts[:] = [note for note in own_notes if RESTS_ON_FLAGGED in note]
        finding.notes.pop(column.name, None)
        try:
            value = formula.value(name, lookups)
            finding.put(column.name, value, next(filter(None, doubts), ""))
        except NoValueError as error:
            finding.put(column.name, None, str(error))


def _figure_of(finding: Finding, figure: str) -> float:
    if (value := finding.value(figure)) is None:
        raise NoValueError(f"{figure} of {finding.label}: {finding.why_no(figure)}")
    return value


def _value_of(finding: Finding, analyte: Analyte | None, sample: Sample, name: str) -> float:
    owner, _, field = name.rpartition(".")
    if not owner:
        return _figure_of(finding, name)
    if owner == "compound":
        value = analyte.values.get(field) if analyte else None
    elif field in ("multiplier", "dilution"):
        value = getattr(sample, field) or 1
    else:
        value = getattr(sample, field) if field in NUMBER_FIELDS else sample.values.get(field)
    if value is None:
        raise NoValueError(f"the {owner} has no {field}")
    return float(value)
