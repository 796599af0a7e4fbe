"""From a finding's response to its amount."""

from collections.abc import Mapping

from msgspec import Struct

from core_ext.analysis import Finding, Remark
from core_ext.compounds import Analyte, Compound, CurveSettings, Measurand
from core_ext.quantitation.curve import Reading
from core_ext.quantitation.identification import response_of
from core_ext.quantitation.standards import Calibrated, Standards
from core_ext.sample import Sample
from core_ext.suitability.measure import Measured


class Working(Struct, kw_only=True):
    """The values on the way to an amount, as far as it got."""

    settings: CurveSettings
    response: float
    relative_response: float = 1.0
    internal_response: float | None = None
    internal_amount: float | None = None
    # What is looked up: the response, over those two.
    on_curve: float | None = None
    response_factor: float | None = None
    # Whose curve or factor it is, if not its own.
    lender: str | None = None
    calibrated: Calibrated | None = None
    reading: Reading | None = None
    # The curve's injection volume and the sample's, where they are not the same.
    volumes_ul: tuple[float, float] | None = None

    @property
    def to_vial(self) -> float:
        """From an amount on the curve to that in the vial."""
        usual, own = self.volumes_ul or (1, 1)
        return (self.internal_amount or 1) * usual / own


class _NoAmountError(Exception):
    def __init__(self, flag: Remark, reason: str) -> None:
        self.flag, self.reason = flag, reason


def known_amount(analyte: Analyte, sample: Sample) -> float | None:
    """What the vial is said to hold."""
    if analyte.name in sample.amounts:
        return sample.amounts[analyte.name]
    is_listed = sample.level is not None and sample.level <= len(analyte.levels)
    return analyte.levels[(sample.level or 0) - 1] if is_listed else None


def added_amount(internal_standard: Compound, sample: Sample) -> float | None:
    if (known := known_amount(internal_standard, sample)) is not None:
        return known
    levels = set(internal_standard.levels)
    return internal_standard.amount or (levels.pop() if len(levels) == 1 else None)


def unit_of(settings: CurveSettings, sample: Sample) -> str:
    if sample.weight is None:
        return settings.unit or ""
    return settings.weighed_unit or f"{settings.unit or 'amount'} per unit weight"


class Quantifier(Struct, frozen=True):
    """Of one run."""

    standards: Standards
    sample: Sample
    compounds: Mapping[str, Finding]
    channels: Mapping[str, Measured]

    def quantify(self, finding: Finding, measurand: Measurand) -> Working | None:
        settings = self.standards.settings(measurand)
        finding.unit = unit_of(settings, self.sample)
        if finding.area is None:
            # With no internal standard either, the injection may have failed.
            internal = self.compounds.get(settings.internal_standard or "")
            if internal and not internal.peaks:
                finding.flag(Remark.NO_INTERNAL_STANDARD)
            elif internal and Remark.ODD_RESPONSE in internal.flags:
                finding.flag(Remark.DOUBTFUL_INTERNAL_STANDARD)
            return None
        working = Working(
            settings=settings,
            response=response_of(finding, settings.response),
            relative_response=measurand.relative_response or 1,
            lender=measurand.calibrated_as,
        )
        try:
            reading = self._read(finding, measurand, working)
        except _NoAmountError as error:
            finding.flag(error.flag)
            finding.notes["amount"] = error.reason
            return working
        assert reading.amount is not None
        scale = working.to_vial * self.sample.factor
        finding.put("vial_amount", reading.amount * working.to_vial)
        finding.put("amount", reading.amount * scale)
        if Remark.BELOW_RANGE in finding.flags and working.calibrated and working.calibrated.curve:
            finding.put("range_low", working.calibrated.bounds(working.calibrated.curve)[0] * scale)
        if reading.low is None or reading.high is None:
            finding.notes["amount_low"] = finding.notes["amount_high"] = reading.note
        else:
            finding.put("amount_low", reading.low * scale)
            finding.put("amount_high", reading.high * scale)
        return working

    def _read(self, finding: Finding, measurand: Measurand, working: Working) -> Reading:
        owner = self.standards.analytes[working.lender] if working.lender else measurand
        working.on_curve = working.response / working.relative_response
        if name := working.settings.internal_standard:
            working.on_curve /= self._internal_response(finding, name, working)
        if working.lender in self.standards.internal:
            working.reading = Reading(working.on_curve, note="it rests on a relative response")
        elif owner.response_factor:
            working.response_factor = owner.response_factor
            amount = working.on_curve * owner.response_factor
            working.reading = Reading(amount, note="it rests on a typed response factor")
        else:
            assert isinstance(owner, Analyte)
            working.calibrated = self.standards.calibrated(owner.name)
            working.reading = self._from_curve(finding, working.calibrated, working)
        own_ul, usual_ul = self.sample.injection_volume_ul, self.standards.volume_ul
        if self.standards.needs_volume and working.calibrated and not (own_ul or name):
            raise _NoAmountError(
                Remark.NOT_CALIBRATED,
                "the standards have several injection volumes, but the sample and method have none",
            )
        if own_ul and own_ul != usual_ul and not name:
            if usual_ul is None:
                raise _NoAmountError(
                    Remark.NOT_CALIBRATED,
                    "the sample has an injection volume, but the method and standards have none",
                )
            working.volumes_ul = usual_ul, own_ul
        return working.reading

    def _internal_response(self, finding: Finding, name: str, working: Working) -> float:
        internal = self.compounds[name]
        if not internal.peaks:
            raise _NoAmountError(
                Remark.NO_INTERNAL_STANDARD, f"the internal standard, {name}, was not found"
            )
        working.internal_response = response = response_of(internal, working.settings.response)
        finding.put("response_ratio", working.response / response)
        working.internal_amount = added_amount(self.standards.compounds[name], self.sample)
        if not working.internal_amount:
            raise _NoAmountError(
                Remark.NO_INTERNAL_STANDARD, f"no amount is given for {name}, the internal standard"
            )
        if internal.doubts:
            finding.flag(Remark.DOUBTFUL_INTERNAL_STANDARD)
        return response

    def _from_curve(self, finding: Finding, calibrated: Calibrated, working: Working) -> Reading:
        if (curve := calibrated.curve) is None:
            raise _NoAmountError(Remark.NOT_CALIBRATED, calibrated.problem)
        unit, used = self.channels[finding.channel].result.unit, calibrated.used
        if unit != (was := used[0].point.signal_unit):
            raise _NoAmountError(
                Remark.NOT_CALIBRATED, f"the signal is in {unit!r}, but the standards' in {was!r}"
            )
        measured_as = finding.channel, self.standards.integration_digest(finding.channel)
        if any((e.point.channel, e.point.integration_digest) != measured_as for e in used):
            finding.flag(Remark.UNLIKE_STANDARDS)
        if calibrated.faults:
            finding.flag(Remark.POOR_CALIBRATION)
            finding.notes["calibration"] = "; ".join(calibrated.faults)
        if (reading := curve.read(working.on_curve or 0)).amount is None:
            raise _NoAmountError(Remark.NO_ROOT, reading.note)
        low, high = calibrated.bounds(curve, of_standard=self.sample.type == "standard")
        if reading.amount < 0:
            finding.flag(Remark.NEGATIVE)
        if not low <= reading.amount <= high:
            finding.flag(Remark.BELOW_RANGE if reading.amount < low else Remark.ABOVE_RANGE)
        return reading
