"""Peak tables typed in, and methods and calibrations to go with them."""

import msgspec
import numpy as np
from msgspec import structs

from core_ext.assay import Assay
from core_ext.calibration import Contents, Standard
from core_ext.integration.even_spacing import EvenTrace
from core_ext.method import Method
from core_ext.quantitation.calibrating import level_of, points_of, updated
from core_ext.result import ChannelResult, Peak
from core_ext.sample import Sample
from core_ext.suitability.measure import Measured, Signal

_numbers = iter(range(10**9))


def method_of(**tables):
    """These traces have no noise, so limits of detection are off unless they are asked for."""
    tables["quantitation"] = {"detection_limits": "none", **tables.get("quantitation", {})}
    return msgspec.convert(tables, Method)


def compound(name, rt_min, **more):
    return {"name": name, "rt_min": rt_min, **more}


def peak(rt_min, area=100.0, height=None, flags=()):
    start, end = rt_min - 0.01, rt_min + 0.01
    height = area / 2 if height is None else height
    return Peak(rt_min, start, end, area, height, "BB", ((start, 0), (end, 0)), flags)


def channel(peaks, name="UV", unit="mAU", end_min=30, gaps=()):
    peaks = [each if isinstance(each, Peak) else peak(*each) for each in peaks]
    points = 60 * end_min
    result = ChannelResult(
        name=name,
        unit=unit,
        points=points,
        lost=0,
        gaps=gaps,
        clipped=(),
        peaks=peaks,
        settings=None,
    )
    return Measured(result, Signal(EvenTrace(np.zeros(points), 1.0, 0.0), unit, peaks, gaps))


def analysed(method, *channels, cut_short="", **details):
    """Each channel is made by `channel`, or is just its peaks. Returns the analysis and sheet."""
    measured = [each if isinstance(each, Measured) else channel(each) for each in channels]
    sample = Sample(**{"name": "sample", **details})
    return Assay(method).analyse(measured, sample, cut_short=cut_short)


def named(method, *channels, **details):
    return analysed(method, *channels, **details)[1].named


def standard(method, *channels, **details):
    sheet = analysed(method, *channels, type="standard", **details)[1]
    return Standard(
        sample="standard",
        sha256=str(next(_numbers)),
        level=level_of(method, sheet.sample),
        factor=sheet.sample.factor,
        injection_volume_ul=sheet.sample.injection_volume_ul,
        points=points_of(sheet),
    )


def with_standards(method, standards):
    contents = Contents(
        format=1,
        revision=1,
        method=method.name,
        made_at="",
        actor="",
        reason="",
        software_version="",
        standards=tuple(standards),
    )
    return structs.replace(method, calibration=contents.sealed())


def calibrated(method, *standards, update="new", weight_pct=50):
    """Each standard is its peaks and its details."""
    fresh = [standard(method, peaks, **details) for peaks, details in standards]
    return with_standards(method, updated(method, fresh, update, weight_pct))


def line(slope=10.0, amounts=(1, 2, 5, 10), rt_min=5, name="A", intercept=0.0):
    return [([(rt_min, intercept + slope * x)], {"amounts": {name: x}}) for x in amounts]
