"""The slope detector's settings, and its peaks as outlines for the rest of the pipeline."""

from math import tau

import numpy as np

from core_ext.errors import InputError
from core_ext.events import NegativePeaks
from core_ext.integration.apexes import ApexSearch
from core_ext.integration.apexes import automatic_threshold as dip_threshold
from core_ext.integration.automatic import automatic_threshold, automatic_width, rounded
from core_ext.integration.dips import with_dips_filled
from core_ext.integration.live import FLAGS_OF_BITS, SHAPE_BITS, bunch_size
from core_ext.integration.negative_peaks import beside_dips
from core_ext.integration.outline import Code, Outline
from core_ext.integration.steered import SteeredDetector
from core_ext.integration.workpiece import Workpiece
from core_ext.method import IntegrationSettings
from core_ext.result import SettingsUsed
from core_ext.trace import Floats

_LEAST_THRESHOLD = 1e-6
_QUIET_SHARE = 0.05
_AREA_PER_NOISE = 5


def slope_settings(
    signal: Floats, rate_hz: float, start_s: float, given: IntegrationSettings
) -> SettingsUsed:
    """The method's settings, with automatic values where it gives none."""
    automatic = [name for name in ("width_s", "threshold") if getattr(given, name) is None]
    width_s = given.width_s or automatic_width(signal, rate_hz)
    threshold, area_threshold = given.threshold, given.area_threshold
    noise_threshold = None
    if given.noise_threshold is not None:
        automatic.remove("threshold")
        if isinstance(given.noise_threshold, str):
            automatic.append("noise_threshold")
            noise_threshold = rounded(_noise_threshold(signal, rate_hz, start_s, given))
        else:
            noise_threshold = given.noise_threshold
        threshold = noise_threshold * rate_hz / bunch_size(rate_hz, width_s)
        if area_threshold is None:
            automatic.append("area_threshold")
            area_threshold = float(f"{_AREA_PER_NOISE * noise_threshold:.12g}")
    elif threshold is None:
        threshold = automatic_threshold(signal, rate_hz, width_s)
    return SettingsUsed(
        detector="slope",
        width_s=width_s,
        threshold=threshold,
        follow_width=bool(given.follow_width),
        noise_threshold=noise_threshold,
        area_threshold=area_threshold,
        min_area=given.min_area or 0.0,
        min_height=given.min_height or 0.0,
        automatic=tuple(automatic),
    )


def _noise_threshold(
    signal: Floats, rate_hz: float, start_s: float, given: IntegrationSettings
) -> float:
    """The RMS step between points: of all in a range, or else of the run's small ones."""
    if given.noise_range_min:
        first, last = (
            round((minutes * 60 - start_s) * rate_hz) for minutes in given.noise_range_min
        )
        steps = np.diff(signal[max(first, 0) : max(last + 1, 0)])
        if not len(steps):
            raise InputError("noise_range_min: fewer than two points of the trace lie in the range")
    else:
        steps = np.abs(np.diff(signal))
        steps = steps[steps < _QUIET_SHARE * steps.max(initial=0)]
    return max(float(np.sqrt(np.mean(steps**2))) if len(steps) else 0.0, _LEAST_THRESHOLD)


def slope_outlines(work: Workpiece, used: SettingsUsed) -> list[Outline]:
    dips = []
    if work.timeline.each(NegativePeaks):
        found = ApexSearch(work, used.width_s, dip_threshold(work, used.width_s)).dips
        dips = [dip for dip in found if work.timeline.covers(NegativePeaks, dip.bottom)]
    detector = SteeredDetector(work.trace.rate_hz, work.trace.start_s, used, work.timeline)
    rows = detector.feed(with_dips_filled(work.values, dips)) + detector.finish()
    work.notes += detector.notes
    outlines = [
        Outline(
            row.start,
            row.end,
            row.start_level,
            row.end_level,
            row.apex,
            row.area / row.height / tau**0.5,
            row.height,
            row.noise,
            row.code[0],
            row.code[1],
            FLAGS_OF_BITS[row.flag_bits & ~SHAPE_BITS],
            is_fused=row.code[1] == Code.VALLEY,
        )
        for row in rows
    ]
    return beside_dips(outlines, dips, work)
