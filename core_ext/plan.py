"""The part of a method that gives peaks a meaning, and the checks that its tables fit together."""

import difflib
import keyword
from collections.abc import Collection, Iterator
from typing import Annotated, Any, get_args

from msgspec import Meta, Struct

from core_ext import figures
from core_ext.analysis import UNKNOWN
from core_ext.calibration import Calibration
from core_ext.compounds import (
    MAX_COMPOUNDS,
    MAX_GROUPS,
    Analyte,
    Compound,
    CurveSettings,
    Group,
    Identification,
    Measurand,
    Quantitation,
    Unknowns,
)
from core_ext.criteria import MAX_COLUMNS, MAX_LIMITS, Column, Limit, Suitability
from core_ext.errors import InputError
from core_ext.formulas import LOOKUPS, SET_FUNCTIONS, parse_formula
from core_ext.sample import NUMBER_FIELDS, SampleType
from core_ext.spectra.settings import SpectraSettings


class Plan(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    identification: Identification = Identification()
    quantitation: Quantitation = Quantitation()
    compounds: Annotated[tuple[Compound, ...], Meta(max_length=MAX_COMPOUNDS)] = ()
    groups: Annotated[tuple[Group, ...], Meta(max_length=MAX_GROUPS)] = ()
    unknowns: Annotated[tuple[Unknowns, ...], Meta(max_length=MAX_GROUPS)] = ()
    suitability: Suitability | None = None
    spectra: SpectraSettings | None = None
    limits: Annotated[tuple[Limit, ...], Meta(max_length=MAX_LIMITS)] = ()
    columns: Annotated[tuple[Column, ...], Meta(max_length=MAX_COLUMNS)] = ()
    # From the file beside the method's. It travels with the method, and is stored apart from it.
    calibration: Calibration | None = None

    @property
    def has_analysis(self) -> bool:
        tables = self.compounds, self.groups, self.unknowns, self.limits, self.columns
        return any(tables) or self.suitability is not None or self.spectra is not None

    @property
    def analytes(self) -> dict[str, Analyte]:
        return {each.name: each for each in (*self.compounds, *self.groups)}

    @property
    def internal_standards(self) -> set[str]:
        tables = (self.quantitation, *self.compounds, *self.groups, *self.unknowns)
        named = {each.internal_standard for each in tables if each.internal_standard}
        return named | {each.name for each in self.compounds if each.amount}

    @property
    def calibrated(self) -> dict[str, Analyte]:
        """Those that can have a curve of their own."""
        internal = self.internal_standards
        compounds = [each for each in self.compounds if each.quantify and each.name not in internal]
        groups = [each for each in self.groups if not each.adds_amounts]
        return {each.name: each for each in (*compounds, *groups) if each.needs_standards}

    @property
    def placed_compounds(self) -> tuple[Compound, ...]:
        return tuple(each.placed(self.identification.channel) for each in self.compounds)

    @property
    def channel_names(self) -> set[str]:
        """Those in which it looks for compounds."""
        qualifiers = [qualifier for each in self.compounds for qualifier in each.qualifiers]
        names = [each.channel for each in (*self.compounds, *self.groups, *self.unknowns)]
        names += [self.identification.channel, *(each.channel for each in qualifiers)]
        return {name for name in names if name}

    @property
    def set_figures(self) -> set[str]:
        """Those that no run has by itself."""
        names = set(figures.PAIR_FIGURES)
        for column in self.columns:
            calls = {function for function, _ in parse_formula(column.formula).lookups}
            if calls & set(SET_FUNCTIONS) or names & figures_in(column):
                names.add(column.name)
        return names

    @property
    def sample_values(self) -> set[str]:
        """The names that formulas expect in a sample's `values`."""
        used = {name for each in self.columns for name in parse_formula(each.formula).names}
        own = {name.removeprefix("sample.") for name in used if name.startswith("sample.")}
        return own - set(NUMBER_FIELDS)

    def check_plan(self) -> None:
        if self.has_analysis or self.identification.relative_to:
            _check_names(self)
            _check_identification(self)
            _check_measurands(self)
            _check_limits(self, _check_columns(self))


def figures_in(column: Column) -> set[str]:
    formula = parse_formula(column.formula)
    looked_up = {text for kind, text in _arguments(column) if kind == "figure"}
    return {name for name in formula.names if "." not in name} | looked_up


def _arguments(column: Column) -> Iterator[tuple[str, str]]:
    for function, texts in parse_formula(column.formula).lookups:
        yield from zip(LOOKUPS[function], texts, strict=False)


def require(place: str, kind: str, name: str | None, known: Collection[str]) -> None:
    if name and name not in known:
        lowered = {each.lower(): each for each in known}
        alike = difflib.get_close_matches(name.lower(), sorted(lowered), n=1)
        hint = f" (did you mean {lowered[alike[0]]!r}?)" if alike else ""
        raise InputError(f"{place}: there is no {kind} {name!r}{hint}")


def _rows(plan: Plan, *tables: str) -> Iterator[tuple[str, Any]]:
    for table in tables:
        for number, row in enumerate(getattr(plan, table), 1):
            yield f"{table}[{number}]", row


def _check_names(plan: Plan) -> None:
    seen = {UNKNOWN: "peaks with no name"}
    for place, analyte in _rows(plan, "compounds", "groups"):
        if analyte.name != analyte.name.strip():
            raise InputError(f"{place}.name: it begins or ends with a space")
        if (first := seen.setdefault(analyte.name.casefold(), place)) != place:
            raise InputError(f"{place}.name: {analyte.name!r} is taken by {first}")


def _check_identification(plan: Plan) -> None:
    compounds = {each.name: each for each in plan.compounds}
    require("identification.relative_to", "compound", plan.identification.relative_to, compounds)
    for place, compound in _rows(plan, "compounds"):
        for field in ("relative_to", "resolved_from"):
            require(f"{place}.{field}", "compound", name := getattr(compound, field), compounds)
            if name == compound.name:
                raise InputError(f"{place}.{field}: it names the compound itself")
        has_library = plan.spectra and (plan.spectra.library or plan.spectra.references)
        if (compound.spectrum or compound.min_match is not None) and not has_library:
            raise InputError(f"{place}: min_match and spectrum need a library in [spectra]")
        anchor = compounds.get(compound.relative_to)
        if anchor and (anchor.relative_to or not (anchor.rt_min or 0) > 0):
            raise InputError(
                f"{place}.relative_to: {anchor.name} needs an rt_min above 0, and no relative_to"
            )
    for place, group in _rows(plan, "groups"):
        for name in group.compounds:
            require(f"{place}.compounds", "compound", name, compounds)
        if len(set(group.compounds)) < len(group.compounds):
            raise InputError(f"{place}.compounds: a compound is listed twice")


def _check_measurands(plan: Plan) -> None:
    compounds, general = [each.name for each in plan.compounds], plan.quantitation
    lenders = {
        *plan.calibrated,
        *plan.internal_standards,
        *(name for name, each in plan.analytes.items() if each.response_factor),
    }
    require("quantitation.detection_figure", "S/N", general.detection_figure, figures.RATIO_FIGURES)
    for place, table in [
        ("quantitation", general),
        *_rows(plan, "compounds", "groups", "unknowns"),
    ]:
        require(f"{place}.internal_standard", "compound", table.internal_standard, compounds)
        try:
            _ = table.under(general).model
        except InputError as error:
            raise InputError(f"{place}.{error}") from None
        if isinstance(table, Measurand) and (lender := table.calibrated_as):
            require(f"{place}.calibrated_as", "compound or group", lender, plan.analytes)
            if lender not in lenders:
                raise InputError(f"{place}.calibrated_as: {lender} has no curve of its own")
            for name in CurveSettings.__struct_fields__:
                if getattr(table, name) is not None:
                    raise InputError(f"{place}.{name}: with calibrated_as, that of {lender} holds")


def _check_columns(plan: Plan) -> list[str]:
    """Returns every figure's name. A column can use those before it."""
    known = list(figures.FINDING_FIGURES)
    constants = {f"compound.{name}" for each in plan.analytes.values() for name in each.values}
    for place, column in _rows(plan, "columns"):
        if not column.name.isidentifier() or keyword.iskeyword(column.name):
            raise InputError(f"{place}.name: use letters, digits and _, beginning with a letter")
        if column.name in (*known, *figures.NOISE_FIGURES):
            raise InputError(f"{place}.name: there is a figure {column.name!r} already")
        try:
            formula = parse_formula(column.formula)
        except InputError as error:
            raise InputError(f"{place}.formula: {error}") from None
        choices = {"figure": known, "compound": plan.analytes, "type": get_args(SampleType)}
        for kind, text in _arguments(column):
            require(f"{place}.formula", kind, text or " " * (kind != "type"), choices[kind])
        for name in sorted(formula.names):
            if name.startswith("compound."):
                require(f"{place}.formula", "compound with the value", name, constants)
            elif not name.startswith("sample."):
                require(f"{place}.formula", "figure or earlier column", name, known)
        known.append(column.name)
    return known


def _check_limits(plan: Plan, known: list[str]) -> None:
    suitability = plan.suitability or Suitability()
    for name in suitability.figures or ():
        require("suitability.figures", "figure of a peak", name, known)
    for name in plan.spectra.listed_figures if plan.spectra else ():
        require("spectra.figures", "figure of spectra", name, figures.SPECTRAL_FIGURES)
    for place, limit in _rows(plan, "limits"):
        require(f"{place}.figure", "figure", limit.figure, [*known, *figures.NOISE_FIGURES])
        require(f"{place}.compound", "compound", limit.compound, [*plan.analytes, UNKNOWN])
        if limit.figure in figures.NOISE_FIGURES:
            if limit.compound:
                raise InputError(f"{place}.compound: {limit.figure} is a figure of a channel")
            if not any(
                limit.channel in (None, r.channel) or not r.channel for r in suitability.noise
            ):
                raise InputError(f"{place}: {limit.figure} needs a range in suitability.noise")
        elif limit.channel and limit.compound != UNKNOWN:
            raise InputError(f"{place}.channel: it is only for noise and for unknown peaks")
        elif not (limit.compound or plan.compounds):
            raise InputError(f'{place}: there are no compounds; give compound = "{UNKNOWN}"')
        if limit.compound == UNKNOWN and limit.is_on_replicates:
            raise InputError(f"{place}: replicates are compared by name, which unknown peaks lack")
