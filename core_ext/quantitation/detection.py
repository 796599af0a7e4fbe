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
    amount, ratio = finding.amount, finding.value(general.detection_figure)
    for name, flag in _FLAGS.items():
        limit, is_below = None, False
        if isinstance(measurand, Analyte) and (typed := getattr(measurand, name)):
            limit, note = typed * sample.factor, "as the method gives it"
        elif amount is None or working is None or general.detection_limits == "none":
            continue
        elif general.detection_limits == "curve":
            curve = working.calibrated and working.calibrated.curve
            note = "there is no fit on plain axes whose scatter is known"
            if curve and (sd := curve.blank_sd):
                limit = DETECTION_MULTIPLES[name] * sd * working.to_vial * sample.factor
                limit /= working.relative_response
                note = f"{DETECTION_MULTIPLES[name]:g} times the curve's scatter over its slope"
        elif ratio is None:
            note = finding.why_no(general.detection_figure)
        else:
            needed = getattr(general, f"{name}_signal_to_noise")
            is_below, note = ratio < needed, "the amount is not above zero"
            if amount > 0:
                limit = amount * needed / ratio
                note = f"the amount at which {general.detection_figure} would be {needed:g}"
        finding.put(name, limit, note)
        if is_below or (amount is not None and limit is not None and amount < limit):
            finding.flag(flag)
