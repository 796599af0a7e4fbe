"""Sample details as people type them: NAME=VALUE."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, get_args

import msgspec

from core_ext.errors import InputError
from core_ext.plan import Plan, require
from core_ext.sample import NUMBER_FIELDS, TEXT_FIELDS, Sample, SampleType
from core_ext.settings_file import explain
from core_ext.trace import Chromatogram

_FIELDS = (*TEXT_FIELDS, "type", "of", *NUMBER_FIELDS)
_MAX_TEXT = {"comment": 2000}


def sample_of(chromatogram: Chromatogram, unnamed: str = "") -> Sample:
    """Only the file's words. Systems differ in what a weight or dilution there means."""
    words: dict[str, Any] = {key: chromatogram.details.get(key, "") for key in TEXT_FIELDS[1:]}
    return Sample(name=chromatogram.sample or unnamed, **words)


def unapplied_details(details: Mapping[str, str], sample: Sample, plan: Plan) -> list[str]:
    """Notes on the factors that a file states, and the amounts do not have."""
    notes: list[str] = []
    if not plan.compounds:
        return notes
    for key, field in (("dilution", "dilution"), ("sample_amount", "weight")):
        text = details.get(key, "").strip()
        is_neutral = re.fullmatch(r"|[01]([.,]0*)?", text)
        if not is_neutral and getattr(sample, field) is None:
            notes.append(
                f"The file gives a {key.replace('_', ' ')} of {text[:30]}, which is not applied;"
                f" give the detail {field} if it should be."
            )
    is_external = any(
        not each.under(plan.quantitation).internal_standard for each in plan.calibrated.values()
    )
    if plan.calibration and is_external and sample.injection_volume_ul is None:
        own, theirs = stated_volume(details), {s.stated_volume for s in plan.calibration.standards}
        if own and theirs - {own, ""}:
            notes.append(
                f"The file gives an injection volume of {own}, and the standards' gave"
                f" {' and '.join(sorted(theirs - {''}))}. That is not corrected for; give each the"
                " detail injection_volume_ul."
            )
    return notes


def stated_volume(details: Mapping[str, str]) -> str:
    """So that 10 and 10.000 are the same."""
    text = details.get("injection_volume", "").strip()[:30].encode(errors="replace").decode()
    try:
        return f"{volume:g}" if (volume := typed_number(text, "")) > 0 else ""
    except InputError:
        return text


def as_details(typed: Iterable[str]) -> dict[str, str]:
    details: dict[str, str] = {}
    for text in typed:
        name, sign, value = text.partition("=")
        # A compound's name may hold a sign too, but an amount cannot.
        if name.strip().lower() not in _FIELDS:
            name, sign, value = text.rpartition("=")
        if not (sign and name.strip()):
            raise InputError(f"{text[:60]!r}: write it as NAME=VALUE")
        if details.setdefault(name.strip(), value.strip()) != value.strip():
            raise InputError(f"{name.strip()}: it is given twice")
    return details


def detail_names(plan: Plan) -> dict[str, tuple[str, str]]:
    """By what may be typed, in lower case: the field of the sample, and the key within it."""
    return (
        {name.casefold(): ("values", name) for name in plan.sample_values}
        | {name.casefold(): ("amounts", name) for name in plan.analytes}
        | {name: (name, "") for name in _FIELDS}
    )


def with_details(sample: Sample, details: Mapping[str, str], plan: Plan) -> Sample:
    """An empty value takes a detail away."""
    if not details:
        return sample
    fields: dict[str, Any] = msgspec.to_builtins(sample)
    known = detail_names(plan)
    if any(typed.casefold() == "level" and text for typed, text in details.items()):
        # Earlier amounts would overrule the level.
        kept = fields["amounts"].keys() & plan.internal_standards
        fields["amounts"] = {name: fields["amounts"][name] for name in kept}
    for typed, text in details.items():
        if typed.casefold() not in known:
            names = [key or field for field, key in known.values()]
            require(typed, "detail, compound or formula value", typed, names)
        field, key = known[typed.casefold()]
        if key and text:
            fields[field][key] = typed_number(text, typed)
        elif key:
            fields[field].pop(key, None)
        elif field in NUMBER_FIELDS:
            fields[field] = typed_number(text, field) if text else None
        else:
            fields[field] = _checked_text(field, text)
    try:
        return msgspec.convert(fields, Sample, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(explain(error, Sample, fields)) from None


def _checked_text(field: str, text: str) -> str:
    if len(text) > (most := _MAX_TEXT.get(field, 200)):
        raise InputError(f"{field}: give at most {most} characters")
    if field == "name" and not text:
        raise InputError("name: it is blank")
    if field != "type":
        return text
    if (kind := text.lower() or "sample") not in get_args(SampleType):
        raise InputError(f"type: must be one of {', '.join(get_args(SampleType))}, not {text!r}")
    return kind


def typed_number(text: str, name: str) -> float:
    """With a decimal point or, where it can mean nothing else, a decimal comma."""
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        point, whole = text.replace(",", "."), text.replace(",", "")
        raise InputError(f"{name}: {text} can be read two ways; write {point} or {whole}")
    if not re.fullmatch(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]{1,3})?", text):
        raise InputError(f"{name}: {text[:60]!r} is not a number; give it with no unit")
    return float(text.replace(",", "."))
