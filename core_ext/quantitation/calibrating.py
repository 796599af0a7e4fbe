"""Making a calibration from standards, and changing one."""

from collections.abc import Sequence
from typing import Literal

from msgspec import Struct, structs

from core_ext.calibration import MAX_STANDARDS, Calibration, Contents, Point, Standard, with_points
from core_ext.compounds import Analyte, Compound
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.quantitation.amounts import added_amount, known_amount
from core_ext.quantitation.standards import level_keys
from core_ext.quantitation.worksheet import Worksheet
from core_ext.sample import Sample
from core_ext.version import VERSION

Update = Literal["new", "add", "replace", "average", "weighted"]
# A point with less say than this is forgotten.
_LEAST_SHARE = 1e-9


class Stamp(Struct, frozen=True):
    at: str
    actor: str
    reason: str


def next_calibration(
    method_name: str, earlier: Calibration | None, standards: Sequence[Standard], stamp: Stamp
) -> Calibration:
    if len(standards) > MAX_STANDARDS:
        raise InputError(f"a calibration holds at most {MAX_STANDARDS} standards")
    return Contents(
        format=1,
        revision=earlier.revision + 1 if earlier else 1,
        parent=earlier.id if earlier else None,
        method=method_name,
        made_at=stamp.at,
        actor=stamp.actor,
        reason=stamp.reason,
        software_version=VERSION,
        standards=tuple(standards),
    ).sealed()


def filled_by_one_amount(method: Method) -> list[str]:
    """Those that a standard given with a single amount holds."""
    groups = [each for each in method.groups if not each.adds_amounts]
    sharing = {name for group in groups for name in group.compounds}
    return [name for name, each in method.calibrated.items() if each.levels or name not in sharing]


def level_of(method: Method, sample: Sample) -> int | None:
    """The one given, or else the one that has the sample's amounts."""
    # A dilution makes another level of the same amounts.
    if sample.level or (sample.dilution or 1) != 1:
        return sample.level
    given = [
        (each.levels, sample.amounts[name])
        for name, each in method.calibrated.items()
        if name in sample.amounts
    ]
    for index in range(min((len(levels) for levels, _ in given), default=0)):
        if all(levels[index] == amount for levels, amount in given):
            return index + 1
    return None


def standard_of(sheet: Worksheet, sha256: str) -> Standard:
    method, sample = sheet.standards.plan, sheet.sample
    return Standard(
        sample=sample.name,
        sha256=sha256,
        level=level_of(method, sample),
        factor=sample.factor,
        injection_volume_ul=sample.injection_volume_ul or method.quantitation.injection_volume_ul,
        points=points_of(sheet),
    )


def points_of(sheet: Worksheet) -> tuple[Point, ...]:
    """What a standard's run adds to a calibration. Raises InputError if that is nothing."""
    method, sample = sheet.standards.plan, sheet.sample
    amounts = {name: known_amount(each, sample) for name, each in method.calibrated.items()}
    given = {name: amount for name, amount in amounts.items() if amount is not None}
    if not given:
        raise InputError(
            f"level {sample.level}: no compound of the method has so many levels"
            if sample.level
            else "it has no amount; give it as NAME=AMOUNT, or with level=N after it"
        )
    if any(given.values()) and not any(sheet.named[name].area for name in given):
        raise InputError(
            "no peak was found for any of its compounds: "
            + "; ".join(f"{name}: {sheet.named[name].why_no('rt_min')}" for name in list(given)[:3])
        )
    missing = [name for name, amount in given.items() if amount and not sheet.named[name].area]
    if missing and method.quantitation.missing_standard_peak == "refuse":
        raise InputError(f"no peak was found for {', '.join(missing)}")
    # The others have no curve, but their times and qualifier ratios are learnt.
    for compound in method.compounds:
        if compound.name not in amounts:
            given[compound.name] = added_amount(compound, sample) or 0
    return tuple(_point(sheet, sheet.standards.analytes[n], amount) for n, amount in given.items())


def _point(sheet: Worksheet, analyte: Analyte, amount: float) -> Point:
    finding = sheet.named[analyte.name]
    channel = sheet.channels.get(finding.channel)
    return Point(
        name=analyte.name,
        channel=finding.channel,
        signal_unit=channel.result.unit if channel else "",
        integration_digest=sheet.standards.integration_digest(finding.channel),
        amount=amount,
        unit=sheet.standards.settings(analyte).unit or "",
        area=finding.area,
        height=finding.height,
        rt_min=finding.rt_min if isinstance(analyte, Compound) else None,
        qualifiers=sheet.identifier.qualifiers.get(analyte.name, {}),
        flags=sheet.flags_of_peaks[analyte.name],
    )


def updated(
    method: Method, fresh: Sequence[Standard], update: Update, weight_pct: float = 50
) -> list[Standard]:
    """The method's standards after a recalibration. A level whose new peak is missing stays."""
    earlier = list(method.calibration.standards) if method.calibration and update != "new" else []
    known: set[str] = set()
    for standard in (*earlier * (update != "replace"), *fresh):
        if standard.sha256 in known:
            raise InputError(f"{standard.sample}: that injection is in the calibration already")
        known.add(standard.sha256)
    standards = [*earlier, *fresh]
    rows: list[list[Point | None]] = [list(each.points) for each in standards]
    places: dict[str, list[tuple[int, int, Point]]] = {}
    calibrated = method.calibrated
    for row, standard in enumerate(standards):
        for column, point in enumerate(standard.points):
            if point.name in calibrated:
                places.setdefault(point.name, []).append((row, column, point))
    levels: dict[object, list[tuple[int, int, Point]]] = {}
    for name, own in places.items():
        keys = level_keys([(standards[row], point) for row, _, point in own])
        for key, place in zip(keys, own, strict=True):
            levels.setdefault((name, key), []).append(place)
    for level in levels.values() if update in ("replace", "average", "weighted") else ():
        old = [each for each in level if each[0] < len(earlier)]
        new = [each for each in level[len(old) :] if each[2].area]
        if not new:
            continue
        shares = _shares([p for *_, p in old], len(new), update, weight_pct / 100)
        for (row, column, point), share in zip(old + new, shares, strict=True):
            is_kept = share is None or share > _LEAST_SHARE
            rows[row][column] = structs.replace(point, share=share) if is_kept else None
    kept = [with_points(s, list(filter(None, row))) for s, row in zip(standards, rows, strict=True)]
    return [each for each in kept if any(point.name in calibrated for point in each.points)]


def _shares(old: list[Point], new: int, update: Update, weight: float) -> list[float | None]:
    """They add up to the number of injections, so that one averaged in later has a share of 1."""
    if update == "replace":
        return [*[0.0] * len(old), *[None] * new]
    shares = [point.share or 1.0 for point in old]
    counting = [
        s for s, point in zip(shares, old, strict=True) if point.area and not point.excluded
    ]
    if update == "average" or not counting:
        return [*shares, *[1.0] * new]
    count = len(counting) + new
    fading = (1 - weight) * count / sum(counting)
    return [*(share * fading for share in shares), *[weight * count / new] * new]


def with_exclusion(
    standards: Sequence[Standard], number: int, name: str | None, reason: str
) -> list[Standard]:
    """Leaves a standard, or one compound of it, out of the curves. No reason takes it back in."""
    if not 1 <= number <= len(standards):
        raise InputError(f"there is no standard {number}; they are numbered 1 to {len(standards)}")
    standard = standards[number - 1]
    if name is not None and standard.point(name) is None:
        raise InputError(f"standard {number} has no {name!r}")
    points = [
        structs.replace(point, excluded=reason) if name in (None, point.name) else point
        for point in standard.points
    ]
    return [*standards[: number - 1], with_points(standard, points), *standards[number:]]
