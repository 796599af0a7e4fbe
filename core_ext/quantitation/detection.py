"""Limits of detection and quantitation, in the unit of the reported amount."""

from core_ext.analysis import Finding, Remark
from core_ext.compounds import Analyte, Measurand, Quantitation
from core_ext.quantitation.amounts import Working
from core_ext.sample import Sample

# ICH Q2's multiples of the standard deviation.
DETECTION_MULTIPLES = {"lod": 3.3, "loq": 10.0}
_FLAGS = {"lod": Remark.BELOW_LOD, "loq": Remark.BELOW_LOQ}


def put_detection_limits(
    finding: Finding,
    measurand: Measurand,
    working: Working | None,
    general: Quantitation,
    sample: Sample,
) -> None:
    """As typed; else from the peak's S/N if that can be measured; else from the curve."""
    amount, by_ratio = finding.amount, general.detection_limits == "signal_to_noise"
    ratio = finding.value(general.detection_figure) if by_ratio else None
    for name, flag in _FLAGS.items():
        limit, is_below = None, False
        if isinstance(measurand, Analyte) and (typed := getattr(measurand, name)):
            limit, note = typed * sample.factor, "as the method gives it"
        elif amount is None or working is None or general.detection_limits == "none":
            continue
        elif ratio is not None:
            needed = getattr(general, f"{name}_signal_to_noise")
            is_below, note = ratio < needed, "the amount is not above zero"
            if amount > 0:
                limit = amount * needed / ratio
                note = f"the amount at which {general.detection_figure} would be {needed:g}"
        elif sd := _blank_sd(working):
            limit = DETECTION_MULTIPLES[name] * sd * sample.factor
            note = f"{DETECTION_MULTIPLES[name]:g} times the curve's scatter over its slope"
        else:
            reasons = [finding.why_no(general.detection_figure)] * by_ratio
            note = ", and ".join([*reasons, "there is no curve with a known scatter"])
        finding.put(name, limit, note)
        if is_below or (amount is not None and limit is not None and amount < limit):
            finding.flag(flag)


def _blank_sd(working: Working) -> float | None:
    """As an amount in the vial."""
    curve = working.calibrated.curve if working.calibrated else None
    sd = curve.blank_sd if curve else None
    return sd and sd * working.to_vial / working.relative_response
