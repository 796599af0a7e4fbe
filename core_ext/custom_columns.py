"""A method's custom columns, worked out for a run's findings."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from core_ext.analysis import COMPOUND, NOISE, UNKNOWN, Finding, Remark
from core_ext.compounds import Analyte
from core_ext.criteria import Column
from core_ext.formulas import SET_FUNCTIONS, NoValueError, parse_formula
from core_ext.sample import NUMBER_FIELDS, Sample

# Given a set function's name, the compound, the figure, and a sample type or nothing.
SetLookup = Callable[[str, str, str, str], float]


def put_column(
    column: Column,
    findings: Sequence[Finding],
    analytes: Mapping[str, Analyte],
    sample: Sample,
    in_set: SetLookup | None = None,
) -> None:
    formula = parse_formula(column.formula)
    named = {each.name: each for each in findings if each.kind != NOISE}

    def named_one(name: str) -> Finding:
        if name not in named:
            raise NoValueError(f"the run has no {name}")
        return named[name]

    @cache
    def total(channel: str, figure: str) -> float:
        """Over the peaks that should have it: one whose value failed would falsify the sum."""
        peaks = [f for f in findings if f.kind in (COMPOUND, UNKNOWN) and f.channel == channel]
        for peak in peaks:
            is_due = peak.name or figure in peak.notes
            if is_due and Remark.NOT_FOUND not in peak.flags and not peak.is_aside(figure):
                _figure_of(peak, figure)
        return sum(each.value(figure) or 0 for each in peaks if not each.is_aside(figure))

    def across(function: str, own: str, figure: str, kind: str = "", name: str = "") -> float:
        assert in_set is not None
        return in_set(function, name or own, figure, kind)

    for finding in findings:
        if finding.kind == NOISE:
            continue
        lookups: dict[str, Callable[..., float]] = {
            "of": lambda name, figure: _figure_of(named_one(name), figure),
            "found": lambda name: float(bool(named_one(name).peaks)),
            "total": partial(total, finding.channel),
        }
        lookups |= {name: partial(across, name, finding.name) for name in SET_FUNCTIONS}
        name = partial(_value_of, finding, analytes.get(finding.name), sample)
        try:
            finding.put(column.name, formula.value(name, lookups))
            finding.notes.pop(column.name, None)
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
