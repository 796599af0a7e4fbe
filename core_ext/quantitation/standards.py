"""What a method's calibration yields: its curves, retention times and qualifier ratios."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from statistics import fmean, median

import msgspec
from msgspec import Struct, structs

from core_ext.analysis import Remark
from core_ext.calibration import Point, Standard
from core_ext.compounds import Compound, CurveSettings, Measurand, Qualifier
from core_ext.curve_model import CurveModel
from core_ext.errors import InputError
from core_ext.method import Method
from core_ext.quantitation.axes import axes_of, weight_of
from core_ext.quantitation.curve import Curve, Injection
from core_ext.result import Flag

# A standard's peak with one of these has a wrong size, or may be another compound's.
_FLAWS = (Flag.GAP, Flag.CLIPPED, Flag.FLAT_TOP, Flag.DROPOUT, Remark.QUALIFIER_FAILED)
_ONE_LEVEL_MARGIN_PCT = 20.0
_LEAST_R_SQUARED = 0.98
# Weighings of one solution differ by less than this ratio, and steps of a series by more.
_SAME_STRENGTH = 1.1
# The same for standards that are said to be of one level.
_SAME_LEVEL = 1.5


class Entry(Struct, frozen=True):
    """One standard on one curve. With an internal standard, amount and response are ratios."""

    # Counting from 1.
    number: int
    standard: Standard
    point: Point
    injection: Injection | None
    left_out: str = ""


class Calibrated(Struct, kw_only=True, dict=True):
    settings: CurveSettings
    entries: list[Entry]
    curve: Curve | None = None
    # Why there is no curve.
    problem: str = ""
    # Why the curve is not to be trusted.
    faults: list[str] = []

    @property
    def used(self) -> list[Entry]:
        return [entry for entry in self.entries if not entry.left_out]

    @cached_property
    def is_one_level(self) -> bool:
        """Whether the standards lie too close together to set a slope between them."""
        used = self.used
        amounts = [entry.injection.amount for entry in used if entry.injection]
        numbers = {entry.standard.level for entry in used}
        is_said = len(numbers) == 1 and None not in numbers
        return max(amounts) <= min(amounts) * (_SAME_LEVEL if is_said else _SAME_STRENGTH)

    def bounds(self, curve: Curve, *, of_standard: bool = False) -> tuple[float, float]:
        """Outside these, an amount on the curve is flagged."""
        low, high = curve.range
        if (margin_pct := self.settings.range_margin_pct) is None:
            margin_pct = _ONE_LEVEL_MARGIN_PCT if self.is_one_level else 1e-7
        # A standard reads back on either side of its own amount.
        margin_pct = max(margin_pct, _ONE_LEVEL_MARGIN_PCT * of_standard)
        return low * (1 - margin_pct / 100), high * (1 + margin_pct / 100)


def level_keys(points: Sequence[tuple[Standard, Point]]) -> list[object]:
    """Equal for one compound's points of the same level.

    Without a number, that takes the same amount, and much the same dilution, weight and volume.
    """
    usual_ul = next((ul for standard, _ in points if (ul := standard.injection_volume_ul)), 1)
    strengths = [(each.injection_volume_ul or usual_ul) / each.factor for each, _ in points]
    keys: list[object] = [standard.level for standard, _ in points]
    weakest: dict[float, float] = {}
    for index in sorted(range(len(points)), key=strengths.__getitem__):
        if keys[index] is None:
            amount = points[index][1].amount
            if strengths[index] > weakest.get(amount, 0) * _SAME_STRENGTH:
                weakest[amount] = strengths[index]
            keys[index] = amount, weakest[amount]
    return keys


class Standards:
    """Each curve is fitted once, when it is first asked for."""

    def __init__(self, plan: Method) -> None:
        if any(each.integration for each in plan.compounds):
            plan = structs.replace(plan, compounds=plan.placed_compounds)
        self.plan = plan
        self.analytes, self.internal = plan.analytes, plan.internal_standards
        self.compounds = {each.name: each for each in plan.compounds}
        self._points: dict[str, list[tuple[int, Standard, Point]]] = {}
        standards = plan.calibration.standards if plan.calibration else ()
        for number, standard in enumerate(standards, 1):
            for point in standard.points:
                self._points.setdefault(point.name, []).append((number, standard, point))
        self._curves: dict[str, Calibrated] = {}
        self._settings: dict[int, CurveSettings] = {}
        self._digests: dict[str, str] = {}
        volumes = [each.injection_volume_ul for each in standards if each.injection_volume_ul]
        # What the amounts on a curve refer to.
        self.volume_ul = plan.quantitation.injection_volume_ul or next(iter(volumes), None)
        self.needs_volume = not plan.quantitation.injection_volume_ul and len(set(volumes)) > 1

    @cached_property
    def channel(self) -> str | None:
        """That of the compounds which name none."""
        unplaced = (name for name, each in self.analytes.items() if each.channel is None)
        return next((point.channel for name in unplaced for point in self._sound(name)), None)

    def integration_digest(self, channel: str) -> str:
        """Changes with any setting that can change a peak's size."""
        if channel not in self._digests:
            given = structs.asdict(self.plan.for_channel(channel).integration)
            telling = {k: v for k, v in given.items() if v not in (None, ()) and k[:4] != "min_"}
            self._digests[channel] = hashlib.sha256(msgspec.json.encode(telling)).hexdigest()[:12]
        return self._digests[channel]

    def _sound(self, name: str) -> Iterator[Point]:
        points = (point for *_, point in self._points.get(name, ()))
        return (point for point in points if point.area is not None and not point.excluded)

    def settings(self, measurand: Measurand) -> CurveSettings:
        if (key := id(measurand)) not in self._settings:
            lender = measurand.calibrated_as
            owner = self.analytes[lender] if lender else measurand
            settings = owner.under(self.plan.quantitation)
            if lender in self.internal:
                settings = structs.replace(settings, internal_standard=lender)
            self._settings[key] = settings
        return self._settings[key]

    def rt_min(self, compound: Compound) -> float:
        """Where it is due in a run with no drift."""
        if compound.rt_min is None:
            return (compound.rrt or 0) * self.rt_min(self.compounds[compound.relative_to or ""])
        return self.learnt_min(compound) or compound.rt_min

    def learnt_min(self, compound: Compound) -> float | None:
        """Its time in the standards, if the method goes by that."""
        update = self.plan.identification.update_rt
        points = [] if update == "never" else [p for p in self._sound(compound.name) if p.rt_min]
        if update == "replace":
            points = points[-1:]
        times, shares = [p.rt_min or 0 for p in points], [p.share or 1 for p in points]
        return fmean(times, shares) if points else None

    def least_area(self, compound: Compound) -> float | None:
        """Of its peak in a standard, or else that of the compound whose curve it borrows."""
        points = self._sound(compound.calibrated_as or compound.name)
        return min((point.area for point in points if point.area and point.amount), default=None)

    def usual_yield(self, internal_standard: str) -> float | None:
        """Its area for each unit of its amount, in the standards."""
        points = self._sound(internal_standard)
        yields = [point.area / point.amount for point in points if point.area and point.amount]
        return median(yields) if yields else None

    def qualifier_pct(self, compound: Compound, qualifier: Qualifier) -> float | None:
        if qualifier.ratio_pct is not None:
            return qualifier.ratio_pct
        found = [point.qualifiers.get(qualifier.channel) for point in self._sound(compound.name)]
        return fmean(ratios) if (ratios := [each for each in found if each is not None]) else None

    def calibrated(self, name: str) -> Calibrated:
        if name not in self._curves:
            settings = self.settings(self.analytes[name])
            entries = [self._entry(*each, settings) for each in self._points.get(name, ())]
            self._curves[name] = calibrated = Calibrated(settings=settings, entries=entries)
            try:
                calibrated.curve = _fitted(calibrated)
                calibrated.faults = list(_faults(calibrated, calibrated.curve))
            except InputError as error:
                calibrated.problem = str(error)
        return self._curves[name]

    def _entry(self, number: int, standard: Standard, point: Point, own: CurveSettings) -> Entry:
        def left_out(reason: str) -> Entry:
            return Entry(number, standard, point, None, reason)

        if not (response := _response(point, own)):
            return left_out("its peak was not found")
        amount, reason = point.amount / standard.factor, point.excluded
        if own.internal_standard:
            internal = standard.point(own.internal_standard)
            if not (internal and internal.amount and (divisor := _response(internal, own))):
                return left_out("its internal standard's peak or amount is missing")
            amount, response = amount / internal.amount, response / divisor
            if internal.excluded:
                reason = reason or f"its internal standard is excluded: {internal.excluded}"
        elif standard.injection_volume_ul and self.volume_ul:
            amount *= standard.injection_volume_ul / self.volume_ul
        if amount == 0 and not _takes_zero(own.model, response):
            reason = reason or "this fit or weight has no value at an amount of 0"
        return Entry(number, standard, point, Injection(amount, response, point.share or 1), reason)


def _response(point: Point, settings: CurveSettings) -> float:
    return abs((point.height if settings.response == "height" else point.area) or 0)


def _takes_zero(model: CurveModel, response: float) -> bool:
    return weight_of(model, 0, response) is not None and axes_of(model)[0].forward(0) is not None


def _fitted(calibrated: Calibrated) -> Curve:
    settings, used = calibrated.settings, calibrated.used
    if not used:
        raise InputError(
            "no standard of it is in use" if calibrated.entries else "it has no standards"
        )
    if (units := {entry.point.unit for entry in used}) != {settings.unit or ""}:
        was = " and ".join(map(repr, sorted(units)))
        raise InputError(f"its standards are in {was}, but the method's unit is {settings.unit!r}")
    if len(units := {entry.point.signal_unit for entry in used}) > 1:
        raise InputError(f"its standards' signals are in {' and '.join(sorted(units))}")
    model = settings.model
    is_averaged = settings.replicates == "average" or model.weight == "count"
    points: dict[object, list[Injection]] = {}
    levels = level_keys([(entry.standard, entry.point) for entry in used])
    for entry, level in zip(used, levels, strict=True):
        key = level if is_averaged or entry.point.share is not None else -entry.number
        points.setdefault(key, []).extend([entry.injection] if entry.injection else [])
    is_line = model.fit in ("linear", "point_to_point")
    if calibrated.is_one_level and settings.origin is None and is_line:
        curve = Curve(list(points.values()), structs.replace(model, fit="linear", origin="force"))
        curve.notes.append("there is one level, so the line goes through the origin")
    else:
        curve = Curve(list(points.values()), model)
    if calibrated.is_one_level and (
        curve.model.origin == "force" or model.fit == "average_response"
    ):
        # Between weighings of one level there is no trend to explain.
        curve.r_squared = curve.r_squared_unweighted = None
    return curve


def _faults(calibrated: Calibrated, curve: Curve) -> Iterator[str]:
    settings = calibrated.settings
    least = _LEAST_R_SQUARED if settings.min_r_squared is None else settings.min_r_squared
    if curve.r_squared is None and settings.min_r_squared:
        yield "it has no R² to hold against min_r_squared"
    elif curve.r_squared is not None and least and curve.r_squared < least:
        yield f"R² is {curve.r_squared:.6f}, and min_r_squared is {least:g}"
    rsd_pct, most = curve.response_factor_rsd_pct, settings.max_response_factor_rsd_pct
    if most is not None and rsd_pct is not None and rsd_pct > most:
        yield f"the response factors' RSD is {rsd_pct:.3g}%, above {most:g}%"
    if not curve.is_monotonic:
        yield "the curve turns within its range"
    elif curve.model.fit != "inverse" and curve.falls:
        yield "the response falls as the amount rises"
    for entry in calibrated.used:
        internal = entry.standard.point(settings.internal_standard or "")
        flags = (*entry.point.flags, *(internal.flags if internal else ()))
        if flaws := [flag for flag in dict.fromkeys(flags) if flag in _FLAWS]:
            yield f"standard {entry.number} is flagged {', '.join(flaws)}"
        if (most := settings.max_deviation_pct) is not None and entry.injection:
            deviation_pct = deviation_of(curve, entry.injection)
            if entry.injection.amount and (deviation_pct is None or abs(deviation_pct) > most):
                yield f"standard {entry.number} reads back more than {most:g}% from its amount"


def deviation_of(curve: Curve, injection: Injection) -> float | None:
    """Of the amount that the curve gives, in percent of the known one."""
    found = curve.read(injection.response).amount
    return 100 * (found / injection.amount - 1) if found is not None and injection.amount else None
